"""Split any block of delimited text into a table of cells, whose index holds their lines."""

from __future__ import annotations

import csv
import io
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .notes import plural
from .reading import QUOTED, Layout, Reading
from .separators import delimiter, is_comment, tidy

_FEW_WIDE_ROWS = 0.05  # Below this share, rows that are too wide are slips, and skipping them is suggested.


class SplitRows(NamedTuple):
    """The rows of a block, which may differ in width."""

    cells: pa.ListArray  # a list for each row
    lines: np.ndarray  # the line at which each row starts
    comments: int  # how many lines were left out as such


def split_rows(block: str, separator: str, reading: Reading) -> SplitRows:
    """Split the block at the reading's line."""
    block = tidy(block, separator).removesuffix("\n")
    if '"' in block:
        return _with_quotes(block, delimiter(separator), reading)
    return _without_quotes(block, delimiter(separator), reading.progress.line)


def _without_quotes(block: str, sign: str, first_line: int) -> SplitRows:
    """Split with Arrow, since each line is one row."""
    lines = pc.split_pattern(pa.array([block]), "\n").flatten()
    are_comments = pc.match_substring_regex(lines, "^ *[#%]").to_numpy(zero_copy_only=False)
    are_comments[are_comments] = [is_comment(line) for line in lines.filter(are_comments).to_pylist()]
    lines = lines.filter(~are_comments)
    if sign == " ":
        cells = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    else:
        cells = pc.split_pattern(lines, sign)
    return SplitRows(cells, first_line + np.flatnonzero(~are_comments), int(are_comments.sum()))


def _with_quotes(block: str, sign: str, reading: Reading) -> SplitRows:
    """Split row by row, since a quoted cell may run over several lines. An unclosed quote costs only its line."""
    rows = []
    lines = []
    comments = 0
    line = reading.progress.line
    rest = io.StringIO(block + "\n")
    for text in rest:
        if is_comment(text):
            comments += 1
            line += 1
            continue
        reader = csv.reader([text], delimiter=sign, skipinitialspace=True)
        start_of_next_line = rest.tell()
        try:
            row = next(reader)
            if row and row[-1].endswith("\n"):  # A quote is open, so the cell goes on in the next line.
                reader = csv.reader(chain([text], rest), reader.dialect, strict=True)
                row = next(reader)
        except csv.Error:
            reading.skip(reading.bad([line], f"a quote in {text[:QUOTED]!r} is not closed", rare=True))
            rest.seek(start_of_next_line)
            line += 1
            continue
        rows.append(row)
        lines.append(line)
        line += reader.line_num
    return SplitRows(pa.array(rows, pa.list_(pa.string())), np.array(lines, np.int64), comments)


def as_table(rows: SplitRows, layout: Layout, reading: Reading) -> pd.DataFrame:
    """Lay out the rows below the header in trimmed columns. Empty rows are left out, and short ones padded."""
    # All cells stand in one array, of which a row is the stretch from its start to its stop.
    cells = pc.utf8_trim_whitespace(rows.cells.flatten())
    offsets = rows.cells.offsets.to_numpy()
    filled_before = np.r_[0, np.cumsum(pc.binary_length(cells).to_numpy() > 0)]  # by offset

    has_content = filled_before[offsets[1:]] > filled_before[offsets[:-1]]
    used = np.flatnonzero(has_content & (rows.lines > layout.header))
    starts = offsets[used]
    stops = offsets[used + 1]
    lines = rows.lines[used]

    too_wide = filled_before[stops] > filled_before[np.minimum(starts + layout.width, stops)]
    if too_wide.any() and not layout.ragged:
        first = too_wide.argmax()
        problem = _too_wide(cells[starts[first] : stops[first]], layout.width)
        reading.skip(reading.bad(lines[too_wide].tolist(), problem, rare=too_wide.mean() < _FEW_WIDE_ROWS))
        starts = starts[~too_wide]
        stops = stops[~too_wide]
        lines = lines[~too_wide]

    columns = {}
    for position in range(layout.width):
        places = starts + position
        column = cells.take(pa.array(places, mask=places >= stops)).fill_null("")
        columns[position] = pd.arrays.ArrowStringArray(column)
    return pd.DataFrame(columns, index=lines, copy=False)


def _too_wide(row: pa.Array, width: int) -> str:
    shown = str(row[:12].to_pylist())[:80]
    return f"{shown} has more than the table's {plural(width, 'column')}; quote cells that hold the separator"
