"""The back end that runs all sites in this process."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..graph.batch import Batch
from ..graph.compiled import compiled
from ..graph.edges import Edges
from ..parties.ledger import Ledger
from ..streams.fading import faded, left_after
from ..streams.log import CHUNK
from ..streams.stream import LocalStream
from .backend import Scorer, cluster_count
from .counting import Counts, Tally
from .setup import Setup
from .traffic import Traffic, modelled_traffic
from .truth import Truth

MAX_MARKS = (
    2**25
)  # sites times nodes. Beyond it, the first sites stand for all in the estimate of the traffic.
CACHED_CHUNKS = 2  # A time point of up to so many chunks of rows is loaded once, for its count and its step.


class InProcess:
    """A `Backend` whose sites are objects in this process."""

    def __init__(self, stream: LocalStream, setup: Setup, score: bool) -> None:
        self.stream = stream
        self.setup = setup
        self.truth = Truth() if score else None
        self.sites = {index: setup.site(index) for index in range(setup.sites)}
        self.arrived = np.zeros(setup.nodes, bool)  # whether each node has had an edge
        marked_sites = min(setup.sites, MAX_MARKS // setup.nodes + 1)
        self.seen_at = np.zeros((marked_sites, setup.nodes), bool)  # likewise, site by site
        self._cached: dict[int, list[Batch]] = {}  # the time point last counted, if it is short

    def count(self, time: int) -> Counts:
        """Count the next time point, and add it to the true graph."""
        if self.truth is not None and self.setup.half_life:
            half_lives = self.stream.timeline.width / self.setup.half_life
            self.truth.fade(float(left_after(half_lives)))

        tally = Tally(self.setup.sites, with_distinct_share=self.setup.allocates_budget)
        loaded: list[Batch] = []
        for batch in self._batches(time):
            tally.add(batch)
            if not batch.deleting:
                _mark(batch.edges.source, batch.edges.target, batch.site, self.arrived, self.seen_at)
            if self.truth is not None:
                self.truth.add(_true_change(batch))
            if tally.rows <= CACHED_CHUNKS * CHUNK:
                loaded.append(batch)
            else:
                loaded.clear()
        self._cached = {time: loaded} if loaded else {}
        return tally.result(self.arrived)

    def step(self, time: int, coordinator: Ledger, shares: np.ndarray | None = None) -> None:
        """Run the protocol through one time point."""
        if shares is not None:
            self.setup.set_shares(self.sites, shares.tolist())
        batches: Iterable[Batch]
        if time in self._cached:
            batches = self._cached.pop(time)
        else:
            batches = self._batches(time)
        for batch in batches:
            self.setup.play(batch, time, self.sites, coordinator)
        self.setup.finish(time, self.sites, coordinator)

    def scorer(self) -> Scorer:
        """Return what gives the sums that NCut is made of. Later counts do not change it."""
        truth = Truth() if self.truth is None else self.truth.copy()
        return lambda labels: truth.cuts(labels, cluster_count(labels))

    def traffic(self, coordinator: Ledger, scored: list[int]) -> Traffic:
        """Return the messages' bytes, and what else real sites would exchange."""
        sites = self.setup.sites
        times = self.stream.times
        marked_nodes = np.count_nonzero(self.seen_at, axis=1)
        site_nodes = np.resize(marked_nodes, sites)  # This repeats the marked sites' counts for the others.
        rates = sites * times if self.setup.allocates_budget else 0
        traffic = modelled_traffic(self.stream.nodes, site_nodes, times, scored, rates)
        traffic["edges"] = coordinator.bytes
        if self.setup.algorithm in ("cabl", "stbl"):  # Every other site reads each post.
            traffic["board"] = coordinator.bytes * (sites - 1)
        return traffic

    def close(self) -> None:
        """Release the sites."""
        self.sites = {}

    def _batches(self, time: int) -> Iterable[Batch]:
        whole = self.setup.order == "arrival"
        return self.stream.batches(time, whole, self.setup.half_life)


def _true_change(batch: Batch) -> Edges:
    """Return what a batch does to the true graph, at the end of its time point."""
    if batch.age is None:
        return batch.change()
    return faded(batch.edges, batch.age)


@compiled
def _mark(
    source: np.ndarray,
    target: np.ndarray,
    site: np.ndarray,
    arrived: np.ndarray,
    seen_at: np.ndarray,
) -> None:
    """Mark both ends of every row as arrived, and as seen at the row's site if that site has marks."""
    for i in range(len(source)):
        arrived[source[i]] = True
        arrived[target[i]] = True
        if site[i] < len(seen_at):
            seen_at[site[i], source[i]] = True
            seen_at[site[i], target[i]] = True
