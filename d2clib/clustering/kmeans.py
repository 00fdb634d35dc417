"""From eigenvectors to labels: steps 4 and 5 of Ng, Jordan and Weiss (2001)."""

from __future__ import annotations

import numpy as np

from ..numerics.centres import find_centres, nearest

# To save time, the centres are fitted on a sample of the rows. Its size is the larger of these two.
SAMPLE_ROWS = 3_000
SAMPLE_ROWS_PER_CLUSTER = 100

MIN_LENGTH = 1e-300  # It keeps a row of zeros from being divided by 0.


def k_means(X: np.ndarray, seed: int) -> np.ndarray:
    """Group the rows of X by their direction, into as many clusters as X has columns."""
    n, k = X.shape
    length = np.linalg.norm(X, axis=1, keepdims=True)
    Y = X / np.maximum(length, MIN_LENGTH)  # step 4: each row gets length 1

    sample = Y
    sample_size = max(SAMPLE_ROWS, SAMPLE_ROWS_PER_CLUSTER * k)
    if n > sample_size:
        random = np.random.default_rng(seed)
        sample = Y[random.choice(n, sample_size, replace=False)]
    centres = find_centres(sample, k, seed)  # step 5: k-means
    return nearest(Y, centres)
