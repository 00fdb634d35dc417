"""The live site and coordinator as users meet them. They exchange bytes, over any transport."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from ..communities.methods import K, check_k, check_method, check_resolution
from ..formats.archive import File, load_state, save_state
from ..graph.errors import MAX_NUMBER, MAX_SEED, InputError, positive_number, warn_of, whole_number
from ..parties.rates import Budget
from ..readers.options import Columns
from ..readers.reading import begin
from ..readers.remedies import spelled_errors, spelled_log
from ..readers.rows import NoEdges
from ..readers.tables import frame_log
from ..results.run import events_frame
from ..streams.fading import left_after, offered
from ..streams.frames import as_pandas
from ..streams.log import Log
from ..streams.timeline import Duration, parse_duration
from .account import Account
from .clock import Batch, Clock
from .coordinator import LiveCoordinatorState
from .ids import text_ids
from .receipt import FORMAT, Receipt, Totals, read_receipt
from .site import LiveSiteState
from .times import TimeSummary, check_kind, clock_of_rows, portion

# A site takes all sites' new rows to be a multiple of its own. That multiple is at most so much per site,
# or else a burst at a quiet site would look like a flood at all of them.
MOST_SCALE_PER_SITE = 2


class LiveSite:
    """Observes frames of edges between any ids, and turns each into a report.

    Parameters
    ----------
    name : str
        Different at every site.
    keep : float or "auto"
        The share of the rows to send. Until its first receipt, "auto" takes the site for the only one.
    half_life : number, str or timedelta, optional
        The coordinator's. The frames then need a time column.
    seed : int
    decimal, dates : str, optional
        As in `read`. What a frame settles about them holds for the later ones.
    columns, bipartite, skip_bad_rows, split
        As in `read`. Rows that are skipped raise a warning.

    Examples
    --------
    >>> site, coordinator = LiveSite("north"), LiveCoordinator(2)
    >>> lost = site.observe(pd.DataFrame({"source": ["ann"], "target": ["bo"]}))
    >>> [coordinator.receive(again) for again in site.acknowledge(coordinator.receipt("north"))]
    [True]
    >>> site.acknowledge(coordinator.receipt("north"))
    []
    """

    def __init__(
        self,
        name: str,
        *,
        keep: float | Literal["auto"] = "auto",
        half_life: Duration | None = None,
        seed: int = 0,
        decimal: str | None = None,
        dates: str | None = None,
        columns: Columns = None,
        bipartite: bool = False,
        skip_bad_rows: bool = False,
        split: str | None = None,
    ) -> None:
        self._options: dict[str, Any] = {  # of reading
            "decimal": decimal,
            "dates": dates,
            "columns": dict(columns) if isinstance(columns, Mapping) else columns,
            "bipartite": bipartite,
            "skip_bad_rows": skip_bad_rows,
            "split": split,
        }
        with spelled_errors():
            begin("frame", **self._options)  # It checks them.
        self._keep = keep if keep == "auto" else positive_number("keep", keep, 1)
        length = None
        self._in_seconds = False  # whether the half-life was given with a unit
        if half_life is not None:
            length, self._in_seconds = parse_duration("half_life", half_life)
        seed = whole_number("seed", seed, 0, MAX_SEED)
        self._state = LiveSiteState(str(name), length, seed)
        self._pending: list[bytes] = []  # the reports that no receipt has confirmed
        self._kind: str | None = None  # of its times
        self._totals = Totals()  # as the last receipt told them, and guessed on from there

    def observe(self, frame: Any) -> bytes | None:
        """Sample new rows, and return the report to send; None if none is an edge. Ids are compared as text."""
        frame = as_pandas(frame)
        if isinstance(frame, pd.DataFrame) and not len(frame):
            return None
        reading = begin("frame", **self._options)
        try:
            with spelled_errors():
                log = spelled_log(frame_log(frame, reading))
        except NoEdges as error:
            if reading.notes.bad_rows:
                warn_of([str(error)])
            return None
        self._check_log(log)
        warn_of(log.warnings)
        half_life = self._state.half_life
        clock, times = clock_of_rows(
            [log], half_life, self._in_seconds, self._totals.clock, self._totals.load
        )
        check_kind("the frame", times.kind, self._kind)

        self._kind = times.kind
        share = self._allocate(log, times)
        self._options |= {"decimal": reading.decimal, "dates": reading.dates}
        all_rows = None
        if (
            half_life and clock is not None
        ):  # A frame makes one report, so rows that stray ahead count as its latest.
            all_rows = portion(clock, np.ones(len(clock), bool), times.end, times.end, half_life)
        self._pending.extend(self._state.reports([log], all_rows, share))
        return self._pending[-1]

    def _check_log(self, log: Log) -> None:
        if log.op is not None and (log.op[:] < 0).any():
            raise InputError("the frame deletes edges, which a live site cannot follow; use a half-life")
        if self._state.half_life and log.clock is None:
            raise InputError("with a half-life, the frame needs a time column")

    def _allocate(self, log: Log, times: TimeSummary) -> float:
        """Return the share of the new rows to send, and count them in the totals.

        The site cannot ask the others, and so takes them to keep pace. The next receipt corrects the totals.
        """
        totals = self._totals
        half_life = self._state.half_life
        weight_left = 1.0  # of the earlier rows
        freshness = 1.0  # of the new ones; it is lower if they come late
        if half_life:
            now = self._guess_time(times, half_life)
            weight_left = float(left_after((now - totals.clock) / half_life))
            freshness = float(offered((now - times.end) / half_life))
            totals.clock = now

        budget = Budget(totals.load, int(totals.nodes))
        rows_of_all_sites = times.offered * freshness * totals.scale
        own_ids = self._state.ids.union(text_ids(log), sort=False)
        nodes = max(budget.nodes, len(own_ids))
        [share] = budget.shares(self._keep, np.array([rows_of_all_sites]), nodes, weight_left)
        totals.load = budget.load
        totals.nodes = nodes
        return share * freshness

    def _guess_time(self, times: TimeSummary, half_life: float) -> float:
        """Return the coordinator's time after these rows, if the other sites keep pace and none goes back."""
        clock = Clock(self._totals.clock)
        clock.update([Batch("", times.end, times.offered)], half_life, self._totals.load)
        is_minority = self._totals.sites > 2
        return max(clock.now, self._totals.clock) if is_minority else clock.now

    def acknowledge(self, receipt: bytes) -> list[bytes]:
        """Forget the reports that a receipt confirms, and return the others, to be sent again in order."""
        name = self._state.name
        answer = read_receipt(receipt, name)
        missing = self._state.sequence - answer.sequence
        if missing < 0:
            raise InputError(
                f"the coordinator has {answer.sequence} reports of {name!r}, which has restarted from before; "
                "go on with a new LiveSite of another name"
            )
        if missing > len(self._pending):
            raise InputError(
                f"the receipt is out of date, or the coordinator has lost report {answer.sequence} of {name!r}. "
                "If it was restored or begun anew, go on with a new LiveSite of another name, and let that observe "
                "the lost rows again"
            )
        confirmed = len(self._pending) - missing
        self._pending = self._pending[confirmed:]
        self._totals = self._totals.updated(answer.totals)
        return list(self._pending)

    def save(self, path: File) -> None:
        """Write the state to a file, atomically, with the reports that are not yet confirmed."""
        state = {
            "keep": self._keep,
            "observer": self._state.state(),
            "pending": [np.frombuffer(data, np.uint8) for data in self._pending],
            "totals": asdict(self._totals),
            "in_seconds": self._in_seconds,
            "kind": self._kind,
            "notation": self._options,
        }
        save_state(path, "live site", state)

    @classmethod
    def load(cls, path: File) -> Self:
        """Restore what `save` wrote."""
        state = load_state(path, "live site")
        self = cls("", keep=state["keep"], **state.get("notation", {}))
        self._state = LiveSiteState.restored(state["observer"])
        self._pending = [data.tobytes() for data in state["pending"]]
        self._totals = Totals().updated(state["totals"])
        self._in_seconds = state.get("in_seconds", False)
        self._kind = state.get("kind")
        return self


class LiveCoordinator:
    """Adds up the reports of any number of `LiveSite`, and clusters them.

    Parameters
    ----------
    k : int or "auto"
    half_life : number, str or timedelta, optional
        An edge loses half its weight in this time: in the unit of the time column, or as in "6h".
    seed : int
    method : {"refined", "spectral"}
    resolution : float
        As in `spectral_clustering`.

    Examples
    --------
    >>> coordinator = LiveCoordinator(2)
    >>> coordinator.receive(LiveSite("north").observe(pd.DataFrame({"source": ["a", "x"], "target": ["b", "y"]})))
    True
    >>> coordinator.clusters()["cluster"].tolist()
    [0, 0, 1, 1]
    """

    def __init__(
        self,
        k: K,
        *,
        half_life: Duration | None = None,
        seed: int = 0,
        method: str = "refined",
        resolution: float = 1,
    ) -> None:
        seed = whole_number("seed", seed, 0, MAX_SEED)
        length = None
        if half_life is not None:
            length, _ = parse_duration("half_life", half_life)
        self._state = LiveCoordinatorState(
            k=check_k(k, MAX_NUMBER),
            half_life=length,
            seed=seed,
            method=check_method(method, k),
            resolution=check_resolution(resolution, k),
        )

    def receive(self, report: bytes | None) -> bool:
        """Take in a report, and return whether it was new. A gap raises `InputError`, and changes nothing."""
        if report is None:
            return False
        return self._state.receive(report)

    def receipt(self, site: str) -> bytes:
        """Return what tells a site how far its reports have come, and how much all sites have seen."""
        account = self._state.accounts.get(str(site), Account())
        totals = {}
        if account.sequence:
            totals = asdict(self._totals_for(account))
        return Receipt(FORMAT, str(site), account.sequence, totals).to_bytes()

    def _totals_for(self, account: Account) -> Totals:
        state = self._state
        load = state.load()
        scale = 1.0
        if account.load:
            scale = min(load / account.load, MOST_SCALE_PER_SITE * len(state.accounts))
        return Totals(load, state.count_nodes(), scale, state.clock.now, len(state.clock.sites))

    def clusters(self) -> pd.DataFrame:
        """Cluster what has come, and return node, cluster and track for every node with an edge in the sample."""
        return self._state.clusters().reset_index(drop=True)

    def events(self) -> pd.DataFrame:
        """Return the events so far, as `Run.events` has them. Time counts the calls of `clusters` that had news."""
        self._state.clusters()
        return events_frame(self._state.events)

    def save(self, path: File) -> None:
        """Write the state to a file, atomically. Save before you hand out receipts."""
        names = ("k", "half_life", "seed", "method", "resolution")
        settings = {name: getattr(self._state, name) for name in names}
        save_state(path, "live coordinator", {"settings": settings, "collector": self._state.state()})

    @classmethod
    def load(cls, path: File) -> Self:
        """Restore what `save` wrote."""
        state = load_state(path, "live coordinator")
        self = cls(**state["settings"])
        self._state.restore(state["collector"])
        return self
