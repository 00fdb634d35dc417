"""Check an adjacency matrix that a user passes in."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .errors import InputError

MAX_MATRIX_NODES = 100_000_000


def as_adjacency(adjacency: Any) -> sparse.csr_array:
    """Return a symmetric float copy with no stored zeros, or refuse the matrix with the reason."""
    try:
        given = adjacency if sparse.issparse(adjacency) else np.asarray(adjacency)
    except ValueError:
        raise InputError("the matrix must be square, and its rows differ in length") from None
    if given.dtype.kind not in "biuf" or given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise InputError(f"the matrix must be square and real, not {given.shape} of {given.dtype}")
    if given.shape[0] > MAX_MATRIX_NODES:
        raise InputError(f"the matrix has over {MAX_MATRIX_NODES:,} rows; pass its edges to from_frame")
    matrix = sparse.csr_array(given.astype(float))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    bad = np.flatnonzero(~np.isfinite(entries.data) | (entries.data < 0))
    if len(bad):
        diagonal = entries.row == entries.col
        if diagonal.any() and (np.sign(entries.data) == np.where(diagonal, 1, -1)).all():
            raise InputError("the matrix looks like a Laplacian; pass the adjacency matrix, diag(L) - L")
        i, j = entries.row[bad[0]], entries.col[bad[0]]
        raise InputError(f"matrix entry ({i}, {j}) is {matrix[i, j]:g}; weights are finite and 0 or more")
    if pair := asymmetric_pair(matrix, 1e-5 if given.dtype == np.float32 else 1e-8):
        i, j = pair
        values = f"({i}, {j}) is {matrix[i, j]:.9g} and ({j}, {i}) is {matrix[j, i]:.9g}"
        raise InputError(f"the matrix is not symmetric: {values}; for a directed graph pass A + A.T")
    return matrix + (matrix.T - matrix) / 2


def asymmetric_pair(matrix: sparse.csr_array, tolerance: float) -> tuple[int, int] | None:
    """Return an entry that differs from its mirror image by more than round-off, if there is one."""
    excess = (abs(matrix - matrix.T) - tolerance * matrix.maximum(matrix.T)).tocoo()
    # Where a weight should be zero, round-off is relative to the other weights.
    found = np.flatnonzero(excess.data > tolerance**2 * matrix.data.max(initial=0) * 100)
    return (int(excess.row[found[0]]), int(excess.col[found[0]])) if len(found) else None
