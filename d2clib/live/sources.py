"""Which files are a site's. A log, a pattern and a folder differ in this, and in nothing else.

The user gives each site a "source", which is one of those three. A "rotation" is an older part of a log, under a
name such as e.csv.1.
"""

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

from ..readers.folders import list_folder, partitions_of

STAMP = r"[._-](\d[\d._T:-]*|old)"  # what rotating adds to a name
PACKED = r"\.(gz|bz2|xz)$"
UNFINISHED = r"(?i)(\.(tmp|temp|part|partial|filepart|crdownload|swp)|~)$"
YEAR_DIGITS = 4  # A shorter number in a name is taken for a count of rotations.


class Entry(NamedTuple):
    """A file of a site."""

    path: Path
    inode: int
    size: int
    nanoseconds: int  # the time of its last change
    log: Path  # the log that it is a rotation of, or else the file itself
    is_named: bool  # whether the user's path or pattern names it, and not just its log
    # Whether its name is neither a log's nor a rotation's. It may be a known file that was renamed, but is never
    # read as a new one.
    is_unmatched: bool = False
    partitions: tuple[tuple[str, str], ...] = ()  # the columns that its path holds, within a watched folder

    @property
    def stat(self) -> tuple[int, int, int]:
        """What shows that a file has not changed, even if it was renamed."""
        return self.inode, self.size, self.nanoseconds

    @property
    def time(self) -> float:
        """The time of its last change, in seconds."""
        return self.nanoseconds / 1e9

    @property
    def is_rotation(self) -> bool:
        """Whether it stands in for a log of another name."""
        return self.path != self.log

    @property
    def unpacked_name(self) -> str:
        """Its name, without the ending that compression adds."""
        return re.sub(PACKED, "", self.path.name)

    @property
    def is_packed(self) -> bool:
        """Whether its name says that it is compressed."""
        return re.search(PACKED, self.path.name) is not None


class _Candidates(NamedTuple):
    """The files that may be a site's."""

    named: set[Path]  # by its source
    nearby: list[Path]  # in the same folders, where rotations would be
    log_patterns: list[str]  # for the name of a log, which may be absent for the moment
    only_log: Path | None = None  # the source, if it is neither a folder nor a pattern

    def is_log(self, path: Path) -> bool:
        return path in self.named or any(fnmatchcase(path.name, pattern) for pattern in self.log_patterns)

    def log_of(self, file: Path, rotated_logs: list[Path]) -> Path:
        """Return the log that a file belongs to, given the site's logs that it may be a rotation of."""
        if self.only_log is not None:
            return self.only_log
        if rotated_logs:
            return rotated_logs[0]
        return file


def list_files(
    source: str, known: Collection[str] = (), others: Collection[str] = (), old_folders: Collection[str] = ()
) -> list[Entry]:
    """List a site's files in the order to read them: each log after its rotations, and unmatched files last.

    `known` has the real paths of the last round's files, `others` the sources of the other sites, and
    `old_folders` the folders below a log's own to which it is rotated.
    """
    candidates = _candidates(source)
    # A dropped site's pattern may cover this site's log, which is then no longer that site's.
    others = [other for other in others if not _is_named_by(Path(source), [other])]
    moved = [file for folder in sorted(old_folders) for file in files_in(Path(folder))]
    files = [*sorted(candidates.named), *candidates.nearby, *moved, *map(Path, known)]
    is_folder = os.path.isdir(source)

    entries: dict[str, Entry] = {}  # by real path, as a link and its target are one file
    for file in dict.fromkeys(files):
        if re.search(UNFINISHED, file.name) and str(file) != source:
            continue
        is_named = file in candidates.named
        beside_log = file.parent.parent / file.name if str(file.parent) in old_folders else file
        if not is_named and _is_another_sites(beside_log, candidates, others):
            continue
        rotated_logs = [log for log in possible_logs(beside_log) if candidates.is_log(log)]
        is_unmatched = not is_named and not rotated_logs
        if is_unmatched and not _may_be_renamed_log(file, source, known):
            continue
        entry = entry_of(file, candidates.log_of(file, rotated_logs))
        if entry is not None:
            partitions = partitions_of(file, Path(source)) if is_folder and is_named else {}
            entry = entry._replace(
                is_named=is_named, is_unmatched=is_unmatched, partitions=tuple(partitions.items())
            )
            entries.setdefault(os.path.realpath(file), entry)
    return sorted(entries.values(), key=_reading_order)


def entry_of(file: Path, log: Path) -> Entry | None:
    """Return the entry of a file that no source names, or None if it is gone or is no regular file."""
    with suppress(FileNotFoundError):
        stat = file.stat()
        if S_ISREG(stat.st_mode):
            return Entry(file, stat.st_ino, stat.st_size, stat.st_mtime_ns, log, is_named=False)
    return None


def files_in(folder: Path) -> list[Path]:
    """Return what lies directly in a folder, or nothing if that cannot be listed."""
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _is_another_sites(file: Path, candidates: _Candidates, others: Collection[str]) -> bool:
    """Tell whether a file is another site's log, or is named more like a rotation of that than of ours.

    So web-2.1.csv belongs to web-2.csv if that is a site, and else to web.csv.
    """
    if _is_named_by(file, others):
        return True
    for log in sorted(possible_logs(file), key=lambda log: len(log.name), reverse=True):
        if candidates.is_log(log):
            return False
        if _is_named_by(log, others):
            return True
    return False


def _is_named_by(file: Path, sources: Collection[str]) -> bool:
    return any(str(file) == source or fnmatchcase(str(file), source) for source in sources)


def was_rotated(before: list[Entry], after: list[Entry], ignored: Collection[Path]) -> bool:
    """Tell whether a log was rotated between two listings: its rotations differ, or a file has shrunk.

    That a log grows, or that a compressed file is still being written, is no rotation.
    """
    if _rotations(before, ignored) != _rotations(after, ignored):
        return True
    sizes_after = {entry.path: entry.size for entry in after}
    return any(sizes_after.get(entry.path, entry.size) < entry.size for entry in before)


def _rotations(entries: list[Entry], ignored: Collection[Path]) -> set[tuple[Path, int, int]]:
    """Return the path, the inode and, unless it is compressed, the size of each rotation."""
    rotations = set()
    for entry in entries:
        if entry.is_rotation and not entry.is_unmatched and entry.path not in ignored:
            size = 0 if entry.is_packed else entry.size
            rotations.add((entry.path, entry.inode, size))
    return rotations


def is_pattern(source: str) -> bool:
    """Tell whether a source has wildcards, and is not simply a file with such signs in its name."""
    return glob.escape(source) != source and not os.path.lexists(source)


def _candidates(source: str) -> _Candidates:
    if os.path.isdir(source):
        parts = list_folder(Path(source)).parts
        return _Candidates(set(parts), nearby=[], log_patterns=[])

    if is_pattern(source):
        only_log = None
        patterns = [source]
    else:  # If the log is a link, its rotations may lie beside the target.
        only_log = Path(source)
        patterns = [glob.escape(source), glob.escape(os.path.realpath(source))]

    folders: set[str] = set()
    for pattern in patterns:
        folders.update(glob.glob(os.path.dirname(pattern), recursive=True))
    nearby: list[Path] = []
    for folder in sorted(folders):
        if os.path.isdir(folder):
            nearby.extend(Path(folder).iterdir())
    named = {Path(file) for file in glob.glob(patterns[0], recursive=True)}
    log_patterns = [os.path.basename(pattern) for pattern in patterns]
    return _Candidates(named, nearby, log_patterns, only_log)


def _may_be_renamed_log(file: Path, source: str, known: Collection[str]) -> bool:
    """Tell whether an unmatched file is worth a look: it was read before, or is named like calls.bak for calls.csv."""
    return str(file) in known or Path(source).stem in file.name


def possible_logs(file: Path) -> list[Path]:
    """Return the logs that a file may be a rotation of.

    Examples
    --------
    >>> for name in ("e.csv.1", "e.1.csv", "e-20261221.csv.gz"):
    ...     print(*possible_logs(Path(name)))
    e.csv
    e.csv
    e.csv e-20261221.csv
    """
    unpacked = re.sub(PACKED, "", file.name)
    stem, extension = os.path.splitext(unpacked)
    names = _without_stamp(unpacked)
    names += [start + extension for start in _without_stamp(stem)]
    names.append(unpacked)
    return [file.with_name(name) for name in names if name != file.name]


def _without_stamp(name: str) -> list[str]:
    """Return what is left of a name for each ending that could be a stamp: e and e-1 for e-1-2."""
    return [name[:at] for at in range(1, len(name)) if re.fullmatch(STAMP, name[at:])]


def _reading_order(entry: Entry) -> tuple[bool, bool, int, list[int]]:
    return entry.is_unmatched, not entry.is_rotation, entry.nanoseconds, _order_by_name(entry.path)


def _order_by_name(path: Path) -> list[int]:
    """Return a key that puts the older rotation first. A higher count is older, but a later date is newer.

    Examples
    --------
    >>> _order_by_name(Path("e.csv.2")) < _order_by_name(Path("e.csv.1"))
    True
    >>> _order_by_name(Path("e.csv-20261220")) < _order_by_name(Path("e.csv-20261221"))
    True
    """
    key = []
    for digits in re.findall(r"\d+", path.name):
        is_count = len(digits) < YEAR_DIGITS
        key.append(-int(digits) if is_count else int(digits))
    return key
