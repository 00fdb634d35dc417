"""Which cursor a file belongs to. Its content decides; a name or an inode only breaks ties.

A cursor knows its content by "marks": checksums of short stretches of what was read. The classes below are the
cases that a file can fall under, and `follow` acts on them.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from ..graph.errors import InputError
from .cursor import WINDOW, Cursor, checksum_between
from .new_rows import Content, opened
from .sources import Entry

_WIDEST_CHARACTER = 4  # bytes in a file for one byte of the UTF-8 that the marks are made of


class Continued(NamedTuple):
    """The file holds all that the cursor has read, and perhaps more."""

    cursor: Cursor


class Copied(NamedTuple):
    """The file holds only the start of what the cursor has read in another file."""

    cursor: Cursor


class Truncated(NamedTuple):
    """The cursor read this file before it was cut short or edited."""

    cursor: Cursor


class New:
    """No cursor has read the file."""


class Unrelated:
    """The file continues no cursor, and its name does not make it the site's."""


Case = Continued | Copied | Truncated | New | Unrelated


def continued(content: Content, cursors: list[Cursor], taken: Container[Cursor]) -> Cursor | None:
    """Return the cursor that a file goes on from: its own, or else the one that has come furthest.

    `taken` has the cursors whose content was already found in some file.
    """
    entry = content.entry

    def preference(cursor: Cursor) -> tuple[bool, bool, int]:
        return cursor.ignored, cursor.inode != entry.inode, -cursor.offset

    for cursor in sorted(cursors, key=preference):
        is_in_another_file = cursor in taken and cursor.inode != entry.inode
        is_lost = not cursor.inode
        if entry.is_unmatched and (is_in_another_file or is_lost):
            continue  # An unmatched file counts only as the new name of one that the last round had.
        if entry.is_named and cursor.ignored:
            continue  # What the user has named is read, even if an old rotation has the same rows.
        if not cursor.is_start_of(content.file, entry.inode):
            continue
        if is_in_another_file and _may_repeat_its_rotation(content, cursor):
            continue
        return cursor
    return None


def _may_repeat_its_rotation(content: Content, cursor: Cursor) -> bool:
    """Tell whether a log that was begun anew may have the cursor's rows by chance.

    That is so if they hardly vary. A log of nothing but the row a,b looks the same after each rotation.
    """
    is_begun_anew = cursor.was_the_log and str(content.entry.path) == cursor.log
    return is_begun_anew and not cursor.has_varied_rows(content.file)


def copied(content: Content, cursors: list[Cursor], by_inode: Mapping[int, Entry]) -> Cursor | None:
    """Return a cursor that has read all of this file and more, in another file."""
    entry = content.entry
    for cursor in reversed(cursors):
        if content.size >= cursor.offset or cursor.inode == entry.inode:
            continue
        if not cursor.agreement(content.file):
            continue
        is_text = bool(cursor.layout)  # In other formats, the start of a file is no file.
        is_old_rotation = cursor.ignored and not entry.is_named
        if (is_text or is_old_rotation) and not _differs_from_original(content, cursor, by_inode):
            return cursor
    return None


def _differs_from_original(content: Content, cursor: Cursor, by_inode: Mapping[int, Entry]) -> bool:
    """Compare all of a supposed copy with the cursor's own file, if that is still there. The marks leave gaps."""
    if cursor.inode not in by_inode:
        return False
    with suppress(InputError), opened(by_inode[cursor.inode], {}) as original:
        if cursor.is_start_of(original.file, cursor.inode):
            expected = checksum_between(original.file, 0, content.size)
            return checksum_between(content.file, 0, content.size) != expected
    return False


def may_continue(entry: Entry, cursors: list[Cursor], options: dict[str, Any]) -> bool:
    """Tell whether a file has the first mark of one of the cursors. Of an archive, only the start is unpacked."""
    if not cursors:
        return False
    enough = _WIDEST_CHARACTER * (max(cursor.first_row_end for cursor in cursors) + WINDOW)
    with suppress(InputError), opened(entry, options, enough) as start:
        return any(Cursor(marks=cursor.marks[:1]).agreement(start.file) for cursor in cursors)
    return False


def truncated(content: Content, cursors: list[Cursor], is_source: bool) -> Cursor | None:
    """Return a cursor that read this file before it was cut short or edited.

    Only the source, which is the one log that the user named, may have been edited or have changed its inode.
    """
    for cursor in reversed(cursors):
        is_same_file = is_source or cursor.inode == content.entry.inode
        if not is_same_file or not cursor.layout:
            continue
        is_edited = is_source and _has_same_start(content, cursor)
        is_shorter = content.size < cursor.offset and cursor.agreement(content.file)
        if (is_edited or is_shorter) and cursor.has_varied_rows(content.file):
            return cursor
    return None


def _has_same_start(content: Content, cursor: Cursor) -> bool:
    """Tell whether a file agrees with the first `WINDOW` bytes of rows, of a cursor that has read more than those."""
    first_row_end = cursor.marks[0][0]
    early_marks = [mark for mark in cursor.marks if mark[0] <= first_row_end + WINDOW]
    if early_marks == cursor.marks:
        return False
    return bool(Cursor(marks=early_marks).agreement(content.file))
