"""Clusters that are not in one piece."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..clustering.fragments import SMALLEST
from .modularity import between, inner


def pieces_of(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Return each node's connected piece of its cluster."""
    return connected_components(inner(graph, labels), directed=True, connection="strong")[1]


def mended(graph: sparse.csr_array, labels: np.ndarray, may_add: bool) -> np.ndarray:
    """Let each stray piece of a cluster join the neighbouring cluster that it has the most weight to.

    With `may_add`, a piece that is large or has no neighbour becomes a cluster, so that every cluster is connected.
    """
    piece = pieces_of(graph, labels)
    size, cluster = np.bincount(piece), np.zeros(piece.max() + 1, np.int32)
    cluster[piece] = labels
    by_size = np.argsort(-size, kind="stable")
    is_stray = np.ones(len(size), bool)
    is_stray[by_size[np.unique(cluster[by_size], return_index=True)[1]]] = False
    is_stray = (is_stray & (size < SMALLEST if may_add else True)) | (cluster < 0)
    cluster = np.where((cluster < 0) & (size < SMALLEST), -1, np.arange(len(size))) if may_add else cluster
    links = between(graph, piece) if is_stray.any() else None
    while links is not None and (to_settled := links[is_stray][:, ~is_stray]).nnz:
        has_link = np.diff(to_settled.indptr) > 0
        joining = np.flatnonzero(is_stray)[has_link]
        cluster[joining] = cluster[~is_stray][to_settled.argmax(axis=1)[has_link]]
        is_stray[joining] = False
    return cluster[piece]
