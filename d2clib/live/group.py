"""Sites beside their files. A round asks them twice: what is new, and then for a share of that.

The coordinator alone stores how far each file has been read, together with the edges that this gave. So a site's
process may die at any moment: the next one is told where to go on.
"""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np

from ..graph.edges import Edges
from ..graph.errors import InputError
from ..parties.rates import distinct_share_of
from ..streams.log import CHUNK, Log
from ..workers.places import path_of
from .clock import Span
from .follow import StoredCursors, follow
from .ids import text_ids
from .new_rows import NewRows
from .node_count import lowest_hashes, lowest_of_union
from .site import LiveSiteState
from .times import DAY, TimeSummary, clock_of_rows


class SiteKey(NamedTuple):
    """What tells a site from all others, even on a worker that serves several watches."""

    watch: str
    source: str


class Position(NamedTuple):
    """How far a site has come."""

    sequence: int  # its reports so far
    rows: int
    checksum: int | None  # of its last report


class ReadRequest(NamedTuple):
    """A round's first question: what a site is to read, and where the coordinator stands with it."""

    site: SiteKey
    others: list[str]  # the sources of nearby sites
    options: dict[str, Any]  # of `read`
    half_life: float | None
    in_seconds: bool  # whether the half-life was given with a unit
    now: float  # the coordinator's time
    seed: int
    position: Position
    cursors: StoredCursors


class SiteCounts(NamedTuple):
    """A site's first answer."""

    rows: int
    times: TimeSummary
    hashes: list[int]  # the lowest of the ids that are new to the site
    distinct_share: float


class SampleRequest(NamedTuple):
    """The second question."""

    share: float  # of the rows that were read
    span: Span  # over which rows with no time of their own are spread


class Delivery(NamedTuple):
    """The second answer."""

    reports: list[bytes]
    cursors: StoredCursors
    bad_rows: int
    notes: list[str]
    faults: list[str]


class _Pending(NamedTuple):
    """What a site keeps between the two questions."""

    key: SiteKey
    site: LiveSiteState
    new_rows: NewRows
    clock: np.ndarray | None  # each row's time


_ON_THIS_WORKER: dict[SiteKey, LiveSiteState] = {}


class WatchedSites:
    """Some sites, for one round. Their states are kept from round to round only to save bytes."""

    def __init__(self, states: dict[SiteKey, LiveSiteState] | None = None) -> None:
        self.states = _ON_THIS_WORKER if states is None else states
        self.pending: list[_Pending | None] = []  # None for a site that could not be read

    def look(self, requests: list[ReadRequest]) -> list[SiteCounts | str]:
        """Read what is new, and keep it. Return each site's counts, or why it cannot be read."""
        answers: list[SiteCounts | str] = []
        for request in requests:
            site = self._take_state(request)
            try:
                new_rows = follow(
                    path_of(request.site.source), request.cursors, _options(request), request.others
                )
                clock, times = clock_of_rows(
                    new_rows.logs, request.half_life, request.in_seconds, request.now
                )
            except (InputError, OSError) as error:
                self.pending.append(None)
                answers.append(str(error))
            else:
                self.pending.append(_Pending(request.site, site, new_rows, clock))
                answers.append(_counts(site, new_rows.logs, times))
        return answers

    def _take_state(self, request: ReadRequest) -> LiveSiteState:
        """Return the site's state if it is where the coordinator stands, and else a fresh one that is.

        The state is taken out until the site delivers, so that a round which overlaps this one gets its own.
        """
        site = self.states.pop(request.site, None)
        if site is not None and Position(site.sequence, site.rows, site.checksum) == request.position:
            return site
        sequence, rows, checksum = request.position
        return LiveSiteState(request.site.source, request.half_life, request.seed, sequence, rows, checksum)

    def deliver(self, requests: list[SampleRequest | None]) -> list[Delivery | None]:
        """Sample what was read. A site with no request delivers nothing, and reads its rows again next time."""
        deliveries: list[Delivery | None] = []
        for pending, request in zip(self.pending, requests, strict=True):
            if pending is None or request is None:
                deliveries.append(None)
            else:
                deliveries.append(self._sample(pending, request))
        return deliveries

    def _sample(self, pending: _Pending, request: SampleRequest) -> Delivery:
        key, site, new_rows, clock = pending
        if clock is None and site.half_life:
            rows = sum(len(log) for log in new_rows.logs)
            clock = np.linspace(request.span.first, request.span.last, rows + 1)[1:]
        reports = []
        if new_rows.logs:
            reports = list(site.reports(new_rows.logs, clock, request.share))
        self.states[key] = site
        return Delivery(reports, new_rows.cursors, new_rows.bad_rows, new_rows.notes, new_rows.faults)


def _options(request: ReadRequest) -> dict[str, Any]:
    """Return the options of reading. Under a half-life, a date more than a day ahead makes a bad row."""
    options = dict(request.options)
    if request.half_life:
        options["latest"] = time.time() + DAY
    return options


def _counts(site: LiveSiteState, logs: list[Log], times: TimeSummary) -> SiteCounts:
    rows = sum(len(log) for log in logs)
    hashes = lowest_of_union(_hashes_of_new_ids(site, log) for log in logs)
    distinct_rows = sum(len(log) * _distinct_share(log) for log in logs)
    distinct_share = distinct_rows / rows if rows else 1
    return SiteCounts(rows, times, hashes, distinct_share)


def _hashes_of_new_ids(site: LiveSiteState, log: Log) -> list[int]:
    ids = text_ids(log)
    is_new = site.ids.get_indexer(ids) < 0
    return lowest_hashes(ids[is_new])


def _distinct_share(log: Log) -> float:
    """Return the share of distinct pairs among a log's last rows."""
    last_rows = Edges(log.source[-CHUNK:], log.target[-CHUNK:])
    return distinct_share_of(last_rows)
