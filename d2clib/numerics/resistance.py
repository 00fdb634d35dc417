"""Estimate effective resistances by random projections and Laplacian solves (Spielman and Srivastava 2011)."""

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
MAX_STEPS = 200
STRIDE = 16 * WIDTH  # Loops run over this many numbers of a flattened panel, as 16 are too few to vectorise.


class Potentials(NamedTuple):
    """A point per node, whose squared distances estimate the resistances of L + ridge·I."""

    place: np.ndarray  # each node's row of `points`; -1 if it has no edge
    points: np.ndarray
    ridge: float

    def resistance(self, pairs: Edges) -> np.ndarray:
        """Return the resistance between the ends of each pair."""
        found = _distances(self.points, self.place[pairs.source], self.place[pairs.target], self.ridge)
        return np.minimum(found, 2 / self.ridge)


def potentials(graph: Edges, ridge: float, nodes: int, projections: int, seed: int) -> Potentials:
    """Send random currents through the graph, and solve for the potentials that they cause."""
    degree = graph.degree(nodes)
    active = np.zeros(nodes, bool)
    active[graph.source] = active[graph.target] = True
    place = np.where(active, active.cumsum() - 1, -1)
    diagonal = np.maximum(degree[active], 0) + ridge
    size, scale = len(diagonal), diagonal**-0.5
    if not size:
        return Potentials(place, np.zeros((0, projections)), ridge)
    local = Edges(place[graph.source], place[graph.target], graph.weight)
    adjacency = local.graph(size)
    if graph.weight.min() < 0:  # retractions cancel first
        local = edges_of(adjacency)
    walk, solved = Walk(adjacency, diagonal), []
    for panel in range(math.ceil(projections / WIDTH)):
        keys = np.arange(size + len(local)) + len(local) * 2**24  # a graph of another size gets other signs
        signs = coins.toss(keys, seed, coins.SIGNS + panel)
        currents = new_panel(size)
        _inject(currents, *local.columns()[:3], ridge, scale, (signs * 2**WIDTH).astype(np.int32))
        solution = solve(walk, currents)
        if solution is None:  # Slow convergence means narrow cuts, and those factorise cheaply.
            matrix = sparse.csc_array(sparse.diags_array(diagonal) - adjacency)
            factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            solved.append(factor.solve(currents / scale[:, None]))
        else:
            solved.append(solution * scale[:, None])
    return Potentials(place, np.hstack(solved)[:, :projections] / np.sqrt(projections), ridge)


def solve(walk: Walk, right: np.ndarray) -> np.ndarray | None:
    """Solve (I - A)x = right by conjugate gradients, 16 columns at once. None means no convergence."""
    x, residual, direction, image = (new_panel(walk.size) for _ in range(4))
    residual[:] = direction[:] = right
    size = _dots(residual, residual)
    goal, tiny = TOLERANCE**2 * size.sum(), np.finfo(float).tiny
    for _ in range(MAX_STEPS):
        walk.step(direction, image, -1, 1)
        length = size / (_dots(direction, image) + tiny)
        _combine(x, 1, direction, length)
        _combine(residual, 1, image, -length)
        size, before = _dots(residual, residual), size
        if not size.sum() > goal:
            residual[:] = right  # In single precision the recurrence can drift from the true residual.
            walk.step(x, residual, 1, -1, 1)
            return x if _dots(residual, residual).sum() <= 4 * goal else None
        _combine(direction, size / (before + tiny), residual, 1)
    return None


def _dots(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the inner product of each pair of columns."""
    return _flat_dots(x.ravel(), y.ravel()).reshape(-1, WIDTH).sum(axis=0)


def _combine(x: np.ndarray, a: np.ndarray | float, y: np.ndarray, b: np.ndarray | float) -> None:
    """Set x = a·x + b·y, with one factor per column."""
    factors = np.empty((2, STRIDE // WIDTH, WIDTH), np.float32)
    with np.errstate(over="ignore"):  # The solve then fails its own check, and is redone in double precision.
        factors[0], factors[1] = a, b
    _flat_combine(x.ravel(), factors[0].ravel(), y.ravel(), factors[1].ravel())


@compiled
def _flat_dots(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    total = np.zeros(STRIDE)
    for start in range(0, len(x), STRIDE):
        left, right = x[start : start + STRIDE], y[start : start + STRIDE]
        for j in range(len(left)):
            total[j] += left[j] * right[j]
    return total


@compiled
def _flat_combine(x: np.ndarray, a: np.ndarray, y: np.ndarray, b: np.ndarray) -> None:
    for start in range(0, len(x), STRIDE):
        left, right = x[start : start + STRIDE], y[start : start + STRIDE]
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
    signs: np.ndarray,
) -> None:
    """Send a current of ±√w through each edge, and of ±√ridge from each node to the ground."""
    for u in range(len(out)):
        for j in range(out.shape[1]):
            out[u, j] = np.sqrt(ridge) * scale[u] * ((signs[u] >> j & 1) * 2 - 1)
    for i in range(len(source)):
        u, v, bits = source[i], target[i], signs[len(out) + i]
        at_u, at_v = np.float32(np.sqrt(weight[i]) * scale[u]), np.float32(np.sqrt(weight[i]) * scale[v])
        for j in range(out.shape[1]):
            sign = np.float32((bits >> j & 1) * 2 - 1)
            out[u, j] += at_u * sign
            out[v, j] -= at_v * sign


@compiled
def _distances(rows: np.ndarray, first: np.ndarray, second: np.ndarray, ridge: float) -> np.ndarray:
    out = np.zeros(len(first))
    for i in range(len(first)):
        u, v = first[i], second[i]
        for j in range(rows.shape[1]):
            out[i] += ((rows[u, j] if u >= 0 else 0.0) - (rows[v, j] if v >= 0 else 0.0)) ** 2
        out[i] += (int(u < 0) + int(v < 0)) / ridge  # exact for a node with no edge
    return out
