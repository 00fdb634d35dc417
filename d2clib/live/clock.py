"""What time it is, when some clocks are wrong.

Under a half-life, one time that lies far ahead would fade the whole graph. So a time that is out of step with the
others is believed only once enough rows and enough sites bear it out. Until then its rows count as fresh.

`believed_end` guards against wrong rows within one batch, and `Clock` against wrong batches. The "load" of a graph
is the number of its rows, where each is faded by its age.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

GAP = 3  # half-lives between two times, beyond which they are out of step
ALONE = 6  # half-lives for which one site's clock must run on while the others are silent
FEW_ROWS = 3  # Fewer rows than this are too few to vouch for a time.
MANY_ROWS = 100  # So many rows are enough for a jump ahead, however large the graph is.
LOAD_PER_ROW = 10  # Between those two bounds, a jump needs one row for so many that it would fade.
LATE_BATCHES = 3  # per site, on average, before the clock is set back
MOST_GAPS = 100  # that are examined in one batch
MOST_DOUBTED = 1_000  # batches that the clock remembers


class Span(NamedTuple):
    """The earliest and the latest time of a batch."""

    first: float
    last: float


class DoubtedBatch(NamedTuple):
    """A batch that was out of step with the clock."""

    site: str
    time: float  # its latest
    rows: int


def enough_rows(load: float) -> float:
    """Return how many rows bear out a jump, which would fade a graph of `load` rows. It is never more than those.

    Examples
    --------
    >>> [enough_rows(load) for load in (2, 20, 500, 50_000)]
    [2, 3, 50.0, 100]
    """
    wanted = max(load / LOAD_PER_ROW, FEW_ROWS)
    return min(wanted, load, MANY_ROWS)


def believed_end(times: np.ndarray, half_life: float) -> float:
    """Return the latest time of a batch, which is in arrival order, leaving out those that stray ahead.

    Wide gaps part the sorted times into groups. We go back from the latest group to the first that is large enough.

    Examples
    --------
    One row after a long gap is taken for a mistake, and three for the end of a pause.

    >>> believed_end(np.array([1, 2, 3, 4, 1000]), half_life=1)
    4.0
    >>> believed_end(np.array([1, 2, 3, 4, 1000, 1001, 1002]), half_life=1)
    1002.0
    """
    gap = GAP * half_life
    ordered = np.sort(times)
    group_starts = np.flatnonzero(np.diff(ordered) > gap) + 1
    stop = len(ordered)
    for start in group_starts[::-1][:MOST_GAPS]:
        if stop - start >= _least_group_size(times, ordered, start, gap):
            break
        stop = start
    return float(ordered[stop - 1])


def _least_group_size(times: np.ndarray, ordered: np.ndarray, start: int, gap: float) -> float:
    """Return how many rows the group that begins at `ordered[start]` needs to be believed.

    After a true pause, the later times also arrive last. If earlier times arrive after them, a wrong clock is
    likelier, and the group must be half as large as the rows that it would fade.
    """
    first_recent = np.searchsorted(ordered, ordered[start - 1] - gap)
    recent_rows = float(start - first_recent)  # those shortly before the gap
    came_last = (times[start:] >= ordered[start]).all()
    if came_last:
        return enough_rows(recent_rows)
    return recent_rows / 2


@dataclass
class Clock:
    """The coordinator's time, and the batches that have been out of step since the last that was in step.

    Examples
    --------
    One site of three cannot make the clock jump, but two can.

    >>> clock = Clock(now=100)
    >>> clock.update("north", Span(500, 501), rows=80, half_life=1, sites=3, load=1_000), clock.now
    (False, 100)
    >>> clock.update("south", Span(500, 502), rows=80, half_life=1, sites=3, load=1_000), clock.now
    (True, 501)
    """

    now: float = -math.inf
    doubted: list[DoubtedBatch] = field(default_factory=list)

    def update(self, site: str, span: Span, rows: int, half_life: float, sites: int, load: float) -> bool:
        """Take in the times of a site's batch, and return whether they are believed."""
        if self._is_in_step(span, half_life):
            self.now = max(self.now, span.last)
            self.doubted = []
            return True

        batch = DoubtedBatch(site, span.last, rows)
        self.doubted = [*self.doubted, batch][-MOST_DOUBTED:]
        if batch.time > self.now:
            agreeing = [other for other in self.doubted if other.time > self.now]
            is_believed = _may_jump_ahead(batch, agreeing, half_life, sites, load)
        else:
            agreeing = [other for other in self.doubted if not other.time > self.now]
            is_believed = _may_go_back(agreeing, sites, load)

        if is_believed:  # Of the sites that agree, the slowest sets the time, as that fades the least.
            latest_by_site = {other.site: other.time for other in agreeing}
            self.now = min(latest_by_site.values())
            self.doubted = []
        return is_believed

    def _is_in_step(self, span: Span, half_life: float) -> bool:
        """Tell whether a span comes within `GAP` half-lives of the present. The first one of all is believed."""
        if self.now == -math.inf:
            return True
        gap = GAP * half_life
        return span.first <= self.now + gap and span.last >= self.now - gap


def _may_jump_ahead(
    batch: DoubtedBatch, ahead: list[DoubtedBatch], half_life: float, sites: int, load: float
) -> bool:
    """Tell whether enough rows are ahead, from most of the sites or from one that has long run on alone."""
    sites_ahead = len({other.site for other in ahead})
    most_agree = 2 * sites_ahead > sites
    ahead_since = min(other.time for other in ahead if other.site == batch.site)
    ran_alone = batch.time - ahead_since >= ALONE * half_life
    rows_ahead = sum(other.rows for other in ahead)
    return (most_agree or ran_alone) and rows_ahead >= enough_rows(load)


def _may_go_back(behind: list[DoubtedBatch], sites: int, load: float) -> bool:
    """Tell whether the clock rests on next to nothing, or stays ahead of most sites. Late rows alone are usual."""
    if load < FEW_ROWS:
        return True
    sites_behind = len({other.site for other in behind})
    most_agree = 2 * sites_behind > sites
    return most_agree and len(behind) >= LATE_BATCHES * sites_behind
