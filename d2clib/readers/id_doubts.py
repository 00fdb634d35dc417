"""Warn of ids that may not stand for the nodes that the user means. This is the rule of `doubts`, for ids.

Ids are never changed. Only the distinct ones are looked at, so the work does not grow with the rows.
"""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..streams.log import chunks
from .notes import plural
from .reading import QUOTED, Reading

_LIST_SEPARATORS = ",;|"
_SUSPECTS = 1_000  # ids of one odd kind that are looked at
_KEPT_DIGITS = 15  # of a number in a spreadsheet
_AS_FLOAT = r"^-?\d(\.\d+)?[eE]\+\d\d$"  # 1.23e+18
_LONG_INTEGER = r"^[1-9]\d{16,}$"
_NO_VALUE = (
    r"^(#(N/A|NAME\?|REF!|VALUE!|DIV/0!|NUM!|NULL!|SPILL!)|\\N|<NA>)$"  # of spreadsheets, SQL and pandas
)
# Spaces other than single plain ones, characters of no width, accents as characters of their own, and 7.0
_MAY_HAVE_A_TWIN = r"[^\PZ ]|\p{Cf}|\p{Mn}|\t|  |^ | $|^\d+\.0$"
_ODD = "|".join([_AS_FLOAT, _LONG_INTEGER, _NO_VALUE, _MAY_HAVE_A_TWIN])
_KEEP_AS_TEXT = "so one node may have become two, or two one. Load or export the ids again, as text"


def warn_of_rounded_floats(cells: pd.Series, reading: Reading) -> None:
    """Warn of an end that holds floats too large for each whole number to have one of its own."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells) == "floating":
        cells = cells.astype(float)
    if cells.dtype.kind != "f":
        return
    floats = cells.dropna().to_numpy()
    if floats.dtype.kind == "f" and (abs(floats) >= 2.0 ** (np.finfo(floats.dtype).nmant + 1)).any():
        reading.warn(f"the {cells.name}s are floats, which round ids of this size, {_KEEP_AS_TEXT}")


def warn_of_damaged_ids(nodes: pd.Index, reading: Reading) -> None:
    """Warn of text that went through floats, that stands for a gap, or that looks the same as another id."""
    if not isinstance(nodes.dtype, pd.StringDtype) and nodes.inferred_type != "string":
        return
    ids = pa.array(nodes, pa.large_string())
    if reading.inferred.bipartite:
        bare = pc.replace_substring_regex(ids, "^[^:]*:", "", max_replacements=1)
    else:
        bare = ids
    odd = bare.filter(pc.match_substring_regex(bare, _ODD))
    if not len(odd):
        return

    rounded = _matching(odd, _AS_FLOAT) or _cut_short(_matching(odd, _LONG_INTEGER))
    if rounded:
        reading.warn(f"ids such as {rounded[0]!r} seem to have gone through floats, {_KEEP_AS_TEXT}")
    gaps = _matching(odd, _NO_VALUE)
    if gaps:
        remedy = "If so, empty those cells"
        if not reading.options.skip_bad_rows:  # A watch always skips them, and has no such flag.
            remedy += " and give --skip-bad-rows"
        reading.warn(f"{gaps[0]!r} is read as a node, though it may mark a missing value. {remedy}")
    twins = _twins(_matching(ids, _MAY_HAVE_A_TWIN), ids)
    if twins:
        one, other = (ascii(twin[:QUOTED]) for twin in twins)
        reading.warn(f"{one} and {other} are read as two nodes. If they are one, write them alike")


def _matching(ids: pa.Array, pattern: str) -> list[str]:
    return ids.filter(pc.match_substring_regex(ids, pattern))[:_SUSPECTS].to_pylist()


def _cut_short(long_integers: list[str]) -> list[str]:
    """Return the ids that have only zeros after a spreadsheet's last digit, if they are too many for chance."""
    cut = [digits for digits in long_integers if not digits[_KEPT_DIGITS:].strip("0")]
    return cut if len(cut) > 1 and 3 * len(cut) >= len(long_integers) else []


def _twins(suspects: list[str], ids: pa.Array) -> tuple[str, str] | None:
    """Return two ids that a reader would take for the same."""
    if not suspects:
        return None
    looks = pa.array(map(_look, suspects), ids.type)
    first_with_look = {plain: plain for plain in ids.filter(pc.is_in(ids, looks)).to_pylist()}
    for suspect in suspects:
        first = first_with_look.setdefault(_look(suspect), suspect)
        if first != suspect:
            return first, suspect
    return None


def _look(name: str) -> str:
    """Return the plainest id that looks like this one."""
    visible = "".join(sign for sign in name if unicodedata.category(sign) != "Cf")
    plain = " ".join(unicodedata.normalize("NFC", visible).split())
    return re.sub(r"^(\d+)\.0$", r"\1", plain)


def unsplit_lists(nodes: pd.Index, reading: Reading) -> list[str]:
    """Return a warning about the first id that looks like a list, if the user gave no separator."""
    if reading.options.split or not pd.api.types.is_string_dtype(nodes):
        return []
    for name in nodes[nodes.str.contains(f"[{_LIST_SEPARATORS}]")][:_SUSPECTS]:
        separator = max(_LIST_SEPARATORS, key=name.count)
        if _looks_like_a_list(name.split(separator), nodes):
            doubt = f"{name[:80]!r} is read as one node. If such a cell lists several"
            return [f"{reading.origin}: {doubt}, give --split '{separator}'"]
    return []


def _looks_like_a_list(parts: list[str], nodes: pd.Index) -> bool:
    """Spot several addresses, or parts that are mostly nodes themselves. The name "Lee, Ann" is neither."""
    items = [part.strip(" []'") for part in parts]
    if all("@" in item for item in items):
        return True
    return sum(item in nodes for item in items) > len(items) / 2


def mixed_kinds(columns: dict[str, Any], nodes: int, self_loops: int, reading: Reading) -> list[str]:
    """Return a warning if user 7 and item 7 were read as one node. If no id is of both kinds, only note that."""
    if not reading.inferred.kinds or reading.inferred.bipartite:
        return []
    one, other = reading.inferred.kinds
    shared = _ids_at_both_ends(columns, nodes)
    if not shared and self_loops:  # The dropped row "7,7" had such an id.
        shared = 1
    if not shared:
        reading.note(f"no id is both {one} and {other}; --bipartite would show each node's kind")
        return []
    return [
        f"{reading.origin}: {plural(shared, 'id')} found both as {one} and as {other}, and read as the same "
        "node. If those are different kinds of node, give --bipartite"
    ]


def _ids_at_both_ends(columns: dict[str, Any], nodes: int) -> int:
    is_seen_at = np.zeros((2, nodes + 1), bool)  # The last place takes a deleted node's target, -1.
    for side, end in enumerate(("source", "target")):
        for numbers in chunks(columns[end]):
            is_seen_at[side, numbers] = True
    return int(is_seen_at.all(axis=0).sum())
