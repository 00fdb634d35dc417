"""What time it is, when some clocks are wrong.

Under a half-life, one time that lies far ahead would fade the whole graph. So the rule is this. The time moves by
over a half-life, ahead or back, only to the latest time that most sites have reached, each with enough rows. While
the others are silent, half of the sites will do, and fewer move the time only as fast as their own clocks run.

`believed_end` finds the time that one batch has reached, and `Clock` counts the votes. The "load" of a graph is the
number of its rows, where each is faded by its age.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from statistics import median_high, median_low
from typing import NamedTuple

import numpy as np

from ..streams.fading import MEMORY

GAP = 1  # half-lives between two times, beyond which they are out of step
FEW_ROWS = 10  # Fewer rows than this are too few to vouch for a time.
MANY_ROWS = 100  # So many rows are enough for a jump, however large the graph is.
LOAD_PER_ROW = 10  # Between those two bounds, a jump needs one row for so many that it would fade.
MOST_GAPS = 100  # that are examined in one batch

BEHIND = -1
IN_STEP = 0
AHEAD = 1


class Batch(NamedTuple):
    """What the clock needs to know of a site's new rows."""

    site: str
    time: float  # that they have reached
    rows: int  # that lie shortly before that time


def enough_rows(load: float) -> float:
    """Return how many rows bear out a jump, which would fade a graph of `load` rows. It is never more than those.

    Examples
    --------
    >>> [enough_rows(load) for load in (2, 20, 500, 50_000)]
    [2, 10, 50.0, 100]
    """
    wanted = max(load / LOAD_PER_ROW, FEW_ROWS)
    return min(wanted, load, MANY_ROWS)


def believed_end(times: np.ndarray, half_life: float, load: float = 0) -> float:
    """Return the latest time of a batch, which is in arrival order, leaving out those that stray ahead.

    Gaps part the sorted times into groups. We go back from the latest group to the first that is large enough to
    fade both the graph, of `load` rows, and the batch's own earlier rows.

    Examples
    --------
    Three rows after a long gap end a pause in a small log, and are taken for a mistake in a larger one.

    >>> times = np.array([1, 2, 1000, 1001, 1002])
    >>> believed_end(times, half_life=1), believed_end(times, half_life=1, load=500)
    (1002.0, 2.0)
    """
    ordered = np.sort(times)
    group_starts = np.flatnonzero(np.diff(ordered) > GAP * half_life) + 1
    stop = len(ordered)
    for start in group_starts[::-1][:MOST_GAPS]:
        first_faded = np.searchsorted(ordered, ordered[start - 1] - MEMORY * half_life)
        faded_rows = float(start - first_faded)  # those shortly before the gap
        needed = enough_rows(load + faded_rows)
        came_last = (times[start:] >= ordered[start]).all()
        if (
            not came_last
        ):  # After a true pause, the later times also arrive last. So a wrong clock is likelier.
            needed = max(needed, faded_rows / 2)
        if len(ordered) - start >= needed:
            break
        stop = start
    return float(ordered[stop - 1])


@dataclass
class SiteClock:
    """What a site's last batch showed. The names of the fields are stored."""

    time: float  # that the batch reached
    heard: float  # the clock's own time after it, moved along with each later jump
    side: int = IN_STEP
    rows: int = 0  # that the site has logged since it came to that side
    is_disputed: bool = False  # whether a site that is in step has been heard since then


@dataclass
class Clock:
    """The coordinator's time, and the sites that have a vote on it.

    Examples
    --------
    One site of three cannot make the clock jump, but two can.

    >>> clock = Clock()
    >>> clock.update([Batch(site, 100, rows=300) for site in ("north", "south", "west")], half_life=1, load=0)
    >>> clock.update([Batch("north", 501, rows=80)], half_life=1, load=900)
    >>> clock.now
    100
    >>> clock.update([Batch("south", 502, rows=80)], half_life=1, load=900)
    >>> clock.now
    501
    """

    now: float = -math.inf
    sites: dict[str, SiteClock] = field(default_factory=dict)
    # A jump ahead may yet be taken back. Until the time has passed `doubt_ends`, we keep the time before it.
    before_jump: float = math.inf
    doubt_ends: float = -math.inf

    @property
    def sure_time(self) -> float:
        """The time by which edges may be forgotten for good."""
        return min(self.now, self.before_jump)

    def update(self, batches: list[Batch], half_life: float, load: float, is_round: bool = True) -> None:
        """Take in the new rows of some sites. If they are a whole round's, the other sites are known to be silent."""
        if not batches:
            return
        if self.now == -math.inf:
            load = sum(batch.rows for batch in batches)
            self.now = _first_time(batches, load)

        gap = GAP * half_life
        steps = self._steps(batches, gap)
        for batch in batches:
            self._record(batch, gap)
        if steps:
            self.now = max(self.now, median_low(steps))

        votes = self._votes(enough_rows(load))
        are_others_silent = is_round and self._are_only_those_ahead_heard(batches)
        voted = median_high(votes) if are_others_silent else median_low(votes)
        self._move_to(voted, half_life)
        self._review_sites(batches, half_life)

    def _side_of(self, time: float, gap: float) -> int:
        if abs(time - self.now) <= gap:
            return IN_STEP
        return AHEAD if time > self.now else BEHIND

    def _steps(self, batches: list[Batch], gap: float) -> list[float]:
        """Return where the time would be after one step, by each site that is in step, or else by the others.

        A clock that is set wrongly still tells how much time has passed since the site's last batch.
        """
        in_step = []
        by_elapsed_time = []
        for batch in batches:
            side = self._side_of(batch.time, gap)
            last = self.sites.get(batch.site)
            if side == IN_STEP:
                in_step.append(batch.time)
            elif last is not None and last.side == side:
                elapsed = min(batch.time - last.time, gap)
                by_elapsed_time.append(last.heard + elapsed)
        return in_step or by_elapsed_time

    def _record(self, batch: Batch, gap: float) -> None:
        side = self._side_of(batch.time, gap)
        site = self.sites.get(batch.site)
        if site is None or site.side != side:
            site = SiteClock(batch.time, self.now, side)
            self.sites[batch.site] = site
        site.time = batch.time
        site.rows += batch.rows

    def _votes(self, rows_needed: float) -> list[float]:
        """Return each site's time. One that is in step, or has too few rows for its own time, votes to stay."""
        rows_per_site = rows_needed / len(self.sites)
        votes = []
        for site in self.sites.values():
            wants_to_move = site.side != IN_STEP and site.rows >= rows_per_site
            votes.append(site.time if wants_to_move else self.now)
        return votes

    def _are_only_those_ahead_heard(self, batches: list[Batch]) -> bool:
        """Tell whether no other site has logged a row since some went ahead. A tie then goes to those."""
        heard = [self.sites[batch.site] for batch in batches]
        return all(site.side == AHEAD and not site.is_disputed for site in heard)

    def _move_to(self, time: float, half_life: float) -> None:
        if time >= self.doubt_ends or time <= self.before_jump:
            self.before_jump = math.inf
        if time > self.now and self.before_jump == math.inf:
            self.before_jump = self.now
            self.doubt_ends = time + MEMORY * half_life
        for site in self.sites.values():  # A jump does not count as time for which a site has been silent.
            site.heard += time - self.now
        self.now = time

    def _review_sites(self, batches: list[Batch], half_life: float) -> None:
        """Note where each site stands now. One that is silent for as long as edges last loses its vote."""
        gap = GAP * half_life
        new_rows = {batch.site: batch.rows for batch in batches}
        is_time_confirmed = any(self._side_of(batch.time, gap) == IN_STEP for batch in batches)
        for name, site in list(self.sites.items()):
            side = self._side_of(site.time, gap)
            if name in new_rows:
                site.heard = self.now
                if side != site.side:
                    site.side = side
                    site.rows = new_rows[name]
            elif side != site.side:  # It has not spoken against the present time.
                site.side = IN_STEP
            site.is_disputed = site.side != IN_STEP and (site.is_disputed or is_time_confirmed)

            if self.now - site.heard > MEMORY * half_life:
                del self.sites[name]


def _first_time(batches: list[Batch], load: float) -> float:
    """Return the latest time that most sites have reached, of those with enough rows."""
    rows_per_site = enough_rows(load) / len(batches)
    return median_low(batch.time for batch in batches if batch.rows >= rows_per_site)
