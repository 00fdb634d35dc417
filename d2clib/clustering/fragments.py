"""The fragment rule. A thin sample falls apart, and its crumbs must not use up the clusters.

Every component adds an eigenvalue 0, so plain spectral clustering would give a stray pair a cluster of its own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

SMALLEST = 6  # nodes that a component needs to count as large, unless all are tiny


class Components(NamedTuple):
    """A graph's connected components. Nodes with no edge are neither large nor small."""

    of_node: np.ndarray
    volume: np.ndarray
    large: np.ndarray  # those that deserve a cluster, by falling volume
    small: np.ndarray  # the others, likewise
    costs: np.ndarray  # of each small one: it competes with splits of the large as if this were an eigenvalue


def find_components(graph: sparse.csr_array, degree: np.ndarray, k: int) -> Components:
    """Call a component large if it has a quarter of a mean cluster's nodes, or a tenth of its edges."""
    _, of_node = connected_components(graph, directed=True, connection="strong")  # saves a transpose
    size = np.bincount(of_node, degree > 0)
    entries = np.bincount(of_node, np.diff(graph.indptr))
    volume = np.bincount(of_node, degree)
    is_large = (size >= 0.25 * size.sum() / k) | (entries >= 0.1 * graph.nnz / k)
    is_large &= (size >= SMALLEST) | (size >= 0.3 * size.max())
    is_large[size.argmax()] = True
    order = (-volume).argsort(kind="stable")
    small = order[(~is_large & (size > 0))[order]]
    costs = np.select([size[small] >= SMALLEST, size[small] >= 4], [0.1, 0.5], 0.9)
    return Components(of_node, volume, order[is_large[order]], small, costs)


def group_whole_components(parts: Components, k: int) -> np.ndarray:
    """Deal k or more large components out to k clusters. Any such grouping cuts nothing; this one is even."""
    cluster_of, load = np.full(len(parts.volume), -1, np.int32), np.zeros(k)
    for part in parts.large:
        lightest = load.argmin()
        cluster_of[part] = lightest
        load[lightest] += parts.volume[part]
    return cluster_of[parts.of_node]


def worthy_fragments(parts: Components, eigenvalues: np.ndarray, k: int) -> np.ndarray:
    """Return the small components that are among the k cheapest ways to make a cluster."""
    cheapest = np.r_[eigenvalues, parts.costs].argsort(kind="stable")[:k]
    return parts.small[cheapest[cheapest >= len(eigenvalues)] - len(eigenvalues)]
