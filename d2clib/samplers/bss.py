"""Online barrier sampling (Cohen, Musco and Pachocki 2016), after Batson, Spielman and Srivastava."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges
from ..graph.errors import InputError, positive_number
from .base import Sampler, Traits, View, required

MAX_EPSILON = 0.99  # At 1, the lower barrier would not move.
MAX_WEIGHT_OVER_DELTA = 1e9  # beyond which the inverses have too few correct digits


@dataclass(frozen=True)
class BSS(Sampler):
    """Keep the sample between two moving barriers, so that its bound holds for certain, after every edge.

    At each site (1-ε)L - δI ≺ L_H ≺ (1+ε)L + δI. Only the number of edges is random. It takes O(n²) memory
    per site and O(n²) time per edge.

    Parameters
    ----------
    epsilon : float
        ε, below 1.
    delta : float, optional
        δ, in the unit of the weights.

    Examples
    --------
    >>> repeats = Edges([0] * 1000, [1] * 1000)
    >>> kept = BSS(0.5, delta=1).sample(repeats, np.random.default_rng(0).random(1000), View.empty(2))
    >>> bool(500 < kept.sum() < 1500), bool(np.count_nonzero(kept) < 300)
    (True, True)
    """

    epsilon: float = 0.5
    delta: float | None = None

    algorithms: ClassVar[tuple[str, ...]] = ("camp", "stmp")
    max_nodes: ClassVar[int | None] = 1_000
    _traits: ClassVar[Traits] = Traits(follows_deletions=False, needs_exact_weights=True)

    def __post_init__(self) -> None:
        positive_number("epsilon", self.epsilon, MAX_EPSILON)
        if self.delta is not None:
            positive_number("delta", self.delta)

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Decide on each edge in turn, and move the barriers."""
        delta = required(self, "delta")
        if edges.weight.max(initial=0) > MAX_WEIGHT_OVER_DELTA * delta:
            raise InputError(f"delta {delta:g} is too small beside a weight of {edges.weight.max():g}")
        if "gaps" not in view.memory:  # The barriers start at δI and -δI, and the sample at 0.
            inverse = np.eye(view.nodes) / delta
            view.memory["gaps"] = np.stack([inverse, inverse])
        above, below = view.memory["gaps"]
        return _decide(edges.source, edges.target, edges.weight, coins, above, below, float(self.epsilon))


@compiled
def _decide(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    coins: np.ndarray,
    above: np.ndarray,
    below: np.ndarray,
    epsilon: float,
) -> np.ndarray:
    """Return the kept weights. `above` is (U - L_H)⁻¹ and `below` is (L_H - L)⁻¹, for the barriers U and L.

    Either inverse is large along an edge where the sample is near that barrier. The edge's chance is then high, so
    that its kept weight is close to its true one, and cannot carry the sample across.
    """

    def resistance(inverse: np.ndarray, u: int, v: int) -> float:
        return inverse[u, u] + inverse[v, v] - 2 * inverse[u, v]

    def add_edge(inverse: np.ndarray, u: int, v: int, change: float, column: np.ndarray) -> None:
        """Add change·bbᵀ to the matrix behind an inverse, by the Sherman-Morrison formula."""
        scale = change / (1 + change * resistance(inverse, u, v))
        for x in range(len(column)):
            column[x] = inverse[u, x] - inverse[v, x]
        for x in range(len(column)):
            row = inverse[x]
            factor = column[x]
            if factor != 0:
                for y in range(len(column)):
                    row[y] -= scale * (factor * column[y])

    kept = np.zeros(len(source))
    column = np.empty(len(above))  # room for `add_edge`
    for i in range(len(source)):
        u = source[i]
        v = target[i]
        w = weight[i]
        from_above = (2 / epsilon + 1) * resistance(above, u, v)
        from_below = (2 / epsilon - 1) * resistance(below, u, v)
        chance = min(1.0, w * (from_above + from_below))
        if coins[i] < chance:
            kept[i] = w / chance

        # Kept or not, the edge moves U by (1 + ε)w, and L by (1 - ε)w.
        add_edge(above, u, v, (1 + epsilon) * w - kept[i], column)
        add_edge(below, u, v, kept[i] - (1 - epsilon) * w, column)
    return kept
