"""Spectral clustering after Ng, Jordan and Weiss (2001), for graphs that need not be in one piece."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .embedding import Eigenvectors, Embedding
from .fragments import find_components, group_whole_components, worthy_fragments
from .kmeans import k_means
from .twigs import without_twigs


def cluster(graph: sparse.csr_array, k: int, seed: int, warm: Eigenvectors) -> np.ndarray:
    """Cluster a checked graph. `warm` carries eigenvectors from one call to the next."""
    labels = np.full(graph.shape[0], -1, np.int32)
    if not graph.nnz:
        return labels
    degree = graph @ np.ones(graph.shape[0])
    parts = find_components(graph, degree, k)
    if len(parts.large) >= k:
        return by_volume(group_whole_components(parts, k), degree)

    # Embed the nodes of the large components by the lowest eigenvectors of the normalised Laplacian.
    embedding = Embedding(graph, degree, parts, seed, warm)
    values, vectors = embedding.lowest(min(k, len(embedding.nodes)))

    # A small component may take a cluster for itself. The others go to k-means.
    fragments = worthy_fragments(parts, values, k)
    inside = min(k - len(fragments), len(values))
    found = k_means(vectors[:, :inside], seed)
    labels[embedding.nodes] = without_twigs(found, inside, embedding)
    for number, part in enumerate(fragments, inside):
        labels[parts.of_node == part] = number
    return by_volume(labels, degree)


def by_volume(labels: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Renumber clusters by falling volume, and ties by their first node."""
    names, first = np.unique(labels, return_index=True)
    volume = np.bincount(labels + 1, degree)[names + 1]
    names = names[np.lexsort((first, -(volume / volume.sum()).round(12)))]
    number = np.full(labels.max() + 2, -1, np.int32)
    number[names[names >= 0]] = np.arange(np.count_nonzero(names >= 0))
    return number[labels]
