"""The interface between the loop over time points and the place where the sites run."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..parties.ledger import Ledger
from .counting import Counts
from .traffic import Traffic


class Backend(Protocol):
    """Runs the sites of one stream. All back ends give the same results."""

    def count(self, time: int) -> Counts:
        """Count the next time point. Call it once for each, in order."""

    def step(self, time: int, coordinator: Ledger, shares: np.ndarray | None = None) -> None:
        """Run the protocol through one time point, with each site's share of its rows if there is a budget."""

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return each cluster's cut, volume and turnover in the true graph, as far as it is counted."""

    def bill(self, coordinator: Ledger, scored: list[int]) -> Traffic:
        """Return the traffic so far. `scored` has the number of clusters at each scoring."""

    def close(self) -> None:
        """Release the sites."""
