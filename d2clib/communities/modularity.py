"""Communities of high modularity, by the Louvain method (Blondel et al. 2008). They suggest a number of clusters."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graph.compiled import compiled

VISITS = 8  # per node of one level, at most on average


def louvain(
    graph: sparse.csr_array,
    seed: int,
    resolution: float = 1,
    within: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> np.ndarray:
    """Move nodes to better communities, merge each community into one node, and repeat while that helps.

    With `within`, the graph has no edges between those groups, and each is divided as if it stood alone.
    """
    random, labels = np.random.default_rng(seed), np.arange(graph.shape[0])
    degree = graph @ np.ones(len(labels))
    group = np.zeros(len(labels), int) if within is None else within
    total = np.maximum(np.bincount(group, degree), 1e-300)[group] / resolution
    level, level_total, community = graph, total, labels if start is None else start
    while True:
        community = _improved(level, community, level_total, random)
        labels = community[labels]
        if community.max() + 1 == level.shape[0]:
            return _improved(graph, labels, total, random)  # Merging may have left single nodes astray.
        level, community = between(level, community), np.arange(community.max() + 1)
        level_total = total[np.unique(labels, return_index=True)[1]]


def numbered(labels: np.ndarray) -> np.ndarray:
    """Return the same groups, numbered from 0 without gaps."""
    return np.unique(labels, return_inverse=True)[1]


def inner(graph: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """Return the graph without its edges between groups."""
    own = graph.copy()
    own.data[np.repeat(labels, np.diff(graph.indptr)) != labels[graph.indices]] = 0
    own.eliminate_zeros()
    return own


def between(graph: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """Return the total weight between each two groups. A group's own edges count twice."""
    member = sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)))
    return sparse.csr_array(member.T.tocsr() @ (graph @ member))


def inside_and_chance(graph: sparse.csr_array, labels: np.ndarray) -> tuple[float, float]:
    """Return the share of the weight that lies within groups, and what chance would put there."""
    inside, volume = _inside_and_volume(*arrays_of(graph), labels.astype(np.int32))
    return float(inside / volume.sum()), float(volume @ volume / volume.sum() ** 2)


def modularity(graph: sparse.csr_array, labels: np.ndarray, resolution: float = 1) -> float:
    """Return how much more of the weight lies within groups than by chance."""
    inside, chance = inside_and_chance(graph, labels)
    return inside - resolution * chance


def arrays_of(graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return row starts, neighbours and weights, in the types that the loops are compiled for."""
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False), graph.data


@compiled
def _inside_and_volume(
    starts: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, labels: np.ndarray
) -> tuple[float, np.ndarray]:
    inside, volume = 0.0, np.zeros(len(labels))
    for node in range(len(labels)):
        for edge in range(starts[node], starts[node + 1]):
            volume[labels[node]] += weights[edge]
            inside += weights[edge] * (labels[neighbours[edge]] == labels[node])
    return inside, volume


def _improved(
    graph: sparse.csr_array, labels: np.ndarray, total: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    labels, degree = labels.astype(np.int32), graph @ np.ones(len(labels))
    volume = np.bincount(labels, degree, len(labels))
    _move_nodes(*arrays_of(graph), random.permutation(len(labels)), degree, volume, labels, degree / total)
    return numbered(labels)


@compiled
def _move_nodes(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    queue: np.ndarray,
    degree: np.ndarray,
    volume: np.ndarray,
    labels: np.ndarray,
    share: np.ndarray,
) -> None:
    """Move each node to where it has the most weight beyond chance. Visit it again only if a neighbour moves."""
    size = len(labels)
    pull, is_queued, done, queued = np.zeros(size), np.ones(size, np.bool_), 0, size
    while done < min(queued, VISITS * size):
        node, done = queue[done % size], done + 1
        is_queued[node] = False
        for edge in range(starts[node], starts[node + 1]):
            if neighbours[edge] != node:
                pull[labels[neighbours[edge]]] += weights[edge]
        best = own = labels[node]
        volume[own] -= degree[node]
        most = pull[own] - share[node] * volume[own]
        for edge in range(starts[node], starts[node + 1]):
            other = labels[neighbours[edge]]
            gain = pull[other] - share[node] * volume[other]
            if pull[other] and gain > most + 1e-12 * degree[node]:
                best, most = other, gain
            pull[other] = 0
        volume[best] += degree[node]
        labels[node] = best
        for other in neighbours[starts[node] : starts[node + 1] if best != own else 0]:
            if labels[other] != best and not is_queued[other]:
                queue[queued % size], is_queued[other], queued = other, True, queued + 1
