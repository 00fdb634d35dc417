"""The interface between the loop over time points and the place where the sites run."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..parties.ledger import Ledger
from .counting import Counts
from .traffic import Traffic

Scorer = Callable[[np.ndarray], np.ndarray]  # from labels to each cluster's cut, volume and turnover


class Backend(Protocol):
    """Runs the sites of one stream. All back ends give the same results."""

    def count(self, time: int) -> Counts:
        """Count the next time point. Call it once for each, in order."""

    def step(self, time: int, coordinator: Ledger, shares: np.ndarray | None = None) -> None:
        """Run the protocol through one time point, with each site's share of its rows if there is a budget."""

    def scorer(self) -> Scorer:
        """Return what scores labels on the true graph, as far as that is counted now."""

    def traffic(self, coordinator: Ledger, scored: list[int]) -> Traffic:
        """Return the traffic so far. `scored` has the number of clusters at each scoring."""

    def close(self) -> None:
        """Release the sites."""


def cluster_count(labels: np.ndarray) -> int:
    """Return how many clusters are scored. A node that has none is scored as part of cluster 0.

    Examples
    --------
    >>> cluster_count(np.array([0, 2, -1])), cluster_count(np.array([-1, -1]))
    (3, 1)
    """
    return max(int(labels.max()), 0) + 1
