"""Sampling by degrees, after Sun and Zanetti (2017): constant work per edge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges, add_degrees
from .base import Sampler, View, required


@dataclass(frozen=True)
class Degree(Sampler):
    """Keep an edge with p = min(1, c·w·(1/(d_u + λ) + 1/(d_v + λ))). It makes no spectral promise.

    A degree d is the weight that the site has seen at the node, this edge included. On a blackboard it is
    the board's degree where that is larger.

    Parameters
    ----------
    c : float, optional
        The rate.
    ridge : float, optional
        λ, in the unit of the weights.

    Examples
    --------
    >>> Degree(c=1, ridge=1).sample(Edges([0, 0], [1, 1]), np.zeros(2), View.empty(2))
    array([1. , 1.5])
    """

    c: float | None = None
    ridge: float | None = None

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Decide on each edge in turn."""
        c = required(self, "c")
        ridge = required(self, "ridge")
        seen = view.per_node("seen")
        on_board = view.kept.degree().copy() if view.shared else np.zeros(0)
        return _decide(edges.source, edges.target, edges.weight, coins, seen, on_board, c, ridge)

    def forget(self, edges: Edges, view: View) -> None:
        """Lower the degrees."""
        add_degrees(view.per_node("seen"), edges.source, edges.target, -edges.weight)


@compiled
def _decide(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    coins: np.ndarray,
    seen: np.ndarray,
    on_board: np.ndarray,
    c: float,
    ridge: float,
) -> np.ndarray:
    """Return the kept weights, and keep both kinds of degree up to date. With no board, `on_board` is empty."""
    has_board = len(on_board) > 0
    kept = np.zeros(len(source))
    for i in range(len(source)):
        u = source[i]
        v = target[i]
        w = weight[i]
        seen[u] += w
        seen[v] += w
        degree_u = seen[u]
        degree_v = seen[v]
        if has_board:
            degree_u = max(degree_u, on_board[u] + w)
            degree_v = max(degree_v, on_board[v] + w)

        chance = min(1.0, c * (w / (degree_u + ridge) + w / (degree_v + ridge)))
        if coins[i] < chance:
            kept[i] = w / chance
            if has_board:
                on_board[u] += kept[i]
                on_board[v] += kept[i]
    return kept
