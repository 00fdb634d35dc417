"""The latest clusters, as the screen and the report describe them: their sizes and their central members."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import sparse

from .run import NOT_ARRIVED, Labels, Run, record_of

MAX_LISTED = 100  # clusters that are described, so that a page stays small
MAX_MEMBERS = 5  # that are named of each


class Cluster(NamedTuple):
    """One of the clusters."""

    number: int  # as in the column "cluster" of clusters.csv
    track: int
    size: int
    conductance: float  # the share of its weight that leaves it, or 1 if it has no weight
    central: list[str]  # the ids of its most central members


class Clustering:
    """Labels, with what the coordinator's graph says of them.

    A node is the more central, the more weight it has within its own cluster.

    Examples
    --------
    The path a-b-c-d-e is cut after its second node.

    >>> path = sparse.csr_array(np.eye(5, k=1) + np.eye(5, k=-1))
    >>> cluster = np.array([0, 0, 1, 1, 1])
    >>> Clustering(pd.Index(list("abcde")), Labels(cluster, track=cluster), path).largest[0]
    Cluster(number=1, track=1, size=3, conductance=0.2, central=['d', 'c', 'e'])
    """

    def __init__(self, nodes: pd.Index, labels: Labels, graph: sparse.csr_array) -> None:
        self.nodes = nodes
        self.labels = labels
        self.arrived = int(np.count_nonzero(labels.cluster != NOT_ARRIVED))
        self.unassigned = int(np.count_nonzero(labels.cluster == -1))
        self.sizes = np.bincount(labels.cluster[labels.cluster >= 0])
        self.k = len(self.sizes)

        self.degree = graph.sum(axis=1)
        self.centrality = _weight_inside(graph, labels.cluster)
        self._ranking = np.lexsort((-self.centrality, labels.cluster))  # by cluster, the most central first
        self._starts = np.searchsorted(labels.cluster[self._ranking], np.arange(-1, self.k + 1))

        by_size = np.argsort(-self.sizes, kind="stable")[:MAX_LISTED].tolist()
        self.largest = [self._describe(number) for number in by_size]

    def members(self, number: int) -> np.ndarray:
        """Return a cluster's nodes, the most central first. Those without a cluster come under -1."""
        return self._ranking[self._starts[number + 1] : self._starts[number + 2]]

    def ids(self, nodes: np.ndarray) -> list[str]:
        """Return the ids of some nodes, as text."""
        return list(map(str, self.nodes[nodes].tolist()))

    def _describe(self, number: int) -> Cluster:
        members = self.members(number)
        volume = self.degree[members].sum()
        leaving = max(volume - self.centrality[members].sum(), 0)  # Round-off must not make it negative.
        return Cluster(
            number=number,
            track=int(self.labels.track[members[0]]),
            size=len(members),
            conductance=float(leaving / volume) if volume else 1.0,
            central=self.ids(members[:MAX_MEMBERS]),
        )


_DESCRIBED: WeakKeyDictionary[Run, Clustering] = WeakKeyDictionary()  # An entry goes when its run does.


def latest_clustering(run: Run, graph: sparse.csr_array | None = None) -> Clustering | None:
    """Describe the last time point that was clustered, if any was. This is done once for each run.

    A caller who has the coordinator's graph of that time point gives it, and it is then not built again.
    """
    labels = record_of(run).labels
    if not labels:
        return None
    if run not in _DESCRIBED:
        time = max(labels)
        if graph is None:
            graph = run.graph(time)
        _DESCRIBED[run] = Clustering(run.nodes, labels[time], graph)
    return _DESCRIBED[run]


def _weight_inside(graph: sparse.csr_array, cluster: np.ndarray) -> np.ndarray:
    """Return the weight that each node has within its own cluster."""
    is_inside = np.repeat(cluster, np.diff(graph.indptr)) == cluster[graph.indices]
    inside = sparse.csr_array((graph.data * is_inside, graph.indices, graph.indptr), graph.shape)
    return inside.sum(axis=1)
