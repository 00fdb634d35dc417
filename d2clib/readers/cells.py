"""Turn a column of cells into numbers or operations. A column's index holds its line numbers."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .reading import Reading

_MOST_DIGITS = 18  # Any integer with so many fits into 64 bits.
_JUDGED_ROWS = 1_000  # rows on which `fits` judges a column
_OPS = {
    **dict.fromkeys(["+", "+1", "1", "add", "added", "insert", "inserted", "create"], 1),
    **dict.fromkeys(["-", "−", "–", "-1", "del", "delete", "deleted", "remove", "removed"], -1),
}
_HAS_A_DIGIT = r".*\d.*"
_ROUGHLY_A_NUMBER = r"[+-]?[.,]?\d[\d\s.,'’e+-]*"  # in any country's notation


def _number_pattern(mark: str, group: str) -> str:
    """Return the pattern of a number with the decimal `mark`, whose thousands may be parted by `group`."""
    between_thousands = f"[{group} '’\\xa0\u202f]"  # or by an apostrophe, or by one of three kinds of space
    whole = rf"(?:[1-9]\d{{0,2}}(?:{between_thousands}\d{{3}})+|\d+)"  # 1,234,567 or 1234567
    with_whole = rf"[+-]?{whole}(?:[{mark}]\d*)?"  # -12, 12. or 12.5
    without_whole = rf"[+-]?[{mark}]\d+"  # .5
    exponent = r"(?:[eE][+-]?\d+)?"
    return f"(?:{with_whole}|{without_whole}){exponent}"


NUMBER_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # by decimal mark


def integers(text: pd.Series | pa.ChunkedArray) -> np.ndarray | None:
    """Return text as integers, if that loses nothing: 007 must stay another id than 7."""
    cells = text if isinstance(text, pa.ChunkedArray) else pa.array(text)
    if not pc.all(pc.ascii_is_decimal(cells[:10])).as_py():  # A look at a few spares a pass over names.
        return None
    if not pc.all(pc.ascii_is_decimal(cells), skip_nulls=False).as_py():
        return None
    length = pc.binary_length(cells).to_numpy()
    if length.max() > _MOST_DIGITS:
        return None
    has_leading_zero = np.asarray(pc.starts_with(cells, "0")) & (length > 1)
    if has_leading_zero.any():
        return None
    return cells.cast(pa.int64()).to_numpy()


def numbers(cells: pd.Series, reading: Reading) -> np.ndarray:
    """Return floats, with NaN where a cell is no number. The first cell that shows a decimal mark settles it.

    Examples
    --------
    >>> reading = Reading("frame")
    >>> numbers(pd.Series(["1.234", "1,5", "many"]), reading).tolist(), reading.decimal
    ([1234.0, 1.5, nan], ',')
    """
    if cells.dtype.kind in "biuf":
        return cells.to_numpy(float, na_value=np.nan, copy=True)
    text = cells.astype("string[pyarrow]")
    inferred = reading.inferred
    dot_is_decimal = inferred.decimal == "." or (inferred.decimal is None and not inferred.dot_may_group)
    if dot_is_decimal:
        with suppress(pa.ArrowInvalid):  # Plain numbers need none of the patterns.
            values = np.array(pa.array(text).cast(pa.float64()))
            if inferred.decimal is None and _has_a_dot(text):
                inferred.decimal = "."
            return values
    return _by_patterns(cells, text, reading)


def _has_a_dot(text: pd.Series) -> bool:
    return text.str.contains(".", regex=False).any()


def _by_patterns(cells: pd.Series, text: pd.Series, reading: Reading) -> np.ndarray:
    """Read numbers that may have decimal commas and marks between their thousands."""
    valid = {mark: text.str.fullmatch(pattern, na=False) for mark, pattern in NUMBER_PATTERNS.items()}
    if reading.decimal is None:
        _settle_decimal_mark(cells, text, valid, reading)
    mark = reading.decimal or "."

    if not reading.options.skip_bad_rows:  # Else such cells become NaN, and so bad rows.
        has_other_mark = (valid["."] | valid[","]) & ~valid[mark]
        fix = f"write every number with the decimal mark {mark!r}, or give the other with --decimal"
        reading.ask(cells, has_other_mark, f"{cells.name} is {{}}; {fix}")
    text = text.where(valid[mark])
    text = text.str.replace(rf"[^\deE{mark}+-]", "", regex=True)  # the marks between thousands
    text = text.str.replace(",", ".")
    return text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan, copy=True)


def _settle_decimal_mark(
    cells: pd.Series, text: pd.Series, valid: dict[str, pd.Series], reading: Reading
) -> None:
    """Go by the first cell that is `valid` under one mark only, such as 1,5. Ask if there is only 1,234."""
    decisive = valid["."] != valid[","]
    if decisive.any():
        if valid["."][decisive].iloc[0]:
            reading.inferred.decimal = "."
        else:
            reading.inferred.decimal = ","
            reading.note("decimal commas")
        return
    unclear_marks = "[.,]" if reading.inferred.dot_may_group else ","
    unclear = valid["."] & text.str.contains(unclear_marks, na=False)
    fix = "give the decimal mark with --decimal . or --decimal ,"
    reading.ask(cells, unclear, f"{cells.name} {{}} may have decimals or thousands; {fix}")
    if _has_a_dot(text):
        reading.inferred.decimal = "."


def operations(cells: pd.Series, reading: Reading) -> np.ndarray:
    """Return 1 for an insertion and -1 for a deletion."""
    codes, words = pd.factorize(cells)
    meanings = [_OPS.get(str(word).lower(), 0) for word in words]
    meanings.append(0)  # for the code -1, of an empty cell
    op = np.array(meanings, np.int8)[codes]
    reading.refuse(cells, op == 0, "op is {}; write + or -, or skip the column with --columns")
    return op


def is_deletion(word: str) -> bool:
    """Tell whether a cell of operations deletes."""
    return _OPS.get(word.lower(), 0) < 0


def fits(role: str, cells: pd.Series) -> bool:
    """Tell whether a column's first values could have a role that its name only hints at.

    Nine in ten must be operations, and half must be times or numbers. The rest may be bad rows.

    Examples
    --------
    >>> fits("op", pd.Series(["add", "remove"])), fits("op", pd.Series(["add", "login"]))
    (True, False)
    """
    text = cells.head(_JUDGED_ROWS).dropna().astype(str).str.strip().str.lower()
    text = text[text != ""]
    if not len(text):
        return True
    if role == "op":
        return bool(text.isin(list(_OPS)).mean() >= 0.9)
    pattern = _HAS_A_DIGIT if role == "time" else _ROUGHLY_A_NUMBER
    return bool(text.str.fullmatch(pattern).mean() >= 0.5)
