"""Choose the number of clusters.

Modularity proposes communities at some resolution, and their `evidence` judges them. The usual resolution is 1.
It merges small groups, so we go finer while that gains much evidence. In a thin graph it cuts noise into pieces,
so there we go coarser. Without any evidence, each component is one cluster.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .evidence import Evidence, evidence
from .modularity import inner, louvain, modularity, numbered
from .refine import refine

# These are fitted, as docs/clustering.md describes.
FINER = 1.2  # the factor by which the evidence must grow, for twice the resolution
SURELY_FINER = 1.05  # and the same where each cluster has its own density
# Where this share of all pairs is joined, twice the resolution may be too long a step.
DENSE, NUDGE = 0.5, 1.1
THIN = 7  # neighbours per node, below which weak clusters are merged
COARSER = (0.7, 0.5, 0.35, 0.25)  # the resolutions to try then
BETTER = 0.03  # the gain, in units of one cluster's evidence, for which last time's clusters are given up
POLISHES, CHEAP = 2, 300_000  # times that communities are divided and merged again, up to so many entries


def communities(graph: sparse.csr_array, seed: int, before: np.ndarray) -> np.ndarray:
    """Divide a damped graph. `before` has last time's labels, with -1 for new nodes."""
    resolution, finer = 1.0, louvain(graph, seed, 2)
    labels = _merged(graph, finer, resolution, seed)
    found = evidence(graph, labels)
    is_thin = graph.nnz < THIN * len(labels) and found.gain < found.cost
    while found.gain > 0 and not is_thin:
        if _is_finer_better(graph, labels, finer):
            resolution *= 2
            labels, finer = _merged(graph, finer, resolution, seed), louvain(graph, seed, 2 * resolution)
        elif graph.nnz > DENSE * len(labels) ** 2 and _is_finer_better(
            graph, labels, near := louvain(graph, seed, NUDGE * resolution)
        ):
            resolution, labels = NUDGE * resolution, near
        else:
            break
        found = evidence(graph, labels)
    if is_thin or found.gain <= 0:
        labels, found = _coarser(graph, labels, found, is_thin, seed)
    if before.max() >= 0:
        is_newborn = (before < 0) & (2 * np.bincount(labels, before < 0) > np.bincount(labels))[labels]
        kept = numbered(refine(graph, np.where(is_newborn, before.max() + 1 + labels, before)))
        old, new = (evidence(graph, some, each=True).gain for some in (kept, labels))
        if evidence(graph, kept).gain > 0 and old * (1 + BETTER / (kept.max() + 1)) >= new:
            return kept
    return labels if found.gain > 0 else np.zeros_like(labels)


def _is_finer_better(graph: sparse.csr_array, labels: np.ndarray, finer: np.ndarray) -> bool:
    """Ask for much more evidence. Some must remain if clusters may differ in density, or a loose one would be cut."""
    return all(
        evidence(graph, finer, each).gain > factor * max(evidence(graph, labels, each).gain, 0)
        for each, factor in ((False, FINER), (True, SURELY_FINER))
    )


def _merged(graph: sparse.csr_array, parts: np.ndarray, resolution: float, seed: int) -> np.ndarray:
    """Merge parts into communities. Dividing those and merging again lets whole groups of nodes move."""
    labels = louvain(graph, seed, resolution, start=parts)
    for _ in range(POLISHES if graph.nnz <= CHEAP else 0):
        again = louvain(graph, seed, resolution, start=louvain(inner(graph, labels), seed, within=labels))
        labels = max(labels, again, key=lambda found: modularity(graph, found, resolution))
    return labels


def _coarser(
    graph: sparse.csr_array, labels: np.ndarray, found: Evidence, is_thin: bool, seed: int
) -> tuple[np.ndarray, Evidence]:
    """Merge communities until there is evidence for them; in a thin graph, for as long as there still is."""
    for resolution in COARSER:
        coarser = numbered(refine(graph, louvain(graph, seed, resolution, start=labels)))
        weighed = evidence(graph, coarser)
        is_natural = coarser.max() == labels.max()  # A lower resolution changes nothing.
        if found.gain > 0 and (not is_thin or weighed.gain <= 0 or is_natural):
            break
        labels, found = coarser, weighed
    return labels, found
