"""Online ridge leverage sampling: the paper's Algorithm 1, exactly.

With M = L_H + ridge·I for the graph H kept so far, an edge b is kept with p = min(1, c·w·bᵀM⁻¹b).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.linalg import blas

from ..compiled import compiled
from ..edges import Edges, InputError, join, pair_keys, positive_number, whole_number
from ..ledger import Ledger
from .base import Sampler, View
from .reduction import reduce_to_ends

BLOCK = 96  # rank-one updates that wait to be applied to the inverse as one matrix product
WINDOW = 128  # the fewest nodes that a site scores together
MAX_CONTRAST = 1e11  # weight / ridge beyond which M⁻¹ has too few digits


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
    _edge_by_edge: ClassVar[bool] = True

    @classmethod
    def from_error(cls, nodes: int, epsilon: float, delta: float) -> Leverage:
        """Return the sampler that promises (1-ε)L - δI ⪯ L_H ⪯ (1+ε)L + δI with high probability.

        Examples
        --------
        >>> round(Leverage.from_error(800, epsilon=0.3, delta=0.03).c)
        772
        """
        epsilon, delta = positive_number("epsilon", epsilon, 1), positive_number("delta", delta)
        log_nodes = math.log(whole_number("nodes", nodes, 2, 2**31))
        return cls((1 + epsilon) * 8 * log_nodes / epsilon**2, delta / epsilon)

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Decide on each edge in turn, as if it had arrived alone."""
        assert self.c is not None and self.ridge is not None
        weights = np.zeros(len(edges))
        rows = (coins < edges.weight * (2 * self.c / self.ridge)).nonzero()[0]  # as bᵀM⁻¹b ≤ 2 / ridge
        if len(rows):
            rest = edges[rows]
            if rest.weight.max() > MAX_CONTRAST * self.ridge:
                raise InputError(
                    f"ridge {self.ridge:g} is too small beside a weight of {rest.weight.max():g}"
                )
            decide = _on_board if view.shared else _at_site
            weights[rows] = decide(rest, coins[rows], view.kept, self.c, self.ridge)
        return weights


@dataclass
class _Inverse:
    """M⁻¹, as the upper triangle of `matrix` minus up to BLOCK rank-one terms that wait to be applied.

    Node i has row ``place[i]``, or -1 until one of its edges is kept. The bits of the result depend only on
    the sequence of kept edges, not on how it was cut into batches.
    """

    matrix: np.ndarray
    place: np.ndarray
    used: int  # rows in use
    rows: int  # rows that may ever be needed
    ridge: float
    terms: np.ndarray
    scales: np.ndarray
    waiting: int = 0
    borrowed: bool = False  # whether another object owns `matrix`

    def fork(self) -> _Inverse:
        """Return a copy, which shares the matrix until it has to change it."""
        arrays = {name: getattr(self, name).copy() for name in ("place", "terms", "scales")}
        return replace(self, borrowed=True, **arrays)

    def decide(self, edges: Edges, coins: np.ndarray, c: float) -> np.ndarray:
        """Apply the rule to each edge in turn. An edge with a negative coin enters as it is."""
        weights, done = np.zeros(len(edges)), 0
        while done < len(edges):
            if self.waiting == len(self.scales):
                self._start_block()
            state = self.matrix, self.place, self.used, self.terms, self.scales, self.waiting
            done, self.used, self.waiting = _decide(*state, *edges.columns()[:3], coins, c, weights, done)
        return weights

    def _start_block(self) -> None:
        old = len(self.matrix)
        size = old if self.used + 2 * BLOCK <= old else min(self.used + 4 * BLOCK, self.rows)
        if self.borrowed:
            self.matrix, self.borrowed = self.matrix.copy(), False
        for sign in (1.0, -1.0):
            if (chosen := sign * self.scales > 0).any():
                terms = self.terms[chosen] * np.sqrt(sign * self.scales[chosen, None])
                blas.dsyrk(-sign, terms.T, beta=1.0, c=self.matrix.T, lower=1, overwrite_c=1)
        if size > old:
            grown = np.zeros((size, size))
            np.fill_diagonal(grown, 1 / self.ridge)
            grown[:old, :old] = self.matrix
            self.matrix = grown
        self.terms, self.scales, self.waiting = np.empty((BLOCK, size)), np.empty(BLOCK), 0


def _at_site(edges: Edges, coins: np.ndarray, kept: Ledger, c: float, ridge: float) -> np.ndarray:
    """Score windows of edges on a small graph with the same resistances, so that a site holds no matrix."""
    weights, graph, budget = [], kept.edges, WINDOW
    while True:
        matrix, place, ends, count = reduce_to_ends(
            *graph.columns()[:3], ridge, kept.nodes, edges.source, edges.target, budget
        )
        size, block, window = len(matrix), min(BLOCK, count), edges[:count]
        inverse = _Inverse(
            np.linalg.inv(matrix), place, size, size, ridge, np.empty((block, size)), np.empty(block)
        )
        weights.append(inverse.decide(window, coins, c))
        if count == len(edges):
            return np.concatenate(weights)
        graph = join([graph, window.with_weight(weights[-1])[weights[-1] > 0]])
        edges, coins = edges[count:], coins[count:]
        budget = max(WINDOW, 2 * (size - ends))  # so that a large core is inverted less often


def _on_board(edges: Edges, coins: np.ndarray, board: Ledger, c: float, ridge: float) -> np.ndarray:
    """Score on a fork of the board's inverse, which is adopted if the board then grows just as was foreseen."""
    if ("inverse", ridge) in board.cache:
        inverse, posts, fork, foreseen = board.cache["inverse", ridge]
    else:
        nothing, place = np.zeros((0, 0)), np.full(board.nodes, -1, np.int32)
        inverse = fork = _Inverse(nothing, place, 0, board.nodes, ridge, nothing, np.zeros(0))
        posts, foreseen = 0, Edges()
    new = board.edges[posts:]
    if np.array_equal(new.weight, foreseen.weight) and np.array_equal(pair_keys(new), pair_keys(foreseen)):
        inverse = replace(fork, borrowed=False)
    else:
        inverse.decide(new, np.full(len(new), -1.0), c)
    fork = inverse.fork()
    weights = fork.decide(edges, coins, c)
    board.cache["inverse", ridge] = inverse, len(board), fork, edges.with_weight(weights)[weights > 0]
    return weights


@compiled
def _decide(
    matrix: np.ndarray,
    place: np.ndarray,
    used: int,
    terms: np.ndarray,
    scales: np.ndarray,
    waiting: int,
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    coins: np.ndarray,
    c: float,
    kept: np.ndarray,
    start: int,
) -> tuple[int, int, int]:
    """Run Algorithm 1 from edge `start` until the block is full, with Sherman-Morrison updates."""
    for i in range(start, len(source)):
        if waiting == len(scales):
            return i, used, waiting
        low, high = min(source[i], target[i]), max(source[i], target[i])
        a = place[low] if place[low] >= 0 else used  # a free row stands for a node with no kept edge
        b = place[high] if place[high] >= 0 else max(used, a + 1)
        resistance = matrix[a, a] + matrix[b, b] - 2 * matrix[min(a, b), max(a, b)]
        for j in range(waiting):
            drop = terms[j, a] - terms[j, b]
            resistance -= scales[j] * drop * drop
        chance = 1.0 if coins[i] < 0 else min(1.0, c * weight[i] * resistance)
        if coins[i] >= chance:
            continue
        kept[i] = weight[i] / chance
        place[low], place[high], used = a, b, max(used, a + 1, b + 1)
        term = terms[waiting]  # becomes M⁻¹b
        for x in range(len(term)):
            term[x] = matrix[min(a, x), max(a, x)] - matrix[min(b, x), max(b, x)]
        for j in range(waiting):
            older = terms[j]
            factor = scales[j] * (older[a] - older[b])
            if factor != 0:
                for x in range(len(term)):
                    term[x] -= factor * older[x]
        scales[waiting] = 1 / (1 / kept[i] + resistance)
        waiting += 1
    return len(source), used, waiting
