"""The live coordinator. It translates each site's node numbers, fades old edges, and clusters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..clustering.embedding import WarmStart
from ..clustering.methods import K, find_clusters
from ..clustering.tracks import Tracks
from ..graph.edges import Edges, join, pair_ends, pair_keys, renumbered
from ..graph.errors import InputError
from ..numerics.threads import one_thread
from ..protocol.encoding import checksum_of
from ..protocol.fading import faded, left_after
from .observer import HORIZON
from .report import Report, count_of, merged, read_report

REMEMBERED = 256  # checksums per site, by which a repeat is recognised


@dataclass
class Account:
    """What has come from one site."""

    sequence: int = 0  # of the next report
    rows: int = 0
    load: float = 0.0  # offered rows, faded
    checksums: list[int] = field(default_factory=list)  # of the latest reports
    sketch: list[int] = field(default_factory=list)
    numbers: np.ndarray = field(
        default_factory=lambda: np.zeros(0, np.int32)
    )  # of the ids that it has spelled


class Collector:
    """All that the coordinator knows."""

    def __init__(self, k: K, half_life: float | None, seed: int, method: str) -> None:
        self.k, self.half_life, self.seed, self.method = k, half_life, seed, method
        self.accounts: dict[str, Account] = {}
        self.ids, self.tracks = pd.Index([], dtype=object), Tracks(np.zeros(0, np.int32))
        self.edges, self.clocks = Edges(), np.zeros(0)  # each weight is as it was at its clock
        self.now, self.edges_sent, self.bytes_sent = -np.inf, 0, 0
        self.warm: WarmStart = {}
        self._latest: pd.DataFrame | None = None

    def receive(self, data: bytes) -> bool:
        """Take in a report, and return whether it was new. One that is refused changes nothing."""
        report = read_report(data)
        account = self.accounts.get(report.site, Account())
        if not self._is_next(report, checksum_of(data), account):
            return False
        self.accounts[report.site] = account
        account.sequence += 1
        account.checksums = [*account.checksums, checksum_of(data)][-REMEMBERED:]
        account.sketch = merged([account.sketch if report.known else [], report.sketch])
        account.numbers = np.r_[account.numbers[: report.known], self._numbered(report.ids)]
        if report.clock > self.now:
            for other in self.accounts.values():
                other.load *= self.left_at(report.clock)
            self.now = report.clock
        account.rows += report.rows
        account.load += report.offered * float(left_after((self.now - report.clock) / (self.half_life or 1)))
        self.edges = join([self.edges, renumbered(report.edges, account.numbers)])
        self.clocks = np.r_[self.clocks, np.full(len(report.edges), report.clock)]
        self.edges_sent += len(report.edges)
        self.bytes_sent += len(data)
        self._latest = None
        return True

    def left_at(self, clock: float) -> float:
        """Return the share of today's weights that is left at a later moment."""
        return float(left_after(max(clock - self.now, 0) / self.half_life)) if self.half_life else 1.0

    def load(self) -> float:
        """Return the faded count of all sites' rows."""
        return sum(account.load for account in self.accounts.values())

    def count_nodes(self, more: Iterable[list[int]] = ()) -> int:
        """Estimate the nodes that the sites have seen, with those of further sketches."""
        sketches = [account.sketch for account in self.accounts.values()]
        return max(count_of(merged([*sketches, *more])), len(self.ids))

    def graph(self) -> sparse.csr_array:
        """Return the sample as it weighs now, over `ids`."""
        self._tidy()
        return faded(self.edges, (self.now - self.clocks) / (self.half_life or 1)).graph(len(self.ids))

    def clusters(self) -> pd.DataFrame:
        """Return node, cluster and track for every node with an edge. Nothing is solved if nothing has come."""
        if self._latest is None:
            graph = self.graph()
            with one_thread():
                labels = find_clusters(graph, self.k, self.method, self.seed, self.warm)
            tracks = self.tracks.follow(labels) if len(labels) else labels
            table = pd.DataFrame({"node": self.ids, "cluster": labels, "track": tracks})
            self._latest = table[np.diff(graph.indptr) > 0].reset_index(drop=True)
        return self._latest

    def state(self) -> dict[str, Any]:
        """Return all that must outlast a restart, as plain data."""
        plain = {name: getattr(self, name) for name in _PLAIN}
        accounts = [(name, asdict(account)) for name, account in self.accounts.items()]
        return plain | {"accounts": accounts, "ids": self.ids.tolist(), "tracks": asdict(self.tracks)}

    def restore(self, state: dict[str, Any]) -> None:
        """Undo `state`."""
        for name in _PLAIN:
            setattr(self, name, state[name])
        self.accounts = {name: Account(**account) for name, account in state["accounts"]}
        self.ids, self.tracks = pd.Index(state["ids"], dtype=object), Tracks(**state["tracks"])

    def _is_next(self, report: Report, checksum: int, account: Account) -> bool:
        site, behind = f"site {report.site!r}", account.sequence - report.sequence
        if report.half_life != self.half_life:
            raise InputError(
                f"{site} has the half-life {report.half_life}, and the coordinator {self.half_life}"
            )
        if behind < 0:
            raise InputError(
                f"gap at {site}: report {account.sequence} is missing; send the site its receipt"
            )
        if behind and (behind > len(account.checksums) or account.checksums[-behind] != checksum):
            raise InputError(
                f"report {report.sequence} of {site} is not a known repeat, so the site may have restarted from an "
                f"older state. {account.rows:,} of its rows are counted; send later ones under a new site name"
            )
        if not behind and report.known > len(account.numbers):
            raise InputError(f"{site} refers to ids that it has not spelled")
        report.edges.check(report.known + len(report.ids), signed=False)
        return not behind

    def _numbered(self, names: list[str]) -> np.ndarray:
        spelled = pd.Index(names, dtype=object)
        new = spelled[self.ids.get_indexer(spelled) < 0].unique()
        if len(new):
            self.ids = pd.Index(np.r_[self.ids.to_numpy(), new.to_numpy()], dtype=object)
            self.tracks.latest = np.pad(self.tracks.latest, (0, len(new)), constant_values=-1)
            self.warm = {kind: np.pad(rows, ((0, len(new)), (0, 0))) for kind, rows in self.warm.items()}
        return self.ids.get_indexer(spelled).astype(np.int32)

    def _tidy(self) -> None:
        """Merge repeated pairs. Forget edges beyond the horizon, and nodes that nothing refers to."""
        unit = self.half_life or 1
        pairs, pair = np.unique(pair_keys(self.edges), return_inverse=True)
        latest = np.full(len(pairs), -np.inf)
        np.maximum.at(latest, pair, self.clocks)
        weight = np.bincount(pair, faded(self.edges, (latest[pair] - self.clocks) / unit).weight, len(pairs))
        recent = self.now - latest <= HORIZON * unit
        self.edges, self.clocks = Edges(*pair_ends(pairs), weight)[recent], latest[recent]

        used = np.zeros(len(self.ids), bool)
        for numbers in (self.edges.source, self.edges.target, *(a.numbers for a in self.accounts.values())):
            used[numbers] = True
        if not used.all():
            number = (used.cumsum() - 1).astype(np.int32)
            self.ids, self.edges = self.ids[used], renumbered(self.edges, number)
            self.tracks.latest = self.tracks.latest[used]
            self.warm = {kind: rows[used] for kind, rows in self.warm.items()}
            for account in self.accounts.values():
                account.numbers = number[account.numbers]


_PLAIN = ("edges", "clocks", "now", "edges_sent", "bytes_sent", "warm")
