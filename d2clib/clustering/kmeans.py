"""From eigenvectors to labels."""

from __future__ import annotations

import warnings

import numpy as np

SAMPLE = 3_000  # rows that the centres are fitted on, unless there are many clusters


def k_means(vectors: np.ndarray, seed: int) -> np.ndarray:
    """Scale each row to length 1, and group the rows into as many clusters as there are columns."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    size, k = vectors.shape
    rows = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
    sample = max(SAMPLE, 100 * k)
    fitted = rows if size <= sample else rows[np.random.default_rng(seed).choice(size, sample, replace=False)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct rows than k: fewer clusters
        return KMeans(k, n_init=10, random_state=seed).fit(fitted).predict(rows)
