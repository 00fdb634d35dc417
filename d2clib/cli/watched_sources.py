"""The arguments of ``d2c watch`` that name its sites."""

from __future__ import annotations

import os

from ..graph.errors import InputError
from ..live.sources import list_files
from ..workers.places import path_of, source_of, worker_of


def checked_sources(given: list[str], has_scheduler: bool) -> list[str]:
    """Return each site's log, pattern or folder with an absolute path. A shared file would be counted twice."""
    sources = [source_of(argument) for argument in given]
    bare = [source for source in sources if worker_of(source) is None]
    pinned = [source for source in sources if worker_of(source) is not None]
    if pinned and not has_scheduler:
        raise InputError(f"{pinned[0]} names a Dask worker, so it needs --scheduler")

    files = []
    for source in bare:
        files += [os.path.realpath(entry.path) for entry in list_files(source) if entry.is_named]
    is_also_bare = any(path_of(source) in bare for source in pinned)
    if "-" in given or _has_duplicates(sources) or _has_duplicates(files) or is_also_bare:
        raise InputError(
            "each site needs a log, a pattern or a folder of its own, and standard input is none"
        )
    return sources


def _has_duplicates(paths: list[str]) -> bool:
    return len(set(paths)) < len(paths)
