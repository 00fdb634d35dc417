"""What runs on a Dask worker: some sites, and their files."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..clustering.scores import add_cuts
from ..formats.packing import unpack
from ..graph.batch import Batch, merge
from ..graph.edges import renumbered
from ..graph.errors import InputError
from ..parties.rates import distinct_share_of
from ..protocol.dynamic import Sites
from ..samplers.catalogue import ignores_node_numbers
from ..streams.fading import faded, offered
from ..streams.id_exchange import Offer, SiteIds, pack_small, unpack_small
from ..streams.log import CHUNK, Log, Span
from ..streams.part import Part
from ..streams.timeline import Timeline
from ..streams.weights import WeightScale
from ..workers.places import path_of, worker_of
from .dask_board import ArrivalQueue, Place, StandInCoordinator
from .setup import Setup


class Window(NamedTuple):
    """Up to `size` rows of a time point in each of a worker's own files, from row `start` on."""

    start: int
    size: int


GroupRows = Batch | Window  # a group's rows of one batch, or where it finds them in its own files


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


class SiteGroup:
    """Sites that share a worker. Its state follows from the calls made to it, so they can be replayed elsewhere.

    A site with a file of its own calls a node by its *rank*, which the id exchange gives it.
    """

    logs: dict[int, Log]  # each site's file, from `open` on
    ids: list[SiteIds]  # each site's side of the id exchange, from `offer` on
    parts: list[Part]  # each site's rows by time point, from `agree` on
    common_numbers: list[np.ndarray]  # each site's node numbers by rank, once a run has needed them
    setup: Setup  # These three belong to one run, from `start` on.
    sites: Sites
    coordinator: StandInCoordinator
    waiting: ArrivalQueue  # from `queue` on

    def __init__(self) -> None:
        self.logs = {}
        self.common_numbers = []

    # Setting up a stream from the sites' own files

    def open(self, files: dict[int, str], options: dict[str, Any]) -> list[FileFacts]:
        """Read each site's file."""
        self.logs = {site: _read(source, options) for site, source in files.items()}
        return [_facts_of(log) for log in self.logs.values()]

    def offer(self, bits: int) -> list[Offer]:
        """Return the hashes of each site's ids."""
        self.ids = [SiteIds(log.nodes, bits) for log in self.logs.values()]
        return [site_ids.offer for site_ids in self.ids]

    def texts_of(self, wanted: list[bytes]) -> list[bytes]:
        """Return the text of the ids that are new to the coordinator."""
        return [site_ids.texts_of(marks) for site_ids, marks in zip(self.ids, wanted, strict=True)]

    def agree(self, timeline: Timeline, total_rows: int, sites: int) -> list[FileCounts]:
        """Adopt the common time points, and count each."""
        self.parts = []
        for (site, log), site_ids in zip(self.logs.items(), self.ids, strict=True):
            part = Part(log, log.nodes, timeline, total_rows, 0, 0, site)  # No row is dealt at random.
            part.numbers = site_ids.rank
            self.parts.append(part)
        return [_counts_of(part, CHUNK // sites) for part in self.parts]

    def renumber(self, numbers: list[bytes]) -> list[None]:
        """Learn the common numbers of each site's own nodes. The sites have nothing to answer."""
        self.common_numbers = []
        for packed, log in zip(numbers, self.logs.values(), strict=True):
            self.common_numbers.append(unpack(packed, len(log.nodes))[0])
        return [None] * len(numbers)

    def weights(self) -> list[WeightScale]:
        """Return the scale of each file's weights."""
        return [part.weights(len(part.log.nodes)) for part in self.parts]

    def pilot(self, setup: Setup) -> int:
        """Return how many edges the sites would send by message passing. None is sent."""
        self.start(setup, list(self.logs))
        size = CHUNK // setup.sites
        most_rows = np.max([np.diff(part.bounds) for part in self.parts], axis=0)  # per time point
        sent = 0
        for time, longest in enumerate(most_rows, 1):
            for start in range(0, longest, size):
                batch = self._load(Window(start, size), time)
                for index, edges in batch.by_site():
                    kept = self.sites[index].sample(edges, None)
                    sent += len(kept)
        return sent

    # A run

    def start(self, setup: Setup, sites: list[int]) -> None:
        """Begin a run."""
        self.setup = setup
        self.sites = {index: setup.site(index) for index in sites}
        self.coordinator = StandInCoordinator(setup)

    def too_old(self, time: int) -> list[int]:
        """Return how many of each site's new rows are expected not to be offered, under a half-life."""
        counts = []
        for part in self.parts:
            age = part.batch(part.rows(time), time, False, self.setup.half_life).age
            assert age is not None
            counts.append(round(np.sum(1 - offered(age))))
        return counts

    def take_turns(self, rows: GroupRows, time: int, posts: list[bytes], shares: list[float]) -> list[bytes]:
        """Read the new posts and shares, if any, and let each site handle its rows. Return their messages."""
        self.coordinator.read(posts)
        if shares:
            self.setup.set_shares(self.sites, shares)
        return self._play(self._load(rows, time), time)

    def queue(self, rows: GroupRows, time: int, posts: list[bytes]) -> Place:
        """Line up rows for arrival order, and return the place of the first that might be posted."""
        self.coordinator.read(posts)
        self.waiting = ArrivalQueue(self._load(rows, time))
        return self._next_post()

    def advance(self, limit: Place, time: int, posts: list[bytes]) -> tuple[list[bytes], Place]:
        """Read the new posts, and handle the rows before `limit`. Return their messages, and look ahead again."""
        self.coordinator.read(posts)
        batch = self.waiting.take_before(limit)
        sent = self._play(batch, time)
        return sent, self._next_post()

    def cuts(self, labels: list[bytes], k: int, time: int) -> np.ndarray:
        """Return these sites' share of the sums that NCut is made of, given their nodes' labels by rank."""
        totals = np.zeros((3, k))
        for part, packed in zip(self.parts, labels, strict=True):
            own_labels = unpack_small(packed)
            rows_so_far = int(part.bounds[time])
            for start in range(0, rows_so_far, CHUNK):
                rows = slice(start, min(start + CHUNK, rows_so_far))
                batch = part.batch(rows, time, False, self.setup.half_life)
                edges = batch.edges if batch.age is None else faded(batch.edges, batch.age)
                add_cuts(totals, own_labels, edges.source, edges.target, edges.weight)
        return totals

    def _load(self, rows: GroupRows, time: int) -> Batch:
        """Return the rows that were dealt, or else take a window of each file and merge them by their clocks."""
        if isinstance(rows, Batch):
            return rows
        batches = []
        for index, part in enumerate(self.parts):
            window = part.rows(time, rows.start, rows.size)
            batch = part.batch(window, time, True, self.setup.half_life)
            if needs_common_numbers(self.setup):
                batch = batch._replace(edges=renumbered(batch.edges, self.common_numbers[index]))
            batches.append(batch)
        return merge(batches)

    def _play(self, batch: Batch, time: int) -> list[bytes]:
        self.coordinator.outbox = []
        self.setup.play(batch, time, self.sites, self.coordinator)
        return self.coordinator.outbox

    def _next_post(self) -> Place:
        any_site = next(iter(self.sites.values()))  # All judge a row alike, by the board and the row's coin.
        return self.waiting.next_post(any_site, self.coordinator)


def _read(source: str, options: dict[str, Any]) -> Log:
    """Read a site's file. Pinned sites may share a path, so an error names the worker too."""
    from ..readers import read_log  # Only a run on files needs the readers.

    try:
        return read_log(path_of(source), **options)
    except InputError as error:
        if worker_of(source) is None:
            raise
        raise InputError(f"on the Dask worker {worker_of(source)}: {error}") from None


def _facts_of(log: Log) -> FileFacts:
    has_whole_number_ids = log.nodes.dtype.kind in "iu"
    return FileFacts(
        nodes=len(log.nodes),
        id_type=log.nodes.dtype.name if has_whole_number_ids else "str",
        span=log.span(),
        dates=log.dates,
        counts=log.counts(),
        gzipped=log.gzipped,
        summary=log.summary,
        warnings=log.warnings,
        stands_alone=log.op is None and log.site is None,
    )


def _counts_of(part: Part, batch_size: int) -> FileCounts:
    """Count a file's time points. The first batch of each stands for all in its share of distinct pairs."""
    distinct_shares = []
    for time in range(1, len(part.bounds)):
        first_batch = part.take(part.rows(time, 0, batch_size))
        distinct_shares.append(distinct_share_of(first_batch.edges))
    return FileCounts(
        rows=np.diff(part.bounds).tolist(),
        distinct_share=np.array(distinct_shares, np.float16),
        arrivals=pack_small(part.arrivals()),
    )
