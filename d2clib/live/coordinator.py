"""The live coordinator. It translates each site's node numbers, fades old edges, and clusters."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..communities.methods import K, find_clusters
from ..communities.tracks import Tracks, events_between
from ..communities.warm_start import WarmStart, padded, selected
from ..formats.encoding import checksum_of
from ..formats.warm_start import from_stored, to_stored
from ..graph.edges import renumbered
from ..graph.errors import InputError
from ..numerics.threads import one_thread
from ..parties.sequence import is_new
from ..streams.fading import FRESH, left_after
from . import legacy
from .account import REMEMBERED, Account
from .clock import IN_STEP, Batch, Clock, SiteClock
from .health import AHEAD, BEHIND, Status
from .ids import id_index, number_ids
from .node_count import count_of, lowest_of_union
from .sample import DatedEdges, Sample
from .site_report import Report, read_report
from .times import check_kind, kind_of

ROWS_TO_SET_KIND = 3  # Fewer rows may be strays, and do not settle the kind of time for other sites.


class LiveCoordinatorState:
    """All that the coordinator knows. A node's number is its place in `ids`, and changes as others are forgotten."""

    def __init__(self, k: K, half_life: float | None, seed: int, method: str, resolution: float = 1) -> None:
        self.k = k
        self.half_life = half_life
        self.seed = seed
        self.method = method
        self.resolution = resolution

        # What the sites have sent.
        self.accounts: dict[str, Account] = {}
        self.clock = Clock()
        self.ids = id_index()
        self.sample = Sample()
        self.edges_sent = 0
        self.bytes_sent = 0

        # What the clusterings have found.
        self.clusterings = 0
        self.warm = WarmStart()
        self.tracks = Tracks(np.zeros(0, np.int32))
        self.last_tracks: np.ndarray | None = None  # each node's at the last clustering; -1 for none
        self.events: list[Any] = []  # the time, and then the fields of an `Event`
        self._clusters: pd.DataFrame | None = None  # the last result, until another report comes

    # Taking in reports

    def receive(self, data: bytes, is_clock_set: bool = False) -> bool:
        """Take in a report, and return whether it was new. One that is refused changes nothing.

        A watch calls `set_clock` before its sites sample. Otherwise the report's own time sets the clock.
        """
        report = read_report(data)
        checksum = checksum_of(data)
        account = self.accounts.get(report.site, Account())
        self._check_half_life(report)
        if not _is_next(report, checksum, account):
            return False
        self._check_content(report, account)

        self.accounts[report.site] = account
        if self.half_life and not is_clock_set:
            self.set_clock([Batch(report.site, report.clock, report.offered)], is_round=False)
            status = self.clock_status(report.site)
            if status is not None:
                warnings.warn(status.note, stacklevel=3)
        new_numbers = self._add_ids(report.ids)
        weight_left = float(left_after(self.age(report.clock)))
        account.add(report, checksum, new_numbers, weight_left)
        self.sample.add(renumbered(report.edges, account.numbers), report.clock)
        self.edges_sent += len(report.edges)
        self.bytes_sent += len(data)
        self.discard_clusters()
        return True

    def _check_half_life(self, report: Report) -> None:
        if report.half_life != self.half_life:
            raise InputError(
                f"site {report.site!r} has the half-life {report.half_life}, and the coordinator {self.half_life}"
            )

    def _check_content(self, report: Report, account: Account) -> None:
        if report.known > len(account.numbers):
            raise InputError(f"site {report.site!r} refers to ids that it has not spelled")
        is_new_site = account.sequence == 0
        if self.half_life and is_new_site and self.load() >= ROWS_TO_SET_KIND:
            check_kind(f"site {report.site!r}", kind_of(report.clock), kind_of(self.clock.now))
        report.edges.check(report.known + len(report.ids), signed=False)

    def _add_ids(self, ids: list[str]) -> np.ndarray:
        """Return the coordinator's numbers for some ids, and make room in the tables for those that are new."""
        numbers, self.ids, added = number_ids(self.ids, id_index(ids))
        if added:
            self.tracks.latest = np.pad(self.tracks.latest, (0, added), constant_values=-1)
            self.warm.grow(added)
            self.last_tracks = padded(self.last_tracks, added, -1)
        return numbers

    # Time and counts

    def set_clock(self, batches: list[Batch], is_round: bool = True) -> None:
        """Move the clock by some sites' new rows. See `Clock.update`."""
        assert self.half_life is not None
        before = self.clock.now
        self.clock.update(batches, self.half_life, self.load(), is_round)
        self._fade_since(before)

    def set_time(self, time: float) -> None:
        """Move the clock on to a time that is the watch's own, and so needs no vote."""
        before = self.clock.now
        self.clock.now = max(before, time)
        self._fade_since(before)

    def _fade_since(self, before: float) -> None:
        if before == self.clock.now:
            return
        weight_left = float(left_after(self.age(before)))
        for account in self.accounts.values():
            account.load *= weight_left
        self.discard_clusters()

    def clock_status(self, site: str) -> Status | None:
        """Return what is amiss with the times of a site's last batch, if anything is."""
        last = self.clock.sites.get(site)
        if last is None or last.side == IN_STEP or not self.half_life:
            return None
        lag = (last.heard - last.time) / self.half_life
        if lag > FRESH:
            effect = "so its rows count less, or are too old to count"
            return Status(BEHIND, f"the times of {site} are behind the others, {effect}; check its clock")
        if lag >= -FRESH:
            return None
        if last.is_disputed:
            return Status(AHEAD, f"the times of {site} are ahead of the others; check its clock")
        return Status(
            AHEAD, f"the times of {site} have jumped ahead, and more rows or sites must bear that out"
        )

    def age(self, time: Any, now: float | None = None) -> Any:
        """Return how many half-lives ago a time was, or each of an array. With no half-life, nothing ages."""
        if not self.half_life:
            return 0 * time
        if now is None:
            now = self.clock.now
        return (now - time) / self.half_life

    def load(self) -> float:
        """Return the faded count of all sites' rows."""
        return sum(account.load for account in self.accounts.values())

    def rows_seen(self) -> int:
        """Return the plain count of all sites' rows."""
        return sum(account.rows for account in self.accounts.values())

    def count_nodes(self, more_hashes: Iterable[list[int]] = ()) -> int:
        """Estimate the nodes that the sites have seen, with those behind further hashes."""
        hashes = [account.hashes for account in self.accounts.values()]
        estimate = count_of(lowest_of_union([*hashes, *more_hashes]))
        return max(estimate, len(self.ids))

    # The graph and its clusters

    def graph(self) -> sparse.csr_array:
        """Return the sample as it weighs now, over `ids`."""
        if self.sample.is_merge_due():
            self.sample.merge(partial(self.age, now=self.clock.sure_time))  # The last jump may be taken back.
            self._forget_unused_nodes()
        if self.half_life:
            return self.sample.graph(len(self.ids), self.age)
        return self.sample.running_graph(len(self.ids), self.age)

    def _forget_unused_nodes(self) -> None:
        """Drop the nodes that have no edge and that no site may refer to, and number the others afresh."""
        is_used = np.zeros(len(self.ids), bool)
        is_used[self.sample.settled.edges.source] = True
        is_used[self.sample.settled.edges.target] = True
        for account in self.accounts.values():
            is_used[account.numbers] = True
        if self.last_tracks is not None:  # The next clustering needs these to tell that their track has died.
            is_used |= self.last_tracks >= 0
        if is_used.all():
            return

        new_numbers = (is_used.cumsum() - 1).astype(np.int32)
        self.ids = self.ids[is_used]
        self.sample.renumber(new_numbers)
        self.tracks.latest = self.tracks.latest[is_used]
        self.warm.select(is_used)
        self.last_tracks = selected(self.last_tracks, is_used)
        for account in self.accounts.values():
            account.numbers = new_numbers[account.numbers]

    def clusters(self, time: int | None = None) -> pd.DataFrame:
        """Return node, cluster and track of each node with an edge, indexed by its number.

        The events that this brings are dated `time`, or else by the count of clusterings.
        """
        if self._clusters is None:
            graph = self.graph()
            self.clusterings += 1
            with one_thread():
                labels = find_clusters(graph, self.k, self.method, self.seed, self.warm, self.resolution)
            tracks = self._follow_tracks(labels, time or self.clusterings)
            table = pd.DataFrame({"node": self.ids, "cluster": labels, "track": tracks})
            has_edge = np.diff(graph.indptr) > 0
            self._clusters = table[has_edge]
        return self._clusters

    def discard_clusters(self) -> None:
        """Have the next call of `clusters` cluster again."""
        self._clusters = None

    def _follow_tracks(self, labels: np.ndarray, time: int) -> np.ndarray:
        """Return each node's track under the new labels, and record the events since the last clustering."""
        before = self.last_tracks
        if before is None:
            before = self.tracks.latest.copy()
        tracks = self.tracks.follow(labels) if len(labels) else labels
        self.last_tracks = tracks.copy()
        for event in events_between(before, tracks):
            self.events.append((time, *event))
        return tracks

    # Saving

    def state(self) -> dict[str, Any]:
        """Return all that must outlast a restart, as plain data."""
        state: dict[str, Any] = {
            "settled": self.sample.settled,
            "edges": self.sample.recent.edges,
            "clocks": self.sample.recent.times,
            "clusterings": self.clusterings,
            "events": self.events,
            "edges_sent": self.edges_sent,
            "bytes_sent": self.bytes_sent,
            "clock": asdict(self.clock),
            "warm": to_stored(self.warm, self.last_tracks),
        }
        if self._clusters is not None:
            table = self._clusters.reset_index()[["index", "cluster", "track"]]
            state["latest"] = list(table.to_numpy(np.int32).T)
        state["accounts"] = [(site, asdict(account)) for site, account in self.accounts.items()]
        state["ids"] = self.ids.tolist()
        state["tracks"] = asdict(self.tracks)
        return state

    def restore(self, state: dict[str, Any]) -> None:
        """Undo `state`. Format 2 lacks the keys that have a default here."""
        self.accounts = {site: Account(**legacy.renamed(fields)) for site, fields in state["accounts"]}
        if "clock" in state:
            sites = {site: SiteClock(**fields) for site, fields in state["clock"]["sites"].items()}
            self.clock = Clock(**state["clock"] | {"sites": sites})
        else:  # Before format 4, no site had a vote. We take all to be in step.
            now = state["now"]
            self.clock = Clock(now, {site: SiteClock(now, now) for site in self.accounts if self.half_life})
        self.ids = id_index(state["ids"])
        settled = DatedEdges(*state.get("settled", DatedEdges.empty()))
        recent = DatedEdges(state["edges"], state["clocks"])
        self.sample = Sample(settled, recent)
        self.edges_sent = state["edges_sent"]
        self.bytes_sent = state["bytes_sent"]

        self.clusterings = state.get("clusterings", 0)
        self.warm, self.last_tracks = from_stored(state.get("warm", {}))
        self.tracks = Tracks(**state["tracks"])
        self.events = state.get("events", [])
        if state.get("latest") is not None:
            numbers, labels, tracks = state["latest"]
            columns = {"node": self.ids[numbers], "cluster": labels, "track": tracks}
            self._clusters = pd.DataFrame(columns, index=numbers)


def _is_next(report: Report, checksum: int, account: Account) -> bool:
    """Tell a site's next report from a repeat. Refuse a gap, and other content under an old number."""
    if account.sequence - report.sequence > REMEMBERED:
        warnings.warn(
            f"site {report.site!r} has sent reports again that are too old to check; they are taken for repeats. "
            "If it has restarted, `acknowledge` will say so",
            stacklevel=4,
        )
        return False

    def is_repeat() -> bool:
        return account.checksum_at(report.sequence) == checksum

    def remedy() -> str:
        return f"{account.rows:,} of its rows are counted; send later ones under a new site name"

    after_gap = (
        ". Give the site a receipt; `acknowledge` then returns what to send again, or says how to go on"
    )
    return is_new(report.site, report.sequence, account.sequence, is_repeat, remedy, after_gap)
