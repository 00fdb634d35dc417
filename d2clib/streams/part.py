"""One log's part in a stream: its rows in time order, cut into time points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..graph import coins
from ..graph.batch import Batch
from ..graph.edges import FILE_STRIDE, Edges
from .log import CHUNK, Column, Log, chunks, numbers_in
from .timeline import Timeline
from .weights import WeightScale, weight_scale


class Part:
    """A log, sorted by time and cut into time points. `file` is its site, where each file is one."""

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
        self.timeline, self.sites, self.seed, self.file = timeline, sites, seed, file
        self.total = total  # the rows of all files, which are the clock where there is no other
        self.numbers = None
        if log.nodes is not nodes:  # The last entry keeps -1, a deleted node's target, as it is.
            self.numbers = np.r_[numbers_in(nodes, log.nodes), -1].astype(np.int32)
        if log.clock is None:
            ends = np.arange(timeline.times + 1) * len(log) / timeline.times * (timeline.last / total)
            self.bounds = np.minimum(np.ceil(ends.round(6)), len(log)).astype(np.int64)
        else:
            self.bounds = np.r_[0, _rows_per_point(log.clock, timeline).cumsum()]
        self.log, self.unsorted = _in_time_order(log), log

    def rows(self, time: int, start: int = 0, size: int | None = None) -> slice:
        """Locate up to `size` rows of a time point, from its row `start` on."""
        first, end = int(self.bounds[time - 1]), int(self.bounds[time])
        return slice(min(first + start, end), end if size is None else min(first + start + size, end))

    def take(self, rows: slice, timed: bool = False) -> Batch:
        """Load rows. With `timed`, add the clock that orders them among the rows of other files."""
        log, position = self.log, np.arange(rows.start, rows.stop)
        ends = [log.source[rows], log.target[rows]]
        if self.numbers is not None:
            ends = [self.numbers[end] for end in ends]
        weight = None if log.weight is None else log.weight[rows]
        edges = Edges(ends[0], ends[1], weight, position + (self.file or 0) * FILE_STRIDE)
        clock = None
        if timed:
            clock = position / len(log) if log.clock is None else log.clock[rows]
        return Batch(edges, self._sites(rows, position).astype(np.int16), clock=clock)

    def batch(self, rows: slice, time: int, timed: bool, half_life: float | None) -> Batch:
        """Load rows, with their age at the end of a time point if there is a half-life."""
        batch = self.take(rows, timed)
        if half_life is None:
            return batch
        if self.log.clock is None:
            moments = (np.arange(rows.start, rows.stop) + 1) * self.total / len(self.log)
        else:
            moments = self.log.clock[rows]
        now = self.timeline.first + time * self.timeline.width
        return batch._replace(age=np.maximum(now - moments, 0) / half_life)

    def arrivals(self) -> np.ndarray:
        """Return each node's first time point, in a log that has no other nodes and no deletions."""
        first = np.zeros(len(self.log.nodes), np.int32)
        for time in range(len(self.bounds) - 1, 0, -1):
            for start in range(0, int(self.bounds[time] - self.bounds[time - 1]), CHUNK):
                edges = self.take(self.rows(time, start, CHUNK)).edges
                first[edges.source] = first[edges.target] = time
        return first

    def weights(self, nodes: int) -> WeightScale:
        """Return the scale of the weights, in a log with no deletions."""
        size = len(self.log)
        if self.log.weight is None:
            return WeightScale(1.0, 1.0, 1.0)
        pieces = (self.take(slice(start, min(start + CHUNK, size))).edges for start in range(0, size, CHUNK))
        return weight_scale(pieces, nodes, self.log.total_weight() / size)

    def _sites(self, rows: slice, position: np.ndarray) -> np.ndarray:
        if self.file is not None:
            return np.full(len(position), self.file)
        if self.log.site is not None:
            return self.log.site[rows]
        return coins.toss(position, self.seed, coins.SITE) * self.sites


def _rows_per_point(clock: Column, timeline: Timeline) -> np.ndarray:
    return np.sum(
        [np.bincount(timeline.points(some), minlength=timeline.times) for some in chunks(clock)], axis=0
    )


def _in_time_order(log: Log) -> Log:
    if log.clock is None or _rises(log.clock):
        return log
    order = np.argsort(log.clock[:], kind="stable")
    columns = {
        name: getattr(log, name) for name in ("source", "target", "weight", "clock", "site", "op", "line")
    }
    return replace(log, **{name: column[:][order] for name, column in columns.items() if column is not None})


def _rises(clock: Column) -> bool:
    latest = -np.inf
    for moments in chunks(clock):
        if moments[0] < latest or (moments[1:] < moments[:-1]).any():
            return False
        latest = moments[-1]
    return True
