"""Communities of high modularity, by the Louvain method (Blondel et al. 2008). They suggest a number of clusters.

Modularity is the share of the weight that lies within communities, less the share that chance would put there.
The resolution is a factor on the second share, so a higher one gives smaller communities.

The method starts with a community for each node, and repeats a pass of two phases.

1. Move one node at a time to the neighbouring community that raises the modularity most.
2. Build the next level: a graph with one node for each community.

Here phase 1 keeps a queue of nodes, in place of sweeping over all of them. It also runs once more at the end,
on the graph itself.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graph.compiled import compiled

MAX_VISITS = 8  # per node, on average, after which phase 1 stops
ROUND_OFF = 1e-12  # A move must gain more than this share of the node's degree.
MIN_VOLUME = 1e-300  # It keeps a group without edges from dividing by 0.


def louvain(
    graph: sparse.csr_array,
    seed: int,
    resolution: float = 1,
    within: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> np.ndarray:
    """Return each node's community, numbered from 0.

    `start` has communities to begin with. `within` has groups with no edges between them, each of which is then
    divided as if it stood alone.

    Examples
    --------
    An edge joins two triangles.

    >>> from d2clib import Edges
    >>> graph = Edges([0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5]).graph(6)
    >>> louvain(graph, seed=0).tolist()
    [0, 0, 0, 1, 1, 1]
    """
    random = np.random.default_rng(seed)
    total = _total_volume(graph, within) / resolution  # Chance joins u and v by the weight d_u·d_v / total.
    labels = np.arange(graph.shape[0])  # for each node of the graph, the node of the level that holds it

    level = graph
    level_total = total
    community = labels if start is None else start  # for each node of the level
    while True:
        community = _phase_1(level, community, level_total, random)
        labels = community[labels]
        count = community.max() + 1
        if count == level.shape[0]:  # No two nodes of this level have merged.
            break
        level = between(level, community)  # phase 2
        community = np.arange(count)
        _, one_member_each = np.unique(labels, return_index=True)
        level_total = total[one_member_each]
    return _phase_1(graph, labels, total, random)  # Merging may have left single nodes astray.


def _total_volume(graph: sparse.csr_array, groups: np.ndarray | None) -> np.ndarray:
    """Return for each node the sum of the degrees in its group, or in the whole graph if there are no groups."""
    n = graph.shape[0]
    if groups is None:
        groups = np.zeros(n, int)
    degree = graph @ np.ones(n)
    volume = np.bincount(groups, weights=degree)
    return np.maximum(volume, MIN_VOLUME)[groups]


def _phase_1(
    graph: sparse.csr_array, start: np.ndarray, total: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Visit the nodes in a random order, and return the communities that they have moved to."""
    n = len(start)
    labels = start.astype(np.int32)  # a copy, which the loop changes
    degree = graph @ np.ones(n)
    volume = np.bincount(labels, weights=degree, minlength=n)
    queue = random.permutation(n)
    _move_nodes(*arrays_of(graph), queue, degree, volume, labels, degree / total)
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
    """Move each node to the community where it has the most weight beyond chance, which raises modularity most.

    Chance gives a node the weight share[node]·volume[c] to community c. `labels` and `volume` change in place.
    The queue starts with all n nodes. It is a ring, which cannot overflow, as no node waits in it twice.
    """
    n = len(labels)
    weight_to = np.zeros(n)  # from the present node to each community; all 0 between two visits
    is_queued = np.ones(n, np.bool_)
    queued = n  # so far, in all
    visited = 0
    while visited < min(queued, MAX_VISITS * n):
        node = queue[visited % n]
        visited += 1
        is_queued[node] = False
        first_edge = starts[node]
        end_edge = starts[node + 1]

        for edge in range(first_edge, end_edge):
            if neighbours[edge] != node:  # A self-loop moves with its node.
                weight_to[labels[neighbours[edge]]] += weights[edge]

        # Take the node out of its community, and put it in the best one, which may be the same.
        own = labels[node]
        volume[own] -= degree[node]
        best = own
        best_gain = weight_to[own] - share[node] * volume[own]
        for edge in range(first_edge, end_edge):
            candidate = labels[neighbours[edge]]
            gain = weight_to[candidate] - share[node] * volume[candidate]
            if weight_to[candidate] != 0 and gain > best_gain + ROUND_OFF * degree[node]:
                best = candidate
                best_gain = gain
            weight_to[candidate] = 0  # So each community is a candidate only once.
        volume[best] += degree[node]
        labels[node] = best
        if best == own:
            continue

        # The neighbours in other communities may want to follow.
        for neighbour in neighbours[first_edge:end_edge]:
            if labels[neighbour] != best and not is_queued[neighbour]:
                queue[queued % n] = neighbour
                queued += 1
                is_queued[neighbour] = True


# Modularity


def modularity(graph: sparse.csr_array, labels: np.ndarray, resolution: float = 1) -> float:
    """Return how much more of the weight lies within groups than by chance.

    Examples
    --------
    Two separate edges hold all the weight, and chance would give them half.

    >>> from d2clib import Edges
    >>> modularity(Edges([0, 2], [1, 3]).graph(4), np.array([0, 0, 1, 1]))
    0.5
    """
    inside, chance = inside_and_chance(graph, labels)
    return inside - resolution * chance


def inside_and_chance(graph: sparse.csr_array, labels: np.ndarray) -> tuple[float, float]:
    """Return the share of the weight that lies within groups, and the share that chance would put there.

    The labels must be at least 0. They may exceed the number of nodes, if the graph has shrunk since they were given.
    """
    weight_inside, volume = _inside_and_volume(*arrays_of(graph), labels.astype(np.int32))
    total = volume.sum()
    inside = weight_inside / total
    chance = volume @ volume / total**2
    return float(inside), float(chance)


def densities(inside: float, chance: float) -> tuple[float, float]:
    """Turn the shares of `inside_and_chance` into the densities within and across groups. Chance has density 1."""
    within = inside / chance
    across = (1 - inside) / (1 - chance)
    return within, across


@compiled
def _inside_and_volume(
    starts: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, labels: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the weight within groups, with each edge counted from both ends, and each group's volume."""
    inside = 0.0
    volume = np.zeros(max(len(labels), labels.max() + 1))
    for node in range(len(labels)):
        for edge in range(starts[node], starts[node + 1]):
            volume[labels[node]] += weights[edge]
            is_inside = labels[neighbours[edge]] == labels[node]
            inside += weights[edge] * is_inside
    return inside, volume


# Graphs whose nodes are in groups


def numbered(labels: np.ndarray) -> np.ndarray:
    """Return the same groups, numbered from 0 without gaps. The nodes with -1 become a group like any other."""
    _, numbers = np.unique(labels, return_inverse=True)
    return numbers


def inner(graph: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """Return the graph without its edges between groups."""
    entries_per_row = np.diff(graph.indptr)
    is_between = np.repeat(labels, entries_per_row) != labels[graph.indices]
    result = graph.copy()
    result.data[is_between] = 0
    result.eliminate_zeros()
    return result


def between(graph: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """Return the total weight between each two groups. A group's own edges count twice."""
    k = int(labels.max()) + 1
    by_group = np.argsort(labels, kind="stable")
    starts, groups, weights = _group_edges(*arrays_of(graph), labels.astype(np.int32), by_group, k)
    return sparse.csr_array((weights, groups, starts), shape=(k, k))


@compiled
def _group_edges(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    by_group: np.ndarray,
    k: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the three arrays of the graph between k groups. `by_group` has the nodes, sorted by their labels."""
    most = min(len(weights), k * k)
    group_starts = np.zeros(k + 1, np.int32)
    other_groups = np.empty(most, np.int32)
    sums = np.zeros(most)
    entry_of = np.full(k, -1)  # for each other group, its latest entry
    entries = 0
    place = 0
    for group in range(k):
        while place < len(by_group) and labels[by_group[place]] == group:
            node = by_group[place]
            place += 1
            for edge in range(starts[node], starts[node + 1]):
                other = labels[neighbours[edge]]
                if entry_of[other] < group_starts[group]:  # That entry is an earlier group's.
                    entry_of[other] = entries
                    other_groups[entries] = other
                    entries += 1
                sums[entry_of[other]] += weights[edge]
        group_starts[group + 1] = entries
    return group_starts, other_groups[:entries], sums[:entries]


def arrays_of(graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return starts, neighbours and weights, in the types that the loops are compiled for.

    The edges of a node are the entries from starts[node] up to starts[node + 1] of the other two arrays.
    """
    starts = graph.indptr.astype(np.int64)
    neighbours = graph.indices.astype(np.int32, copy=False)
    return starts, neighbours, graph.data
