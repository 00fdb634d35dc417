"""JSON lines: one object a line. A nested key has a dotted name, such as from.id."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from ..graph.errors import InputError
from .late_keys import (
    Record,
    is_late,
    known_keys,
    named_late_keys,
    other_key_pattern,
    other_keys,
    with_late_keys_settled,
)
from .reading import JSON, Layout, Reading

_SAMPLE = 1000  # lines whose keys are the columns
_ARROW_TYPES = {str: pa.large_string(), int: pa.int64(), float: pa.float64()}
# What Arrow accepts, and the plain twin reads in another way or refuses. Within a string, these only cost time.
_READ_OTHERWISE = (
    r"[^}\s][ \t\r]*\n"  # a line that does not end an object,
    r"|\n[ \t]*[^{ \t]"  # or does not start one: either may hide that another line holds two
    r"|\r[^\n]"  # the line end of old Macs
    r"|:\s*-0\s*[,}]"  # an id that Arrow would read as 0
    r"|[:,\[]\s*(-?Inf|-NaN)\s*[,}\]]"
    r"|([\]}] ?){64}"  # the end of deep nesting
)

KeyPath = tuple[str, ...]  # the keys that lead to a value, such as ("from", "id")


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
    late = named_late_keys(names, reading)
    return Layout(JSON, 0, names + late, len(names + late), ragged=True, late_keys=late)


def keys_of(line: str) -> list[str]:
    """Return the dotted names in a line, or none if it is no JSON object."""
    return list(_record(line) or {})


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
    if reading.options.watched:  # It counts an empty object as a row too.
        objects = {number: record for number, record in records.items() if record is not None}
    objects = with_late_keys_settled(objects, layout, reading)
    rows = {number: [record.get(name, "") for name in names] for number, record in objects.items()}
    return pd.DataFrame(
        list(rows.values()), index=list(rows), columns=range(layout.width), dtype="string[pyarrow]"
    )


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
    """Parse only the keys that have a role, with the types of the first line. Raise `ArrowInvalid` if one differs.

    It is raised too for a late key, and for anything that `json_table` would read in another way.
    """
    names = layout.names or []
    name_of = {role: names[position] for role, position in layout.roles.items()}
    try:
        types = _types(block[: block.find(b"\n")], name_of)
    except (ValueError, KeyError, AttributeError, RecursionError):
        raise pa.ArrowInvalid from None
    # Arrow refuses any value for a key of the type null.
    types |= {
        (key,): pa.null()
        for key in _suspected_late_keys(block, layout)
        if not any(path[0] == key for path in types)
    }
    table = pa.json.read_json(
        pa.BufferReader(block),
        pa.json.ReadOptions(use_threads=False, block_size=len(block) + 1),
        pa.json.ParseOptions(pa.schema(_fields(types)), unexpected_field_behavior="ignore"),
    )
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()  # which gives dotted names
    return pa.table({role: table[name] for role, name in name_of.items()})


def _suspected_late_keys(block: bytes, layout: Layout) -> list[str]:
    """Return the keys that would be late at the top of an object. Raise `ArrowInvalid` if the block is unusual."""
    if not block.isascii() and not _is_plain_utf_8(block):
        raise pa.ArrowInvalid
    keys = known_keys(layout)
    if _holds(block, f"{_READ_OTHERWISE}|{other_key_pattern(keys)}"):  # One pass clears the usual block.
        if _holds(block, _READ_OTHERWISE):
            raise pa.ArrowInvalid
        keys |= other_keys(block, keys)
    return [key for key in keys if is_late(key, layout)]


def _is_plain_utf_8(block: bytes) -> bool:
    try:
        return "\ufeff" not in block.decode()
    except UnicodeDecodeError:
        return False


def _holds(block: bytes, pattern: str) -> bool:
    return bool(pc.match_substring_regex(pa.scalar(block, pa.large_binary()), pattern).as_py())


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
