"""The exchange of one round: ask every site what it has, tell it its share, and take in its sample."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from statistics import median_low
from typing import Any

from ..graph.errors import InputError
from ..readers.notes import plural
from ..readers.reading import OPTIONS
from ..workers.places import path_of, worker_of
from .account import Account
from .clock import Batch
from .coordinator import LiveCoordinatorState
from .group import Delivery, Position, ReadRequest, SampleRequest, SiteCounts, SiteKey, WatchedSites
from .health import MISSING, UNREADABLE, Status
from .progress import Progress
from .reach import Reach, Sites
from .shares import allocate, span_of_round
from .times import OWN_KINDS, READ, Moment, check_kind


@dataclass
class Exchange:
    """One round's dealings with the sites. They change the `coordinator` and the `progress`."""

    coordinator: LiveCoordinatorState
    progress: Progress
    settings: dict[str, Any]
    in_seconds: bool  # whether the half-life was given with a unit
    date: str  # of the round

    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    unread: dict[str, Status] = field(default_factory=dict)  # the sites that could not be read, or not wholly
    last_times: list[Moment] = field(default_factory=list)  # of each site's last new row that has a time

    def run(self, reach: Reach) -> None:
        """Take in all that is new. A site that fails holds up no other, and catches up in a later round."""
        try:
            with reach.sites(self.settings["files"]) as sites:
                self._deal_with(sites)
                for source, reason in sites.missing.items():  # with those that were lost meanwhile
                    self._fail(source, MISSING, reason)
        except InputError as error:  # The workers or their scheduler were lost.
            if reach.client is None:
                raise
            for source in self.settings["files"]:
                self._fail(source, MISSING, f"{error}; the sites will catch up later")

    def moment(self) -> str:
        """Return how far the logs have come: the median of the sites' last times, or else the round's date."""
        if not self.last_times:
            return self.date
        return median_low(self.last_times).readable()

    def _fail(self, source: str, word: str, reason: str) -> None:
        self.unread.setdefault(source, Status(word, reason))
        self.faults.append(reason)

    def _deal_with(self, sites: Sites) -> None:
        self.notes += sites.notes
        for source, reason in sites.refused.items():
            self._fail(source, UNREADABLE, reason)

        orphans = self.progress.orphans(self.settings["files"])
        answers = sites.ask(
            WatchedSites.look, [self._read_request(source, orphans) for source in sites.sources]
        )
        counts = {}
        for source, answer in zip(sites.sources, answers, strict=True):
            if isinstance(answer, str):
                self._fail(source, UNREADABLE, _from_site(source, answer))
            elif answer is not None:
                counts[source] = answer

        requests = self._sample_requests(self._with_comparable_times(counts))
        deliveries = sites.ask(WatchedSites.deliver, [requests.get(source) for source in sites.sources])
        for source, delivery in zip(sites.sources, deliveries, strict=True):
            if delivery is not None:
                self._receive(source, delivery)
                self.progress.give_up([orphans[place] for place in delivery.adopted], self.settings["files"])

    def _read_request(self, source: str, orphans: list[dict[str, Any]]) -> ReadRequest:
        account = self.coordinator.accounts.get(source, Account())
        last_checksum = account.checksum_at(account.sequence - 1)
        return ReadRequest(
            site=SiteKey(self.progress.name, source),
            others=_neighbours(source, self.progress.healths),
            options={name: self.settings[name] for name in OPTIONS},
            half_life=self.coordinator.half_life,
            in_seconds=self.in_seconds,
            now=self.coordinator.clock.now,
            load=self.coordinator.load(),
            seed=self.settings["seed"],
            position=Position(account.sequence, account.rows, last_checksum),
            cursors=self.progress.cursors.get(source),
            orphans=orphans if self.progress.healths[source].is_new else [],
        )

    def _with_comparable_times(self, counts: dict[str, SiteCounts]) -> dict[str, SiteCounts]:
        """Leave out the sites whose kind of time is not the watch's. The first site with rows sets that kind."""
        comparable = dict(counts)
        # The kinds that come from a time column sort first, so one of them wins if there is any.
        for source in sorted(counts, key=lambda source: counts[source].times.kind):
            times = counts[source].times
            if not counts[source].rows or not self.coordinator.half_life:
                continue
            if self.progress.kind is None:
                self.progress.kind = times.kind
            try:
                check_kind(source, times.kind, self.progress.kind)
            except InputError as error:
                self._fail(source, UNREADABLE, str(error))
                del comparable[source]
        return comparable

    def _sample_requests(self, counts: dict[str, SiteCounts]) -> dict[str, SampleRequest]:
        """Set the clock by the new rows, and then allocate the budget."""
        span = span_of_round(self.in_seconds, self.coordinator.rows_seen(), counts)
        if self.progress.kind in OWN_KINDS:
            is_same_kind = self.in_seconds == (self.progress.kind == READ)
            if is_same_kind:  # Otherwise the half-life was spelled anew, and the sites are refused.
                self.coordinator.set_time(span.last)
        elif self.coordinator.half_life:
            self._set_clock(counts)
        shares = allocate(self.coordinator, self.settings["keep"], counts)
        now = self.coordinator.clock.now
        return {source: SampleRequest(share, span, now) for source, share in shares.items()}

    def _set_clock(self, counts: dict[str, SiteCounts]) -> None:
        batches = []
        for source, count in counts.items():
            if count.rows:
                batches.append(Batch(source, count.times.end, count.times.offered))
            if count.times.ahead:
                strays = plural(count.times.ahead, "row")
                self.notes.append(f"{source} has {strays} dated ahead of its others, by which no edge fades")
        self.coordinator.set_clock(batches)

    def _receive(self, source: str, delivery: Delivery) -> None:
        sent_before = self.coordinator.edges_sent
        for report in delivery.reports:
            self.coordinator.receive(report, is_clock_set=True)
        tally = replace(delivery.tally, sent=self.coordinator.edges_sent - sent_before)

        self.progress.cursors[source] = delivery.cursors
        self.progress.bad_rows += tally.bad_rows
        last_time = self.date
        if delivery.last_time is not None:
            self.last_times.append(delivery.last_time)
            last_time = delivery.last_time.text()
        self.progress.healths[source].add(tally, self.progress.rounds + 1, last_time)

        self.notes += [_from_site(source, note) for note in delivery.notes]
        if tally.too_old:
            self.notes.append(f"{source} has rows that are too old to count; sites.csv tells how many")
        if delivery.is_missing:
            self._fail(source, MISSING, f"{source} is missing; waiting for it")
        for fault in delivery.faults:
            self._fail(source, UNREADABLE, _from_site(source, fault))


def _neighbours(source: str, sources: Iterable[str]) -> list[str]:
    """Return the paths of the other sites that may lie in the same folder, on the same machine."""
    path = path_of(source)
    found = []
    for other in sources:
        workers = {worker_of(source), worker_of(other)} - {None}
        is_same_folder = os.path.dirname(path_of(other)) == os.path.dirname(path)
        if len(workers) < 2 and is_same_folder and path_of(other) != path:
            found.append(path_of(other))
    return found


def _from_site(source: str, message: str) -> str:
    """Add the worker of a pinned site to its message, which names only a path."""
    worker = worker_of(source)
    return message if worker is None else f"on {worker}: {message}"
