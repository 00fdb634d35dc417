"""Choose the number of clusters.

Modularity proposes communities. It has two known faults, and each gets one correction. In a sparse graph it finds
communities in noise, so the spectrum must vouch for their number. And it merges small clusters, so a community is
split where that is far easier than splitting its parts again.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..numerics import eigen
from .fragments import SMALLEST
from .modularity import between, louvain, modularity

CLEAR = 0.35  # how much cleaner a split must be than the next, from 0 to 1; fitted, as in docs/clustering.md
STILL_CLEAR = 0.2  # the same for a split that was made last time, so that k does not flicker
BETTER = 0.01  # the gain in modularity for which last time's communities are given up
VOUCHED = 0.8  # the share of the communities that the spectrum must show
TINY = 30  # nodes, up to which a graph is too small for such a test
MOST_VECTORS = 256


def communities(graph: sparse.csr_array, seed: int, before: np.ndarray) -> np.ndarray | int:
    """Divide a damped graph, or return just a number of clusters where it is too sparse for modularity.

    `before` has last time's labels, and -1 for new nodes.
    """
    coarse = louvain(graph, seed)
    if before.max() >= 0:
        start = np.unique(np.where(before < 0, -1 - np.arange(len(before)), before), return_inverse=True)[1]
        kept = louvain(graph, seed, start=start)
        coarse = kept if modularity(graph, kept) > modularity(graph, coarse) - BETTER else coarse
    proposed = np.count_nonzero(np.bincount(coarse) >= SMALLEST)
    if (
        len(coarse) > TINY
        and (shown := _above_the_noise(graph, coarse, VOUCHED * proposed, seed)) is not None
    ):
        return max(shown, 1)

    parts, ease = _split(graph, coarse, seed)
    _, ease_of_parts = _split(graph, parts, seed)
    degree = graph @ np.ones(len(coarse))
    next_ease = np.bincount(coarse, degree * ease_of_parts[parts]) / np.bincount(coarse, degree)
    is_clear = ease - next_ease > np.where(_was_split(coarse, before), STILL_CLEAR, CLEAR)
    is_clear &= np.bincount(coarse) >= SMALLEST
    return np.unique(np.where(is_clear[coarse], -1 - parts, coarse), return_inverse=True)[1]


def _above_the_noise(graph: sparse.csr_array, labels: np.ndarray, enough: float, seed: int) -> int | None:
    """Count the eigenvalues that a random graph would not have; None if there are `enough`.

    They are the negative ones of the Bethe Hessian (Saade, Krzakala and Zdeborová 2014).
    """
    degree = graph @ np.ones(len(labels))
    branching = max(degree @ degree / degree.sum() - 1, 1)
    diagonal, noise = degree + branching - 1, branching**-0.5
    if modularity(graph, labels) > 2 * noise:  # The typical community is beyond what a random graph allows.
        return None
    if labels.max() < 8 * MOST_VECTORS:  # The graph of the communities gives lower bounds, at little cost.
        scale = np.bincount(labels, diagonal) ** -0.5
        bounds = np.linalg.eigvalsh(scale[:, None] * between(graph, labels).toarray() * scale)
        if np.count_nonzero(bounds > noise) >= enough:
            return None
    count = 12
    while True:
        values, _ = eigen.lowest(graph, diagonal, count, np.zeros((len(labels), 0)), None, seed)
        shown = int(np.count_nonzero(1 - values > noise))
        if shown >= min(enough, MOST_VECTORS):
            return None
        if shown < count:
            return shown
        count = min(3 * count, int(enough) + 1, MOST_VECTORS)


def _split(graph: sparse.csr_array, labels: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Divide each group on its own. Its ease is 1 if that cuts nothing, and 0 if it cuts as much as chance."""
    own = _within(graph, labels)
    parts, degree = louvain(own, seed, within=labels), own @ np.ones(len(labels))
    volume = np.maximum(np.bincount(labels, degree), 1e-100)
    uncut = np.bincount(labels, _within(own, parts) @ np.ones(len(labels))) / volume
    chance = np.bincount(labels, degree * np.bincount(parts, degree)[parts]) / volume**2
    return parts, (uncut - chance) / np.maximum(1 - chance, 1e-3)


def _within(graph: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    own = graph.copy()
    own.data[np.repeat(labels, np.diff(graph.indptr)) != labels[graph.indices]] = 0
    own.eliminate_zeros()
    return own


def _was_split(coarse: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Tell which communities hold most of at least two of last time's clusters."""
    old = before >= 0
    if not old.any():
        return np.zeros(coarse.max() + 1, bool)
    overlap = sparse.coo_array((np.ones(old.sum()), (coarse[old], before[old]))).tocsr().tocoo()
    holds_most = 2 * overlap.data > np.bincount(before[old])[overlap.col]
    return np.bincount(overlap.row[holds_most], minlength=coarse.max() + 1) >= 2
