"""The clock of a live site's new rows, under a half-life."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.errors import InputError
from ..streams.fading import offered
from ..streams.log import Log
from ..streams.timeline import LATEST_IN_SECONDS, SECONDS
from .clock import Span, believed_end

# The kinds of time. These texts are stored, and shown in messages.
LOGGED = "a time column"
FINE = "a time column in a finer unit than seconds"
READ = "the time of reading"  # for rows with no time of their own, under a half-life such as "6h"
COUNTED = "the count of rows"  # and under a half-life that is a plain number

DAY = SECONDS["d"]


class TimeSummary(NamedTuple):
    """What the coordinator is told of the times of a site's new rows."""

    kind: str
    span: Span
    offered: int  # about how many rows are recent enough for the sampler
    ahead: int = 0  # rows that stray ahead of the others, and count as the latest


def clock_of_rows(
    logs: list[Log], half_life: float | None, in_seconds: bool, now: float
) -> tuple[np.ndarray | None, TimeSummary]:
    """Return each row's time, and a summary. The former is None if there is no half-life or no time column.

    `in_seconds` tells whether the half-life was given with a unit, and `now` is the coordinator's time.
    """
    if not half_life or all(log.clock is None for log in logs):
        kind = READ if in_seconds else COUNTED
        rows = sum(len(log) for log in logs)
        return None, TimeSummary(kind, Span(0, 0), rows)

    clock = _joined_clocks(logs)
    are_times_of_day = logs[0].dates and 0 <= clock.min() <= clock.max() < DAY
    if are_times_of_day:
        clock = _continued_past_midnight(clock, now)

    median = np.quantile(clock, 0.5, method="lower")
    kind = kind_of(float(median))
    if kind == FINE and in_seconds:
        raise InputError(
            f"the times in {logs[0].origin} are not in seconds; give the half-life in their unit"
        )

    end = believed_end(clock, half_life)
    chances = offered((end - clock) / half_life)
    rows_ahead = int(np.sum(clock > end))
    summary = TimeSummary(kind, Span(float(clock.min()), end), round(chances.sum()), rows_ahead)
    return np.minimum(clock, end), summary


def _joined_clocks(logs: list[Log]) -> np.ndarray:
    clocks = []
    for log in logs:
        if log.clock is None:
            raise InputError(
                f"{log.origin} has no time column, and other files of its site do; give all or none"
            )
        clocks.append(log.clock[:])
    return np.concatenate(clocks)


def _continued_past_midnight(seconds: np.ndarray, now: float) -> np.ndarray:
    """Add whole days to times of day, so that each lies within half a day of the one before, or of `now`.

    Examples
    --------
    >>> _continued_past_midnight(np.array([86_399.0, 5.0]), now=86_000.0).tolist()
    [86399.0, 86405.0]
    """
    start = now if np.isfinite(now) else seconds[0]
    return np.unwrap(np.r_[start, seconds], period=DAY)[1:]


def kind_of(time: float) -> str:
    """Tell a time in seconds from one in a finer unit."""
    return FINE if time > LATEST_IN_SECONDS else LOGGED


def check_kind(site: str, kind: str, earlier: str | None) -> None:
    """Refuse times that cannot be compared with the earlier ones."""
    if earlier not in (None, kind):
        raise InputError(
            f"the rows of {site} go by {kind}, and the others by {earlier}. Under a half-life all must go by one "
            "kind of time, and the half-life must be spelled as it was"
        )
