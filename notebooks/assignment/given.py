"""What the assignment gives you: the edge, the experiment's graph, and the coordinator's clustering."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.linalg import qr
from sklearn.metrics import adjusted_rand_score


class Edge(NamedTuple):
    """An edge of weight w between the nodes u and v, with the site at which it arrives."""

    u: int
    v: int
    w: float
    site: int = 0
    draw: float = 0.0  # A random number in [0, 1). "With probability p" means "if draw < p".


def stream(sizes: list[int], sites: int, seed: int) -> list[Edge]:
    """Return the edges of cliques of these sizes, with a bridge from the first clique to each other one.

    All weights are 1. The seed fixes the order of arrival, each edge's draw and each edge's site.
    """
    group = groups(sizes)
    pairs = [(u, v) for u, v in combinations(range(len(group)), 2) if group[u] == group[v]]
    pairs += [(u, int(v)) for u, v in enumerate(np.cumsum(sizes)[:-1])]
    random = np.random.default_rng(seed)
    order = random.permutation(len(pairs))
    draws = random.random(len(pairs))
    site = random.integers(sites, size=len(pairs))
    return [Edge(*pairs[i], w=1.0, site=int(site[i]), draw=float(draws[i])) for i in order]


def groups(sizes: list[int]) -> np.ndarray:
    """Return the number of each node's clique."""
    return np.repeat(np.arange(len(sizes)), sizes)


def cluster(L: np.ndarray, k: int) -> np.ndarray:
    """Return each node's cluster, by spectral clustering of a Laplacian. A node with no edge gets -1."""
    labels = np.full(len(L), -1)
    nodes = np.flatnonzero(np.diag(L))
    if len(nodes) < k:
        return labels
    scale = 1 / np.sqrt(np.diag(L)[nodes])
    _, vectors = np.linalg.eigh(scale[:, None] * L[np.ix_(nodes, nodes)] * scale)
    length = np.linalg.norm(vectors[:, :k], axis=1, keepdims=True)
    rows = vectors[:, :k] / np.where(length > 0, length, 1)
    _, pivots = qr(rows.T, mode="r", pivoting=True)  # The first k pivots are rows that lie far apart.
    _, labels[nodes] = kmeans2(rows, rows[pivots[:k]], minit="matrix")
    return labels


def quality(L: np.ndarray, sizes: list[int]) -> float:
    """Return the adjusted Rand index of the clusters against the cliques: 1 if equal, and near 0 by chance."""
    return float(adjusted_rand_score(groups(sizes), cluster(L, len(sizes))))
