"""Work in proportion to what is new: between two full passes, only the nodes with new edges are visited again."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..clustering.fragments import SMALLEST
from .warm_start import WarmStart

LARGE = 500_000  # entries of a graph, below which a full pass is cheap enough
CHANGED = 0.25  # the share of a cluster's weight that may be new before a full pass is due


def recall(warm: WarmStart, degree: np.ndarray) -> np.ndarray:
    """Return last time's labels, with -1 for nodes that were not there, or are there no more."""
    labels = -1 if warm.labels is None else warm.labels
    return np.where(degree > 0, labels, -1).astype(np.int32)


def remember(warm: WarmStart, labels: np.ndarray, degree: np.ndarray | None) -> None:
    """Keep the labels, and after a full pass also the degrees."""
    warm.labels = labels.copy()
    if degree is not None:
        warm.degree = degree


def touched_since_full_pass(
    graph: sparse.csr_array, degree: np.ndarray, labels: np.ndarray, warm: WarmStart
) -> np.ndarray | None:
    """Return which nodes have new edges, or None if enough has changed for a full pass."""
    if graph.nnz < LARGE or warm.degree is None or labels.max() < 0:
        return None
    then = warm.degree
    both = (then > 0) & (degree > 0)
    left = min(np.quantile(degree[both] / then[both], 0.01), 1)  # what fading has left of a quiet node
    change = np.abs(degree - left * then)
    if (np.bincount(labels + 1, change) > CHANGED * np.bincount(labels + 1, degree))[1:].any():
        return None
    touched = change > 1e-9 * degree
    new = np.flatnonzero(touched & (labels < 0))
    if graph[new][:, new].nnz > 2 * len(new) >= 2 * SMALLEST:  # They may be a group of their own.
        return None
    return touched
