"""The two methods, the paper's and the refined one, for a given number of clusters or for "auto"."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from scipy import sparse

from ..clustering.components import MIN_NODES, SHARE_OF_LARGEST, find_components
from ..clustering.dangling import TINY_SHARE, has_choice_of_cuts, regularised_clusters
from ..clustering.embedding import Embedding, subgraph_of
from ..clustering.spectral import by_volume, cluster
from ..graph.adjacency import as_adjacency
from ..graph.errors import MAX_SEED, InputError, one_of, positive_number, whole_number
from ..numerics.threads import one_thread
from .auto import communities
from .connectivity import join_stray_parts, make_clusters_connected, part_of_each_node
from .coverage import check_coverage
from .damping import damped
from .gap import joined_tiles
from .incremental import has_only_grown, last_labels, touched_since_full_pass
from .modularity import modularity, numbered
from .refine import refine
from .resolution import at_resolution
from .warm_start import WarmStart

METHODS = ("spectral", "refined")
MAX_K = 500
MAX_RESOLUTION = 1_000
MAX_NODES_FOR_SECOND_START = 25_000  # Up to here, a second eigenproblem is cheap enough.

K = int | Literal["auto"]


def check_k(k: Any, nodes: int) -> K:
    """Return `k`, or refuse it."""
    if isinstance(k, str) and k == "auto":
        return "auto"
    number = whole_number("k", k, 1, MAX_K)
    if number > nodes:
        raise InputError(f"k is {k}, but the graph has only {nodes} nodes")
    return int(k)


def check_method(method: str | None, k: K | None) -> str:
    """Return the method. By default it is the paper's for a given k, and the refined one for "auto"."""
    default = "refined" if k == "auto" else "spectral"
    return one_of("method", method or default, METHODS)


def check_resolution(resolution: Any, k: K | None) -> float:
    """Return the resolution, which only the choice of k can use."""
    number = positive_number("resolution", resolution, MAX_RESOLUTION)
    if number != 1 and k != "auto":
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
        Clusters, numbered from 0 by falling volume. A node with no edge, or in a small component, has -1.
        A warning tells if over 5% of the nodes do, or if there are fewer than k clusters.

    Examples
    --------
    >>> from d2clib import Edges
    >>> spectral_clustering(Edges([0, 1, 2], [1, 2, 3], [5, 1, 9]).graph(4), 2)
    array([1, 1, 0, 0], dtype=int32)
    """
    graph = as_adjacency(graph)
    k = check_k(k, graph.shape[0])
    method = check_method(method, k)
    resolution = check_resolution(resolution, k)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    with one_thread():
        labels = find_clusters(graph, k, method, seed, WarmStart(), resolution)
    check_coverage(graph, labels, k, method, resolution, sampled=False)
    return labels


def find_clusters(
    graph: sparse.csr_array, k: K, method: str, seed: int, warm: WarmStart, resolution: float = 1
) -> np.ndarray:
    """Cluster a checked graph. `warm` carries eigenvectors and labels from one call to the next."""
    if not graph.nnz:
        return np.full(graph.shape[0], -1, np.int32)
    if k != "auto" and method == "spectral":  # the paper's own path
        return cluster(graph, k, seed, warm.eigenvectors)

    degree = graph @ np.ones(graph.shape[0])
    damped_graph = damped(graph)
    labels = _update_clusters(graph, damped_graph, degree, k, seed, warm)
    if labels.max() < 0:
        return labels
    if resolution != 1:
        labels = at_resolution(damped_graph, labels, resolution, seed)
        labels = make_clusters_connected(damped_graph, labels)
        labels = by_volume(labels, degree)
    if method == "spectral":  # The paper's method takes only the number of clusters from "auto".
        chosen_k = min(int(labels.max()) + 1, MAX_K)
        return cluster(graph, chosen_k, seed, warm.eigenvectors)
    return labels


def _update_clusters(
    graph: sparse.csr_array,
    damped_graph: sparse.csr_array,
    degree: np.ndarray,
    k: K,
    seed: int,
    warm: WarmStart,
) -> np.ndarray:
    """Return the refined clusters, and keep them in `warm`. After a small change, only the last ones are revised."""
    before = last_labels(warm, degree)
    touched = touched_since_full_pass(damped_graph, degree, before, warm)
    if touched is not None:
        labels = refine(damped_graph, before, due=touched)
    elif k == "auto":
        labels = _automatic(graph, damped_graph, seed, before, has_only_grown(warm, degree))
    else:
        labels = _refined(graph, damped_graph, k, seed, warm)

    if k == "auto":
        labels = make_clusters_connected(damped_graph, labels)
    else:
        labels = join_stray_parts(damped_graph, labels)
    labels = by_volume(labels, degree)

    warm.labels = labels.copy()
    if touched is None:  # This was a full pass.
        warm.degree = degree
    return labels


# A full pass for a given k


def _refined(
    graph: sparse.csr_array, damped_graph: sparse.csr_array, k: int, seed: int, warm: WarmStart
) -> np.ndarray:
    """Refine the spectral answer, and that of the regularised graph. Keep the one of higher modularity."""
    first_start = cluster(graph, k, seed, warm.eigenvectors)
    first = refine(damped_graph, first_start)
    second_start = _regularised_start(graph, k, seed, warm)
    if second_start is None:
        return first
    second = refine(damped_graph, second_start)
    if modularity(damped_graph, numbered(second)) > modularity(damped_graph, numbered(first)):
        return second
    return first


def _regularised_start(graph: sparse.csr_array, k: int, seed: int, warm: WarmStart) -> np.ndarray | None:
    """Return the clusters of the regularised graph, or None if they would cost too much or add nothing."""
    degree = graph @ np.ones(graph.shape[0])
    if np.count_nonzero(degree) > MAX_NODES_FOR_SECOND_START:
        return None
    components = find_components(graph, degree, k)
    embedding = Embedding(graph, degree, components, seed, warm.eigenvectors)
    if not has_choice_of_cuts(embedding, k):
        return None
    labels = np.full(len(degree), -1, np.int32)
    labels[embedding.nodes] = regularised_clusters(embedding, k)
    return labels


# A full pass for "auto"


def _automatic(
    graph: sparse.csr_array, damped_graph: sparse.csr_array, seed: int, before: np.ndarray, has_grown: bool
) -> np.ndarray:
    """Divide all of the graph but its small components, into as many clusters as it has evidence for."""
    labels = np.full(damped_graph.shape[0], -1, np.int32)
    nodes = _nodes_outside_small_components(damped_graph)
    if len(nodes) == 0:  # The graph has only self-loops.
        return labels
    subgraph = subgraph_of(damped_graph, nodes)
    found = communities(subgraph, seed, before[nodes], has_grown)
    found = joined_tiles(subgraph_of(graph, nodes), subgraph, found, seed, last_k=before.max() + 1)
    start = _without_tiny_clusters(found)
    labels[nodes] = refine(subgraph, start, before=before[nodes])
    return labels


def _nodes_outside_small_components(graph: sparse.csr_array) -> np.ndarray:
    """Return the nodes whose component has MIN_NODES nodes.

    Where all components are tiny, a share of the largest one's nodes will do, but a single node never does.
    """
    component = part_of_each_node(graph, np.zeros(graph.shape[0], int))
    size = np.bincount(component)
    enough_if_all_are_tiny = max(SHARE_OF_LARGEST * size.max(), 2)
    enough = min(MIN_NODES, enough_if_all_are_tiny)
    return np.flatnonzero(size[component] >= enough)


def _without_tiny_clusters(labels: np.ndarray) -> np.ndarray:
    """Give the nodes of tiny clusters the label -1, so that refining joins them to their neighbours.

    A cluster is tiny if it has few nodes both in itself and beside the mean. So two nodes are tiny beside a
    cluster of a hundred, but not beside one of ten.
    """
    size = np.bincount(labels)
    is_tiny = size < min(MIN_NODES, TINY_SHARE * size.mean())
    return np.where(is_tiny[labels], -1, labels)
