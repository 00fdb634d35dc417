"""Decide which connected components of a graph get a cluster.

A thin sample falls apart. Every component adds an eigenvalue 0, so plain spectral clustering would give a stray
pair of nodes a cluster of its own. Here only a large component is sure of a cluster, and a small one competes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

# All these thresholds are heuristics, set by trials on the graphs that docs/clustering.md names.

# A large component has one of these shares of what a mean cluster has.
SHARE_OF_NODES = 0.25
SHARE_OF_EDGES = 0.1

# It also has MIN_NODES nodes. Where all components are tiny, a share of the largest one's nodes will do.
MIN_NODES = 6
SHARE_OF_LARGEST = 0.3

# A small component gets a cluster only if a split of the large ones has an eigenvalue above its cost.
FEW_NODES = 4
LOW_COST = 0.1  # with MIN_NODES or more
MIDDLE_COST = 0.5  # with FEW_NODES or more
HIGH_COST = 0.9  # with fewer


class Components(NamedTuple):
    """A graph's connected components, which are numbered. A node with no edge is neither large nor small."""

    of_node: np.ndarray  # each node's component
    volume: np.ndarray  # each component's sum of degrees
    large: np.ndarray  # the components that are sure of a cluster, by falling volume
    small: np.ndarray  # the others, likewise
    costs: np.ndarray  # of a cluster for each of the small ones, on the scale of the eigenvalues


def component_of_each_node(graph: sparse.csr_array) -> np.ndarray:
    """Return the number of each node's connected component."""
    # In a symmetric graph the strong components are the components, and finding them saves a transpose.
    _, of_node = connected_components(graph, directed=True, connection="strong")
    return of_node


def find_components(graph: sparse.csr_array, degree: np.ndarray, k: int) -> Components:
    """Find the components, and sort them into large and small ones.

    Examples
    --------
    A clique of 20 nodes is large, and a pair beside it is small.

    >>> graph = sparse.csr_array(sparse.block_diag([1 - np.eye(20), 1 - np.eye(2)]))
    >>> components = find_components(graph, graph.sum(axis=1), k=2)
    >>> components.volume[components.large], components.volume[components.small]
    (array([380.]), array([2.]))
    """
    of_node = component_of_each_node(graph)
    size = np.bincount(of_node, weights=degree > 0)  # A node with no edge is a component of size 0.
    entries = np.bincount(of_node, weights=np.diff(graph.indptr))  # of the matrix, which has two per edge
    volume = np.bincount(of_node, weights=degree)

    is_large = _is_large(size, entries, k)
    is_small = ~is_large & (size > 0)
    by_falling_volume = np.argsort(-volume, kind="stable")
    large = by_falling_volume[is_large[by_falling_volume]]
    small = by_falling_volume[is_small[by_falling_volume]]
    return Components(of_node, volume, large, small, _costs(size[small]))


def _is_large(size: np.ndarray, entries: np.ndarray, k: int) -> np.ndarray:
    """Tell which components are large enough to stand beside the other clusters. The largest always is."""
    has_many_nodes = size >= SHARE_OF_NODES * size.sum() / k
    has_many_edges = entries >= SHARE_OF_EDGES * entries.sum() / k
    is_tiny = (size < MIN_NODES) & (size < SHARE_OF_LARGEST * size.max())
    is_large = (has_many_nodes | has_many_edges) & ~is_tiny
    is_large[size.argmax()] = True
    return is_large


def _costs(size: np.ndarray) -> np.ndarray:
    """Return what a cluster costs for small components of these sizes. The fewer nodes, the higher the cost."""
    costs = np.full(len(size), HIGH_COST)
    costs[size >= FEW_NODES] = MIDDLE_COST
    costs[size >= MIN_NODES] = LOW_COST
    return costs


def group_whole_components(components: Components, k: int) -> np.ndarray:
    """Deal k or more large components out to k clusters, and return each node's cluster.

    Any such grouping cuts nothing. To make it even, each component joins the cluster of least volume so far.
    So the volumes 5, 4, 3 and 2 make the two clusters 5 + 2 and 4 + 3.
    """
    cluster_of = np.full(len(components.volume), -1, np.int32)
    cluster_volume = np.zeros(k)
    for component in components.large:
        lightest = cluster_volume.argmin()
        cluster_of[component] = lightest
        cluster_volume[lightest] += components.volume[component]
    return cluster_of[components.of_node]


def small_components_to_keep(components: Components, eigenvalues: np.ndarray, k: int) -> np.ndarray:
    """Return the small components that are among the k cheapest ways to make a cluster.

    Each eigenvalue of the large components is the cost of one cluster within them. Take k = 2, and a small
    component that costs 0.5. It is kept against the eigenvalues 0 and 0.7, but not against 0 and 0.2.
    """
    all_costs = np.concatenate([eigenvalues, components.costs])
    cheapest = np.argsort(all_costs, kind="stable")[:k]
    is_small_component = cheapest >= len(eigenvalues)
    return components.small[cheapest[is_small_component] - len(eigenvalues)]
