"""Decode delimited text, and split it into cells that know their line."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..graph.errors import InputError
from .folders import partition_columns
from .layout import Layout, is_comment, mark, tidy
from .reading import Reading, plural
from .roles import choose_roles

BLOCK = 2**23  # characters split at once
_SAMPLE = 1000  # rows that tell how the ids are spelled


def decode(file: IO[bytes], reading: Reading) -> io.TextIOWrapper:
    """Open bytes as text in which every line ends in a line feed."""
    head = file.read(1000)
    marks = {codecs.BOM_UTF8: "UTF-8", codecs.BOM_UTF32_LE: "UTF-32", codecs.BOM_UTF32_BE: "UTF-32"}
    marks |= {codecs.BOM_UTF16_LE: "UTF-16", codecs.BOM_UTF16_BE: "UTF-16"}
    encoding = next((name for bom, name in marks.items() if head.startswith(bom)), reading.encoding)
    even, odd = head[::2].count(0), head[1::2].count(0)
    if encoding is None and abs(even - odd) > len(head) / 8:
        encoding = "UTF-16-BE" if even > odd else "UTF-16-LE"
    if encoding is None:
        file.seek(0)
        blocks = iter(lambda: file.read(2**18), b"")
        foreign = next((block + file.read(BLOCK) for block in blocks if not block.isascii()), b"")
        if foreign and foreign.decode("utf-8", "ignore").isascii():
            encoding = "cp1252"
            reading.notes.append("not UTF-8, so read as cp1252 (if names look wrong, give --encoding)")
    file.seek(0)
    return io.TextIOWrapper(file, encoding or "UTF-8", errors="surrogateescape")


def read_block(text: IO[str], line: int, reading: Reading, size: int | None = None) -> str:
    """Read whole lines, the first of which is number `line`. Refuse what is not text."""
    block = text.read(size or BLOCK) + (rest := text.readline(2**20))
    if "\0" in block:
        raise InputError(f"{reading.origin} is binary, and in no known format; save it as CSV or Parquet")
    if len(rest) == 2**20:
        raise reading.error(line + block[:-1].count("\n"), "the line is too long; put each edge on its own")
    if not block.isascii() and (bad := re.search("[\udc80-\udcff]", block)):
        problem = f"the byte {ord(bad[0]) & 255:#x} is not {getattr(text, 'encoding', None) or 'text'}"
        fix = "name the file's encoding, as in --encoding cp1251"
        lines = block.split("\n")
        faulty = [row for row, content in enumerate(lines) if bad.re.search(content)]
        reading.skip(reading.bad([line + row for row in faulty], f"{problem}; {fix}", rare=False))
        block = "\n".join("" if bad.re.search(content) else content for content in lines)
    return block.replace("\ufeff", "").removesuffix("\x1a")


def text_chunks(
    text: IO[str], block: str, layout: Layout, reading: Reading, line: int = 1
) -> Iterator[pd.DataFrame]:
    """Yield the rows of delimited text whose first block, from `line` on, has been read."""
    separator, skipped = mark(layout.separator), Counter[str]()
    while block:
        block = tidy(block, layout.separator)
        if line > layout.header and (table := _regular(block, line, separator, layout.width)) is not None:
            line += len(table)
        else:
            cells, numbers, line = _split(block, line, text, separator, reading, skipped)
            table = _table(cells, numbers, layout, reading)
        if layout.header and layout.names and (again := _repeats_header(table, layout.names)).any():
            table, skipped["repeated header"] = table[~again], skipped["repeated header"] + again.sum()
        if len(table):
            yield _by_role(table, layout, reading)
        block = read_block(text, line, reading)
    reading.notes += [f"skipped {plural(count, what)}" for what, count in skipped.items() if count]


def _repeats_header(table: pd.DataFrame, names: list[str]) -> pd.Series:
    first = table[0] == names[0]
    return (table == names).all(axis=1) if first.any() else first


def _by_role(table: pd.DataFrame, layout: Layout, reading: Reading) -> pd.DataFrame:
    """Return the columns in use, under the names of their roles, which the first rows settle."""
    names = layout.names
    if names is not None:
        for name, value in partition_columns(names, reading).items():
            table[table.shape[1]] = pd.Series(value, table.index, table[0].dtype)
            names = [*names, name]
    if not layout.roles:
        layout.roles = choose_roles(names, table, reading)
        layout.floats = _ends_as_floats(table.head(_SAMPLE), layout.roles, reading)
    for position in layout.floats:
        table[position] = table[position].str.removesuffix(".0")
    return table[list(layout.roles.values())].set_axis(list(layout.roles), axis=1)


def _ends_as_floats(sample: pd.DataFrame, roles: dict[str, int], reading: Reading) -> list[int]:
    """Find an end that spells 7 as 7.0 where the other does not, as pandas writes a column with gaps."""
    for one, other in (("source", "target"), ("target", "source")):
        if sample[roles[other]].str.isdecimal().all():
            cells = sample[roles[one]]
            if cells.str.fullmatch(r"(\d+\.0)?").all() and (cells != "").any():
                reading.notes.append(f"{one}s such as 7.0 read as 7")
                return [roles[one]]
    return []


def _regular(block: str, line: int, separator: str, width: int) -> pd.DataFrame | None:
    """Split a block at Arrow's speed, if each of its lines is a row of `width` cells with none empty."""
    if not width or not separator.isascii() or ('"' in block and (block.count('"') % 2 or ' "' in block)):
        return None
    names = list(map(str, range(width)))
    try:
        table = pa.csv.read_csv(
            pa.py_buffer(block.encode()),
            pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=8 * BLOCK + 2**22),
            pa.csv.ParseOptions(delimiter=separator),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = [pc.utf8_trim_whitespace(column) for column in table.columns]
    if (
        len(table) != block.count("\n") + (block[-1] != "\n")
        or not all(pc.min(pc.binary_length(column)).as_py() for column in columns)
        or any(sign in block and pc.any(pc.starts_with(columns[0], sign)).as_py() for sign in "#%")
    ):
        return None
    return _frame(columns, pd.RangeIndex(line, line + len(table)))


def _frame(columns: list[pa.Array], lines: np.ndarray | pd.Index) -> pd.DataFrame:
    arrays = {position: pd.arrays.ArrowStringArray(column) for position, column in enumerate(columns)}
    return pd.DataFrame(arrays, index=lines, copy=False)


def _split(
    block: str, line: int, text: IO[str], separator: str, reading: Reading, skipped: Counter[str]
) -> tuple[pa.ListArray, np.ndarray, int]:
    """Return each row's cells, each row's line, and the line that follows the block."""
    if '"' not in block:
        lines = pc.split_pattern(pa.array([block.removesuffix("\n")]), "\n").flatten()
        comment = pc.match_substring_regex(lines, "^ *[#%]").to_numpy(zero_copy_only=False)
        skipped["comment line"] += int(comment.sum())
        lines = lines.filter(~comment)
        if separator == " ":
            cells = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
        else:
            cells = pc.split_pattern(lines, separator)
        return cells, line + np.flatnonzero(~comment), line + len(comment)
    rows, numbers, rest = [], [], io.StringIO(block.removesuffix("\n") + "\n")
    for first in rest:
        if is_comment(first):
            skipped["comment line"] += 1
            line += 1
            continue
        reader = csv.reader([first], delimiter=separator, skipinitialspace=True)
        next_line = rest.tell()
        try:
            row = next(reader)
            if row and row[-1].endswith("\n"):  # an open quote: the cell goes on in the next line
                reader = csv.reader(
                    chain([first], rest, () if reading.skip_bad_rows else text), reader.dialect, strict=True
                )
                row = next(reader)
        except csv.Error:
            reading.skip(reading.bad([line], f"a quote in {first[:60]!r} is not closed", rare=True))
            rest.seek(next_line)
            line += 1
            continue
        rows.append(row)
        numbers.append(line)
        line += reader.line_num
    return pa.array(rows, pa.list_(pa.string())), np.array(numbers, np.int64), line


def _table(cells: pa.ListArray, lines: np.ndarray, layout: Layout, reading: Reading) -> pd.DataFrame:
    """Lay out the rows below the header in trimmed columns, leaving out empty rows."""
    flat, starts, width = pc.utf8_trim_whitespace(cells.flatten()), cells.offsets.to_numpy(), layout.width
    filled = np.r_[0, np.cumsum(pc.binary_length(flat).to_numpy() > 0)]
    used = np.flatnonzero((filled[starts[1:]] > filled[starts[:-1]]) & (lines > layout.header))
    starts, stops, lines = starts[used], starts[used + 1], lines[used]
    extra = filled[stops] > filled[np.minimum(starts + width, stops)]
    if extra.any() and not layout.ragged:
        row = extra.argmax()
        found = str(flat[starts[row] : stops[row]][:12].to_pylist())[:80]
        problem = f"{found} has more than the table's {plural(width, 'column')}; quote cells that hold the separator"
        reading.skip(reading.bad(lines[extra].tolist(), problem, rare=extra.mean() < 0.05))
        starts, stops, lines = starts[~extra], stops[~extra], lines[~extra]
    columns = [flat.take(pa.array(starts + i, mask=starts + i >= stops)).fill_null("") for i in range(width)]
    return _frame(columns, lines)
