"""Keys of JSON lines that first appear below the lines that settle the columns, such as the "op" of a first deletion.

Such a key has no column unless --columns names it. If it suggests a role that is still open, the user is told.
"""

from __future__ import annotations

import json
import re
from contextlib import suppress
from typing import IO

import pandas as pd

from ..graph.errors import InputError
from .cells import fits, is_deletion
from .names import role_of, words_of
from .notes import listed
from .reading import JSON, Layout, Reading

Record = dict[str, str]  # a line's values as text, by dotted name

_OPTIONAL_ROLES = ("op", "weight", "time")
_SEARCH_BLOCK = 2**22  # bytes searched at once for a key
_TO_USE = {  # what follows from naming a late key
    "weight": "a line without it then weighs 1",
    "time": "a line without it is then a bad row",
}


def named_late_keys(names: list[str], reading: Reading) -> list[str]:
    """Return the keys that the user named for an optional role, and that are not among the first lines' `names`."""
    if reading.options.watched:  # Lines that are yet to be written cannot show a name to be right.
        return []
    known = list(map(words_of, names))
    named = [reading.options.names_by_role.get(role, "") for role in _OPTIONAL_ROLES]
    return [name for name in named if words_of(name) and words_of(name) not in known]


def check_named_late_keys(file: IO[bytes], reading: Reading) -> None:
    """Refuse a name in --columns that is nowhere in the file. The file's position stays as it is."""
    layout = reading.progress.layout
    if layout is None or layout.separator != JSON:
        return
    position = file.tell()
    names = layout.names or []
    for role, name in reading.options.names_by_role.items():
        if name in layout.late_keys and name in names and not _holds_key(file, name):
            have = listed([other for other in names if other not in layout.late_keys], 20)
            raise InputError(
                f"{reading.origin}: --columns {role}={name} must match one of its names, which are: {have}"
            )
    file.seek(position)


def _holds_key(file: IO[bytes], name: str) -> bool:
    keys = {name, name.rpartition(".")[2]}
    spellings = {json.dumps(key, ensure_ascii=escaped) for key in keys for escaped in (False, True)}
    pattern = re.compile(rf"(?:{'|'.join(map(re.escape, spellings))})\s*:".encode())
    file.seek(0)
    blocks = iter(lambda: file.read(_SEARCH_BLOCK) + file.readline(_SEARCH_BLOCK), b"")
    return any(map(pattern.search, blocks))


def with_late_keys_settled(objects: dict[int, Record], layout: Layout, reading: Reading) -> dict[int, Record]:
    """Tell of the late keys in these lines, and return the lines that can be used. One with no op inserts."""
    named = reading.options.names_by_role
    keys = dict.fromkeys(key for record in objects.values() for key in record)
    for key in keys:
        if not is_late(key, layout):
            continue
        if role_of(key) in named:  # The user has chosen another key, or none.
            layout.late_keys.append(key)
        elif role_of(key) == "op":
            objects = _without_deletions(objects, key, reading)
        else:
            _warn_of(key, objects, layout, reading)

    if named.get("time") in layout.late_keys and named["time"] in (layout.names or []):
        lacking = [number for number, record in objects.items() if named["time"] not in record]
        problem = f"the line has no key {named['time']!r}; give every line a time"
        objects = _without(objects, lacking, problem, reading, rare=True)

    fillers = {name: "+" for name in layout.names or [] if name.lower() == "op" or name == named.get("op")}
    if named.get("weight") in layout.late_keys:
        fillers[named["weight"]] = "1"
    if not fillers:
        return objects
    return {number: fillers | record for number, record in objects.items()}


def is_late(key: str, layout: Layout) -> bool:
    """Tell whether a key is new to the layout, and suggests a role that no column has."""
    names = layout.names or []
    if key in names or key in layout.late_keys or role_of(key) not in _OPTIONAL_ROLES:
        return False
    if layout.roles:
        return role_of(key) not in layout.roles
    # In the first block the roles are yet to be chosen, and a name such as "action" may get none.
    is_op_or_own_name = role_of(key) in ("op", key.lower())
    return is_op_or_own_name or role_of(key) not in map(role_of, names)


def _warn_of(key: str, objects: dict[int, Record], layout: Layout, reading: Reading) -> None:
    role = role_of(key)
    cells = {number: record[key] for number, record in objects.items() if key in record}
    if key.lower() != role and not fits(role, pd.Series(cells)):
        return
    layout.late_keys.append(key)
    doubt = f"the key {key!r} is not in the first lines, so it is not used as the {role}"
    if not reading.options.watched:
        doubt += (
            f", though line {min(cells)} has it. To use it, give --columns {role}={key} ({_TO_USE[role]}); "
            f"to leave it out, give --columns {role}=-"
        )
    reading.warn(doubt)


def _without_deletions(objects: dict[int, Record], key: str, reading: Reading) -> dict[int, Record]:
    """Treat the lines that delete as bad, so that none passes for an insertion."""
    deletions = [number for number, record in objects.items() if is_deletion(record.get(key, ""))]
    problem = (
        f"the key {key!r} deletes, but is not in the first lines; to follow the deletions, give "
        f"--columns op={key}, or to take every line for an insertion, --columns op=-"
    )
    if reading.options.watched:
        problem = "a watch follows no deletions; use a half-life"
    return _without(objects, deletions, problem, reading, rare=False)


def _without(
    objects: dict[int, Record], bad: list[int], problem: str, reading: Reading, rare: bool
) -> dict[int, Record]:
    if bad:
        reading.skip(reading.bad(bad, problem, rare))
    left_out = set(bad)
    return {number: record for number, record in objects.items() if number not in left_out}


# For the fast way, which parses only the keys that it is told of


def known_keys(layout: Layout) -> set[str]:
    """Return the keys, at any depth, that the layout has met."""
    names = [*(layout.names or []), *layout.late_keys]
    return {part for name in names for part in (name, *name.split("."))}


def other_key_pattern(known: set[str]) -> str:
    r"""Return a pattern for any key but the known ones.

    Arrow's regular expressions are quick, but cannot look ahead. So this lists the ways to differ: a key follows a
    known one for a while, and then goes astray or stops short.

    Examples
    --------
    >>> pattern = other_key_pattern({"to"})
    >>> [bool(re.search(pattern, f'{{"{key}": 1}}')) for key in ("to", "t", "top", "op")]
    [False, True, True, True]
    """
    plain = {key for key in known if re.fullmatch(r"[\w .@-]*", key, re.ASCII)}
    starts = {key[:length] for key in plain for length in range(len(key) + 1)} | {""}
    ways = []
    for start in sorted(starts):
        onward = "".join(sorted(longer[-1] for longer in starts if longer and longer[:-1] == start))
        ways.append(f'{re.escape(start)}[^"{re.escape(onward)}][^"]*')
        if start not in plain:
            ways.append(re.escape(start))
    return rf'[{{,]\s*"(?:{"|".join(ways)})"\s*:'


def other_keys(block: bytes, known: set[str]) -> set[str]:
    """Return the keys in a block, at any depth, that are not known."""
    not_known = "|".join(map(re.escape, known))
    keys = set()
    for quoted in set(re.findall(rf'("(?!(?:{not_known})")[^"\n]+")\s*:'.encode(), block)):
        with suppress(ValueError):
            keys.add(json.loads(quoted))
    return keys
