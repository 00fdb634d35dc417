"""The nodes and links that the report draws, where a graph has too many.

Nodes picked at random from a large graph have no links between them. So the sample starts from each cluster's
central members and grows along heavy links, whether those stay in the cluster or leave it.
"""

from __future__ import annotations

from collections import deque

import numpy as np
from scipy import sparse

from .clusters import MAX_MEMBERS, Clustering

MAX_NODES = 500  # about. Rounding and the smallest clusters can add some.
LEAST_NODES = 3  # of a cluster that has so many
FOLLOWED = 3  # links from each node, as the sample grows
MAX_LINKS = 2_000
LINKS_PER_NODE = 8  # on average. With more, the picture is only ink.


def choose_nodes(clustering: Clustering, graph: sparse.csr_array) -> list[np.ndarray]:
    """Return the nodes to draw of each of the largest clusters, and then of no cluster; the most central first."""
    numbers = [cluster.number for cluster in clustering.largest] + [-1]
    groups = [clustering.members(number) for number in numbers]
    groups[-1] = groups[-1][clustering.degree[groups[-1]] > 0]  # A node with no link would show nothing.
    total = sum(map(len, groups))
    if total <= MAX_NODES:
        return groups

    room = dict.fromkeys(range(-1, clustering.k), 0)  # how many more nodes each cluster may have
    for number, members in zip(numbers, groups, strict=True):
        room[number] = max(round(MAX_NODES * len(members) / total), LEAST_NODES)
    sample = _Sample(clustering, graph, room)
    sample.grow_from(np.concatenate([members[:MAX_MEMBERS] for members in groups]))
    for number, members in zip(numbers, groups, strict=True):  # The links may not have filled a cluster.
        for node in members:
            if not room[number]:
                break
            sample.grow_from(np.array([node]))
    return [members[sample.is_chosen[members]] for members in groups]


class _Sample:
    """The nodes chosen so far."""

    def __init__(self, clustering: Clustering, graph: sparse.csr_array, room: dict[int, int]) -> None:
        self.is_chosen = np.zeros(len(clustering.nodes), bool)
        self._cluster = clustering.labels.cluster
        self._degree = clustering.degree
        self._graph = graph
        self._room = room

    def grow_from(self, seeds: np.ndarray) -> None:
        """Add the seeds, and go on from them breadth first, while there is room."""
        waiting = deque(self._add(seeds, most=len(seeds)))
        while waiting and any(self._room.values()):
            waiting += self._add(self._neighbours(waiting.popleft()), most=FOLLOWED)

    def _neighbours(self, node: int) -> np.ndarray:
        """Return a node's neighbours by the weight of the link, and among equals by their own weight."""
        row = slice(self._graph.indptr[node], self._graph.indptr[node + 1])
        neighbours = self._graph.indices[row]
        order = np.lexsort((-self._degree[neighbours], -self._graph.data[row]))
        return neighbours[order[:MAX_NODES]]

    def _add(self, candidates: np.ndarray, most: int) -> list[int]:
        """Choose the first of the candidates whose clusters have room, and return them."""
        new = candidates[~self.is_chosen[candidates]]
        added: list[int] = []
        for node, cluster in zip(new.tolist(), self._cluster[new].tolist(), strict=True):
            if len(added) == most:
                break
            if self._room.get(cluster):
                self._room[cluster] -= 1
                added.append(node)
        self.is_chosen[added] = True
        return added


def choose_links(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return both ends of the links to draw. Those go first that are the most of either end's weight."""
    one, other = np.nonzero(np.triu(weights, 1) > 0)
    degree = weights.sum(axis=1)
    importance = weights[one, other] / np.minimum(degree[one], degree[other])
    most = min(MAX_LINKS, LINKS_PER_NODE * len(weights))
    kept = np.argsort(-importance, kind="stable")[:most]
    return one[kept], other[kept]
