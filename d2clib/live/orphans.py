"""The cursors of sites that were dropped from a watch. Their logs may have moved, or be another site's now."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from . import identity, legacy
from .cursor import Cursor
from .identity import Continued, Copied
from .index import CursorIndex
from .new_rows import Content
from .sources import Entry


class Orphans:
    """Stored cursors that one pass over a site's files may take over."""

    def __init__(self, stored: Sequence[dict[str, Any]], source: str) -> None:
        self.stored = stored
        self.source = source
        self.adopted: list[int] = []  # places in `stored`
        self._taken: set[Cursor] = set()

    @cached_property
    def _index(self) -> CursorIndex:
        return CursorIndex(legacy.cursor_of_any_format(fields, self.source) for fields in self.stored)

    def adopt(self, content: Content) -> Continued | Copied | None:
        """Take over the orphan that a file goes on from, or is a copy of, as a cursor of that file's log."""
        entry = content.entry
        cursors = [cursor for cursor in self._index.alike(content.file) if cursor not in self._taken]
        if not entry.is_named:  # A dropped site's log that stays where it was is no rotation of ours.
            cursors = [cursor for cursor in cursors if cursor.log != str(entry.path)]
        cursor = identity.continued(content, cursors, taken=())
        if cursor is not None:
            return Continued(self._take(cursor, entry))
        if str(entry.path) != self.source:
            cursor = identity.copied(content, cursors, by_inode={})
            if cursor is not None:
                return Copied(self._take(cursor, entry))
        return None

    def _take(self, cursor: Cursor, entry: Entry) -> Cursor:
        self._taken.add(cursor)
        self.adopted.append(self._index.ages[cursor])
        cursor.log = str(entry.log)
        cursor.unchanged = []
        cursor.old_folder = ""
        return cursor
