"""The back end that runs all sites in this process."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..graph.batch import Batch
from ..graph.compiled import compiled
from ..parties.ledger import Ledger
from ..streams.fading import faded, left_after
from ..streams.log import CHUNK
from ..streams.stream import LocalStream
from .counting import Counts, Tally
from .setup import Setup
from .traffic import Traffic, modelled_bill
from .truth import Truth

MAX_MARKS = 2**25  # sites times nodes. Beyond it, the first sites stand for all in the bill.


class InProcess:
    """A `Backend` whose sites are objects in this process."""

    def __init__(self, stream: LocalStream, setup: Setup, score: bool) -> None:
        self.stream, self.setup, self.truth = stream, setup, Truth() if score else None
        self.sites = {index: setup.site(index) for index in range(setup.sites)}
        self.arrived = np.zeros(setup.nodes, bool)
        self.seen_at = np.zeros((min(setup.sites, MAX_MARKS // setup.nodes + 1), setup.nodes), bool)
        self._loaded: dict[int, list[Batch]] = {}  # a short time point, between its counts and its step

    def count(self, time: int) -> Counts:
        """Count the next time point."""
        tally = Tally(self.setup.sites, self.setup.rationed)
        loaded: list[Batch] = []
        if self.truth is not None and self.setup.half_life:
            self.truth.fade(float(left_after(self.stream.timeline.width / self.setup.half_life)))
        for batch in self._batches(time):
            tally.add(batch)
            if not batch.deleting:
                _mark(batch.edges.source, batch.edges.target, batch.site, self.arrived, self.seen_at)
            if self.truth is not None:
                self.truth.add(batch.change() if batch.age is None else faded(batch.edges, batch.age))
            loaded = [*loaded, batch] if tally.rows <= 2 * CHUNK else []
        self._loaded = {time: loaded} if loaded else {}
        return tally.result(self.arrived)

    def step(self, time: int, coordinator: Ledger, shares: np.ndarray | None = None) -> None:
        """Run the protocol through one time point."""
        if shares is not None:
            self.setup.set_shares(self.sites, shares.tolist())
        for batch in self._loaded.pop(time, None) or self._batches(time):
            self.setup.play(batch, time, self.sites, coordinator)
        self.setup.finish(time, self.sites, coordinator)

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return the sums that NCut is made of."""
        assert self.truth is not None
        return self.truth.cuts(labels, max(labels.max(), 0) + 1)

    def bill(self, coordinator: Ledger, scored: list[int]) -> Traffic:
        """Return the messages' bytes, and what else real sites would exchange."""
        sites, times = self.setup.sites, self.stream.times
        site_nodes = np.resize(np.count_nonzero(self.seen_at, axis=1), sites)
        bill = modelled_bill(
            self.stream.nodes, site_nodes, times, scored, sites * times * self.setup.rationed
        )
        bill["edges"] = coordinator.bytes
        if self.setup.algorithm in ("cabl", "stbl"):
            bill["board"] = coordinator.bytes * (sites - 1)
        return bill

    def close(self) -> None:
        """Release the sites."""
        self.sites = {}

    def _batches(self, time: int) -> Iterable[Batch]:
        return self.stream.batches(time, self.setup.order == "arrival", self.setup.half_life)


@compiled
def _mark(
    source: np.ndarray,
    target: np.ndarray,
    site: np.ndarray,
    arrived: np.ndarray,
    seen_at: np.ndarray,
) -> None:
    for i in range(len(source)):
        arrived[source[i]] = arrived[target[i]] = True
        if site[i] < len(seen_at):
            seen_at[site[i], source[i]] = seen_at[site[i], target[i]] = True
