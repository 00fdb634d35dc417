"""Files that are named like a log's rotations, continue no cursor, and yet are not to be read.

Such a file is either from before the watch began, or a "stranger": another log with a similar name, such as
web-2.csv beside web.csv. A name cannot tell a stranger from a rotation. But a log that goes on where the last
round left it was not rotated, so no new rotation of it can have appeared.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..graph.errors import InputError
from .cursor import Cursor
from .locations import Locations
from .new_rows import Content, opened
from .old_folders import Moved
from .sources import Entry, possible_logs


class Outsiders:
    """The judgements of one pass over a site's files."""

    def __init__(
        self,
        entries: list[Entry],
        locations: Locations,
        options: dict[str, Any],
        is_first_round: bool,
        moved: list[Moved],
    ) -> None:
        self.entries = entries
        self.locations = locations
        self.options = options
        self.is_first_round = is_first_round
        self.logs = {entry.log: entry for entry in entries if not entry.is_rotation}
        cursors = locations.cursors
        self.last_at = {cursor.path: cursor for cursor in cursors if cursor.inode and not cursor.ignored}
        self.strangers = {Path(cursor.stranger) for cursor in cursors if cursor.stranger}
        self.moved = {(move.entry.log, move.folder): move.entry for move in moved}
        self.adopted_logs: set[Path] = set()  # which the watch has followed under another site

    def is_from_before(self, entry: Entry) -> bool:
        """Tell whether a rotation is older than the watch.

        In a folder of rotations that has just been found, that is one that is older than the log's last content.
        """
        if entry.is_named:
            return False
        last_content = self.moved.get((entry.log, str(entry.path.parent)))
        if last_content is not None:
            return entry.nanoseconds <= last_content.nanoseconds
        return self.is_first_round and entry.log not in self.adopted_logs

    def is_stranger(self, content: Content) -> bool:
        """Tell whether a file that continues no cursor is another log. The start of a copy is none."""
        entry = content.entry
        if entry.is_named or not (self._has_a_strangers_name(entry) or self._came_without_rotation(entry)):
            return False
        if entry.log in self.logs:
            with suppress(InputError), opened(self.logs[entry.log], self.options) as log:
                return not log.starts_with(content)
        return True

    def may_ignore_unread(self, entry: Entry, is_damaged_rotation: bool) -> bool:
        """Tell whether a file that cannot be read has no rows that the watch owes."""
        if entry.is_named:
            return self.is_first_round and is_damaged_rotation
        return self.is_from_before(entry) or self._came_without_rotation(entry)

    def note_adoption(self, cursor: Cursor, entry: Entry) -> None:
        """Note that a file goes on from a dropped site's cursor. Later rotations are then the watch's to read."""
        if not cursor.ignored:
            self.adopted_logs.add(entry.log)

    def note_growth(self, cursor: Cursor, content: Content) -> None:
        """Take an ignored file that grows for a stranger, since rotations are not written to."""
        if content.size > cursor.offset and not content.entry.is_packed and not cursor.stranger:
            cursor.stranger = str(content.entry.path)

    def remember_awaited(self) -> None:
        """Let each log's cursor keep the rotations that came with it, but gave no row yet. They are no strangers."""
        unread = defaultdict(set)
        for entry in self.entries:
            is_unread = entry not in self.locations.recorded and not entry.is_unmatched
            if is_unread and not entry.is_named and not self.is_from_before(entry):
                unread[entry.log].add(entry.unpacked_name)
        for cursor, entry in self.locations.found.items():
            names = set() if entry.is_rotation else unread.get(entry.log, set())
            if names and self.last_at.get(os.path.realpath(entry.path)) is cursor:
                names = names & set(cursor.awaited)
            cursor.awaited = sorted(names)

    def _came_without_rotation(self, entry: Entry) -> bool:
        """Tell whether a file has appeared while its log simply went on."""
        cursor = self.last_at.get(os.path.realpath(entry.log))
        if cursor is None or entry.log not in self.logs or entry.unpacked_name in cursor.awaited:
            return False
        has_header = bool(cursor.layout and cursor.layout["header"])
        if cursor.offset == cursor.first_row_end and not has_header:
            return False  # Two truncations can leave the same end of a row at the top of a log.
        with suppress(InputError), opened(self.logs[entry.log], self.options) as log:
            if cursor.is_start_of(log.file, log.entry.inode):
                return log.entry.inode == cursor.inode or cursor.has_varied_rows(log.file)
        return False

    def _has_a_strangers_name(self, entry: Entry) -> bool:
        """Tell whether a file is a known stranger or its rotation, unless our log is rotated to such names too."""
        # A name such as web.csv.1 is no log's, whatever once lay there.
        logs = [log for log in (entry.path, *possible_logs(entry.path)) if log.suffix == entry.log.suffix]
        if self.strangers.isdisjoint(logs):
            return False
        for cursor, own in self.locations.found.items():
            if not cursor.ignored and _style(own) == _style(entry):
                return False
        return True


def _style(entry: Entry) -> str:
    """Return a file's name without its numbers, which is the same for all rotations of a log."""
    return re.sub(r"\d+", "0", entry.unpacked_name)
