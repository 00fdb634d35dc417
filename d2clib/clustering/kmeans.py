"""From eigenvectors to labels."""

from __future__ import annotations

import numpy as np

from ..numerics.centres import find_centres, nearest

SAMPLE = 3_000  # rows that the centres are fitted on, unless there are many clusters


def k_means(vectors: np.ndarray, seed: int) -> np.ndarray:
    """Scale each row to length 1, and group the rows into as many clusters as there are columns."""
    size, k = vectors.shape
    rows = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
    sample = max(SAMPLE, 100 * k)
    fitted = rows if size <= sample else rows[np.random.default_rng(seed).choice(size, sample, replace=False)]
    return nearest(rows, find_centres(fitted, k, seed))
