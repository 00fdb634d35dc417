"""One round of ``d2c watch``: count, allocate the budget, sample, cluster, store."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..formats.archive import changed_settings
from ..graph.errors import InputError
from ..readers.reading import OPTIONS
from ..streams.timeline import parse_duration
from ..workers import Client
from ..workers.places import path_of
from .account import Account
from .coordinator import BatchTimes, LiveCoordinatorState
from .group import Delivery, Position, ReadRequest, SampleRequest, SiteCounts, SiteKey, WatchedSites
from .page import render_page
from .progress import Progress
from .reach import Reach, Sites
from .shares import allocate, span_of_round, spans_of_sites
from .site import LiveSiteState
from .store import Store
from .times import check_kind

MAY_BE_ADDED = ("decimal", "dates", "split", "sheet")  # A log may raise these questions long after its start.
DEFAULTS = {"resolution": 1}  # for settings that may be absent, as in format 2


class Round(NamedTuple):
    """What a round has to tell."""

    metrics: dict[str, Any]  # its row of metrics.csv
    notes: list[str]
    faults: list[str]  # which keep a log from being read, or the round from being stored


@dataclass
class _Remarks:
    """The notes and faults of a round so far."""

    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


class Watch:
    """The coordinator's side. `settings` holds files, k, method, keep, half_life, seed and `OPTIONS`."""

    def __init__(self, store: Store, settings: dict[str, Any], client: Client | None = None) -> None:
        self.store = store
        self.reach = Reach(client)
        self.half_life: float | None = None
        self.in_seconds = False  # whether the half-life was given with a unit
        if settings["half_life"] is not None:
            self.half_life, self.in_seconds = parse_duration("--half-life", settings["half_life"])
        self.settings: dict[str, Any] = settings | {"half_life": self.half_life}
        for name, default in DEFAULTS.items():
            self.settings.setdefault(name, default)

        self.coordinator = LiveCoordinatorState(
            k=self.settings["k"],
            half_life=self.half_life,
            seed=self.settings["seed"],
            method=self.settings["method"],
            resolution=self.settings["resolution"],
        )
        self.progress = Progress()
        if store.earlier is not None:
            self._resume(store.earlier)

    def _resume(self, earlier: dict[str, Any]) -> None:
        if earlier["collector"]["accounts"]:  # Until a row has been counted, anything may change.
            _check_same(DEFAULTS | earlier["settings"], self.settings, self.store.folder)
        self.progress = Progress(**earlier["progress"])
        self.coordinator.restore(earlier["collector"])
        if self.reach.client is None:
            for state in earlier["observers"]:
                key = SiteKey(self.progress.name, state["name"])
                self.reach.states[key] = LiveSiteState.restored(state)

    def round(self) -> Round:
        """Take in all that is new, cluster, and store the result."""
        remarks = _Remarks()
        try:
            with self.reach.sites(self.settings["files"]) as sites:
                remarks.faults += [*sites.missing.values(), *sites.refused.values()]
                remarks.notes += sites.notes
                self._exchange(sites, remarks)
        except InputError as error:  # Workers were lost, and none took their place.
            if self.reach.client is None:
                raise
            remarks.faults.append(f"{error}; the sites will catch up later")

        number = self.progress.rounds + 1
        clusters = self.coordinator.clusters(number)
        self.progress.rounds = number
        metrics = self._metrics(clusters)
        if self.settings["k"] == "auto" and metrics["clusters"] == 1:
            remarks.notes.append("no clear cluster structure so far, so there is one cluster")
        if self._has_events_in(number):
            self.progress.dates[str(number)] = metrics["date"]

        try:
            self._save(metrics, clusters, remarks)
        except OSError as error:
            reason = error.strerror or error
            remarks.faults.append(f"cannot write to {self.store.folder}: {reason}; no row is lost")
        return Round(metrics, _without_repeats(remarks.notes), _without_repeats(remarks.faults))

    # The exchange with the sites

    def _exchange(self, sites: Sites, remarks: _Remarks) -> None:
        """Ask every site what it has, tell it its share, and take in its sample."""
        answers = sites.ask(WatchedSites.look, [self._read_request(source) for source in sites.sources])
        counts = {}
        for source, answer in zip(sites.sources, answers, strict=True):
            if isinstance(answer, str):
                remarks.faults.append(answer)
            else:
                counts[source] = answer

        counts = self._with_comparable_times(counts, remarks)
        requests = self._sample_requests(counts, remarks)

        deliveries = sites.ask(WatchedSites.deliver, [requests.get(source) for source in sites.sources])
        for source, delivery in zip(sites.sources, deliveries, strict=True):
            if delivery is not None:
                self._receive(source, delivery, remarks)

    def _read_request(self, source: str) -> ReadRequest:
        account = self.coordinator.accounts.get(source, Account())
        last_checksum = account.checksum_at(account.sequence - 1)
        paths = [path_of(other) for other in self.settings["files"]]
        folder = os.path.dirname(path_of(source))
        nearby = [other for other in paths if os.path.dirname(other) == folder]
        return ReadRequest(
            site=SiteKey(self.progress.name, source),
            others=[other for other in nearby if other != path_of(source)],
            options={name: self.settings[name] for name in OPTIONS},
            half_life=self.half_life,
            in_seconds=self.in_seconds,
            now=self.coordinator.clock.now,
            seed=self.settings["seed"],
            position=Position(account.sequence, account.rows, last_checksum),
            cursors=self.progress.cursors.get(source),
        )

    def _with_comparable_times(
        self, counts: dict[str, SiteCounts], remarks: _Remarks
    ) -> dict[str, SiteCounts]:
        """Leave out the sites whose kind of time is not the watch's. The first site with rows sets that kind."""
        comparable = dict(counts)
        # The kinds that come from a time column sort first, so one of them wins if there is any.
        for source in sorted(counts, key=lambda source: counts[source].times.kind):
            times = counts[source].times
            if times.ahead:
                remarks.notes.append(
                    f"{times.ahead:,} rows of {source} are dated far ahead, and count as its latest"
                )
            if not counts[source].rows or not self.half_life:
                continue
            if self.progress.kind is None:
                self.progress.kind = times.kind
            try:
                check_kind(source, times.kind, self.progress.kind)
            except InputError as error:
                remarks.faults.append(str(error))
                del comparable[source]
        return comparable

    def _sample_requests(self, counts: dict[str, SiteCounts], remarks: _Remarks) -> dict[str, SampleRequest]:
        """Set the clock by the new rows, and then allocate the budget."""
        round_span = span_of_round(self.in_seconds, self.coordinator.rows_seen(), counts)
        spans = spans_of_sites(self.progress.kind, round_span, counts)
        if self.half_life:
            batches = [
                BatchTimes(source, spans[source], count.rows)
                for source, count in counts.items()
                if count.rows
            ]
            remarks.notes += self.coordinator.set_clock(batches)
        shares = allocate(self.coordinator, self.settings["keep"], counts, spans)
        return {source: SampleRequest(share, round_span) for source, share in shares.items()}

    def _receive(self, source: str, delivery: Delivery, remarks: _Remarks) -> None:
        for report in delivery.reports:
            self.coordinator.receive(report, is_clock_set=True)
        self.progress.cursors[source] = delivery.cursors
        self.progress.bad_rows += delivery.bad_rows
        remarks.notes += delivery.notes
        remarks.faults += delivery.faults

    # The results

    def _metrics(self, clusters: pd.DataFrame) -> dict[str, Any]:
        labels = set(clusters["cluster"].unique()) - {-1}
        return {
            "time": self.progress.rounds,
            "edges_seen": self.coordinator.rows_seen(),
            "edges_sent": self.coordinator.edges_sent,
            "bytes_sent": self.coordinator.bytes_sent,
            "bad_rows": self.progress.bad_rows,
            "nodes": len(clusters),
            "clusters": len(labels),
            "date": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        }

    def _has_events_in(self, number: int) -> bool:
        if not self.coordinator.events:
            return False
        latest_round, *_ = self.coordinator.events[-1]
        return latest_round == number

    def _save(self, metrics: dict[str, Any], clusters: pd.DataFrame, remarks: _Remarks) -> None:
        state = {
            "settings": self.settings,
            "progress": self.progress.state(),
            "observers": [site.state() for site in self.reach.states.values()],
            "collector": self.coordinator.state(),
        }
        self.store.commit(state, metrics, clusters)

        def page() -> str:
            notes = remarks.notes + remarks.faults
            return render_page(self.coordinator, clusters, self.settings, metrics, self.progress.dates, notes)

        self.store.report(page)


def _check_same(earlier: dict[str, Any], settings: dict[str, Any], folder: Path) -> None:
    """Refuse to go on under other settings. The files may come in another order, and some options be added."""
    for name in changed_settings(earlier, settings):
        old = earlier[name]
        new = settings[name]
        if old is None and name in MAY_BE_ADDED:
            continue
        if name == "files":
            if sorted(old) == sorted(new):
                continue
            subject = "the files"
            remedy = "choose another folder, and quote a pattern to follow new files"
        else:
            subject = "--" + name.replace("_", "-")
            remedy = "choose another folder"
        raise InputError(f"{folder} was begun with {subject} {old}, not {new}; {remedy}")


def _without_repeats(lines: list[str]) -> list[str]:
    return list(dict.fromkeys(lines))
