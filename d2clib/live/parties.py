"""The live site and coordinator as users meet them. They exchange bytes, over any transport."""

from __future__ import annotations

import json
import zlib
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from ..communities.methods import K, check_k, check_method, check_resolution
from ..formats.archive import File, load_state, save_state
from ..graph.errors import MAX_NUMBER, MAX_SEED, InputError, positive_number, whole_number
from ..parties.rates import Budget
from ..readers.reading import begin
from ..readers.rows import NoEdges
from ..readers.tables import frame_log
from ..results.run import events_frame
from ..streams.fading import left_after, offered
from ..streams.timeline import Duration, parse_duration
from .clock import Clock
from .coordinator import Account, LiveCoordinatorState
from .site import LiveSiteState, text_ids
from .times import check_kind, times_of

RECEIPT_FORMAT = 2  # a JSON list of format, site, sequence and totals; since format 2 also of their checksum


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
    ) -> None:
        begin("frame", decimal=decimal, dates=dates)  # It checks them.
        self._notation: dict[str, Any] = {"decimal": decimal, "dates": dates}
        self._keep = keep if keep == "auto" else positive_number("keep", keep, 1)
        length, self._in_seconds = (
            (None, False) if half_life is None else parse_duration("half_life", half_life)
        )
        self._state = LiveSiteState(str(name), length, whole_number("seed", seed, 0, MAX_SEED))
        self._pending: list[bytes] = []
        self._kind: str | None = None  # of its times
        self._totals: dict[str, Any] = {
            "load": 0.0,
            "nodes": 0,
            "scale": 1.0,
            "clock": -np.inf,
        }  # of all sites

    def observe(self, frame: pd.DataFrame) -> bytes | None:
        """Sample new rows, and return the report to send; None if none is an edge. Ids are compared as text."""
        if isinstance(frame, pd.DataFrame) and not len(frame):
            return None
        reading = begin("frame", **self._notation)
        try:
            log = frame_log(frame, reading)
        except NoEdges:
            return None
        totals, half_life = self._totals, self._state.half_life
        if log.op is not None and (log.op[:] < 0).any():
            raise InputError("the frame deletes edges, which a live site cannot follow; use a half-life")
        if half_life and log.clock is None:
            raise InputError("with a half-life, the frame needs a time column")
        clock, times = times_of([log], half_life, self._in_seconds, totals["clock"])
        check_kind("the frame", times.kind, self._kind)
        self._kind, left, current = times.kind, 1.0, 1.0
        if half_life:
            before, guess = totals["clock"], Clock(totals["clock"])  # The next receipt tells the true time.
            guess.hear("", times.span, len(log), half_life, 1, totals["load"])
            totals["clock"], left = guess.now, float(left_after((guess.now - before) / half_life))
            current = float(offered((guess.now - times.span[1]) / half_life))
        budget = Budget(totals["load"], int(totals["nodes"]))
        new_rows = np.array([times.offered * current * totals["scale"]])  # The others are taken to keep pace.
        nodes = max(budget.nodes, len(self._state.ids.union(text_ids(log), sort=False)))
        [share] = budget.shares(self._keep, new_rows, nodes, left)
        totals |= {"load": budget.load, "nodes": nodes}
        self._notation = {"decimal": reading.decimal, "dates": reading.dates}
        self._pending += self._state.reports([log], clock, share * current)
        return self._pending[-1]

    def acknowledge(self, receipt: bytes) -> list[bytes]:
        """Forget the reports that a receipt confirms, and return the others, to be sent again in order."""
        try:
            version, name, needed, totals, *checksum = json.loads(receipt)
            missing, totals = self._state.sequence - needed, dict(totals)
        except (ValueError, TypeError):
            raise InputError("the receipt is damaged") from None
        if checksum != ([] if version == 1 else [_checksum([version, name, needed, totals])]):
            raise InputError("the receipt is damaged: its checksum does not match")
        if version > RECEIPT_FORMAT or name != self._state.name:
            raise InputError(f"the receipt has format {version} and is for the site {name!r}")
        if missing < 0:
            raise InputError(
                f"the coordinator has {needed} reports of {name!r}, which has restarted from before"
            )
        if missing > len(self._pending):
            raise InputError(
                f"the receipt is out of date, or the coordinator has lost report {needed} of {name!r}"
            )
        self._pending = self._pending[len(self._pending) - missing :]
        self._totals |= totals
        return list(self._pending)

    def save(self, path: File) -> None:
        """Write the state to a file, atomically, with the reports that are not yet confirmed."""
        pending = [np.frombuffer(data, np.uint8) for data in self._pending]
        state: dict[str, Any] = {"keep": self._keep, "observer": self._state.state(), "pending": pending}
        state |= {
            "totals": self._totals,
            "in_seconds": self._in_seconds,
            "kind": self._kind,
            "notation": self._notation,
        }
        save_state(path, "live site", state)

    @classmethod
    def load(cls, path: File) -> Self:
        """Restore what `save` wrote."""
        state = load_state(path, "live site")
        self = cls("", keep=state["keep"], **state.get("notation", {}))
        self._state, self._totals = LiveSiteState.restored(state["observer"]), state["totals"]
        self._in_seconds, self._kind = state.get("in_seconds", False), state.get("kind")
        self._pending = [data.tobytes() for data in state["pending"]]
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
        length = None if half_life is None else parse_duration("half_life", half_life)[0]
        self._state = LiveCoordinatorState(
            check_k(k, MAX_NUMBER), length, seed, check_method(method, k), check_resolution(resolution, k)
        )

    def receive(self, report: bytes | None) -> bool:
        """Take in a report, and return whether it was new. A gap raises `InputError`, and changes nothing."""
        return report is not None and self._state.receive(report)

    def receipt(self, site: str) -> bytes:
        """Return what tells a site how far its reports have come, and how much all sites have seen."""
        state = self._state
        account, load = state.accounts.get(str(site), Account()), state.load()
        scale = min(load / account.load, 2 * len(state.accounts)) if account.load else 1.0
        totals = {"load": load, "nodes": state.count_nodes(), "scale": scale, "clock": state.clock.now}
        fields = [RECEIPT_FORMAT, str(site), account.sequence, totals if account.sequence else {}]
        return json.dumps([*fields, _checksum(fields)]).encode()

    def clusters(self) -> pd.DataFrame:
        """Cluster what has come, and return node, cluster and track for every node with an edge in the sample."""
        return self._state.clusters().reset_index(drop=True)

    def events(self) -> pd.DataFrame:
        """Return the events so far, as `Run.events` has them. Time counts the calls of `clusters` that had news."""
        self._state.clusters()
        return events_frame(self._state.events)

    def save(self, path: File) -> None:
        """Write the state to a file, atomically. Save before you hand out receipts."""
        settings = {
            name: getattr(self._state, name) for name in ("k", "half_life", "seed", "method", "resolution")
        }
        save_state(path, "live coordinator", {"settings": settings, "collector": self._state.state()})

    @classmethod
    def load(cls, path: File) -> Self:
        """Restore what `save` wrote."""
        state = load_state(path, "live coordinator")
        self = cls(**state["settings"])
        self._state.restore(state["collector"])
        return self


def _checksum(fields: list[Any]) -> int:
    return zlib.crc32(json.dumps(fields).encode())
