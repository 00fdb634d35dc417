"""The twig rule. Sparse graphs have many twigs that are cheap to cut off, and they make poor clusters.

No eigengap sets a twig apart, as it does a real small cluster. Regularising hides twigs (Zhang and Rohe 2018).
"""

from __future__ import annotations

import numpy as np

from .embedding import Embedding
from .fragments import SMALLEST
from .kmeans import k_means

SUSPECT = 0.1  # A cluster below this share of the mean size may be a twig.
REGULARISER = 0.2  # the share of the mean degree that is added to every degree
ROUND_OFF = 1e-6  # Between eigenvalues below this, a gap means nothing.


def without_twigs(labels: np.ndarray, k: int, embedding: Embedding) -> np.ndarray:
    """Return the labels, or, if a cluster looks like a twig, those of the regularised graph if clearly more even."""
    if not embedding.components < k < len(labels) or _sizes(labels, k).min() >= SUSPECT:
        return labels
    if np.bincount(labels, minlength=k).min() >= SMALLEST:  # No eigengap makes a cluster of fewer nodes.
        values, _ = embedding.lowest(k + 1)
        if values[k] >= max(2 * values[k - 1], ROUND_OFF):
            return labels
    _, vectors = embedding.regularised(k, REGULARISER)
    other = k_means(vectors, embedding.seed)
    more_even = np.log(_sizes(other, k) / _sizes(labels, k)).sum() > 1
    return other if more_even else labels


def _sizes(labels: np.ndarray, k: int) -> np.ndarray:
    """Return the clusters' sizes over their mean."""
    return np.maximum(np.bincount(labels, minlength=k), 1) * k / len(labels)
