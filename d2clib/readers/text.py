"""Read delimited text and JSON lines, block by block.

The first block settles the layout and the roles. Each later one is tried the fast way, in `clean_text`, on a
helper thread. A block that turns out not to be clean goes the careful way, which is here.
"""

from __future__ import annotations

import os
import re
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import IO, NamedTuple

import pandas as pd

from ..numerics.threads import helpers
from .clean_text import clean_rows, suits
from .decoding import decode, next_rows
from .folders import partition_columns
from .headers import first_layout, later_header, under_header
from .json_lines import json_table
from .notes import plural
from .reading import JSON, QUOTED, Layout, Reading
from .roles import choose_roles
from .separators import is_comment
from .splitting import as_table, split_rows

FIRST_BLOCK = 2**18  # bytes, which settle the layout
BLOCK = 2**23  # bytes split at once
_MOST_THREADS = 4
_SAMPLE = 1000  # rows that tell how the ids are written


class _Block(NamedTuple):
    """Whole rows that have been read from the file, and wait for their turn."""

    content: bytes
    layout: Layout | None  # as it was when they were read
    fast_attempt: Future[pd.DataFrame | None] | None


def text_chunks(file: IO[bytes], reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the rows from the file's position on."""
    progress = reading.progress
    progress.unit = "line"
    reading.inferred.text_ids = True
    skipped: Counter[str] = Counter()  # lines, by the summary's word for them

    for block in _blocks(file, reading):
        chunk = None
        if block.fast_attempt and block.layout is progress.layout:  # A header since then spoils the attempt.
            chunk = block.fast_attempt.result()
        if chunk is None:
            yield from _careful_rows(decode(block.content, reading), reading, skipped)
            continue
        yield chunk.set_axis(pd.RangeIndex(progress.line, progress.line + len(chunk)))
        progress.line += len(chunk)
        if not progress.codec and not block.content.isascii():
            progress.codec = "UTF-8"  # Arrow has accepted it as that.

    for what, count in skipped.items():
        if count:
            reading.note(f"skipped {plural(count, what)}")


def _blocks(file: IO[bytes], reading: Reading) -> Iterator[_Block]:
    """Yield the blocks in order. Where the fast way suits, read ahead, so that each thread has one to work on."""
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    waiting: deque[_Block] = deque()
    while True:
        layout = reading.progress.layout
        size = FIRST_BLOCK if layout is None else BLOCK
        is_fast = suits(layout, reading)
        wanted = threads + 1 if is_fast else 1
        while len(waiting) < wanted:
            content = next_rows(file, reading, size)
            if not content:
                break
            attempt = None
            if layout and is_fast:
                attempt = helpers().submit(clean_rows, content, layout, reading)
            waiting.append(_Block(content, layout, attempt))
        if not waiting:
            return
        yield waiting.popleft()


def _careful_rows(block: str, reading: Reading, skipped: Counter[str]) -> Iterator[pd.DataFrame]:
    """Yield the rows of any block, and move the reading's line past it."""
    progress = reading.progress
    if progress.layout is None:
        if not block.strip():
            progress.line += block.count("\n")
            return
        progress.layout = first_layout(block, reading)
    if progress.layout.separator == JSON:
        table = json_table(block, progress.layout, reading)
        if len(table):
            yield _by_role(table, progress.layout, reading)
        progress.line += block.count("\n")
    else:
        yield from _delimited_rows(block, progress.layout, reading, skipped)


def _delimited_rows(
    block: str, layout: Layout, reading: Reading, skipped: Counter[str]
) -> Iterator[pd.DataFrame]:
    """Yield the rows under each of a block's headers in turn."""
    progress = reading.progress
    while block:
        header = later_header(block, layout, progress.line)
        above_it = block if header is None else block[: header.start]
        table = _table(above_it, layout, reading, skipped)
        if len(table):
            yield _by_role(table, layout, reading)
        if header is None:
            progress.line += block.count("\n")
            return
        progress.line += block.count("\n", 0, header.end)
        header_line = progress.line - 1
        reading.note(f"another header in line {header_line}")
        layout = under_header(header.names, header_line, layout)
        progress.layout = layout
        block = block[header.end :]


def _table(text: str, layout: Layout, reading: Reading, skipped: Counter[str]) -> pd.DataFrame:
    """Return the cells of text that has one layout, without comments and repeats of the header."""
    rows = split_rows(text, layout.separator, reading)
    if rows.comments or '"' not in text:  # The summary names the kinds in the order of their first entry.
        skipped["comment line"] += rows.comments
    if rows.comments:
        _warn_of_rows_as_comments(text, layout, reading)
    table = as_table(rows, layout, reading)
    if layout.names:
        is_repeat = _repeats_header(table, layout.names)
        if is_repeat.any():
            skipped["repeated header"] += is_repeat.sum()
            table = table[~is_repeat]
    return table


def _warn_of_rows_as_comments(text: str, layout: Layout, reading: Reading) -> None:
    """Warn of a comment below the header that has the cells of a row, and no space after its sign: #python,#pandas."""
    if not layout.header or layout.separator == " ":
        return
    for number, line in enumerate(text.split("\n"), reading.progress.line):
        is_like_a_row = re.match(r"[#%]\w", line) and layout.is_whole(line.encode())
        if is_like_a_row and number > layout.header and is_comment(line):
            doubt = f"lines such as {line[:QUOTED]!r} are skipped as comments"
            reading.warn(f"{doubt}. If they are rows, put their first cells in quotes")
            return


def _repeats_header(table: pd.DataFrame, names: list[str]) -> pd.Series:
    starts_alike = table[0] == names[0]
    if not starts_alike.any():  # The usual case, in which one column is enough to tell.
        return starts_alike
    return (table == names).all(axis=1)


def _by_role(table: pd.DataFrame, layout: Layout, reading: Reading) -> pd.DataFrame:
    """Return the columns in use, under the names of their roles, which the first rows settle."""
    if not reading.progress.first_row:
        reading.progress.first_row = int(table.index[0])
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
    """Find an end that writes 7 as 7.0 where the other does not, as pandas writes a column with gaps."""
    for end, other in (("source", "target"), ("target", "source")):
        if not sample[roles[other]].str.isdecimal().all():
            continue
        cells = sample[roles[end]]
        if cells.str.fullmatch(r"(\d+\.0)?").all() and (cells != "").any():
            reading.note(f"{end}s such as 7.0 read as 7")
            return [roles[end]]
    return []
