"""The states that version 1.1 stored, in format 2, and how we go on from them."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from ..graph.errors import InputError
from .cursor import WINDOW, Cursor, checksum_between, from_format_2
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
    """Restore a cursor. One of format 2 has no marks, but a checksum of the log's head and one of its tail."""
    if "marks" in fields:
        return Cursor(**fields)
    return from_format_2(fields, source)


def cursors_of_folder(
    records: dict[str, dict[str, Any]], folder: str, entries: list[Entry], options: dict[str, Any]
) -> list[Located]:
    """Make cursors for a folder's files, which format 2 knows by their names, their stats and their first bytes."""
    found = []
    for name, record in records.items():
        if not record["rows"]:
            continue
        inode, size, _ = record["stat"]
        for entry in entries:
            if entry.inode != inode and entry.path != Path(folder, name):
                continue
            with suppress(InputError):
                cursor = _read_again(entry, size, record["head"], options)
                if cursor is not None:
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
