"""Cells in which a spreadsheet shows an error, such as #N/A. As an id, it would join all failed look-ups."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .notes import BadRows
from .reading import JSON, Reading

UNSAVED = "#(a formula with no saved value)"  # stands for such a cell in the text of a sheet
OTHER_ERROR = "#ERROR!"  # and for an error that is not listed here
ERRORS = frozenset(
    """
    #N/A #REF! #NAME? #VALUE! #DIV/0! #NUM! #NULL! #SPILL! #CALC! #FIELD! #BLOCKED! #CONNECT! #BUSY! #UNKNOWN!
    #GETTING_DATA #ERROR! #BEZUG! #WERT! #ZAHL! #NOM? #VALEUR! #NOMBRE! #N/D #¡REF! #¡VALOR! #¿NOMBRE?
    """.split()
)
UNSAVED_ADVICE = "open the workbook in a spreadsheet program, and save it"
_FAULTS = pa.array([UNSAVED, *sorted(ERRORS)], pa.large_string())


def without_error_cells(chunk: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Treat a row of a sheet or of delimited text as bad if it has an error in a column that is used."""
    layout = reading.progress.layout
    if layout is None or layout.separator == JSON:
        return chunk
    for role in chunk.columns:
        if not _are_faults(chunk[role]).any():
            continue
        unsaved = f"the {role} is a formula with no saved value; {UNSAVED_ADVICE}"
        chunk = _without(chunk, role, chunk[role].astype(str).to_numpy() == UNSAVED, unsaved, reading)
        error = f"the {role} is {{}}, a spreadsheet's error; mend its formula, or remove the row"
        chunk = _without(chunk, role, _are_faults(chunk[role]), error, reading)
    return chunk


def _are_faults(cells: pd.Series) -> np.ndarray:
    if cells.dtype.kind in "biuf" or not len(cells):
        return np.zeros(len(cells), bool)
    column = pa.array(cells)
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):  # Each distinct id is looked at once.
        return np.asarray(pc.is_in(column.dictionary, _FAULTS))[np.asarray(column.indices)]
    return np.asarray(pc.is_in(column, _FAULTS))


def _without(chunk: pd.DataFrame, role: str, bad: np.ndarray, problem: str, reading: Reading) -> pd.DataFrame:
    try:
        reading.refuse(chunk[role], bad, problem)
    except BadRows as error:
        reading.skip(error)
    return chunk[~bad]
