"""A folder of part files, as Spark, Dask and pandas write one table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

from .names import role_of
from .reading import Reading

NOT_DATA = r"(?i)/$|(^|/)(\.|_|readme|licen)"  # in a folder or a zip archive


def part_files(folder: Path) -> list[Path]:
    """List the data files at any depth, with part-2 before part-10."""
    files = [path for path in folder.rglob("*") if path.is_file()]
    data = [path for path in files if not re.search(NOT_DATA, path.relative_to(folder).as_posix())]
    return sorted(data, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))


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
