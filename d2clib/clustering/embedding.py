"""Place each node by eigenvectors: steps 2 and 3 of Ng, Jordan and Weiss (2001).

They take the highest eigenvectors of D^(-1/2) A D^(-1/2). Those are the lowest of the normalised Laplacian
I - D^(-1/2) A D^(-1/2), which `numerics.eigen` finds. The graph changes little from one time point to the next,
so the solver starts from its last answer.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..numerics import eigen
from .components import Components

MIN_SCALE = 1e-6  # of a node's √degree over the mean. A lighter node would overflow single precision.
MIN_WEIGHT = 1e-300  # It keeps a mean over no neighbours from dividing by 0.


@dataclass
class Eigenvectors:
    """The last solutions of both eigenproblems, with a row for every node. The next solve starts from them."""

    plain: np.ndarray | None = None
    regularised: np.ndarray | None = None


class _Solution(NamedTuple):
    values: np.ndarray
    vectors: np.ndarray  # with a row for each embedded node
    next_start: np.ndarray | None  # with a row for every node, as `Eigenvectors` keeps them
    next_at_most: float


class Embedding:
    """The eigenproblems of a graph's large components. Solving one updates `warm`.

    Row i of an answer belongs to the node `nodes[i]`.
    """

    def __init__(
        self,
        graph: sparse.csr_array,
        degree: np.ndarray,
        components: Components,
        seed: int,
        warm: Eigenvectors,
    ) -> None:
        self.graph = graph
        self.seed = seed
        self.warm = warm
        self.component_count = len(components.large)
        self.nodes = np.flatnonzero(np.isin(components.of_node, components.large))
        self.subgraph = subgraph_of(graph, self.nodes)
        self.degree = degree[self.nodes]
        # For each count that was solved for: a bound on the factor between the last eigenvalue and the next
        self.gap_at_most: dict[int, float] = {}

        # Each component has an eigenvector of eigenvalue 0, which is √degree on its nodes and 0 elsewhere.
        # We write these down, because iterative solvers miss repeated eigenvalues.
        is_member = components.of_node[self.nodes, None] == components.large  # a column per component
        self.null_vectors = np.sqrt(self.degree[:, None]) * is_member
        self.null_vectors /= np.linalg.norm(self.null_vectors, axis=0)

    def lowest(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest eigenvalues of the normalised Laplacian, and their vectors as columns."""
        zeros = np.zeros(self.component_count)
        unknown = count - self.component_count
        if unknown == 0:
            return zeros, self.null_vectors
        solution = self._solve(unknown, self.degree, self.null_vectors, self.warm.plain)
        self.warm.plain = solution.next_start
        self.gap_at_most[count] = float(solution.next_at_most) / max(float(solution.values[-1]), MIN_WEIGHT)
        values = np.concatenate([zeros, solution.values])
        vectors = np.hstack([self.null_vectors, solution.vectors])
        return values, vectors

    def regularised(self, count: int, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the same as `lowest`, with a share of the mean degree added to every degree in D."""
        diagonal = self.degree + share * self.degree.mean()
        no_vectors = self.null_vectors[:, :0]  # This matrix has no eigenvalue 0.
        solution = self._solve(count, diagonal, no_vectors, self.warm.regularised)
        self.warm.regularised = solution.next_start
        return solution.values, solution.vectors

    def _solve(
        self, count: int, diagonal: np.ndarray, known: np.ndarray, last: np.ndarray | None
    ) -> _Solution:
        """Find the lowest eigenvectors beyond the known ones, for a diagonal D, starting from the last answer."""
        if len(self.nodes) <= eigen.DENSE_FALLBACK:  # A small graph is solved afresh.
            values, vectors, bound = eigen.lowest_with_bound(
                self.subgraph, diagonal, count, known, None, self.seed
            )
            return _Solution(values, vectors, last, bound)

        # An entry of an eigenvector grows with its node's √degree, which changes as edges arrive. So the answer
        # is kept without that factor, and a start is given the factor of the present graph.
        scale = np.sqrt(diagonal[:, None])
        scale = np.maximum(scale, MIN_SCALE * scale.mean())
        start = None
        if last is not None:
            start = _with_new_nodes(self.graph, last)[self.nodes] * scale
        values, vectors, bound = eigen.lowest_with_bound(
            self.subgraph, diagonal, count, known, start, self.seed
        )
        next_start = np.zeros((self.graph.shape[0], count), np.float32)
        next_start[self.nodes] = vectors / scale * scale.mean()
        return _Solution(values, vectors, next_start, bound)


def subgraph_of(graph: sparse.csr_array, nodes: np.ndarray) -> sparse.csr_array:
    """Return the graph on some nodes, given in rising order. If they are all its nodes, nothing is copied."""
    if len(nodes) == graph.shape[0]:
        return graph
    return graph[nodes][:, nodes]


def _with_new_nodes(graph: sparse.csr_array, vectors: np.ndarray) -> np.ndarray:
    """Give each new node, whose row is all zeros, the weighted mean of its old neighbours' rows."""
    is_old = vectors.any(axis=1)
    edges_of_new = graph[np.flatnonzero(~is_old)]
    weight_to_old = np.maximum(edges_of_new @ is_old, MIN_WEIGHT)
    filled = vectors.copy()
    filled[~is_old] = (edges_of_new @ vectors) / weight_to_old[:, None]
    return filled
