"""When the parts of a dynamic GEXF graph exist. The rules are those of the GEXF 1.3 primer, under "Dynamics"."""

from __future__ import annotations

import math
import re
from bisect import bisect_left, bisect_right
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import accumulate
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

from .reading import Reading

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_INFINITE = r"(?i)[+-]?inf(inity)?"
_DAY_WITH_ZONE = r"^(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)$"  # XML Schema allows 2024-03-13+01:00.
_INTERVAL = r"[\[(]([^,;]*),([^,;]*)[\])]"  # one of those in "<[4.0, 14.0]; [21.0, 124.0]>"
_AROUND_A_TIME = " \t\n<>[]\"'"


class Spell(NamedTuple):
    """A span of time that includes both its bounds. A timestamp starts and ends at once."""

    start: float = -math.inf
    end: float = math.inf
    unread_start: str = ""  # one that is not in the file's time format, and is left to `dates.moments`
    is_timestamp: bool = False


ALWAYS = Spell()


class Clock:
    """Reads the times of one graph: numbers as they are, and dates as seconds since 1970."""

    def __init__(self, graph: Element, reading: Reading) -> None:
        time_format = graph.get("timeformat") or graph.get("timetype") or ""  # The latter is of GEXF 1.1.
        self.declares_dates = time_format.lower() in ("date", "datetime")
        self.are_dates: bool | None = None  # The first time settles it, since many files declare no format.
        self.zone = _zone(graph.get("timezone"), reading)
        self.earliest = math.inf  # of the times read so far

    def spells(self, element: Element) -> list[Spell]:
        """Return the spells of a node or an edge, in order. Children overrule what its tag says."""
        children = element.findall("{*}spells/{*}spell") + element.findall("{*}slices/{*}slice")
        spells = [self.spell(child) for child in children]
        if not children:
            for stamp in element.get("timestamps", "").split(","):
                if stamp.strip(_AROUND_A_TIME):
                    spells.append(self._instant(stamp))
            for start, end in re.findall(_INTERVAL, element.get("intervals", "")):
                spells.append(self._interval(start, end))
        return _merged(spells) if spells else [self.spell(element)]

    def spell(self, element: Element) -> Spell:
        """Return the span that a tag states. An open bound counts as a closed one, as it does in Gephi."""
        stamp = element.get("timestamp")
        if stamp:
            return self._instant(stamp)
        start = element.get("start") or element.get("startopen") or ""
        end = element.get("end") or element.get("endopen") or ""
        return self._interval(start, end) if start or end else ALWAYS

    def as_cell(self, moment: float) -> float | str:
        """Return a time as the cell of a table."""
        if self.are_dates:
            return (_EPOCH + timedelta(seconds=moment)).isoformat()
        return moment

    def _instant(self, stamp: str) -> Spell:
        spell = self._interval(stamp, "")
        return spell._replace(end=spell.start, is_timestamp=True) if math.isfinite(spell.start) else spell

    def _interval(self, start: str, end: str) -> Spell:
        start = start.strip(_AROUND_A_TIME)
        first = self._moment(start)
        last = self._moment(end.strip(_AROUND_A_TIME))
        if last is None:
            last = math.inf
        if first is not None:
            return Spell(first, last)
        return Spell(-math.inf, last, "" if re.fullmatch(_INFINITE, start) else start)

    def _moment(self, text: str) -> float | None:
        """Return a finite time, or None."""
        if self.are_dates is None:
            is_number = _number(text) is not None
            is_date = self._date(text) is not None
            if not is_number and not is_date:
                return None
            self.are_dates = is_date and (self.declares_dates or not is_number)
        moment = self._date(text) if self.are_dates else _number(text)
        if moment is not None:
            self.earliest = min(self.earliest, moment)
        return moment

    def _date(self, text: str) -> float | None:
        try:
            date = datetime.fromisoformat(re.sub(_DAY_WITH_ZONE, r"\1T00:00\2", text))
        except ValueError:
            return None
        return date.replace(tzinfo=date.tzinfo or self.zone).timestamp()


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _zone(name: str | None, reading: Reading) -> tzinfo:
    """Return the zone of dates that state none, from a name such as America/Los_Angeles or +02:00."""
    if not name:
        return UTC
    try:
        offset = name.removeprefix("UTC").removeprefix("GMT") or "Z"
        if offset.startswith(("+", "-", "Z")) and offset != "Zulu":
            return datetime.fromisoformat(f"1970-01-01T00:00{offset}").tzinfo or UTC
        return ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        reading.warn(f"the time zone {name!r} is unknown, so dates with no offset are read as UTC")
        return UTC


def _merged(spells: list[Spell]) -> list[Spell]:
    """Make one of spells that cover the same period. Those that only touch stay apart.

    Examples
    --------
    >>> [spell[:2] for spell in _merged([Spell(4, 5), Spell(1, 3), Spell(2, 4)])]
    [(1, 4), (4, 5)]
    """
    merged = [spell for spell in spells if spell.unread_start]
    for spell in sorted(spell for spell in spells if not spell.unread_start):
        last = merged[-1] if merged else None
        if last and not last.unread_start and (spell.start < last.end or spell.start == last.start):
            merged[-1] = last._replace(end=max(last.end, spell.end))
        else:
            merged.append(spell)
    return merged


class History:
    """The values that one attribute of one edge takes, each for a spell. They are numbered in order of time."""

    def __init__(self, timed_values: list[tuple[Spell, Any]], otherwise: Any = None) -> None:
        self.otherwise = otherwise  # the value that has no time, or the default
        in_order = sorted(timed_values, key=lambda timed: timed[0].start)
        self.spells = [spell for spell, _ in in_order]
        self.values = [value for _, value in in_order]
        self._starts = [spell.start for spell in self.spells]
        self._latest_ends = list(accumulate((spell.end for spell in self.spells), max))

    def at(self, moment: float) -> Any:
        """Return the last value that has started, or else the first."""
        started = bisect_right(self._starts, moment)
        return self.values[max(started - 1, 0)]

    def during(self, spell: Spell) -> list[int]:
        """Return the numbers of the values within a spell. One that only touches it counts if no other does.

        Examples
        --------
        >>> weights = History([(Spell(1, 2), 40), (Spell(2, 3), 30), (Spell(3, 4), 1)])
        >>> weights.during(Spell(2, 4)), weights.during(Spell(2, 2)), weights.during(Spell(5, 6))
        ([1, 2], [1], [])
        """
        near = range(bisect_left(self._latest_ends, spell.start), bisect_right(self._starts, spell.end))
        meeting = [number for number in near if self.spells[number].end >= spell.start]
        within = [number for number in meeting if _is_within(self.spells[number], spell)]
        return within or meeting[-1:]


def _is_within(value: Spell, spell: Spell) -> bool:
    """Tell whether the spell of a value, which meets another spell, does more than touch it."""
    is_instant = value.start == value.end
    return is_instant or max(value.start, spell.start) < min(value.end, spell.end)
