"""Read a file from its cursor on, with the readers that ``d2c cluster`` uses."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from typing import IO, Any, NamedTuple

from ..graph.errors import InputError
from ..readers.decoding import LONGEST, size_of
from ..readers.detection import content_chunks
from ..readers.notes import without_repeats
from ..readers.opening import faults_explained, open_content
from ..readers.reading import Layout, Reading, begin
from ..readers.rows import NoEdges, build_log
from ..readers.text import text_chunks
from ..streams.log import Log
from .cursor import READ_BLOCK, WINDOW, Cursor, checksum_between
from .sources import Entry

# The fields of `Inferred` that a cursor keeps, and their stored keys. The key "codec" is kept beside them.
_SETTLED = ("decimal", "dates", "dot_may_group", "clock_is_dates", "kinds", "bipartite")
_COPY_IN_MEMORY = 2**20  # bytes, beyond which the copy of the new rows goes to disk


@dataclass
class NewRows:
    """What a site's files had that was new."""

    cursors: list[dict[str, Any]] | None = None  # where to go on next time
    logs: list[Log] = field(default_factory=list)
    bad_rows: int = 0
    no_edges: int = 0  # rows that are sound, and yet no edge: self-loops and zero weights
    is_missing: bool = False  # whether the source names nothing that exists
    adopted: list[int] = field(
        default_factory=list
    )  # the places in `orphans` of the cursors that it took over
    notes: list[str] = field(default_factory=list)  # for the user
    faults: list[str] = field(default_factory=list)  # which keep a log from being read
    latest: dict[str, Cursor] = field(default_factory=dict)  # by log: whose layout a rotation inherits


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
def opened(entry: Entry, options: dict[str, Any]) -> Iterator[Content]:
    """Open a listed file. Whatever goes wrong with it becomes an `InputError`."""
    reading = begin(str(entry.path), **options, skip_bad_rows=True, watched=True)
    reading.progress.unit = "line"
    with faults_explained(reading), ExitStack() as stack:
        file = open_content(entry.path, stack, reading)
        if entry.path.stat().st_ino != entry.inode:
            raise InputError(f"{entry.path} was replaced while it was read")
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
    base = max(
        cursor.offset - WINDOW, 0
    )  # The copy starts here, so that it holds the bytes of the last mark.
    with tempfile.SpooledTemporaryFile(_COPY_IN_MEMORY) as copy:
        _copy_from(base, content, copy)
        if not _is_true_copy(copy, base, content, cursor):
            return  # The file was truncated while it was copied.
        copy.seek(0, os.SEEK_END)
        copy.write(ending)

        reading = _resumed(content.reading, cursor, new_rows.latest.get(cursor.log, cursor), is_finished)
        log = _parse(copy, cursor.offset - base, reading)
        layout = reading.progress.layout
        if is_first_read and log is None and not reading.progress.first_row:
            # Nothing counts before the first row. But the log's next rotation may need this header.
            if layout is not None and layout.names:
                new_rows.latest[cursor.log] = Cursor(layout=asdict(layout))
            return
        if is_first_read:
            new_rows.notes.append(f"{reading.origin}: {'; '.join(without_repeats(reading.notes.summary))}")
        _move(cursor, copy, base, content.size, reading)

    if layout is not None:
        cursor.layout = asdict(layout)
        cursor.settled = _settled(reading)
        new_rows.latest[cursor.log] = cursor
    _report(log, reading, new_rows)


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
        if checksum_between(copy, 0, cursor.offset - base) != last_checksum:
            return False
    return start_in_copy == start_in_file and size_of(copy) == content.size - base


def _resumed(fresh: Reading, cursor: Cursor, earlier: Cursor, is_finished: bool) -> Reading:
    """Bring a reading to where the file's own rows, or else those of the `earlier` rotation, have left it."""
    reading = deepcopy(fresh)
    progress = reading.progress
    progress.growing = fresh.growing or not is_finished
    progress.line = cursor.line
    progress.layout = Layout(**cursor.layout) if cursor.layout else None
    progress.inherited = Layout(**earlier.layout) if earlier.layout else None

    # What the user said, and what opening the file showed, comes before what was stored.
    settled = cursor.settled or earlier.settled
    for name in _SETTLED:
        if name in settled and not getattr(reading.inferred, name):
            setattr(reading.inferred, name, settled[name])
    if not progress.codec:
        progress.codec = settled.get("codec")
    return reading


def _settled(reading: Reading) -> dict[str, Any]:
    """Return what a cursor keeps of a reading, besides the layout."""
    settled = {name: getattr(reading.inferred, name) for name in _SETTLED}
    # One bad byte is enough for a guess of cp1252, so that guess must not last.
    settled["codec"] = "UTF-8" if reading.progress.codec == "UTF-8" else None
    return settled


def _parse(copy: IO[bytes], start: int, reading: Reading) -> Log | None:
    """Return the rows from `start` on, and leave the position after the last whole one."""
    if start:
        _seek_next_row(copy, start, reading)
        chunks = text_chunks(copy, reading)  # No other format can grow.
    else:
        chunks = content_chunks(copy, reading)
    try:
        return build_log(chunks, reading)
    except NoEdges:
        return None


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
    new_rows.notes += [f"skipped {problem}" for problem in reading.notes.problems]
    if log is not None:
        new_rows.logs.append(log)
        # The log's own warning of bad rows would repeat the notes above.
        new_rows.notes += [warning for warning in log.warnings if not warning.startswith("skipped")]
