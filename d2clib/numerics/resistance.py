"""Estimate effective resistances by random projections and Laplacian solves (Spielman and Srivastava 2011).

Let M = L + ridge·I. Send a current of ±√w, with a random sign, through every wire of weight w, and solve for the
potentials x that these currents cause. Then the expected value of (x[u] - x[v])² is the resistance between u
and v. One such solve is a *projection*, and the estimate is the mean over several.

The solver works on the scaled matrix D^(-1/2)·M·D^(-1/2) = I - A, where D is M's diagonal. So currents are
multiplied by ``scale``, which is D^(-1/2), on the way in, and solutions on the way out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..graph import coins
from ..graph.compiled import compiled
from ..graph.edges import Edges, edges_of
from .vector_kernel import WIDTH, Walk, new_panel

TOLERANCE = 5e-3  # relative residual; the projections' own error is far larger
MAX_DRIFT = 2  # The true residual may be this many times the tolerance.
MAX_STEPS = 200
KEY_STRIDE = 2**24  # The keys of the signs start at this times the number of edges.
STRIDE = 16 * WIDTH  # Loops run over this many numbers of a flattened panel, as 16 are too few to vectorise.
TINY = np.finfo(float).tiny  # It is added to divisors, which are 0 for a column that is solved exactly.


class Potentials(NamedTuple):
    """A point per node, whose squared distances estimate the resistances of L + ridge·I."""

    place: np.ndarray  # each node's row of `points`; -1 if it has no edge
    points: np.ndarray
    ridge: float

    def resistance(self, pairs: Edges) -> np.ndarray:
        """Return the resistance between the ends of each pair."""
        source_rows = self.place[pairs.source]
        target_rows = self.place[pairs.target]
        estimate = _squared_distances(self.points, source_rows, target_rows, self.ridge)
        return np.minimum(estimate, 2 / self.ridge)  # There is always the route through the ground.


def potentials(graph: Edges, ridge: float, nodes: int, projections: int, seed: int) -> Potentials:
    """Send random currents through the graph, and solve for the potentials that they cause."""
    degree = graph.degree(nodes)
    has_edge = np.zeros(nodes, bool)
    has_edge[graph.source] = True
    has_edge[graph.target] = True
    place = np.where(has_edge, has_edge.cumsum() - 1, -1)
    diagonal = np.maximum(degree[has_edge], 0) + ridge
    size = len(diagonal)
    if not size:
        return Potentials(place, np.zeros((0, projections)), ridge)

    edges = Edges(place[graph.source], place[graph.target], graph.weight)
    adjacency = edges.graph(size)
    if graph.weight.min() < 0:  # A retraction has no square root, so it must cancel its edge first.
        edges = edges_of(adjacency)
    walk = Walk(adjacency, diagonal)
    scale = diagonal**-0.5

    solved = []
    for panel in range(math.ceil(projections / WIDTH)):
        currents = _random_currents(edges, ridge, scale, seed, panel)
        solution = solve(walk, currents)
        if solution is None:  # Slow convergence means narrow cuts, and those factorise cheaply.
            solved.append(_solve_by_factorising(adjacency, diagonal, currents / scale[:, None]))
        else:
            solved.append(solution * scale[:, None])
    points = np.hstack(solved)[:, :projections] / np.sqrt(projections)
    return Potentials(place, points, ridge)


def _random_currents(edges: Edges, ridge: float, scale: np.ndarray, seed: int, panel: int) -> np.ndarray:
    """Return a panel with the scaled current that enters each node, for WIDTH projections."""
    size = len(scale)
    wires = size + len(edges)  # one from each node to the ground, and then the edges
    keys = np.arange(wires) + len(edges) * KEY_STRIDE  # A graph of another size gets other signs.
    draws = coins.toss(keys, seed, coins.SIGNS + panel)
    sign_bits = (draws * 2**WIDTH).astype(np.int32)  # one random bit for each projection
    currents = new_panel(size)
    _inject(currents, edges.source, edges.target, edges.weight, ridge, scale, sign_bits)
    return currents


def _solve_by_factorising(adjacency: sparse.csr_array, diagonal: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve Mx = right in double precision. M is symmetric and positive definite, so it needs no pivoting."""
    matrix = sparse.csc_array(sparse.diags_array(diagonal) - adjacency)
    factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factor.solve(right)


def solve(walk: Walk, right: np.ndarray) -> np.ndarray | None:
    """Solve (I - A)x = right by conjugate gradients, 16 columns at once. None means no convergence.

    The comments give the method in its usual letters, with K = I - A. Each column has an α and a β of its own.
    """
    x = new_panel(walk.size)  # x ← 0
    residual = new_panel(walk.size)
    direction = new_panel(walk.size)
    image = new_panel(walk.size)
    residual[:] = right  # r ← right - Kx
    direction[:] = right  # p ← r
    squares = _dots(residual, residual)  # rᵀr
    goal = TOLERANCE**2 * squares.sum()
    for _ in range(MAX_STEPS):
        walk.step(direction, out=image, a=-1, b=1)  # Kp
        alpha = squares / (_dots(direction, image) + TINY)  # α ← rᵀr / pᵀKp, the length of the step
        _combine(x, 1, direction, alpha)  # x ← x + αp
        _combine(residual, 1, image, -alpha)  # r ← r - αKp
        old_squares = squares
        squares = _dots(residual, residual)
        if not squares.sum() > goal:  # A sum that is NaN stops the loop too, and fails the check.
            # In single precision the recurrence can drift from the true residual, so that is computed afresh.
            residual[:] = right
            walk.step(x, out=residual, a=1, b=-1, c=1)  # r ← right - Kx
            is_solved = _dots(residual, residual).sum() <= MAX_DRIFT**2 * goal
            return x if is_solved else None
        beta = squares / (old_squares + TINY)  # β ← the new rᵀr over the old
        _combine(direction, beta, residual, 1)  # p ← βp + r
    return None


def _dots(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the inner product of each column of one panel with the same column of another."""
    partial_sums = _flat_dots(x.ravel(), y.ravel())
    return partial_sums.reshape(-1, WIDTH).sum(axis=0)


def _combine(x: np.ndarray, a: np.ndarray | float, y: np.ndarray, b: np.ndarray | float) -> None:
    """Set x = a·x + b·y, with one factor per column."""
    factors = np.empty((2, STRIDE // WIDTH, WIDTH), np.float32)  # a and b, each repeated to fill a stride
    with np.errstate(over="ignore"):  # The solve then fails its own check, and is redone in double precision.
        factors[0] = a
        factors[1] = b
    _flat_combine(x.ravel(), factors[0].ravel(), y.ravel(), factors[1].ravel())


@compiled
def _flat_dots(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the sum of the products x·y at each position within a stride."""
    total = np.zeros(STRIDE)
    for start in range(0, len(x), STRIDE):
        left = x[start : start + STRIDE]
        right = y[start : start + STRIDE]
        for j in range(len(left)):
            total[j] += left[j] * right[j]
    return total


@compiled
def _flat_combine(x: np.ndarray, a: np.ndarray, y: np.ndarray, b: np.ndarray) -> None:
    """Set x = a·x + b·y, where a and b have a factor for each position within a stride."""
    for start in range(0, len(x), STRIDE):
        left = x[start : start + STRIDE]
        right = y[start : start + STRIDE]
        for j in range(len(left)):
            left[j] = a[j] * left[j] + b[j] * right[j]


@compiled
def _inject(
    out: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    ridge: float,
    scale: np.ndarray,
    sign_bits: np.ndarray,
) -> None:
    """Send a current of ±√ridge from each node to the ground, and of ±√w through each edge.

    `sign_bits` has a number for each node, and then one for each edge. Its bit j is the sign in column j.
    """
    size, width = out.shape
    for u in range(size):
        for j in range(width):
            bit = (sign_bits[u] >> j) & 1
            out[u, j] = np.sqrt(ridge) * scale[u] * (2 * bit - 1)
    for i in range(len(source)):
        u = source[i]
        v = target[i]
        bits = sign_bits[size + i]
        current = np.sqrt(weight[i])
        at_u = np.float32(current * scale[u])
        at_v = np.float32(current * scale[v])
        for j in range(width):
            bit = (bits >> j) & 1
            sign = np.float32(2 * bit - 1)
            out[u, j] += at_u * sign
            out[v, j] -= at_v * sign


@compiled
def _squared_distances(points: np.ndarray, first: np.ndarray, second: np.ndarray, ridge: float) -> np.ndarray:
    """Return the squared distance between each pair of rows.

    The row -1 is a node with no edge. It is measured as the ground, at the origin, plus its own wire to the
    ground, whose resistance is exactly 1 / ridge.
    """
    out = np.zeros(len(first))
    for i in range(len(first)):
        u = first[i]
        v = second[i]
        for j in range(points.shape[1]):
            at_u = points[u, j] if u >= 0 else 0.0
            at_v = points[v, j] if v >= 0 else 0.0
            out[i] += (at_u - at_v) ** 2
        ends_with_no_edge = int(u < 0) + int(v < 0)
        out[i] += ends_with_no_edge / ridge
    return out
