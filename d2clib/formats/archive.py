"""Save state as a versioned NumPy archive: atomically, and without pickle.

The archive's array "header" holds JSON, with the keys "kind", "format" and "state". Within the state,
``{"$array": name}`` stands for another array of the archive, and ``{"$edges": columns}`` for `Edges`.
"""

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

FORMAT = 4  # Earlier formats lack some keys, which each kind of state fills in as it is restored.
File = str | os.PathLike[str]


def put_in_place(draft: Path, target: File) -> None:
    """Rename a file or a folder of files, such that even a power cut leaves the old one or the whole new one."""
    if draft.is_dir():
        for path in draft.iterdir():
            _sync(path)
    _sync(draft)
    draft.replace(target)
    _sync(Path(target).parent)  # The new name is part of the folder that holds it.


def _sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    is_folder = path.is_dir()
    if is_folder and os.name != "posix":  # Windows cannot open a folder.
        return
    mode = os.O_RDONLY if is_folder else os.O_RDWR
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # EINVAL comes from a file system that cannot sync.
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

    def to_json(value: Any) -> Any:
        """Return what stands for a value that JSON lacks. An array is set aside in `arrays`."""
        if isinstance(value, Edges):
            return {"$edges": list(value.columns())}
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            raise InputError(f"cannot save {value!r}: state must be numbers, text or numeric arrays")
        name = f"a{len(arrays)}"
        arrays[name] = value
        return {"$array": name}

    header = json.dumps({"kind": kind, "format": FORMAT, "state": state}, default=to_json)
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)


def load_state(path: File, kind: str) -> dict[str, Any]:
    """Read what `save_state` wrote."""
    try:
        header = _read_header(path)
        saved_kind = header["kind"]
        version = header["format"]
        state = header["state"]
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception:  # The parsers of zip, npy and JSON raise a dozen types for a damaged file.
        raise InputError(f"{path} is damaged, or is not a saved {kind}") from None
    if saved_kind != kind:
        raise InputError(f"{path} holds a saved {saved_kind}, not a {kind}")
    if version not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {version}; this d2clib reads formats up to {FORMAT}")
    return state


def _read_header(path: File) -> dict[str, Any]:
    """Return an archive's header, with the arrays and `Edges` put back in their places."""
    with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
        damaged_member = archive.zip.testzip()  # NumPy may stop reading before it reaches a checksum.
        if damaged_member:
            raise zipfile.BadZipFile

        def from_json(value: dict[str, Any]) -> Any:
            if "$edges" in value:
                return Edges(*value["$edges"])
            if "$array" in value:
                return archive[value["$array"]]
            return value

        return json.loads(archive["header"].tobytes(), object_hook=from_json)


def is_same(stored: Any, value: Any) -> bool:
    """Tell whether a value would be stored as `stored` is. JSON turns tuples into lists, and keys into text.

    Examples
    --------
    >>> is_same({"1": [2, 3]}, {1: (2, 3)}), is_same([2, 3], (2, 4))
    (True, False)
    """
    return _through_json(stored) == _through_json(value)


def _through_json(value: Any) -> Any:
    def to_json(other: Any) -> Any:
        if isinstance(other, np.ndarray | np.generic):
            return other.tolist()
        return repr(other)

    return json.loads(json.dumps(value, default=to_json))


def changed_settings(earlier: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Return the names of the stored settings that now have another value."""
    return [name for name, value in earlier.items() if not is_same(value, now.get(name))]
