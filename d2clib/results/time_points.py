"""Where a run's time points start and end, on the clock of its log."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from ..streams.timeline import Timeline, unix_unit
from .run import Run

TO_THE_SECOND = len("2024-03-13 09:00:00")  # the characters of a date that a reader is shown


class ReadableBounds(NamedTuple):
    """The time points as a reader is shown them."""

    table: pd.DataFrame  # time, start, end
    unit: str | None  # "rows", "numbers" or "dates"; None for a run of version 1.0


def time_point_bounds(run: Run) -> pd.DataFrame:
    """Return each time point's start and end, with dates as text. A run of version 1.0 did not record them."""
    if "timeline" not in run.settings:
        return run.metrics[["time"]].assign(start="", end="")
    timeline = Timeline(**run.settings["timeline"])
    bounds = timeline.frame(run.settings["input"]["edges"])
    are_dates = bounds["start"].dtype.kind == "M"
    if are_dates:
        return bounds.astype({"start": str, "end": str})
    return bounds


def readable_bounds(run: Run) -> ReadableBounds:
    """Return `time_point_bounds`, with dates in place of numbers that look like Unix times."""
    bounds = time_point_bounds(run)
    timeline = run.settings.get("timeline", {})
    unit = timeline.get("unit")
    if unit != "numbers":
        return ReadableBounds(bounds, unit)
    tick = unix_unit(timeline["first"], timeline["last"])
    if tick is None:
        return ReadableBounds(bounds, unit)
    dates = bounds.assign(start=_as_dates(bounds["start"], tick), end=_as_dates(bounds["end"], tick))
    return ReadableBounds(dates, "dates")


def _as_dates(unix_times: pd.Series, tick: str) -> pd.Series:
    return pd.to_datetime(unix_times.astype("int64"), unit=tick).dt.strftime("%F %T")


def short_moment(moment: str | float) -> str:
    """Return a start or an end in few characters.

    Examples
    --------
    >>> short_moment("2024-03-13 09:30:00.250"), short_moment(12500.0)
    ('2024-03-13 09:30', '12,500')
    """
    if isinstance(moment, str):
        return moment[:TO_THE_SECOND].removesuffix(":00")
    return f"{moment:,.10g}"
