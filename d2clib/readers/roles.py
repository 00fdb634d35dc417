"""Decide what each column of a table holds."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from .cells import Reading, plural

_SYNONYMS = {
    "source": "source src from sender caller origin start u i node1 nodea id1 user1 v1 vertex1",
    "target": "target dst dest destination tgt trg to receiver recipient callee end v j node2 nodeb id2 "
    "user2 v2 vertex2",
    "weight": "weight weights edgeweight w wt value count strength frequency freq",
    "time": "time times timestamp date datetime ts t unixtime unixts epoch",
    "site": "site",
    "op": "op operation action",
}
_ROLE_OF = {word: role for role, words in _SYNONYMS.items() for word in words.split()}
ENDS = {"source", "target"}


def role_of(name: object) -> str:
    """Return the role that a column's name suggests, or "-"."""
    word = re.sub(r"\(.*\)|\[.*\]|[\s_.:#-]", "", str(name).lower())
    return _ROLE_OF.get(word) or _ROLE_OF.get(re.sub(r"(?<=..)(node|nodeid|id|name)$", "", word), "-")


def given_roles(columns: str | Sequence[str] | None) -> list[str] | None:
    """Check the user's list of columns."""
    if columns is None:
        return None
    names = columns if isinstance(columns, list | tuple) else str(columns).split(",")
    roles = [str(name).strip().lower() for name in names]
    used = [role for role in roles if role != "-"]
    if not set(_SYNONYMS) >= set(used) >= ENDS or len(set(used)) < len(used):
        raise InputError(
            f"--columns {','.join(roles)}: name source and target, and at most once each weight, time, site "
            "and op, in the file's order; - skips a column"
        )
    return roles


def choose_roles(
    names: Sequence[str] | None, sample: pd.DataFrame, given: list[str] | None, reading: Reading
) -> dict[str, int]:
    """Return each role's position: as given, else by the header, else by the values. Note the choice."""
    width = sample.shape[1]
    if width < 2 or len(given or ()) > width:
        need = f"--columns names {len(given)}" if given else "an edge needs a source and a target"
        raise InputError(f"{reading.origin} has {plural(width, 'column')}, but {need}")
    roles = given or (_by_values(sample, reading) if names is None else _by_names(names, reading))
    roles = roles + ["-"] * (width - len(roles))
    reading.notes.append(f"columns {','.join(roles)}" + (" (no header)" if names is None else ""))
    labels = names or [""] * width
    skipped = [labels[i] or f"column {i + 1}" for i, role in enumerate(roles) if role == "-"]
    if skipped:
        listed = " ".join(", ".join(skipped[:8]).split())
        reading.notes.append(f"skipped {listed}" + (", …" if len(skipped) > 8 else ""))
    return {role: position for position, role in enumerate(roles) if role != "-"}


def _by_names(names: Sequence[str], reading: Reading) -> list[str]:
    roles, lower = [role_of(name) for name in names], [name.lower() for name in names]
    if "weight" in lower:
        roles = ["-" if r == "weight" and name != r else r for r, name in zip(roles, lower, strict=True)]
    if roles.count("source") == roles.count("target") == 2:  # beside "from" and "to", these two are times
        roles = ["-" if name in ("start", "end") else r for r, name in zip(roles, lower, strict=True)]
    missing = [end for end in ("source", "target") if end not in roles]
    unknown = [i for i, role in enumerate(roles) if role == "-" and names[i]]
    for position, end in zip(unknown, missing, strict=False):
        roles[position] = end
    doubts = [role for role in _SYNONYMS if roles.count(role) > 1]
    if len(unknown) != len(missing):
        doubts += missing
    if doubts:
        example = ",".join("-" if role in roles[:i] else role for i, role in enumerate(roles[:12]))
        raise InputError(
            f"{reading.origin}: cannot tell which of {list(names[:12])} is the {doubts[0]}; "
            f"name the columns in order, as in --columns {example if set(roles) >= ENDS else 'source,target'}"
        )
    return roles


def _by_values(sample: pd.DataFrame, reading: Reading) -> list[str]:
    """Guess only what is safe: two columns, SocioPatterns' layout, or a third column that is plain."""
    if sample.shape[1] == 2:
        return ["source", "target"]
    text = [sample.iloc[:10_000, position].astype(str) for position in range(3)]
    first, second, third = (pd.to_numeric(c.str.replace(",", "."), errors="coerce") for c in text)
    ids = [set(column) for column in text]
    # Times come first if they rise, and the second column shares its values with the third and not with them.
    shared = [len(values & ids[1]) / len(values) for values in ids]
    leading = first.is_monotonic_increasing and shared[0] < 0.25 < shared[2]
    if _are_dates(text[0]) or (leading and first.min() >= max(1000, second.max(), third.max())):
        return ["time", "source", "target"]
    if leading and len(ids[0]) > 2:
        raise _ask(sample, reading, "time,source,target", "source,target,weight")
    if sample.shape[1] > 3:
        raise _ask(sample, reading, "source,target,weight,time", "source,target")
    if _are_dates(text[2]) or 5e8 <= third.min() <= third.max() <= 4 * third.min():  # Unix times
        return ["source", "target", "time"]
    if third.isna().mean() > 0.5:
        raise _ask(sample, reading, "source,target", "time,source,target")
    rising = third.is_monotonic_increasing and len(ids[2]) > 1 and (len(third) > 9 or not np.any(third % 1))
    if rising or third.median() >= 1000:
        raise _ask(sample, reading, "source,target,time", "source,target,weight")
    return ["source", "target", "weight"]


def _are_dates(text: pd.Series) -> bool:
    return bool(text.str.match(r"\d{1,4}[./-]\w{1,3}[./-]\d|\d\d?:\d\d").all())


def _ask(sample: pd.DataFrame, reading: Reading, likely: str, other: str) -> InputError:
    row = " ".join(map(str, sample.iloc[0]))[:60]
    problem = f"no header says what the {sample.shape[1]} columns of {row!r} are"
    return reading.error(sample.index[0], f"{problem}; give, say, --columns {likely} or --columns {other}")
