"""What runs on a Dask worker: some sites, their files, and their copy of the blackboard."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..clustering.scores import add_cuts
from ..formats.message import Message, as_message
from ..formats.packing import unpack
from ..graph.batch import Batch, merge
from ..graph.edges import renumbered
from ..parties.ledger import Ledger
from ..parties.rates import distinct_share_of
from ..protocol.update import Update
from ..samplers.catalogue import ignores_node_numbers
from ..streams.fading import faded, offered
from ..streams.id_exchange import Offer, SiteIds, pack_small, unpack_small
from ..streams.log import CHUNK, Log, Span
from ..streams.part import Part
from ..streams.timeline import Timeline
from ..streams.weights import WeightScale
from .setup import Setup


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
    """What the sites must agree on, or the user be told, about one file. No edge or id is in it."""

    nodes: int
    id_type: str  # of whole-number ids, or "str"
    span: Span | None
    dates: bool
    counts: dict[str, int]
    gzipped: int
    summary: str
    warnings: tuple[str, ...]
    stands_alone: bool  # whether it has neither deletions nor a site column


class FileCounts(NamedTuple):
    """What a site would report from one time point to the next."""

    rows: list[int]  # per time point
    distinct_share: np.ndarray  # likewise
    arrivals: bytes  # each node's first time point, by rank


def needs_common_numbers(setup: Setup) -> bool:
    """Tell whether the sites must number their nodes alike. If not, the coordinator translates their messages."""
    return setup.algorithm == "cabl" or not ignores_node_numbers(setup.sampler)


def _facts(log: Log) -> FileFacts:
    id_type = log.nodes.dtype.name if log.nodes.dtype.kind in "iu" else "str"
    alone = log.op is None and log.site is None
    return FileFacts(
        len(log.nodes),
        id_type,
        log.span(),
        log.dates,
        log.counts(),
        log.gzipped,
        log.summary,
        log.warnings,
        alone,
    )


def _distinct_share(part: Part, size: int) -> np.ndarray:
    """Return the distinct_share of each time point's first batch."""
    batches = (part.take(part.rows(time, 0, size)) for time in range(1, len(part.bounds)))
    return np.array([distinct_share_of(batch.edges) for batch in batches], np.float16)


class _RemoteCoordinator(Ledger):
    """Stands for the coordinator on a worker: it collects messages for the driver, and copies a blackboard."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.nodes, setup.repeats)
        self.is_board = setup.algorithm == "cabl"
        self.waiting: list[bytes] = []

    def receive(self, update: Update | None) -> bool:
        if update is None:
            return False
        message = as_message(update)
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
        self.common: list[np.ndarray] = []  # each site's node numbers by rank, once a run has needed them

    def open(self, files: dict[int, str], options: dict[str, Any]) -> list[FileFacts]:
        """Read each site's file."""
        from ..readers import read_log  # Only a run on files needs the readers.

        self.logs = {site: read_log(file, **options) for site, file in files.items()}
        return [_facts(log) for log in self.logs.values()]

    def offer(self, bits: int) -> list[Offer]:
        """Return the hashes of each site's ids."""
        self.rosters = [SiteIds(log.nodes, bits) for log in self.logs.values()]
        return [roster.offer for roster in self.rosters]

    def texts_of(self, wanted: list[bytes]) -> list[bytes]:
        """Return the text of the ids that are new to the coordinator."""
        return [roster.texts_of(marks) for roster, marks in zip(self.rosters, wanted, strict=True)]

    def agree(self, timeline: Timeline, total: int, sites: int) -> list[FileCounts]:
        """Adopt the common time points, and count each."""
        self.parts = [Part(log, log.nodes, timeline, total, 0, 0, site) for site, log in self.logs.items()]
        for part, roster in zip(self.parts, self.rosters, strict=True):
            part.numbers = roster.rank
        return [
            FileCounts(
                np.diff(part.bounds).tolist(),
                _distinct_share(part, CHUNK // sites),
                pack_small(part.arrivals()),
            )
            for part in self.parts
        ]

    def renumber(self, numbers: list[bytes]) -> list[None]:
        """Learn the common numbers of each site's own nodes."""
        self.common = [
            unpack(own, len(log.nodes))[0] for own, log in zip(numbers, self.logs.values(), strict=True)
        ]
        return [None] * len(numbers)

    def weights(self) -> list[WeightScale]:
        """Return the scale of each file's weights."""
        return [part.weights(len(part.log.nodes)) for part in self.parts]

    def start(self, setup: Setup, sites: list[int]) -> None:
        """Begin a run."""
        self.setup, self.sites = setup, {index: setup.site(index) for index in sites}
        self.coordinator = _RemoteCoordinator(setup)

    def stale(self, time: int) -> list[int]:
        """Return how many of each site's new rows are too old to be offered, under a half-life."""
        ages = (part.batch(part.rows(time), time, False, self.setup.half_life).age for part in self.parts)
        return [round(np.sum(1 - offered(age))) for age in ages if age is not None]

    def pilot(self, setup: Setup) -> int:
        """Return how many edges the sites would send by message passing. None is sent."""
        self.start(setup, list(self.logs))
        sent, size = 0, CHUNK // setup.sites
        for time, longest in enumerate(np.max([np.diff(part.bounds) for part in self.parts], axis=0), 1):
            for start in range(0, longest, size):
                for index, edges in self._rows(Window(start, size), time).by_site():
                    sent += len(self.sites[index].sample(edges, None))
        return sent

    def take_turns(
        self, rows: Batch | Window, time: int, posts: list[bytes], shares: list[float]
    ) -> list[bytes]:
        """Read the new posts and shares, if any, and let each site handle its rows."""
        self.coordinator.read(posts)
        if shares:
            self.setup.set_shares(self.sites, shares)
        return self._play(self._rows(rows, time), time)

    def queue(self, rows: Batch | Window, time: int, posts: list[bytes]) -> Place:
        """Line up rows for arrival order, and return the place of the first that might be posted."""
        self.coordinator.read(posts)
        self.queued = self._rows(rows, time)
        self.done = 0  # rows that are handled
        self.clear = 0  # rows that are known not to be kept, or handled
        return self._next_post()

    def advance(self, limit: Place, time: int, posts: list[bytes]) -> tuple[list[bytes], Place]:
        """Read the new posts, handle the rows before `limit`, and look ahead again."""
        self.coordinator.read(posts)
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

    def cuts(self, labels: list[bytes], k: int, time: int) -> np.ndarray:
        """Return these sites' share of the sums that NCut is made of, given their nodes' labels by rank."""
        totals = np.zeros((3, k))
        for part, packed in zip(self.parts, labels, strict=True):
            own, end = unpack_small(packed), int(part.bounds[time])
            for start in range(0, end, CHUNK):
                batch = part.batch(slice(start, min(start + CHUNK, end)), time, False, self.setup.half_life)
                edges = batch.edges if batch.age is None else faded(batch.edges, batch.age)
                add_cuts(totals, own, edges.source, edges.target, edges.weight)
        return totals

    def _rows(self, rows: Batch | Window, time: int) -> Batch:
        if isinstance(rows, Batch):
            return rows
        batches = [
            part.batch(part.rows(time, rows.start, rows.size), time, True, self.setup.half_life)
            for part in self.parts
        ]
        if needs_common_numbers(self.setup):
            pairs = zip(batches, self.common, strict=True)
            batches = [batch._replace(edges=renumbered(batch.edges, numbers)) for batch, numbers in pairs]
        return merge(batches)

    def _play(self, batch: Batch, time: int) -> list[bytes]:
        self.coordinator.waiting = []
        self.setup.play(batch, time, self.sites, self.coordinator)
        return self.coordinator.waiting

    def _next_post(self) -> Place:
        """Find the first queued row that today's board would keep. Scores only fall, so none before it will be."""
        batch, any_site, size = self.queued, next(iter(self.sites.values())), 8
        assert batch.clock is not None
        self.clear = max(self.clear, self.done)
        while self.clear < len(batch.edges):
            kept = np.flatnonzero(
                any_site.choose(batch.edges[self.clear : self.clear + size], self.coordinator.log)
            )
            if len(kept):
                self.clear += int(kept[0])
                return Place(float(batch.clock[self.clear]), int(batch.site[self.clear]))
            self.clear += size
            size *= 2
        return END
