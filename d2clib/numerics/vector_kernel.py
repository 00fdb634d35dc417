"""Multiply a sparse matrix by 16 vectors at once: the inner loop of both iterative solvers.

A panel is a C-ordered float32 array of shape (n, 16). Each row is one cache line, so a product costs
little more than one with a single vector. Importing this module loads numba.
"""

from __future__ import annotations

import os
from itertools import pairwise
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy import sparse

from ..graph.compiled import compiled
from .threads import helpers

WIDTH = 16
FLOAT_BYTES = 4
CACHE_LINE_BYTES = WIDTH * FLOAT_BYTES
ENTRIES_PER_THREAD = 150_000  # entries of the matrix from which one more thread pays
MAX_THREADS = 8
NEGLIGIBLE = 1e-15  # Entries up to this count as 0, because products that end up subnormal are slow.


def new_panel(rows: int) -> np.ndarray:
    """Return a panel of zeros whose rows start on cache lines."""
    flat = np.zeros((rows + 1) * WIDTH, np.float32)  # The extra row leaves room to shift the start.
    bytes_to_next_line = (-flat.ctypes.data) % CACHE_LINE_BYTES
    start = bytes_to_next_line // FLOAT_BYTES
    return flat[start : start + rows * WIDTH].reshape(rows, WIDTH)


class Walk:
    """The matrix A = D^(-1/2)·W·D^(-1/2), for a graph W and the positive diagonal D.

    It is the symmetric form of a random walk's matrix, and I - A is the normalised Laplacian.
    """

    def __init__(self, graph: sparse.csr_array, diagonal: np.ndarray) -> None:
        self.size = graph.shape[0]
        self.row_starts = graph.indptr.astype(np.int64)
        self.columns = graph.indices.astype(np.int32, copy=False)
        self.values = _scaled(graph.indptr, graph.indices, graph.data, diagonal**-0.5)
        self.spans = _rows_per_thread(graph)

    def step(self, x: np.ndarray, out: np.ndarray, a: float, b: float = 0.0, c: float = 0.0) -> None:
        """Set ``out = a·A·x + b·x + c·out``, for two different panels."""
        factors = (np.float32(a), np.float32(b), np.float32(c))
        arguments = (self.row_starts, self.columns, self.values, x, out, *factors)
        own_span, *other_spans = self.spans
        futures = [helpers().submit(_step, *arguments, *span) for span in other_spans]
        _step(*arguments, *own_span)
        for future in futures:
            future.result()


def _rows_per_thread(graph: sparse.csr_array) -> list[tuple[int, int]]:
    """Cut the rows into spans with about equally many entries. Return where each starts and stops."""
    cores = os.cpu_count() or 1
    threads = min(cores, MAX_THREADS, graph.nnz // ENTRIES_PER_THREAD + 1)
    first_entries = np.arange(threads) * graph.nnz // threads
    first_rows = np.searchsorted(graph.indptr, first_entries)
    return list(pairwise([*first_rows, graph.shape[0]]))


@compiled
def _scaled(row_starts: np.ndarray, columns: np.ndarray, values: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the entries of diag(scale)·W·diag(scale), in single precision."""
    out = np.empty(len(values), np.float32)
    for row in range(len(scale)):
        for entry in range(row_starts[row], row_starts[row + 1]):
            value = values[entry] * scale[row] * scale[columns[entry]]
            out[entry] = value if value > NEGLIGIBLE else 0.0
    return out


@intrinsic
def _step_one_row(typing_context: Any, *argument_types: Any) -> Any:
    """Emit one row of `Walk.step` as LLVM code on 16-wide vectors, which numba's optimiser leaves as 16 scalars.

    In Python it would read::

        total = 0
        for entry in range(begin, end):
            total += values[entry] * x[columns[entry]]
        out[row] = a * total + b * x[row] + c * out[row]
    """

    def emit(context: Any, builder: Any, signature: Any, packed: Any) -> None:
        *arrays, a, b, c, row, begin, end = cgutils.unpack_tuple(builder, packed[0])
        columns, values, x, out = (  # pointers to the arrays' data
            context.make_array(array_type)(context, builder, array).data
            for array_type, array in zip(signature.args[0], arrays, strict=False)
        )
        vector_type = ir.VectorType(ir.FloatType(), WIDTH)
        zeros = vector_type(None)
        lane_0 = ir.IntType(32)(0)
        lane_0_everywhere = ir.VectorType(ir.IntType(32), WIDTH)(None)

        def row_address(panel: Any, index: Any) -> Any:
            rows = builder.bitcast(panel, vector_type.as_pointer())
            return builder.gep(rows, [index])

        def load_row(panel: Any, index: Any) -> Any:
            return builder.load(row_address(panel, index), align=FLOAT_BYTES)

        def add_multiple(total: Any, factor: Any, vector: Any) -> Any:
            """Emit total + factor·vector, for a scalar factor."""
            in_lane_0 = builder.insert_element(zeros, factor, lane_0)
            in_every_lane = builder.shuffle_vector(in_lane_0, in_lane_0, lane_0_everywhere)
            return builder.fadd(total, builder.fmul(in_every_lane, vector))

        total_address = cgutils.alloca_once_value(builder, zeros)
        with cgutils.for_range(builder, end, start=begin) as entry:
            column = builder.load(builder.gep(columns, [entry.index]))
            value = builder.load(builder.gep(values, [entry.index]))
            total = add_multiple(builder.load(total_address), value, load_row(x, column))
            builder.store(total, total_address)
        result = add_multiple(zeros, a, builder.load(total_address))
        result = add_multiple(result, b, load_row(x, row))
        result = add_multiple(result, c, load_row(out, row))
        builder.store(result, row_address(out, row), align=FLOAT_BYTES)

    return types.void(types.StarArgTuple.from_types(argument_types)), emit


@compiled
def _step(
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    x: np.ndarray,
    out: np.ndarray,
    a: np.float32,
    b: np.float32,
    c: np.float32,
    start: int,
    stop: int,
) -> None:
    """Do `Walk.step` for one span of rows."""
    for row in range(start, stop):
        _step_one_row(columns, values, x, out, a, b, c, row, row_starts[row], row_starts[row + 1])
