"""The live site and coordinator as users meet them. They exchange bytes, over any transport."""

from __future__ import annotations

import json
from typing import Literal, Self

import numpy as np
import pandas as pd

from ..clustering.methods import K, check_k, check_method
from ..graph.errors import MAX_NUMBER, MAX_SEED, InputError, positive_number, whole_number
from ..protocol.archive import File, load_state, save_state
from ..protocol.fading import left_after
from ..protocol.rates import auto_share
from ..readers.reading import begin
from ..readers.tables import frame_log
from ..streams.timeline import Duration, parse_duration
from .collector import Account, Collector
from .observer import Observer, rows_of

RECEIPT_FORMAT = 1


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
    ) -> None:
        self._keep = keep if keep == "auto" else positive_number("keep", keep, 1)
        self._observer = Observer(str(name), _length(half_life), whole_number("seed", seed, 0, MAX_SEED))
        self._pending: list[bytes] = []
        self._totals = {
            "load": 0.0,
            "nodes": 0,
            "scale": 1.0,
            "clock": -np.inf,
        }  # of all sites, as far as known

    def observe(self, frame: pd.DataFrame) -> bytes | None:
        """Sample new rows, and return the report to send; None for an empty frame. Ids are compared as text."""
        if isinstance(frame, pd.DataFrame) and not len(frame):
            return None
        rows, half_life = rows_of([frame_log(frame, begin("frame"))]), self._observer.half_life
        totals = self._totals
        if half_life:
            if rows.clock is None:
                raise InputError("with a half-life, the frame needs a time column")
            now = max(float(rows.clock.max()), totals["clock"])
            totals["load"] *= float(left_after((now - totals["clock"]) / half_life))
            totals["clock"] = now
        new_rows = rows.offered(half_life) * totals["scale"]  # The others are taken to keep pace.
        nodes = max(int(totals["nodes"]), len(self._observer.ids.union(rows.ids, sort=False)))
        share = auto_share(totals["load"], int(totals["nodes"]), new_rows, nodes)
        totals |= {"load": totals["load"] + new_rows, "nodes": nodes}
        report = self._observer.report(rows, share if self._keep == "auto" else self._keep)
        self._pending.append(report.to_bytes())
        return self._pending[-1]

    def acknowledge(self, receipt: bytes) -> list[bytes]:
        """Forget the reports that a receipt confirms, and return the others, to be sent again in order."""
        try:
            version, name, needed, totals = json.loads(receipt)
        except (ValueError, TypeError):
            raise InputError("the receipt is damaged") from None
        if version != RECEIPT_FORMAT or name != self._observer.name:
            raise InputError(f"the receipt has format {version} and is for the site {name!r}")
        missing = self._observer.sequence - needed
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
        state = {"keep": self._keep, "observer": self._observer.state(), "pending": pending}
        save_state(path, "live site", state | {"totals": self._totals})

    @classmethod
    def load(cls, path: File) -> Self:
        """Restore what `save` wrote."""
        state = load_state(path, "live site")
        self = cls("", keep=state["keep"])
        self._observer, self._totals = Observer.restored(state["observer"]), state["totals"]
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

    Examples
    --------
    >>> coordinator = LiveCoordinator(2)
    >>> coordinator.receive(LiveSite("north").observe(pd.DataFrame({"source": ["a", "x"], "target": ["b", "y"]})))
    True
    >>> coordinator.clusters()["cluster"].tolist()
    [0, 0, 1, 1]
    """

    def __init__(
        self, k: K, *, half_life: Duration | None = None, seed: int = 0, method: str = "refined"
    ) -> None:
        seed = whole_number("seed", seed, 0, MAX_SEED)
        self._collector = Collector(check_k(k, MAX_NUMBER), _length(half_life), seed, check_method(method, k))

    def receive(self, report: bytes | None) -> bool:
        """Take in a report, and return whether it was new. A gap raises `InputError`, and changes nothing."""
        return report is not None and self._collector.receive(report)

    def receipt(self, site: str) -> bytes:
        """Return what tells a site how far its reports have come, and how much all sites have seen."""
        collector = self._collector
        account, load = collector.accounts.get(str(site), Account()), collector.load()
        scale = min(load / account.load, 2 * len(collector.accounts)) if account.load else 1.0
        totals = {"load": load, "nodes": collector.count_nodes(), "scale": scale, "clock": collector.now}
        return json.dumps(
            [RECEIPT_FORMAT, str(site), account.sequence, totals if account.sequence else {}]
        ).encode()

    def clusters(self) -> pd.DataFrame:
        """Cluster what has come, and return node, cluster and track for every node with an edge in the sample."""
        return self._collector.clusters().copy()

    def save(self, path: File) -> None:
        """Write the state to a file, atomically. Save before you hand out receipts."""
        collector = self._collector
        settings = {name: getattr(collector, name) for name in ("k", "half_life", "seed", "method")}
        save_state(path, "live coordinator", {"settings": settings, "collector": collector.state()})

    @classmethod
    def load(cls, path: File) -> Self:
        """Restore what `save` wrote."""
        state = load_state(path, "live coordinator")
        self = cls(**state["settings"])
        self._collector.restore(state["collector"])
        return self


def _length(half_life: Duration | None) -> float | None:
    return None if half_life is None else parse_duration("half_life", half_life)[0]
