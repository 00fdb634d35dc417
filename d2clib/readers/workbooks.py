"""Excel workbooks. openpyxl reads the cells, and the sheet then goes the way of delimited text."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections import defaultdict
from datetime import datetime, time, timedelta
from itertools import islice
from typing import IO, Any

from ..graph.errors import InputError
from .choice import chosen_table
from .error_cells import UNSAVED, UNSAVED_ADVICE
from .first_header import HEADER_ROWS, Row
from .names import role_of
from .notes import listed
from .options import NO_ROLE
from .reading import Reading

MAX_WORKBOOK = 2**28  # bytes that a workbook may unpack to, which is about a million rows
_LAST_ROW = 2**24  # far beyond that of any spreadsheet program
_WIDE = 256  # columns, beyond which the gaps in a row are counted
_MOST_GAPS = 2**22  # empty cells in all such rows
_DAY = timedelta(days=1)
_LAST_EPOCH = 1904  # A date up to this year, in a column of times of day, is a time that has passed 24:00.
_NEEDS_QUOTES = re.compile(r'[\t\r\n"]|^ *[#%]')
_REMARK = re.compile(r"[#%]+ [^\r\n]*")  # "# Calls in March", alone in its row


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Tell an .xlsx file from other zip archives."""
    return "xl/workbook.xml" in archive.namelist()


def sheet_as_text(file: IO[bytes], archive: zipfile.ZipFile, reading: Reading) -> IO[bytes]:
    """Return the sheet that holds the edges, with tabs between its cells and a line for each row."""
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK:
        limit = f"{MAX_WORKBOOK / 2**20:g} MiB"
        raise InputError(
            f"{reading.origin} is a workbook that unpacks to over {limit}; save the sheet as CSV"
        )
    with warnings.catch_warnings(action="ignore"):  # They are about styles.
        sheets = _sheets(file, reading)
        title = chosen_table({title: _top(sheet) for title, sheet in sheets.items()}, reading)
        if title is None:
            raise InputError(
                f"{reading.origin} has the sheets {listed(list(sheets), 20)}; choose one with --sheet NAME"
            )
        reading.note(f"the sheet {title!r} of a workbook")
        text, kinds = _as_text(sheets[title], set(), reading)
        durations = {column for column, found in kinds.items() if _are_long_durations(found)}
        if durations:
            reading.note("durations in seconds")
            text, kinds = _as_text(sheets[title], durations, reading)
        _warn_of_unsaved(sheets[title], kinds, reading)
    return io.BytesIO(text.encode("utf-8-sig"))  # The byte-order mark overrules --encoding.


def _sheets(file: IO[bytes], reading: Reading) -> dict[str, Any]:
    import openpyxl

    unsupported = f"{reading.origin} is a workbook that openpyxl does not support"
    try:
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
    except (TypeError, ValueError) as error:  # It refuses styles and properties that it does not know.
        cause = " ".join(str(error.__cause__ or error).split())[:200]
        raise InputError(f"{unsupported} ({cause}); save the sheet as CSV") from error
    if not workbook.worksheets:
        raise InputError(f"{unsupported} (it finds no sheet, as in Strict Open XML); save the sheet as CSV")
    return {sheet.title: sheet for sheet in workbook.worksheets}


def _top(sheet: Any) -> list[Row]:
    from .sheet_cells import filled_rows

    return [list(map(_cell_text, cells.values())) for _, cells in islice(filled_rows(sheet), HEADER_ROWS)]


def _as_text(sheet: Any, durations: set[int], reading: Reading) -> tuple[str, dict[int, set[str]]]:
    """Return a sheet's text, with the columns of `durations` in seconds, and the `_kind`s in each column."""
    from .sheet_cells import filled_rows

    text = io.StringIO()
    kinds = defaultdict(set)
    line = 1
    gaps = 0
    for number, cells in filled_rows(sheet):
        width = max(cells)
        if width > _WIDE:
            gaps += width - len(cells)
        if gaps > _MOST_GAPS or number > _LAST_ROW:
            raise InputError(
                f"{reading.origin} has cells far outside its table, as in row {number:,}, column {width:,}; "
                "delete them, or copy the table to a new sheet"
            )
        row = [""] * width
        for column, cell in cells.items():
            kinds[column].add(_kind(cell))
            value = _seconds(cell, sheet.parent.epoch) if column in durations else cell
            row[column - 1] = _cell_text(value)
        text.write("\n" * (number - line) + _line(row))
        line = number + 1
    return text.getvalue(), kinds


def _line(row: Row) -> str:
    """Quote each cell that would otherwise be split, or pass for a comment."""
    if len(row) == 1 and _REMARK.fullmatch(row[0]):
        return row[0] + "\n"
    cells = ['"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell for cell in row]
    return "\t".join(cells) + "\n"


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():  # The id 7 may be stored as 7.0.
        return str(int(cell))
    return str(cell)


def _kind(cell: Any) -> str:
    """Name the values that bear on how their whole column is read."""
    if isinstance(cell, timedelta) and not timedelta(0) <= cell < _DAY:
        return "long duration"
    if isinstance(cell, time):
        return "time of day"
    if isinstance(cell, datetime) and cell.year <= _LAST_EPOCH:
        return "early date"
    return "unsaved" if cell == UNSAVED else "other"


def _are_long_durations(kinds: set[str]) -> bool:
    """Tell whether a column has durations that cannot pass for times of day."""
    return "long duration" in kinds or kinds >= {"time of day", "early date"}


def _seconds(cell: Any, epoch: datetime) -> Any:
    """Return a duration in seconds, in whichever form openpyxl gives it, and any other value as it is."""
    from openpyxl.utils.datetime import to_excel

    if isinstance(cell, time | timedelta) or _kind(cell) == "early date":
        return round(to_excel(cell, epoch) * _DAY.total_seconds(), 3)
    return cell


def _warn_of_unsaved(sheet: Any, kinds: dict[int, set[str]], reading: Reading) -> None:
    """Warn of formulas with no value under a name such as "count". For want of numbers, it may get no role."""
    from .sheet_cells import filled_rows

    for _, cells in islice(filled_rows(sheet), HEADER_ROWS):
        for column, cell in cells.items():
            role = role_of(str(cell))
            is_open = role != NO_ROLE and role not in reading.options.names_by_role
            if is_open and "unsaved" in kinds[column]:
                reading.warn(f"the column {cell!r} has formulas with no saved value; {UNSAVED_ADVICE}")
                return
