"""Online ridge leverage sampling: the paper's Algorithm 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..graph.edges import Edges
from ..graph.errors import InputError, positive_number, whole_number
from ..numerics.leverage_kernel import at_site, on_board
from .base import Sampler, Traits, View, required

MAX_CONTRAST = 1e11  # weight / ridge beyond which M⁻¹ has too few digits


def algorithm_1(edges: Edges, coins: np.ndarray, view: View, c: float, ridge: float) -> np.ndarray:
    """Return the weight at which `d2clib.textbook.algorithm_1` keeps each edge. `Leverage` is its fast twin.

    Examples
    --------
    >>> algorithm_1(Edges([0, 0], [1, 1]), np.zeros(2), View.empty(2), c=1.5, ridge=3).round(3)
    array([1.   , 1.667])
    """
    from .. import textbook  # It loads scikit-learn, which the sampler itself does not need.

    earlier = view.kept.edges
    kept_so_far = map(textbook.Edge, earlier.source, earlier.target, earlier.weight)
    sample = textbook.Circuit(kept_so_far, view.nodes, ridge)
    weights = np.zeros(len(edges))
    for row, draw in enumerate(coins):
        edge = textbook.Edge(edges.source[row], edges.target[row], edges.weight[row], draw=draw)
        for kept in textbook.algorithm_1(sample, [edge], c):
            weights[row] = kept.w
    return weights


@dataclass(frozen=True)
class Leverage(Sampler):
    """The paper's sampler: exact online ridge leverage scores (Cohen, Musco and Pachocki 2016).

    Parameters
    ----------
    c : float, optional
        The rate: an edge is kept with probability min(1, c · its score).
    ridge : float, optional
        λ, in the unit of the weights. Connections much lighter than this are treated as noise.

    Examples
    --------
    A second copy of a kept edge scores lower than the first: 2/5 against 2/3.

    >>> Leverage(c=1.5, ridge=3).sample(Edges([0, 0], [1, 1]), np.zeros(2), View.empty(2)).round(3)
    array([1.   , 1.667])
    """

    c: float | None = None
    ridge: float | None = None

    max_nodes: ClassVar[int | None] = 10_000
    _traits: ClassVar[Traits] = Traits(goes_edge_by_edge=True)

    @classmethod
    def from_error(cls, nodes: int, epsilon: float, delta: float) -> Leverage:
        """Return the sampler that promises (1-ε)L - δI ⪯ L_H ⪯ (1+ε)L + δI with high probability.

        Examples
        --------
        >>> round(Leverage.from_error(800, epsilon=0.3, delta=0.03).c)
        772
        """
        epsilon = positive_number("epsilon", epsilon, 1)
        delta = positive_number("delta", delta)
        log_nodes = math.log(whole_number("nodes", nodes, 2, 2**31))
        # This is line 1 of Algorithm 1, with the factor 1 + ε of line 4.
        return cls(c=(1 + epsilon) * 8 * log_nodes / epsilon**2, ridge=delta / epsilon)

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Decide on each edge in turn, as `textbook.algorithm_1` does."""
        c = required(self, "c")
        ridge = required(self, "ridge")
        weights = np.zeros(len(edges))

        # No resistance exceeds 2 / ridge, the way through the ground. So many edges can be dropped unscored.
        highest_chance = edges.weight * (2 * c / ridge)
        rows = np.flatnonzero(coins < highest_chance)
        if not len(rows):
            return weights
        candidates = edges[rows]
        heaviest = candidates.weight.max()
        if heaviest > MAX_CONTRAST * ridge:
            raise InputError(f"ridge {ridge:g} is too small beside a weight of {heaviest:g}")

        decide = on_board if view.shared else at_site
        weights[rows] = decide(candidates, coins[rows], view.kept, c, ridge)
        return weights
