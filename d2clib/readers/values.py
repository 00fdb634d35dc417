"""What the values of a column look like, whatever its name and whichever format it came in.

Every guess and every doubt about a table rests on these predicates. They look only at the first rows.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations, islice

import numpy as np
import pandas as pd

from ..streams.timeline import unix_unit
from .cells import fits, is_deletion
from .names import hints_at_time

COMPARED_ROWS = 10_000  # rows over which two columns are compared
LONG_RISE = 10  # rows, from which on an order or a pattern is not put down to chance
_KIND_ROWS = 1_000  # rows that tell what kind of value a column holds
_COMPARED_COLUMNS = 12
_NEARLY_ALL = 0.9  # The other cells may be gaps or slips.
_ONE_POOL = 1 / 3  # the share of their values that two columns of the same ids have in common, at least
_FEW_LOOPS = 0.05  # the share of an edge list's rows that may join a node to itself
_YEARS = (1_800, 2_100)
_EARLIEST_UNIX_TIME = 5e8  # seconds, which is in 1985
_WIDEST_UNIX_RATIO = 4  # of a log's last Unix time to its first. Weights that large would vary more.

_MOMENT = (
    r"(?:\[?\d{1,4}[./-]\w{1,3}[./-]\d{1,4}(?:[ T,:].*)?"  # 2024-03-13 or [13/Mar/2024, and any time of day
    r"|\d\d?:\d\d(?::[\d.]+)?(?: ?[APap][Mm])?"  # 9:30, 09:30:15.5 or 9:30 pm
    r"|.*\b\d{4} \d\d:\d\d.*)"  # Wed, 13 Mar 2024 09:30:00 GMT
)
_TIME_OF_DAY_OR_NOTHING = r"\d\d?:\d\d|$"
_CALENDAR = (
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?"  # 202403 or 20240313
    r"|(?:18|19|20)\d\d(?:[-/]\d\d|[-/ ]?[QW]\d\d?)"  # 2024-03, 2023/24 or 2024Q1
    r"|(?:\d\d?[ -])?[A-Z][a-z]{2,8}\.?(?: \d\d?,)?[ -](?:18|19|20)\d\d"  # March 2024 or 13 March 2024
)


# One column


def are_dates(cells: pd.Series) -> bool:
    """Tell whether all of a column's first cells are written as dates or as times of day."""
    return bool(text_of(cells.head(_KIND_ROWS)).str.fullmatch(_MOMENT).all())


def are_times_of_day(cells: pd.Series) -> bool:
    """Tell whether all of a column's first cells start like 9:30, or are empty."""
    return bool(text_of(cells.head(_KIND_ROWS)).str.match(_TIME_OF_DAY_OR_NOTHING).all())


def are_unix_times(cells: pd.Series) -> bool:
    """Tell whether over nine in ten cells are numbers, and all of those lie in the range of Unix times."""
    values = _first_numbers(cells)
    return values.notna().mean() > _NEARLY_ALL and unix_unit(values.min(), values.max()) is not None


def are_times(name: str, cells: pd.Series) -> bool:
    """Tell times from ids. Large numbers may be either, so their name or their rising order must speak too."""
    if are_dates(cells):
        return True
    is_rising = len(cells) >= LONG_RISE and _are_mostly_distinct(cells) and cells.is_monotonic_increasing
    return (hints_at_time(name) or is_rising) and are_unix_times(cells)


def are_fractions(cells: pd.Series) -> bool:
    """Tell measurements from ids: most are distinct numbers that are not whole, such as latitudes."""
    values = _first_numbers(cells)
    have_mostly_decimals = (values % 1 > 0).mean() > 0.5
    return bool(have_mostly_decimals and _are_mostly_distinct(values))


def are_recent_unix_times(cells: pd.Series) -> bool:
    """Spot huge numbers that lie close together, such as 1700000000 and 1700000060."""
    values = _first_numbers(cells)
    earliest = values.min()
    return bool(earliest >= _EARLIEST_UNIX_TIME and values.max() <= _WIDEST_UNIX_RATIO * earliest)


def are_years(cells: pd.Series) -> bool:
    """Tell whether nearly all numbers are years, and most cells are numbers. Others may say "present"."""
    values = _first_numbers(_filled(cells))
    is_year = values.between(*_YEARS) & (values % 1 == 0)
    return bool(is_year.mean() > 0.5 and is_year.sum() >= _NEARLY_ALL * values.count())


def are_moments(cells: pd.Series) -> bool:
    """Tell whether the values alone suggest times: dates, months, years or Unix times, perhaps with gaps.

    Examples
    --------
    >>> [are_moments(pd.Series(cells)) for cells in ([1999, 2004], ["2024-03", ""], [3, 2004])]
    [True, True, False]
    """
    filled = _filled(cells)
    if not len(filled) or (filled.dtype.kind in "iuf" and filled.max() < _YEARS[0]):
        return False
    are_on_a_calendar = text_of(filled).str.fullmatch(f"{_MOMENT}|{_CALENDAR}").mean() > _NEARLY_ALL
    if are_on_a_calendar or are_years(filled):
        return True
    return are_unix_times(filled) and are_recent_unix_times(filled)


def are_amounts(cells: pd.Series) -> bool:
    """Tell whether nearly all filled cells are numbers of 0 or more."""
    return bool((_first_numbers(_filled(cells)) >= 0).mean() > _NEARLY_ALL)


def are_steps(cells: pd.Series) -> bool:
    """Spot whole numbers that are evenly spaced, with few gaps, as those of snapshots or of nodes are."""
    steps = np.unique(pd.to_numeric(text_of(cells), errors="coerce").astype(float))
    if len(steps) < 2 or not np.isfinite(steps).all() or (steps % 1).any():
        return False
    gaps = np.diff(steps)
    return bool(np.mean(gaps == gaps.min()) >= _NEARLY_ALL)


def are_changes(cells: pd.Series) -> bool:
    """Spot insertions and deletions, such as + and -. A column of ones, or of dashes for gaps, is none."""
    if cells.dtype.kind == "f":
        return False
    words = set(text_of(cells).unique())
    deletions = sum(map(is_deletion, words))
    return (0 < deletions < len(words) or words == {"+"}) and fits("op", cells)


def vary(cells: pd.Series) -> bool:
    """Tell whether a column has two values or more. One that has not changes nothing, whatever its role."""
    return text_of(cells).nunique() > 1


def are_row_labels(cells: pd.Series) -> bool:
    """Spot a column in which no value comes twice, such as the number of each edge."""
    return text_of(cells).is_unique


def may_be_ids(cells: pd.Series) -> bool:
    """Tell whether a column could be an end: its values vary, and are no measurements, times or operations."""
    return not (are_fractions(cells) or are_moments(cells) or are_changes(cells)) and vary(cells)


# Two columns


def overlap(one: pd.Series, other: pd.Series) -> float:
    """Return the share of their values that two columns have in common. Two values in all are a flag, and no ids.

    Examples
    --------
    >>> overlap(pd.Series([1, 2, 3]), pd.Series(["2", "3", "4"]))
    0.5
    """
    return _overlap(_distinct(one), _distinct(other))


def are_one_pool(one: pd.Series, other: pd.Series) -> bool:
    """Tell whether two columns draw on the same ids, as the ends of most graphs do."""
    return overlap(one, other) >= _ONE_POOL


def pooled_pairs(sample: pd.DataFrame, positions: Iterable[int]) -> list[tuple[int, int]]:
    """Return the pairs of columns that draw on the same ids, from the most alike down."""
    values = {i: _distinct(sample.iloc[:, i]) for i in islice(positions, _COMPARED_COLUMNS)}
    shares = {(i, j): _overlap(values[i], values[j]) for i, j in combinations(values, 2)}
    pairs = [pair for pair, share in shares.items() if share >= _ONE_POOL]
    return sorted(pairs, key=lambda pair: -shares[pair])


def are_spans(first: pd.Series, last: pd.Series) -> bool:
    """Spot numbers of which the first is hardly ever above the last, as in the start and the end of a period.

    Months, and years whose ends are all still open, cannot be compared as numbers. They count as well.
    """
    lengths = (_first_numbers(last) - _first_numbers(first)).dropna()
    if not len(lengths):
        return are_moments(first)
    return bool((lengths >= 0).mean() > _NEARLY_ALL)


def rarely_agree(one: pd.Series, other: pd.Series) -> bool:
    """Tell whether few rows have the same value in both columns, as few edges are self-loops."""
    return bool((text_of(one) == text_of(other)).mean() <= _FEW_LOOPS)


def describes(attribute: pd.Series, end: pd.Series) -> bool:
    """Spot a column that has one value for each node of an end, such as the sender's department."""
    pairs = pd.DataFrame({"node": text_of(end), "value": text_of(attribute)})
    nodes = pairs["node"].nunique()
    return 2 * nodes <= len(pairs) and len(pairs.drop_duplicates()) == nodes


# Views of a column's top


def text_of(cells: pd.Series) -> pd.Series:
    """Return the first cells as text, with nothing for a gap."""
    top = cells.head(COMPARED_ROWS)
    try:
        text = top.astype(str)
    except UnicodeError:  # Raw bytes, such as a hash of each row, are no text.
        text = top.astype(object).map(ascii).astype(str)
    return text.where(top.notna(), "")


def _filled(cells: pd.Series) -> pd.Series:
    top = cells.head(_KIND_ROWS).dropna()
    if top.dtype.kind in "iuf":
        return top
    return top[(text_of(top) != "").to_numpy(bool)]


def _distinct(cells: pd.Series) -> set[str]:
    """Return the values as text. One gap makes pandas write 7 as 7.0."""
    return set(text_of(cells).drop_duplicates().str.removesuffix(".0").tolist()) - {""}


def _overlap(one: set[str], other: set[str]) -> float:
    in_either = len(one | other)
    return len(one & other) / in_either if in_either > 2 else 0.0


def _first_numbers(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind in "iuf":
        return cells.head(_KIND_ROWS).astype(float)
    return pd.to_numeric(text_of(cells.head(_KIND_ROWS)), errors="coerce").astype(float)


def _are_mostly_distinct(cells: pd.Series) -> bool:
    return cells.nunique() > len(cells) / 2
