"""Find a log that was rotated into a folder directly below its own, as logrotate's ``olddir`` does.

Once a log's content has been found in such a folder, its rotations are listed there in every round.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..graph.errors import InputError
from .cursor import Cursor
from .identity import may_continue
from .new_rows import opened
from .sources import Entry, entry_of, files_in


class Moved(NamedTuple):
    """The last content of a log, in a folder below the log's own."""

    folder: str
    entry: Entry


def find_moved(vanished: list[Cursor], options: dict[str, Any]) -> list[Moved]:
    """Return the files that continue the cursors of some vanished logs."""
    moved = []
    below: dict[Path, list[Path]] = {}  # by the folder of a log
    for cursor in vanished:
        log = Path(cursor.log)
        if log.parent not in below:
            below[log.parent] = [file for folder in files_in(log.parent) for file in files_in(folder)]
        for entry in _newest_first(below[log.parent], log):
            if _continues(entry, cursor, options):
                moved.append(Moved(str(entry.path.parent), entry))
                break
    return moved


def _newest_first(files: list[Path], log: Path) -> Iterator[Entry]:
    """Yield the files whose names hold the stem of a log's name."""
    entries = []
    for file in files:
        if log.stem in file.name:
            with suppress(OSError):
                entries.append(entry_of(file, log))
    yield from sorted(filter(None, entries), key=lambda entry: entry.nanoseconds, reverse=True)


def _continues(entry: Entry, cursor: Cursor, options: dict[str, Any]) -> bool:
    if may_continue(entry, [cursor], options):
        with suppress(InputError), opened(entry, options) as content:
            if cursor.is_start_of(content.file, entry.inode):
                # The folder may be another site's, whose log begins with the same row by chance.
                is_named_otherwise = entry.path.name != entry.log.name
                return (
                    entry.inode == cursor.inode or is_named_otherwise or cursor.has_varied_rows(content.file)
                )
    return False
