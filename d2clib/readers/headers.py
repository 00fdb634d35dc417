"""Headers after the first: further down a file, or at the top of a log's next rotation."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..graph.errors import InputError
from .first_header import NUMERIC
from .json_lines import json_layout
from .layout import FIELDS, find_layout
from .names import role_of
from .options import ENDS
from .reading import Layout, Reading
from .separators import cells_of, delimiter, is_comment, tidy, with_one_time

_OPENS_AS_JSON = r'\s*([#/`].*\s+)?\{\s*"'  # an object with a key, perhaps after one comment or code fence
_NOT_WITHIN_AN_ID = rb"(?![\w.@-])"  # follows the name "source", but not that word in source@example.org


class LaterHeader(NamedTuple):
    """A new header within a block of text."""

    start: int  # the offset of its line in the block
    end: int  # and of the next line
    names: list[str]


def first_layout(block: str, reading: Reading) -> Layout:
    """Study the block at the reading's line. A rotation with no header of its own goes on as the last one."""
    inherited = reading.progress.inherited
    block = "\n" * (reading.progress.line - 1) + block  # Blank lines give the header its true line number.
    if re.match(_OPENS_AS_JSON, block):
        return json_layout(block, reading)
    if inherited is None or inherited.separator not in block:
        return find_layout(block, reading)
    with suppress(InputError):
        found = find_layout(block, reading)
        if found.names and is_header(found.names, inherited):
            return found
    return replace(inherited, header=0)


def is_header(cells: list[str], layout: Layout) -> bool:
    """Tell whether a row below the first header is a header too: it names the same two ends, or plain ones."""
    names_the_ends = any(set(pair) <= set(cells) for pair in _end_names(layout))
    return names_the_ends and not any(map(NUMERIC.fullmatch, cells))


def under_header(names: list[str], line: int, layout: Layout) -> Layout:
    """Return the layout below a new header.

    If only the order has changed, each role stays with its name. Otherwise the roles are left to be chosen anew.

    Examples
    --------
    >>> old = Layout(",", 1, ["who", "whom"], 2, ragged=False, roles={"source": 0, "target": 1})
    >>> under_header(["whom", "who"], 50, old).roles
    {'source': 1, 'target': 0}
    """
    new = Layout(layout.separator, line, names, len(names), ragged=False)
    old_names = layout.names or []
    is_reordered = sorted(names) == sorted(old_names)
    # A role from a part file's path has a position beyond the names.
    are_all_named = all(position < len(old_names) for position in layout.roles.values())
    if is_reordered and are_all_named:
        new.roles = {role: names.index(old_names[position]) for role, position in layout.roles.items()}
    return new


def may_hold_header(block: bytes, layout: Layout) -> bool:
    """Tell quickly whether any line of a block could pass `is_header`."""
    for one, other in _end_names(layout):
        has_both = one.encode() in block and other.encode() in block
        if has_both and re.search(re.escape(one.encode()) + _NOT_WITHIN_AN_ID, block):
            return True
    return False


def later_header(block: str, layout: Layout, line: int) -> LaterHeader | None:
    """Return the first new header in a block that starts at `line`. A repeat of the present one is not new."""
    present = [re.escape(one) for one, _ in _end_names(layout) if one in block]
    if not present or not layout.names:
        return None
    line_with_a_name = rf"(?m)^.*(?<!\w)(?:{'|'.join(present)})(?!\w).*\n?"
    for found in re.finditer(line_with_a_name, block):
        text = tidy(FIELDS.sub("", found[0]), layout.separator)
        cells = with_one_time(cells_of(text, delimiter(layout.separator)), layout.separator)
        is_repeat = cells == layout.names[: len(cells)]
        if is_repeat or is_comment(text) or not is_header(cells, layout):
            continue
        before = block[: found.start()]
        is_below_the_header = line + before.count("\n") > layout.header
        is_within_quotes = before.count('"') % 2 == 1
        if is_below_the_header and not is_within_quotes:
            return LaterHeader(found.start(), found.end(), cells)
    return None


def _end_names(layout: Layout) -> list[tuple[str, str]]:
    """Return the pairs of names that mark a header: the plain ones, and the file's own."""
    pairs = [("source", "target"), ("src", "dst")]
    own = _own_end_names(layout)
    if len(own) == 2 and all(own):
        pairs.append((own[0], own[1]))
    return pairs


def _own_end_names(layout: Layout) -> list[str]:
    """Return the header's names for the ends: by their roles, else by their meanings, else the first two."""
    names = layout.names or []
    positions = (layout.roles.get("source"), layout.roles.get("target"))
    own = [name for position, name in enumerate(names) if position in positions]
    if not own:
        own = [name for name in names if role_of(name) in ENDS][:2]
    return own if len(own) == 2 else names[:2]
