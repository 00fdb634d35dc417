"""What shows only when several files are compared."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..streams.log import Log
from ..streams.timeline import unix_unit
from .folders import in_order_of_numbers


def doubts_about_sites(logs: Sequence[Log]) -> list[str]:
    """Return a warning for each way in which the files of several sites may not go together."""
    return _about_weights(logs) + _about_clocks(logs)


def doubts_about_periods(logs: Sequence[Log], names: Sequence[str]) -> list[str]:
    """Return the same for the files of several time points, which have these `names`."""
    return _about_weights(logs) + _about_order(names)


def _about_weights(logs: Sequence[Log]) -> list[str]:
    weighted = [log.origin for log in logs if log.weight is not None]
    plain = [log.origin for log in logs if log.weight is None]
    if not weighted or not plain:
        return []
    return [f"{weighted[0]} has weights and {plain[0]} has none, so each row of the latter weighs 1"]


def _about_clocks(logs: Sequence[Log]) -> list[str]:
    """Spot times on different scales, such as dates in one file and milliseconds or day numbers in another."""
    origin_by_unit: dict[str | None, str] = {}
    for log in logs:
        span = log.span()
        if span is not None:
            origin_by_unit.setdefault("s" if log.dates else unix_unit(*span), log.origin)
    if len(origin_by_unit) < 2:
        return []
    one, other, *_ = origin_by_unit.values()
    return [f"the times of {one} and of {other} seem to be on different scales; write them alike"]


def _about_order(names: Sequence[str]) -> list[str]:
    """Spot the order in which a shell lists files, which has week-10 before week-2."""
    by_numbers = sorted(names, key=lambda name: in_order_of_numbers(Path(name)))
    if list(names) != sorted(names) or list(names) == by_numbers:
        return []
    early, late = next((given, due) for given, due in zip(names, by_numbers, strict=True) if given != due)
    return [
        f"{early} comes before {late}, as given; for the order of their numbers, list them so or give their folder"
    ]
