"""Which files are a site's. A log, a pattern and a folder differ in this, and in nothing else."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Collection
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from ..readers.folders import list_folder

STAMP = r"[._-](\d[\d._T:-]*|old)"  # what rotating adds to a name
PACKED = r"\.(gz|bz2|xz)$"
UNFINISHED = r"(?i)(\.(tmp|temp|part|partial|filepart|crdownload|swp)|~)$"


class Entry(NamedTuple):
    """A file of a site."""

    path: Path
    inode: int
    size: int
    nanoseconds: int  # the time of its last change
    log: Path  # the log that it is a rotation of, or else the file itself
    is_named: bool  # whether the user's path or pattern names it, and not just its log
    is_stranger: bool = False  # It may be a known file under an odd name, but it is no new one.

    @property
    def stat(self) -> tuple[int, int, int]:
        """What shows that a file has not changed, even if it was renamed."""
        return self.inode, self.size, self.nanoseconds

    @property
    def time(self) -> float:
        """The time of its last change, in seconds."""
        return self.nanoseconds / 1e9


def list_files(source: str, known: Collection[str] = (), others: Collection[str] = ()) -> list[Entry]:
    """List a site's files in the order to read them: each log after its rotations, and strangers last.

    `known` has the real paths of the last round's files, and `others` the sources of the other sites.
    """
    named, nearby, patterns = _candidates(source)
    entries: dict[str, Entry] = {}
    for file in dict.fromkeys([*sorted(named), *nearby, *map(Path, known)]):
        logs = [
            log for log in _logs_of(file) if log in named or any(fnmatchcase(log.name, p) for p in patterns)
        ]
        is_stranger = file not in named and not logs
        if re.search(UNFINISHED, file.name) and str(file) != source:
            continue
        if file not in named and any(fnmatchcase(str(file), other) for other in others):
            continue
        if is_stranger and str(file) not in known and Path(source).stem not in file.name:
            continue
        log = Path(source) if patterns and not is_pattern(source) else (logs or [file])[0]
        with suppress(FileNotFoundError):
            if S_ISREG((stat := file.stat()).st_mode):
                entry = Entry(
                    file, stat.st_ino, stat.st_size, stat.st_mtime_ns, log, file in named, is_stranger
                )
                entries.setdefault(os.path.realpath(file), entry)  # A link and its target are one file.
    return sorted(
        entries.values(), key=lambda e: (e.is_stranger, e.path == e.log, e.nanoseconds, _age(e.path))
    )


def was_rotated(before: list[Entry], after: list[Entry], ignored: Collection[Path]) -> bool:
    """Tell whether a log was rotated between two listings. That files grow or are compressed is no rotation."""
    sizes = {entry.path: entry.size for entry in after}
    rotations = [
        {
            (e.path, e.inode, 0 if re.search(PACKED, e.path.name) else e.size)
            for e in entries
            if e.path != e.log and not e.is_stranger and e.path not in ignored
        }
        for entries in (before, after)
    ]
    return rotations[0] != rotations[1] or any(sizes.get(e.path, e.size) < e.size for e in before)


def _candidates(source: str) -> tuple[set[Path], list[Path], list[str]]:
    """Return the files that a source names, those beside them, and the patterns for the name of a log."""
    if os.path.isdir(source):
        return set(list_folder(Path(source)).parts), [], []
    patterns = (
        [source] if is_pattern(source) else [glob.escape(source), glob.escape(os.path.realpath(source))]
    )
    folders = {found for pattern in patterns for found in glob.glob(os.path.dirname(pattern), recursive=True)}
    nearby = [file for folder in sorted(folders) if os.path.isdir(folder) for file in Path(folder).iterdir()]
    return (
        set(map(Path, glob.glob(patterns[0], recursive=True))),
        nearby,
        list(map(os.path.basename, patterns)),
    )


def is_pattern(source: str) -> bool:
    """Tell whether a source has wildcards, and is not simply a file with such signs in its name."""
    return glob.escape(source) != source and not os.path.lexists(source)


def _logs_of(file: Path) -> list[Path]:
    """Return the logs that a file may be a rotation of: e.csv for e.csv.1, e.1.csv or e-2026-12-21.csv.gz."""
    name = re.sub(PACKED, "", file.name)
    names = []
    for start, ending in ((name, ""), os.path.splitext(name)):
        names += [start[:at] + ending for at in range(1, len(start)) if re.fullmatch(STAMP, start[at:])]
    return [file.with_name(log) for log in [*names, name] if log != file.name]


def _age(path: Path) -> list[int]:
    """Order rotations that bear the same time: log.2 is older than log.1, but a later date is newer."""
    return [-int(digits) if len(digits) < 4 else int(digits) for digits in re.findall(r"\d+", path.name)]
