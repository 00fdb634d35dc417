"""Keep dangling sets from becoming clusters.

A dangling set is a few nodes that hang from the rest of the graph, such as a short path tied on at one end.
A sparse graph has many. They are cheap to cut off, and they make poor clusters. No eigengap sets one apart,
as it does a real small cluster. Regularising the graph hides them (Zhang and Rohe 2018).
"""

from __future__ import annotations

import numpy as np

from .components import MIN_NODES
from .embedding import Embedding
from .kmeans import k_means

# These four are heuristics, set by trials on the graphs that docs/clustering.md names.
TINY_SHARE = 0.1  # A cluster below this share of the mean size is tiny, and may be a dangling set.
EIGENGAP = 2  # An eigenvalue that is so many times the one before it makes a gap.
REGULARISER = 0.2  # the share of the mean degree that is added to every degree
MORE_EVEN = 1  # Clusters are clearly more even if the logarithms of their sizes add up to so much more.

ROUND_OFF = 1e-6  # Between eigenvalues below this, a gap means nothing.


def without_dangling_sets(labels: np.ndarray, k: int, embedding: Embedding) -> np.ndarray:
    """Return the labels, unless a cluster seems to dangle and the regularised graph has more even clusters."""
    if not has_choice_of_cuts(embedding, k):
        return labels
    if _relative_sizes(labels, k).min() >= TINY_SHARE:
        return labels
    if _is_set_apart(labels, k, embedding):
        return labels
    regularised = regularised_clusters(embedding, k)
    return regularised if _is_more_even(regularised, labels, k) else labels


def has_choice_of_cuts(embedding: Embedding, k: int) -> bool:
    """Tell if k leaves a choice. It leaves none if each component, or each node, must be a cluster."""
    return embedding.component_count < k < len(embedding.nodes)


def regularised_clusters(embedding: Embedding, k: int) -> np.ndarray:
    """Cluster the embedded nodes by the eigenvectors of the regularised graph."""
    _, X = embedding.regularised(k, REGULARISER)
    return k_means(X, embedding.seed)


def _is_set_apart(labels: np.ndarray, k: int, embedding: Embedding) -> bool:
    """Tell if an eigengap vouches for all k clusters. None does for a cluster of under MIN_NODES nodes.

    With k = 2, the eigenvalues 0, 0.01 and 0.3 have a gap. With 0, 0.01 and 0.012, another cut is nearly as cheap.
    """
    if np.bincount(labels, minlength=k).min() < MIN_NODES:
        return False
    if embedding.gap_at_most.get(k, np.inf) < EIGENGAP:  # This spares a solve.
        return False
    eigenvalues, _ = embedding.lowest(k + 1)
    last_used = eigenvalues[k - 1]
    first_unused = eigenvalues[k]
    return first_unused >= max(EIGENGAP * last_used, ROUND_OFF)


def _is_more_even(new: np.ndarray, old: np.ndarray, k: int) -> bool:
    """Compare the products of the clusters' sizes. Such a product is largest when the sizes are equal.

    Examples
    --------
    >>> old = np.repeat([0, 1], [97, 3])
    >>> _is_more_even(np.repeat([0, 1], [60, 40]), old, k=2)
    True
    >>> _is_more_even(np.repeat([0, 1], [95, 5]), old, k=2)
    False
    """
    growth = _relative_sizes(new, k) / _relative_sizes(old, k)
    return bool(np.log(growth).sum() > MORE_EVEN)


def _relative_sizes(labels: np.ndarray, k: int) -> np.ndarray:
    """Return the clusters' sizes over their mean. An empty cluster counts as one node."""
    sizes = np.maximum(np.bincount(labels, minlength=k), 1)
    return sizes * k / len(labels)
