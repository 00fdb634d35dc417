"""What has become of each site's rows, and whether the site is well. This is a watch's sites.csv.

Every row that a site reads is bad, too old, or else offered to the sampler, which sends some of those.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import pandas as pd

SILENT_ROUNDS = 3  # without a new row, from which on a site is called silent
COLUMNS = ["site", "rows", "sent", "bad_rows", "too_old", "last_time", "status"]

OK = "ok"
DROPPED = "dropped"
MISSING = "missing"
UNREADABLE = "unreadable"
MOSTLY_BAD = "mostly bad"
BEHIND = "behind"
AHEAD = "ahead"
SILENT = "silent"


@dataclass
class Tally:
    """Counts of a site's rows. The names of the fields are stored."""

    rows: int = 0  # all that were read
    sent: int = 0
    bad_rows: int = 0
    too_old: int = 0

    def add(self, other: Tally) -> None:
        """Count further rows."""
        self.rows += other.rows
        self.sent += other.sent
        self.bad_rows += other.bad_rows
        self.too_old += other.too_old


@dataclass
class Health:
    """What the rounds have seen of one site. The names of the fields are stored."""

    total: Tally = field(default_factory=Tally)
    latest: Tally = field(default_factory=Tally)  # of the last round in which it had rows
    last_round: int = 0  # that round's number
    last_time: str = ""  # of its last row, or else the date of that round
    is_new: bool = True  # whether it has had no row since it joined

    def add(self, tally: Tally, number: int, last_time: str) -> None:
        """Count the rows of a round."""
        if not tally.rows:
            return
        self.total.add(tally)
        self.latest = tally
        self.last_round = number
        self.last_time = last_time
        self.is_new = False

    def has_only_bad_rows(self) -> bool:
        """Tell whether the site has rows, and none has ever been of use."""
        return 0 < self.total.rows == self.total.bad_rows

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> Health:
        """Undo `dataclasses.asdict`."""
        health = cls(**fields)
        health.total = Tally(**fields["total"])
        health.latest = Tally(**fields["latest"])
        return health


class Status(NamedTuple):
    """How a site is, in a word and in a sentence."""

    word: str
    note: str = ""

    @property
    def is_fault(self) -> bool:
        """Whether the site's log could not be read."""
        return self.word in (MISSING, UNREADABLE)


def status_of(site: str, health: Health, number: int, of_its_clock: Status | None) -> Status:
    """Return the status of a site whose files could be read in the round with this number."""
    if health.has_only_bad_rows():
        remedy = "if a flag such as --columns is at fault, correct it, and they are read again"
        return Status(UNREADABLE, f"all rows of {site} are bad; {remedy}")
    if 2 * health.latest.bad_rows > health.latest.rows:
        return Status(MOSTLY_BAD, f"most of the latest rows of {site} are bad")
    if of_its_clock is not None:
        return of_its_clock
    if not health.total.rows:
        return Status(SILENT, f"{site} has no rows yet")
    if number - health.last_round >= SILENT_ROUNDS:
        return Status(SILENT, f"{site} has had no new row since round {health.last_round}")
    return Status(OK)


def sites_table(healths: dict[str, Health], statuses: dict[str, Status]) -> pd.DataFrame:
    """Return the rows of sites.csv."""
    rows = []
    for site, status in statuses.items():
        health = healths[site]
        rows.append(
            {"site": site, **asdict(health.total), "last_time": health.last_time, "status": status.word}
        )
    return pd.DataFrame(rows, columns=COLUMNS)
