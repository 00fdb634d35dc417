"""A folder of part files, as Spark, Dask and pandas write one table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from .names import role_of
from .options import NO_ROLE
from .reading import Reading

HIDDEN = r"(^|/)[._]"  # such as .DS_Store, and Spark's _SUCCESS and _temporary/
# The usual names of documentation. They must match whole, since license_plates.csv is data.
DOCUMENTATION = (
    r"(?i:(readme|licen[cs]e)(\.(md|txt|rst|html|pdf))?)"  # Readme.txt or licence, in any case
    r"|(README|LICEN[CS]E)[-_][\w-]+(\.(md|rst))?"  # LICENSE-MIT or README_de.md, in capitals only
)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"  # stands in a path for an empty cell


class Listing(NamedTuple):
    """The files of a folder, at any depth."""

    parts: list[Path]  # those that hold data, with part-2 before part-10
    left_out: list[str]  # the names of the others, and of whole folders that d2c wrote


def is_data(name: str) -> bool:
    """Tell whether a path within a folder or a zip archive may hold edges.

    Examples
    --------
    >>> [is_data(name) for name in ("README.md", "LICENSE-MIT", "_SUCCESS", "licensing/license_plates.csv")]
    [False, False, False, True]
    """
    file_name = name.rpartition("/")[2]
    return bool(file_name) and not re.search(HIDDEN, name) and not re.fullmatch(DOCUMENTATION, file_name)


def list_folder(folder: Path) -> Listing:
    """Sort a folder's files into data and the rest. The output of an earlier run within it is no data."""
    files = sorted((path for path in folder.rglob("*") if path.is_file()), key=in_order_of_numbers)
    runs = [path.parent for path in files if _marks_a_run(path) and path.parent != folder]
    listing = Listing(parts=[], left_out=[f"{run.relative_to(folder).as_posix()}/" for run in runs])
    for path in files:
        name = path.relative_to(folder).as_posix()
        if path.parent in runs:
            continue
        if is_data(name):
            listing.parts.append(path)
        else:
            listing.left_out.append(name)
    return listing


def _marks_a_run(file: Path) -> bool:
    return file.name == "run.json" and file.with_name("sent.csv").exists()


def in_order_of_numbers(path: Path) -> str:
    """Pad every number with zeros, so that text sorts as numbers do."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def partitions_of(file: Path, folder: Path) -> dict[str, str]:
    """Return the columns that a part's path stands for.

    Examples
    --------
    >>> partitions_of(Path("calls/site=far%20north/part-0"), Path("calls"))
    {'site': 'far north'}
    """
    partitions = {}
    for step in file.relative_to(folder).parent.parts:
        if "=" in step:
            name, value = step.split("=", 1)
            partitions[name] = unquote(value).replace(_NO_VALUE, "")
    return partitions


def partition_columns(names: Sequence[str], reading: Reading) -> dict[str, str]:
    """Return the partitions to add to a part's columns. A date in the path gives way to a time in the file."""
    roles_in_the_file = set(map(role_of, names)) - {NO_ROLE}
    added = {}
    for name, value in reading.progress.partitions.items():
        has_a_rival = role_of(name) in roles_in_the_file
        is_asked_for = name in reading.options.names_by_role.values()
        if name not in names and (is_asked_for or not has_a_rival):
            added[name] = value
    return added
