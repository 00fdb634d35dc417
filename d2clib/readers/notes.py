"""What the user is told about a reading: the choices made, the doubts, and the rows left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..graph.errors import InputError


class BadRows(InputError):
    """Rows that are faulty in themselves, so that the others can be read without them."""

    def __init__(self, message: str, lines: Sequence[int] = (), problem: str = "") -> None:
        super().__init__(message)
        self.lines = lines
        self.problem = problem  # of the first row, without its place


@dataclass
class Notes:
    """Messages for the user, in the order in which they arose. One that repeats is shown once."""

    summary: list[str] = field(default_factory=list)  # phrases such as "decimal commas"
    warnings: list[str] = field(default_factory=list)
    bad_rows: int = 0  # how many were skipped
    no_edges: int = 0  # how many were dropped as self-loops or for a weight of 0
    problems: list[str] = field(default_factory=list)  # the place and the fault of the first few


def without_repeats(messages: Sequence[str]) -> list[str]:
    """Return each message once, at its first place."""
    return list(dict.fromkeys(messages))


def plural(count: int, noun: str) -> str:
    """Return "1 edge" or "2 edges"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return the first few names, on one line even if a name holds a line break."""
    shown = " ".join(", ".join(names[:most]).split())
    if len(names) > most:
        shown += ", …"
    return shown
