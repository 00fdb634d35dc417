"""What to say of a file that could not be read. A fault needs the user, and anything else will pass by itself."""

from __future__ import annotations

import time

from ..graph.errors import InputError
from .new_rows import Content, NewRows, Replaced
from .sources import Entry

QUIET = 3_600  # seconds without a change, after which nobody is taken to be writing a file


def tell(error: InputError, entry: Entry, is_source: bool, new_rows: NewRows) -> None:
    """Add a file's error to the faults, or to the notes if the file has just gone or may still be being written."""
    has_gone = isinstance(error, Replaced) or isinstance(error.__cause__, FileNotFoundError)
    is_unfinished = is_damage(error) and not _is_quiet(entry)
    if is_source or not (has_gone or is_unfinished):
        new_rows.faults.append(str(error))
    else:
        new_rows.notes.append(f"{error}; it will be tried again")


def is_damage(error: InputError) -> bool:
    """Tell whether an unpacker or a parser has failed. The other errors are our own refusals, and the system's."""
    cause = error.__cause__
    is_from_the_system = isinstance(cause, OSError) and bool(cause.strerror)
    return cause is not None and not is_from_the_system


def is_cut_off(content: Content) -> bool:
    """Tell whether a compressed file lacks its end, though nobody is packing it any more."""
    return content.reading.growing and _is_quiet(content.entry)


def _is_quiet(entry: Entry) -> bool:
    return time.time() - entry.time > QUIET
