"""Draw a sample whose size is all but fixed, in which each row still has its own chance."""

from __future__ import annotations

import numpy as np

from ..graph.compiled import compiled

TINY = 1e-300  # keeps a divisor above 0


def scaled_to(score: np.ndarray, share: float, rows: np.ndarray | None = None) -> np.ndarray:
    """Return min(1, rate · score), at the rate that makes the mean `share`. A score may stand for several `rows`.

    Examples
    --------
    >>> scaled_to(np.array([1.0, 1.0, 2.0, 20.0]), 0.5)
    array([0.25, 0.25, 0.5 , 1.  ])
    """
    chance = score * (share / np.average(score, weights=rows))
    while chance.max() > 1:  # Cap those, and hand what they lose to the others.
        is_open = chance < 1
        share_left = share - np.average(~is_open, weights=rows)
        share_now = max(np.average(chance * is_open, weights=rows), TINY)
        chance = np.where(is_open, chance * share_left / share_now, 1.0)
    return chance


def line_up(first: np.ndarray, second: np.ndarray, nodes: int) -> np.ndarray:
    """Return the rows grouped by one end, and within that by the other.

    Examples
    --------
    >>> line_up(np.array([2, 0, 2, 2]), np.array([1, 1, 0, 1]), nodes=3)
    array([0, 3, 2, 1], dtype=int32)
    """
    rows = np.arange(len(first), dtype=np.int32)
    by_second = _grouped(rows, second, nodes)
    return _grouped(by_second, first, nodes)


@compiled
def _grouped(rows: np.ndarray, ends: np.ndarray, nodes: int) -> np.ndarray:
    """Sort rows stably by an end, by counting. Nodes go in order of appearance, so their numbers do not matter."""
    # One array serves twice, for speed. A negative entry counts a node's rows; any other is where its next goes.
    place = np.zeros(nodes, np.int32)
    for end in ends:
        place[end] -= 1
    taken = 0
    for end in ends:
        if place[end] < 0:
            count = -int(place[end])
            place[end] = taken
            taken += count
    ordered = np.empty_like(rows)
    for row in rows:
        ordered[place[ends[row]]] = row
        place[ends[row]] += 1
    return ordered


@compiled
def draw_along(line: np.ndarray, chance: np.ndarray, coins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep each row with its chance, such that the number kept stays within 1 of the sum of the chances so far.

    This is Chromy's sequential method (1979). The number kept is always that sum rounded down or up, and is "ahead"
    if it is rounded up. It must be ahead with a probability equal to the sum's fractional part, which fixes the
    odds below. The result is the kept rows, and for each a coin that is still uniform.
    """
    rows = np.empty(len(line), np.int64)
    spare_coins = np.empty(len(line))
    kept = 0
    fraction = 0.0
    is_ahead = False
    for row in line:
        next_fraction = fraction + chance[row]
        if next_fraction < 1:  # The sum passes no whole number, so only a count that is behind may grow.
            odds = 0.0 if is_ahead else chance[row] / (1 - fraction)
            is_kept = coins[row] < odds
            is_ahead = is_ahead or is_kept
        else:  # It passes one, so a count that is behind must grow.
            next_fraction -= 1
            odds = next_fraction / fraction if is_ahead and chance[row] < 1 else 1.0
            is_kept = coins[row] < odds
            is_ahead = is_ahead and is_kept
        if is_kept:
            rows[kept] = row
            spare_coins[kept] = coins[row] / odds
            kept += 1
        fraction = next_fraction
    return rows[:kept], spare_coins[:kept]
