"""The interface between the loop over time points and the place where the sites run."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..protocol.coordinator import Inbox


class Census(NamedTuple):
    """What has truly arrived. It serves the scores, and is no part of the protocol."""

    rows: int  # of the latest time point
    arrived: np.ndarray  # whether each node has had an edge so far


class Backend(Protocol):
    """Runs the sites of one stream. All back ends give the same results."""

    def step(self, time: int, coordinator: Inbox) -> None:
        """Run the protocol through one time point."""

    def census(self, time: int) -> Census:
        """Count the next time point. Call it once for each, in order."""

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return each cluster's cut, volume and turnover in the true graph, as far as it is counted."""

    def close(self) -> None:
        """Release the sites."""
