"""Edges over sites and time points.

There are three classes, so that a user sees few members. `Stream` is the public view. `SimulationInput` adds
what the simulator must know, wherever the rows are. `LocalStream` adds the rows themselves, and `local` is the
checked way from the first to the last.
"""

from __future__ import annotations

import copy
import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
from scipy import sparse

from ..graph.batch import Batch, merge
from ..graph.edges import join
from ..graph.errors import InputError, whole_number
from .log import CHUNK, Log, chunks
from .matching import match_rows
from .part import Part
from .timeline import Timeline
from .weights import WeightScale, common_scale, weight_scale

ON_WORKERS = "this stream's edges are on Dask workers; only simulate(..., client=client) can use it"

# `few_sites` copies the rows of the sites that it picks, so it picks at most this share of them.
MAX_SHARE_OF_SITES = 1 / 4


class Stream(ABC):
    """Weighted edges over sites and time points. `Dataset.stream` makes one.

    Attributes
    ----------
    nodes : pandas.Index
        The user's ids; node number i is ``nodes[i]``.
    sites, times : int
        Sites are numbered from 0 and time points from 1.
    site_names : pandas.Index
    repeats : {"sum", "first"}

    Examples
    --------
    >>> import pandas as pd, d2clib
    >>> log = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "time": [5, 9]})
    >>> d2clib.from_frame(log).stream(sites=1, times=2).to_frame()
      source target  weight  time  site op
    0      a      b     1.0     1     0  +
    1      b      c     1.0     2     0  +
    """

    def __init__(
        self,
        parts: list[Part],
        nodes: pd.Index,
        site_names: pd.Index,
        times: int,
        repeats: str,
        counts: dict[str, int],
    ) -> None:
        self.nodes = nodes
        self.site_names = site_names
        self.sites = len(site_names)
        self.times = times
        self.repeats = repeats
        self._parts = parts
        self._counts = {"nodes": len(nodes), **counts}

    def __repr__(self) -> str:
        size = f"{len(self.nodes):,} nodes, {self._counts['edges']:,} rows"
        return f"Stream({size}, {self.sites} sites, {self.times} time points)"

    @abstractmethod
    def graph(self, time: int | None = None) -> sparse.csr_array:
        """Return the true graph at the end of a time point, by default the last."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Return the rows as the sites see them: source, target, weight, time, site, op."""


class Origin(Protocol):
    """What is known of a file, even if a worker read it. `Log` explains the members."""

    @property
    def summary(self) -> str: ...  # noqa: D102
    @property
    def warnings(self) -> tuple[str, ...]: ...  # noqa: D102
    @property
    def gzipped(self) -> int: ...  # noqa: D102


class SimulationInput(Stream):
    """What the simulator must know of a stream, wherever its rows are."""

    timeline: Timeline
    has_deletions = False
    dealt_at_random = False  # whether the sites are the simulator's choice, and not the log's
    periods: Sequence[str] = ()  # the file of each time point, where each has one
    assumptions: Sequence[str] = ()  # what the simulator tells sites for free

    @property
    def counts(self) -> dict[str, int]:
        """The numbers of nodes, of rows used, and of rows dropped."""
        return self._counts

    @abstractmethod
    def files(self) -> Sequence[Origin]:
        """Return where the rows came from."""

    @cached_property
    @abstractmethod
    def weights(self) -> WeightScale:
        """The scale of the inserted edges' weights."""


class LocalStream(SimulationInput):
    """A stream whose rows are in this process."""

    def __init__(
        self,
        parts: list[Part],
        nodes: pd.Index,
        site_names: pd.Index,
        timeline: Timeline,
        repeats: str,
        counts: dict[str, int],
    ) -> None:
        super().__init__(parts, nodes, site_names, timeline.times, repeats, counts)
        self.timeline = timeline
        self.has_deletions = any(_has_deletions(part.log) for part in parts)
        self.dealt_at_random = len(parts) == 1 and parts[0].log.site is None
        self.periods = parts[0].log.periods
        # Batches are loaded as they are played, unless rows must first be matched with earlier ones.
        self.held: list[list[Batch]] | None = None  # each time point's batches, where they are kept in memory
        if self.has_deletions or repeats == "first":
            matched = match_rows(parts, nodes, self.times, repeats, self.has_deletions)
            self.held = matched.batches
            self.assumptions = matched.assumptions

    def batches(self, time: int, whole: bool = False, half_life: float | None = None) -> Iterator[Batch]:
        """Yield a time point in batches of bounded size, or, with `whole`, in strict arrival order.

        A batch takes the next rows of every file, and interleaves them by their clocks. So with several files,
        a row may come a batch later than its clock says, unless the whole time point is one batch.
        """
        if self.held is not None:
            yield from self.held[time - 1]
            return
        several_files = len(self._parts) > 1
        most_rows = max(part.size(time) for part in self._parts)
        if whole and several_files:
            rows_per_file = max(most_rows, 1)
        else:
            rows_per_file = CHUNK // len(self._parts)
        for start in range(0, most_rows, rows_per_file):
            yield self._batch(time, start, rows_per_file, half_life)

    def _batch(self, time: int, start: int, size: int, half_life: float | None) -> Batch:
        """Interleave up to `size` rows of each file, from row `start` of the time point on."""
        several_files = len(self._parts) > 1
        batches = []
        for part in self._parts:
            rows = part.rows(time, start, size)
            batches.append(part.batch(rows, time, several_files, half_life))
        return merge(batches)

    def files(self) -> Sequence[Origin]:
        """Return where the rows came from."""
        return [part.unsorted for part in self._parts]

    def aliases(self) -> dict[str, str]:
        """Return the other ids by which graph files know their named nodes."""
        aliases: dict[str, str] = {}
        for part in self._parts:
            aliases.update(part.log.aliases)
        return aliases

    def few_sites(self, rows: int) -> LocalStream:
        """Return just enough sites to have that many rows, where a long log is dealt out at random.

        Such sites are alike, so a trial on a few stands for all. If 30 sites share 3 million rows, the first 2
        have about 200,000. Any other stream is returned as it is.
        """
        sites_needed = math.ceil(rows * self.sites / self.counts["edges"])
        if not self.dealt_at_random or sites_needed > MAX_SHARE_OF_SITES * self.sites:
            return self
        batches = []
        for time in range(1, self.times + 1):
            batches.append([_at_first_sites(batch, sites_needed) for batch in self.batches(time)])
        return self.with_batches(batches)

    def with_batches(self, batches: list[list[Batch]]) -> LocalStream:
        """Return a copy that plays other batches. There is a list of them for each time point."""
        other = copy.copy(self)
        other.held = batches
        return other

    @cached_property
    def weights(self) -> WeightScale:
        """The scale of the inserted edges' weights."""
        if self.held is not None:
            return _scale_of_insertions(self.held, len(self.nodes))
        scales = [part.weights(len(self.nodes)) for part in self._parts]
        rows = [len(part.log) for part in self._parts]
        return common_scale(scales, rows)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the rows, by which a checkpoint knows its input.

        Checkpoints store it, so any change to what is digested, or to the order, stops them from resuming.
        """
        seed = self._parts[0].seed if self.dealt_at_random else None
        dealing = (self.site_names.tolist(), self.repeats, seed)
        digest = zlib.crc32(repr(dealing).encode())
        for part in self._parts:
            digest = _extend_digest(digest, part)
        return f"{self.counts['edges']}-{digest:08x}"

    def graph(self, time: int | None = None) -> sparse.csr_array:
        """Return the true graph at the end of a time point, by default the last."""
        last = self.times if time is None else whole_number("time", time, 1, self.times)
        changes = []
        for point in range(1, last + 1):
            changes += [batch.change() for batch in self.batches(point)]
        return join(changes).graph(len(self.nodes))

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as the sites see them: source, target, weight, time, site, op."""
        frames = []
        for time in range(1, self.times + 1):
            frames += [self._frame_of(batch, time) for batch in self.batches(time)]
        return pd.concat(frames, ignore_index=True)

    def _frame_of(self, batch: Batch, time: int) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "source": self.nodes[batch.edges.source],
                "target": self.nodes[batch.edges.target],
                "weight": batch.edges.weight,
                "time": time,
                "site": self.site_names[batch.site],
                "op": "-" if batch.deleting else "+",
            }
        )


def local(stream: Stream) -> LocalStream:
    """Return the stream, or refuse it if its rows are not in this process."""
    if not isinstance(stream, LocalStream):
        raise InputError(ON_WORKERS)
    return stream


def _has_deletions(log: Log) -> bool:
    return log.op is not None and bool((log.op[:] < 0).any())


def _at_first_sites(batch: Batch, sites: int) -> Batch:
    """Keep the rows that the first so many sites see."""
    rows = np.flatnonzero(batch.site < sites)
    return Batch(batch.edges[rows], batch.site[rows])


def _scale_of_insertions(batches_by_time: list[list[Batch]], nodes: int) -> WeightScale:
    insertions = []
    for batches in batches_by_time:
        insertions += [batch.edges for batch in batches if not batch.deleting]
    edges = join(insertions)
    mean = float(edges.weight.mean()) if len(edges) else 1.0
    return weight_scale([edges], nodes, mean)


def _extend_digest(digest: int, part: Part) -> int:
    """Continue a CRC-32 over a file's ids, its time points and its rows."""
    log = part.log
    layout = (log.nodes.tolist(), part.bounds.tolist())
    digest = zlib.crc32(repr(layout).encode(), digest)
    for column in (log.source, log.target, log.weight, log.site, log.op, log.clock):
        if column is not None:
            for values in chunks(column):
                digest = zlib.crc32(np.ascontiguousarray(values).data, digest)
    return digest
