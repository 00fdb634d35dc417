"""Sites beside their files. A round asks them twice: what is new, and then for a share of that.

The coordinator alone stores how far each file has been read, together with the edges that this gave. So a site's
process may die at any moment: the next one is told where to go on.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..graph.edges import Edges
from ..graph.errors import InputError
from ..parties.rates import distinct_share_of
from ..streams.log import CHUNK, Log
from ..workers.places import path_of
from .follow import StoredCursors, follow
from .health import Tally
from .ids import text_ids
from .new_rows import NewRows
from .node_count import lowest_hashes, lowest_of_union
from .site import LiveSiteState
from .times import DAY, Moment, Portion, Span, TimeSummary, clock_of_rows, portions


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
    load: float  # and the rows in its graph, faded
    seed: int
    position: Position
    cursors: StoredCursors
    orphans: list[dict[str, Any]]  # the cursors of dropped sites, whose files may now be this one's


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
    now: float  # the coordinator's time, as all sites' new rows have set it


class Delivery(NamedTuple):
    """The second answer."""

    reports: list[bytes]
    cursors: StoredCursors
    adopted: list[int]  # the places of the orphans that the site has taken over
    tally: Tally
    last_time: Moment | None  # of its last new row, if that has one
    is_missing: bool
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
                path = path_of(request.site.source)
                new_rows = follow(path, request.cursors, _options(request), request.others, request.orphans)
                clock, times = clock_of_rows(
                    new_rows.logs, request.half_life, request.in_seconds, request.now, request.load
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
        rows = sum(len(log) for log in new_rows.logs)
        reports: list[bytes] = []
        too_old = 0
        for portion in _portions(clock, rows, site.half_life, request):
            reports.extend(site.reports(new_rows.logs, portion, request.share))
            if portion is not None:
                too_old += int(portion.is_too_old.sum())
        self.states[key] = site

        rows_read = rows + new_rows.bad_rows + new_rows.no_edges
        return Delivery(
            reports=reports,
            cursors=new_rows.cursors,
            adopted=new_rows.adopted,
            tally=Tally(rows=rows_read, bad_rows=new_rows.bad_rows, too_old=too_old),
            last_time=_last_time(new_rows.logs),
            is_missing=new_rows.is_missing,
            notes=new_rows.notes,
            faults=new_rows.faults,
        )


def _portions(
    clock: np.ndarray | None, rows: int, half_life: float | None, request: SampleRequest
) -> Sequence[Portion | None]:
    """Return the rows of each report. With no half-life there is one report, and None stands for all rows."""
    if not rows:
        return []
    if not half_life:
        return [None]
    if clock is None:
        clock = np.linspace(request.span.first, request.span.last, rows + 1)[1:]
    return portions(clock, request.now, half_life)


def _last_time(logs: list[Log]) -> Moment | None:
    if not logs or logs[-1].clock is None:
        return None
    log = logs[-1]
    [time_of_row] = logs[-1].clock[-1:]
    return Moment(float(time_of_row), log.dates)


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
