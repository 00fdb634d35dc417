"""Decode delimited text, find its separator and header, and split it into cells that know their line."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..graph.errors import InputError
from .cells import Reading, plural
from .roles import ENDS, choose_roles, role_of

BLOCK = 2**23  # characters split at once
_SAMPLE = 1000  # lines that decide the separator and the header
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", " ": "spaces"}
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d\s.,:/eETZ+-]*")  # a number or a date
_KONECT = re.compile(r"%\s*(sym|asym|bip|directed|undirected)\s+(\w*weighted|positive|\w*signed|dynamic)\b")


def decode(file: IO[bytes], encoding: str | None, reading: Reading) -> IO[str]:
    """Open bytes as text in which every line ends in a line feed."""
    head = file.read(1000)
    marks = {codecs.BOM_UTF8: "UTF-8", codecs.BOM_UTF32_LE: "UTF-32", codecs.BOM_UTF32_BE: "UTF-32"}
    marks |= {codecs.BOM_UTF16_LE: "UTF-16", codecs.BOM_UTF16_BE: "UTF-16"}
    encoding = next((name for mark, name in marks.items() if head.startswith(mark)), encoding)
    even, odd = head[::2].count(0), head[1::2].count(0)
    if encoding is None and abs(even - odd) > len(head) / 8:
        encoding = "UTF-16-BE" if even > odd else "UTF-16-LE"
    if encoding is None:
        file.seek(0)
        blocks = iter(lambda: file.read(BLOCK) + file.readline(BLOCK), b"")
        foreign = next((block for block in blocks if not block.isascii()), b"")
        if foreign and foreign.decode("utf-8", "ignore").isascii():
            encoding = "cp1252"
            reading.notes.append("not UTF-8, so read as cp1252 (if names look wrong, give --encoding)")
    file.seek(0)
    return io.TextIOWrapper(file, encoding or "UTF-8", errors="surrogateescape")


def read_block(text: IO[str], line: int, reading: Reading) -> str:
    """Read whole lines, the first of which is number `line`. Refuse what is not text."""
    block = text.read(BLOCK) + (rest := text.readline(2**20))
    if "\0" in block:
        raise InputError(f"{reading.origin} is binary, and in no known format; save it as CSV or Parquet")
    if len(rest) == 2**20:
        raise reading.error(line + block[:-1].count("\n"), "the line is too long; put each edge on its own")
    if not block.isascii() and (bad := re.search("[\udc80-\udcff]", block)):
        problem = f"the byte {ord(bad[0]) & 255:#x} is not {getattr(text, 'encoding', '')}"
        fix = "name the file's encoding, as in --encoding cp1251"
        raise reading.error(line + block.count("\n", 0, bad.start()), f"{problem}; {fix}")
    return block.replace("\ufeff", "").removesuffix("\x1a")


def text_chunks(
    text: IO[str], block: str, given: list[str] | None, reading: Reading
) -> Iterator[pd.DataFrame]:
    """Yield the rows of delimited text whose first block has been read."""
    top = list(islice(io.StringIO(block), 2 * _SAMPLE))
    if declared := re.match(r'"?sep=(.)"?[\t;,|]*\n', block, re.IGNORECASE):
        top[0], block = "\n", block[declared.end() - 1 :]
    lines = {n: line for n, line in enumerate(top, 1) if line.strip() and not _is_comment(line)}
    separator = declared[1] if declared else _separator(list(lines.values())[:_SAMPLE])
    tidy = _tidy_spaces if separator == " " else str
    rows = {n: row for n, line in lines.items() if any(row := _cells(tidy(line), separator))}
    header = _header(rows)
    names, reading.dot_may_group = rows.get(header), separator == ";"
    reading.notes.insert(0, f"text with {_SEPARATORS.get(separator, repr(separator))}")
    if titles := sum(n < header for n in rows):
        reading.notes.append(f"skipped {plural(titles, 'line')} above the header")
    width = len(names) if names else _usual_width(list(rows.values()))
    ragged = given is not None and not names  # the user has said which columns count
    if not names and not given and rows:
        _refuse_metis(list(rows.values()), reading)
        names, given = _from_comments(top[: min(rows) - 1], separator, width, reading)
    width = max(width, len(given or ())) if ragged else width
    roles, floats, line, skipped = dict[str, int](), list[int](), 1, Counter[str]()
    while block:
        block = tidy(block)
        if line > header and (table := _regular(block, line, separator, width)) is not None:
            line += len(table)
        else:
            cells, numbers, line = _split(block, line, text, separator, reading, skipped)
            table = _table(cells, numbers, header, width, ragged, reading)
        if header and (again := (table == names).all(axis=1)).any():
            table, skipped["repeated header"] = table[~again], skipped["repeated header"] + again.sum()
        if len(table):
            if not roles:
                roles = choose_roles(names, table, given, reading)
                floats = _ends_as_floats(table.head(_SAMPLE), roles, reading)
            for position in floats:
                table[position] = table[position].str.removesuffix(".0")
            yield table[list(roles.values())].set_axis(list(roles), axis=1)
        block = read_block(text, line, reading)
    reading.notes += [f"skipped {plural(count, what)}" for what, count in skipped.items() if count]


def _tidy_spaces(text: str) -> str:
    """Make one word of a date with its time of day, and of networkx's ``{'weight': 2}``."""
    text = text.replace("\t", " ")
    if ":" in text:
        moment = r"(?i)(\d[./-]\d+[./-]\d+) (\d\d?:\d\d[\d:.]*)(?: ([ap]m)\b)?"
        text = pc.replace_substring_regex(text, moment, r"\1T\2\3").as_py()
    return re.sub(r"(?m) \{(?:'weight': ([^ }]+))?\}$", r" \1", text) if "{" in text else text


def _ends_as_floats(sample: pd.DataFrame, roles: dict[str, int], reading: Reading) -> list[int]:
    """Find an end that spells 7 as 7.0 where the other does not, as pandas writes a column with gaps."""
    for one, other in (("source", "target"), ("target", "source")):
        if sample[roles[other]].str.isdecimal().all():
            cells = sample[roles[one]]
            if cells.str.fullmatch(r"(\d+\.0)?").all() and (cells != "").any():
                reading.notes.append(f"{one}s such as 7.0 read as 7")
                return [roles[one]]
    return []


def _is_comment(line: str) -> bool:
    return line.lstrip(" ").startswith(("#", "%"))


def _cells(line: str, separator: str) -> list[str]:
    """Split one line, leaving out the empty cells at its end."""
    line = line.replace("\t", " ") if separator == " " else line
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def _separator(lines: list[str]) -> str:
    """Return the separator that reveals a header, or else the first that splits most lines."""
    for separator in _SEPARATORS:
        if any(set(map(role_of, _cells(line, separator))) >= ENDS for line in lines[:1]):
            return separator
    # "a b 1,5" has a decimal comma, and KONECT mixes tabs with spaces.
    spaced = r"([^\s,;|]+ +){2}[^\s,;|]+(,\d+)?( +[\d,]+)*|[\d.+-]+( +[\d.+-]+)+\t[\d\s.+-]+"
    if all(re.fullmatch(spaced, line.strip()) for line in lines):
        return " "
    for separator in _SEPARATORS:
        widths = [len(row) for line in lines if (row := _cells(line, separator))]
        if 2 * sum(width > 1 for width in widths[-100:]) > len(widths[-100:]):
            return separator
    return next((separator for separator in _SEPARATORS if separator in lines[-1].strip()), ",")


def _header(rows: dict[int, list[str]]) -> int:
    """Return the header's line, or 0. Words that come back further down are ids, and not names or titles."""
    table = list(rows.values())
    for index, (line, row) in enumerate(islice(rows.items(), 30)):
        above, below = table[:index], [other for other in table[index + 1 :] if other != row]
        if len(row) < 2 or any(map(_NUMERIC.fullmatch, row)):
            continue
        roles = list(map(role_of, row))
        ends = [cell for cell, role in zip(row, roles, strict=True) if role in ENDS]
        words = {re.sub(r"\d+", "0", cell) for other in below for cell in other if cell}
        titles = [cell for other in above if len(other) == len(row) for cell in other[:2]]
        plain = sorted(end.lower() for end in ends) == ["source", "target"]
        if plain and not (len(titles) > 2 and {*titles} & words):
            return line
        if any(re.sub(r"\d+", "0", cell) in words for cell in (ends or row[:2]) + titles):
            continue
        if set(roles) >= ENDS and (not titles or len(titles) == 2 < len("".join(ends))):
            return line
        alike = [other for other in below if len(other) == len(row)]
        numeric = any(all(map(_NUMERIC.fullmatch, column)) for column in zip(*alike, strict=True))
        paired = re.fullmatch(r"(?i)(\D{3,})(?:1\n\1[2]|(?<=[ _])a\n\1b)", "\n".join(row[:2]))  # as person1
        paired = paired if not any(word.startswith(row[0][:-1]) for word in words) else None
        if not titles and (numeric or paired or (len(set(roles) - {"-"}) > 1 and len(row) > 2)):
            return line
    return 0


def _from_comments(
    comments: list[str], separator: str, width: int, reading: Reading
) -> tuple[list[str] | None, list[str] | None]:
    """Return the names in a commented-out header, or the roles that KONECT's banner implies."""
    if comments and (banner := _KONECT.match(comments[0])):
        if banner[1] == "bip":
            raise reading.error(1, "a bipartite KONECT file numbers both sides from 1; give each its own ids")
        return None, ["source", "target", "op" if banner[2] == "dynamic" else "weight", "time"][:width]
    for comment in reversed(comments):
        for names in (_cells(comment.lstrip("#% "), mark) for mark in (separator, " ", ",")):
            if len(names) == width and set(map(role_of, names)) >= ENDS:
                return names, None
    return None, None


def _refuse_metis(rows: list[list[str]], reading: Reading) -> None:
    """Spot a line "nodes edges" followed by each node's neighbours, which can pass for an edge list."""
    if len(rows[0]) in (2, 3, 4) and all(map(str.isdecimal, chain(*rows))):
        nodes, edges, cells = int(rows[0][0]), int(rows[0][1]), sum(map(len, rows[1:]))
        named = re.search(r"\.(graph|metis)\b", reading.origin) and len(set(map(len, rows))) > 1
        if named or (len(rows) - 1 == nodes > 3 and cells == edges * (2 if len(rows[0]) == 2 else 4)):
            fix = "save it with one edge a line, or as Matrix Market"
            raise InputError(f"{reading.origin} is a METIS adjacency list, which is not read; {fix}")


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
        or any(mark in block and pc.any(pc.starts_with(columns[0], mark)).as_py() for mark in "#%")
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
        if _is_comment(first):
            skipped["comment line"] += 1
            line += 1
            continue
        reader = csv.reader([first], delimiter=separator, skipinitialspace=True)
        try:
            row = next(reader)
            if row and row[-1].endswith("\n"):  # an open quote: the cell goes on in the next line
                reader = csv.reader(chain([first], rest, text), reader.dialect, strict=True)
                row = next(reader)
        except csv.Error:
            raise reading.error(line, f"a quote in {first[:60]!r} is not closed") from None
        rows.append(row)
        numbers.append(line)
        line += reader.line_num
    return pa.array(rows, pa.list_(pa.string())), np.array(numbers, np.int64), line


def _table(
    cells: pa.ListArray, lines: np.ndarray, header: int, width: int, ragged: bool, reading: Reading
) -> pd.DataFrame:
    """Lay out the rows below the header in `width` trimmed columns, leaving out empty rows."""
    flat, starts = pc.utf8_trim_whitespace(cells.flatten()), cells.offsets.to_numpy()
    filled = np.r_[0, np.cumsum(pc.binary_length(flat).to_numpy() > 0)]
    used = np.flatnonzero((filled[starts[1:]] > filled[starts[:-1]]) & (lines > header))
    starts, stops, lines = starts[used], starts[used + 1], lines[used]
    extra = filled[stops] > filled[np.minimum(starts + width, stops)]
    if extra.any() and not ragged:
        row = extra.argmax()
        found = str(flat[starts[row] : stops[row]][:12].to_pylist())[:80]
        fix = "quote cells that hold the separator" + ("" if header else ", or give --columns")
        raise reading.error(lines[row], f"{found} has more than the table's {plural(width, 'column')}; {fix}")
    columns = [flat.take(pa.array(starts + i, mask=starts + i >= stops)).fill_null("") for i in range(width)]
    return _frame(columns, lines)
