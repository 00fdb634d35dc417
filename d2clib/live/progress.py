"""What the rounds of a watch hand on, besides the states of the parties."""

from __future__ import annotations

import uuid
from dataclasses import dataclass, field
from typing import Any

from .follow import StoredCursors


@dataclass
class Progress:
    """How far a watch has come. The names of the fields are stored."""

    name: str = field(default_factory=lambda: uuid.uuid4().hex)  # by which a Dask worker tells watches apart
    rounds: int = 0
    bad_rows: int = 0
    cursors: dict[str, StoredCursors] = field(default_factory=dict)  # by source
    kind: str | None = None  # of time, once a row has come under a half-life
    dates: dict[str, str] = field(default_factory=dict)  # of the rounds that had events, by their numbers

    def state(self) -> dict[str, Any]:
        """Return the fields as plain data, without those that are not set. ``Progress(**state)`` undoes it."""
        state: dict[str, Any] = {
            "name": self.name,
            "rounds": self.rounds,
            "bad_rows": self.bad_rows,
            "cursors": self.cursors,
        }
        if self.kind is not None:
            state["kind"] = self.kind
        if self.dates:
            state["dates"] = self.dates
        return state
