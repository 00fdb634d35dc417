"""The states that versions 1.1 and 1.2 stored, in formats 2 and 3, and how we go on from them."""

from __future__ import annotations

from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from ..graph.errors import InputError
from ..readers.folders import partitions_of
from .cursor import WINDOW, Cursor, checksum_between, from_format_2, from_stored
from .locations import Located
from .new_rows import NewRows, opened, read_on
from .sources import Entry


def renamed(state: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of a site's or an account's state, under the keys of format 3.

    Examples
    --------
    >>> renamed({"rows": 2, "sketch": [7, 9]})
    {'rows': 2, 'hashes': [7, 9]}
    """
    fields = dict(state)
    if "sketch" in fields:
        fields["hashes"] = fields.pop("sketch")
    return fields


def cursor_of_any_format(fields: dict[str, Any], source: str) -> Cursor:
    """Restore a cursor. Format 3 has all its fields. Format 2 has only checksums of the log's head and tail."""
    if "checksums" in fields:
        return from_stored(fields)
    if "marks" not in fields:
        return from_format_2(deepcopy(fields), source)
    cursor = Cursor(**deepcopy(fields))
    cursor.skips_partitions = _lies_in_partition(cursor, source)
    return cursor


def _lies_in_partition(cursor: Cursor, source: str) -> bool:
    """Tell whether a file's path holds columns, which formats 2 and 3 did not use.

    Its site must go on without them, since a watch cannot change its kind of time.
    """
    log = Path(cursor.log)
    return Path(source) in log.parents and bool(partitions_of(log, Path(source)))


def cursors_of_folder(
    records: dict[str, dict[str, Any]], folder: str, entries: list[Entry], options: dict[str, Any]
) -> list[Located]:
    """Make cursors for a folder's files, which format 2 knows by their names, their stats and their first bytes."""
    by_inode = {entry.inode: entry for entry in entries}
    by_path = {entry.path: entry for entry in entries}
    found = []
    for name, record in records.items():
        if not record["rows"]:
            continue
        inode, size, _ = record["stat"]
        for entry in dict.fromkeys([by_inode.get(inode), by_path.get(Path(folder, name))]):
            if entry is None:
                continue
            with suppress(InputError):
                cursor = _read_again(entry, size, record["head"], options)
                if cursor is not None:
                    cursor.skips_partitions = _lies_in_partition(cursor, folder)
                    found.append(Located(cursor, entry))
    return found


def _read_again(entry: Entry, size: int, head: int, options: dict[str, Any]) -> Cursor | None:
    """Move a new cursor past the `size` bytes that were counted. Return None if the file begins differently."""
    with opened(entry, options) as content, entry.path.open("rb") as raw:
        if checksum_between(raw, 0, min(size, WINDOW)) != head:
            return None
        has_grown = entry.size > size
        counted = content._replace(size=size) if has_grown else content
        cursor = Cursor(log=str(entry.log))
        read_on(counted, cursor, NewRows(), is_finished=True)  # The rows themselves are thrown away.
        return cursor
