"""Algorithm 1 made fast. It keeps the same edges as `textbook.algorithm_1`, whose line numbers are used here.

Write M = B'ᵀB' + λI for the sample's Laplacian plus the ridge, and b for the vector that is +1 and -1 at an
edge's ends. The textbook stores M⁻¹ in a `Circuit`, and rewrites all of it for every kept edge.

    Algorithm 1                      in `textbook`           here
    line 2: B' ← B^(τ-1)             the argument B          `at_site` or `on_board` makes an `_Inverse`
    lines 3 to 5: score each edge    `Circuit.resistance`    `_decide`
    line 6: append b/√p to B'        `Circuit.add`           `_decide` notes a term, `_Inverse` applies it
    line 7: B^τ ← B'                 B has been changed      the caller adds the kept edges to its graph

Three things make this faster. The rank-one updates of M⁻¹ wait, and are applied in blocks. A site inverts only
a small graph with the same resistances. And a blackboard holds one inverse for all the sites.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from ..graph.compiled import compiled
from ..graph.edges import Edges, join, kept_edges, pair_keys
from ..graph.growing import GrowingGraph
from .schur import Reduced, reduce_to_ends

BLOCK = 96  # rank-one updates that wait to be applied to the inverse as one matrix product
ROWS_PER_BLOCK = 2 * BLOCK  # the most new rows that a block can need, as each kept edge has two ends
WINDOW = 128  # the fewest nodes that a site scores together
ALREADY_KEPT = -1.0  # in place of a coin, for an edge that enters at its own weight without being judged


@dataclass
class _Inverse:
    """M⁻¹, as the upper triangle of `matrix`, minus ``scales[j] * outer(terms[j], terms[j])`` for j < `waiting`.

    The bits of the result depend only on the sequence of kept edges, not on how it was cut into batches.
    """

    matrix: np.ndarray
    place: np.ndarray  # each node's row; -1 until one of its edges is kept
    used_rows: int  # Each later row stands for a node with no edge: it has 1 / ridge on the diagonal.
    max_rows: int  # how many may ever be needed
    ridge: float
    terms: np.ndarray
    scales: np.ndarray
    waiting: int = 0
    borrowed: bool = False  # whether another object owns `matrix`

    @classmethod
    def of_empty_graph(cls, nodes: int, ridge: float) -> _Inverse:
        """Return the inverse of ridge·I. It takes no room until it has an edge to decide on."""
        return cls(
            matrix=np.zeros((0, 0)),
            place=np.full(nodes, -1, np.int32),
            used_rows=0,
            max_rows=nodes,
            ridge=ridge,
            terms=np.zeros((0, 0)),
            scales=np.zeros(0),
        )

    @classmethod
    def of_reduced(cls, reduced: Reduced, ridge: float) -> _Inverse:
        """Return the inverse of a Schur complement, which has a row for every end that it will meet."""
        size = len(reduced.matrix)
        block = min(BLOCK, reduced.taken)
        return cls(
            matrix=np.linalg.inv(reduced.matrix),
            place=reduced.place,
            used_rows=size,
            max_rows=size,
            ridge=ridge,
            terms=np.empty((block, size)),
            scales=np.empty(block),
        )

    def fork(self) -> _Inverse:
        """Return a copy, which shares the matrix until it has to change it."""
        return replace(
            self, place=self.place.copy(), terms=self.terms.copy(), scales=self.scales.copy(), borrowed=True
        )

    def decide(self, edges: Edges, coins: np.ndarray, c: float) -> np.ndarray:
        """Run lines 3 to 6. Return the weight at which each edge is kept, or 0."""
        weights = np.zeros(len(edges))
        done = 0
        while done < len(edges):
            if self.waiting == len(self.scales):
                self._start_block()
            done, self.used_rows, self.waiting = _decide(
                self.matrix,
                self.place,
                self.used_rows,
                self.terms,
                self.scales,
                self.waiting,
                edges.source,
                edges.target,
                edges.weight,
                coins,
                c,
                weights,
                done,
            )
        return weights

    def _start_block(self) -> None:
        """Apply a full block of terms, and make room for the next."""
        self._apply_terms()
        self._add_rows()
        self.terms = np.empty((BLOCK, len(self.matrix)))
        self.scales = np.empty(BLOCK)
        self.waiting = 0

    def _apply_terms(self) -> None:
        """Subtract the terms from the matrix.

        BLAS adds many outer products at once, but under one factor. So each term takes in the square root of its
        scale, and the terms with a negative scale, which come from retractions, go in a call of their own.
        """
        if self.borrowed:
            self.matrix = self.matrix.copy()
            self.borrowed = False
        for sign in (1.0, -1.0):
            chosen = sign * self.scales > 0
            if chosen.any():
                scaled = self.terms[chosen] * np.sqrt(sign * self.scales[chosen, None])
                # This is matrix -= sign * scaled.T @ scaled, on the upper triangle and in place.
                blas.dsyrk(-sign, scaled.T, beta=1.0, c=self.matrix.T, lower=1, overwrite_c=1)

    def _add_rows(self) -> None:
        """Grow the matrix by enough for two blocks, if the next one could run out of free rows."""
        size = len(self.matrix)
        if self.used_rows + ROWS_PER_BLOCK <= size:
            return
        new_size = min(self.used_rows + 2 * ROWS_PER_BLOCK, self.max_rows)
        if new_size > size:
            grown = np.zeros((new_size, new_size))
            np.fill_diagonal(grown, 1 / self.ridge)
            grown[:size, :size] = self.matrix
            self.matrix = grown


def at_site(edges: Edges, coins: np.ndarray, kept: GrowingGraph, c: float, ridge: float) -> np.ndarray:
    """Run Algorithm 1 against a site's own sample. Return the weight at which each edge is kept, or 0.

    The edges are taken in windows. Each is scored on a small graph with the same resistances among the window's
    ends, so that a site holds no matrix between calls.
    """
    weights = []
    sample = kept.edges
    max_ends = WINDOW
    while True:
        reduced = reduce_to_ends(sample, ridge, kept.nodes, edges, max_ends)
        inverse = _Inverse.of_reduced(reduced, ridge)  # line 2
        window = edges[: reduced.taken]
        window_weights = inverse.decide(window, coins, c)  # lines 3 to 6
        weights.append(window_weights)
        if reduced.taken == len(edges):
            return np.concatenate(weights)

        sample = join([sample, kept_edges(window, window_weights)])  # line 7, for the next window
        edges = edges[reduced.taken :]
        coins = coins[reduced.taken :]
        # Every window pays for inverting the nodes that could not be eliminated. Where they are many, wider
        # windows pay less often.
        not_eliminated = len(reduced.matrix) - reduced.ends
        max_ends = max(WINDOW, 2 * not_eliminated)


class _BoardInverse(NamedTuple):
    """The inverse of a board, and what it will be if the last sample is posted as it was kept."""

    inverse: _Inverse
    edges_read: int  # how many of the board's edges are in `inverse`
    fork: _Inverse  # the inverse with the last sample added
    last_sample: Edges


def on_board(edges: Edges, coins: np.ndarray, board: GrowingGraph, c: float, ridge: float) -> np.ndarray:
    """Run Algorithm 1 against a blackboard. Return the weight at which each edge is kept, or 0.

    What a site keeps is not always what it posts: it may round the weights, for example. So the edges are scored
    on a fork of the board's inverse, which is adopted only if the board then grows by exactly the kept edges.
    """
    key = ("inverse", ridge)
    cached = board.cache.get(key)
    if cached is None:
        empty = _Inverse.of_empty_graph(board.nodes, ridge)
        cached = _BoardInverse(empty, edges_read=0, fork=empty, last_sample=Edges())
    inverse = _catch_up(cached, board, c)  # line 2
    fork = inverse.fork()
    weights = fork.decide(edges, coins, c)  # lines 3 to 6
    board.cache[key] = _BoardInverse(inverse, len(board), fork, kept_edges(edges, weights))
    return weights


def _catch_up(cached: _BoardInverse, board: GrowingGraph, c: float) -> _Inverse:
    """Return the inverse of the board as it stands. This uses up the cached one."""
    posted = board.edges[cached.edges_read :]
    if _are_same(posted, cached.last_sample):
        return replace(cached.fork, borrowed=False)
    cached.inverse.decide(posted, np.full(len(posted), ALREADY_KEPT), c)
    return cached.inverse


def _are_same(edges: Edges, others: Edges) -> bool:
    """Tell whether two batches join the same pairs, at the same weights and in the same order."""
    return np.array_equal(edges.weight, others.weight) and np.array_equal(pair_keys(edges), pair_keys(others))


@compiled
def _decide(
    matrix: np.ndarray,
    place: np.ndarray,
    used_rows: int,
    terms: np.ndarray,
    scales: np.ndarray,
    waiting: int,
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    coins: np.ndarray,
    c: float,
    kept_weight: np.ndarray,
    start: int,
) -> tuple[int, int, int]:
    """Run lines 3 to 6 from edge `start` until the block is full, and fill in `kept_weight`.

    The first six arguments are the fields of an `_Inverse`. Return the first edge that is still undecided, and
    the new values of `used_rows` and `waiting`.
    """
    for i in range(start, len(source)):  # line 3: for e in Ê^τ
        if waiting == len(scales):
            return i, used_rows, waiting

        # Find the rows u and v of the edge's ends. A free row stands in for a node with no kept edge.
        low = min(source[i], target[i])
        high = max(source[i], target[i])
        u = place[low] if place[low] >= 0 else used_rows
        v = place[high] if place[high] >= 0 else max(used_rows, u + 1)

        # Line 4: bᵀM⁻¹b, as in `Circuit.resistance`, less what each waiting term takes off it.
        resistance = matrix[u, u] + matrix[v, v] - 2 * matrix[min(u, v), max(u, v)]
        for j in range(waiting):
            drop = terms[j, u] - terms[j, v]
            resistance -= scales[j] * drop * drop

        is_already_kept = coins[i] < 0
        p = 1.0 if is_already_kept else min(1.0, c * weight[i] * resistance)  # line 5: p ← min{cl, 1}
        if coins[i] >= p:  # line 6: with probability p,
            continue
        kept_weight[i] = weight[i] / p  # b/√p is appended to B'. The rest of the loop is `Circuit.add`.
        place[low] = u
        place[high] = v
        used_rows = max(used_rows, u + 1, v + 1)

        # The new term is M⁻¹b, as in `Circuit.voltages`: first from the matrix, then from each waiting term.
        voltages = terms[waiting]
        for row in range(len(voltages)):
            voltages[row] = matrix[min(u, row), max(u, row)] - matrix[min(v, row), max(v, row)]
        for j in range(waiting):
            older = terms[j]
            factor = scales[j] * (older[u] - older[v])
            if factor != 0:
                for row in range(len(voltages)):
                    voltages[row] -= factor * older[row]
        scales[waiting] = 1 / (1 / kept_weight[i] + resistance)  # Sherman-Morrison: w / (1 + w·bᵀM⁻¹b)
        waiting += 1
    return len(source), used_rows, waiting
