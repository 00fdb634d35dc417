"""Check an adjacency matrix that a user passes in."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .errors import InputError

MAX_MATRIX_NODES = 100_000_000
# How far an entry may differ from its mirror image, as a share of the larger, in single and in double precision
ROUND_OFF_32 = 1e-5
ROUND_OFF_64 = 1e-8


def as_adjacency(adjacency: Any) -> sparse.csr_array:
    """Return a symmetric float copy with no stored zeros, or refuse the matrix with the reason."""
    given = _square_matrix(adjacency)
    matrix = sparse.csr_array(given.astype(float))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    _check_weights(matrix)

    tolerance = ROUND_OFF_32 if given.dtype == np.float32 else ROUND_OFF_64
    pair = asymmetric_pair(matrix, tolerance)
    if pair is not None:
        i, j = pair
        values = f"({i}, {j}) is {matrix[i, j]:.9g} and ({j}, {i}) is {matrix[j, i]:.9g}"
        raise InputError(f"the matrix is not symmetric: {values}; for a directed graph pass A + A.T")
    return matrix + (matrix.T - matrix) / 2  # the mean of both, in a form that cannot overflow


def _square_matrix(adjacency: Any) -> Any:
    """Return a sparse or a dense array, or refuse what has the wrong shape or type."""
    try:
        given = adjacency if sparse.issparse(adjacency) else np.asarray(adjacency)
    except ValueError:
        raise InputError("the matrix must be square, and its rows differ in length") from None
    if given.dtype.kind not in "biuf" or given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise InputError(f"the matrix must be square and real, not {given.shape} of {given.dtype}")
    if given.shape[0] > MAX_MATRIX_NODES:
        raise InputError(f"the matrix has over {MAX_MATRIX_NODES:,} rows; pass its edges to from_frame")
    return given


def _check_weights(matrix: sparse.csr_array) -> None:
    entries = matrix.tocoo()
    bad = np.flatnonzero(~np.isfinite(entries.data) | (entries.data < 0))
    if not len(bad):
        return
    if _looks_like_a_laplacian(entries):
        raise InputError("the matrix looks like a Laplacian; pass the adjacency matrix, diag(L) - L")
    i = entries.row[bad[0]]
    j = entries.col[bad[0]]
    raise InputError(f"matrix entry ({i}, {j}) is {matrix[i, j]:g}; weights are finite and 0 or more")


def _looks_like_a_laplacian(entries: sparse.coo_array) -> bool:
    """Tell whether the diagonal is positive, and all else negative."""
    on_diagonal = entries.row == entries.col
    signs = np.where(on_diagonal, 1, -1)
    return bool(on_diagonal.any() and (np.sign(entries.data) == signs).all())


def asymmetric_pair(matrix: sparse.csr_array, tolerance: float) -> tuple[int, int] | None:
    """Return an entry that differs from its mirror image by more than round-off, if there is one."""
    difference = abs(matrix - matrix.T)
    allowed = tolerance * matrix.maximum(matrix.T)
    excess = (difference - allowed).tocoo()
    # Where a weight should be zero, round-off is relative to the other weights. In double precision, this is 1e-14
    # of the largest.
    noise = tolerance**2 * matrix.data.max(initial=0) * 100
    found = np.flatnonzero(excess.data > noise)
    if not len(found):
        return None
    return int(excess.row[found[0]]), int(excess.col[found[0]])
