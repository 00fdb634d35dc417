"""Work in proportion to what is new: between two full passes, only the nodes with new edges are visited again."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..clustering.components import MIN_NODES
from .warm_start import WarmStart

LARGE = 500_000  # entries of a graph's matrix, below which a full pass is cheap enough
MAX_CHANGE = 0.4  # the share of a cluster's volume that may be new before a full pass is due
QUIET_QUANTILE = 0.01  # The node at this quantile of growth is taken to have no new edges.
ROUND_OFF = 1e-9  # A degree that has changed by less than this share has not changed.


def last_labels(warm: WarmStart, degree: np.ndarray) -> np.ndarray:
    """Return the last time point's labels, with -1 for nodes that had no cluster then, or have no edge."""
    if warm.labels is None:
        return np.full(len(degree), -1, np.int32)
    return np.where(degree > 0, warm.labels, -1).astype(np.int32)


def has_only_grown(warm: WarmStart, degree: np.ndarray) -> bool:
    """Tell whether no node has lost weight since the last full pass."""
    return warm.degree is not None and bool((degree >= (1 - ROUND_OFF) * warm.degree).all())


def touched_since_full_pass(
    graph: sparse.csr_array, degree: np.ndarray, labels: np.ndarray, warm: WarmStart
) -> np.ndarray | None:
    """Tell which nodes have new edges, or return None if a full pass is due. `labels` are the last ones."""
    if graph.nnz < LARGE or warm.degree is None or labels.max() < 0:
        return None
    change = _change_beyond_fading(warm.degree, degree)
    if _has_a_cluster_changed_much(labels, change, degree):
        return None
    is_touched = change > ROUND_OFF * degree
    newcomers = np.flatnonzero(is_touched & (labels < 0))
    if _may_be_a_cluster(graph, newcomers):
        return None
    return is_touched


def _change_beyond_fading(old_degree: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Return how far each degree is from what fading alone would have made of it.

    A half-life shrinks all old weights by one factor, which the nodes with no new edges show.

    Examples
    --------
    All weights have halved, and the last node has gained 3.

    >>> _change_beyond_fading(np.array([2.0, 4.0, 8.0]), np.array([1.0, 2.0, 7.0]))
    array([0., 0., 3.])
    """
    in_both = (old_degree > 0) & (degree > 0)
    growth = degree[in_both] / old_degree[in_both]
    fading = min(np.quantile(growth, QUIET_QUANTILE), 1)
    return np.abs(degree - fading * old_degree)


def _has_a_cluster_changed_much(labels: np.ndarray, change: np.ndarray, degree: np.ndarray) -> bool:
    """Tell if so much of some cluster is new that it may have to split or merge, which takes a full pass."""
    bins = labels + 1  # The nodes with no cluster fall in bin 0, which is dropped.
    changed_volume = np.bincount(bins, weights=change)[1:]
    volume = np.bincount(bins, weights=degree)[1:]
    return bool((changed_volume > MAX_CHANGE * volume).any())


def _may_be_a_cluster(graph: sparse.csr_array, nodes: np.ndarray) -> bool:
    """Tell if some nodes are enough for a cluster, and have more edges among themselves than there are nodes.

    Only a full pass can make a new cluster. Six nodes in a clique call for one, and six in a path do not.
    """
    if len(nodes) < MIN_NODES:
        return False
    edges = graph[nodes][:, nodes].nnz / 2
    return edges > len(nodes)
