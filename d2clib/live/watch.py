"""One round of ``d2c watch``: count, ration, sample, cluster, store."""

from __future__ import annotations

import os
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..formats.archive import changed_settings
from ..graph.errors import InputError
from ..parties.rates import Budget
from ..readers.reading import OPTIONS
from ..results.report import describe_clusters, describe_events, render
from ..results.run import NOT_ARRIVED, events_frame
from ..streams.fading import offered
from ..streams.timeline import parse_duration
from ..workers import Client
from ..workers.pool import Pool
from ..workers.scheduler import roll_call
from .coordinator import Account, LiveCoordinatorState
from .group import Order, SiteCounts, WatchedSites
from .site import LiveSiteState
from .store import Store
from .times import COUNTED, READ, check_kind

MAY_BE_ADDED = ("decimal", "dates", "split", "sheet")  # A log may raise these questions long after its start.


class Round(NamedTuple):
    """What a round has to tell."""

    metrics: dict[str, Any]
    notes: list[str]
    faults: list[str]  # which keep a log from being read, or the round from being stored


class Watch:
    """The coordinator's side. `settings` holds files, k, method, keep, half_life, seed and `OPTIONS`."""

    def __init__(self, store: Store, settings: dict[str, Any], client: Client | None = None) -> None:
        given = settings["half_life"]
        self.half_life: float | None
        self.half_life, self.in_seconds = (
            (None, False) if given is None else parse_duration("--half-life", given)
        )
        self.store = store
        self.settings: dict[str, Any] = settings | {"half_life": self.half_life}
        self.settings.setdefault("resolution", 1)
        names = ("k", "half_life", "seed", "method", "resolution")
        self.coordinator = LiveCoordinatorState(*(self.settings[name] for name in names))
        self.progress: dict[str, Any] = {"name": uuid.uuid4().hex, "rounds": 0, "bad_rows": 0, "cursors": {}}
        earlier = store.earlier
        if earlier is not None:
            if earlier["collector"]["accounts"]:  # Until a row has been counted, anything may change.
                _check_same({"resolution": 1} | earlier["settings"], self.settings, store)
            self.progress = earlier["progress"]
            self.coordinator.restore(earlier["collector"])
        self.client = client
        stored = earlier["observers"] if earlier and client is None else []
        self.sites = {
            (self.progress["name"], state["name"]): LiveSiteState.restored(state) for state in stored
        }

    def round(self) -> Round:
        """Take in all that is new, cluster, and store the result."""
        notes: list[str] = []
        faults: list[str] = []
        try:
            with self._placed(faults) as (sources, ask):
                self._exchange(sources, ask, notes, faults)
        except InputError as error:  # Workers were lost, and none took their place.
            if self.client is None or self.client.status != "running":
                raise
            faults.append(f"{error}; the sites will catch up later")
        coordinator, clusters = self.coordinator, self.coordinator.clusters(self.progress["rounds"] + 1)
        self.progress["rounds"] += 1
        metrics = {
            "time": self.progress["rounds"],
            "edges_seen": self._seen(),
            "edges_sent": coordinator.edges_sent,
            "bytes_sent": coordinator.bytes_sent,
            "bad_rows": self.progress["bad_rows"],
            "nodes": len(clusters),
            "clusters": len(set(clusters["cluster"].unique()) - {-1}),
            "date": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        }
        if self.settings["k"] == "auto" and metrics["clusters"] == 1:
            notes.append("no clear cluster structure so far, so there is one cluster")
        if coordinator.events and coordinator.events[-1][0] == metrics["time"]:
            self.progress.setdefault("dates", {})[str(metrics["time"])] = metrics["date"]
        sites = [site.state() for site in self.sites.values()]
        state = {"settings": self.settings, "progress": self.progress, "observers": sites}
        try:
            self.store.commit(state | {"collector": coordinator.state()}, metrics, clusters)
            self.store.report(lambda: self._page(metrics, clusters, notes + faults))
        except OSError as error:
            faults.append(f"cannot write to {self.store.folder}: {error.strerror or error}; no row is lost")
        return Round(metrics, list(dict.fromkeys(notes)), list(dict.fromkeys(faults)))

    def _page(self, metrics: dict[str, Any], clusters: pd.DataFrame, notes: list[str]) -> str:
        """Return report.html."""
        coordinator, files = self.coordinator, self.settings["files"]
        labels, tracks = np.full((2, len(coordinator.ids)), NOT_ARRIVED)
        labels[clusters.index], tracks[clusters.index] = clusters["cluster"], clusters["track"]
        moments = {
            int(time): f"round {time} ({date})" for time, date in self.progress.get("dates", {}).items()
        }
        unnamed = [file for file in files if not any(note.startswith(f"{file}:") for note in notes)]
        settings = self.settings | {"sites": len(files), "read": [*unnamed, *notes]}
        page = {"settings": settings, "last": metrics} | describe_events(
            events_frame(coordinator.events), moments
        )
        if len(clusters):
            page |= describe_clusters(coordinator.ids, labels, tracks, coordinator.graph())
        return render(page)

    @contextmanager
    def _placed(self, faults: list[str]) -> Iterator[tuple[list[str], Callable[..., list[Any]]]]:
        """Yield the sources that can be read, and a function that hands each of their sites an argument."""
        sources = self.settings["files"]
        if self.client is None:
            group = WatchedSites(self.sites)
            yield sources, lambda method, each: method(group, each)
            return
        present = {worker: found for worker, found in roll_call(self.client, sources).items() if found}
        seen = [index for index in range(len(sources)) if any(found[index] for found in present.values())]
        faults += [
            f"no Dask worker sees {source}" for index, source in enumerate(sources) if index not in seen
        ]
        sources, bill = [sources[index] for index in seen], Counter[str]()
        views: Any = {worker: [found[index] for index in seen] for worker, found in present.items()}
        with closing(Pool(self.client, WatchedSites, len(sources), bill, sources, views)) as pool:
            yield sources, lambda method, each: pool.ask_sites(method, each, bill, "edges")

    def _exchange(
        self, sources: list[str], ask: Callable[..., list[Any]], notes: list[str], faults: list[str]
    ) -> None:
        """Ask every site what it has, tell it its share, and take in its sample."""
        answers = dict(zip(sources, ask(WatchedSites.look, list(map(self._order, sources))), strict=True))
        faults += [answer for answer in answers.values() if isinstance(answer, str)]
        counts = {source: answer for source, answer in answers.items() if not isinstance(answer, str)}
        rates = self._rates(self._in_step(counts, notes, faults), notes)
        deliveries = ask(WatchedSites.deliver, [rates.get(source) for source in sources])
        for source, delivery in zip(sources, deliveries, strict=True):
            if delivery is not None:
                for report in delivery.reports:
                    self.coordinator.receive(report, is_heard=True)
                self.progress["cursors"][source] = delivery.cursors
                self.progress["bad_rows"] += delivery.bad_rows
                notes += delivery.notes
                faults += delivery.faults

    def _order(self, source: str) -> Order:
        account = self.coordinator.accounts.get(source, Account())
        position = account.sequence, account.rows, account.checksums[-1] if account.checksums else None
        others = [
            other
            for other in self.settings["files"]
            if other != source and os.path.dirname(other) == os.path.dirname(source)
        ]
        options = {name: self.settings[name] for name in OPTIONS}
        timing = self.half_life, self.in_seconds, self.coordinator.clock.now
        cursors = self.progress["cursors"].get(source)
        return Order(
            self.progress["name"], source, others, options, *timing, self.settings["seed"], position, cursors
        )

    def _seen(self) -> int:
        return sum(account.rows for account in self.coordinator.accounts.values())

    def _in_step(
        self, counts: dict[str, SiteCounts], notes: list[str], faults: list[str]
    ) -> dict[str, SiteCounts]:
        """Leave out the sites whose kind of time is not the watch's. A time column sets that kind, if there is one."""
        counts = dict(counts)
        for source, count in sorted(counts.items(), key=lambda site: site[1].times.kind):
            if count.times.ahead:
                notes.append(
                    f"{count.times.ahead:,} rows of {source} are dated far ahead, and count as its latest"
                )
            try:
                if count.rows and self.half_life:
                    check_kind(source, count.times.kind, self.progress.setdefault("kind", count.times.kind))
            except InputError as error:
                faults.append(str(error))
                del counts[source]
        return counts

    def _rates(
        self, counts: dict[str, SiteCounts], notes: list[str]
    ) -> dict[str, tuple[float, tuple[float, float]]]:
        """Set the clock. Return each site's share, and the span for rows that have no time of their own."""
        coordinator, seen = self.coordinator, self._seen()
        span = (time.time(),) * 2 if self.in_seconds else (seen, seen + sum(c.rows for c in counts.values()))
        spans = {source: count.times.span for source, count in counts.items()}
        if self.progress.get("kind") in (READ, COUNTED):  # Our own clock is in step by definition.
            spans = dict.fromkeys(counts, (-np.inf, span[1]))
        if self.half_life:
            notes += coordinator.hear(
                {source: (spans[source], c.rows) for source, c in counts.items() if c.rows}
            )
        current = offered(
            np.array([coordinator.age(last) if self.half_life else 0 for _, last in spans.values()])
        )
        rows = np.array([count.times.offered for count in counts.values()]) * current
        budget = Budget(coordinator.load(), coordinator.count_nodes())
        nodes = coordinator.count_nodes(count.hashes for count in counts.values())
        distinct_share = np.array([count.distinct_share for count in counts.values()])
        shares = budget.shares(self.settings["keep"], rows, nodes, 1, distinct_share) * current
        return {source: (share, span) for source, share in zip(counts, shares.tolist(), strict=True)}


def _check_same(earlier: dict[str, Any], settings: dict[str, Any], store: Store) -> None:
    for name in changed_settings(earlier, settings):
        value, now = earlier[name], settings[name]
        is_reordered = name == "files" and sorted(value) == sorted(now)
        if not is_reordered and not (value is None and name in MAY_BE_ADDED):
            flag = "the files" if name == "files" else f"--{name.replace('_', '-')}"
            remedy = "choose another folder" + (
                ", and quote a pattern to follow new files" if name == "files" else ""
            )
            raise InputError(f"{store.folder} was begun with {flag} {value}, not {now}; {remedy}")
