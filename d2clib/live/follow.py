"""Find what is new in a site's files, however they are renamed, copied, compressed or truncated.

Each file is compared with the cursors. One that holds all that a cursor has read goes on from there. One that
holds only the start of that is a copy, or a log that was cut short. Any other file is new.
"""

from __future__ import annotations

import copy
import os
import re
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..graph.errors import InputError
from ..readers.reading import Layout
from . import identity
from .cursor import WINDOW, Cursor, checksum_between, from_format_2
from .new_rows import Content, NewRows, opened, read_on
from .sources import PACKED, Entry, list_files, was_rotated

ATTEMPTS = 4  # passes in one round, while files are rotated under our hands
LOST_CURSORS = 100  # kept in case their files come back
QUIET = 3_600  # seconds without a change, after which a last row with no line end is taken as whole
SETTLING = 2  # seconds within which a file may change again and keep its time


def follow(source: str, stored: Any, options: dict[str, Any], others: list[str]) -> NewRows:
    """Read all that is new at a site. `stored` has the last call's cursors, and is None at first."""
    for _ in range(ATTEMPTS):
        attempt = _Pass(source, stored, options, others)
        attempt.run()
        ignored = {entry.path for cursor, entry in attempt.holders.items() if cursor.ignored}
        if not was_rotated(attempt.entries, list_files(source, (), others), ignored):
            break
    return attempt.news


class _Pass:
    def __init__(self, source: str, stored: Any, options: dict[str, Any], others: list[str]) -> None:
        self.source, self.options, self.is_first = source, options, stored is None
        plain = copy.deepcopy(stored) if isinstance(stored, list) else []
        self.cursors = [Cursor(**old) if "marks" in old else from_format_2(old, source) for old in plain]
        self.entries = list_files(source, {cursor.path for cursor in self.cursors if cursor.inode}, others)
        self.news = NewRows(latest={cursor.log: cursor for cursor in self.cursors if cursor.layout})
        self.holders: dict[Cursor, Entry] = {}  # where each cursor's content is now
        self.unended: dict[Path, tuple[Entry, Cursor]] = {}  # by log: its rotation that stops within a row
        for name, old in stored.items() if isinstance(stored, dict) else ():
            self._from_format_2(name, old)

    def run(self) -> None:
        news, unchanged = self.news, {tuple(stat): c for c in self.cursors for stat in c.unchanged}
        for cursor in self.cursors:
            cursor.unchanged = []
        for entry in (entry for entry in self.entries if entry.stat in unchanged):
            self._hold(unchanged[entry.stat], entry, is_done=True)
        for entry in (entry for entry in self.entries if entry.stat not in unchanged and entry.size):
            try:
                with opened(entry, self.options) as content:
                    self._visit(content)
            except InputError as error:  # A fault in one file holds up no other.
                if str(entry.path) == self.source or isinstance(error.__cause__, PermissionError):
                    news.faults.append(str(error))
                elif not entry.is_stranger:
                    news.notes.append(f"{error}; it will be tried again")
        if not any(entry.is_named for entry in self.entries):
            news.notes.append(f"waiting for {self.source}")
        if not self.is_first or self.entries or os.path.isdir(os.path.dirname(self.source)):
            news.cursors = self._to_store()

    def _visit(self, content: Content) -> None:
        entry, is_the_log = content.entry, str(content.entry.path) == self.source
        cursor = identity.continued(content, self.cursors, self.holders)
        if cursor is not None and self._is_lookalike(content, cursor):
            cursor = None
        if cursor is None and entry.is_stranger:
            return
        if (
            cursor is None
            and not is_the_log
            and (longer := identity.copied(content, self.cursors, self.entries))
        ):
            self._hold(longer, entry, is_done=True)
            return
        if (cursor := cursor or self._cut(content, is_the_log) or self._begun(content)) is None:
            return
        before, is_rotation = cursor.offset, entry.path != entry.log
        is_quiet = time.time() - entry.time > QUIET or bool(
            re.search(PACKED, entry.path.name) and not is_rotation
        )
        if not cursor.ignored:
            read_on(content, cursor, self.news, is_finished=is_quiet and not is_the_log)
        is_done = cursor.ignored or cursor.offset == content.size
        if not is_done and not content.reading.growing and content.last_line():
            if is_rotation:
                self.unended[entry.log] = entry, cursor
            elif not is_the_log:
                self.news.notes.append(
                    f"the last line of {entry.path} waits for its end, or for an hour of quiet"
                )
        self._hold(cursor, entry, is_done, is_owner=cursor.offset > before or not is_rotation)

    def _is_lookalike(self, content: Content, cursor: Cursor) -> bool:
        """Tell whether a log only begins like an older file, as when two truncations leave the same end of a row."""
        entry, has_one_line = content.entry, cursor.offset == cursor.marks[0][0]
        if entry.log not in self.unended or not has_one_line or cursor not in self.holders:
            return False
        with opened(self.unended[entry.log][0], self.options) as rotation:
            return not content.starts_with(rotation)

    def _hold(self, cursor: Cursor, entry: Entry, is_done: bool, is_owner: bool = False) -> None:
        """Note that a file has a cursor's content, or the start of it."""
        if not cursor.offset:
            return
        if cursor not in self.holders and cursor not in self.cursors:
            self.cursors.append(cursor)
        if is_owner or cursor not in self.holders or entry.inode == cursor.inode:
            self.holders[cursor] = entry
        if is_done and time.time() - entry.time > SETTLING:
            cursor.unchanged.append(entry.stat)

    def _cut(self, content: Content, is_the_log: bool) -> Cursor | None:
        """Return a new cursor for a file whose rows were cut or changed. The old one stays, in case they return."""
        if (old := identity.cut(content, self.cursors, is_the_log)) is None:
            return None
        cursor, end = Cursor(layout=old.layout, settled=old.settled, log=old.log), content.file.seek(0)
        while (line := content.file.readline()).endswith(b"\n") and end + len(line) <= old.offset:
            end, cursor.line = end + len(line), cursor.line + 1
        cursor.advance(content.file, 0, end, old.marks[0][0])
        self.news.notes.append(
            f"{content.entry.path} was cut or changed before line {old.line}; what was read stays counted"
        )
        old.inode = 0
        return cursor

    def _begun(self, content: Content) -> Cursor | None:
        """Return a cursor for a new file, after ending the rotation before it. None means that it has to wait."""
        entry, size = content.entry, content.size
        cursor = Cursor(log=str(entry.log), ignored=self.is_first and not entry.is_named)
        if cursor.ignored:
            cursor.advance(content.file, 0, size, min(size, WINDOW))
        elif entry.log in self.unended:
            rotation, its_cursor = self.unended[entry.log]
            with opened(rotation, self.options) as earlier:
                if content.reading.growing or not content.first_line()[0].endswith(b"\n"):
                    return None
                # Otherwise that is a copy of this file, and its row goes on here.
                if its_cursor.offset or not content.starts_with(earlier):
                    self._end_rotation(earlier, its_cursor, content, cursor)
            del self.unended[entry.log]
        return cursor

    def _end_rotation(self, earlier: Content, its_cursor: Cursor, content: Content, cursor: Cursor) -> None:
        """Read the last row of a rotation. A truncation may have left the rest of it at the top of the next file."""
        line, end = content.first_line()
        layout = self.news.latest.get(cursor.log, its_cursor).layout
        is_split = layout is not None and Layout(**layout).is_split_row(earlier.last_line(), line)
        read_on(earlier, its_cursor, self.news, is_finished=True, ending=line if is_split else b"")
        self._hold(its_cursor, earlier.entry, is_done=True)
        if is_split:
            its_cursor.is_ended = True
            cursor.advance(content.file, 0, end, end)
            cursor.line, cursor.layout = 2, (its_cursor.layout or layout or {}) | {"header": 0}

    def _to_store(self) -> list[dict[str, Any]]:
        for cursor in self.cursors:
            if entry := self.holders.get(cursor):
                cursor.inode, cursor.path = entry.inode, os.path.realpath(entry.path)
                cursor.was_the_log |= entry.path == entry.log
                continue
            if (
                cursor.inode
                and (cursor.log == self.source or os.path.exists(cursor.path))
                and cursor.path == os.path.realpath(cursor.log)
            ):
                self.news.notes.append(
                    f"{cursor.log} was truncated, replaced or removed, and no rotation of it is found"
                )
            cursor.inode = 0
        lost = [cursor for cursor in self.cursors if not cursor.inode]
        # An empty folder may only be unmounted.
        forgotten = set(lost[:-LOST_CURSORS]) if self.holders else ()
        return [asdict(cursor) for cursor in self.cursors if cursor not in forgotten]

    def _from_format_2(self, name: str, old: dict[str, Any]) -> None:
        """Make a cursor for a file of a folder, which version 1.1 knew by its name, its stat and its first bytes."""
        inode, size, _ = old["stat"]
        for entry in self.entries if old["rows"] else ():
            if entry.inode == inode or entry.path == Path(self.source, name):
                with (
                    suppress(InputError),
                    opened(entry, self.options) as content,
                    entry.path.open("rb") as raw,
                ):
                    if checksum_between(raw, 0, min(size, WINDOW)) == old["head"]:
                        read = content._replace(size=size) if entry.size > size else content
                        read_on(read, cursor := Cursor(log=str(entry.log)), NewRows(), is_finished=True)
                        self._hold(cursor, entry, is_done=False)
