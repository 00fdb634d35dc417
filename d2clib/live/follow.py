"""Find what is new in a site's files, however they are renamed, copied, compressed or truncated.

Each file is compared with the cursors. One that holds all that a cursor has read goes on from there. One that
holds only the start of that is a copy, or a log that was cut short. Any other file is new. `_Pass._visit` has the
cases in a table.
"""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..graph.errors import InputError
from ..readers.reading import Layout
from . import failures, identity, legacy
from .cursor import WINDOW, Cursor, as_stored
from .failures import QUIET
from .identity import Case, Continued, Copied, New, Truncated, Unrelated
from .locations import Located, Locations
from .new_rows import Content, NewRows, opened, read_on
from .old_folders import Moved, find_moved
from .orphans import Orphans
from .outsiders import Outsiders
from .sources import Entry, list_files, was_rotated
from .tidying import tidy

ATTEMPTS = 4  # passes in one round, while files are rotated under our hands

# A site's cursors as plain data, or None before its first round. Format 2 has a dict for a folder, by file name.
StoredCursors = list[dict[str, Any]] | dict[str, dict[str, Any]] | None


def follow(
    source: str,
    stored: StoredCursors,
    options: dict[str, Any],
    others: list[str],
    orphans: Sequence[dict[str, Any]] = (),
) -> NewRows:
    """Read all that is new at a site since the `stored` cursors.

    `others` has the sources of nearby sites, and `orphans` the cursors of sites that were dropped.

    A pass during which a log was rotated may have missed rows. It is thrown away, and made again. So is one that
    has missed a log's last content, if that is then found in a folder below.
    """
    moved: list[Moved] = []
    attempts = 0
    while True:
        attempt = _Pass(source, stored, options, others, Orphans(orphans, source), moved)
        attempt.run()
        if not moved:
            moved = find_moved(attempt.locations.vanished(source), options)
            if moved:
                continue
        attempts += 1
        entries_after = list_files(source, (), others, attempt.old_folders)
        if attempts == ATTEMPTS or not was_rotated(attempt.entries, entries_after, attempt.ignored_files()):
            return attempt.result()


def rewound(stored: StoredCursors) -> StoredCursors:
    """Return cursors after which all of a site's rows are read again, with a fresh layout.

    Rotations from before the watch began stay ignored.
    """
    if stored is None:
        return None
    if isinstance(stored, dict):
        return []
    cursors = [legacy.cursor_of_any_format(fields, source="") for fields in stored]
    kept = [cursor for cursor in cursors if cursor.ignored]
    return [as_stored(cursor) for cursor in kept]


class _Pass:
    """One look at each of a site's files. It works on copies of the cursors, and gathers its results in `new_rows`."""

    def __init__(
        self,
        source: str,
        stored: StoredCursors,
        options: dict[str, Any],
        others: list[str],
        orphans: Orphans,
        moved: list[Moved],
    ) -> None:
        self.source = source
        self.options = options
        self.orphans = orphans
        self.is_first_round = stored is None

        cursors = []
        if isinstance(stored, list):
            cursors = [legacy.cursor_of_any_format(fields, source) for fields in stored]
        known_paths = {cursor.path for cursor in cursors if cursor.inode}
        known_paths |= {os.path.realpath(move.entry.path) for move in moved}
        self.old_folders = {cursor.old_folder for cursor in cursors if cursor.old_folder}
        self.old_folders |= {move.folder for move in moved}
        self.entries = list_files(source, known_paths, others, self.old_folders)
        if isinstance(stored, dict) or any(cursor.skips_partitions for cursor in cursors):
            self.entries = [entry._replace(partitions=()) for entry in self.entries]

        self.new_rows = NewRows(latest={cursor.log: cursor for cursor in cursors if cursor.layout})
        self.locations = Locations(cursors, self.entries)
        self.outsiders = Outsiders(self.entries, self.locations, options, self.is_first_round, moved)
        self.half_rows: dict[Path, Located] = {}  # by log: its rotation that stops within a row

        if isinstance(stored, dict):
            for cursor, entry in legacy.cursors_of_folder(stored, source, self.entries, options):
                self.locations.record(cursor, entry, is_done=False)

    def run(self) -> None:
        """Visit the files that have changed. An unmatched one is opened only if it may have what is missing."""
        changed = self.locations.skip_unchanged(self.entries)
        for entry in changed:
            if not entry.is_unmatched:
                self._try(entry)
        missing = [cursor for cursor in self.locations.newly_lost() if not cursor.ignored]
        for entry in changed:
            if entry.is_unmatched:
                sought = missing + self.locations.by_inode.get(entry.inode, [])
                if identity.may_continue(entry, [cursor for cursor in sought if cursor.marks], self.options):
                    self._try(entry)
                    missing = [cursor for cursor in missing if cursor not in self.locations.found]

    def result(self) -> NewRows:
        """Complete the new rows with the cursors, and with what is to be said of the site as a whole."""
        new_rows = self.new_rows
        has_files = any(not entry.is_unmatched for entry in self.entries)
        new_rows.is_missing = not has_files and not os.path.isdir(self.source)
        new_rows.adopted = self.orphans.adopted
        for cursor in self.locations.vanished(self.source):
            new_rows.notes.append(
                f"{cursor.log} was truncated, replaced or removed, and no rotation of it is found"
            )
        tidy(new_rows, self.source)

        if self._has_begun():
            self.outsiders.remember_awaited()
            for cursor, entry in self.locations.found.items():
                if str(entry.path.parent) in self.old_folders:
                    cursor.old_folder = str(entry.path.parent)
            new_rows.cursors = self.locations.stored(new_rows.notes)
        return new_rows

    def ignored_files(self) -> set[Path]:
        """Return the files that are named like rotations, and are not read."""
        return {entry.path for cursor, entry in self.locations.found.items() if cursor.ignored}

    def _try(self, entry: Entry) -> None:
        """Visit a file. A fault in it holds up no other."""
        try:
            with opened(entry, self.options) as content:
                self._visit(content)
        except InputError as error:
            is_damaged_rotation = entry.is_rotation and failures.is_damage(error)
            is_unknown = entry not in self.locations.recorded and entry.inode not in self.locations.by_inode
            if is_unknown and self.outsiders.may_ignore_unread(entry, is_damaged_rotation):
                self.locations.record(Cursor(log=str(entry.log), ignored=True), entry, is_done=True)
                if entry.is_named:
                    self.new_rows.notes.append(f"{error}; it is left out unless it changes")
            else:
                self.locations.failed.append(entry)
                failures.tell(error, entry, self._is_source(entry), self.new_rows)

    def _has_begun(self) -> bool:
        """Tell whether the site's folder has ever been seen. Until then, each round counts as its first."""
        if not self.is_first_round or self.entries:
            return True
        return os.path.isdir(os.path.dirname(self.source))

    def _is_source(self, entry: Entry) -> bool:
        """Tell whether the user gave the path of this very file, and not a pattern or a folder."""
        return str(entry.path) == self.source

    # Classifying a file

    def _visit(self, content: Content) -> None:
        """Classify a file by the first case that fits, and act on it.

        =========  ===============================  =============================  ===========================
        Case       The file                         For example                    Action
        =========  ===============================  =============================  ===========================
        continued  has all that a cursor has read   a log that grew, or that was   Read on from the cursor.
                                                    renamed or compressed
        unrelated  is named like neither a log      calls-notes.txt beside         None.
                   nor a rotation                   calls.csv
        copied     has only the start of what a     a copy of a log that has       Record it, and read
                   cursor has read in another file  grown since                    nothing.
        truncated  was read by a cursor, and has    a log that lost its last rows  Read on from the old length
                   been cut short or edited                                        or its end, with a note.
        new        is none of these                 the log after a rotation       Read it from the top,
                                                                                   unless it is an outsider.
        =========  ===============================  =============================  ===========================
        """
        match self._classify(content):
            case Continued(cursor):
                self._read(content, cursor)
            case Unrelated():
                pass
            case Copied(cursor):
                self.locations.record(cursor, content.entry, is_done=True)
            case Truncated(cursor):
                self._read_truncated(content, cursor)
            case New():
                self._read_new(content)

    def _classify(self, content: Content) -> Case:
        """Compare a file with the cursors. This changes nothing, except that it may adopt an orphan."""
        entry = content.entry
        is_source = self._is_source(entry)
        cursors = self.locations.alike(content)

        cursor = identity.continued(content, cursors, self.locations.found)
        if cursor is not None and not self._only_begins_alike(content, cursor):
            return Continued(cursor)
        if entry.is_unmatched:
            return Unrelated()
        adoption = self.orphans.adopt(content)
        if adoption is not None:
            self.outsiders.note_adoption(adoption.cursor, entry)
            if adoption.cursor.layout:
                self.new_rows.latest[adoption.cursor.log] = adoption.cursor
            return adoption
        if not is_source:
            cursor = identity.copied(content, cursors, self.locations.files)
            if cursor is not None:
                return Copied(cursor)
        # An edit may have changed any mark, so the source is compared with every cursor.
        cursor = identity.truncated(content, self.locations.cursors if is_source else cursors, is_source)
        if cursor is not None:
            return Truncated(cursor)
        return New()

    def _only_begins_alike(self, content: Content, cursor: Cursor) -> bool:
        """Tell whether a file has the one line that a cursor has read elsewhere, and yet is another file.

        Two truncations can leave the same end of a row at the top of a log. The file is then a continuation only
        if it also holds the half row at which the rotation stops.
        """
        half_row = self.half_rows.get(content.entry.log)
        has_read_one_line = cursor.offset == cursor.first_row_end
        if half_row is None or not has_read_one_line or cursor not in self.locations.found:
            return False
        with opened(half_row.entry, self.options) as rotation:
            return not content.starts_with(rotation)

    # Acting on it

    def _read(self, content: Content, cursor: Cursor) -> None:
        """Read a file on from its cursor, and record how far that has come."""
        entry = content.entry
        offset_before = cursor.offset
        if cursor.ignored:
            self.outsiders.note_growth(cursor, content)
        else:
            self.locations.record(cursor, entry, is_done=False)  # It is found, even if the reading fails.
            read_on(content, cursor, self.new_rows, is_finished=self._is_finished(entry))

        is_done = cursor.ignored or cursor.offset == content.size
        if not cursor.ignored and failures.is_cut_off(content):
            is_done = False
            self.new_rows.faults.append(f"{entry.path} is cut short, and was read up to there; save it again")
        stops_within_row = not is_done and not content.reading.growing and content.last_line()
        if stops_within_row:
            if entry.is_rotation:
                self.half_rows[entry.log] = Located(cursor, entry)
            elif not self._is_source(entry):
                self.new_rows.notes.append(
                    f"the last line of {entry.path} waits for its end, or for an hour of quiet"
                )

        has_advanced = cursor.offset > offset_before
        self.locations.record(cursor, entry, is_done, is_preferred=has_advanced or not entry.is_rotation)

    def _is_finished(self, entry: Entry) -> bool:
        """Tell whether a last row with no line end may be taken as whole."""
        if self._is_source(entry):
            return False
        if time.time() - entry.time > QUIET:
            return True
        # Nobody appends to a compressed file. But the rest of a rotation's last row may be in the next file.
        return entry.is_packed and not entry.is_rotation

    def _read_truncated(self, content: Content, old: Cursor) -> None:
        """Go on with a new cursor, after the whole lines within the old length. The old one stays, as lost."""
        cursor = old.after_cut(content.file)
        self.new_rows.notes.append(
            f"{content.entry.path} was cut or changed before line {old.line}; what was read stays counted"
        )
        old.inode = 0
        self._read(content, cursor)

    def _read_new(self, content: Content) -> None:
        """Read a file from the top, after the last row of the rotation before it."""
        entry = content.entry
        cursor = Cursor(log=str(entry.log), ignored=self.outsiders.is_from_before(entry))
        if not cursor.ignored and self.outsiders.is_stranger(content):
            if content.reading.growing:
                return  # Once it is packed whole, it may prove to be a copy.
            cursor.ignored = True
            cursor.stranger = str(entry.path)
            self.new_rows.notes.append(
                f"{entry.path} is not read: it is no rotation of {entry.log}, but another file"
            )
        if cursor.ignored:  # It gets a cursor at its end, so that later rounds know it under any name.
            cursor.advance(content.file, 0, content.size, min(content.size, WINDOW))
        elif entry.log in self.half_rows:
            half_row = self.half_rows[entry.log]
            with opened(half_row.entry, self.options) as rotation:
                if not content.has_whole_first_line():
                    return  # That line decides about the half row, so both wait for a later round.
                # If the rotation is only a copy of this file's start, its row goes on here.
                is_copy = not half_row.cursor.offset and content.starts_with(rotation)
                if not is_copy:
                    self._end_rotation(rotation, half_row.cursor, content, cursor)
            del self.half_rows[entry.log]
        self._read(content, cursor)

    def _end_rotation(self, rotation: Content, old: Cursor, content: Content, cursor: Cursor) -> None:
        """Read the last row of a rotation, whose cursor is `old`, now that the next file has begun.

        A truncation may have left the rest of that row at the top of the next file: "ann,b" in one, and "ob" in
        the other. The halves are then read as one row, and the next file's `cursor` is moved past its half.
        """
        first_line, first_line_end = content.first_line()
        layout = self.new_rows.latest.get(cursor.log, old).layout
        is_split = layout is not None and Layout(**layout).is_split_row(rotation.last_line(), first_line)
        ending = first_line if is_split else b""
        read_on(rotation, old, self.new_rows, is_finished=True, ending=ending)
        self.locations.record(old, rotation.entry, is_done=True)
        if is_split:
            old.is_ended = True
            cursor.advance(content.file, 0, first_line_end, first_line_end)
            cursor.line = 2
            inherited = old.layout or layout or {}
            cursor.layout = inherited | {"header": 0}
