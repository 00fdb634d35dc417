"""A data set: edges that are not yet dealt out over sites and time points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ..graph.errors import MAX_SEED, MAX_SITES, InputError, one_of, whole_number
from ..protocol.repeats import REPEATS
from .log import Log, Span, add_counts, agree_on_nodes, agree_on_span
from .part import Part
from .stream import LocalStream, Stream
from .timeline import MAX_TIMES, Duration, Timeline, make_timeline


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Edges that are not yet dealt out. `read`, the `from_*` functions and `datasets` make one.

    Attributes
    ----------
    name : str
    nodes : pandas.Index
        The user's ids. Arrays over nodes follow this order.
    k : int or None
        The number of clusters, where it is known.
    truth : numpy.ndarray or None
        Each node's recorded group, -1 where it has none.
    positions : numpy.ndarray or None
        Where to draw each node, shape (nodes, 2).
    image_shape : tuple or None
        Rows, columns and the photo's height over its width, where the nodes are pixels.
    stand_in : bool
        True where an outside file was missing and bundled data took its place.

    Examples
    --------
    >>> from d2clib import datasets
    >>> datasets.gaussians(seed=0).stream(sites=30, times=10)
    Stream(800 nodes, ... rows, 30 sites, 10 time points)
    """

    _logs: tuple[Log, ...]
    name: str = "edges"
    k: int | None = None
    truth: np.ndarray | None = None
    positions: np.ndarray | None = None
    image_shape: tuple[int, int, float] | None = None
    stand_in: bool = False
    _span: Span | None = None  # the range of time to cut up, in place of that from the first row to the last

    @cached_property
    def nodes(self) -> pd.Index:
        """The user's ids."""
        return agree_on_nodes([log.nodes for log in self._logs])

    @property
    def summary(self) -> str:
        """How the input was read, one line per file."""
        return "\n".join(log.summary or repr(self) for log in self._logs)

    def __len__(self) -> int:
        return sum(map(len, self._logs))

    def __repr__(self) -> str:
        return f"Dataset({self.name!r}, {len(self.nodes):,} nodes, {len(self):,} rows)"

    def graph(self) -> sparse.csr_array:
        """Return the adjacency array after the last row."""
        return self.stream(sites=1, times=1).graph()

    def stream(
        self,
        *,
        sites: int = 30,
        times: int = 10,
        seed: int = 0,
        repeats: str = "sum",
        every: Duration | None = None,
    ) -> Stream:
        """Deal the rows out.

        Parameters
        ----------
        sites : int
            Each row goes to a random one. A site column, or one file per site, overrides this.
        times : int
            The clock's range is cut into this many equal spans; without a clock, the rows into equal runs. One
            file per time point overrides this.
        seed : int
            Fixes which site sees which row.
        repeats : {"sum", "first"}
            Whether a repeated pair adds its weight, or is the same edge seen again.
        every : number, str or timedelta, optional
            Time points of this length, in place of `times`: in the log's own unit, or as in "15m", "6h" or "1d".
        """
        whole_number("sites", sites, 1, MAX_SITES)
        whole_number("times", times, 1, MAX_TIMES)
        whole_number("seed", seed, 0, MAX_SEED)
        one_of("repeats", repeats, REPEATS)
        timeline = self._timeline(times, every)
        site_names = self._site_names(sites)
        parts = self._make_parts(timeline, len(site_names), seed)
        counts = add_counts([log.counts() for log in self._logs])
        return LocalStream(parts, self.nodes, site_names, timeline, repeats, counts)

    def _timeline(self, times: int, every: Duration | None) -> Timeline:
        """Return the time points that all logs share."""
        periods = len(self._logs[0].periods)
        if periods and every is not None:
            raise InputError("each file is one time point, so their length cannot be chosen; leave out every")
        if periods:
            return Timeline(0, periods, whole_number("the number of files", periods, 1, MAX_TIMES), "numbers")
        span = self._span
        if span is None:
            span = agree_on_span([log.span() for log in self._logs])
        return make_timeline(span, self._logs[0].dates, len(self), times, every)

    def _site_names(self, sites: int) -> pd.Index:
        """Return one site per file, or those of the site column, or else `sites` numbered ones."""
        if len(self._logs) > 1:
            return self._one_site_per_file()
        log = self._logs[0]
        if log.site_names is None:
            return pd.RangeIndex(sites)
        whole_number(f"the number of sites in {log.origin}", len(log.site_names), 1, MAX_SITES)
        return log.site_names

    def _one_site_per_file(self) -> pd.Index:
        for log in self._logs:
            if log.site is not None:
                raise InputError(
                    f"{log.origin} has a site column; with several files, each is one site, "
                    "unless each is a time point (--per-file time)"
                )
        files = whole_number("the number of files", len(self._logs), 1, MAX_SITES)
        return pd.RangeIndex(files)

    def _make_parts(self, timeline: Timeline, sites: int, seed: int) -> list[Part]:
        """Cut each log into the time points."""
        several_files = len(self._logs) > 1
        total = len(self)
        parts = []
        for index, log in enumerate(self._logs):
            file = index if several_files else None
            parts.append(Part(log, self.nodes, timeline, total, sites, seed, file))
        return parts
