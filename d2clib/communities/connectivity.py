"""Mend clusters that are not connected.

Neither k-means nor refining ensures that a cluster is connected, so it may have several connected parts. The one
with the most nodes is its main part. The nodes with the label -1 are divided into parts in the same way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..clustering.components import MIN_NODES
from ..graph.compiled import compiled
from .modularity import arrays_of, between


class _Parts(NamedTuple):
    """The connected parts of all clusters, which are numbered. The last three arrays have an entry per part."""

    of_node: np.ndarray
    size: np.ndarray
    cluster: np.ndarray
    is_main: np.ndarray


def part_of_each_node(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Return a number for each node. Two nodes share it if a path within their cluster joins them."""
    starts, neighbours, _ = arrays_of(graph)
    return _search_parts(starts, neighbours, labels.astype(np.int32))


@compiled
def _search_parts(starts: np.ndarray, neighbours: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Find the parts by a depth-first search from each node that has none yet."""
    part = np.full(len(labels), -1, np.int32)
    stack = np.empty(len(labels), np.int32)
    parts = 0
    for root in range(len(labels)):
        if part[root] >= 0:
            continue
        part[root] = parts
        stack[0] = root
        height = 1
        while height:
            height -= 1
            node = stack[height]
            for neighbour in neighbours[starts[node] : starts[node + 1]]:
                if part[neighbour] < 0 and labels[neighbour] == labels[node]:
                    part[neighbour] = parts
                    stack[height] = neighbour
                    height += 1
        parts += 1
    return part


def join_stray_parts(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Let all but the main parts join a neighbouring cluster. This adds no cluster, so it suits a given k.

    A part with no path to any main part keeps its label.

    Examples
    --------
    On a path of 15 nodes, cluster 1 separates cluster 0 into parts of 7 and 6 nodes.

    >>> from d2clib import Edges
    >>> path = Edges(np.arange(14), np.arange(1, 15)).graph(15)
    >>> print(join_stray_parts(path, np.repeat([0, 1, 0], [7, 2, 6])))
    [0 0 0 0 0 0 0 1 1 1 1 1 1 1 1]
    """
    parts = _find_parts(graph, labels)
    is_stray = ~parts.is_main | (parts.cluster < 0)
    return _join_neighbours(graph, parts.of_node, parts.cluster, is_stray)


def make_clusters_connected(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Make each part a cluster, unless it is stray and can join a neighbour. This may add clusters.

    A part is stray if it has the label -1, or is small and not a main part. A small part with the label -1
    and no neighbour stays without a cluster. The clusters' numbers may have gaps.

    Examples
    --------
    On the path of `join_stray_parts`, the part of 6 nodes is large enough to be a third cluster.

    >>> from d2clib import Edges
    >>> path = Edges(np.arange(14), np.arange(1, 15)).graph(15)
    >>> len(set(make_clusters_connected(path, np.repeat([0, 1, 0], [7, 2, 6]))))
    3
    """
    parts = _find_parts(graph, labels)
    is_small = parts.size < MIN_NODES
    has_no_cluster = parts.cluster < 0
    is_stray = has_no_cluster | (is_small & ~parts.is_main)
    own_cluster = np.arange(len(parts.size))
    own_cluster[has_no_cluster & is_small] = -1
    return _join_neighbours(graph, parts.of_node, own_cluster, is_stray)


def _find_parts(graph: sparse.csr_array, labels: np.ndarray) -> _Parts:
    of_node = part_of_each_node(graph, labels)
    size = np.bincount(of_node)
    cluster = np.zeros(len(size), np.int32)
    cluster[of_node] = labels

    largest_first = np.argsort(-size, kind="stable")
    _, first_of_each_cluster = np.unique(cluster[largest_first], return_index=True)
    is_main = np.zeros(len(size), bool)
    is_main[largest_first[first_of_each_cluster]] = True
    return _Parts(of_node, size, cluster, is_main)


def _join_neighbours(
    graph: sparse.csr_array, part_of_node: np.ndarray, cluster: np.ndarray, is_stray: np.ndarray
) -> np.ndarray:
    """Give each stray part the cluster of the settled part that it has the most weight to. Return the labels.

    A part that has joined is settled, so its own stray neighbours follow in the next round. `cluster` and
    `is_stray` have an entry per part, and are changed in place.
    """
    if not is_stray.any():
        return cluster[part_of_node]
    weight_between = between(graph, part_of_node)
    while True:
        is_settled = ~is_stray
        stray_to_settled = weight_between[is_stray][:, is_settled]
        if stray_to_settled.nnz == 0:
            return cluster[part_of_node]
        has_neighbour = np.diff(stray_to_settled.indptr) > 0
        joining = np.flatnonzero(is_stray)[has_neighbour]
        heaviest_neighbour = stray_to_settled.argmax(axis=1)[has_neighbour]
        cluster[joining] = cluster[is_settled][heaviest_neighbour]
        is_stray[joining] = False
