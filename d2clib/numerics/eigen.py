"""The lowest eigenpairs of a normalised Laplacian."""

from __future__ import annotations

import math
import warnings

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas
from scipy.sparse.linalg import LinearOperator, lobpcg

DENSE = 400  # nodes up to which LAPACK is fastest
DENSE_FALLBACK = 2_500
GUARDS = 4  # the fewest vectors beyond those wanted
MAX_PRODUCTS = 1_500
GAIN = math.log(3e3)  # of one filter; single precision would lose the weaker vectors to more


class ConvergenceWarning(UserWarning):
    """An iterative solver stopped short of its tolerance."""


def lowest(
    graph: sparse.csr_array,
    diagonal: np.ndarray,
    count: int,
    null: np.ndarray,
    start: np.ndarray | None = None,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest eigenvalues and vectors of I - D^(-1/2)·W·D^(-1/2), leaving out the known ones.

    `null` holds orthonormal eigenvectors of eigenvalue 0, and `start` guesses at the answer.
    """
    size, random = len(diagonal), np.random.default_rng(seed)
    if size <= max(DENSE, 6 * (count + null.shape[1])):
        return _dense(graph, diagonal, count, null)
    values, vectors, converged = _filtered(graph, diagonal, count, null, start, random)
    if converged:
        return values, vectors
    if size <= DENSE_FALLBACK:
        return _dense(graph, diagonal, count, null)
    return _preconditioned(graph, diagonal, null, vectors)


def _laplacian(graph: sparse.csr_array, diagonal: np.ndarray) -> sparse.csr_array:
    scale = sparse.diags_array(diagonal**-0.5)
    return sparse.csr_array(sparse.eye_array(len(diagonal)) - scale @ graph @ scale)


def _dense(
    graph: sparse.csr_array, diagonal: np.ndarray, count: int, null: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    scale = diagonal**-0.5
    matrix = np.eye(len(scale)) - scale[:, None] * graph.toarray() * scale + 3 * null @ null.T
    return linalg.eigh(matrix, subset_by_index=(0, count - 1), overwrite_a=True)


def _filtered(
    graph: sparse.csr_array,
    diagonal: np.ndarray,
    count: int,
    null: np.ndarray,
    start: np.ndarray | None,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Run Chebyshev-filtered subspace iteration (Zhou et al. 2006), which needs only sparse products."""
    from .vector_kernel import WIDTH, Walk, new_panel

    size, walk = len(diagonal), Walk(graph, diagonal)
    width = WIDTH * math.ceil((count + max(GUARDS, count // 4)) / WIDTH)
    block = random.random((size, width), np.float32)
    block -= np.float32(0.5)
    if start is not None:  # The guards stay random: they find what the old subspace lacks.
        guess = start[:, :count] / np.maximum(np.linalg.norm(start[:, :count], axis=0), 1e-300)
        block[:, : guess.shape[1]] *= np.float32(1e-3 / size**0.5)
        block[:, : guess.shape[1]] += guess
    null, old, new = np.ascontiguousarray(null, np.float32), new_panel(size), new_panel(size)
    tolerance = 1e-3 if size <= DENSE_FALLBACK else 3e-2
    spare = np.empty_like(block)  # Large arrays are reused, as fresh memory costs more than the arithmetic.
    cutoff, degree, products, gained = 0.5, 6, 0, 0.0
    while True:
        for first in range(0, width, WIDTH):  # Damp the spectrum from the cutoff up to 2.
            centre, radius = 1 + cutoff / 2, 1 - cutoff / 2
            old[:] = block[:, first : first + WIDTH]
            walk.step(old, new, 1 / radius, (centre - 1) / radius)
            for _ in range(degree - 1):
                old, new = new, walk.step(new, old, 2 / radius, 2 * (centre - 1) / radius, -1)
            block[:, first : first + WIDTH] = new
        _project_out(block, null)
        block, spare = (
            np.matmul(block, _whitening(_inner(block, block, float)).astype(np.float32), spare),
            block,
        )
        _project_out(block, null)
        image = spare
        for first in range(0, width, WIDTH):
            old[:] = block[:, first : first + WIDTH]
            image[:, first : first + WIDTH] = walk.step(old, new, -1, 1)
        whitening = _whitening(_inner(block, block))  # It takes up what rounding left of the first.
        values, rotation = np.linalg.eigh(whitening.T @ _inner(block, image) @ whitening)
        rotation = whitening @ rotation
        squares = np.einsum("ij,ij->j", rotation, _inner(image, image) @ rotation)
        residual = np.sqrt(np.maximum(squares - values**2, 0))[:count]
        block, spare = np.matmul(block, rotation.astype(np.float32), spare), block
        # A small residual is not enough: a lower vector that the start lacked must have had time to grow.
        gained += degree * _growth(min(values[count - 1], 0.7 * values[-1]), cutoff)
        products, cutoff = products + degree, min(max(values[-1], 1e-6), 1.5)
        excess = residual / (tolerance * np.maximum(cutoff - values[:count], 0.3 * cutoff))
        needed = max(math.log(10 * size**0.5) - gained, math.log(max(excess.max(), 1e-9)))
        if needed <= 0 or products >= MAX_PRODUCTS or cutoff < 2e-5:
            return values[:count], block[:, :count].astype(float), needed <= 0 and cutoff >= 2e-5
        enough = (needed + 1) / _growth(min(values[count - 1], 0.9 * cutoff), cutoff)
        allowed = min(GAIN / _growth(0, cutoff), 3 * products, MAX_PRODUCTS - products)
        degree = max(int(min(enough + 1, allowed)), 2)


def _growth(value: float, cutoff: float) -> float:
    """Return the logarithm of what one more degree of the filter gains at an eigenvalue."""
    return math.acosh(max((1 + cutoff / 2 - value) / (1 - cutoff / 2), 1))


def _inner(x: np.ndarray, y: np.ndarray, precision: type = np.float32) -> np.ndarray:
    """Return xᵀy. Pieces that stay in the cache are multiplied in the given precision, and summed in double."""
    total = np.zeros((x.shape[1], y.shape[1]))
    for row in range(0, len(x), 1024):
        left: np.ndarray = x[row : row + 1024].astype(precision, copy=False)
        total += left.T @ (left.copy() if y is x else y[row : row + 1024])  # A copy avoids the slower syrk.
    return total


def _project_out(block: np.ndarray, null: np.ndarray) -> None:
    """Remove the orthonormal columns of `null` from the block, in place."""
    if null.size:
        blas.sgemm(-1, block.T @ null, null.T, 1, block.T, overwrite_c=True)


def _whitening(gram: np.ndarray) -> np.ndarray:
    """Return the factor that makes vectors with these inner products orthonormal."""
    scale = np.maximum(gram.diagonal(), 1e-300) ** -0.5
    values, rotation = np.linalg.eigh(scale[:, None] * gram * scale)
    return scale[:, None] * rotation / np.sqrt(np.maximum(values, 1e-14))


def _preconditioned(
    graph: sparse.csr_array, diagonal: np.ndarray, null: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Run LOBPCG with algebraic multigrid, which pays on long, thin graphs with tiny eigenvalues."""
    matrix = _laplacian(graph, diagonal)
    inverse = multigrid(matrix, np.sqrt(diagonal))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # LOBPCG's own verdict gives way to the check below.
        values, vectors = lobpcg(
            matrix, start, M=inverse, Y=null if null.size else None, tol=1e-8, maxiter=60, largest=False
        )
    worst = np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max()
    if not worst <= max(1e-6, 0.05 * values.max()):
        message = f"the eigensolver did not converge (residual {worst:.1e}); the clusters may be poor"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return np.sort(values), vectors[:, values.argsort()]


def multigrid(matrix: sparse.csr_array, smooth: np.ndarray) -> LinearOperator:
    """Return an approximate inverse of a Laplacian with a unit diagonal, whose near-null vector is `smooth`."""
    import pyamg

    shifted = sparse.csr_array(matrix + 1e-9 * sparse.eye_array(len(smooth)))
    shifted.indices, shifted.indptr = shifted.indices.astype(np.int32), shifted.indptr.astype(np.int32)
    jacobi = ("jacobi", {"weighting": "local"})  # the default weighting draws on NumPy's global generator
    return pyamg.smoothed_aggregation_solver(
        shifted, smooth, smooth=jacobi, coarse_solver="splu"
    ).aspreconditioner()
