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
        board = view.kept.degree().copy() if view.shared else np.zeros(0)
        return _decide(*edges.columns()[:3], coins, view.per_node("seen"), board, c, ridge)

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
    board: np.ndarray,
    c: float,
    ridge: float,
) -> np.ndarray:
    kept = np.zeros(len(source))
    for i in range(len(source)):
        u, v, w = source[i], target[i], weight[i]
        seen[u] += w
        seen[v] += w
        at_u, at_v = seen[u], seen[v]
        if len(board):
            at_u, at_v = max(at_u, board[u] + w), max(at_v, board[v] + w)
        chance = min(1.0, c * (w / (at_u + ridge) + w / (at_v + ridge)))
        if coins[i] < chance:
            kept[i] = w / chance
            if len(board):
                board[u] += kept[i]
                board[v] += kept[i]
    return kept
