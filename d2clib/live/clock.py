"""What time it is, when some clocks are wrong.

Under a half-life, one time that lies far ahead would fade the whole graph. So a time that is out of step with the
others is believed only once enough rows and enough sites bear it out. Until then its rows count as fresh.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

GAP = 3  # half-lives between two times, beyond which they are out of step
ALONE = 6  # half-lives for which one site's clock must run on while the others are silent


def enough_rows(load: float) -> float:
    """Return how many rows bear out a jump, which would fade a graph of `load` rows."""
    return min(max(load / 10, 3), load, 100)


def believed_end(times: np.ndarray, half_life: float) -> float:
    """Return the latest time of a batch, which is in arrival order, leaving out those that stray ahead."""
    ordered = np.sort(times)
    stop = len(ordered)
    for start in np.flatnonzero(np.diff(ordered) > GAP * half_life)[::-1][:100] + 1:
        before = start - np.searchsorted(ordered, ordered[start - 1] - GAP * half_life)
        came_last = (times[start - len(times) :] >= ordered[start]).all()
        if stop - start >= (enough_rows(before) if came_last else before / 2):
            break
        stop = start
    return float(ordered[stop - 1])


@dataclass
class Clock:
    """The coordinator's time, and the reports that have been out of step since the last that was in step."""

    now: float = -math.inf
    doubted: list[tuple[str, float, int]] = field(default_factory=list)  # site, time and rows

    def hear(
        self, site: str, span: tuple[float, float], rows: int, half_life: float, sites: int, load: float
    ) -> bool:
        """Take in the first and last time of a site's batch, and return whether they are believed."""
        first, last = span
        gap = GAP * half_life
        if self.now == -math.inf or (first <= self.now + gap and last >= self.now - gap):
            self.now, self.doubted = max(self.now, last), []
            return True
        self.doubted = [*self.doubted, (site, last, rows)][-1_000:]
        is_ahead = last > self.now
        alike = [report for report in self.doubted if (report[1] > self.now) == is_ahead]
        latest = {name: time for name, time, _ in alike}
        most_agree = 2 * len(latest) > sites
        if is_ahead:
            ran_alone = last - min(time for name, time, _ in alike if name == site) >= ALONE * half_life
            is_believed = (most_agree or ran_alone) and sum(count for *_, count in alike) >= enough_rows(load)
        else:  # Late rows are usual, so the clock goes back only if it rests on next to nothing, or stays ahead.
            is_believed = load < 3 or (most_agree and len(alike) >= 3 * len(latest))
        if is_believed:
            self.now, self.doubted = min(latest.values()), []
        return is_believed
