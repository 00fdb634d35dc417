"""Place each node by the lowest eigenvectors of the normalised Laplacian."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..numerics import eigen
from .fragments import Components

WarmStart = dict[str, np.ndarray]  # the last eigenvectors of each kind, and labels, with a row for every node


class Embedding:
    """The eigenproblem of a graph's large components."""

    def __init__(
        self, graph: sparse.csr_array, degree: np.ndarray, parts: Components, seed: int, warm: WarmStart
    ) -> None:
        self.graph, self.seed, self.warm = graph, seed, warm
        self.components = len(parts.large)
        self.nodes = np.flatnonzero(np.isin(parts.of_node, parts.large))
        self.core = graph if len(self.nodes) == len(degree) else graph[self.nodes][:, self.nodes]
        self.degree = degree[self.nodes]
        # Each component has an eigenvector of eigenvalue 0. Iterative solvers miss repeated ones.
        self.null = np.sqrt(self.degree[:, None]) * (parts.of_node[self.nodes, None] == parts.large)
        self.null /= np.linalg.norm(self.null, axis=0)

    def lowest(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest eigenvalues, and their vectors as columns."""
        zeros = np.zeros(self.components)
        if count == self.components:
            return zeros, self.null
        values, vectors = self._solve("plain", count - self.components, self.degree, self.null)
        return np.r_[zeros, values], np.c_[self.null, vectors]

    def regularised(self, count: int, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the same with a share of the mean degree added to every degree."""
        return self._solve("regularised", count, self.degree + share * self.degree.mean(), self.null[:, :0])

    def _solve(
        self, kind: str, count: int, diagonal: np.ndarray, known: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if len(self.nodes) <= eigen.DENSE_FALLBACK:  # A small graph is solved afresh.
            return eigen.lowest(self.core, diagonal, count, known, None, self.seed)
        scale, start = np.sqrt(diagonal[:, None]), None
        scale = np.maximum(scale, 1e-6 * scale.mean())  # A very light node would overflow single precision.
        if kind in self.warm:
            start = _extended(self.graph, self.warm[kind])[self.nodes] * scale
        values, vectors = eigen.lowest(self.core, diagonal, count, known, start, self.seed)
        self.warm[kind] = np.zeros((self.graph.shape[0], count), np.float32)
        self.warm[kind][self.nodes] = vectors / scale * scale.mean()
        return values, vectors


def _extended(graph: sparse.csr_array, vectors: np.ndarray) -> np.ndarray:
    """Give nodes that are new since the last time point the mean of their neighbours' entries."""
    known = vectors.any(axis=1)
    rows = graph[np.flatnonzero(~known)]
    vectors = vectors.copy()
    vectors[~known] = rows @ vectors / np.maximum(rows @ known, 1e-300)[:, None]
    return vectors
