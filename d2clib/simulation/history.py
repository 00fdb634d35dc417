"""What is recorded at each time point: traffic, clusters and scores."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..clustering.scores import ratios
from ..communities.methods import K, find_clusters
from ..communities.tracks import Tracks
from ..communities.warm_start import WarmStart
from ..graph.edges import Edges
from ..parties.ledger import Ledger
from ..protocol.coordinator import graph_of
from ..results.run import NOT_ARRIVED, Labels, Rows
from ..streams.fading import ages, remembered
from .backend import Backend, Scorer, cluster_count
from .counting import Counts


class Totals(NamedTuple):
    """One row of a run's metrics."""

    time: int
    edges_seen: int
    edges_sent: int
    bytes_sent: int
    ncut: float
    unassigned: float


class TimePoint(NamedTuple):
    """What the sites have done by the end of a time point. It stays as it is while they go on to the next."""

    counts: Counts
    span: Rows  # the sample, as rows of the coordinator's log
    bytes_sent: int
    graph: Callable[[], sparse.csr_array]  # of the sample. It is built when it is first asked for.
    cuts: Scorer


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
    spans: list[Rows] = field(
        default_factory=list
    )  # each time point's sample, as rows of the coordinator's log
    labels: dict[int, Labels] = field(default_factory=dict)  # by time point
    warm: WarmStart = field(default_factory=WarmStart)

    def time_point(self, time: int, counts: Counts, coordinator: Ledger, backend: Backend) -> TimePoint:
        """Return what it takes to record the time point that the sites have just finished."""
        graph = cache(partial(self.graph, time, coordinator.current, coordinator))  # The log only grows.
        counts = counts._replace(arrived=counts.arrived.copy())
        span = Rows(coordinator.start, len(coordinator.log))
        return TimePoint(counts, span, coordinator.bytes, graph, backend.scorer())

    def record(self, time: int, point: TimePoint) -> None:
        """Note the traffic of a time point, and cluster and score it if it is one of those chosen."""
        counts = point.counts
        self.spans.append(point.span)
        ncut = np.nan
        unassigned = np.nan
        if time in self.clustered:
            clusters = self._cluster(point)
            tracks = self.tracks.follow(clusters)
            self.labels[time] = Labels(_if_arrived(clusters, counts), _if_arrived(tracks, counts))
            unassigned = int(np.count_nonzero(counts.arrived & (clusters < 0)))
            if self.score:
                ncut = ratios(point.cuts(clusters)).sum()

        seen_before = self.totals[-1].edges_seen if self.totals else 0
        seen = seen_before + counts.rows
        self.totals.append(Totals(time, seen, point.span.stop, point.bytes_sent, ncut, unassigned))

    def scored(self) -> list[int]:
        """Return the number of clusters at each time point that was scored."""
        if not self.score:
            return []
        return [cluster_count(labels.cluster) for labels in self.labels.values()]

    def graph(self, time: int, edges: Edges, coordinator: Ledger) -> sparse.csr_array:
        """Return the graph of a time point's edges. Under a half-life, old ones fade and then leave."""
        if self.fade:
            edges = remembered(edges, ages(edges, time, self.fade))
        return graph_of(edges, coordinator.nodes, coordinator.repeats)

    def _cluster(self, point: TimePoint) -> np.ndarray:
        """Return each node's cluster in the coordinator's graph, or -1."""
        assert self.k is not None
        last_clustered = max(self.labels, default=None)
        if last_clustered is not None and self._is_unchanged_since(last_clustered):
            return np.maximum(self.labels[last_clustered].cluster, -1)
        return find_clusters(point.graph(), self.k, self.method, self.seed, self.warm, self.resolution)

    def _is_unchanged_since(self, time: int) -> bool:
        """Tell whether nothing has been sent since a time point, and nothing has faded."""
        return self.spans[time - 1] == self.spans[-1] and not self.fade


def _if_arrived(labels: np.ndarray, counts: Counts) -> np.ndarray:
    """Return the labels, with a mark in place of each node that has had no edge yet."""
    return np.where(counts.arrived, labels, np.int32(NOT_ARRIVED))
