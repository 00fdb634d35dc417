"""Read a Matrix Market file. Its nodes are the numbers of its rows and columns, which count from 1."""

from __future__ import annotations

import io
import re

import numpy as np
import pandas as pd
from scipy import sparse

from ..graph.adjacency import MAX_MATRIX_NODES, asymmetric_pair
from ..graph.errors import InputError
from .notes import plural
from .reading import QUOTED, Reading

_NOT_ALL_NUMBERS = r"(?m)^(?!%).*?([^\s\deE.+-]\S*)"  # a line such as "1 2 1,5", unless it is a comment
_SIZE_LINE = r"(?m)^[ \t]*(?P<rows>\d+)[ \t]+(?P<columns>\d+)(?:[ \t]+(?P<entries>\d+))?"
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
    _check_declared_size(banner.lower().split(), body, reading)
    standard_banner = " ".join(["%%MatrixMarket", *banner.lower().split()[1:]])  # Some files have a single %.
    return sparse.coo_array(mmread(io.BytesIO(f"{standard_banner}\n{body}\n".encode())))


def _check_declared_size(banner: list[str], body: str, reading: Reading) -> None:
    """Refuse a file that holds fewer entries than it declares, before SciPy makes room for them all."""
    if "vector" in banner:
        raise InputError(f"{reading.origin} is a Matrix Market vector; a graph needs a matrix")
    size_line = re.search(_SIZE_LINE, body)
    if not size_line:
        return
    rows = int(size_line["rows"])
    columns = int(size_line["columns"])
    if max(rows, columns) > MAX_MATRIX_NODES:
        need = f"a graph's matrix is at most {MAX_MATRIX_NODES:,} wide"
        raise InputError(f"{reading.origin} is {rows:,} by {columns:,}; {need}")
    if size_line["entries"]:
        declared = int(size_line["entries"])
    elif "general" in banner:
        declared = rows * columns
    else:  # A dense matrix with a symmetry lists one triangle, and a skew one no diagonal.
        declared = rows * (rows - 1) // 2 + (0 if "skew-symmetric" in banner else rows)
    rest = body[size_line.end() :].strip()
    lines = rest.count("\n") + 1 if rest else 0
    if declared > lines:
        # The cause tells a watch that the file may still be growing.
        raise InputError(
            f"{reading.origin} declares {declared:,} entries, but has only {plural(lines, 'line')} of them; "
            "it is cut short, or its line of sizes is wrong"
        ) from EOFError()


def _check(entries: sparse.coo_array, reading: Reading) -> None:
    rows, columns = entries.shape
    has_valid_shape = rows == columns or reading.inferred.bipartite
    is_complex = entries.dtype.kind == "c"
    if not has_valid_shape or is_complex:
        need = "a graph's matrix is real, and square unless --bipartite"
        raise InputError(f"{reading.origin} is {rows:,} by {columns:,} of {entries.dtype}; {need}")
    invalid = np.flatnonzero(~np.isfinite(entries.data) | (entries.data < 0))
    if len(invalid):
        first = invalid[0]
        problem = f"entry ({entries.row[first] + 1}, {entries.col[first] + 1}) is {entries.data[first]:g}"
        raise InputError(f"{reading.origin}: {problem}; weights are finite and not negative")
