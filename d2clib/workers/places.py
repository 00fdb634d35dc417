"""Where a site's files are.

A source is a path, a pattern or a folder. It is *pinned* if a Dask worker's name comes first, as in
north:/logs/e.csv, and *bare* if not.
"""

from __future__ import annotations

import os
import posixpath
import re

WORKER_NAME = r"\w[\w.-]+"  # It has two signs or more, so that it is no Windows drive.
ABSOLUTE_PATH = r"(?:/(?!/)|[A-Za-z]:[\\/]).*"  # With two slashes, the whole would be a URL.
PINNED = re.compile(f"(?P<worker>{WORKER_NAME}):(?P<path>{ABSOLUTE_PATH})", re.DOTALL)


def path_of(source: str) -> str:
    """Return the path, pattern or folder of a source, as the machine that holds it knows it.

    Examples
    --------
    >>> path_of("north:/logs/e.csv"), path_of("/logs/e.csv"), path_of("C:/logs/e.csv")
    ('/logs/e.csv', '/logs/e.csv', 'C:/logs/e.csv')
    """
    pinned = PINNED.fullmatch(source)
    return pinned["path"] if pinned else source


def worker_of(source: str) -> str | None:
    """Return the name of the worker that a source is pinned to, or None if it is bare."""
    pinned = PINNED.fullmatch(source)
    return pinned["worker"] if pinned else None


def can_be_pinned_to(name: str) -> bool:
    """Tell whether a source can spell a worker's name. A worker that was given none goes by its address."""
    return re.fullmatch(WORKER_NAME, name) is not None


def source_of(argument: str) -> str:
    """Return the source that the user means, with an absolute path. A local folder called north: wins over a worker."""
    worker = worker_of(argument)
    if worker is None or os.path.lexists(f"{worker}:"):
        return os.path.abspath(argument)
    return f"{worker}:{posixpath.normpath(path_of(argument))}"
