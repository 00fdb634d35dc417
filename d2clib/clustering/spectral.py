"""Spectral clustering after Ng, Jordan and Weiss (2001), for graphs that need not be connected.

Their algorithm has six steps.

1. Form the matrix of weights A. Here it is given: it is the graph.
2. Form D^(-1/2) A D^(-1/2), where the diagonal matrix D holds the degrees.
3. Stack its k highest eigenvectors as the columns of X. They are the k lowest of the normalised Laplacian.
4. Scale each row of X to length 1, which gives Y.
5. Group the rows of Y by k-means.
6. Put node i in the cluster of row i.

`textbook.cluster` does just that. Real and sampled graphs also have small components and dangling sets, which
would use up the clusters. The rules for those are in `components` and `dangling`.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .components import find_components, group_whole_components, small_components_to_keep
from .dangling import without_dangling_sets
from .embedding import Eigenvectors, Embedding
from .kmeans import k_means

TIE_DECIMALS = 12  # Shares of the volume that agree to so many decimals are a tie, whatever the round-off.


def cluster(graph: sparse.csr_array, k: int, seed: int, warm: Eigenvectors) -> np.ndarray:
    """Return each node's cluster, numbered from 0 by falling volume.

    A node gets -1 if it has no edge, or lies in a small component that has no cluster. The caller has checked
    the graph. `warm` carries eigenvectors from one call to the next.

    Examples
    --------
    The path 0 - 1 - 2 - 3 is cut at its light edge, and node 4 has no edge.

    >>> from d2clib import Edges
    >>> graph = Edges([0, 1, 2], [1, 2, 3], [5, 1, 9]).graph(5)
    >>> cluster(graph, k=2, seed=0, warm=Eigenvectors()).tolist()
    [1, 1, 0, 0, -1]
    """
    n = graph.shape[0]
    labels = np.full(n, -1, np.int32)
    if graph.nnz == 0:
        return labels
    degree = graph @ np.ones(n)  # step 2: the diagonal of D
    components = find_components(graph, degree, k)
    if len(components.large) >= k:  # There is no need to cut any edge.
        return by_volume(group_whole_components(components, k), degree)

    embedding = Embedding(graph, degree, components, seed, warm)  # It covers only the large components.
    eigenvalues, X = embedding.lowest(min(k, len(embedding.nodes)))  # steps 2 and 3

    # A small component may take a cluster for itself. The large ones share the clusters that are left.
    kept = small_components_to_keep(components, eigenvalues, k)
    k_left = min(k - len(kept), len(eigenvalues))

    groups = k_means(X[:, :k_left], seed)  # steps 4 and 5
    groups = without_dangling_sets(groups, k_left, embedding)
    labels[embedding.nodes] = groups  # step 6
    for number, component in enumerate(kept, start=k_left):
        labels[components.of_node == component] = number
    return by_volume(labels, degree)


def by_volume(labels: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Renumber clusters by falling volume, and ties by their first node. The label -1 stays.

    Examples
    --------
    >>> by_volume(np.array([7, 2, -1, 4]), degree=np.array([1.0, 1.0, 9.0, 5.0])).tolist()
    [1, 2, -1, 0]
    """
    old_numbers, first_node = np.unique(labels, return_index=True)
    volume = np.bincount(labels + 1, weights=degree)[old_numbers + 1]  # bincount cannot take -1.
    share = (volume / volume.sum()).round(TIE_DECIMALS)
    ranked = old_numbers[np.lexsort((first_node, -share))]  # The last key counts first.
    ranked = ranked[ranked >= 0]
    new_number = np.full(labels.max() + 2, -1, np.int32)  # The label -1 reads the spare entry at the end.
    new_number[ranked] = np.arange(len(ranked))
    return new_number[labels]
