"""What the coordinator knows of one site."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .node_count import lowest_of_union
from .site_report import Report

REMEMBERED = 256  # checksums per site, by which a repeat is recognised


@dataclass
class Account:
    """What has come from one site. The names of the fields are stored."""

    sequence: int = 0  # of the next report
    rows: int = 0
    load: float = 0.0  # offered rows, faded
    checksums: list[int] = field(default_factory=list)  # of the latest reports
    hashes: list[int] = field(default_factory=list)  # the lowest of its ids
    # The coordinator's number for each id that the site has sent, in the order of sending.
    numbers: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))

    def add(self, report: Report, checksum: int, new_numbers: np.ndarray, weight_left: float) -> None:
        """Count the site's next report. Its ids have `new_numbers`, and its rows have faded to `weight_left`."""
        self.sequence += 1
        self.checksums = [*self.checksums, checksum][-REMEMBERED:]
        earlier_hashes = self.hashes if report.known else []
        self.hashes = lowest_of_union([earlier_hashes, report.hashes])
        self.numbers = np.r_[self.numbers[: report.known], new_numbers]
        self.rows += report.rows
        self.load += report.offered * weight_left

    def checksum_at(self, sequence: int) -> int | None:
        """Return the checksum of a report that has come, if it is still remembered."""
        behind = self.sequence - sequence
        if 1 <= behind <= len(self.checksums):
            return self.checksums[-behind]
        return None
