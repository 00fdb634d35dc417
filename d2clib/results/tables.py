"""Tables as CSV, with ids that a spreadsheet cannot mistake for formulas."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from ..graph.errors import InputError

# A spreadsheet may split a line at any of these characters, so a cell can begin in the middle of an id.
_NOT_A_SEPARATOR = r"[^;,|\t\r\n]"
_CELL_START = rf"(?<!{_NOT_A_SEPARATOR})"
_CELL_END = rf"(?!{_NOT_A_SEPARATOR})"
_SIGNED_NUMBER = r"[+-]\d+(?:\.\d+)?"  # It starts as a formula does, but is harmless.
# These openings include our own apostrophe. So an id that has one gets another, and reading takes off just one.
_FORMULA_OPENING = r"""['"\s]*[=+\-@]|'*[\t\r]"""
_FORMULA_AHEAD = rf"(?!{_SIGNED_NUMBER}{_CELL_END})(?={_FORMULA_OPENING})"
_ANY_FORMULA_SIGN = r"[=+\-@\t\r]"

# A whole id that format 1 wrote with an apostrophe. That format guarded only the start of an id.
_GUARDED_IN_FORMAT_1 = rf"(?s)(?!{_SIGNED_NUMBER}\Z)'*\s*{_ANY_FORMULA_SIGN}.*"

_COLUMN_TYPES = {  # Arrow guesses the types of the other columns.
    "node": pa.string(),
    "source": pa.string(),
    "target": pa.string(),
    "site": pa.string(),
    "weight": pa.float64(),
    "ncut": pa.float64(),
}


def write_table(path: Path, frames: Iterable[pd.DataFrame], quoted: bool) -> None:
    """Write frames with the same columns as one file."""
    quoting = "needed" if quoted else "none"
    options = csv.WriteOptions(include_header=False, quoting_style=quoting)
    with path.open("wb") as file:
        for number, frame in enumerate(frames):
            if number == 0:
                file.write(",".join(frame.columns).encode() + b"\n")
            table = pa.Table.from_pandas(frame, preserve_index=False)
            csv.write_csv(table, file, options)


def read_table(path: Path) -> pd.DataFrame:
    """Read what `write_table` wrote, with ids as text."""
    parsing = csv.ParseOptions(newlines_in_values=True)
    converting = csv.ConvertOptions(column_types=_COLUMN_TYPES)
    return csv.read_csv(path, parse_options=parsing, convert_options=converting).to_pandas()


def need_quotes(cells: pd.Index) -> bool:
    """Tell whether any id is empty, or would break a row if it were written bare."""
    if _are_whole_numbers(cells):
        return False
    return bool(cells.str.contains(r'[,"\r\n]|^$').any())


def as_cells(ids: pd.Index) -> pd.Index:
    """Return ids as CSV cells. Each part that a spreadsheet might run as a formula gets a leading apostrophe.

    Examples
    --------
    >>> as_cells(pd.Index(["ann", "=1+1", "-5", "a;@b"])).tolist()
    ['ann', "'=1+1", '-5', "a;'@b"]
    """
    if _are_whole_numbers(ids):
        return ids
    if isinstance(ids.dtype, pd.StringDtype) and not ids.str.contains(_ANY_FORMULA_SIGN).any():
        return ids  # This is the usual case, and needs no loop in Python.
    text = pd.Index([str(name) for name in ids], dtype=object)
    if text.has_duplicates:
        repeated = text[text.duplicated()][0]
        raise InputError(f"two ids are both written as {repeated!r}; rename one")
    return text.str.replace(_CELL_START + _FORMULA_AHEAD, "'", regex=True).astype(str)


def id_type(ids: pd.Index) -> str:
    """Return the name of the type in which ids are read back: "text", or that of whole numbers, such as "int64"."""
    if _are_whole_numbers(ids):
        return ids.dtype.name
    return "text"


def from_cells(cells: pd.Index, kind: str, version: int) -> pd.Index:
    """Undo `as_cells`. `kind` is the `id_type`, and `version` the format of the folder."""
    if kind != "text":
        return cells.astype(kind)
    text = cells.astype(object)
    if version == 1:
        is_guarded = text.str.fullmatch(_GUARDED_IN_FORMAT_1)
        return text.where(~is_guarded, text.str[1:]).astype(str)
    return text.str.replace(f"{_CELL_START}'{_FORMULA_AHEAD}", "", regex=True).astype(str)


def positions(ids: pd.Index, cells: pd.Series) -> np.ndarray:
    """Return where each cell stands among the ids."""
    numbers = ids.get_indexer(cells)
    if (numbers < 0).any():
        raise ValueError(f"the id {cells.iloc[numbers.argmin()]!r} is not listed")
    return numbers


def _are_whole_numbers(ids: pd.Index) -> bool:
    return ids.dtype.kind in "iu"  # signed or unsigned integers
