"""Read the new complete lines of a text log that grows, and is now and then rotated or truncated.

A cursor knows its file by content: checksums of the first bytes and of the last ones read. So it follows the file
through a renaming, a copy or gzip. Cursors are plain data, which the coordinator stores with what they gave.
"""

from __future__ import annotations

import gzip
import io
import re
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from ..graph.errors import InputError
from ..readers.layout import Layout, find_layout
from ..readers.reading import begin
from ..readers.rows import NoEdges, build_log
from ..readers.text import read_block, text_chunks
from ..streams.log import Log

MARK = 1_024  # bytes under each of a cursor's checksums
PORTION = 2**26  # bytes read from one file at a time
LOST_CURSORS = 20  # kept in case their files come back
ROTATED = r"[._-](\d[\d._T:-]*|old)(\.gz)?"  # after the log's name
_SETTLED = ("decimal", "dates", "dot_may_group", "clock_is_dates", "kinds", "bipartite")  # of a `Reading`


@dataclass
class News:
    """What a site's source had that was new."""

    cursor: Any  # where to go on next time
    logs: list[Log] = field(default_factory=list)
    bad_rows: int = 0
    notes: list[str] = field(default_factory=list)  # for the user
    more: bool = False  # whether something was left for the next portion


@dataclass(frozen=True)
class Cursor:
    """How far one file has been read, and how."""

    offset: int = 0
    line: int = 1
    head: int = 0
    tail: int = 0
    stat: list[int] = field(default_factory=list)  # inode, size and time, when it had nothing more
    inode: int = 0
    layout: dict[str, Any] | None = None
    settled: dict[str, Any] = field(default_factory=dict)
    ignored: bool = False  # a rotation from before the watch began


def follow(path: Path, stored: list[dict[str, Any]] | None, options: dict[str, Any]) -> News:
    """Read on in a log and in its rotations. `stored` is the last call's cursor, or None at first."""
    others = sorted(_siblings(path), key=lambda file: file.stat().st_mtime_ns)
    rotations = [file for file in others if re.fullmatch(re.escape(path.name) + ROTATED, file.name)]
    cursors = list(map(_past, rotations)) if stored is None else [Cursor(**cursor) for cursor in stored]
    news, owners = News(None), _owners(cursors, path, others)
    template = next((cursor for cursor in reversed(cursors) if cursor.layout), Cursor())
    found = []
    for file in [*others, path] if path.is_file() else others:
        cursor = cursors[owners[file]] if file in owners else None
        if (
            cursor is None
            and file != path
            and (file not in rotations or any(_fits(c, file, "head") for c in cursors))
        ):
            continue  # a stranger, or a copy of what is read elsewhere
        found.append(_read_on(file, cursor or Cursor(), template, options, news))
    lost = [cursor for index, cursor in enumerate(cursors) if index not in owners.values()]
    if path not in owners and any(cursor.inode for cursor in lost):
        news.notes.append(f"{path} was truncated, replaced or removed, and no rotation of it is beside it")
    kept = [replace(cursor, inode=0) for cursor in lost[-LOST_CURSORS:]] + found
    news.cursor = [asdict(cursor) for cursor in kept if cursor.offset]
    return news


def _siblings(path: Path) -> list[Path]:
    return [
        file for file in path.parent.iterdir() if file != path and path.stem in file.name and file.is_file()
    ]


def _owners(cursors: list[Cursor], path: Path, others: list[Path]) -> dict[Path, int]:
    """Give each cursor its file: the one with its inode if that fits, or else any that fits."""
    stats = {file: _stat(file) for file in [path, *others] if file.is_file()}
    owners: dict[Path, int] = {}
    for test in ("inode", "both", "head"):
        for index, cursor in reversed(list(enumerate(cursors))):
            for file, stat in stats.items():
                if file in owners or index in owners.values() or (test != "both" and stat[0] != cursor.inode):
                    continue
                if stat == cursor.stat or _fits(cursor, file, "head" if test == "head" else "both"):
                    owners[file] = index
    return owners


def _fits(cursor: Cursor, file: Path, marks: str) -> bool:
    with suppress(EOFError, gzip.BadGzipFile), _open(file) as content:  # gzip may still be writing it
        head, tail = _marks(content, cursor.offset)
        return head == cursor.head and (marks == "head" or tail == cursor.tail)
    return False


def _marks(content: IO[bytes], offset: int) -> tuple[int, int]:
    size, sums = min(offset, MARK), []
    for start in (0, offset - size):
        content.seek(start)
        sums.append(zlib.crc32(content.read(size)))
    return sums[0], sums[1]


def _stat(file: Path) -> list[int]:
    stat = file.stat()
    return [stat.st_ino, stat.st_size, stat.st_mtime_ns]


def _open(file: Path) -> IO[bytes]:
    opener: Any = gzip.open if file.suffix == ".gz" else open
    return opener(file, "rb")


def _past(file: Path) -> Cursor:
    with _open(file) as content:
        size = len(content.read(MARK))
        return Cursor(size, 1, *_marks(content, size), stat=_stat(file), ignored=True)


def _read_on(file: Path, cursor: Cursor, template: Cursor, options: dict[str, Any], news: News) -> Cursor:
    """Add a file's new complete lines to the news, and return the cursor after them."""
    stat = _stat(file)
    if stat == cursor.stat or cursor.ignored:
        return replace(cursor, stat=stat)
    with _open(file) as content:
        if cursor.offset and _marks(content, cursor.offset)[1] != cursor.tail:
            news.notes.append(
                f"{file} was cut or changed before line {cursor.line}; what was read stays counted"
            )
            content.seek(0)
            before = content.read(cursor.offset)
            cursor = replace(cursor, offset=before.rfind(b"\n") + 1, line=before.count(b"\n") + 1)
        content.seek(cursor.offset)
        data = content.read(PORTION)
        whole = data[: data.rfind(b"\n") + 1]
        if len(data) == PORTION and not whole:
            raise InputError(f"{file}, line {cursor.line} does not end; a watched log has one edge a line")
        cursor = _parse(whole, file, cursor, template, options, news)
        head, tail = _marks(content, cursor.offset)
    full = len(data) == PORTION
    news.more |= full
    return replace(cursor, head=head, tail=tail, inode=stat[0], stat=[] if full else stat)


def _parse(
    data: bytes, file: Path, cursor: Cursor, template: Cursor, options: dict[str, Any], news: News
) -> Cursor:
    """Turn lines into a log. The cursor stays where it is until the file's first row has come."""
    if not cursor.offset and data.startswith((b"\xff\xfe", b"\xfe\xff", b"PAR1")):
        raise InputError(
            f"{file} is UTF-16 or Parquet; watch a UTF-8 log, or a folder that such files drop into"
        )
    reading = begin(str(file), **options, skip_bad_rows=True)
    reading.unit, reading.text_ids = "line", True
    for name, value in (cursor.settled or template.settled).items():
        setattr(reading, name, getattr(reading, name) or value)
    content = data.decode(reading.encoding or "utf-8", "surrogateescape")
    text = io.StringIO(re.sub(r"\r(?=\n)", "", content.replace("\0", "\udc80")))  # A crash can leave zeros.
    if not (block := read_block(text, cursor.line, reading)):
        return cursor
    if not cursor.layout and not block.strip():
        return cursor
    layout = Layout(**cursor.layout) if cursor.layout else find_layout(block, reading)
    if (
        not cursor.layout and layout.names is None and template.layout
    ):  # A rotation need not repeat the header.
        layout = replace(Layout(**template.layout), header=0)
    with suppress(NoEdges):
        news.logs.append(build_log(text_chunks(text, block, layout, reading, cursor.line), reading))
    if not layout.roles or (not cursor.offset and data.count(b"\n") <= layout.header):
        return cursor
    if not cursor.offset:
        news.notes.append(f"{file}: {'; '.join(dict.fromkeys(reading.notes))}")
    news.bad_rows += reading.bad_rows
    news.notes += [f"skipped {problem}" for problem in reading.problems]
    settled = {name: getattr(reading, name) for name in _SETTLED}
    offset, line = cursor.offset + len(data), cursor.line + data.count(b"\n")
    return replace(cursor, offset=offset, line=line, layout=asdict(layout), settled=settled)
