"""A site beside its log. A round asks it twice: what is new, and then for a share of that.

The coordinator alone stores how far each log has been read, together with the edges that this gave. So a station
may die at any moment: the next one is told where to go on.
"""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..graph.errors import InputError
from ..streams.roster import hashes_of
from ..streams.timeline import LATEST_IN_SECONDS, SECONDS
from .drop import collect
from .observer import Observer, Rows, rows_of
from .report import sketch_of
from .tail import News, follow


class Order(NamedTuple):
    """What a station is to read, and where the coordinator stands with it."""

    path: str
    options: dict[str, Any]  # of `read`
    half_life: float | None
    in_seconds: bool  # whether the half-life was given with a unit
    seed: int
    sequence: int
    rows: int
    cursor: Any


class Counts(NamedTuple):
    """A station's first answer."""

    rows: int = 0
    offered: int = 0
    clock: float | None = None  # the latest in the log's time column, if it has one
    sketch: tuple[int, ...] = ()  # of the ids that are new to the site
    fault: str = ""  # why nothing can be read


class Delivery(NamedTuple):
    """Its second answer."""

    report: bytes | None
    cursor: Any
    bad_rows: int
    notes: list[str]
    more: bool


class Station:
    """One site. Its observer is kept from round to round only to save bytes."""

    def __init__(self, observer: Observer | None = None) -> None:
        self.observer = observer
        self._held: tuple[News, Rows | None] | None = None

    def look(self, order: Order) -> Counts:
        """Read what is new, and hold it."""
        if self.observer is None or (self.observer.sequence, self.observer.rows) != (
            order.sequence,
            order.rows,
        ):
            self.observer = Observer(order.path, order.half_life, order.seed, order.sequence, order.rows)
        path, self._held = Path(order.path), None
        try:
            news = _read(path, order)
            rows = _timely(rows_of(news.logs), news, order) if news.logs else None
        except (InputError, OSError, EOFError) as error:
            return Counts(fault=str(error))
        self._held = news, rows
        if rows is None:
            return Counts()
        clock = None if rows.clock is None else float(rows.clock.max())
        sketch = sketch_of(hashes_of(rows.ids[self.observer.ids.get_indexer(rows.ids) < 0]))
        return Counts(len(rows.edges), rows.offered(order.half_life), clock, tuple(sketch))

    def deliver(self, share: float, span: tuple[float, float]) -> Delivery | None:
        """Sample what is held. Rows with no time of their own are spread over `span`."""
        if self._held is None or self.observer is None:  # It is a new worker.
            return None
        (news, rows), self._held, report = self._held, None, None
        if rows is not None:
            if rows.clock is None:
                rows = rows._replace(clock=np.linspace(*span, len(rows.edges) + 1)[1:])
            report = self.observer.report(rows, share).to_bytes()
        return Delivery(report, news.cursor, news.bad_rows, news.notes, news.more)


def _read(path: Path, order: Order) -> News:
    is_folder = isinstance(order.cursor, dict) if order.cursor else path.is_dir()
    if not (path if is_folder else path.parent).is_dir():
        news = News(order.cursor)
    elif is_folder:
        news = collect(path, order.cursor or None, order.options)
    else:
        news = follow(path, [] if order.cursor == {} else order.cursor, order.options)
    if not path.exists():
        news.notes.append(f"waiting for {path}")
    return news


def _timely(rows: Rows, news: News, order: Order) -> Rows | None:
    """Leave out rows dated in the future: under a half-life, one of them would fade all the others."""
    if order.half_life is None or rows.clock is None:
        return rows
    if not news.logs[0].dates:
        if order.in_seconds and np.median(rows.clock) > LATEST_IN_SECONDS:
            raise InputError(
                f"the times in {order.path} are not in seconds; give the half-life in their unit"
            )
        return rows
    good = rows.clock <= time.time() + SECONDS["d"]
    if not good.all():
        news.bad_rows += int(np.count_nonzero(~good))
        news.notes.append(
            f"skipped {np.count_nonzero(~good):,} rows of {order.path} that are dated in the future"
        )
    return Rows(rows.ids, rows.edges[good], rows.clock[good]) if good.any() else None
