"""Spectral clustering after Ng, Jordan and Weiss (2001), for graphs that are not in one piece."""

from __future__ import annotations

import warnings
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from .edges import MAX_SEED, InputError, whole_number
from .eigen import DENSE_FALLBACK, lowest
from .matrices import as_adjacency
from .threads import one_thread

MAX_K = 500
MAX_AUTO_K = 24
SMALLEST = 6  # nodes that a component needs to count as large, unless all are tiny
KMEANS_SAMPLE = 3_000
WHISKER = 0.1  # A cluster below this share of the mean size raises a suspicion,
REGULARISER = 0.2  # which is checked with this share of the mean degree added to every degree.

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

    Examples
    --------
    >>> from d2clib import Edges
    >>> spectral_clustering(Edges([0, 1, 2], [1, 2, 3], [5, 1, 9]).graph(5), 2)
    array([ 1,  1,  0,  0, -1], dtype=int32)
    """
    graph = as_adjacency(graph)
    with one_thread():
        return cluster(graph, check_k(k, graph.shape[0]), whole_number("seed", seed, 0, MAX_SEED), {})


def cluster(graph: sparse.csr_array, k: K, seed: int, memory: dict[str, Any]) -> np.ndarray:
    """Cluster a checked graph. `memory` carries a warm start from one call to the next."""
    labels, degree = np.full(graph.shape[0], -1, np.int32), graph @ np.ones(graph.shape[0])
    if not graph.nnz:
        return labels
    _, component = connected_components(graph, directed=True, connection="strong")  # saves a transpose
    large, small, cost = _candidates(graph, component, degree, 8 if k == "auto" else k)
    if k != "auto" and len(large) >= k:
        volume, loads = np.bincount(component, degree), np.zeros(k)
        for part in large:  # Any grouping of whole components cuts nothing; this one is even.
            labels[component == part] = lightest = loads.argmin()
            loads[lightest] += volume[part]
        return _by_volume(labels, degree)
    nodes = np.flatnonzero(np.isin(component, large))
    core = graph if len(nodes) == len(labels) else graph[nodes][:, nodes]
    null = np.sqrt(degree[nodes, None]) * (component[nodes, None] == large)
    null /= np.linalg.norm(null, axis=0)
    most = min(max(MAX_AUTO_K + 1, len(large) + 1) if k == "auto" else k, len(nodes))

    def solve(count: int, extra: float, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if count == known.shape[1]:
            return np.zeros(count), known
        name, large_graph = "regularised" if extra else "plain", len(nodes) > DENSE_FALLBACK
        start = _extended(graph, memory[name])[nodes] if large_graph and name in memory else None
        scale = np.sqrt(degree[nodes, None] + extra)
        start = None if start is None else start * scale
        values, vectors = lowest(core, degree[nodes] + extra, count - known.shape[1], known, start, seed)
        if large_graph:
            memory[name] = np.zeros((len(labels), len(values)), np.float32)
            memory[name][nodes] = vectors / scale * scale.mean()
        return np.r_[np.zeros(known.shape[1]), values], np.c_[known, vectors]

    values, vectors = solve(most, 0.0, null)
    costs = np.r_[values, cost]
    order = costs.argsort(kind="stable")
    if k == "auto":
        k = _widest_gap(costs[order][:most], len(large))
    inside = int(np.count_nonzero(order[:k] < len(values)))
    found = _k_means(vectors[:, :inside], seed)
    if len(large) < inside < len(nodes) and _sizes(found, inside).min() < WHISKER:
        # Sparse graphs have many twigs that are cheap to cut off, so no eigengap sets one apart as it does a
        # real small cluster. Regularising hides the twigs (Zhang and Rohe 2018).
        last, following = solve(inside + 1, 0.0, null)[0][-2:]
        if following < 2 * last:
            other = _k_means(solve(inside, REGULARISER * degree[nodes].mean(), null[:, :0])[1], seed)
            found = other if np.log(_sizes(other, inside) / _sizes(found, inside)).sum() > 1 else found
    labels[nodes] = found
    winners = order[:k] - len(values)  # those from 0 up are small components
    for number, part in enumerate(small[winners[winners >= 0]], inside):
        labels[component == part] = number
    return _by_volume(labels, degree)


def _extended(graph: sparse.csr_array, vectors: np.ndarray) -> np.ndarray:
    """Give nodes that are new since the last time point the mean of their neighbours' entries."""
    known = vectors.any(axis=1)
    rows = graph[np.flatnonzero(~known)]
    vectors = vectors.copy()
    vectors[~known] = rows @ vectors / np.maximum(rows @ known, 1e-300)[:, None]
    return vectors


def _sizes(labels: np.ndarray, k: int) -> np.ndarray:
    """Return the clusters' sizes over their mean."""
    return np.maximum(np.bincount(labels, minlength=k), 1) * k / len(labels)


def _candidates(
    graph: sparse.csr_array, component: np.ndarray, degree: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the components that deserve a cluster and the others, each by falling volume, and the others' costs.

    A small component competes with the splits of the large ones as if its cost were an eigenvalue.
    """
    size, entries = np.bincount(component, degree > 0), np.bincount(component, np.diff(graph.indptr))
    large = (size >= 0.25 * size.sum() / k) | (entries >= 0.1 * graph.nnz / k)
    large &= (size >= SMALLEST) | (size >= 0.3 * size.max())
    large[size.argmax()] = True
    order = (-np.bincount(component, degree)).argsort(kind="stable")
    small = order[(~large & (size > 0))[order]]
    return order[large[order]], small, np.select([size[small] >= SMALLEST, size[small] >= 4], [0.1, 0.5], 0.9)


def _widest_gap(values: np.ndarray, least: int) -> int:
    least = max(least, 2)
    gaps = np.diff(values)[least - 1 :]
    return least + int(gaps.argmax()) if len(gaps) else least


def _k_means(vectors: np.ndarray, seed: int) -> np.ndarray:
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    size, k = vectors.shape
    rows = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
    sample = max(KMEANS_SAMPLE, 100 * k)
    fitted = rows if size <= sample else rows[np.random.default_rng(seed).choice(size, sample, replace=False)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct rows than k: fewer clusters
        return KMeans(k, n_init=10, random_state=seed).fit(fitted).predict(rows)


def _by_volume(labels: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Renumber clusters by falling volume, and ties by their first node."""
    names, first = np.unique(labels, return_index=True)
    volume = np.bincount(labels + 1, degree)[names + 1]
    names = names[np.lexsort((first, -(volume / volume.sum()).round(12)))]
    number = np.full(labels.max() + 2, -1, np.int32)
    number[names[names >= 0]] = np.arange(np.count_nonzero(names >= 0))
    return number[labels]


def follow(labels: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return a lasting identity per node: that of the old cluster which its cluster overlaps most, or a new one.

    `last` holds each node's latest identity, then the number of identities given out. It is updated in place.
    """
    clusters, known = labels.max() + 1, (labels >= 0) & (last[:-1] >= 0)
    names, old = np.unique(last[:-1][known], return_inverse=True)
    overlap = np.bincount(labels[known] * len(names) + old, minlength=clusters * len(names))
    overlap = overlap.reshape(clusters, len(names))
    identity = np.full(clusters + 1, -1, np.int32)
    for new, match in zip(*linear_sum_assignment(overlap, maximize=True), strict=True):
        identity[new] = names[match] if overlap[new, match] else -1
    for new in np.flatnonzero(identity[:-1] < 0):
        identity[new], last[-1] = last[-1], last[-1] + 1
    last[:-1][labels >= 0] = identity[labels[labels >= 0]]
    return identity[labels]
