"""What is recorded at each time point: traffic, clusters and scores."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..clustering.scores import ratios
from ..communities.methods import K, find_clusters
from ..communities.tracks import Tracks
from ..communities.warm_start import WarmStart
from ..parties.ledger import Ledger
from ..protocol.coordinator import graph_of
from ..results.run import NOT_ARRIVED, Labels, Rows
from ..streams.fading import ages, remembered
from .backend import Backend
from .counting import Counts


class Totals(NamedTuple):
    """One row of a run's metrics."""

    time: int
    edges_seen: int
    edges_sent: int
    bytes_sent: int
    ncut: float
    unassigned: float


@dataclass
class History:
    """The results so far, and what the next clustering starts from."""

    k: K | None
    method: str
    resolution: float
    seed: int
    score: bool
    clustered: set[int]  # the time points to cluster
    tracks: Tracks
    fade: float  # half-lives per time point
    totals: list[Totals] = field(default_factory=list)
    spans: list[Rows] = field(default_factory=list)
    labels: dict[int, Labels] = field(default_factory=dict)
    warm: WarmStart = field(default_factory=WarmStart)

    def record(self, time: int, counts: Counts, coordinator: Ledger, backend: Backend) -> None:
        """Note the traffic of a time point, and cluster and score it if it is one of those chosen."""
        self.spans.append(Rows(coordinator.start, len(coordinator.log)))
        ncut = unassigned = np.nan
        if time in self.clustered:
            clusters = self._cluster(coordinator)
            both = (clusters, self.tracks.follow(clusters))
            self.labels[time] = Labels(*(np.where(counts.arrived, x, np.int32(NOT_ARRIVED)) for x in both))
            unassigned = int(np.count_nonzero(counts.arrived & (clusters < 0)))
            if self.score:
                ncut = ratios(backend.cuts(clusters)).sum()
        seen = counts.rows + (self.totals[-1].edges_seen if self.totals else 0)
        self.totals.append(Totals(time, seen, len(coordinator.log), coordinator.bytes, ncut, unassigned))

    def scored(self) -> list[int]:
        """Return the number of clusters at each time point that was scored."""
        return [max(int(labels.cluster.max()), 0) + 1 for labels in self.labels.values() if self.score]

    def graph(self, coordinator: Ledger) -> sparse.csr_array:
        """Return the graph to cluster at the latest time point. Under a half-life, old edges fade and then leave."""
        edges = coordinator.current
        if self.fade:
            edges = remembered(edges, ages(edges, len(self.spans), self.fade))
        return graph_of(edges, coordinator.nodes, coordinator.repeats)

    def _cluster(self, coordinator: Ledger) -> np.ndarray:
        assert self.k is not None
        last = max(self.labels, default=None)
        if last is not None and self.spans[last - 1] == self.spans[-1] and not self.fade:  # Nothing is new.
            return np.maximum(self.labels[last].cluster, -1)
        graph = self.graph(coordinator)
        return find_clusters(graph, self.k, self.method, self.seed, self.warm, self.resolution)
