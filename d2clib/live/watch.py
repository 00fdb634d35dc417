"""One round of ``d2c watch``: count, ration, sample, cluster, store."""

from __future__ import annotations

import time
import uuid
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..graph.errors import InputError
from ..protocol.rates import auto_share, site_shares
from ..streams.timeline import parse_duration
from .collector import Account, Collector
from .observer import Observer
from .station import Counts, Order, Station
from .store import Store
from .workers import Here, OnWorkers

if TYPE_CHECKING:
    from distributed import Client

READING = ("columns", "encoding", "decimal", "dates", "bipartite")
MAY_BE_ADDED = ("decimal", "dates")  # A log may raise these questions long after its start.


class Round(NamedTuple):
    """What a round has to tell."""

    metrics: dict[str, Any]
    notes: list[str]
    faults: list[str]  # which keep a log from being read, or the round from being stored


class Watch:
    """The coordinator's side. `settings` holds files, k, method, keep, half_life, seed and `READING`."""

    def __init__(self, store: Store, settings: dict[str, Any], client: Client | None = None) -> None:
        given = settings["half_life"]
        self.half_life: float | None
        self.half_life, self.in_seconds = (
            (None, False) if given is None else parse_duration("--half-life", given)
        )
        self.store = store
        self.settings: dict[str, Any] = settings | {"half_life": self.half_life}
        self.collector = Collector(settings["k"], self.half_life, settings["seed"], settings["method"])
        self.progress: dict[str, Any] = {"name": uuid.uuid4().hex, "rounds": 0, "bad_rows": 0, "cursors": {}}
        earlier = store.earlier
        if earlier is not None:
            if earlier["collector"]["accounts"]:  # Until a row has been counted, anything may change.
                _check_same(earlier["settings"], self.settings, store)
            self.progress = earlier["progress"]
            self.collector.restore(earlier["collector"])
        self.sites = Here() if client is None else OnWorkers(client, self.progress["name"])
        for state in earlier["observers"] if earlier and self.collector.accounts else ():
            self.sites.stations[state["name"]] = Station(Observer.restored(state))

    def round(self) -> Round:
        """Take in all that is new, cluster, and store the result."""
        notes: list[str] = []
        faults: list[str] = []
        while self._exchange(notes, faults):
            pass
        collector, clusters = self.collector, self.collector.clusters()
        self.progress["rounds"] += 1
        metrics = {
            "time": self.progress["rounds"],
            "edges_seen": self._seen(),
            "edges_sent": collector.edges_sent,
            "bytes_sent": collector.bytes_sent,
            "bad_rows": self.progress["bad_rows"],
            "nodes": len(clusters),
            "clusters": len(set(clusters["cluster"].unique()) - {-1}),
            "date": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        }
        if self.settings["k"] == "auto" and metrics["clusters"] == 1:
            notes.append("no clear cluster structure so far, so there is one cluster")
        observers = [station.observer.state() for station in self.sites.stations.values() if station.observer]
        state = {"settings": self.settings, "progress": self.progress, "observers": observers}
        try:
            self.store.commit(state | {"collector": collector.state()}, metrics, clusters)
        except OSError as error:
            faults.append(f"cannot write to {self.store.folder}: {error.strerror or error}; no row is lost")
        return Round(metrics, list(dict.fromkeys(notes)), list(dict.fromkeys(faults)))

    def _exchange(self, notes: list[str], faults: list[str]) -> bool:
        """Ask every site twice, and return whether any has more to read."""
        paths = self.settings["files"]
        counts = self.sites.ask(
            Station.look, {path: (self._order(path),) for path in self.sites.present(paths)}
        )
        faults += [count.fault for count in counts.values() if count.fault]
        ready = {path: count for path, count in counts.items() if not count.fault}
        span = self._span(list(ready.values()))
        shares = self._shares(list(ready.values()), span)
        calls = {path: (share, span) for path, share in zip(ready, shares, strict=True)}
        deliveries = {
            path: answer for path, answer in self.sites.ask(Station.deliver, calls).items() if answer
        }
        for path, delivery in deliveries.items():
            if delivery.report is not None:
                self.collector.receive(delivery.report)
            self.progress["cursors"][path] = delivery.cursor
            self.progress["bad_rows"] += delivery.bad_rows
            notes += delivery.notes
        away = [path for path in paths if path not in counts or (path in ready and path not in deliveries)]
        notes += [f"no worker answers for {path}; it will catch up later" for path in away]
        return any(delivery.more for delivery in deliveries.values())

    def _order(self, path: str) -> Order:
        account, options = (
            self.collector.accounts.get(path, Account()),
            {n: self.settings[n] for n in READING},
        )
        position = account.sequence, account.rows, self.progress["cursors"].get(path)
        return Order(path, options, self.half_life, self.in_seconds, self.settings["seed"], *position)

    def _seen(self) -> int:
        return sum(account.rows for account in self.collector.accounts.values())

    def _span(self, counts: list[Counts]) -> tuple[float, float]:
        """Return when rows with no time of their own count as seen: now, or else by their number."""
        if clocks := [count.clock for count in counts if count.clock is not None]:
            return max(clocks), max(clocks)
        if self.in_seconds:
            return time.time(), time.time()
        return self._seen(), self._seen() + sum(count.rows for count in counts)

    def _shares(self, counts: list[Counts], span: tuple[float, float]) -> list[float]:
        rows, share = np.array([count.offered for count in counts]), self.settings["keep"]
        if share == "auto":
            collector = self.collector
            nodes_now = collector.count_nodes(list(count.sketch) for count in counts)
            load = collector.load() * collector.left_at(span[1])
            share = auto_share(load, collector.count_nodes(), int(rows.sum()), nodes_now)
        return site_shares(share, rows).tolist()


def _check_same(earlier: dict[str, Any], settings: dict[str, Any], store: Store) -> None:
    for name, value in earlier.items():
        now = settings[name]
        same = sorted(value) == sorted(now) if name == "files" else value == now
        if not same and not (value is None and name in MAY_BE_ADDED):
            flag = "the files" if name == "files" else f"--{name.replace('_', '-')}"
            raise InputError(
                f"{store.folder} was begun with {flag} {value}, not {now}; choose another folder"
            )
