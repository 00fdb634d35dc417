"""Which cursor a file belongs to. Its content decides; a name or an inode only breaks ties."""

from __future__ import annotations

from collections.abc import Container
from contextlib import suppress

from ..graph.errors import InputError
from .cursor import WINDOW, Cursor, checksum_between
from .new_rows import Content, opened
from .sources import Entry


def continued(content: Content, cursors: list[Cursor], taken: Container[Cursor]) -> Cursor | None:
    """Return the cursor that a file goes on from: its own, or else the one that has come furthest."""
    entry = content.entry
    for cursor in sorted(cursors, key=lambda c: (c.ignored, c.inode != entry.inode, -c.offset)):
        is_anothers = cursor in taken and cursor.inode != entry.inode
        if entry.is_stranger and (is_anothers or not cursor.inode):
            continue
        if (entry.is_named and cursor.ignored) or not cursor.is_start_of(content.file, entry.inode):
            continue
        # A log that is begun anew may repeat its last rotation, if that held only one or two different rows.
        is_anew = is_anothers and cursor.was_the_log and str(entry.path) == cursor.log
        if not is_anew or cursor.is_telling(content.file):
            return cursor
    return None


def copied(content: Content, cursors: list[Cursor], entries: list[Entry]) -> Cursor | None:
    """Return a cursor that has read all of this file and more, in another file."""
    file, size = content.file, content.size
    for cursor in reversed(cursors):
        if size >= cursor.offset or cursor.inode == content.entry.inode or not cursor.agreement(file):
            continue
        is_copy = bool(cursor.layout) or (cursor.ignored and not content.entry.is_named)
        for entry in (entry for entry in entries if entry.inode == cursor.inode):  # The marks leave gaps.
            with suppress(InputError), opened(entry, {}) as original:
                if cursor.is_start_of(original.file, cursor.inode):
                    is_copy &= checksum_between(original.file, 0, size) == checksum_between(file, 0, size)
        if is_copy:
            return cursor
    return None


def cut(content: Content, cursors: list[Cursor], is_the_log: bool) -> Cursor | None:
    """Return a cursor that read this file before it was cut short, or before the user's log was edited."""
    for cursor in reversed(cursors):
        if cursor.layout and (is_the_log or cursor.inode == content.entry.inode):
            early = Cursor(marks=[mark for mark in cursor.marks if mark[0] <= cursor.marks[0][0] + WINDOW])
            is_edited = is_the_log and early.marks != cursor.marks and early.agreement(content.file)
            is_shorter = content.size < cursor.offset and cursor.agreement(content.file)
            if (is_edited or is_shorter) and cursor.is_telling(content.file):
                return cursor
    return None
