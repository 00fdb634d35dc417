"""What the rounds of a watch hand on, besides the states of the parties."""

from __future__ import annotations

import uuid
from dataclasses import asdict, dataclass, field
from typing import Any

from .follow import StoredCursors, rewound
from .health import Health, Tally


@dataclass
class Progress:
    """How far a watch has come. The names of the fields are stored."""

    name: str = field(default_factory=lambda: uuid.uuid4().hex)  # by which a Dask worker tells watches apart
    rounds: int = 0
    bad_rows: int = 0
    cursors: dict[str, StoredCursors] = field(default_factory=dict)  # by source
    healths: dict[str, Health] = field(default_factory=dict)  # by source, with those that were dropped
    kind: str | None = None  # of time, once a row has come under a half-life
    dates: dict[str, str] = field(default_factory=dict)  # of the rounds that had events, by their numbers

    def state(self) -> dict[str, Any]:
        """Return the fields as plain data."""
        healths = {source: asdict(health) for source, health in self.healths.items()}
        return vars(self) | {"healths": healths}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Progress:
        """Undo `state`. Before format 4 there were no `healths`; see `count_from_totals`."""
        progress = cls(**state)
        progress.healths = {
            source: Health.restored(fields) for source, fields in state.get("healths", {}).items()
        }
        return progress

    def count_from_totals(self, rows: dict[str, int], sent: int) -> None:
        """Begin each site's counts from its good rows. The totals of bad and sent rows can go only to a sole site."""
        for source, good_rows in rows.items():
            total = Tally(good_rows)
            if len(rows) == 1:
                total = Tally(good_rows + self.bad_rows, sent, self.bad_rows)
            self.healths[source] = Health(total, last_round=self.rounds, is_new=not good_rows)

    def rewind(self, source: str) -> None:
        """Have a site read its rows again, none of which was good."""
        self.bad_rows -= self.healths[source].total.bad_rows
        self.healths[source] = Health()
        self.cursors[source] = rewound(self.cursors.get(source))

    def orphans(self, sources: list[str]) -> list[dict[str, Any]]:
        """Return the cursors of all other sites than these."""
        found = []
        for source, cursors in self.cursors.items():
            if source not in sources and isinstance(cursors, list):
                found += cursors
        return found

    def give_up(self, adopted: list[dict[str, Any]], sources: list[str]) -> None:
        """Take some of the `orphans` away from their dropped sites."""
        identities = {id(cursor) for cursor in adopted}
        for source, cursors in self.cursors.items():
            if source not in sources and isinstance(cursors, list):
                self.cursors[source] = [cursor for cursor in cursors if id(cursor) not in identities]
