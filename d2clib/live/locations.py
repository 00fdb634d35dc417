"""A site's cursors, and the file in which one pass over its files has found the content of each."""

from __future__ import annotations

import os
import time
from dataclasses import asdict
from typing import Any, NamedTuple

from .cursor import Cursor
from .sources import Entry

LOST_CURSORS = 100  # kept in case their files come back
SETTLING = 2  # seconds within which a file may change again and keep its time


class Located(NamedTuple):
    """A cursor, and a file with its content."""

    cursor: Cursor
    entry: Entry


class Locations:
    """Where each cursor's content is. A cursor that is found in no file is "lost"."""

    def __init__(self, cursors: list[Cursor]) -> None:
        self.cursors = cursors
        self.found: dict[Cursor, Entry] = {}

    def record(self, cursor: Cursor, entry: Entry, is_done: bool, is_preferred: bool = False) -> None:
        """Note that a file has a cursor's content, or the start of it.

        Of several such files, the first is kept, unless a later one `is_preferred` or has the cursor's inode.
        A file that `is_done` has nothing left to read, and is not opened again until it changes.
        """
        if not cursor.offset:
            return
        is_first = cursor not in self.found
        if is_first and cursor not in self.cursors:
            self.cursors.append(cursor)
        if is_first or is_preferred or entry.inode == cursor.inode:
            self.found[cursor] = entry
        if is_done and time.time() - entry.time > SETTLING:
            cursor.unchanged.append(entry.stat)

    def vanished_logs(self, source: str) -> list[str]:
        """Return the logs whose content was there in the last round, and is found nowhere. Call it before `stored`.

        A file that is removed from a folder, or from those of a pattern, is no cause for alarm and is left out.
        """
        logs = []
        for cursor in self.cursors:
            is_newly_lost = cursor.inode and cursor not in self.found
            if not is_newly_lost:
                continue
            is_missed = cursor.log == source or os.path.exists(cursor.path)
            if is_missed and cursor.path == os.path.realpath(cursor.log):
                logs.append(cursor.log)
        return logs

    def stored(self) -> list[dict[str, Any]]:
        """Point each cursor at its file, and return them as plain data, without those that were lost long ago."""
        for cursor in self.cursors:
            entry = self.found.get(cursor)
            if entry is None:
                cursor.inode = 0
            else:
                cursor.inode = entry.inode
                cursor.path = os.path.realpath(entry.path)
                cursor.was_the_log |= not entry.is_rotation

        forgotten = set()
        if self.found:  # An empty folder may only be unmounted.
            lost = [cursor for cursor in self.cursors if not cursor.inode]
            forgotten = set(lost[:-LOST_CURSORS])
        return [asdict(cursor) for cursor in self.cursors if cursor not in forgotten]
