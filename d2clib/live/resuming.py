"""What a reading takes over from earlier rounds.

That is the layout, and what else the first rows have settled. But a few rows can mislead. So while a file has shown
few, its layout is "tentative": the file is parsed from the top in each round, and only its new rows count.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

import pandas as pd

from ..readers.names import role_of
from ..readers.options import NO_ROLE
from ..readers.reading import JSON, Layout, Reading
from ..readers.text import FIRST_BLOCK
from .cursor import Cursor

FEW_LINES = 1_000  # up to which a layout is tentative. The readers study as many.
# The fields of `Inferred` that a cursor keeps, and their stored keys. The key "codec" is kept beside them.
_SETTLED = ("decimal", "dates", "dot_may_group", "clock_is_dates", "kinds", "bipartite")


def resumed(fresh: Reading, cursor: Cursor, earlier: Cursor, is_finished: bool) -> Reading:
    """Bring a reading to where the file's own rows, or else those of the `earlier` rotation, have left it."""
    reading = deepcopy(fresh)
    progress = reading.progress
    progress.growing = fresh.growing or not is_finished
    progress.line = cursor.line
    progress.follows_good_rows = bool(cursor.offset or earlier.offset) and not earlier.was_all_bad
    progress.layout = Layout(**cursor.layout) if cursor.layout else None
    progress.inherited = Layout(**earlier.layout) if earlier.layout else None

    # What the user said, and what opening the file showed, comes before what was stored.
    settled = cursor.settled or earlier.settled
    for name in _SETTLED:
        if name in settled and not getattr(reading.inferred, name):
            setattr(reading.inferred, name, settled[name])
    if not progress.codec:
        progress.codec = settled.get("codec")
    return reading


def settled_of(reading: Reading) -> dict[str, Any]:
    """Return what a cursor keeps of a reading, besides the layout."""
    settled = {name: getattr(reading.inferred, name) for name in _SETTLED}
    # One bad byte is enough for a guess of cp1252, so that guess must not last.
    settled["codec"] = "UTF-8" if reading.progress.codec == "UTF-8" else None
    return settled


def from_the_top(onward: Reading, cursor: Cursor) -> Reading:
    """Return a reading that chooses the layout afresh, and passes over the rows that were counted."""
    reading = deepcopy(onward)
    progress = reading.progress
    progress.counted_before = cursor.line
    progress.line = 1
    progress.layout = None
    progress.inherited = None
    if cursor.was_all_bad:  # Bad rows settle nothing.
        reading.inferred.clock_is_dates = None
    return reading


def uncounted(chunks: Iterator[pd.DataFrame], cursor: Cursor, reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the rows from the cursor's line on. Doubts about a layout that stays as it was are not told again."""
    for number, chunk in enumerate(chunks):
        if number == 0 and not has_other_columns(cursor, reading):
            layout = reading.progress.layout
            if layout is not None and not layout.late_keys:
                reading.notes.warnings.clear()
        yield chunk[chunk.index >= cursor.line]


def has_other_columns(cursor: Cursor, reading: Reading) -> bool:
    """Tell whether a reading has other roles than the cursor had, or a new column whose name suggests one."""
    layout = reading.progress.layout
    if layout is None or cursor.layout is None:
        return False
    old = Layout(**cursor.layout)
    added = set(layout.names or []) - set(old.names or [])
    if any(role_of(name) != NO_ROLE for name in added):
        return True
    return layout.separator != old.separator or layout.roles != old.roles


def is_tentative(cursor: Cursor, reading: Reading, is_first_read: bool) -> bool:
    """Tell whether a cursor that has just moved is to have its layout chosen again in its next round."""
    may_change = _has_own_layout(reading) if is_first_read else cursor.is_tentative
    return may_change and cursor.line <= FEW_LINES and cursor.offset < FIRST_BLOCK


def _has_own_layout(reading: Reading) -> bool:
    """Tell whether a file's layout came from its own first lines, and not from the rotation before it."""
    layout = reading.progress.layout
    if layout is None:
        return False
    return reading.progress.inherited is None or layout.header > 0 or layout.separator == JSON
