"""A folder of part files, as Spark, Dask and pandas write one table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from .names import role_of
from .reading import Reading

HIDDEN = r"(^|/)[._]"  # such as .DS_Store, and Spark's _SUCCESS and _temporary/
# The usual names of documentation. They must match whole, since license_plates.csv is data.
DOCUMENTATION = (
    r"(?i:(readme|licen[cs]e)(\.(md|txt|rst|html|pdf))?)|(README|LICEN[CS]E)[-_][\w-]+(\.(md|rst))?"
)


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
    files = sorted((path for path in folder.rglob("*") if path.is_file()), key=_in_order_of_numbers)
    runs = [path.parent for path in files if path.name == "run.json" and path.with_name("sent.csv").exists()]
    runs = [run for run in runs if run != folder]
    listing = Listing([], [f"{run.relative_to(folder).as_posix()}/" for run in runs])
    for path in files:
        name = path.relative_to(folder).as_posix()
        if path.parent in runs:
            continue
        if is_data(name):
            listing.parts.append(path)
        else:
            listing.left_out.append(name)
    return listing


def _in_order_of_numbers(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def partitions_of(file: Path, folder: Path) -> dict[str, str]:
    """Return the columns that a path such as ``site=north/part-0`` stands for."""
    steps = [step.split("=", 1) for step in file.relative_to(folder).parent.parts if "=" in step]
    return {name: unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for name, value in steps}


def partition_columns(names: Sequence[str], reading: Reading) -> dict[str, str]:
    """Return the partitions to add to a part's columns. A date in the path gives way to a time in the file."""
    taken = set(map(role_of, names)) - {"-"}
    return {
        name: value
        for name, value in reading.partitions.items()
        if name not in names and (role_of(name) not in taken or name in reading.named.values())
    }
