"""A site's cursors, and the file in which one pass over its files has found the content of each."""

from __future__ import annotations

import os
import time
from collections import defaultdict
from typing import Any, NamedTuple

from .cursor import Cursor, as_stored
from .index import CursorIndex
from .new_rows import Content
from .sources import Entry

LOST_CURSORS = 100_000  # kept in case their files come back
SETTLING = 2  # seconds within which a file may change again and keep its time


class Located(NamedTuple):
    """A cursor, and a file with its content."""

    cursor: Cursor
    entry: Entry


class Locations:
    """Where each cursor's content is. A cursor that is found in no file is "lost"."""

    def __init__(self, cursors: list[Cursor], entries: list[Entry]) -> None:
        self.files = {entry.inode: entry for entry in entries}
        self.index = CursorIndex(cursors)
        self.found: dict[Cursor, Entry] = {}
        self.recorded: set[Entry] = set()  # the files that have a cursor
        self.failed: list[Entry] = []  # those that could not be read, and may hold any content of their logs
        self.by_inode: dict[int, list[Cursor]] = defaultdict(list)  # as the last round left them
        for cursor in cursors:
            if cursor.inode:
                self.by_inode[cursor.inode].append(cursor)

    @property
    def cursors(self) -> list[Cursor]:
        """All cursors, from the oldest on."""
        return list(self.index.ages)

    def alike(self, content: Content) -> list[Cursor]:
        """Return the cursors that a file may belong to. The same rows under another date=…/ are other rows."""
        partitions = content.entry.partitions
        cursors = []
        for cursor in self.index.alike(content.file):
            own = self.found.get(cursor, self.files.get(cursor.inode))
            is_elsewhere = own is not None and own.partitions and partitions and own.partitions != partitions
            if not is_elsewhere:
                cursors.append(cursor)
        return cursors

    def record(self, cursor: Cursor, entry: Entry, is_done: bool, is_preferred: bool = False) -> None:
        """Note that a file has a cursor's content, or the start of it.

        Of several such files, the first is kept, unless a later one `is_preferred` or has the cursor's inode.
        A file that `is_done` has nothing left to read, and is not opened again until it changes.
        """
        if not cursor.offset and not cursor.ignored:
            return
        self.index.add(cursor)
        self.recorded.add(entry)
        if cursor not in self.found or is_preferred or entry.inode == cursor.inode:
            self.found[cursor] = entry
        # A file that is ignored unread is known by its stat alone.
        if is_done and (time.time() - entry.time > SETTLING or not cursor.offset):
            cursor.unchanged.append(list(entry.stat))

    def skip_unchanged(self, entries: list[Entry]) -> list[Entry]:
        """Record the files that are as an earlier round left them. Return the others, unless they are empty."""
        cursor_by_stat = {}
        for cursor in self.cursors:
            for stat in cursor.unchanged:
                cursor_by_stat[tuple(stat)] = cursor
            cursor.unchanged = []

        changed = []
        for entry in entries:
            if entry.stat in cursor_by_stat:
                self.record(cursor_by_stat[entry.stat], entry, is_done=True)
            elif entry.size:
                changed.append(entry)
        return changed

    def newly_lost(self) -> list[Cursor]:
        """Return the cursors whose content was there in the last round, and is in no file so far.

        One that may be in a file which could not be read is not lost.
        """
        unknown = [entry for entry in self.failed if entry not in self.recorded]
        inodes = {entry.inode for entry in unknown}
        logs = {str(entry.log) for entry in unknown}
        unfound = [cursor for cursor in self.cursors if cursor.inode and cursor not in self.found]
        return [cursor for cursor in unfound if cursor.inode not in inodes and cursor.log not in logs]

    def vanished(self, source: str) -> list[Cursor]:
        """Return the newly lost cursors that were in a log itself. Call it before `stored`.

        A file that is removed from a folder, or from those of a pattern, is no cause for alarm and is left out.
        """
        cursors = []
        for cursor in self.newly_lost():
            is_missed = cursor.log == source or os.path.exists(cursor.path)
            if is_missed and cursor.offset and cursor.path == os.path.realpath(cursor.log):
                cursors.append(cursor)
        return cursors

    def stored(self, notes: list[str]) -> list[dict[str, Any]]:
        """Point each cursor at its file, and return them as plain data. Add a note if some must be forgotten."""
        for cursor in self.newly_lost():
            cursor.inode = 0
        for cursor, entry in self.found.items():
            cursor.inode = entry.inode
            cursor.path = os.path.realpath(entry.path)
            cursor.was_the_log |= not entry.is_rotation

        cursors = [cursor for cursor in self.cursors if cursor.offset or cursor in self.found]
        lost = [cursor for cursor in cursors if not cursor.inode]
        for cursor in lost:
            cursor.path = cursor.log  # which takes no room
        forgotten = set()
        if self.found:  # An empty folder may only be unmounted.
            forgotten = set(lost[:-LOST_CURSORS])
        if forgotten:
            notes.append(
                f"over {LOST_CURSORS:,} files that were read are gone, so the oldest are forgotten, "
                f"such as {lost[0].log}; if one returns, its rows count again"
            )
        return [as_stored(cursor) for cursor in cursors if cursor not in forgotten]
