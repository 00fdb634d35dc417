"""Save state as a versioned NumPy archive: atomically, and without pickle."""

from __future__ import annotations

import errno
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..graph.edges import Edges
from ..graph.errors import InputError

FORMAT = 3  # Earlier formats lack some keys, which each kind of state fills in as it is restored.
File = str | os.PathLike[str]


def put_in_place(draft: Path, target: File) -> None:
    """Rename a file or a folder of files, such that even a power cut leaves the old one or the whole new one."""
    for path in [*draft.iterdir(), draft] if draft.is_dir() else [draft]:
        _sync(path)
    draft.replace(target)
    _sync(Path(target).parent)


def _sync(path: Path) -> None:
    if not path.is_dir() or os.name == "posix":  # Windows cannot open a folder.
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno != errno.EINVAL:  # which a file system gives if it has no such thing
                raise
        finally:
            os.close(descriptor)


@contextmanager
def replacing(path: File) -> Iterator[Path]:
    """Yield a draft to write, which then takes the file's place."""
    draft = Path(f"{path}.d2c-partial")
    draft.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield draft
        put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def save_state(path: File, kind: str, state: dict[str, Any]) -> None:
    """Write nested dicts and lists of JSON values, arrays and `Edges`. The file is whole or absent."""
    arrays: dict[str, Any] = {}

    def stow(value: Any) -> Any:
        if isinstance(value, Edges):
            return {"$edges": list(value.columns())}
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            raise InputError(f"cannot save {value!r}: state must be numbers, text or numeric arrays")
        name = f"a{len(arrays)}"
        arrays[name] = value
        return {"$array": name}

    header = json.dumps({"kind": kind, "format": FORMAT, "state": state}, default=stow)
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def load_state(path: File, kind: str) -> dict[str, Any]:
    """Read what `save_state` wrote."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            if archive.zip.testzip():  # NumPy may stop reading before it reaches a checksum.
                raise zipfile.BadZipFile

            def fetch(value: dict[str, Any]) -> Any:
                if "$edges" in value:
                    return Edges(*value["$edges"])
                return archive[value["$array"]] if "$array" in value else value

            header = json.loads(archive["header"].tobytes(), object_hook=fetch)
            found, version, state = header["kind"], header["format"], header["state"]
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception:  # The parsers of zip, npy and JSON raise a dozen types for a damaged file.
        raise InputError(f"{path} is damaged, or is not a saved {kind}") from None
    if found != kind:
        raise InputError(f"{path} holds a saved {found}, not a {kind}")
    if version not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {version}; this d2clib reads formats up to {FORMAT}")
    return state


def is_same(stored: Any, value: Any) -> bool:
    """Tell whether a value would be stored as `stored` is. JSON turns tuples into lists, and keys into text.

    Examples
    --------
    >>> is_same({"1": [2, 3]}, {1: (2, 3)}), is_same([2, 3], (2, 4))
    (True, False)
    """
    return _through_json(stored) == _through_json(value)


def _through_json(value: Any) -> Any:
    def plain(other: Any) -> Any:
        return other.tolist() if isinstance(other, np.ndarray | np.generic) else repr(other)

    return json.loads(json.dumps(value, default=plain))


def changed_settings(earlier: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Return the names of the stored settings that now have another value."""
    return [name for name, value in earlier.items() if not is_same(value, now.get(name))]
