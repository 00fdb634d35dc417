"""Going on with a stored watch under other settings: which changes are allowed, and how they are told."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..formats.archive import changed_settings
from ..graph.errors import InputError
from ..workers.places import path_of

OF_CLUSTERING = ("k", "resolution", "method")
MAY_CHANGE = (*OF_CLUSTERING, "keep", "files")  # The sample stays valid under these.
MAY_BE_ADDED = ("decimal", "dates", "split", "sheet")  # A log may raise these questions long after its start.


def check_changes(
    earlier: dict[str, Any], settings: dict[str, Any], known: Collection[str], folder: Path
) -> None:
    """Refuse settings under which the stored sample would mean something else. `known` has all its sites so far."""
    known_paths = set(map(path_of, known))  # A site stays the same if it is pinned to its worker.
    if known_paths.isdisjoint(map(path_of, settings["files"])):
        raise InputError(
            f"{folder} was begun with the files {earlier['files']}, not {settings['files']}; name at least one "
            "of its sites, or choose another folder"
        )
    for name in changed_settings(earlier, settings):
        is_added = earlier[name] is None and name in MAY_BE_ADDED
        if name not in MAY_CHANGE and not is_added:
            raise InputError(
                f"{folder} was begun with {_flag(name)} {earlier[name]}, not {settings[name]}; choose another folder"
            )


def describe_changes(earlier: dict[str, Any], settings: dict[str, Any]) -> list[str]:
    """Return a note on each setting that has changed, and on each site that was added or dropped.

    Examples
    --------
    >>> describe_changes({"k": 2, "files": ["a", "b"]}, {"k": 3, "files": ["b"]})
    ['going on with --k 3 in place of 2', 'going on without the site a; its edges stay in the sample']
    """
    notes = []
    for name in changed_settings(earlier, settings):
        if name != "files":
            notes.append(
                f"going on with {_flag(name)} {_value(settings[name])} in place of {_value(earlier[name])}"
            )
    for source in settings["files"]:
        if source not in earlier["files"]:
            notes.append(f"going on with the further site {source}")
    for source in earlier["files"]:
        if source not in settings["files"]:
            notes.append(f"going on without the site {source}; its edges stay in the sample")
    return notes


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _value(value: object) -> str:
    return "none" if value is None else str(value)
