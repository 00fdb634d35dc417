"""Place each node by the lowest eigenvectors of the normalised Laplacian."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..numerics import eigen
from .fragments import Components


@dataclass
class Eigenvectors:
    """The last solutions of both eigenproblems, with a row for every node. The next solve starts from them."""

    plain: np.ndarray | None = None
    regularised: np.ndarray | None = None


class Embedding:
    """The eigenproblem of a graph's large components."""

    def __init__(
        self, graph: sparse.csr_array, degree: np.ndarray, parts: Components, seed: int, warm: Eigenvectors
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
        more = count - self.components
        values, vectors, self.warm.plain = self._solve(more, self.degree, self.null, self.warm.plain)
        return np.r_[zeros, values], np.c_[self.null, vectors]

    def regularised(self, count: int, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the same with a share of the mean degree added to every degree."""
        diagonal = self.degree + share * self.degree.mean()
        no_vectors = self.null[:, :0]
        values, vectors, self.warm.regularised = self._solve(
            count, diagonal, no_vectors, self.warm.regularised
        )
        return values, vectors

    def _solve(
        self, count: int, diagonal: np.ndarray, known: np.ndarray, last: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Return eigenvalues, their vectors, and what the next solve should start from."""
        if len(self.nodes) <= eigen.DENSE_FALLBACK:  # A small graph is solved afresh.
            values, vectors = eigen.lowest(self.core, diagonal, count, known, None, self.seed)
            return values, vectors, last
        scale = np.sqrt(diagonal[:, None])
        scale = np.maximum(scale, 1e-6 * scale.mean())  # A very light node would overflow single precision.
        start = None if last is None else _extended(self.graph, last)[self.nodes] * scale
        values, vectors = eigen.lowest(self.core, diagonal, count, known, start, self.seed)
        for_next = np.zeros((self.graph.shape[0], count), np.float32)
        for_next[self.nodes] = vectors / scale * scale.mean()
        return values, vectors, for_next


def _extended(graph: sparse.csr_array, vectors: np.ndarray) -> np.ndarray:
    """Give nodes that are new since the last time point the mean of their neighbours' entries."""
    known = vectors.any(axis=1)
    rows = graph[np.flatnonzero(~known)]
    vectors = vectors.copy()
    vectors[~known] = rows @ vectors / np.maximum(rows @ known, 1e-300)[:, None]
    return vectors
