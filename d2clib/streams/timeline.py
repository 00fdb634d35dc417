"""How a log's clock is cut into time points, and lengths of time in the user's words."""

from __future__ import annotations

import math
import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..graph.errors import InputError, positive_number

MAX_TIMES = 10_000  # time points in a stream
SECONDS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}  # in each unit of a duration

# A Unix time beyond this counts in a finer unit: in seconds it would be past the year 5000.
LATEST_IN_SECONDS = 1e11
UNIX_UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}  # how many of each make a second
EARLIEST_UNIX = 5e8  # seconds, in 1985
LATEST_UNIX = 3e9  # seconds, in 2065

DURATION = re.compile(
    r"(?P<number>\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)"  # such as 15, 1.5, 2e3 or .5
    r" ?(?P<unit>[smhdw])?"
)

Duration = float | str | timedelta


class Length(NamedTuple):
    """A duration, once it is read."""

    amount: float
    in_seconds: bool  # If not, it is in the log's own unit.


class Timeline(NamedTuple):
    """A range of a clock, cut into equal time points.

    Examples
    --------
    A moment on a border belongs to the later time point, except at the very end.

    >>> timeline = Timeline(first=0, last=100, times=4, unit="numbers")
    >>> timeline.points(np.array([0, 24.9, 25, 100])).tolist()
    [0, 0, 1, 3]
    """

    first: float
    last: float
    times: int  # the number of time points
    unit: str  # "rows" where the log has no clock, "numbers" in a unit of its own, or "dates" in seconds since 1970

    @property
    def width(self) -> float:
        """The length of one time point."""
        return (self.last - self.first) / self.times

    def points(self, moments: np.ndarray) -> np.ndarray:
        """Return the time point of each moment, counted from 0."""
        span = self.last - self.first
        if span == 0:  # All rows have one moment, and fall in the first time point.
            span = 1
        point = (moments - self.first) * self.times / span
        return np.minimum(point.astype(np.int64), self.times - 1)

    def length(self, name: str, duration: Duration) -> float:
        """Return a duration in the clock's unit. An error calls it by `name`."""
        length, in_seconds = parse_duration(name, duration)
        if in_seconds and self.unit == "rows":
            raise InputError(f"{name} {duration} needs a time column; without one, give a number of rows")
        if in_seconds and self.unit == "numbers" and self.last > LATEST_IN_SECONDS:
            raise InputError(
                f"times such as {self.last:.0f} are not in seconds; give {name} in the log's own unit"
            )
        return length

    def every(self, duration: Duration) -> Timeline:
        """Return time points of a fixed length. They start at a multiple of it, such as midnight UTC."""
        width = self.length("every", duration)
        first = math.floor(self.first / width) * width
        if self.unit == "rows":  # Rows count from 1, so a row on a border ends a time point.
            times = math.ceil(self.last / width)
        else:  # A moment on a border starts one.
            times = math.floor((self.last - first) / width) + 1
        if times > MAX_TIMES:
            raise InputError(f"every {duration} makes {times:,} time points, and the limit is {MAX_TIMES:,}")
        return Timeline(first, first + times * width, times, self.unit)

    def frame(self, rows: int) -> pd.DataFrame:
        """Return each time point's start and end. Without a clock, they are its first and last of so many rows."""
        borders = np.linspace(self.first, self.last, self.times + 1)
        start = borders[:-1]
        end = borders[1:]
        if self.unit == "rows":
            start = np.ceil(start).astype(int) + 1
            end = np.minimum(np.ceil(end), rows).astype(int)
        elif self.unit == "dates":
            start = _as_dates(start)
            end = _as_dates(end)
        return pd.DataFrame({"time": np.arange(1, self.times + 1), "start": start, "end": end})


def _as_dates(seconds: np.ndarray) -> pd.DatetimeIndex:
    """Turn seconds since 1970 into dates, to the nearest millisecond."""
    milliseconds = (seconds * 1000).round().astype(np.int64)
    return pd.to_datetime(milliseconds, unit="ms")


def make_timeline(
    span: tuple[float, float] | None, dates: bool, rows: int, times: int, every: Duration | None
) -> Timeline:
    """Cut the range of the clock, or else the rows, into `times` points or into points of the length `every`."""
    if span is None:
        timeline = Timeline(0, rows, times, "rows")
    else:
        first, last = span
        unit = "dates" if dates else "numbers"
        timeline = Timeline(first, last, times, unit)
    if every is None:
        return timeline
    return timeline.every(every)


def unix_unit(first: float, last: float) -> str | None:
    """Return the unit in which numbers would be Unix times between 1985 and 2065, if there is one.

    The units are a thousandfold apart and that range is only sixfold, so at most one fits.

    Examples
    --------
    >>> unix_unit(1.7e12, 1.8e12), unix_unit(0, 500)
    ('ms', None)
    """
    for unit, per_second in UNIX_UNITS.items():
        if EARLIEST_UNIX <= first / per_second <= last / per_second <= LATEST_UNIX:
            return unit
    return None


def parse_duration(name: str, duration: Duration) -> Length:
    """Read a number, a timedelta or text such as "15m". An error calls it by `name`.

    Examples
    --------
    >>> parse_duration("every", "15m")
    Length(amount=900.0, in_seconds=True)
    >>> parse_duration("every", "15")
    Length(amount=15.0, in_seconds=False)
    """
    if isinstance(duration, timedelta):
        return Length(positive_number(name, duration.total_seconds()), in_seconds=True)
    if not isinstance(duration, str):
        return Length(positive_number(name, duration), in_seconds=False)
    found = DURATION.fullmatch(duration.strip())
    if found is None:
        raise InputError(f"{name} must be a number, or a length such as 30s, 15m, 6h or 7d, not {duration!r}")
    number = float(found["number"])
    if found["unit"] is None:
        return Length(positive_number(name, number), in_seconds=False)
    seconds = number * SECONDS[found["unit"]]
    return Length(positive_number(name, seconds), in_seconds=True)


def duration_text(amount: float, in_seconds: bool) -> str:
    """Undo `parse_duration`, with the largest unit that gives a whole number.

    Examples
    --------
    >>> duration_text(7200, in_seconds=True), duration_text(7200, in_seconds=False)
    ('2h', '7200')
    """
    if not in_seconds:
        return f"{amount:.12g}"
    fitting = [unit for unit, seconds in SECONDS.items() if amount % seconds == 0]
    unit = fitting[-1] if fitting else "s"
    return f"{amount / SECONDS[unit]:.12g}{unit}"
