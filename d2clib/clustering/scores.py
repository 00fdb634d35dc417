"""Scores of a clustering, as plain functions of a sparse array."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..graph.adjacency import as_adjacency
from ..graph.compiled import compiled
from ..graph.errors import InputError


def conductance(graph: Any, labels: ArrayLike) -> np.ndarray:
    """Return cut(A) / vol(A) for each cluster A; 0 for one with no edges. Label -1 counts as cluster 0.

    Examples
    --------
    >>> from d2clib import Edges
    >>> conductance(Edges([0, 1, 2], [1, 2, 3], [2, 1, 1]).graph(4), [0, 0, 1, 1]).round(2)
    array([0.2 , 0.33])
    """
    upper, labels = sparse.triu(as_adjacency(graph), format="coo"), np.asarray(labels)
    size = upper.shape[0]
    if (
        labels.shape != (size,)
        or labels.dtype.kind not in "iub"
        or not -1 <= labels.min() <= labels.max() <= size
    ):
        raise InputError(f"labels must be {size} whole numbers from -1 to {size}, one per node")
    totals = np.zeros((3, max(labels.max(), 0) + 1))
    weight = np.where(upper.row == upper.col, upper.data / 2, upper.data)  # a loop has one end
    add_cuts(totals, labels.astype(np.int32), upper.row.astype(np.int32), upper.col.astype(np.int32), weight)
    return ratios(totals)


def ncut(graph: Any, labels: ArrayLike) -> float:
    """Return the sum over clusters of cut(A) / vol(A). Label -1 counts as cluster 0.

    Examples
    --------
    >>> from d2clib import Edges
    >>> ncut(Edges([0, 1, 2], [1, 2, 3], [1.5, 1, 1.5]).graph(4), [0, 0, 1, 1])
    0.5
    """
    return float(conductance(graph, labels).sum())


def ratios(totals: np.ndarray) -> np.ndarray:
    """Return cut / volume from the sums of `add_cuts`, where what deletions leave behind is round-off."""
    cut, volume, turnover = totals
    return np.divide(np.maximum(cut, 0), volume, out=np.zeros(len(cut)), where=volume > 1e-11 * turnover)


@compiled
def add_cuts(
    totals: np.ndarray, labels: np.ndarray, source: np.ndarray, target: np.ndarray, weight: np.ndarray
) -> None:
    """Add to each cluster's cut, volume and turnover, which is the volume with deletions counted as positive."""
    for i in range(len(source)):
        a, b, w = max(labels[source[i]], 0), max(labels[target[i]], 0), weight[i]
        for cluster in (a, b):
            totals[0, cluster] += w if a != b else 0.0
            totals[1, cluster] += w
            totals[2, cluster] += abs(w)
