"""JSON lines: one object a line. A nested key has a dotted name, such as from.id."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.json

from ..graph.errors import InputError
from .cells import is_deletion
from .names import role_of
from .reading import JSON, Layout, Reading

_SAMPLE = 1000  # lines whose keys are the columns
_OPTIONAL_ROLES = ("op", "weight", "time")
_ARROW_TYPES = {str: pa.large_string(), int: pa.int64(), float: pa.float64()}

KeyPath = tuple[str, ...]  # the keys that lead to a value, such as ("from", "id")
Record = dict[str, str]  # a line's values as text, by dotted name


def json_layout(block: str, reading: Reading) -> Layout:
    """Take the keys of the first lines for the columns."""
    lines = block.lstrip().split("\n", _SAMPLE)[:_SAMPLE]
    records = [record for record in map(_record, lines) if record]
    if not records or _is_one_document(records):
        raise InputError(
            f"{reading.origin} is JSON, but not with one edge a line; save it as JSON lines or CSV"
        )
    names = list(dict.fromkeys(name for record in records for name in record))
    reading.note("JSON lines")
    return Layout(JSON, 0, names, len(names), ragged=True)


def _is_one_document(records: list[Record]) -> bool:
    """Spot a whole graph in one line, such as {"nodes": [{...}], "links": [{...}]}."""
    if len(records) != 1:
        return False
    [record] = records
    return len(record) < 2 or any(cell.startswith("[{") for cell in record.values())


def json_table(block: str, layout: Layout, reading: Reading) -> pd.DataFrame:
    """Return any block's cells as text, by line. This is the plain twin of `arrow_table`."""
    lines = enumerate(block.split("\n"), reading.progress.line)
    records = {number: _record(line) for number, line in lines if line.strip()}
    broken = [number for number, record in records.items() if record is None]
    if broken:
        at_most_half = 2 * len(broken) <= len(records)
        reading.skip(reading.bad(broken, "the line is no JSON object", rare=at_most_half))
    names = layout.names or []
    objects = {number: record for number, record in records.items() if record}
    if reading.options.watched:
        objects = _for_a_watch(records, layout, reading)
    rows = {number: [record.get(name, "") for name in names] for number, record in objects.items()}
    return pd.DataFrame(
        list(rows.values()), index=list(rows), columns=range(layout.width), dtype="string[pyarrow]"
    )


def _for_a_watch(records: dict[int, Record | None], layout: Layout, reading: Reading) -> dict[int, Record]:
    """Return the objects of a log whose keys may change. A line with no op inserts, and an empty one is a row too.

    A key that the first lines lacked has no column. Yet if it deletes, its line must not pass for an insertion.
    """
    objects = {number: record for number, record in records.items() if record is not None}
    keys = dict.fromkeys(key for record in objects.values() for key in record)
    for key in keys:
        if not _is_late(key, layout):
            continue
        if role_of(key) != "op":
            layout.late_keys.append(key)
            reading.warn(
                f"the key {key!r} is not in the first lines, so it is not used as the {role_of(key)}"
            )
            continue
        deletions = [number for number, record in objects.items() if is_deletion(record.get(key, ""))]
        if deletions:
            reading.skip(reading.bad(deletions, "a watch follows no deletions; use a half-life", rare=False))
        for number in deletions:
            del objects[number]

    insertion = {name: "+" for name in layout.names or [] if name.lower() == "op"}
    return {number: insertion | record for number, record in objects.items()}


def _is_late(key: str, layout: Layout) -> bool:
    """Tell whether a key is new to the layout, and suggests a role that no column has."""
    is_known = key in (layout.names or []) or key in layout.late_keys
    return not is_known and role_of(key) in _OPTIONAL_ROLES and role_of(key) not in layout.roles


def may_hold_late_key(block: bytes, layout: Layout) -> bool:
    """Tell whether a block may have a key for `_for_a_watch`, without parsing it."""
    known = "|".join(map(re.escape, layout.names or []))
    other_key = rf'"(?!(?:{known})")([\w .@-]+)"\s*:'
    keys = set(re.findall(other_key.encode(), block))
    return any(_is_late(key.decode(), layout) for key in keys)


def _record(line: str) -> Record | None:
    """Return a line's values, or None if it is no JSON object. Numbers stay as written, and lists stay JSON.

    Examples
    --------
    >>> _record('{"from": {"id": 7}, "to": ["a"], "weight": 1.50, "note": null}')
    {'from.id': '7', 'to': '["a"]', 'weight': '1.50'}
    """
    cells = {}
    try:
        for path, value in _leaves(json.loads(line, parse_int=str, parse_float=str)):
            if isinstance(value, str):
                cells[".".join(path)] = value.strip()
            elif value is not None:
                cells[".".join(path)] = json.dumps(value)
        "".join(cells.values()).encode()  # This raises for half a surrogate pair, which is no text.
    except (ValueError, AttributeError, RecursionError):
        return None
    return cells


def _leaves(record: dict[str, Any], above: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    for key, value in record.items():
        path = (*above, key)
        if isinstance(value, dict):
            yield from _leaves(value, path)
        else:
            yield path, value


def arrow_table(block: bytes, layout: Layout) -> pa.Table:
    """Parse only the keys that have a role, with the types of the first line. Raise `ArrowInvalid` if one differs."""
    names = layout.names or []
    name_of = {role: names[position] for role, position in layout.roles.items()}
    try:
        types = _types(block[: block.find(b"\n")], name_of)
    except (ValueError, KeyError, AttributeError, RecursionError):
        raise pa.ArrowInvalid from None
    table = pa.json.read_json(
        pa.BufferReader(block),
        pa.json.ReadOptions(use_threads=False, block_size=len(block) + 1),
        pa.json.ParseOptions(pa.schema(_fields(types)), unexpected_field_behavior="ignore"),
    )
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()  # which gives dotted names
    return pa.table({role: table[name] for role, name in name_of.items()})


def _types(line: bytes, name_of: dict[str, str]) -> dict[KeyPath, pa.DataType]:
    """Return the type that each role's value has in one line. A weight of 1 may be followed by 1.5."""
    leaves = {".".join(path): (path, value) for path, value in _leaves(json.loads(line))}
    types = {}
    for role, name in name_of.items():
        path, value = leaves[name]
        types[path] = pa.float64() if role == "weight" else _ARROW_TYPES[type(value)]
    return types


def _fields(types: dict[KeyPath, pa.DataType]) -> list[tuple[str, pa.DataType]]:
    """Nest the types as the objects are nested, for Arrow's schema."""
    fields = []
    for key in dict.fromkeys(path[0] for path in types):
        if (key,) in types:
            fields.append((key, types[(key,)]))
        else:
            within = {path[1:]: kind for path, kind in types.items() if path[0] == key}
            fields.append((key, pa.struct(_fields(within))))
    return fields
