"""The edges that a live coordinator has received, each with the time from which it fades."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..graph.edges import Edges, join, pair_ends, pair_keys, renumbered
from ..streams.fading import HORIZON, faded, remembered

# Merging takes a pass over all edges, so it waits until the recent ones are this share of the settled ones.
MERGE_SHARE = 0.25

Age = Callable[[np.ndarray], np.ndarray]  # tells how many half-lives ago some times were


class DatedEdges(NamedTuple):
    """Edges, and for each the time at which it had that weight."""

    edges: Edges
    times: np.ndarray

    @classmethod
    def empty(cls) -> DatedEdges:
        """Return no edges."""
        return cls(Edges(), np.zeros(0))

    def where(self, is_kept: np.ndarray) -> DatedEdges:
        """Return some of the edges."""
        return DatedEdges(self.edges[is_kept], self.times[is_kept])

    def followed_by(self, other: DatedEdges) -> DatedEdges:
        """Return these edges, and then the others."""
        return DatedEdges(join([self.edges, other.edges]), np.r_[self.times, other.times])


def merge_pairs(dated: DatedEdges, age: Age) -> DatedEdges:
    """Make one edge of all those between two nodes. They are faded to the latest of their times, and added.

    Examples
    --------
    Under a half-life of 1, a weight of 4 at time 8 has become 1 at time 10.

    >>> dated = DatedEdges(Edges([0, 1], [1, 0], [4.0, 2.0]), np.array([8.0, 10.0]))
    >>> edges, times = merge_pairs(dated, age=lambda time: 12 - time)
    >>> edges.weight.tolist(), times.tolist()
    ([3.0], [10.0])
    """
    pairs, pair_of_edge = np.unique(pair_keys(dated.edges), return_inverse=True)
    latest = np.full(len(pairs), -np.inf)
    np.maximum.at(latest, pair_of_edge, dated.times)
    age_at_latest = age(dated.times) - age(latest[pair_of_edge])
    weight = np.bincount(pair_of_edge, faded(dated.edges, age_at_latest).weight, len(pairs))
    source, target = pair_ends(pairs)
    return DatedEdges(Edges(source, target, weight), latest)


@dataclass(eq=False)
class Sample:
    """The edges in two parts, so that a small round need neither merge nor store them all again."""

    settled: DatedEdges = field(default_factory=DatedEdges.empty)  # as the last merge has left them
    recent: DatedEdges = field(default_factory=DatedEdges.empty)  # what has come since
    _graph: sparse.csr_array | None = None  # the last result of `running_graph`
    _recent_in_graph: int = 0  # how many of the recent edges are in it

    def add(self, edges: Edges, time: float) -> None:
        """Take in edges that have their weights at one time."""
        times = np.full(len(edges), time)
        self.recent = self.recent.followed_by(DatedEdges(edges, times))

    def is_merge_due(self) -> bool:
        """Tell whether enough has come since the last merge."""
        return len(self.recent.edges) > MERGE_SHARE * len(self.settled.edges)

    def merge(self, age: Age) -> None:
        """Settle all edges: merge repeated pairs, and forget those beyond the horizon."""
        everything = self.settled.followed_by(self.recent)
        is_ahead = age(everything.times) < 0  # These stay apart, as their clock may be wrong.
        merged = merge_pairs(everything.where(~is_ahead), age)
        within_horizon = merged.where(age(merged.times) <= HORIZON)
        self.settled = within_horizon.followed_by(everything.where(is_ahead))
        self.recent = DatedEdges.empty()
        self._graph = None

    def renumber(self, new_numbers: np.ndarray) -> None:
        """Give the nodes other numbers. Call it straight after `merge`, while all edges are settled."""
        self.settled = DatedEdges(renumbered(self.settled.edges, new_numbers), self.settled.times)

    def graph(self, nodes: int, age: Age) -> sparse.csr_array:
        """Return the edges that count for the clusters, as they weigh now."""
        edges, times = self.settled.followed_by(self.recent)
        return remembered(edges, age(times)).graph(nodes)

    def running_graph(self, nodes: int, age: Age) -> sparse.csr_array:
        """Return `graph` where nothing fades, by adding the new edges to the last result."""
        graph = self._graph
        if graph is None:
            graph = self.graph(nodes, age)
        elif graph.shape[0] < nodes or self._recent_in_graph < len(self.recent.edges):
            new_edges = self.recent.edges[self._recent_in_graph :]
            graph.resize(nodes, nodes)
            graph = graph + new_edges.graph(nodes)
        self._graph = graph
        self._recent_in_graph = len(self.recent.edges)
        return graph
