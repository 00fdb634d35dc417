"""Between a round's two questions: from the sites' counts to the share that each is to send."""

from __future__ import annotations

import time

import numpy as np

from ..parties.rates import Budget
from ..streams.fading import offered
from .coordinator import LiveCoordinatorState
from .group import SiteCounts
from .times import OWN_KINDS, Span, TimeSummary


def span_of_round(in_seconds: bool, rows_before: int, counts: dict[str, SiteCounts]) -> Span:
    """Return the times for rows that have none of their own: the time of reading, or else the count of rows."""
    if in_seconds:
        now = time.time()
        return Span(now, now)
    new_rows = sum(count.rows for count in counts.values())
    return Span(rows_before, rows_before + new_rows)


def allocate(
    coordinator: LiveCoordinatorState, keep: float | str, counts: dict[str, SiteCounts]
) -> dict[str, float]:
    """Return the share of its new rows that each site is to send. The clock must have been set by them.

    A site whose rows come late has less of a claim, as they have faded already. Expired rows have none.
    """
    ages = np.array([_age(coordinator, count.times) for count in counts.values()])
    freshness = offered(ages)
    new_rows = np.array([count.times.offered for count in counts.values()]) * freshness
    distinct_share = np.array([count.distinct_share for count in counts.values()])
    nodes = coordinator.count_nodes(count.hashes for count in counts.values())

    budget = Budget(coordinator.load(), coordinator.count_nodes())
    weight_left = 1  # Setting the clock has faded the load.
    shares = budget.shares(keep, new_rows, nodes, weight_left, distinct_share)
    # A site drops its expired rows itself. If that is nearly all, the few others need no smaller share.
    shares = shares * np.where(freshness > 0, freshness, 1)
    return dict(zip(counts, shares.tolist(), strict=True))


def _age(coordinator: LiveCoordinatorState, times: TimeSummary) -> float:
    return 0 if times.kind in OWN_KINDS else coordinator.age(times.end)
