"""The state of reading one origin, which is a file, a folder or a frame.

Every reader is handed a `Reading`. It holds four records: what the user said (`Options`), what the rows have
settled (`Inferred`), how far the file at hand has been read (`Progress`), and what to tell the user (`Notes`).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from .notes import BadRows, Notes
from .options import Columns, Options, parse_columns

# The options that every command and `read` share
OPTIONS = ("columns", "encoding", "decimal", "dates", "bipartite", "split", "sheet")
TIME_OF_DAY = "time of day"  # the role of a column that completes the date in the time column
JSON = "{"  # stands in a `Layout` for the separator of JSON lines
QUOTED = 60  # characters of a faulty cell or line that a message quotes
_SHOWN = 3  # faults that are reported with their place, and lines that are listed for each
_FEW_UNCLEAR = 0.1  # Below this share of unclear cells, a watch skips their rows and does not stop.

Mask: TypeAlias = np.ndarray | pd.Series  # a truth value for each cell of a column


@dataclass
class Layout:
    """How lines turn into rows. A watch stores it under these field names, to read on later."""

    separator: str
    header: int  # its line, or 0
    names: list[str] | None
    width: int
    ragged: bool  # whether cells beyond the width are skipped, and no fault
    roles: dict[str, int] = field(default_factory=dict)  # each role's position, once they are chosen
    floats: list[int] = field(default_factory=list)  # the positions of ends that write 7 as 7.0
    late_keys: list[str] = field(default_factory=list)  # of JSON: those that a warning has named as unused

    def is_whole(self, line: bytes) -> bool:
        """Tell whether a line has the separators of one row."""
        return line.strip(b" ").count(self.separator.encode()) == self.width - 1

    def is_split_row(self, half: bytes, rest: bytes) -> bool:
        """Tell whether the end of one file and the first line of the next are two halves of one row.

        Examples
        --------
        >>> layout = Layout(",", 1, ["source", "target"], 2, ragged=False)
        >>> layout.is_split_row(b"ann,b", b"ob"), layout.is_split_row(b"ann,b", b"cy,dan")
        (True, False)
        """
        if self.separator == JSON:
            opens_an_object = rest.startswith(b'{"')
            awaits_a_value = half.endswith((b":", b": "))
            return awaits_a_value or not opens_an_object
        # With no names to look for, only a line with a zero byte is ruled out.
        is_header = all(name.encode() in rest for name in self.names or ["\0"])
        is_comment = rest.startswith((b"#", b"%"))
        return self.is_whole(half + rest) and not is_header and not is_comment


@dataclass
class Inferred:
    """What the first rows settle, and what then holds for all the others. None means "still open"."""

    # These three start as the user's options.
    decimal: str | None = None
    dates: str | None = None
    bipartite: bool = False

    dot_may_group: bool = False  # Semicolons are the mark of countries that write a thousand as 1.000.
    clock_is_dates: bool | None = None  # whether the time column holds dates, and not numbers
    kinds: Sequence[str] | None = None  # of the two ends, where the header names two, such as user and item
    text_ids: bool = False  # whether ids end up as text, though plain integers travel as such for speed
    aliases: dict[str, str] = field(default_factory=dict)  # a graph file's own ids, for nodes that go by name


@dataclass
class Progress:
    """The file at hand, and how far it has been read. A folder has one such file after another."""

    unit: str = "row"  # what `line` counts, in the words of an error message
    line: int = 1  # the next to be read
    first_row: int = 0  # the line of the first row below the header, once there is one
    growing: bool = False  # whether the last row may be half written
    codec: str | None = None  # once it is known
    layout: Layout | None = None  # likewise
    inherited: Layout | None = None  # from the log's last rotation, for a file that has no header
    partitions: dict[str, str] = field(default_factory=dict)  # columns that a part file's path holds
    counted_before: int = 0  # the line above which a watch has counted the rows in earlier rounds
    follows_good_rows: bool = False  # of an earlier round, so that a lone unclear cell is a slip


class Reading:
    """One origin as it is being read, with the ways to report a fault in it.

    There are two kinds of fault. A *bad* row, such as one with no target, may be skipped if the user allows
    it. An *unclear* cell, such as the date 01/02/2024, stops the reading until an option settles it.
    """

    def __init__(self, origin: str, options: Options | None = None, unit: str = "row") -> None:
        self.origin = origin
        self.options = options or Options()
        self.inferred = Inferred(self.options.decimal, self.options.dates, self.options.bipartite)
        self.progress = Progress(unit)
        self.notes = Notes()

    @property
    def decimal(self) -> str | None:
        """The decimal mark, as given or as the rows have shown it."""
        return self.inferred.decimal

    @property
    def dates(self) -> str | None:
        """The order of day and month, as given or as the rows have shown it."""
        return self.inferred.dates

    @property
    def growing(self) -> bool:
        """Whether the file's last row may be half written."""
        return self.progress.growing

    def note(self, phrase: str) -> None:
        """Add a phrase to the one-line summary of how the origin was read."""
        self.notes.summary.append(phrase)

    def warn(self, doubt: str) -> None:
        """Keep a warning about the origin as a whole."""
        self.notes.warnings.append(f"{self.origin}: {doubt}")

    def error(self, line: int, problem: str) -> InputError:
        """Return an error that names the place."""
        return InputError(f"{self.origin}, {self.progress.unit} {line}: {problem}")

    def ask(self, cells: pd.Series, unclear: Mask, problem: str) -> None:
        """Raise for the first cell that has two readings. Its value replaces ``{}`` in `problem`."""
        if self.progress.follows_good_rows and unclear.sum() == 1:
            self.progress.follows_good_rows = False  # A second one is no slip.
            self.refuse(cells, unclear, problem)
        if self.options.watched and unclear.mean() < _FEW_UNCLEAR:
            self.refuse(cells, unclear, problem)
        if unclear.any():
            line = cells.index[np.argmax(unclear)]
            raise self.error(line, _with_value(problem, cells, unclear))

    def refuse(self, cells: pd.Series, bad: Mask, problem: str) -> None:
        """Raise `BadRows` if any cell is faulty. The first one's value replaces ``{}`` in `problem`."""
        if bad.any():
            lines = cells.index[np.asarray(bad)]
            at_most_half = 2 * len(lines) <= len(cells)
            raise self.bad(lines, _with_value(problem, cells, bad), rare=at_most_half)

    def bad(self, lines: Sequence[int], problem: str, rare: bool) -> BadRows:
        """Return the error for faulty rows. Skipping is suggested only if they are `rare`."""
        hint = ". To leave such rows out, give --skip-bad-rows" if rare else ""
        message = str(self.error(lines[0], problem + hint))
        return BadRows(message, lines, problem)

    def skip(self, error: BadRows) -> None:
        """Count faulty rows, if the user asked to go on without them. Else raise."""
        if not self.options.skip_bad_rows:
            raise error from None
        if error.lines[0] < self.progress.counted_before:
            error.problem = f"as in line {error.lines[0]}, {error.problem}"
            error.lines = [line for line in error.lines if line >= self.progress.counted_before]
            if not error.lines:
                return
        self.notes.bad_rows += len(error.lines)
        if len(self.notes.problems) < _SHOWN:
            self.notes.problems.append(self._described(error))

    def _described(self, error: BadRows) -> str:
        """Return a text such as "calls.csv, line 5: the target is empty, and likewise 8, 9, …"."""
        without_advice = error.problem.partition("; ")[0]
        text = str(self.error(error.lines[0], without_advice))
        if len(error.lines) > 1:
            text += ", and likewise " + ", ".join(map(str, error.lines[1:_SHOWN]))
        if len(error.lines) > _SHOWN:
            text += ", …"
        return text


def begin(
    origin: str,
    columns: Columns = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    bipartite: bool = False,
    skip_bad_rows: bool = False,
    lengths: bool = False,
    *,
    split: str | None = None,
    sheet: str | None = None,
    watched: bool = False,
    latest: float = math.inf,
) -> Reading:
    """Check the user's options, and start a reading with them. See `Options`."""
    options = Options(
        encoding=encoding,
        decimal=decimal,
        dates=dates,
        bipartite=bipartite,
        skip_bad_rows=skip_bad_rows,
        split=split,
        sheet=sheet,
        lengths=lengths,
        watched=watched,
        latest=latest,
    )
    roles_in_order, names_by_role = parse_columns(columns)
    return Reading(origin, replace(options, roles_in_order=roles_in_order, names_by_role=names_by_role))


def empty(cells: pd.Series) -> np.ndarray:
    """Return which cells hold nothing."""
    return (cells.isna() | (cells == "")).to_numpy(bool)


def _with_value(problem: str, cells: pd.Series, marked: Mask) -> str:
    """Put the first marked cell in place of ``{}``."""
    row = int(np.argmax(marked))
    if empty(cells)[row]:
        return problem.replace("{}", "empty")
    value = str(cells.iloc[row])[:QUOTED]
    return problem.replace("{}", repr(value))
