"""Scores of a clustering, as plain functions of a sparse array."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..graph.adjacency import as_adjacency
from ..graph.compiled import compiled
from ..graph.errors import InputError

# The scores come from an array of totals, with a column per cluster and these three rows.
CUT = 0  # the weight of the edges that leave the cluster
VOLUME = 1  # the sum of its degrees
TURNOVER = 2  # the same, with deletions counted as positive

ROUND_OFF = 1e-11  # A volume below this share of the turnover is only what deletions have left behind.


def conductance(graph: Any, labels: ArrayLike) -> np.ndarray:
    """Return cut(A) / vol(A) for each cluster A; 0 for one with no edges. Label -1 counts as cluster 0.

    Examples
    --------
    >>> from d2clib import Edges
    >>> conductance(Edges([0, 1, 2], [1, 2, 3], [2, 1, 1]).graph(4), [0, 0, 1, 1]).round(2)
    array([0.2 , 0.33])
    """
    upper = sparse.triu(as_adjacency(graph), format="coo")  # each edge once
    labels = _checked_labels(labels, upper.shape[0])
    source = upper.row.astype(np.int32)
    target = upper.col.astype(np.int32)
    weight = np.where(source == target, upper.data / 2, upper.data)  # A self-loop has only one end.
    cluster_count = max(labels.max(), 0) + 1
    totals = np.zeros((3, cluster_count))
    add_cuts(totals, labels.astype(np.int32), source, target, weight)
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
    """Return each cluster's cut / volume from the totals of `add_cuts`, or 0 if it has no edges left."""
    cut = np.maximum(totals[CUT], 0)  # Round-off may leave a deleted cut below 0.
    has_edges = totals[VOLUME] > ROUND_OFF * totals[TURNOVER]
    return np.divide(cut, totals[VOLUME], out=np.zeros(len(cut)), where=has_edges)


@compiled
def add_cuts(
    totals: np.ndarray, labels: np.ndarray, source: np.ndarray, target: np.ndarray, weight: np.ndarray
) -> None:
    """Add some edges to the totals of the clusters at their two ends. A deletion has a negative weight."""
    for edge in range(len(source)):
        source_cluster = max(labels[source[edge]], 0)  # Label -1 counts as cluster 0.
        target_cluster = max(labels[target[edge]], 0)
        w = weight[edge]
        cut = w if source_cluster != target_cluster else 0.0
        for cluster in (source_cluster, target_cluster):
            totals[CUT, cluster] += cut
            totals[VOLUME, cluster] += w
            totals[TURNOVER, cluster] += abs(w)


def _checked_labels(labels: ArrayLike, n: int) -> np.ndarray:
    labels = np.asarray(labels)
    is_one_per_node = labels.shape == (n,)
    is_whole = labels.dtype.kind in "iub"  # signed, unsigned or boolean
    if not (is_one_per_node and is_whole and -1 <= labels.min() <= labels.max() <= n):
        raise InputError(f"labels must be {n} whole numbers from -1 to {n}, one per node")
    return labels
