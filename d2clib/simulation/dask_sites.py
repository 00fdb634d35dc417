"""What runs on a Dask worker: some sites, their files, and their copy of the blackboard."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..graph.batch import Batch, merge
from ..protocol.coordinator import Inbox
from ..protocol.message import Message
from ..readers import read_log
from ..streams.log import Log, Span
from ..streams.part import Part
from ..streams.weights import WeightScale
from .backend import Census
from .setup import Setup
from .truth import Truth


class Place(NamedTuple):
    """What orders a row among all rows."""

    clock: float
    site: int


END = Place(np.inf, 0)


class Window(NamedTuple):
    """Up to `size` rows of a time point in each of a worker's own files, from row `start` on."""

    start: int
    size: int


class FileFacts(NamedTuple):
    """What the sites must agree on, or the user be told, about one file. No edge is in it."""

    nodes: pd.Index
    span: Span | None
    counts: dict[str, int]
    summary: str
    warnings: tuple[str, ...]
    stands_alone: bool  # whether it has neither deletions nor a site column


class _Outbox(Inbox):
    """Stands for the coordinator on a worker: it collects messages for the driver, and copies a blackboard."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.nodes, setup.repeats)
        self.is_board = setup.algorithm == "cabl"
        self.waiting: list[bytes] = []

    def receive(self, message: Message | None) -> bool:
        if message is None:
            return False
        self.waiting.append(message.to_bytes())
        return super().receive(message) if self.is_board else True

    def read(self, posts: list[bytes]) -> None:
        """Copy what other workers have posted."""
        for post in posts:
            super().receive(Message.from_bytes(post))


class SiteGroup:
    """Sites that share a worker. Its state follows from the calls made to it, so they can be replayed elsewhere."""

    def __init__(self) -> None:
        self.logs: dict[int, Log] = {}

    def open(self, files: dict[int, str], options: dict[str, Any]) -> list[FileFacts]:
        """Read each site's file."""
        self.logs = {site: read_log(file, **options) for site, file in files.items()}
        return [
            FileFacts(
                log.nodes,
                log.span(),
                log.counts(),
                log.summary,
                log.warnings,
                log.op is None and log.site is None,
            )
            for log in self.logs.values()
        ]

    def agree(self, nodes: pd.Index, span: Span | None, times: int) -> np.ndarray:
        """Adopt the common node numbers and time points; return the most rows of one site at each."""
        self.parts = [Part(log, nodes, span, times, 0, 0, site) for site, log in self.logs.items()]
        return np.max([np.diff(part.bounds) for part in self.parts], axis=0)

    def weights(self, nodes: int) -> list[WeightScale]:
        """Return the scale of each file's weights."""
        return [part.weights(nodes) for part in self.parts]

    def start(self, setup: Setup, sites: list[int], score: bool) -> None:
        """Begin a run."""
        self.setup, self.sites = setup, {index: setup.site(index) for index in sites}
        self.outbox, self.truth = _Outbox(setup), Truth(setup.nodes, score)

    def take_turns(self, rows: Batch | Window, time: int, posts: list[bytes]) -> list[bytes]:
        """Read the new posts, and let each site handle its rows."""
        self.outbox.read(posts)
        return self._play(self._rows(rows, time), time)

    def queue(self, rows: Batch | Window, time: int, posts: list[bytes]) -> Place:
        """Line up rows for arrival order, and return the place of the first that might be posted."""
        self.outbox.read(posts)
        self.queued = self._rows(rows, time)
        self.done = 0  # rows that are handled
        self.clear = 0  # rows that are known not to be kept, or handled
        return self._next_post()

    def advance(self, limit: Place, time: int, posts: list[bytes]) -> tuple[list[bytes], Place]:
        """Read the new posts, handle the rows before `limit`, and look ahead again."""
        self.outbox.read(posts)
        batch = self.queued
        assert batch.clock is not None
        first, last = (
            np.searchsorted(batch.clock, limit.clock),
            np.searchsorted(batch.clock, limit.clock, "right"),
        )
        rows = slice(self.done, int(first + np.count_nonzero(batch.site[first:last] < limit.site)))
        self.done = rows.stop
        sent = self._play(Batch(batch.edges[rows], batch.site[rows]), time)
        return sent, self._next_post()

    def census(self, time: int) -> Census:
        """Count a time point for the experimenter. The nodes come as packed bits."""
        census = self.truth.add(part.take(part.rows(time)) for part in self.parts)
        return census._replace(arrived=np.packbits(census.arrived))

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return these sites' share of the sums that NCut is made of."""
        return self.truth.cuts(labels.astype(np.int32))

    def _rows(self, rows: Batch | Window, time: int) -> Batch:
        if isinstance(rows, Batch):
            return rows
        return merge([part.take(part.rows(time, rows.start, rows.size), timed=True) for part in self.parts])

    def _play(self, batch: Batch, time: int) -> list[bytes]:
        self.outbox.waiting = []
        self.setup.play(batch, time, self.sites, self.outbox)
        return self.outbox.waiting

    def _next_post(self) -> Place:
        """Find the first queued row that today's board would keep. Scores only fall, so none before it will be."""
        batch, any_site, size = self.queued, next(iter(self.sites.values())), 8
        assert batch.clock is not None
        self.clear = max(self.clear, self.done)
        while self.clear < len(batch.edges):
            kept = np.flatnonzero(
                any_site.choose(batch.edges[self.clear : self.clear + size], self.outbox.log)
            )
            if len(kept):
                self.clear += int(kept[0])
                return Place(float(batch.clock[self.clear]), int(batch.site[self.clear]))
            self.clear += size
            size *= 2
        return END
