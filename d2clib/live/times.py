"""The clock of a live site's new rows, under a half-life."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.errors import InputError
from ..streams.fading import MEMORY, offered
from ..streams.log import Log
from ..streams.timeline import LATEST_IN_SECONDS, SECONDS, UNIX_UNITS, unix_unit
from .clock import GAP, believed_end

# The kinds of time. These texts are stored, and shown in messages.
LOGGED = "a time column"
FINE = "a time column in a finer unit than seconds"
READ = "the time of reading"  # for rows with no time of their own, under a half-life such as "6h"
COUNTED = "the count of rows"  # and under a half-life that is a plain number
OWN_KINDS = (READ, COUNTED)  # The watch gives these times itself.

DAY = SECONDS["d"]
MOST_PORTIONS = 8  # of one site in one round


class Span(NamedTuple):
    """The earliest and the latest time of some rows."""

    first: float
    last: float


class Moment(NamedTuple):
    """A row's time, for the user.

    Examples
    --------
    >>> Moment(1_700_000_000.5, is_date=True).text(), Moment(60, is_date=True).text()
    ('2023-11-14T22:13:20Z', '00:01:00')
    >>> in_milliseconds = Moment(1.7e12, is_date=False)
    >>> in_milliseconds.text(), in_milliseconds.readable()
    ('1700000000000', '2023-11-14T22:13:20Z')
    """

    time: float
    is_date: bool  # whether the log wrote it as one. It is then in seconds.

    def text(self) -> str:
        """Return a date as a date, and a number as a number."""
        if not self.is_date:
            return np.format_float_positional(self.time, trim="-")
        date = str(np.datetime64(int(self.time), "s"))
        is_time_of_day = 0 <= self.time < DAY
        return date.partition("T")[2] if is_time_of_day else f"{date}Z"

    def readable(self) -> str:
        """Return the `text`, but a date for a number that looks like a Unix time."""
        unit = unix_unit(self.time, self.time)
        if unit is None:
            return self.text()
        return Moment(self.time / UNIX_UNITS[unit], is_date=True).text()


class TimeSummary(NamedTuple):
    """What the coordinator is told of the times of a site's new rows."""

    kind: str
    end: float  # the latest, without those that stray ahead
    offered: int  # about how many rows are recent enough for the sampler
    ahead: int = 0  # rows that stray ahead of the others


def clock_of_rows(
    logs: list[Log], half_life: float | None, in_seconds: bool, now: float, load: float
) -> tuple[np.ndarray | None, TimeSummary]:
    """Return each row's time, and a summary. The former is None if there is no half-life or no time column.

    `in_seconds` tells whether the half-life was given with a unit. `now` and `load` are the coordinator's.
    """
    if not half_life or all(log.clock is None for log in logs):
        kind = READ if in_seconds else COUNTED
        rows = sum(len(log) for log in logs)
        return None, TimeSummary(kind, 0, rows)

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

    end = believed_end(clock, half_life, load)
    chances = offered((end - clock) / half_life)
    rows_ahead = int(np.sum(clock > end))
    return clock, TimeSummary(kind, end, round(chances.sum()), rows_ahead)


class Portion(NamedTuple):
    """Some of a site's new rows, which make one report. A report has one time, which is their latest."""

    is_included: np.ndarray  # for each new row
    times: np.ndarray  # of those included
    is_too_old: np.ndarray  # likewise


def portion(clock: np.ndarray, is_included: np.ndarray, end: float, now: float, half_life: float) -> Portion:
    """Return some rows, of which none counts as later than `end`."""
    times = np.minimum(clock[is_included], end)
    age = (max(now, end) - times) / half_life
    return Portion(is_included, times, age > MEMORY)


def portions(clock: np.ndarray, now: float, half_life: float) -> list[Portion]:
    """Part the rows that are ahead of the coordinator from the others, which would else seem old beside them.

    Examples
    --------
    >>> for part in portions(np.array([90.0, 100.0, 500.0]), now=100, half_life=1):
    ...     print(part.times, part.is_too_old)
    [ 90. 100.] [ True False]
    [500.] [False]
    """
    is_ahead = clock > now + GAP * half_life
    found = []
    if not is_ahead.all():
        end = float(clock[~is_ahead].max())
        found.append(portion(clock, ~is_ahead, end, now, half_life))
    while is_ahead.any():  # Some of these may be right, and others stray further.
        end = believed_end(clock[is_ahead], half_life, load=np.inf)
        is_last = len(found) == MOST_PORTIONS - 1
        is_included = is_ahead if is_last else is_ahead & (clock <= end)
        found.append(portion(clock, is_included, end, now, half_life))
        is_ahead = is_ahead & ~is_included
    return found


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
