"""The latest clusters as the report shows them: in a table, as circles with links, and for the search."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..communities.modularity import between, inner
from .colours import colour_of
from .run import NOT_ARRIVED

# These limits keep the page small, whatever the graph's size.
MAX_LISTED = 100  # clusters in the table
MAX_DRAWN = 24  # clusters in the picture
MAX_MEMBERS = 5  # named in a row of the table

# The circles stand on a ring, in a picture of 400 by 400 pixels.
CENTRE = 200
RING_RADIUS = 150
LEAST_RADIUS = 9  # of a circle, which must hold its cluster's number
# The largest cluster's radius is greater by MAX_GROWTH, or by ROOM / circles - CLEARANCE on a crowded ring.
MAX_GROWTH = 26
ROOM = 330
CLEARANCE = 6


class ClusterRow(NamedTuple):
    """A cluster's row in the table, and its circle in the picture."""

    number: int
    track: int
    colour: str
    size: int
    conductance: float
    members: list[str]  # the most central ones
    x: float
    y: float
    radius: float


class Link(NamedTuple):
    """The line between two circles."""

    one: ClusterRow
    other: ClusterRow
    strength: float  # the weight between them, as a share of the heaviest link's


class Members(NamedTuple):
    """All the nodes of a cluster, the most central first. The page's script reads it as an array."""

    cluster: int
    track: int
    ids: list[str]


class Clustering:
    """Labels, with what the coordinator's graph says of them.

    A node is the more central, the more weight it has within its own cluster.
    """

    def __init__(
        self, nodes: pd.Index, labels: np.ndarray, tracks: np.ndarray, graph: sparse.csr_array
    ) -> None:
        self.nodes = nodes
        self.labels = labels
        self.tracks = tracks
        self.k = max(int(labels.max()), -1) + 1

        group = np.where(labels < 0, self.k, labels)  # The nodes without a cluster form one more group.
        self.sizes = np.bincount(group)[: self.k]
        self.weight_between = between(graph, group)
        self.volume = self.weight_between.sum(axis=1)
        self.centrality = inner(graph, group).sum(axis=1)

    def rows(self) -> list[ClusterRow]:
        """Describe the clusters that the table lists."""
        return [self._row(cluster) for cluster in range(min(self.k, MAX_LISTED))]

    def links(self, drawn: list[ClusterRow]) -> list[Link]:
        """Return a link for each two of the first clusters that have an edge between them."""
        among_drawn = self.weight_between[: len(drawn), : len(drawn)]
        pairs = sparse.triu(among_drawn, 1).tocoo()
        heaviest = pairs.data.max(initial=0)
        return [
            Link(drawn[one], drawn[other], weight / heaviest)
            for one, other, weight in zip(pairs.row, pairs.col, pairs.data, strict=True)
        ]

    def all_members(self) -> list[Members]:
        """List every node that has arrived. Those without a cluster come under -1."""
        columns = {
            "id": list(map(str, self.nodes.tolist())),
            "cluster": self.labels,
            "track": self.tracks,
            "order": -self.centrality,
        }
        arrived = pd.DataFrame(columns)[self.labels != NOT_ARRIVED]
        central_first = arrived.sort_values("order", kind="stable")
        groups = central_first.groupby(["cluster", "track"])["id"]
        return [Members(int(cluster), int(track), ids.tolist()) for (cluster, track), ids in groups]

    def _row(self, cluster: int) -> ClusterRow:
        members = np.flatnonzero(self.labels == cluster)
        central_first = (-self.centrality[members]).argsort(kind="stable")
        most_central = members[central_first[:MAX_MEMBERS]]
        track = int(self.tracks[members[0]])
        circles = min(self.k, MAX_DRAWN)
        angle = 2 * math.pi * cluster / circles  # clockwise from the top
        return ClusterRow(
            number=cluster,
            track=track,
            colour=colour_of(track),
            size=len(members),
            conductance=self._conductance(cluster),
            members=[str(name) for name in self.nodes[most_central]],
            x=CENTRE + RING_RADIUS * math.sin(angle),
            y=CENTRE - RING_RADIUS * math.cos(angle),
            radius=_radius(len(members) / self.sizes.max(), circles),
        )

    def _conductance(self, cluster: int) -> float:
        """Return the share of a cluster's weight that leaves it, or 1 if it has no weight."""
        volume = self.volume[cluster]
        if volume == 0:
            return 1.0
        share_inside = self.weight_between[cluster, cluster] / volume
        return max(1 - share_inside, 0)  # Round-off must not make it negative.


def _radius(share_of_largest: float, circles: int) -> float:
    """Return a circle's radius. It grows with the root of the size, so that the area roughly shows the size."""
    growth = min(MAX_GROWTH, ROOM / circles - CLEARANCE)
    return LEAST_RADIUS + growth * math.sqrt(share_of_largest)
