"""Read a Matrix Market file. Its nodes are the numbers of its rows and columns, which count from 1."""

from __future__ import annotations

import io
import re

import numpy as np
import pandas as pd
from scipy import sparse

from ..graph.adjacency import MAX_MATRIX_NODES, asymmetric_pair
from ..graph.errors import InputError
from .reading import QUOTED, Reading

_NOT_ALL_NUMBERS = r"(?m)^(?!%).*?([^\s\deE.+-]\S*)"  # a line such as "1 2 1,5", unless it is a comment
_ROUND_OFF = 1e-8  # the tolerance within which opposite entries are equal


def matrix_market_chunk(content: str, reading: Reading) -> pd.DataFrame:
    """Return the entries of a Matrix Market file: one triangle if it is symmetric, else all."""
    entries = _entries(content, reading)
    _check(entries, reading)
    chunk = pd.DataFrame({"source": entries.row + 1, "target": entries.col + 1, "weight": entries.data})
    if reading.inferred.bipartite:
        reading.inferred.kinds = ("row", "column")
        reading.note("Matrix Market")
        return chunk
    if asymmetric_pair(entries.tocsr(), _ROUND_OFF) is not None:
        reading.note("Matrix Market, not symmetric, so opposite entries add up")
        return chunk
    reading.note("Matrix Market")
    return chunk[entries.row >= entries.col]


def _entries(content: str, reading: Reading) -> sparse.coo_array:
    from scipy.io import mmread

    banner, _, body = content.lstrip().partition("\n")
    stray = re.search(_NOT_ALL_NUMBERS, body)
    if stray:  # SciPy would read "1,5" as 1.
        line = 2 + body.count("\n", 0, stray.start())  # The body starts in line 2.
        raise reading.error(line, f"{stray[0][:QUOTED]!r} is not all numbers")
    standard_banner = " ".join(["%%MatrixMarket", *banner.lower().split()[1:]])  # Some files have a single %.
    return sparse.coo_array(mmread(io.BytesIO(f"{standard_banner}\n{body}\n".encode())))


def _check(entries: sparse.coo_array, reading: Reading) -> None:
    rows, columns = entries.shape
    has_valid_shape = rows == columns or reading.inferred.bipartite
    is_complex = entries.dtype.kind == "c"
    if not has_valid_shape or is_complex or rows > MAX_MATRIX_NODES:
        need = f"a graph's matrix is real, at most {MAX_MATRIX_NODES:,} wide, and square unless --bipartite"
        raise InputError(f"{reading.origin} is {rows:,} by {columns:,} of {entries.dtype}; {need}")
    invalid = np.flatnonzero(~np.isfinite(entries.data) | (entries.data < 0))
    if len(invalid):
        first = invalid[0]
        problem = f"entry ({entries.row[first] + 1}, {entries.col[first] + 1}) is {entries.data[first]:g}"
        raise InputError(f"{reading.origin}: {problem}; weights are finite and not negative")
