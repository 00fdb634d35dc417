"""Excel workbooks. openpyxl reads the cells, and the sheet then goes the way of delimited text."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from ..graph.errors import InputError
from .first_header import HEADER_ROWS, Row
from .names import names_both_ends
from .notes import listed
from .reading import Reading

MAX_WORKBOOK = 2**28  # bytes that a workbook may unpack to, which is about a million rows


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Tell an .xlsx file from other zip archives."""
    return "xl/workbook.xml" in archive.namelist()


def sheet_as_text(file: IO[bytes], archive: zipfile.ZipFile, reading: Reading) -> IO[bytes]:
    """Return the sheet that holds the edges, with tabs between its cells and a line for each row."""
    import openpyxl

    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK:
        limit = f"{MAX_WORKBOOK / 2**20:g} MiB"
        raise InputError(
            f"{reading.origin} is a workbook that unpacks to over {limit}; save the sheet as CSV"
        )
    text = io.StringIO()
    with warnings.catch_warnings(action="ignore"):  # They are about styles.
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in workbook}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # Some programs state a wrong size.
        title = _chosen_title(sheets, reading)
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(_rows(sheets[title]))
    reading.note(f"the sheet {title!r} of a workbook")
    return io.BytesIO(text.getvalue().encode("utf-8-sig"))  # The byte-order mark overrules --encoding.


def _chosen_title(sheets: dict[str, Any], reading: Reading) -> str:
    """Return the title of the user's sheet, of the only sheet, or of the only one that holds edges."""
    tops = {title: list(islice(_rows(sheet), HEADER_ROWS)) for title, sheet in sheets.items()}
    titles = list(sheets)
    if reading.options.sheet is not None:
        found = [title for title in titles if title == reading.options.sheet]
    elif len(titles) <= 1:
        return titles[0]
    else:
        found = _titles_with_edges(tops, reading.options.wanted_names())
    if len(found) != 1:
        raise InputError(
            f"{reading.origin} has the sheets {listed(titles, 20)}; choose one with --sheet NAME"
        )
    return found[0]


def _titles_with_edges(tops: dict[str, list[Row]], wanted_names: list[str]) -> list[str]:
    """Return the sheets that are filled. Of several, keep those with the user's names, or else with two ends."""
    filled = [title for title, top in tops.items() if any(map(any, top))]
    if len(filled) <= 1:
        return filled
    if wanted_names:
        return [title for title in filled if any(_has_names(row, wanted_names) for row in tops[title])]
    return [title for title in filled if any(map(names_both_ends, tops[title]))]


def _has_names(row: Row, names: list[str]) -> bool:
    return set(map(str.casefold, names)) <= set(map(str.casefold, row))


def _rows(sheet: Any) -> Iterator[Row]:
    return (list(map(_as_text, row)) for row in sheet.values)


def _as_text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():  # The id 7 may be stored as 7.0.
        return str(int(cell))
    return str(cell)
