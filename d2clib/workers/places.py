"""Where a site's files are."""

from __future__ import annotations


def path_of(source: str) -> str:
    """Return the path, pattern or folder of a source, as the machine that holds it knows it."""
    return source
