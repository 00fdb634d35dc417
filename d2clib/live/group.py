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
from ..streams.id_exchange import hashes_of
from ..streams.log import CHUNK
from ..streams.timeline import SECONDS
from .follow import follow
from .new_rows import NewRows
from .site import LiveSiteState, text_ids
from .site_report import lowest_of, merged
from .times import Times, times_of

_ON_THIS_WORKER: dict[tuple[str, str], LiveSiteState] = {}  # by watch and source


class Order(NamedTuple):
    """What a site is to read, and where the coordinator stands with it."""

    watch: str
    source: str
    others: list[str]  # the sources of nearby sites
    options: dict[str, Any]  # of `read`
    half_life: float | None
    in_seconds: bool  # whether the half-life was given with a unit
    now: float
    seed: int
    position: tuple[int, int, int | None]  # its reports, its rows, and the checksum of the last report
    cursors: Any


class SiteCounts(NamedTuple):
    """A site's first answer."""

    rows: int
    times: Times
    hashes: list[int]  # the lowest of the ids that are new to the site
    distinct_share: float


class Delivery(NamedTuple):
    """Its second answer."""

    reports: list[bytes]
    cursors: Any
    bad_rows: int
    notes: list[str]
    faults: list[str]


class WatchedSites:
    """Some sites, for one round. Their states are kept from round to round only to save bytes."""

    def __init__(self, states: dict[tuple[str, str], LiveSiteState] | None = None) -> None:
        self.states = _ON_THIS_WORKER if states is None else states
        self.held: list[tuple[Order, LiveSiteState, NewRows, Any] | None] = []

    def look(self, orders: list[Order]) -> list[SiteCounts | str]:
        """Read what is new, and hold it. Return each site's counts, or why it cannot be read."""
        answers: list[SiteCounts | str] = []
        for order in orders:
            site = self.states.pop((order.watch, order.source), None)  # A round that overlaps gets its own.
            if site is None or (site.sequence, site.rows, site.checksum) != order.position:
                site = LiveSiteState(order.source, order.half_life, order.seed, *order.position)
            options = order.options | ({"latest": time.time() + SECONDS["d"]} if order.half_life else {})
            try:
                news = follow(order.source, order.cursors, options, order.others)
                clock, times = times_of(logs := news.logs, order.half_life, order.in_seconds, order.now)
            except (InputError, OSError) as error:
                self.held.append(None)
                answers.append(str(error))
                continue
            self.held.append((order, site, news, clock))
            new = (ids[site.ids.get_indexer(ids) < 0] for ids in map(text_ids, logs))
            hashes, rows = merged(lowest_of(hashes_of(ids)) for ids in new), sum(map(len, logs))
            varied = sum(
                len(log) * distinct_share_of(Edges(log.source[-CHUNK:], log.target[-CHUNK:])) for log in logs
            )
            answers.append(SiteCounts(rows, times, hashes, varied / rows if rows else 1))
        return answers

    def deliver(self, rates: list[tuple[float, tuple[float, float]] | None]) -> list[Delivery | None]:
        """Sample what is held, at each site's share. Rows with no time of their own are spread over a span."""
        return [
            self._deliver(*held, *rate) if held and rate else None
            for held, rate in zip(self.held, rates, strict=True)
        ]

    def _deliver(
        self,
        order: Order,
        site: LiveSiteState,
        news: NewRows,
        clock: Any,
        share: float,
        span: tuple[float, float],
    ) -> Delivery:
        if clock is None and order.half_life:
            clock = np.linspace(*span, sum(map(len, news.logs)) + 1)[1:]
        reports = list(site.reports(news.logs, clock, share)) if news.logs else []
        self.states[order.watch, order.source] = site
        return Delivery(reports, news.cursors, news.bad_rows, news.notes, news.faults)
