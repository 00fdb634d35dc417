"""Online barrier sampling (Cohen, Musco and Pachocki 2016), after Batson, Spielman and Srivastava."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges
from ..graph.errors import InputError, positive_number
from .base import Sampler, Traits, View, required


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
        positive_number("epsilon", self.epsilon, 0.99)
        if self.delta is not None:
            positive_number("delta", self.delta)

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Decide on each edge in turn, and move the barriers."""
        delta = required(self, "delta")
        if edges.weight.max(initial=0) > 1e9 * delta:
            raise InputError(f"delta {delta:g} is too small beside a weight of {edges.weight.max():g}")
        if "gaps" not in view.memory:
            view.memory["gaps"] = np.stack([np.eye(view.nodes) / delta] * 2)
        return _decide(*edges.columns()[:3], coins, view.memory["gaps"], float(self.epsilon))


@compiled
def _decide(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    coins: np.ndarray,
    gaps: np.ndarray,
    epsilon: float,
) -> np.ndarray:
    """`gaps` holds the inverses of the room above and below the sample: U - L_H and L_H - L."""
    kept, column = np.zeros(len(source)), np.empty(gaps.shape[1])
    for i in range(len(source)):
        u, v, w = source[i], target[i], weight[i]
        above = gaps[0, u, u] + gaps[0, v, v] - 2 * gaps[0, u, v]
        below = gaps[1, u, u] + gaps[1, v, v] - 2 * gaps[1, u, v]
        chance = min(1.0, w * ((2 / epsilon + 1) * above + (2 / epsilon - 1) * below))
        if coins[i] < chance:
            kept[i] = w / chance
        for side in range(2):
            gap = gaps[side]
            change = kept[i] - (1 - epsilon) * w if side else (1 + epsilon) * w - kept[i]
            scale = change / (1 + change * (below if side else above))  # Sherman-Morrison
            for x in range(len(column)):
                column[x] = gap[u, x] - gap[v, x]
            for x in range(len(column)):
                row, factor = gap[x], column[x]
                if factor != 0:
                    for y in range(len(column)):
                        row[y] -= scale * (factor * column[y])
    return kept
