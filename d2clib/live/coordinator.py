"""The live coordinator. It translates each site's node numbers, fades old edges, and clusters."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..communities.methods import K, find_clusters
from ..communities.tracks import Tracks, events_between
from ..communities.warm_start import WarmStart, padded, selected
from ..formats.encoding import checksum_of
from ..formats.warm_start import from_stored, to_stored
from ..graph.edges import Edges, join, pair_ends, pair_keys, renumbered
from ..graph.errors import InputError
from ..numerics.threads import one_thread
from ..parties.sequence import is_new
from ..streams.fading import HORIZON, faded, left_after, remembered
from .clock import GAP, Clock
from .site import renamed
from .site_report import Report, count_of, merged, read_report
from .times import check_kind, kind_of

REMEMBERED = 256  # checksums per site, by which a repeat is recognised


@dataclass
class Account:
    """What has come from one site."""

    sequence: int = 0  # of the next report
    rows: int = 0
    load: float = 0.0  # offered rows, faded
    checksums: list[int] = field(default_factory=list)  # of the latest reports
    hashes: list[int] = field(default_factory=list)  # the lowest of its ids
    numbers: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))  # of the ids that it spelled


class LiveCoordinatorState:
    """All that the coordinator knows."""

    def __init__(self, k: K, half_life: float | None, seed: int, method: str, resolution: float = 1) -> None:
        self.k, self.half_life, self.seed, self.method, self.resolution = (
            k,
            half_life,
            seed,
            method,
            resolution,
        )
        self.accounts: dict[str, Account] = {}
        self.clock = Clock()
        self.ids, self.tracks = pd.Index([], dtype=object), Tracks(np.zeros(0, np.int32))
        self.settled = Edges(), np.zeros(0)  # each pair once, and the time at which it had that weight
        self.edges, self.clocks = Edges(), np.zeros(0)  # the same for what has come since
        self.edges_sent = self.bytes_sent = self.clusterings = 0
        self.warm = WarmStart()
        self.last_tracks: np.ndarray | None = None  # each node's at the last clustering; -1 for none
        self.events: list[Any] = []
        self._sum: tuple[sparse.csr_array, int] | None = (
            None  # the graph so far, and how many of `edges` are in it
        )
        self._latest: pd.DataFrame | None = None

    def receive(self, data: bytes, is_heard: bool = False) -> bool:
        """Take in a report, and return whether it was new. One that is refused changes nothing.

        A watch has `hear` its sites' times before they sample; otherwise the report tells them.
        """
        report = read_report(data)
        account = self.accounts.get(report.site, Account())
        if not self._is_next(report, checksum_of(data), account):
            return False
        self.accounts[report.site] = account
        if self.half_life and not is_heard:
            for doubt in self.hear({report.site: ((report.clock, report.clock), report.rows)}):
                warnings.warn(doubt, stacklevel=3)
        account.sequence += 1
        account.checksums = [*account.checksums, checksum_of(data)][-REMEMBERED:]
        account.hashes = merged([account.hashes if report.known else [], report.hashes])
        account.numbers = np.r_[account.numbers[: report.known], self._numbered(report.ids)]
        account.rows += report.rows
        account.load += report.offered * float(left_after(self.age(report.clock)))
        self.edges = join([self.edges, renumbered(report.edges, account.numbers)])
        self.clocks = np.r_[self.clocks, np.full(len(report.edges), report.clock)]
        self.edges_sent += len(report.edges)
        self.bytes_sent += len(data)
        self._latest = None
        return True

    def hear(self, batches: dict[str, tuple[tuple[float, float], int]]) -> list[str]:
        """Set the clock by each site's first and last time and its number of rows. Return what is out of step."""
        assert self.half_life is not None
        sites = len({*self.accounts, *batches})
        for site, (span, rows) in sorted(batches.items(), key=lambda batch: batch[1][0][1]):
            before = self.clock.now
            self.clock.hear(site, span, rows, self.half_life, sites, self.load() or rows)
            for account in self.accounts.values():
                account.load *= float(left_after(self.age(before)))
        ages = {site: self.age(span[1]) for site, (span, _) in batches.items()}
        return [
            f"the times of {site} are far {'behind' if age > 0 else 'ahead of'} the others; check its clock"
            for site, age in ages.items()
            if age < -GAP or age > HORIZON
        ]

    def age(self, moment: Any) -> Any:
        """Return how many half-lives ago a moment was, or each of an array."""
        return (self.clock.now - moment) / self.half_life if self.half_life else 0 * moment

    def load(self) -> float:
        """Return the faded count of all sites' rows."""
        return sum(account.load for account in self.accounts.values())

    def count_nodes(self, more: Iterable[list[int]] = ()) -> int:
        """Estimate the nodes that the sites have seen, with those behind further hashes."""
        hashes = [account.hashes for account in self.accounts.values()]
        return max(count_of(merged([*hashes, *more])), len(self.ids))

    def graph(self) -> sparse.csr_array:
        """Return the sample as it weighs now, over `ids`."""
        if len(self.edges) > len(self.settled[0]) / 4:
            self._tidy()
        nodes = len(self.ids)
        if self._sum is None or self.half_life:
            edges, clocks = self._all_edges()
            graph = remembered(edges, self.age(clocks)).graph(nodes)
        elif (graph := self._sum[0]).shape[0] < nodes or self._sum[1] < len(self.edges):
            graph.resize(nodes, nodes)
            graph = graph + self.edges[self._sum[1] :].graph(nodes)
        self._sum = graph, len(self.edges)
        return graph

    def clusters(self, time: int | None = None) -> pd.DataFrame:
        """Return node, cluster and track of each node with an edge, by its number, and note the events at a `time`."""
        if self._latest is None:
            graph, self.clusterings = self.graph(), self.clusterings + 1
            with one_thread():
                labels = find_clusters(graph, self.k, self.method, self.seed, self.warm, self.resolution)
            before = self.tracks.latest.copy() if self.last_tracks is None else self.last_tracks
            tracks = self.tracks.follow(labels) if len(labels) else labels
            self.last_tracks = tracks.copy()
            self.events += [(time or self.clusterings, *event) for event in events_between(before, tracks)]
            table = pd.DataFrame({"node": self.ids, "cluster": labels, "track": tracks})
            self._latest = table[np.diff(graph.indptr) > 0]
        return self._latest

    def state(self) -> dict[str, Any]:
        """Return all that must outlast a restart, as plain data."""
        plain = {name: getattr(self, name) for name in _PLAIN}
        accounts = [(name, asdict(account)) for name, account in self.accounts.items()]
        plain |= asdict(self.clock)
        plain["warm"] = to_stored(self.warm, self.last_tracks)
        if self._latest is not None:
            plain["latest"] = list(
                self._latest.reset_index()[["index", "cluster", "track"]].to_numpy(np.int32).T
            )
        return plain | {"accounts": accounts, "ids": self.ids.tolist(), "tracks": asdict(self.tracks)}

    def restore(self, state: dict[str, Any]) -> None:
        """Undo `state`."""
        for name in _PLAIN:  # Format 2 lacks some.
            setattr(self, name, state.get(name, getattr(self, name)))
        self.accounts = {name: Account(**renamed(account)) for name, account in state["accounts"]}
        self.warm, self.last_tracks = from_stored(state.get("warm", {}))
        self.clock = Clock(state["now"], state.get("doubted", []))
        self.ids, self.tracks = pd.Index(state["ids"], dtype=object), Tracks(**state["tracks"])
        if state.get("latest") is not None:
            rows, labels, tracks = state["latest"]
            self._latest = pd.DataFrame(
                {"node": self.ids[rows], "cluster": labels, "track": tracks}, index=rows
            )

    def _is_next(self, report: Report, checksum: int, account: Account) -> bool:
        site, behind = report.site, account.sequence - report.sequence
        if report.half_life != self.half_life:
            raise InputError(
                f"site {site!r} has the half-life {report.half_life}, and the coordinator {self.half_life}"
            )
        if behind > REMEMBERED:
            doubt = (
                f"site {site!r} has sent reports again that are too old to check; they are taken for repeats"
            )
            warnings.warn(f"{doubt}. If it has restarted, `acknowledge` will say so", stacklevel=4)
            return False
        remedy = f"{account.rows:,} of its rows are counted; send later ones under a new site name"
        if not is_new(
            site,
            report.sequence,
            account.sequence,
            lambda: account.checksums[::-1][behind - 1 : behind] == [checksum],
            lambda: remedy,
        ):
            return False
        if report.known > len(account.numbers):
            raise InputError(f"site {site!r} refers to ids that it has not spelled")
        if self.half_life and self.load() >= 3 and not account.sequence:
            check_kind(f"site {site!r}", kind_of(report.clock), kind_of(self.clock.now))
        report.edges.check(report.known + len(report.ids), signed=False)
        return True

    def _numbered(self, names: list[str]) -> np.ndarray:
        spelled = pd.Index(names, dtype=object)
        new = spelled[self.ids.get_indexer(spelled) < 0].unique()
        if len(new):
            self.ids = pd.Index(np.r_[self.ids.to_numpy(), new.to_numpy()], dtype=object)
            self.tracks.latest = np.pad(self.tracks.latest, (0, len(new)), constant_values=-1)
            self.warm.grow(len(new))
            self.last_tracks = padded(self.last_tracks, len(new), -1)
        return self.ids.get_indexer(spelled).astype(np.int32)

    def _tidy(self) -> None:
        """Merge repeated pairs. Forget edges beyond the horizon, and nodes that nothing refers to."""
        edges, clocks = self._all_edges()
        ahead = self.age(clocks) < 0  # These stay apart, as their clock may be wrong.
        doubtful, their_clocks, edges, clocks = edges[ahead], clocks[ahead], edges[~ahead], clocks[~ahead]
        pairs, pair = np.unique(pair_keys(edges), return_inverse=True)
        latest = np.full(len(pairs), -np.inf)
        np.maximum.at(latest, pair, clocks)
        weight = np.bincount(pair, faded(edges, self.age(clocks) - self.age(latest[pair])).weight, len(pairs))
        recent = self.age(latest) <= HORIZON
        edges = join([Edges(*pair_ends(pairs), weight)[recent], doubtful])

        used = np.zeros(len(self.ids), bool)
        for numbers in (edges.source, edges.target, *(a.numbers for a in self.accounts.values())):
            used[numbers] = True
        if self.last_tracks is not None:
            used |= self.last_tracks >= 0  # until their death is told
        if not used.all():
            number = (used.cumsum() - 1).astype(np.int32)
            self.ids, edges = self.ids[used], renumbered(edges, number)
            self.tracks.latest = self.tracks.latest[used]
            self.warm.select(used)
            self.last_tracks = selected(self.last_tracks, used)
            for account in self.accounts.values():
                account.numbers = number[account.numbers]
        self.settled = edges, np.r_[latest[recent], their_clocks]
        self.edges, self.clocks, self._sum = Edges(), np.zeros(0), None

    def _all_edges(self) -> tuple[Edges, np.ndarray]:
        return join([self.settled[0], self.edges]), np.r_[self.settled[1], self.clocks]


_PLAIN = (
    "settled",
    "edges",
    "clocks",
    "clusterings",
    "events",
    "edges_sent",
    "bytes_sent",
)
