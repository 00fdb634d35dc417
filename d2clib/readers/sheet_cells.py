"""The filled cells of a worksheet.

openpyxl's public rows are padded up to the last cell that has a style, and show a formula with no saved value as
empty. So this module, and no other, uses the parser behind them.
"""

# ruff: noqa: SLF001

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from .error_cells import ERRORS, OTHER_ERROR, UNSAVED


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if cell["value"] is None and element.find(FORMULA_TAG) is not None:
            gave_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            if not gave_empty_text:
                cell["value"] = UNSAVED
        elif cell["data_type"] == "e" and cell["value"] not in ERRORS:
            cell["value"] = OTHER_ERROR
        return cell


def filled_rows(sheet: Any) -> Iterator[tuple[int, dict[int, Any]]]:
    """Yield the number of each row of a read-only sheet that has values, and these by column. Both count from 1."""
    workbook = sheet.parent
    with sheet._get_source() as source:
        parser = _Parser(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=workbook.epoch,
            date_formats=workbook._date_formats,
            timedelta_formats=workbook._timedelta_formats,
        )
        for number, cells in parser.parse():
            values = {cell["column"]: cell["value"] for cell in cells if cell["value"] not in (None, "")}
            if values:
                yield number, values
