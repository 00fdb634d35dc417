"""The lowest eigenpairs of a normalised Laplacian, L = I - D^(-1/2)·W·D^(-1/2).

A small graph goes to LAPACK, and a larger one to Chebyshev-filtered subspace iteration (`chebyshev`). If that
does not converge, LAPACK takes over where the graph is small enough, and LOBPCG with multigrid where it is not.
"""

from __future__ import annotations

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lobpcg

DENSE = 400  # nodes up to which LAPACK is fastest
DENSE_NODES_PER_VECTOR = 6  # LAPACK also takes a graph with at most this many nodes per eigenvector.
DENSE_FALLBACK = 2_500  # nodes up to which LAPACK takes over from an iteration that failed
NULL_SHIFT = 3  # Known eigenvectors are moved to this eigenvalue, above all of L's, which are at most 2.

# Residuals at which subspace iteration stops, as shares of the gap to the unwanted eigenvalues.
SMALL_GRAPH_TOLERANCE = 1e-3  # up to DENSE_FALLBACK nodes
LARGE_GRAPH_TOLERANCE = 3e-2

LOBPCG_TOLERANCE = 1e-8
LOBPCG_STEPS = 60
# LOBPCG may miss its tolerance. There is no warning if its residuals are within either of these.
HARMLESS_RESIDUAL = 1e-6
HARMLESS_RELATIVE_RESIDUAL = 0.05  # as a share of the largest eigenvalue found
MULTIGRID_SHIFT = 1e-9  # A Laplacian is singular, so this is added to its diagonal.


class ConvergenceWarning(UserWarning):
    """An iterative solver stopped short of its tolerance."""


class Lowest(NamedTuple):
    """Eigenvalues in rising order, and their vectors as columns."""

    values: np.ndarray
    vectors: np.ndarray
    next_at_most: float = math.inf  # a bound on the next eigenvalue, if the solver came by one


def lowest(
    graph: sparse.csr_array,
    diagonal: np.ndarray,
    count: int,
    null: np.ndarray,
    start: np.ndarray | None = None,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the `count` lowest eigenvalues and vectors of I - D^(-1/2)·W·D^(-1/2), leaving out the known ones.

    W is `graph`, and D has the given `diagonal`. The columns of `null` are known, orthonormal eigenvectors of
    eigenvalue 0. Those of `start` guess at the answer.

    Examples
    --------
    A path of three nodes has the eigenvalues 0, 1 and 2. The square roots of the degrees belong to 0.

    >>> path = sparse.csr_array([[0.0, 1, 0], [1, 0, 1], [0, 1, 0]])
    >>> degree = path.sum(axis=1)
    >>> null = np.sqrt(degree / degree.sum())[:, None]
    >>> values, vectors = lowest(path, degree, 2, null)
    >>> values.round(6)
    array([1., 2.])
    """
    found = lowest_with_bound(graph, diagonal, count, null, start, seed)
    return found.values, found.vectors


def lowest_with_bound(
    graph: sparse.csr_array,
    diagonal: np.ndarray,
    count: int,
    null: np.ndarray,
    start: np.ndarray | None,
    seed: int,
) -> Lowest:
    """Return what `lowest` does, and a bound on the next eigenvalue."""
    size = len(diagonal)
    random = np.random.default_rng(seed)
    known = null.shape[1]
    if size <= max(DENSE, DENSE_NODES_PER_VECTOR * (count + known)):
        return Lowest(*_by_lapack(graph, diagonal, count, null))

    from .chebyshev import subspace_iteration  # It loads numba, which a small graph does not need.

    is_small = size <= DENSE_FALLBACK
    tolerance = SMALL_GRAPH_TOLERANCE if is_small else LARGE_GRAPH_TOLERANCE
    found = subspace_iteration(graph, diagonal, count, null, start, tolerance, random)
    if found.converged:
        return Lowest(found.values, found.vectors, found.next_at_most)
    if is_small:
        return Lowest(*_by_lapack(graph, diagonal, count, null))
    return Lowest(*_by_lobpcg(graph, diagonal, null, found.vectors))


def _by_lapack(
    graph: sparse.csr_array, diagonal: np.ndarray, count: int, null: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve with a dense matrix, in which the known eigenvectors are moved to the top of the spectrum."""
    scale = diagonal**-0.5
    laplacian = np.eye(len(scale)) - scale[:, None] * graph.toarray() * scale
    laplacian += (NULL_SHIFT * null) @ null.T
    return linalg.eigh(laplacian, subset_by_index=(0, count - 1), overwrite_a=True)


def _by_lobpcg(
    graph: sparse.csr_array, diagonal: np.ndarray, null: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Run LOBPCG with algebraic multigrid, which pays on long, thin graphs with tiny eigenvalues."""
    laplacian = _sparse_laplacian(graph, diagonal)
    preconditioner = multigrid(laplacian, np.sqrt(diagonal))
    constraints = null if null.size else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # LOBPCG's own verdict gives way to the check below.
        values, vectors = lobpcg(
            laplacian,
            start,
            M=preconditioner,
            Y=constraints,
            tol=LOBPCG_TOLERANCE,
            maxiter=LOBPCG_STEPS,
            largest=False,
        )
    worst = np.linalg.norm(laplacian @ vectors - vectors * values, axis=0).max()
    harmless = max(HARMLESS_RESIDUAL, HARMLESS_RELATIVE_RESIDUAL * values.max())
    if not worst <= harmless:  # A residual that is NaN fails too.
        message = f"the eigensolver did not converge (residual {worst:.1e}); the clusters may be poor"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return np.sort(values), vectors[:, values.argsort()]


def _sparse_laplacian(graph: sparse.csr_array, diagonal: np.ndarray) -> sparse.csr_array:
    scale = sparse.diags_array(diagonal**-0.5)
    return sparse.csr_array(sparse.eye_array(len(diagonal)) - scale @ graph @ scale)


def multigrid(matrix: sparse.csr_array, smooth: np.ndarray) -> LinearOperator:
    """Return an approximate inverse of a Laplacian with a unit diagonal, whose near-null vector is `smooth`."""
    import pyamg

    shifted = sparse.csr_array(matrix + MULTIGRID_SHIFT * sparse.eye_array(len(smooth)))
    shifted.indices = shifted.indices.astype(np.int32)  # PyAMG takes only 32-bit indices.
    shifted.indptr = shifted.indptr.astype(np.int32)
    jacobi = ("jacobi", {"weighting": "local"})  # The default weighting draws on NumPy's global generator.
    solver = pyamg.smoothed_aggregation_solver(shifted, smooth, smooth=jacobi, coarse_solver="splu")
    return solver.aspreconditioner()
