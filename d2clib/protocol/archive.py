"""Save state as a versioned NumPy archive: atomically, and without pickle."""

from __future__ import annotations

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..graph.edges import Edges
from ..graph.errors import InputError

FORMAT = 2  # Format 1 differs in lacking keys, which `saved` and `checkpoint` fill in.
File = str | os.PathLike[str]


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
    partial = Path(f"{path}.d2c-partial")
    partial.parent.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("wb") as file:
            np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def load_state(path: File, kind: str) -> dict[str, Any]:
    """Read what `save_state` wrote."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:

            def fetch(value: dict[str, Any]) -> Any:
                if "$edges" in value:
                    return Edges(*value["$edges"])
                return archive[value["$array"]] if "$array" in value else value

            header = json.loads(archive["header"].tobytes(), object_hook=fetch)
            found, version, state = header["kind"], header["format"], header["state"]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, NotImplementedError):
        raise InputError(f"{path} is damaged, or is not a saved {kind}") from None
    if found != kind:
        raise InputError(f"{path} holds a saved {found}, not a {kind}")
    if version not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {version}; this d2clib reads formats up to {FORMAT}")
    return state
