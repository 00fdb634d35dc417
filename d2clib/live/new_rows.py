"""Read a file from its cursor on, with the readers that ``d2c cluster`` uses."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from typing import IO, Any, NamedTuple

import pandas as pd

from ..graph.errors import InputError
from ..readers.decoding import LONGEST, size_of
from ..readers.detection import content_chunks
from ..readers.notes import without_repeats
from ..readers.opening import faults_explained, open_content
from ..readers.reading import Reading, begin
from ..readers.rows import NoEdges, build_log
from ..readers.text import text_chunks
from ..streams.log import Log
from . import resuming
from .cursor import READ_BLOCK, WINDOW, Cursor, checksum_between
from .sources import Entry

_COPY_IN_MEMORY = 2**20  # bytes, beyond which the copy of the new rows goes to disk
DESCRIBED = 3  # new files in a round, of which a note says how they were read


@dataclass
class NewRows:
    """What a site's files had that was new."""

    cursors: list[dict[str, Any]] | None = None  # where to go on next time
    logs: list[Log] = field(default_factory=list)
    bad_rows: int = 0
    no_edges: int = 0  # rows that are sound, and yet no edge: self-loops and zero weights
    is_missing: bool = False  # whether the source names nothing that exists
    adopted: list[int] = field(default_factory=list)  # the places of the `orphans` that it took over
    new_files: int = 0  # that were read from the top
    notes: list[str] = field(default_factory=list)  # for the user
    faults: list[str] = field(default_factory=list)  # which keep a log from being read
    latest: dict[str, Cursor] = field(default_factory=dict)  # by log: whose layout a rotation inherits


class Replaced(InputError):
    """A file is no longer the one that was listed."""


class Content(NamedTuple):
    """An open file, unpacked."""

    entry: Entry
    file: IO[bytes]
    size: int
    reading: Reading  # as opening has left it

    def first_line(self) -> tuple[bytes, int]:
        """Return the first line, and where it ends. It may follow any number of zeros, which a truncation leaves."""
        self.file.seek(0)
        line = self.file.readline(LONGEST)
        while line.startswith(b"\0") and not line.endswith(b"\n"):
            after_zeros = line.lstrip(b"\0")
            self.file.seek(-len(after_zeros), os.SEEK_CUR)
            line = self.file.readline(LONGEST)
        return line.lstrip(b"\0"), self.file.tell()

    def has_whole_first_line(self) -> bool:
        """Tell whether the first line has its end, in a file that is not still being compressed."""
        if self.reading.growing:
            return False
        line, _ = self.first_line()
        return line.endswith(b"\n")

    def starts_with(self, other: Content) -> bool:
        """Tell whether all of another file stands at the start of this one."""
        ours = checksum_between(self.file, 0, other.size)
        theirs = checksum_between(other.file, 0, other.size)
        return self.size >= other.size and ours == theirs

    def last_line(self) -> bytes:
        """Return what follows the last line end."""
        start = max(self.size - LONGEST, 0)
        self.file.seek(start)
        tail = self.file.read(self.size - start)
        return tail.rpartition(b"\n")[2].lstrip(b"\0")


@contextmanager
def opened(entry: Entry, options: dict[str, Any], enough: float = math.inf) -> Iterator[Content]:
    """Open a listed file, and unpack `enough` bytes of it. Whatever goes wrong with it becomes an `InputError`."""
    reading = begin(str(entry.path), **options, skip_bad_rows=True, watched=True)
    reading.progress.unit = "line"
    reading.progress.partitions = dict(entry.partitions)
    with faults_explained(reading), ExitStack() as stack:
        file = open_content(entry.path, stack, reading, enough)
        if entry.path.stat().st_ino != entry.inode:
            raise Replaced(f"{entry.path} was replaced while it was read")
        yield Content(entry, file, size_of(file), reading)


def read_on(
    content: Content, cursor: Cursor, new_rows: NewRows, is_finished: bool, ending: bytes = b""
) -> None:
    """Add a file's new rows to the new_rows, and move the cursor past them. `ending` completes its last row.

    The new bytes are copied once. That copy is both parsed and marked, so the file may change meanwhile.
    """
    if content.size <= cursor.offset:
        return
    is_first_read = cursor.offset == 0
    # The copy starts here, so that it holds the bytes of the last mark, or all from which the layout is chosen.
    base = 0 if cursor.is_tentative else max(cursor.offset - WINDOW, 0)
    with tempfile.SpooledTemporaryFile(_COPY_IN_MEMORY) as copy:
        _copy_from(base, content, copy)
        if not _is_true_copy(copy, base, content, cursor):
            return  # The file was truncated while it was copied.
        copy.seek(0, os.SEEK_END)
        copy.write(ending)

        reading = resuming.resumed(
            content.reading, cursor, new_rows.latest.get(cursor.log, cursor), is_finished
        )
        if cursor.is_tentative:
            log, reading = _parse_again(copy, cursor, reading)
        else:
            log = _parse(copy, cursor.offset - base, reading)
        layout = reading.progress.layout
        has_rows = log is not None or reading.progress.first_row or (is_finished and reading.notes.bad_rows)
        if is_first_read and not has_rows:
            # Nothing counts before the first row. But the log's next rotation may need this header.
            if layout is not None and layout.names:
                new_rows.latest[cursor.log] = Cursor(layout=asdict(layout))
            return
        _describe(cursor, reading, new_rows)
        _move(cursor, copy, base, content.size, reading)

    if layout is not None:
        cursor.is_tentative = resuming.is_tentative(cursor, reading, is_first_read)
        if log is not None or reading.notes.bad_rows:
            cursor.was_all_bad = log is None
        cursor.layout = asdict(layout)
        cursor.settled = resuming.settled_of(reading)
        new_rows.latest[cursor.log] = cursor
    _report(log, reading, new_rows)


def _describe(cursor: Cursor, reading: Reading, new_rows: NewRows) -> None:
    """Say how a file is read, if it is one of the first few new ones, or if that has changed."""
    summary = "; ".join(without_repeats(reading.notes.summary))
    if not cursor.offset:
        new_rows.new_files += 1
        if new_rows.new_files <= DESCRIBED:
            new_rows.notes.append(f"{reading.origin}: {summary}")
    elif reading.progress.counted_before and resuming.has_other_columns(cursor, reading):
        new_rows.notes.append(
            f"{reading.origin} has shown more rows, and is read differently from line {cursor.line} on: {summary}"
        )


def _copy_from(base: int, content: Content, copy: IO[bytes]) -> None:
    content.file.seek(base)
    for at in range(base, content.size, READ_BLOCK):
        copy.write(content.file.read(min(content.size - at, READ_BLOCK)))


def _is_true_copy(copy: IO[bytes], base: int, content: Content, cursor: Cursor) -> bool:
    """Tell whether a copy is complete, starts as the file still does, and has the cursor's last mark."""
    start_in_copy = checksum_between(copy, 0, WINDOW)
    start_in_file = checksum_between(content.file, base, min(base + WINDOW, content.size))
    if cursor.offset:
        _, last_checksum = cursor.marks[-1]
        in_copy = cursor.offset - base
        if checksum_between(copy, in_copy - WINDOW, in_copy) != last_checksum:
            return False
    return start_in_copy == start_in_file and size_of(copy) == content.size - base


def _parse(copy: IO[bytes], start: int, reading: Reading) -> Log | None:
    """Return the rows from `start` on, and leave the position after the last whole one."""
    if start:
        _seek_next_row(copy, start, reading)
        chunks = text_chunks(copy, reading)  # No other format can grow.
    else:
        chunks = content_chunks(copy, reading)
    return _log_of(chunks, reading)


def _log_of(chunks: Iterator[pd.DataFrame], reading: Reading) -> Log | None:
    try:
        return build_log(chunks, reading)
    except NoEdges:
        return None


def _parse_again(copy: IO[bytes], cursor: Cursor, onward: Reading) -> tuple[Log | None, Reading]:
    """Return the new rows as a fresh watch would read them. If that would refuse the file, keep to the old layout."""
    copy.seek(cursor.offset - 1)
    if copy.read(1) == b"\n":  # Else the cursor stands within a line, and lines cannot tell what was counted.
        reading = resuming.from_the_top(onward, cursor)
        with suppress(InputError):
            log = _log_of(resuming.uncounted(content_chunks(copy, reading), cursor, reading), reading)
            if reading.progress.layout is not None and copy.tell() >= cursor.offset:
                return log, reading
    return _parse(copy, cursor.offset, onward), onward


def _seek_next_row(copy: IO[bytes], start: int, reading: Reading) -> None:
    """Go to `start`. If the row before it was taken as whole without its line end, go past that end."""
    copy.seek(start - 1)
    if copy.read(1) in b"\r\n":
        return
    rest = copy.readline()
    has_ended = rest.endswith(b"\n")
    if not has_ended and reading.growing:
        copy.seek(start)
    elif rest.strip():
        problem = "the row went on after it was counted"
        reading.skip(reading.bad([reading.progress.line], problem, rare=False))
    if has_ended:
        reading.progress.line += 1


def _move(cursor: Cursor, copy: IO[bytes], base: int, size: int, reading: Reading) -> None:
    """Move a cursor to where parsing has stopped in the copy. A format with no layout is read whole."""
    is_whole = reading.progress.layout is None
    end = size if is_whole else min(base + copy.tell(), size)  # An added ending lies beyond the size.
    end_of_first_row = end
    if cursor.offset == 0 and reading.progress.first_row:
        end_of_first_row = min(_end_of_line(copy, reading.progress.first_row), end)
    cursor.advance(copy, base, end, end_of_first_row)
    cursor.line = reading.progress.line
    cursor.is_ended = is_whole


def _end_of_line(file: IO[bytes], number: int) -> int:
    file.seek(0)
    for _ in range(number):
        file.readline()
    return file.tell()


def _report(log: Log | None, reading: Reading, new_rows: NewRows) -> None:
    new_rows.bad_rows += reading.notes.bad_rows
    new_rows.no_edges += reading.notes.no_edges
    new_rows.notes += [f"skipped {problem}" for problem in reading.notes.problems]
    if log is None:
        new_rows.notes += without_repeats(reading.notes.warnings)
    else:
        new_rows.logs.append(log)
        # The log's own warning of bad rows would repeat the notes above.
        new_rows.notes += [warning for warning in log.warnings if not warning.startswith("skipped")]
