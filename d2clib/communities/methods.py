"""The two methods, the paper's and the refined one, for a given number of clusters or for "auto"."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..clustering.embedding import Embedding
from ..clustering.fragments import SMALLEST, find_components
from ..clustering.kmeans import k_means
from ..clustering.spectral import by_volume, cluster
from ..clustering.twigs import REGULARISER, SUSPECT
from ..graph.adjacency import as_adjacency
from ..graph.errors import MAX_SEED, InputError, one_of, positive_number, whole_number
from ..numerics.threads import one_thread
from .auto import communities
from .coverage import check_coverage
from .incremental import recall, remember, touched_since_full_pass
from .modularity import between, inside_and_chance, louvain, modularity, numbered
from .pieces import mended
from .refine import damped, refine
from .warm_start import WarmStart

METHODS = ("spectral", "refined")
MAX_K = 500
SECOND_START = 25_000  # nodes, up to which a second eigenproblem is cheap enough

K = int | Literal["auto"]


def check_k(k: Any, nodes: int) -> K:
    """Return `k`, or refuse it."""
    if isinstance(k, str) and k == "auto":
        return "auto"
    if whole_number("k", k, 1, MAX_K) > nodes:
        raise InputError(f"k is {k}, but the graph has only {nodes} nodes")
    return int(k)


def check_method(method: str | None, k: K | None) -> str:
    """Return the method. By default it is the paper's for a given k, and the refined one for "auto"."""
    return one_of("method", method or ("refined" if k == "auto" else "spectral"), METHODS)


def check_resolution(resolution: Any, k: K | None) -> float:
    """Return the resolution, which only the choice of k can use."""
    if positive_number("resolution", resolution, 1_000) != 1 and k != "auto":
        raise InputError("a resolution goes with k auto; with a given k, change k")
    return float(resolution)


def spectral_clustering(
    graph: Any, k: K, *, seed: int = 0, method: str | None = None, resolution: float = 1
) -> np.ndarray:
    """Cluster a graph by the lowest eigenvectors of its normalised Laplacian.

    Parameters
    ----------
    graph : SciPy sparse array of shape (n, n)
        Symmetric, with weights of 0 or more.
    k : int or "auto"
        The number of clusters. "auto" gives one cluster, and a warning, if it finds no clear structure.
    seed : int
    method : {"spectral", "refined"}, optional
        The paper's method, which is the default for a given k; or its answer improved under a block model.
    resolution : float
        With "auto", a value above 1 gives finer clusters, and one below 1 gives coarser ones.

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
    method, resolution = check_method(method, k), check_resolution(resolution, k)
    with one_thread():
        labels = find_clusters(
            graph, k, method, whole_number("seed", seed, 0, MAX_SEED), WarmStart(), resolution
        )
    check_coverage(graph, labels, k, method, resolution, sampled=False)
    return labels


def find_clusters(
    graph: sparse.csr_array, k: K, method: str, seed: int, warm: WarmStart, resolution: float = 1
) -> np.ndarray:
    """Cluster a checked graph. `warm` carries eigenvectors and labels from one call to the next."""
    if not graph.nnz:
        return np.full(graph.shape[0], -1, np.int32)
    if k != "auto" and method == "spectral":
        return cluster(graph, k, seed, warm.eigenvectors)
    degree, counts = graph @ np.ones(graph.shape[0]), damped(graph)
    before = recall(warm, degree)
    touched = touched_since_full_pass(counts, degree, before, warm)
    if touched is not None:
        labels = refine(counts, before, touched)
    elif k == "auto":
        labels = _automatic(counts, seed, before)
    else:
        labels = _refined(graph, counts, k, seed, warm)
    labels = by_volume(mended(counts, labels, may_add=k == "auto"), degree)
    remember(warm, labels, degree if touched is None else None)
    if labels.max() < 0:
        return labels
    if resolution != 1:
        labels = by_volume(
            mended(counts, _at_resolution(counts, labels, resolution, seed), may_add=True), degree
        )
    return (
        cluster(graph, min(int(labels.max()) + 1, MAX_K), seed, warm.eigenvectors)
        if method == "spectral"
        else labels
    )


def _refined(
    graph: sparse.csr_array, counts: sparse.csr_array, k: int, seed: int, warm: WarmStart
) -> np.ndarray:
    """Refine the spectral answer, and that of the regularised graph. Keep the one of higher modularity."""
    degree = graph @ np.ones(graph.shape[0])
    starts = [cluster(graph, k, seed, warm.eigenvectors)]
    if np.count_nonzero(degree) <= SECOND_START:
        embedding = Embedding(graph, degree, find_components(graph, degree, k), seed, warm.eigenvectors)
        if embedding.components < k < len(embedding.nodes):
            starts.append(np.full(len(degree), -1, np.int32))
            starts[1][embedding.nodes] = k_means(embedding.regularised(k, REGULARISER)[1], seed)
    answers = [refine(counts, start) for start in starts]
    if len(answers) == 1:
        return answers[0]
    return max(answers, key=lambda labels: modularity(counts, numbered(labels)))


def _automatic(counts: sparse.csr_array, seed: int, before: np.ndarray) -> np.ndarray:
    """Divide all of a damped graph but its crumbs."""
    _, component = connected_components(counts, directed=True, connection="strong")
    smallest = min(SMALLEST, max(0.3 * np.bincount(component).max(), 2))
    nodes = np.flatnonzero(np.bincount(component)[component] >= smallest)
    if not len(nodes):  # The graph has only self-loops.
        return np.full(len(component), -1, np.int32)
    core = counts if len(nodes) == len(component) else counts[nodes][:, nodes]
    found = communities(core, seed, before[nodes])
    size = np.bincount(found)
    is_speck = size[found] < min(SMALLEST, SUSPECT * size.mean())  # Their nodes join their neighbours.
    labels = np.full(len(component), -1, np.int32)
    labels[nodes] = refine(core, np.where(is_speck, -1, found), before=before[nodes])
    return labels


def _at_resolution(counts: sparse.csr_array, labels: np.ndarray, factor: float, seed: int) -> np.ndarray:
    """Divide or merge clusters, at a multiple of the resolution that fits them best (Newman 2016)."""
    groups = numbered(labels)
    inside, chance = np.clip(inside_and_chance(counts, groups), 1e-9, 1 - 1e-9)
    within, across = inside / chance, max((1 - inside) / (1 - chance), 0.01)
    resolution = factor * ((within - across) / np.log(within / across) if within > across else 1)
    if factor < 1:
        found = louvain(between(counts, groups), seed, resolution)[groups]
    else:
        found = louvain(counts, seed, resolution) * (groups.max() + 1) + groups
    return np.where(labels < 0, -1, numbered(found))
