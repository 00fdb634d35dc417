"""The rows of one edge log, held in memory or spooled to disk."""

from __future__ import annotations

import tempfile
import weakref
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from ..graph.errors import InputError

CHUNK = 1_000_000  # rows handled at once, which bounds the memory that a long log needs

# The gzipped size of a long log is estimated from a few evenly spaced stretches of it.
GZIP_STRETCHES = 4
GZIP_STRETCH_ROWS = 5_000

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
    """Yield a column's values, up to CHUNK at a time."""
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
        Positions in `site_names`, which holds the user's names for the sites.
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
    periods : tuple of str
        The file of each time point, where the log was joined from one for each. Its clock counts those from 0.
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
    periods: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.source)

    def span(self) -> Span | None:
        """Return the first and last moment, if there is a clock."""
        if self.clock is None:
            return None
        extremes = np.array([(moments.min(), moments.max()) for moments in chunks(self.clock)])
        return float(extremes.min()), float(extremes.max())

    def in_time_order(self) -> Log:
        """Return the log sorted by its clock, with ties as they were. Only one that is out of order is loaded whole."""
        if self.clock is None or _is_sorted(self.clock):
            return self
        order = np.argsort(self.clock[:], kind="stable")
        sorted_columns = {}
        for name in ("source", "target", "weight", "clock", "site", "op", "line"):
            column = getattr(self, name)
            if column is not None:
                sorted_columns[name] = column[:][order]  # A column on disk reads only by slices.
        return replace(self, **sorted_columns)

    def origin_of(self, row: int) -> str:
        """Return the file that a row came from."""
        if not self.periods or self.clock is None:
            return self.origin
        [moment] = self.clock[row : row + 1]
        return self.periods[int(moment)]

    def total_weight(self) -> float:
        """Return the sum of the weights, which are 1 where the log has none."""
        if self.weight is None:
            return float(len(self))
        return float(sum(weights.sum() for weights in chunks(self.weight)))

    @cached_property
    def gzipped(self) -> int:
        """The bytes that its ends, weights and times take as gzipped CSV: the simplest rival to sampling."""
        source = _stretches(self.source)
        target = _stretches(self.target)
        columns = {"source": self._ids_to_write(source), "target": self._ids_to_write(target)}
        if self.weight is not None:
            columns["weight"] = _stretches(self.weight)
        if self.clock is not None:
            columns["clock"] = _stretches(self.clock)
        compressed = zlib.compress(_as_csv(columns))
        return round(len(compressed) * len(self) / len(source))

    def _ids_to_write(self, numbers: np.ndarray) -> pd.Index | list[str]:
        """Return the ids of some nodes: whole numbers as they are, and anything else as text."""
        ids = self.nodes[numbers]
        if ids.dtype.kind in "iu":
            return ids
        return list(map(str, ids.tolist()))

    def counts(self) -> dict[str, int]:
        """Return how many rows are used, and how many were dropped for each reason, as a run's settings store it."""
        counts = {"edges": len(self), "self_loops": self.self_loops, "zero_weights": self.zero_weights}
        if self.bad_rows:
            counts["bad_rows"] = self.bad_rows
        return counts


def _is_sorted(clock: Column) -> bool:
    latest = -np.inf
    for moments in chunks(clock):
        if moments[0] < latest or (moments[1:] < moments[:-1]).any():
            return False
        latest = moments[-1]
    return True


def _stretches(column: Column) -> np.ndarray:
    """Return a sample of a long column, or all of a short one. Rows stay beside their neighbours, as gzip needs."""
    spacing = max(GZIP_STRETCH_ROWS, len(column) // GZIP_STRETCHES + 1)
    starts = range(0, len(column), spacing)
    return np.concatenate([column[start : start + GZIP_STRETCH_ROWS] for start in starts])


def _as_csv(columns: Mapping[str, ArrayLike]) -> bytes:
    """Write a table with no header, and without the quotes that Arrow puts round all text."""
    import pyarrow as pa
    from pyarrow import csv

    buffer = pa.BufferOutputStream()
    csv.write_csv(pa.table(columns), buffer, csv.WriteOptions(include_header=False))
    text = buffer.getvalue().to_pybytes()
    return text.replace(b'"', b"")


def agree_on_nodes(ids: Sequence[pd.Index]) -> pd.Index:
    """List the nodes of several logs in order of first appearance, log after log.

    Examples
    --------
    Where the logs' ids differ in type, all become text, so that 7 and "7" are one node.

    >>> agree_on_nodes([pd.Index([7, 3]), pd.Index(["a", "7"])]).tolist()
    ['7', '3', 'a']
    """
    kinds = {own.dtype.kind for own in ids}
    if len(kinds) > 1:
        ids = [own.astype(str) for own in ids]
    first, *others = ids
    if not others:
        return first
    return first.append(others).unique()


def numbers_in(nodes: pd.Index, ids: pd.Index) -> np.ndarray:
    """Return where some ids stand among the agreed nodes, which are text if the logs' ids differed in type."""
    if ids.dtype.kind != nodes.dtype.kind:
        ids = ids.astype(str)
    return nodes.get_indexer(ids)


def agree_on_span(ranges: Sequence[Span | None]) -> Span | None:
    """Return the range of time that covers several logs, or None if they have no clocks."""
    known = [span for span in ranges if span is not None]
    if not known:
        return None
    if len(known) < len(ranges):
        raise InputError(f"file {ranges.index(None) + 1} has no time column, and others do; give all or none")
    firsts, lasts = zip(*known, strict=True)
    return min(firsts), max(lasts)


def add_counts(counts: Sequence[dict[str, int]]) -> dict[str, int]:
    """Add up the `counts` of several logs."""
    totals: dict[str, int] = {}
    for own in counts:
        for name, count in own.items():
            totals[name] = totals.get(name, 0) + count
    return totals
