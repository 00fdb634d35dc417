"""How far some content has been read. A cursor knows that content by checksums, and not by a name or an inode.

A *mark* is an offset, with the checksum of the `WINDOW` bytes before it. The first mark is at the end of the
first row, since a header alone is the same in every rotation. Others follow at doubling distances, and the last
is at the cursor's offset. So a few dozen short reads compare a file of any length with what was read.
"""

from __future__ import annotations

import zlib
from copy import deepcopy
from dataclasses import dataclass, field
from typing import IO, Any

from ..readers.decoding import size_of

WINDOW = 1_024  # bytes under the checksum of a mark
READ_BLOCK = 2**20  # bytes read at once
_MARK_DISTANCES = [0, *(2**power for power in range(2, 50))]  # from the first mark: 0, 4, 8, 16 and so on
_CHECKSUM_DIGITS = 8  # hexadecimal
_COMPARED_BYTES = 2**16  # in which two different rows are sought


@dataclass(eq=False)
class Cursor:
    """Plain data, which the coordinator stores with the edges that the content gave. See `as_stored`."""

    offset: int = 0  # of the next byte to be read
    line: int = 1  # and its line
    marks: list[list[int]] = field(default_factory=list)  # each is [offset, checksum]
    digest: int | None = 0  # the checksum of all that was read, where it is known
    layout: dict[str, Any] | None = None  # of text: the fields of a `Layout`
    settled: dict[str, Any] = field(default_factory=dict)  # what else the first rows have shown
    is_ended: bool = False  # whether no file can go on from here, as with Parquet
    ignored: bool = False  # a rotation from before the watch began, or a file that is only named like one
    log: str = ""  # as in `Entry`
    was_the_log: bool = False  # and not just one of its rotations
    path: str = ""  # where it was last found, and
    inode: int = 0  # as which file; 0 once it is lost
    unchanged: list[Any] = field(default_factory=list)  # the stats of files that need no second look
    is_tentative: bool = False  # whether the layout rests on so few rows that it is chosen again
    was_all_bad: bool = False  # whether its last reading gave bad rows only
    stranger: str = ""  # the path at which it proved to be another log, and no rotation
    awaited: list[str] = field(default_factory=list)  # names of earlier rotations that gave no row yet
    old_folder: str = ""  # below the log's folder, to which it was rotated
    skips_partitions: bool = False  # whether it is of a watch that began without the columns in paths

    @property
    def first_row_end(self) -> int:
        """The offset at which the first row ends, which is the first of the marks."""
        return self.marks[0][0]

    def agreement(self, file: IO[bytes]) -> int | None:
        """Return the last mark that a file reaches, if it has every mark up to there; else None."""
        last = None
        for end, checksum in self.marks:
            if end > size_of(file):
                continue
            if checksum_between(file, end - WINDOW, end) != checksum:
                return None
            last = end
        return last

    def is_start_of(self, file: IO[bytes], inode: int) -> bool:
        """Tell whether a file holds all that was read. A log that has grown in place is checked by the marks alone."""
        has_grown = size_of(file) > self.offset
        if self.agreement(file) != self.offset:
            return False
        if has_grown:
            if self.is_ended:
                return False
            if inode == self.inode:
                return True
            if self.ignored:  # Another file that goes beyond an ignored one has rows that count.
                return False
        return self.digest is None or checksum_between(file, 0, self.offset) == self.digest

    def advance(self, copy: IO[bytes], base: int, end: int, first_row: int) -> None:
        """Move on to the offset `end`.

        `copy` holds the bytes that were parsed, from the offset `base` on. `first_row` is the offset at which
        the first row ends, and matters only to a cursor with no mark yet.

        Examples
        --------
        >>> import io
        >>> cursor = Cursor()
        >>> cursor.advance(io.BytesIO(bytes(50)), base=0, end=50, first_row=10)
        >>> [offset for offset, _ in cursor.marks]
        [10, 14, 18, 26, 42, 50]
        """
        first = self.marks[0][0] if self.marks else first_row
        lasting_places = [first + distance for distance in _MARK_DISTANCES]
        new_places = [place for place in lasting_places if self.offset < place < end] + [end]
        self.marks = [
            [place, checksum] for place, checksum in self.marks if place in lasting_places and place < end
        ]
        for place in new_places:
            in_copy = place - base
            self.marks.append([place, checksum_between(copy, in_copy - WINDOW, in_copy)])
        if self.digest is not None:
            self.digest = checksum_between(copy, self.offset - base, end - base, self.digest)
        self.offset = end

    def after_cut(self, file: IO[bytes]) -> Cursor:
        """Return a cursor for a file that was cut or edited: after its whole lines within the old length."""
        cursor = Cursor(layout=self.layout, settled=self.settled, log=self.log)
        end = 0
        file.seek(0)
        for line in iter(file.readline, b""):
            if not line.endswith(b"\n") or end + len(line) > self.offset:
                break
            end += len(line)
            cursor.line += 1
        cursor.advance(file, 0, end, self.first_row_end)
        return cursor

    def has_varied_rows(self, file: IO[bytes]) -> bool:
        """Tell whether the rows that were read are varied enough that no other file would begin with them.

        They are if two differ after the first. A log of nothing but one repeated row may well begin alike twice.
        """
        end_of_first_row = self.marks[0][0]
        file.seek(end_of_first_row)
        rows = file.read(min(self.offset - end_of_first_row, _COMPARED_BYTES)).splitlines()
        return len(set(rows)) > 1


_DEFAULTS = vars(Cursor())


def checksum_between(file: IO[bytes], start: int, end: int, checksum: int = 0) -> int:
    """Return the CRC-32 of a stretch of a file, going on from an earlier one. A negative start counts as 0."""
    start = max(start, 0)
    file.seek(start)
    for at in range(start, end, READ_BLOCK):
        block = file.read(min(end - at, READ_BLOCK))
        checksum = zlib.crc32(block, checksum)
    return checksum


def as_stored(cursor: Cursor) -> dict[str, Any]:
    """Return a cursor as a small dict. What has its default, or follows from the rest, is left out.

    Examples
    --------
    >>> as_stored(Cursor(offset=16, marks=[[10, 1], [14, 2], [16, 255]], log="e.csv", path="e.csv"))
    {'offset': 16, 'log': 'e.csv', 'first': 10, 'checksums': '0000000100000002000000ff'}
    """
    fields = {name: value for name, value in vars(cursor).items() if value != _DEFAULTS[name]}
    fields.pop("marks", None)
    fields.pop("path", None)
    if cursor.path != cursor.log:
        fields["path"] = cursor.path
    if cursor.layout:
        fields["layout"] = {name: value for name, value in cursor.layout.items() if value != []}
    if cursor.settled:
        fields["settled"] = {name: value for name, value in cursor.settled.items() if value is not None}

    places = [place for place, _ in cursor.marks]
    if places and places == _usual_places(places[0], cursor.offset):
        fields["first"] = places[0]
    else:
        fields["places"] = places
    fields["checksums"] = "".join(f"{checksum:0{_CHECKSUM_DIGITS}x}" for _, checksum in cursor.marks)
    return fields


def from_stored(stored: dict[str, Any]) -> Cursor:
    """Undo `as_stored`. The cursor shares nothing with the dict."""
    fields = deepcopy(stored)
    fields.setdefault("path", fields.get("log", ""))
    digits = fields.pop("checksums")
    if "first" in fields:
        places = _usual_places(fields.pop("first"), fields["offset"])
    else:
        places = fields.pop("places")
    starts = range(0, len(digits), _CHECKSUM_DIGITS)
    checksums = [int(digits[start : start + _CHECKSUM_DIGITS], 16) for start in starts]
    marks = [list(mark) for mark in zip(places, checksums, strict=True)]
    return Cursor(marks=marks, **fields)


def _usual_places(first: int, end: int) -> list[int]:
    return [first + distance for distance in _MARK_DISTANCES if first + distance < end] + [end]


def from_format_2(old: dict[str, Any], log: str) -> Cursor:
    """Convert the cursor of a log, as version 1.1 stored it: with checksums of its first and its last bytes."""
    checksums = {min(old["offset"], WINDOW): old["head"], old["offset"]: old["tail"]}  # one, for a short log
    cursor = Cursor(
        offset=old["offset"],
        line=old["line"],
        marks=[[place, checksum] for place, checksum in checksums.items()],
        digest=None,
        layout=old["layout"],
        settled=old["settled"],
        ignored=old["ignored"],
        log=log,
    )
    if old["stat"]:
        cursor.inode = old["stat"][0]
        cursor.unchanged = [old["stat"]]
    else:
        cursor.inode = old["inode"]
    return cursor
