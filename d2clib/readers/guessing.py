"""The roles of a table that has no header.

A guess is made only where it is safe. Otherwise the error suggests the likely values of --columns.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from .options import NO_ROLE
from .reading import QUOTED, Reading
from .remedies import columns_flag
from .values import (
    COMPARED_ROWS,
    LONG_RISE,
    are_amounts,
    are_changes,
    are_dates,
    are_moments,
    are_recent_unix_times,
    may_be_ids,
    pooled_pairs,
    text_of,
)

_LARGE = 1_000  # From here on, a number may well be a time and not a weight.
_SHARES_IDS = 0.25  # A column shares ids with another if more than this share of its values occur there.
_WIDEST_EDGE = 5  # columns of source, target, weight, time and op


class _Column(NamedTuple):
    """Three views of the top of a column."""

    text: pd.Series
    numbers: pd.Series  # with NaN for other text
    distinct: set[str]


def _column(sample: pd.DataFrame, position: int) -> _Column:
    text = text_of(sample.iloc[:, position])
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    return _Column(text, numbers, set(text))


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
        raise _question(sample, reading, _suggestions(sample))

    if are_dates(third.text) or are_recent_unix_times(third.text):
        return ["source", "target", "time"]
    are_mostly_words = third.numbers.isna().mean() > 0.5
    if are_mostly_words:
        raise _question(sample, reading, _suggestions(sample))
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


def _rises_like_time(column: _Column) -> bool:
    """Spot a rise that is long, or of whole numbers. Three weights such as 0.5, 1.5 and 2 may rise by chance."""
    if not column.numbers.is_monotonic_increasing or len(column.distinct) <= 1:
        return False
    return len(column.numbers) >= LONG_RISE or not np.any(column.numbers % 1)


def _suggestions(sample: pd.DataFrame) -> list[str]:
    """Suggest lists of roles that leave out no column which could be a weight, a time or an operation.

    For the rows "ann likes bo 3", "bo likes cy 1" and "cy likes ann 2", one is source,-,target,weight.
    """
    ends = _likely_ends(sample)
    if ends is None:
        return []
    roles = [NO_ROLE] * sample.shape[1]
    roles[ends[0]] = "source"
    roles[ends[1]] = "target"
    amounts = []  # the positions of numbers that may be weights or times
    for position in range(min(sample.shape[1], _WIDEST_EDGE)):
        cells = sample.iloc[:, position]
        if position in ends:
            continue
        if are_changes(cells) and "op" not in roles:
            roles[position] = "op"
        elif are_moments(cells) and "time" not in roles:
            roles[position] = "time"
        elif are_amounts(cells):
            amounts.append(position)

    if "time" in roles:
        orders = [["weight"]]
    elif len(amounts) == 1 and ("op" in roles or _rises_like_time(_column(sample, amounts[0]))):
        orders = [["time"], ["weight"]]
    else:
        orders = [["weight", "time"], ["time", "weight"]]
    return list(dict.fromkeys(_filled(roles, amounts, order) for order in orders))


def _likely_ends(sample: pd.DataFrame) -> tuple[int, int] | None:
    """Return the only two columns that draw on the same ids, or the first two where nothing speaks for others."""
    pairs = pooled_pairs(sample, range(sample.shape[1]))
    if len(pairs) != 1 and _ends_with_time_or_op(sample):
        return 0, 1
    if not pairs or (len(pairs) > 1 and pairs[0] != (0, 1)):
        return None
    ends = sample.iloc[:COMPARED_ROWS, list(pairs[0])].astype(str).to_numpy()
    if set(ends[0]).isdisjoint(ends[1:].ravel()):
        return None  # The first row may be a header, which a list of roles would turn into an edge.
    return pairs[0]


def _ends_with_time_or_op(sample: pd.DataFrame) -> bool:
    """Spot two columns that are followed only by numbers, times and operations, and not by numbers alone."""
    further = [sample.iloc[:, position] for position in range(2, min(sample.shape[1], _WIDEST_EDGE))]
    others = [cells for cells in further if not are_moments(cells) and not are_changes(cells)]
    starts_with_ids = may_be_ids(sample.iloc[:, 0]) and may_be_ids(sample.iloc[:, 1])
    return starts_with_ids and len(others) < min(len(further), 2) and all(map(are_amounts, others))


def _filled(roles: list[str], positions: list[int], further_roles: list[str]) -> str:
    """Give further roles to some positions, and return the value of --columns."""
    further = dict(zip(positions, further_roles, strict=False))
    filled = [further.get(position, role) for position, role in enumerate(roles)]
    return ",".join(filled).rstrip(f",{NO_ROLE}")


def _question(sample: pd.DataFrame, reading: Reading, guesses: list[str]) -> InputError:
    """Return the error that asks for --columns."""
    row = " ".join(map(str, sample.iloc[0]))[:QUOTED]
    message = (
        f"no header says what the {sample.shape[1]} columns of {row!r} are. "
        "If each row is one edge, give --columns their roles in order, from source, target, weight, time and - "
        "(or, if that line is a header, --columns source=NAME,target=NAME)"
    )
    if guesses:
        message += "; perhaps " + " or ".join(map(columns_flag, guesses))
    return reading.error(sample.index[0], message)
