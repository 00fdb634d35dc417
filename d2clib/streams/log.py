"""The rows of one edge log, held in memory or spooled to disk."""

from __future__ import annotations

import tempfile
import weakref
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from ..graph.errors import InputError

CHUNK = 1_000_000  # rows handled at once

GZIP_SAMPLE = 4, 5_000  # stretches of so many rows stand for a longer log

Span = tuple[float, float]  # the first and the last moment


class Spool:
    """A column in an unnamed temporary file, so that a long log takes no memory. It reads by slices."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the column
        self._size = 0
        weakref.finalize(self, self._file.close)

    def append(self, values: np.ndarray) -> None:
        """Add values at the end."""
        self._file.seek(self._size * self.dtype.itemsize)
        self._file.write(np.ascontiguousarray(values, self.dtype).data)
        self._size += len(values)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, rows: slice) -> np.ndarray:
        start, stop, _ = rows.indices(self._size)
        values = np.empty(max(stop - start, 0), self.dtype)
        self._file.seek(start * self.dtype.itemsize)
        self._file.readinto(values.data)
        return values


Column = np.ndarray | Spool


def chunks(column: Column) -> Iterator[np.ndarray]:
    """Yield a column piece by piece."""
    for start in range(0, len(column), CHUNK):
        yield column[start : start + CHUNK]


@dataclass(frozen=True, eq=False)
class Log:
    """Clean rows from one origin, in their original order: no loops, no zero weights, at least one edge.

    Attributes
    ----------
    nodes : pandas.Index
        The user's ids. `source` and `target` (int32) are positions in it.
    weight : float64 column, optional
        Positive and finite. A deletion that states no weight has NaN.
    clock : float64 column, optional
        When each row happened, in any unit and any order. Dates are seconds since 1970.
    site : int32 column, optional
        Positions in `site_names`.
    op : int8 column, optional
        1 inserts and -1 deletes. Deleting a node is a deletion whose `target` is -1.
    line : int64 column, optional
        Each row's place in its origin, for error messages. Present where `op` is.
    origin : str
        The file's name, or what else the rows came from.
    summary : str
        One line on how the origin was read.
    self_loops, zero_weights, bad_rows : int
        How many rows were dropped for each reason.
    dates : bool
        Whether the clock was read from dates.
    warnings : tuple of str
        What may make the reading wrong.
    aliases : dict
        A graph file's own id of each node that goes by its name.
    """

    nodes: pd.Index
    source: Column
    target: Column
    weight: Column | None = None
    clock: Column | None = None
    site: Column | None = None
    site_names: pd.Index | None = None
    op: Column | None = None
    line: Column | None = None
    origin: str = "edges"
    summary: str = ""
    self_loops: int = 0
    zero_weights: int = 0
    bad_rows: int = 0
    dates: bool = False
    warnings: tuple[str, ...] = ()
    aliases: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.source)

    def span(self) -> Span | None:
        """Return the first and last moment, if there is a clock."""
        if self.clock is None:
            return None
        ends = np.array([(part.min(), part.max()) for part in chunks(self.clock)])
        return float(ends.min()), float(ends.max())

    def total_weight(self) -> float:
        """Return the sum of the weights."""
        return float(len(self) if self.weight is None else sum(part.sum() for part in chunks(self.weight)))

    @cached_property
    def gzipped(self) -> int:
        """The bytes that its ends, weights and times take as gzipped CSV: the simplest rival to sampling."""
        import pyarrow as pa
        from pyarrow import csv

        stretches, length = GZIP_SAMPLE
        starts = range(0, len(self), max(length, len(self) // stretches + 1))
        columns: dict[str, Any] = {}
        for name in ("source", "target", "weight", "clock"):
            if (column := getattr(self, name)) is not None:
                columns[name] = np.concatenate([column[start : start + length] for start in starts])
        for end in ("source", "target"):
            ids = self.nodes[columns[end]]
            columns[end] = ids if ids.dtype.kind in "iu" else list(map(str, ids.tolist()))
        text = pa.BufferOutputStream()
        csv.write_csv(pa.table(columns), text, csv.WriteOptions(include_header=False))
        packed = zlib.compress(text.getvalue().to_pybytes().replace(b'"', b""))
        return round(len(packed) * len(self) / len(columns["source"]))

    def counts(self) -> dict[str, int]:
        """Return how many rows are used, and how many were dropped for each reason."""
        counts = {"edges": len(self), "self_loops": self.self_loops, "zero_weights": self.zero_weights}
        return counts | ({"bad_rows": self.bad_rows} if self.bad_rows else {})


def agree_on_nodes(ids: Sequence[pd.Index]) -> pd.Index:
    """List the nodes of several logs in order of first appearance, log after log."""
    if len({part.dtype.kind for part in ids}) > 1:
        ids = [part.astype(str) for part in ids]
    return ids[0] if len(ids) == 1 else ids[0].append(list(ids[1:])).unique()


def numbers_in(nodes: pd.Index, ids: pd.Index) -> np.ndarray:
    """Return where some ids stand among the agreed nodes, which are text if the logs' ids differed in type."""
    return nodes.get_indexer(ids if ids.dtype.kind == nodes.dtype.kind else ids.astype(str))


def agree_on_span(ranges: Sequence[Span | None]) -> Span | None:
    """Return the range of time that covers several logs."""
    known = [ends for ends in ranges if ends is not None]
    if 0 < len(known) < len(ranges):
        raise InputError(f"file {ranges.index(None) + 1} has no time column, and others do; give all or none")
    return (min(low for low, _ in known), max(high for _, high in known)) if known else None


def add_counts(counts: Sequence[dict[str, int]]) -> dict[str, int]:
    """Add up the `counts` of several logs."""
    return {name: sum(count.get(name, 0) for count in counts) for some in counts for name in some}
