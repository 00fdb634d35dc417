"""A warm start as checkpoints and watches store it: a dict of arrays, each with a row per node.

Labels and degrees are stored as a column. Labels are stored plus 1, so that 0 stands for none.
"""

from __future__ import annotations

import numpy as np

from ..clustering.embedding import Eigenvectors
from ..communities.warm_start import WarmStart

Stored = dict[str, np.ndarray]


def to_stored(warm: WarmStart, tracks: np.ndarray | None = None) -> Stored:
    """Return the stored form. A live coordinator keeps its last `tracks` in it too."""
    arrays = {
        "plain": warm.eigenvectors.plain,
        "regularised": warm.eigenvectors.regularised,
        "degree": None if warm.degree is None else warm.degree[:, None],
        "labels": None if warm.labels is None else warm.labels[:, None] + 1,
        "tracks": None if tracks is None else tracks[:, None] + 1,
    }
    return {name: array for name, array in arrays.items() if array is not None}


def from_stored(stored: Stored) -> tuple[WarmStart, np.ndarray | None]:
    """Undo `to_stored`."""
    eigenvectors = Eigenvectors(stored.get("plain"), stored.get("regularised"))
    degree = stored["degree"][:, 0] if "degree" in stored else None
    labels = stored["labels"][:, 0] - 1 if "labels" in stored else None
    tracks = stored["tracks"][:, 0] - 1 if "tracks" in stored else None
    return WarmStart(eigenvectors, labels, degree), tracks
