"""Edges over sites and time points."""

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
from .log import CHUNK, chunks
from .matching import match_rows
from .part import Part
from .timeline import Timeline
from .weights import WeightScale, common_scale, weight_scale

ON_WORKERS = "this stream's edges are on Dask workers; only simulate(..., client=client) can use it"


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
        self.nodes, self.site_names, self.times, self.repeats = nodes, site_names, times, repeats
        self.sites = len(site_names)
        self._parts, self._counts = parts, {"nodes": len(nodes), **counts}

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
    """What is told of a file, wherever it was read. A `Log` has the meanings."""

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
        self.has_deletions = any(p.log.op is not None and (p.log.op[:] < 0).any() for p in parts)
        self.dealt_at_random = len(parts) == 1 and parts[0].log.site is None
        self.held: list[list[Batch]] | None = None  # each time point's batches, where they are kept in memory
        if self.has_deletions or repeats == "first":
            self.held, self.assumptions = match_rows(parts, nodes, self.times, repeats, self.has_deletions)

    def batches(self, time: int, whole: bool = False, half_life: float | None = None) -> Iterator[Batch]:
        """Yield a time point in pieces of bounded size, or, with `whole`, in strict arrival order."""
        if self.held is not None:
            yield from self.held[time - 1]
            return
        several = len(self._parts) > 1
        longest = max(int(part.bounds[time] - part.bounds[time - 1]) for part in self._parts)
        size = max(longest, 1) if whole and several else CHUNK // len(self._parts)
        for start in range(0, longest, size):
            yield merge(
                [part.batch(part.rows(time, start, size), time, several, half_life) for part in self._parts]
            )

    def files(self) -> Sequence[Origin]:
        """Return where the rows came from."""
        return [part.unsorted for part in self._parts]

    def aliases(self) -> dict[str, str]:
        """Return the other ids by which graph files know their named nodes."""
        return {alias: name for part in self._parts for alias, name in part.log.aliases.items()}

    def few_sites(self, rows: int) -> LocalStream:
        """Return just enough sites to have that many rows, where a long log is dealt out at random."""
        few = math.ceil(rows * self.sites / self.counts["edges"])
        if not self.dealt_at_random or few > self.sites / 4:
            return self

        def theirs(batch: Batch) -> Batch:
            chosen = np.flatnonzero(batch.site < few)
            return Batch(batch.edges[chosen], batch.site[chosen])

        return self.with_batches([list(map(theirs, self.batches(time))) for time in range(1, self.times + 1)])

    def with_batches(self, batches: list[list[Batch]]) -> LocalStream:
        """Return a copy that plays other batches. There is a list of them for each time point."""
        other = copy.copy(self)
        other.held = batches
        return other

    @cached_property
    def weights(self) -> WeightScale:
        """The scale of the inserted edges' weights."""
        if self.held is None:
            return common_scale(
                [p.weights(len(self.nodes)) for p in self._parts], [len(p.log) for p in self._parts]
            )
        inserted = join([batch.edges for batches in self.held for batch in batches if not batch.deleting])
        return weight_scale(
            [inserted], len(self.nodes), float(inserted.weight.mean()) if len(inserted) else 1.0
        )

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the rows, by which a checkpoint knows its input."""
        first = self._parts[0]
        dealt = first.seed if self.dealt_at_random else None
        digest = zlib.crc32(repr((self.site_names.tolist(), self.repeats, dealt)).encode())
        for part in self._parts:
            log = part.log
            digest = zlib.crc32(repr((log.nodes.tolist(), part.bounds.tolist())).encode(), digest)
            columns = [log.source, log.target, log.weight, log.site, log.op, log.clock]
            for piece in (piece for column in columns if column is not None for piece in chunks(column)):
                digest = zlib.crc32(np.ascontiguousarray(piece).data, digest)
        return f"{self.counts['edges']}-{digest:08x}"

    def graph(self, time: int | None = None) -> sparse.csr_array:
        """Return the true graph at the end of a time point, by default the last."""
        last = self.times if time is None else whole_number("time", time, 1, self.times)
        changes = [batch.change() for point in range(1, last + 1) for batch in self.batches(point)]
        return join(changes).graph(len(self.nodes))

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as the sites see them: source, target, weight, time, site, op."""
        frames = [
            pd.DataFrame(
                {
                    "source": self.nodes[batch.edges.source],
                    "target": self.nodes[batch.edges.target],
                    "weight": batch.edges.weight,
                    "time": time,
                    "site": self.site_names[batch.site],
                    "op": "-" if batch.deleting else "+",
                }
            )
            for time in range(1, self.times + 1)
            for batch in self.batches(time)
        ]
        return pd.concat(frames, ignore_index=True)


def local(stream: Stream) -> LocalStream:
    """Return the stream, or refuse it if its rows are not in this process."""
    if not isinstance(stream, LocalStream):
        raise InputError(ON_WORKERS)
    return stream
