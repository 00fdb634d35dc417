"""What a column's values say about its role, and the roles of a table that has no header.

A guess is made only where it is safe. Otherwise the error suggests the likely values of --columns.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from ..streams.timeline import unix_unit
from .names import words_of
from .options import NO_ROLE
from .reading import QUOTED, Reading

_KIND_ROWS = 1_000  # rows that tell what kind of value a column holds
_COMPARED_ROWS = 10_000  # rows over which two columns are compared
_COMPARED_COLUMNS = 12
_LONG_RISE = 10  # rows, from which on a rising order is not put down to chance
_LARGE = 1_000  # From here on, a number may well be a time and not a weight.
_SHARES_IDS = 0.25  # A column shares ids with another if more than this share of its values occur there.
_EARLIEST_UNIX_TIME = 5e8  # seconds, which is in 1985
_WIDEST_UNIX_RATIO = 4  # of a log's last Unix time to its first. Weights that large would vary more.
_TIME_WORDS = {"start", "end", "begin", "stop", "first", "last", "time", "ts", "at"}

_MOMENT = (
    r"(?:\[?\d{1,4}[./-]\w{1,3}[./-]\d{1,4}(?:[ T,:].*)?"  # 2024-03-13 or [13/Mar/2024, and any time of day
    r"|\d\d?:\d\d(?::[\d.]+)?(?: ?[APap][Mm])?"  # 9:30, 09:30:15.5 or 9:30 pm
    r"|.*\b\d{4} \d\d:\d\d.*)"  # Wed, 13 Mar 2024 09:30:00 GMT
)
_TIME_OF_DAY_OR_NOTHING = r"\d\d?:\d\d|$"


def are_dates(cells: pd.Series) -> bool:
    """Tell whether all of a column's first cells are written as dates or as times of day."""
    return bool(cells.head(_KIND_ROWS).astype(str).str.fullmatch(_MOMENT).all())


def are_times_of_day(cells: pd.Series) -> bool:
    """Tell whether all of a column's first cells start like 9:30, or are empty."""
    return bool(cells.head(_KIND_ROWS).astype(str).str.match(_TIME_OF_DAY_OR_NOTHING).all())


def are_unix_times(cells: pd.Series) -> bool:
    """Tell whether over nine in ten cells are numbers, and all of those lie in the range of Unix times."""
    values = _first_numbers(cells)
    return values.notna().mean() > 0.9 and unix_unit(values.min(), values.max()) is not None


def are_times(name: str, cells: pd.Series) -> bool:
    """Tell times from ids. Large numbers may be either, so their name or their rising order must speak too."""
    if are_dates(cells):
        return True
    is_named_as_time = not _TIME_WORDS.isdisjoint(words_of(name))
    is_rising = len(cells) >= _LONG_RISE and _are_mostly_distinct(cells) and cells.is_monotonic_increasing
    return (is_named_as_time or is_rising) and are_unix_times(cells)


def are_fractions(cells: pd.Series) -> bool:
    """Tell measurements from ids: most are distinct numbers that are not whole, such as latitudes."""
    values = _first_numbers(cells)
    have_mostly_decimals = (values % 1 > 0).mean() > 0.5
    return bool(have_mostly_decimals and _are_mostly_distinct(values))


def _first_numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells.head(_KIND_ROWS).astype(str), errors="coerce").astype(float)


def _are_mostly_distinct(cells: pd.Series) -> bool:
    return cells.nunique() > len(cells) / 2


class _Column(NamedTuple):
    """Three views of the top of a column."""

    text: pd.Series
    numbers: pd.Series  # with NaN for other text
    distinct: set[str]


def _column(sample: pd.DataFrame, position: int) -> _Column:
    text = _text(sample, position)
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    return _Column(text, numbers, set(text))


def _text(sample: pd.DataFrame, position: int) -> pd.Series:
    return sample.iloc[:_COMPARED_ROWS, position].astype(str)


def guess_roles(sample: pd.DataFrame, reading: Reading) -> list[str]:
    """Return the roles of two columns, of SocioPatterns' "time a b", or of three whose last is plain."""
    if sample.shape[1] == 2:
        return ["source", "target"]
    first, second, third = (_column(sample, position) for position in range(3))

    if are_dates(first.text):
        return ["time", "source", "target"]
    if _rises_before_two_ends(first, second, third):
        is_above_all_ids = first.numbers.min() >= max(_LARGE, second.numbers.max(), third.numbers.max())
        if is_above_all_ids:
            return ["time", "source", "target"]
        if len(first.distinct) > 2:  # Small rising numbers may also be sorted sources.
            raise _question(sample, reading, ["time,source,target", "source,target,weight"])
    if sample.shape[1] > 3:
        raise _question(sample, reading, _by_shared_values(sample))

    if are_dates(third.text) or _are_like_unix_times(third.numbers):
        return ["source", "target", "time"]
    are_mostly_words = third.numbers.isna().mean() > 0.5
    if are_mostly_words:
        raise _question(sample, reading, _by_shared_values(sample))
    if _rises_like_time(third) or third.numbers.median() >= _LARGE:
        raise _question(sample, reading, ["source,target,time", "source,target,weight"])
    return ["source", "target", "weight"]


def _rises_before_two_ends(first: _Column, second: _Column, third: _Column) -> bool:
    """Spot rows such as "20 ann bo" and "40 bo cy": the second column shares ids with the third, not the first."""
    if not first.numbers.is_monotonic_increasing:
        return False
    return _share_found_in(first, second) < _SHARES_IDS < _share_found_in(third, second)


def _share_found_in(column: _Column, other: _Column) -> float:
    return len(column.distinct & other.distinct) / len(column.distinct)


def _are_like_unix_times(numbers: pd.Series) -> bool:
    """Spot huge numbers that lie close together, such as 1700000000 and 1700000060."""
    earliest = numbers.min()
    return earliest >= _EARLIEST_UNIX_TIME and numbers.max() <= _WIDEST_UNIX_RATIO * earliest


def _rises_like_time(column: _Column) -> bool:
    """Spot a rise that is long, or of whole numbers. Three weights such as 0.5, 1.5 and 2 may rise by chance."""
    if not column.numbers.is_monotonic_increasing or len(column.distinct) <= 1:
        return False
    return len(column.numbers) >= _LONG_RISE or not np.any(column.numbers % 1)


def _by_shared_values(sample: pd.DataFrame) -> list[str]:
    """Suggest as the ends the only two columns that draw on the same ids, if there are such.

    For the rows "ann likes bo", "bo likes cy" and "cy likes ann", that is source,-,target.
    """
    width = min(sample.shape[1], _COMPARED_COLUMNS)
    values = [set(_text(sample, position)) for position in range(width)]
    alike = [(i, j) for i, j in combinations(range(width), 2) if _are_one_pool(values[i], values[j])]
    if len(alike) != 1:
        return []
    [(source, target)] = alike
    first_ids = set(sample.iloc[0, [source, target]].astype(str))
    later_ids = set(sample.iloc[1:_COMPARED_ROWS, [source, target]].astype(str).to_numpy().ravel())
    if first_ids.isdisjoint(later_ids):
        return []  # The first row may be a header, which a list of roles would turn into an edge.
    roles = [NO_ROLE] * (target + 1)
    roles[source] = "source"
    roles[target] = "target"
    return [",".join(roles)]


def _are_one_pool(one: set[str], other: set[str]) -> bool:
    """Tell whether two columns share a third of their values. Two values in all are a flag, and no ids."""
    in_either = len(one | other)
    return in_either > 2 and 3 * len(one & other) >= in_either


def _question(sample: pd.DataFrame, reading: Reading, guesses: list[str]) -> InputError:
    """Return the error that asks for --columns."""
    row = " ".join(map(str, sample.iloc[0]))[:QUOTED]
    message = (
        f"no header says what the {sample.shape[1]} columns of {row!r} are. "
        "If each row is one edge, give --columns their roles in order, from source, target, weight, time and - "
        "(or, if that line is a header, --columns source=NAME,target=NAME)"
    )
    if guesses:
        message += "; perhaps " + " or ".join(f"--columns {guess}" for guess in guesses)
    return reading.error(sample.index[0], message)
