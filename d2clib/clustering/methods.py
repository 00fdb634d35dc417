"""The two methods, the paper's and the refined one, for a given number of clusters or for "auto"."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..graph.adjacency import as_adjacency
from ..graph.errors import MAX_SEED, InputError, one_of, whole_number
from ..numerics.threads import one_thread
from .auto import communities
from .coverage import check_coverage
from .embedding import Embedding, WarmStart
from .fragments import SMALLEST, find_components
from .kmeans import k_means
from .modularity import modularity
from .refine import damped, refine
from .spectral import by_volume, cluster
from .twigs import REGULARISER, SUSPECT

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


def spectral_clustering(graph: Any, k: K, *, seed: int = 0, method: str | None = None) -> np.ndarray:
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
        labels = find_clusters(graph, k, check_method(method, k), whole_number("seed", seed, 0, MAX_SEED), {})
    check_coverage(labels, np.diff(graph.indptr) > 0, k, sampled=False)
    return labels


def find_clusters(graph: sparse.csr_array, k: K, method: str, seed: int, warm: WarmStart) -> np.ndarray:
    """Cluster a checked graph. `warm` carries eigenvectors and labels from one call to the next."""
    if not graph.nnz:
        return np.full(graph.shape[0], -1, np.int32)
    if k != "auto":
        return cluster(graph, k, seed, warm) if method == "spectral" else _refined(graph, k, seed, warm)
    labels = _automatic(graph, seed, warm)
    return cluster(graph, min(int(labels.max()) + 1, MAX_K), seed, warm) if method == "spectral" else labels


def _refined(graph: sparse.csr_array, k: int, seed: int, warm: WarmStart) -> np.ndarray:
    """Refine the spectral answer, and that of the regularised graph. Keep the one of higher modularity."""
    degree, counts = graph @ np.ones(graph.shape[0]), damped(graph)
    starts = [cluster(graph, k, seed, warm)]
    if np.count_nonzero(degree) <= SECOND_START:
        embedding = Embedding(graph, degree, find_components(graph, degree, k), seed, warm)
        if embedding.components < k < len(embedding.nodes):
            starts.append(np.full(len(degree), -1, np.int32))
            starts[1][embedding.nodes] = k_means(embedding.regularised(k, REGULARISER)[1], seed)
    answers = [refine(counts, start) for start in starts]
    if len(answers) > 1:
        answers.sort(key=lambda labels: -modularity(counts, np.unique(labels, return_inverse=True)[1]))
    return by_volume(answers[0], degree)


def _automatic(graph: sparse.csr_array, seed: int, warm: WarmStart) -> np.ndarray:
    degree, labels = graph @ np.ones(graph.shape[0]), np.full(graph.shape[0], -1, np.int32)
    _, component = connected_components(graph, directed=True, connection="strong")
    size = np.bincount(component)
    nodes = np.flatnonzero(size[component] >= min(SMALLEST, max(0.3 * size.max(), 2)))  # all but crumbs
    counts = damped(graph if len(nodes) == len(labels) else graph[nodes][:, nodes])
    before = warm["labels"][nodes, 0] - 1 if "labels" in warm else labels[nodes]
    found = communities(counts, seed, before)
    if isinstance(found, int):
        labels = _refined(graph, found, seed, warm)
    else:
        labels[nodes] = refine(counts, _without_specks(found))
        labels = by_volume(labels, degree)
    warm["labels"] = labels[:, None] + 1  # 0 stands for none, as in the rows of a new node.
    return labels


def _without_specks(labels: np.ndarray) -> np.ndarray:
    """Dissolve communities of a few nodes among far larger ones. Their nodes then join their neighbours."""
    size = np.bincount(labels)
    return np.where(size[labels] < min(SMALLEST, SUSPECT * size.mean()), -1, labels)
