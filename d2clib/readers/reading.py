"""The user's options, and what is known so far about one origin."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..graph.errors import InputError, one_of

ROLES = ("source", "target", "weight", "time", "site", "op")
# The options that every command and `read` share
OPTIONS = ("columns", "encoding", "decimal", "dates", "bipartite", "split", "sheet")
ENDS = {"source", "target"}
TIME_OF_DAY = "time of day"  # the role of a column that completes the date in the time column
JSON = "{"  # in place of a separator
SHOWN = 3  # bad rows that are reported with their place

Columns = str | Sequence[str] | Mapping[str, str] | None


class BadRows(InputError):
    """Rows that are faulty in themselves, so that the others can be read without them."""

    def __init__(self, message: str, lines: Sequence[int] = (), problem: str = "") -> None:
        super().__init__(message)
        self.lines, self.problem = lines, problem


@dataclass
class Layout:
    """How lines turn into rows. It is plain data, so that a growing log can be read on later."""

    separator: str
    header: int  # its line, or 0
    names: list[str] | None
    width: int
    ragged: bool  # whether cells beyond the width are skipped, and no fault
    roles: dict[str, int] = field(default_factory=dict)
    floats: list[int] = field(default_factory=list)  # ends that spell 7 as 7.0

    def is_whole(self, line: bytes) -> bool:
        """Tell whether a line has the separators of one row."""
        return line.strip(b" ").count(self.separator.encode()) == self.width - 1

    def is_split_row(self, half: bytes, rest: bytes) -> bool:
        """Tell whether the end of one file and the first line of the next are two halves of one row."""
        if self.separator == JSON:
            return not rest.startswith(b'{"') or half.endswith((b":", b": "))
        is_header = all(name.encode() in rest for name in self.names or ["\0"])
        return self.is_whole(half + rest) and not is_header and not rest.startswith((b"#", b"%"))


@dataclass
class Reading:
    """One origin as it is being read. What its first rows settle then holds for all the others."""

    origin: str
    unit: str = "row"
    given: list[str] | None = None  # the user's roles, by position
    named: dict[str, str] = field(default_factory=dict)  # or by name
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    bipartite: bool = False
    skip_bad_rows: bool = False
    lengths: bool = False  # whether weights stand for lengths
    split: str | None = None  # what parts the nodes that one target cell lists
    sheet: str | None = None  # of a workbook
    watched: bool = False  # by d2c watch, which follows no deletions
    growing: bool = False  # whether the last row may be half written
    latest: float = np.inf  # A later date is a fault.

    codec: str | None = None  # of the file at hand, once it is known
    layout: Layout | None = None  # likewise
    inherited: Layout | None = None  # from the log's last rotation, for a file that has no header
    line: int = 1  # the next to be read
    first_row: int = 0  # the line of the first row below the header
    dot_may_group: bool = False  # semicolons are the mark of countries that write a thousand as 1.000
    text_ids: bool = False  # ids end up as text, though plain integers travel as such for speed
    clock_is_dates: bool | None = None
    kinds: Sequence[str] | None = None  # of the two ends, where the header names two kinds of thing
    partitions: dict[str, str] = field(default_factory=dict)  # columns that a part file's path holds
    aliases: dict[str, str] = field(default_factory=dict)  # a graph file's own ids, for nodes that go by name
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # which become warnings
    bad_rows: int = 0
    problems: list[str] = field(default_factory=list)  # of the first bad rows

    def error(self, line: int, problem: str) -> InputError:
        """Return an error that names the place."""
        return InputError(f"{self.origin}, {self.unit} {line}: {problem}")

    def ask(self, cells: pd.Series, unclear: np.ndarray | pd.Series, problem: str) -> None:
        """Raise for the first cell that has two readings. Its value replaces ``{}`` in `problem`."""
        if self.watched and unclear.mean() < 0.1:  # A few odd rows must not hold up a site.
            self.refuse(cells, unclear, problem)
        if unclear.any():
            raise self.error(cells.index[np.argmax(unclear)], _with_value(problem, cells, unclear))

    def refuse(self, cells: pd.Series, bad: np.ndarray | pd.Series, problem: str) -> None:
        """Raise `BadRows` if any cell is faulty. The first one's value replaces ``{}`` in `problem`."""
        if bad.any():
            lines = cells.index[np.asarray(bad)]
            raise self.bad(lines, _with_value(problem, cells, bad), rare=2 * len(lines) <= len(cells))

    def bad(self, lines: Sequence[int], problem: str, rare: bool) -> BadRows:
        """Return the error for faulty rows. Skipping is suggested only if they are `rare`."""
        hint = ". To leave such rows out, give --skip-bad-rows" if rare else ""
        return BadRows(str(self.error(lines[0], problem + hint)), lines, problem)

    def skip(self, error: BadRows) -> None:
        """Count faulty rows, if the user asked to go on without them. Else raise."""
        if not self.skip_bad_rows:
            raise error from None
        self.bad_rows += len(error.lines)
        if len(self.problems) < SHOWN:
            others = ", ".join(map(str, error.lines[1:SHOWN])) + (", …" if len(error.lines) > SHOWN else "")
            problem = str(self.error(error.lines[0], error.problem.partition("; ")[0]))
            self.problems.append(problem + (f", and likewise {others}" if others else ""))


def begin(
    origin: str,
    columns: Columns = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    bipartite: bool = False,
    skip_bad_rows: bool = False,
    lengths: bool = False,
    **others: Any,
) -> Reading:
    """Check the user's options. `others` are further fields of the `Reading`."""
    for flag, value, choices in (("--decimal", decimal, (".", ",")), ("--dates", dates, ("dmy", "mdy"))):
        if value is not None:
            one_of(flag, value, choices)
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"--encoding {encoding} is unknown; try utf-8, cp1252 or utf-16") from None
    if not isinstance(split := others.get("split"), str | None) or split == "":
        raise InputError(f"--split needs the text that parts the nodes, such as a comma, and not {split!r}")
    given, named = _parse_columns(columns)
    return Reading(
        origin, "row", given, named, encoding, decimal, dates, bipartite, skip_bad_rows, lengths, **others
    )


def _parse_columns(columns: Columns) -> tuple[list[str] | None, dict[str, str]]:
    """Return roles by position, or else the name of each role's column."""
    if columns is None:
        return None, {}
    if isinstance(columns, Mapping):
        columns = [f"{role}={name}" for role, name in columns.items()]
    items = [
        str(item) for item in (columns if isinstance(columns, list | tuple) else str(columns).split(","))
    ]
    roles = [item.partition("=")[0].strip().lower() for item in items]
    used = [role for role in roles if role != "-"]
    known = set(used) <= set(ROLES) and len(set(used)) == len(used)
    if known and used == roles and all("=" in item for item in items):
        return None, {role: item.partition("=")[2].strip() for role, item in zip(roles, items, strict=True)}
    if known and set(used) >= ENDS and not any("=" in item for item in items):
        return roles, {}
    raise InputError(
        f"--columns {','.join(items)}: name source and target, and at most once each weight, time, site and op: "
        "either in the file's order, where - skips a column, or all as ROLE=NAME"
    )


def _with_value(problem: str, cells: pd.Series, marked: np.ndarray | pd.Series) -> str:
    row = int(np.argmax(marked))
    return problem.replace("{}", "empty" if empty(cells)[row] else repr(str(cells.iloc[row])[:60]))


def empty(cells: pd.Series) -> np.ndarray:
    """Return which cells hold nothing."""
    return (cells.isna() | (cells == "")).to_numpy(bool)


def plural(count: int, noun: str) -> str:
    """Return "1 edge" or "2 edges"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return the first few names, on one line."""
    return " ".join(", ".join(names[:most]).split()) + (", …" if len(names) > most else "")
