"""The back end that runs all sites in this process."""

from __future__ import annotations

import numpy as np

from ..protocol.coordinator import Inbox
from ..streams.stream import LocalStream
from .backend import Census
from .setup import Setup
from .truth import Truth


class InProcess:
    """A `Backend` whose sites are objects in this process."""

    def __init__(self, stream: LocalStream, setup: Setup, score: bool) -> None:
        self.stream, self.setup, self.truth = stream, setup, Truth(setup.nodes, score)
        self.sites = {index: setup.site(index) for index in range(setup.sites)}

    def step(self, time: int, coordinator: Inbox) -> None:
        """Run the protocol through one time point."""
        for batch in self.stream.batches(time, whole=self.setup.order == "arrival"):
            self.setup.play(batch, time, self.sites, coordinator)
        self.setup.finish(time, self.sites, coordinator)

    def census(self, time: int) -> Census:
        """Count the next time point."""
        return self.truth.add(self.stream.batches(time))

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return the sums that NCut is made of."""
        return self.truth.cuts(labels)

    def close(self) -> None:
        """Release the sites."""
        self.sites = {}
