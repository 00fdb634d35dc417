"""What the user said about how to read a file or a frame."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..graph.errors import InputError, one_of

ROLES = ("source", "target", "weight", "time", "site", "op")  # what a column can hold
ENDS = {"source", "target"}
NO_ROLE = "-"  # the role of a column that is skipped

Columns = str | Sequence[str] | Mapping[str, str] | None


@dataclass(frozen=True)
class Options:
    """The user's choices, most of which `files.read` describes. Where one is None, the rows decide."""

    # --columns comes in two forms, so at most one of these is filled.
    roles_in_order: list[str] | None = None  # as in time,source,target
    names_by_role: dict[str, str] = field(default_factory=dict)  # as in source=caller,target=callee

    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    bipartite: bool = False
    skip_bad_rows: bool = False
    split: str | None = None  # the text between the nodes that one target cell lists
    sheet: str | None = None  # of a workbook

    # These follow from the command.
    lengths: bool = False  # whether weights stand for lengths
    watched: bool = False  # whether d2c watch is reading
    latest: float = math.inf  # in seconds since 1970. A later date is a fault.

    def __post_init__(self) -> None:
        if self.decimal is not None:
            one_of("--decimal", self.decimal, (".", ","))
        if self.dates is not None:
            one_of("--dates", self.dates, ("dmy", "mdy"))
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError, ValueError):
            raise InputError(f"--encoding {self.encoding} is unknown; try utf-8, cp1252 or utf-16") from None
        if not isinstance(self.split, str | None) or self.split == "":
            raise InputError(
                f"--split needs the text that parts the nodes, such as a comma, and not {self.split!r}"
            )

    def wanted_names(self) -> list[str]:
        """Return the names that a header must hold. With ``weight=-`` the user asks for no column."""
        return [name for name in self.names_by_role.values() if name != NO_ROLE]


def parse_columns(columns: Columns) -> tuple[list[str] | None, dict[str, str]]:
    """Return the roles in the file's order, or else the name of each role's column.

    Examples
    --------
    >>> parse_columns("source,-,target")
    (['source', '-', 'target'], {})
    >>> parse_columns("weight=minutes")
    (None, {'weight': 'minutes'})
    """
    if columns is None:
        return None, {}
    items = _items(columns)
    roles = [item.partition("=")[0].strip().lower() for item in items]
    used = [role for role in roles if role != NO_ROLE]
    are_known = set(used) <= set(ROLES)
    are_distinct = len(set(used)) == len(used)
    has_name = ["=" in item for item in items]

    if are_known and are_distinct:
        if all(has_name) and NO_ROLE not in roles:
            names = [item.partition("=")[2].strip() for item in items]
            return None, dict(zip(roles, names, strict=True))
        if not any(has_name) and set(used) >= ENDS:
            return roles, {}
    raise InputError(
        f"--columns {','.join(items)}: name source and target, and at most once each weight, time, site and op: "
        "either in the file's order, where - skips a column, or all as ROLE=NAME"
    )


def _items(columns: Columns) -> list[str]:
    """Bring a dict, a list or a string to one form: a list whose items are ROLE or ROLE=NAME."""
    if isinstance(columns, Mapping):
        return [f"{role}={name}" for role, name in columns.items()]
    if isinstance(columns, list | tuple):
        return [str(item) for item in columns]
    return str(columns).split(",")
