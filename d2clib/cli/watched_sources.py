"""The arguments of ``d2c watch`` that name its sites."""

from __future__ import annotations

import os

from ..graph.errors import InputError
from ..live.sources import list_files


def checked_sources(given: list[str]) -> list[str]:
    """Return each site's log, pattern or folder as an absolute path. A shared file would be counted twice."""
    sources = [os.path.abspath(source) for source in given]
    files = []
    for source in sources:
        files += [os.path.realpath(entry.path) for entry in list_files(source) if entry.is_named]
    if "-" in given or _has_duplicates(sources) or _has_duplicates(files):
        raise InputError(
            "each site needs a log, a pattern or a folder of its own, and standard input is none"
        )
    return sources


def _has_duplicates(paths: list[str]) -> bool:
    return len(set(paths)) < len(paths)
