"""The fast way through a clean block of text: its bytes go straight to Arrow.

`text._careful_rows` is the plain twin. It takes each block with anything unusual in it: a comment, a gap,
padding, a cell over two lines, a bad value. This module runs on helper threads, so it changes no `Reading`.
"""

from __future__ import annotations

import codecs

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .cells import integers
from .headers import may_hold_header
from .json_lines import arrow_table
from .options import ENDS
from .reading import JSON, Layout, Reading
from .separators import SEPARATORS

_GLANCE = 1000  # bytes that tell whether a block is worth trying as two columns of integers


def suits(layout: Layout | None, reading: Reading) -> bool:
    """Tell whether the first lines have settled all that this reader needs."""
    if layout is None or not layout.roles:
        return False
    has_usual_separator = layout.separator in SEPARATORS or layout.separator == JSON
    needs_rewriting = bool(layout.floats or reading.options.split)
    has_role_in_path = max(layout.roles.values()) >= layout.width  # as in site=north/part-0
    return has_usual_separator and not needs_rewriting and not has_role_in_path


def clean_rows(block: bytes, layout: Layout, reading: Reading) -> pd.DataFrame | None:
    """Return a block's rows, or None if it is not clean."""
    codec = reading.progress.codec
    if codec is not None and codec != "UTF-8" and not block.isascii():
        # A byte that cannot be decoded becomes invalid UTF-8, which Arrow refuses.
        block = block.decode(codec, "surrogateescape").encode(errors="surrogatepass")
    try:
        if layout.separator == JSON:
            return _json_cells(block, layout, reading)
        if (
            _has_unusual_bytes(block, layout.separator)
            or may_hold_header(block, layout)
            or _has_comment(block)
        ):
            return None
        if _may_be_two_integers(block, layout):
            return _two_integers(block, layout)
        return _any_cells(block, layout, reading)
    except pa.ArrowInvalid:
        return None


def _has_unusual_bytes(block: bytes, separator: str) -> bool:
    """Look for what the careful way would remove or rewrite, and Arrow would keep."""
    signs = [b"\0", b"\x1a"]
    if separator == " ":
        signs += [b"\t", b":", b"{"]  # see `separators.tidy`
    elif b" " in block:  # One byte is found faster than two.
        signs.append(b' "')
    if any(sign in block for sign in signs):
        return True
    return not block.isascii() and codecs.BOM_UTF8 in block


def _has_comment(block: bytes) -> bool:
    return any(sign in block and (block.startswith(sign) or b"\n" + sign in block) for sign in (b"#", b"%"))


def _count(block: bytes, sign: bytes) -> int:
    """Count one byte, in a vectorised pass."""
    if sign not in block:
        return 0
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == sign[0]))


def _line_count(block: bytes) -> int:
    line_ends = _count(block, b"\n")
    return line_ends if block.endswith(b"\n") else line_ends + 1


def _table(block: bytes, layout: Layout, types: dict[str, pa.DataType]) -> pa.Table:
    """Split a block into the columns of `types`, by role. Each line must be one row."""
    role_at = {position: role for role, position in layout.roles.items()}
    names = [role_at.get(position, str(position)) for position in range(layout.width)]
    table = pa.csv.read_csv(
        pa.py_buffer(block),
        pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
        pa.csv.ParseOptions(delimiter=layout.separator),
        pa.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
    )
    if len(table) != _line_count(block) or _count(block, b'"') % 2 == 1:
        raise pa.ArrowInvalid
    return table


def _may_be_two_integers(block: bytes, layout: Layout) -> bool:
    expected = b'0123456789"\r\n' + layout.separator.encode()
    unexpected = block[:_GLANCE].translate(None, delete=expected)
    if layout.width != 2 or unexpected:
        return False
    return b"x" not in block and b"X" not in block  # Arrow would read 0xF4240 as 1000000, which is as long.


def _two_integers(block: bytes, layout: Layout) -> pd.DataFrame | None:
    """Read ids as numbers, if their digits and the punctuation account for every byte: so none is 007 or +7."""
    table = _table(block, layout, dict.fromkeys(layout.roles, pa.int64()))
    ends = {role: table[role].to_numpy() for role in layout.roles}
    digits = sum(map(_digits, ends.values()))
    separators = len(table)
    line_ends = len(table) if block.endswith(b"\n") else len(table) - 1
    punctuation = separators + line_ends + _count(block, b'"') + _count(block, b"\r")
    if digits + punctuation != len(block):
        return None
    return pd.DataFrame(ends, copy=False)


def _digits(numbers: np.ndarray) -> int:
    """Count the digits of all the numbers: each has one, and one more for each power of ten that it reaches."""
    total = len(numbers)
    for power in range(1, len(str(numbers.max()))):
        total += int(np.count_nonzero(numbers >= 10**power))
    return total


def _any_cells(block: bytes, layout: Layout, reading: Reading) -> pd.DataFrame | None:
    types = dict.fromkeys(layout.roles, pa.large_string())
    if "weight" in types and reading.decimal != "," and not reading.inferred.dot_may_group:
        types["weight"] = pa.float64()
    return _frame(_table(block, layout, types))


def _json_cells(block: bytes, layout: Layout, reading: Reading) -> pd.DataFrame | None:
    table = arrow_table(block, layout)
    if len(table) != _line_count(block) or any(column.null_count for column in table.columns):
        return None
    table.validate(full=not block.isascii())  # The full check finds invalid UTF-8.

    keep_their_type = {"weight"}  # The others become text, as in CSV.
    if reading.inferred.clock_is_dates is False:
        keep_their_type.add("time")
    if all(table[end].type == pa.int64() for end in ENDS):
        keep_their_type |= ENDS
    columns = {}
    for role in table.column_names:
        if role in keep_their_type:
            columns[role] = table[role]
        elif table[role].type == pa.float64():  # Its text is lost: 1.50 would come back as 1.5.
            return None
        else:
            columns[role] = table[role].cast(pa.large_string())
    return _frame(pa.table(columns))


def _frame(table: pa.Table) -> pd.DataFrame | None:
    """Return columns of numbers or of text as a frame, unless a cell needs the careful way."""
    text = {role: table[role] for role in table.column_names if table[role].type == pa.large_string()}
    columns = {role: table[role].to_numpy() for role in table.column_names if role not in text}
    if any(not np.isfinite(values).all() or values.min() < 0 for values in columns.values()):
        return None
    if "source" in text:
        sources = text.pop("source")
        targets = text.pop("target")
        ends = _coded(pa.chunked_array(sources.chunks + targets.chunks))
        if ends is None:
            return None
        columns["source"] = ends[: len(table)]
        columns["target"] = ends[len(table) :]
    for role, cells in text.items():
        if not _is_bare(cells):
            return None
        columns[role] = pd.arrays.ArrowStringArray(cells)
    return pd.DataFrame(columns, copy=False)


def _coded(ids: pa.ChunkedArray) -> np.ndarray | pd.arrays.ArrowExtensionArray | None:
    """Return ids as integers, or else coded by a dictionary. None means that one is empty, padded or a list."""
    numbers = integers(ids)
    if numbers is not None:
        return numbers
    coded = ids.dictionary_encode().combine_chunks()
    if not _is_bare(coded.dictionary) or pc.any(pc.starts_with(coded.dictionary, "[")).as_py():
        return None
    return pd.arrays.ArrowExtensionArray(coded)


def _is_bare(cells: pa.Array) -> bool:
    """Tell that no cell is empty or padded."""
    return pc.min(pc.binary_length(cells)).as_py() > 0 and cells.equals(pc.utf8_trim_whitespace(cells))
