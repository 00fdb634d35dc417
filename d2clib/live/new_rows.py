"""Read a file from its cursor on, with the readers that ``d2c cluster`` uses."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from typing import IO, Any, NamedTuple

from ..graph.errors import InputError
from ..readers.decoding import LONGEST, size_of
from ..readers.files import content_chunks, faults_explained, open_content
from ..readers.reading import Layout, Reading, begin
from ..readers.rows import NoEdges, build_log
from ..readers.text import text_chunks
from ..streams.log import Log
from .cursor import WINDOW, Cursor, checksum_between
from .sources import Entry

_SETTLED = ("decimal", "dates", "dot_may_group", "clock_is_dates", "kinds", "bipartite")  # of a `Reading`


@dataclass
class NewRows:
    """What a site's files had that was new."""

    cursors: list[dict[str, Any]] | None = None  # where to go on next time
    logs: list[Log] = field(default_factory=list)
    bad_rows: int = 0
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
        """Return the first line after any zeros, and where it ends."""
        self.file.seek(0)
        while (line := self.file.readline(LONGEST)) and not line.endswith(b"\n") and line[0] == 0:
            self.file.seek(-len(line.lstrip(b"\0")), 1)
        return line.lstrip(b"\0"), self.file.tell()

    def starts_with(self, other: Content) -> bool:
        """Tell whether all of another file stands at the start of this one."""
        ours, theirs = (checksum_between(some.file, 0, other.size) for some in (self, other))
        return self.size >= other.size and ours == theirs

    def last_line(self) -> bytes:
        """Return what follows the last line end."""
        start = self.file.seek(max(self.size - LONGEST, 0))
        return self.file.read(self.size - start).rpartition(b"\n")[2].lstrip(b"\0")


@contextmanager
def opened(entry: Entry, options: dict[str, Any]) -> Iterator[Content]:
    """Open a listed file. Whatever goes wrong with it becomes an `InputError`."""
    reading = begin(str(entry.path), **options, skip_bad_rows=True, watched=True)
    reading.unit = "line"
    with faults_explained(reading), ExitStack() as stack:
        file = open_content(entry.path, stack, reading)
        if entry.path.stat().st_ino != entry.inode:
            raise InputError(f"{entry.path} was replaced while it was read")
        yield Content(entry, file, size_of(file), reading)


def read_on(content: Content, cursor: Cursor, news: NewRows, is_finished: bool, ending: bytes = b"") -> None:
    """Add a file's new rows to the news, and move the cursor past them. `ending` completes its last row.

    The new bytes are copied once. That copy is both parsed and marked, so the file may change meanwhile.
    """
    file, base, stop = content.file, max(cursor.offset - WINDOW, 0), content.size
    if stop <= cursor.offset:
        return
    with tempfile.SpooledTemporaryFile(2**20) as copy:
        for at in range(file.seek(base), stop, 2**20):
            copy.write(file.read(min(stop - at, 2**20)))
        is_same_start = checksum_between(copy, 0, WINDOW) == checksum_between(
            file, base, min(base + WINDOW, stop)
        )
        is_same_log = (
            not cursor.offset or checksum_between(copy, 0, cursor.offset - base) == cursor.marks[-1][1]
        )
        if copy.seek(0, 2) != stop - base or not is_same_start or not is_same_log:
            return  # It was truncated under our hands.
        copy.write(ending)
        reading = _resumed(content.reading, cursor, news.latest.get(cursor.log, cursor), is_finished)
        log = _parse(copy, cursor.offset - base, reading)
        # Nothing counts before the first row.
        if not cursor.offset and not reading.first_row and log is None:
            if reading.layout is not None and reading.layout.names:
                news.latest[cursor.log] = Cursor(layout=asdict(reading.layout))
            return
        end = stop if reading.layout is None else min(base + copy.tell(), stop)
        copy.seek(0)
        first_row = sum(len(copy.readline()) for _ in range(0 if cursor.offset else reading.first_row))
        if not cursor.offset:
            news.notes.append(f"{reading.origin}: {'; '.join(dict.fromkeys(reading.notes))}")
        cursor.advance(copy, base, end, min(first_row or end, end))
    cursor.line, cursor.is_ended = reading.line, reading.layout is None
    if reading.layout is not None:
        cursor.layout, news.latest[cursor.log] = asdict(reading.layout), cursor
        cursor.settled = {name: getattr(reading, name) for name in _SETTLED}
        # One bad byte settles nothing.
        cursor.settled["codec"] = "UTF-8" if reading.codec == "UTF-8" else None
    news.bad_rows += reading.bad_rows
    news.notes += [f"skipped {problem}" for problem in reading.problems]
    if log is not None:
        news.logs.append(log)
        news.notes += [warning for warning in log.warnings if not warning.startswith("skipped")]


def _resumed(fresh: Reading, cursor: Cursor, earlier: Cursor, is_finished: bool) -> Reading:
    """Bring a reading to where the file's own rows, or else those of the `earlier` rotation, have left it."""
    reading = replace(fresh, growing=fresh.growing or not is_finished, line=cursor.line)
    reading.layout = Layout(**cursor.layout) if cursor.layout else None
    reading.inherited = Layout(**earlier.layout) if earlier.layout else None
    for name, value in (cursor.settled or earlier.settled).items():
        setattr(reading, name, getattr(reading, name) or value)
    return reading


def _parse(copy: IO[bytes], start: int, reading: Reading) -> Log | None:
    """Return the rows from `start` on, and leave the position after the last whole one."""
    copy.seek(max(start - 1, 0))
    if start and copy.read(1) not in b"\r\n":  # The row before was taken as whole, without its line end.
        if not (rest := copy.readline()).endswith(b"\n") and reading.growing:
            copy.seek(start)
        elif rest.strip():
            reading.skip(reading.bad([reading.line], "the row went on after it was counted", rare=False))
        reading.line += rest.endswith(b"\n")
    with suppress(NoEdges):
        return build_log(text_chunks(copy, reading) if start else content_chunks(copy, reading), reading)
    return None
