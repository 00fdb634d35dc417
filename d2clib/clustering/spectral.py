"""Spectral clustering after Ng, Jordan and Weiss (2001), for graphs that need not be in one piece."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from scipy import sparse

from ..graph.adjacency import as_adjacency
from ..graph.errors import MAX_SEED, InputError, whole_number
from ..numerics.threads import one_thread
from .coverage import check_coverage
from .embedding import Embedding, WarmStart
from .fragments import find_components, group_whole_components, worthy_fragments
from .kmeans import k_means
from .twigs import without_twigs

MAX_K = 500
MAX_AUTO_K = 24
TYPICAL_K = 8  # what a component's size is judged by, before "auto" has chosen

K = int | Literal["auto"]


def check_k(k: Any, nodes: int) -> K:
    """Return `k`, or refuse it."""
    if isinstance(k, str) and k == "auto":
        return "auto"
    if whole_number("k", k, 1, MAX_K) > nodes:
        raise InputError(f"k is {k}, but the graph has only {nodes} nodes")
    return int(k)


def spectral_clustering(graph: Any, k: K, *, seed: int = 0) -> np.ndarray:
    """Cluster a graph by the lowest eigenvectors of its normalised Laplacian.

    Parameters
    ----------
    graph : SciPy sparse array of shape (n, n)
        Symmetric, with weights of 0 or more.
    k : int or "auto"
        The number of clusters; "auto" takes the widest eigengap from 2 to 24.
    seed : int

    Returns
    -------
    numpy.ndarray
        Clusters, numbered from 0 by falling volume. A node with no edge, or in a fragment, has -1.
        A warning tells if over 5% of the nodes do, or if there are fewer than k clusters.

    Examples
    --------
    >>> from d2clib import Edges
    >>> spectral_clustering(Edges([0, 1, 2], [1, 2, 3], [5, 1, 9]).graph(4), 2)
    array([1, 1, 0, 0], dtype=int32)
    """
    graph = as_adjacency(graph)
    k = check_k(k, graph.shape[0])
    with one_thread():
        labels = cluster(graph, k, whole_number("seed", seed, 0, MAX_SEED), {})
    check_coverage(labels, np.diff(graph.indptr) > 0, k, sampled=False)
    return labels


def cluster(graph: sparse.csr_array, k: K, seed: int, warm: WarmStart) -> np.ndarray:
    """Cluster a checked graph. `warm` carries eigenvectors from one call to the next."""
    labels = np.full(graph.shape[0], -1, np.int32)
    if not graph.nnz:
        return labels
    degree = graph @ np.ones(graph.shape[0])
    parts = find_components(graph, degree, TYPICAL_K if k == "auto" else k)
    if k != "auto" and len(parts.large) >= k:
        return by_volume(group_whole_components(parts, k), degree)

    # Embed the nodes of the large components by the lowest eigenvectors of the normalised Laplacian.
    embedding = Embedding(graph, degree, parts, seed, warm)
    wanted = max(MAX_AUTO_K, len(parts.large)) + 1 if k == "auto" else k
    values, vectors = embedding.lowest(min(wanted, len(embedding.nodes)))
    if k == "auto":
        costs = np.sort(np.r_[values, parts.costs])
        k = _widest_gap(costs[: len(values)], len(parts.large))

    # A small component may take a cluster for itself. The others go to k-means.
    fragments = worthy_fragments(parts, values, k)
    inside = min(k - len(fragments), len(values))
    found = k_means(vectors[:, :inside], seed)
    labels[embedding.nodes] = without_twigs(found, inside, embedding)
    for number, part in enumerate(fragments, inside):
        labels[parts.of_node == part] = number
    return by_volume(labels, degree)


def _widest_gap(values: np.ndarray, least: int) -> int:
    least = max(least, 2)
    gaps = np.diff(values)[least - 1 :]
    return least + int(gaps.argmax()) if len(gaps) else least


def by_volume(labels: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Renumber clusters by falling volume, and ties by their first node."""
    names, first = np.unique(labels, return_index=True)
    volume = np.bincount(labels + 1, degree)[names + 1]
    names = names[np.lexsort((first, -(volume / volume.sum()).round(12)))]
    number = np.full(labels.max() + 2, -1, np.int32)
    number[names[names >= 0]] = np.arange(np.count_nonzero(names >= 0))
    return number[labels]
