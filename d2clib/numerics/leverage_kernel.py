"""Algorithm 1 made fast. It keeps the same edges as `textbook.algorithm_1`.

M⁻¹ is kept up by rank-one updates, which are applied in blocks. A site inverts only a small graph with the
same resistances, and a blackboard holds one inverse for all the sites.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from ..graph.compiled import compiled
from ..graph.edges import Edges, join, kept_edges, pair_keys
from ..graph.growing import GrowingGraph
from .schur import reduce_to_ends

BLOCK = 96  # rank-one updates that wait to be applied to the inverse as one matrix product
WINDOW = 128  # the fewest nodes that a site scores together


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


def at_site(edges: Edges, coins: np.ndarray, kept: GrowingGraph, c: float, ridge: float) -> np.ndarray:
    """Score windows of edges on a small graph with the same resistances, so that a site holds no matrix."""
    weights, graph, budget = [], kept.edges, WINDOW
    while True:
        small = reduce_to_ends(graph, ridge, kept.nodes, edges, budget)
        size, block, window = len(small.matrix), min(BLOCK, small.taken), edges[: small.taken]
        terms, scales = np.empty((block, size)), np.empty(block)
        inverse = _Inverse(np.linalg.inv(small.matrix), small.place, size, size, ridge, terms, scales)
        weights.append(inverse.decide(window, coins, c))
        if small.taken == len(edges):
            return np.concatenate(weights)
        graph = join([graph, kept_edges(window, weights[-1])])
        edges, coins = edges[small.taken :], coins[small.taken :]
        budget = max(WINDOW, 2 * (size - small.ends))  # so that a large core is inverted less often


class _BoardInverse(NamedTuple):
    """The inverse of a board, and what it will be if the last sample is posted as it was kept."""

    inverse: _Inverse
    read: int  # how many of the board's edges are in it
    fork: _Inverse
    foreseen: Edges


def on_board(edges: Edges, coins: np.ndarray, board: GrowingGraph, c: float, ridge: float) -> np.ndarray:
    """Score on a fork of the board's inverse, which is adopted if the board then grows just as was foreseen."""
    last = board.cache.get(("inverse", ridge))
    if last is None:
        nothing, place = np.zeros((0, 0)), np.full(board.nodes, -1, np.int32)
        empty = _Inverse(nothing, place, 0, board.nodes, ridge, nothing, np.zeros(0))
        last = _BoardInverse(empty, 0, empty, Edges())
    new, foreseen = board.edges[last.read :], last.foreseen
    if np.array_equal(new.weight, foreseen.weight) and np.array_equal(pair_keys(new), pair_keys(foreseen)):
        inverse = replace(last.fork, borrowed=False)
    else:
        inverse = last.inverse
        inverse.decide(new, np.full(len(new), -1.0), c)
    fork = inverse.fork()
    weights = fork.decide(edges, coins, c)
    board.cache["inverse", ridge] = _BoardInverse(inverse, len(board), fork, kept_edges(edges, weights))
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
