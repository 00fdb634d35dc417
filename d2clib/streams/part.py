"""One log's part in a stream: its rows in time order, cut into time points."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..graph import coins
from ..graph.batch import Batch
from ..graph.edges import FILE_STRIDE, Edges
from .log import CHUNK, Column, Log, chunks, numbers_in
from .timeline import Timeline
from .weights import WeightScale, weight_scale

# A count of rows is rounded to so many decimals before it is rounded up, so that 3.0000000001 does not become 4.
ROW_DECIMALS = 6


class Part:
    """A log, sorted by time and cut into time points. It loads rows only when they are asked for.

    Parameters
    ----------
    log : Log
    nodes : pandas.Index
        The ids of the whole stream.
    timeline : Timeline
    total : int
        The number of rows in all files. They serve as the clock where there is no other.
    sites, seed : int
        How to deal out the rows, where the input does not say which site sees them.
    file : int or None
        The log's place among several files, which is also its site. It is None for a log on its own.

    Attributes
    ----------
    log, unsorted : Log
        The rows in time order, and as they were read.
    bounds : numpy.ndarray
        Time point t has the rows from ``bounds[t - 1]`` up to, but not including, ``bounds[t]``.
    numbers : numpy.ndarray or None
        The stream's number for each of the log's nodes, or None where the two are numbered alike.
    """

    def __init__(
        self,
        log: Log,
        nodes: pd.Index,
        timeline: Timeline,
        total: int,
        sites: int,
        seed: int,
        file: int | None,
    ) -> None:
        self.timeline = timeline
        self.total = total
        self.sites = sites
        self.seed = seed
        self.file = file
        self.numbers = None
        if log.nodes is not nodes:
            # Deleting a node has the target -1. That indexes the last entry, and so stays -1.
            self.numbers = np.r_[numbers_in(nodes, log.nodes), -1].astype(np.int32)
        if log.clock is None:
            self.bounds = _bounds_by_count(len(log), total, timeline)
        else:
            self.bounds = _bounds_by_clock(log.clock, timeline)
        self.unsorted = log
        self.log = log.in_time_order()

    def size(self, time: int) -> int:
        """Return the number of rows in a time point."""
        return int(self.bounds[time] - self.bounds[time - 1])

    def rows(self, time: int, start: int = 0, size: int | None = None) -> slice:
        """Locate up to `size` rows of a time point, from its row `start` on."""
        first = int(self.bounds[time - 1]) + start
        end = int(self.bounds[time])
        if size is not None:
            end = min(first + size, end)
        return slice(min(first, end), end)

    def take(self, rows: slice, timed: bool = False) -> Batch:
        """Load rows. With `timed`, add the clock that orders them among the rows of other files."""
        position = np.arange(rows.start, rows.stop)
        edges = self._edges(rows, position)
        site = self._sites(rows, position).astype(np.int16)
        if not timed:
            return Batch(edges, site)
        if self.log.clock is None:
            clock = position / len(self.log)  # All files start together and end together.
        else:
            clock = self.log.clock[rows]
        return Batch(edges, site, clock=clock)

    def batch(self, rows: slice, time: int, timed: bool, half_life: float | None) -> Batch:
        """Load rows, with their age at the end of a time point if there is a half-life."""
        batch = self.take(rows, timed)
        if half_life is None:
            return batch
        end_of_time_point = self.timeline.first + time * self.timeline.width
        elapsed = np.maximum(end_of_time_point - self._moments(rows), 0)
        return batch._replace(age=elapsed / half_life)

    def arrivals(self) -> np.ndarray:
        """Return each node's first time point, in a log that has no other nodes and no deletions."""
        first = np.zeros(len(self.log.nodes), np.int32)
        for time in reversed(range(1, len(self.bounds))):  # An earlier time point overwrites a later one.
            for start in range(0, self.size(time), CHUNK):
                edges = self.take(self.rows(time, start, CHUNK)).edges
                first[edges.source] = time
                first[edges.target] = time
        return first

    def weights(self, nodes: int) -> WeightScale:
        """Return the scale of the weights, in a log with no deletions."""
        if self.log.weight is None:
            return WeightScale(mean=1.0, light=1.0, heavy=1.0)
        mean = self.log.total_weight() / len(self.log)
        return weight_scale(self._edges_by_chunk(), nodes, mean)

    def _edges_by_chunk(self) -> Iterator[Edges]:
        for start in range(0, len(self.log), CHUNK):
            stop = min(start + CHUNK, len(self.log))
            yield self.take(slice(start, stop)).edges

    def _edges(self, rows: slice, position: np.ndarray) -> Edges:
        """Return the rows' edges between the stream's node numbers, with keys that no other file has."""
        source = self.log.source[rows]
        target = self.log.target[rows]
        if self.numbers is not None:
            source = self.numbers[source]
            target = self.numbers[target]
        weight = None if self.log.weight is None else self.log.weight[rows]
        first_key = 0 if self.file is None else self.file * FILE_STRIDE
        return Edges(source, target, weight, position + first_key)

    def _sites(self, rows: slice, position: np.ndarray) -> np.ndarray:
        """Return each row's site: its file, or that of the site column, or else a random one."""
        if self.file is not None:
            return np.full(len(position), self.file)
        if self.log.site is not None:
            return self.log.site[rows]
        return coins.toss(position, self.seed, coins.SITE) * self.sites  # `take` drops the fraction.

    def _moments(self, rows: slice) -> np.ndarray:
        """Return when the rows happened. Without a clock, that is how many rows of all files have come by then."""
        if self.log.clock is not None:
            return self.log.clock[rows]
        own_rows_so_far = np.arange(rows.start, rows.stop) + 1
        return own_rows_so_far * self.total / len(self.log)


def _bounds_by_count(rows: int, total: int, timeline: Timeline) -> np.ndarray:
    """Cut a log that has no clock. Its rows are spread evenly among the `total` rows of all files.

    Examples
    --------
    >>> _bounds_by_count(10, 10, Timeline(0, 10, 4, "rows"))
    array([ 0,  3,  5,  8, 10])
    """
    equal_runs = np.arange(timeline.times + 1) * rows / timeline.times
    overshoot = timeline.last / total  # Time points of a fixed length may run on past the last row.
    ends = equal_runs * overshoot
    whole_ends = np.ceil(ends.round(ROW_DECIMALS))
    return np.minimum(whole_ends, rows).astype(np.int64)


def _bounds_by_clock(clock: Column, timeline: Timeline) -> np.ndarray:
    """Cut a log by counting the rows of each time point. The clock need not be in order."""
    counts = [np.bincount(timeline.points(moments), minlength=timeline.times) for moments in chunks(clock)]
    rows_per_point = np.sum(counts, axis=0)
    return np.r_[0, rows_per_point.cumsum()]
