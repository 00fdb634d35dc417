"""The rounds of ``d2c watch``. Each takes in what is new, clusters, and stores the result."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Any, NamedTuple

import pandas as pd

from ..communities.warm_start import WarmStart
from ..formats.archive import changed_settings
from ..readers.notes import without_repeats
from ..readers.reading import OPTIONS
from ..streams.timeline import parse_duration
from ..workers import Client
from .account import Account
from .changes import OF_CLUSTERING, check_changes, describe_changes
from .coordinator import LiveCoordinatorState
from .exchange import Exchange
from .group import SiteKey
from .health import DROPPED, Health, Status, sites_table, status_of
from .page import render_page
from .progress import Progress
from .reach import Reach
from .site import LiveSiteState
from .store import Store

DEFAULTS = {"resolution": 1}  # for settings that may be absent, as in format 2


class Round(NamedTuple):
    """What a round has to tell."""

    metrics: dict[str, Any]  # its row of metrics.csv
    notes: list[str]
    faults: list[str]  # which keep a log from being read, or the round from being stored
    statuses: dict[str, Status]  # by site


class Watch:
    """The coordinator's side. `settings` holds files, k, method, keep, half_life, seed and `OPTIONS`."""

    def __init__(self, store: Store, settings: dict[str, Any], client: Client | None = None) -> None:
        self.store = store
        self.reach = Reach(client)
        half_life = None
        self.in_seconds = False  # whether the half-life was given with a unit
        if settings["half_life"] is not None:
            half_life, self.in_seconds = parse_duration("--half-life", settings["half_life"])
        self.settings: dict[str, Any] = DEFAULTS | settings | {"half_life": half_life}

        self.coordinator = LiveCoordinatorState(
            k=self.settings["k"],
            half_life=half_life,
            seed=self.settings["seed"],
            method=self.settings["method"],
            resolution=self.settings["resolution"],
        )
        self.progress = Progress()
        self.changes: list[str] = []  # notes on the settings, for the next round to tell
        if store.earlier is not None:
            self._resume(store.earlier)
        for source in self.settings["files"]:
            self.progress.healths.setdefault(source, Health())

    # Going on

    def _resume(self, earlier: dict[str, Any]) -> None:
        settings_before = DEFAULTS | earlier["settings"]
        self.progress = Progress.restored(earlier["progress"])
        self.coordinator.restore(earlier["collector"])
        accounts = self.coordinator.accounts
        if not self.progress.healths:
            rows = {source: accounts.get(source, Account()).rows for source in settings_before["files"]}
            self.progress.count_from_totals(rows, self.coordinator.edges_sent)

        if accounts:  # Until a row has been counted, anything may change.
            check_changes(settings_before, self.settings, self.progress.healths, self.store.folder)
        self.changes = describe_changes(settings_before, self.settings)
        self._adapt_to(set(changed_settings(settings_before, self.settings)))

        if self.reach.client is None:
            for state in earlier["observers"]:
                if state["name"] in accounts and state["name"] in self.settings["files"]:
                    key = SiteKey(self.progress.name, state["name"])
                    self.reach.states[key] = LiveSiteState.restored(state)

    def _adapt_to(self, changed: set[str]) -> None:
        """Drop what the changed settings outdate. The sample and the tracks stay."""
        if not changed.isdisjoint(OF_CLUSTERING):
            self.coordinator.warm = WarmStart()
            self.coordinator.discard_clusters()
        if not self.coordinator.accounts and "half_life" in changed:
            self.progress.kind = None

        for source, health in list(self.progress.healths.items()):
            if source not in self.coordinator.accounts and not changed.isdisjoint(OPTIONS):
                self.progress.rewind(source)
            if source in self.settings["files"]:
                continue
            self.coordinator.clock.sites.pop(source, None)
            health.is_new = True  # if it should ever join again
            if source not in self.coordinator.accounts and not health.total.rows:  # such as a mistyped path
                del self.progress.healths[source]
                self.progress.cursors.pop(source, None)

    # One round

    def round(self) -> Round:
        """Take in all that is new, cluster, and store the result."""
        self.store.check_place()
        date = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        exchange = Exchange(self.coordinator, self.progress, self.settings, self.in_seconds, date)
        exchange.run(self.reach)

        number = self.progress.rounds + 1
        clusters = self.coordinator.clusters(number)
        self.progress.rounds = number
        if self._has_events_in(number):
            self.progress.dates[str(number)] = exchange.moment()

        outcome = self._outcome(exchange, clusters)
        self.changes = []
        try:
            self._save(outcome, clusters)
        except OSError as error:
            reason = error.strerror or error
            outcome.faults.append(f"cannot write to {self.store.folder}: {reason}; no row is lost")
        return outcome

    def _has_events_in(self, number: int) -> bool:
        if not self.coordinator.events:
            return False
        latest_round, *_ = self.coordinator.events[-1]
        return latest_round == number

    def _outcome(self, exchange: Exchange, clusters: pd.DataFrame) -> Round:
        metrics = self._metrics(clusters, exchange.date)
        statuses = {source: self._status(source, exchange) for source in self.progress.healths}
        notes = [*self.changes, *exchange.notes]
        faults = list(exchange.faults)
        for status in statuses.values():
            if status.is_fault:
                faults.append(status.note)
            elif status.note:
                notes.append(status.note)
        if self.settings["k"] == "auto" and metrics["clusters"] == 1:
            notes.append("no clear cluster structure so far, so there is one cluster")
        return Round(metrics, without_repeats(notes), without_repeats(faults), statuses)

    def _status(self, source: str, exchange: Exchange) -> Status:
        if source not in self.settings["files"]:
            return Status(DROPPED)
        if source in exchange.unread:
            return exchange.unread[source]
        of_its_clock = self.coordinator.clock_status(source)
        return status_of(source, self.progress.healths[source], self.progress.rounds, of_its_clock)

    def _metrics(self, clusters: pd.DataFrame, date: str) -> dict[str, Any]:
        labels = set(clusters["cluster"].unique()) - {-1}
        return {
            "time": self.progress.rounds,
            "edges_seen": self.coordinator.rows_seen(),
            "edges_sent": self.coordinator.edges_sent,
            "bytes_sent": self.coordinator.bytes_sent,
            "bad_rows": self.progress.bad_rows,
            "nodes": len(clusters),
            "clusters": len(labels),
            "date": date,
        }

    def _save(self, outcome: Round, clusters: pd.DataFrame) -> None:
        state = {
            "settings": self.settings,
            "progress": self.progress.state(),
            "observers": [site.state() for site in self.reach.states.values()],
            "collector": self.coordinator.state(),
        }
        sites = sites_table(self.progress.healths, outcome.statuses)
        self.store.commit(state, outcome.metrics, clusters, sites)

        def page() -> str:
            return render_page(self, outcome, clusters, sites)

        self.store.report(page)
