"""What a worker is asked about itself and its files.

These functions travel as code, so that a worker with another d2clib, or none, can answer. They may use only the
standard library, and return only plain data. They look at the disk in a thread, so that the worker stays in touch.
"""

from __future__ import annotations

import asyncio
import glob
import hashlib
import importlib
import os
import zlib
from contextlib import suppress
from typing import Any

NEWEST_FILES = 8  # of a folder or a pattern, which are compared between workers
WINDOW = 4_096  # bytes that are compared at the start of a file, and before a mark

UNSTAMPED = 0  # the stamp of a folder or a pattern

Mark = tuple[str, int]  # a file, and a size that it had on some worker


async def introduce(paths: list[str], dask_worker: Any) -> tuple[str, str | None, bool, list[int | None]]:
    """Return the worker's name, its d2clib's version, whether it is paused, and each path's stamp."""
    version = await asyncio.to_thread(_version)
    stamps = await asyncio.to_thread(list, map(_stamp, paths))
    return str(dask_worker.name), version, dask_worker.status.name == "paused", stamps


def _version() -> str | None:
    try:
        return importlib.import_module("d2clib").__version__
    except Exception:  # A broken installation may raise anything.
        return None


def _stamp(path: str) -> int | None:
    """Return a number that changes with every write to a file, or None if nothing is there."""
    if os.path.isfile(path):
        with suppress(OSError):
            stat = os.stat(path)
            return zlib.crc32(f"{stat.st_ino} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}".encode())
    if os.path.exists(path) or any(glob.iglob(path, recursive=True)):
        return UNSTAMPED
    return None


async def list_marks(paths: list[str]) -> list[list[Mark]]:
    """Return the newest files under each path, with their sizes."""
    return [await asyncio.to_thread(_newest_files, path) for path in paths]


def _newest_files(path: str) -> list[Mark]:
    if os.path.isdir(path):
        files = glob.glob(os.path.join(glob.escape(path), "**"), recursive=True)
    elif os.path.exists(path):
        files = [path]
    else:
        files = glob.glob(path, recursive=True)
    found = []
    for file in filter(os.path.isfile, files):
        with suppress(OSError):
            stat = os.stat(file)
            if stat.st_size:
                found.append((stat.st_mtime_ns, file, stat.st_size))
    return [(file, size) for _, file, size in sorted(found)[-NEWEST_FILES:]]


async def digest_marks(marks: list[list[Mark]]) -> list[list[str | None]]:
    """Return a digest of each file up to its mark, or None if the file is absent or shorter."""
    return [await asyncio.to_thread(_digests, marks_of_path) for marks_of_path in marks]


def _digests(marks: list[Mark]) -> list[str | None]:
    return [_digest(file, size) for file, size in marks]


def _digest(file: str, size: int) -> str | None:
    length = min(size, WINDOW)
    try:
        with open(file, "rb") as content:
            start = content.read(length)
            content.seek(size - length)
            end = content.read(length)
    except OSError:
        return None
    if len(end) < length:
        return None
    return hashlib.blake2b(start + end, digest_size=8).hexdigest()
