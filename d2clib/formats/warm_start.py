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
    stored: Stored = {}
    if warm.eigenvectors.plain is not None:
        stored["plain"] = warm.eigenvectors.plain
    if warm.eigenvectors.regularised is not None:
        stored["regularised"] = warm.eigenvectors.regularised
    if warm.degree is not None:
        stored["degree"] = warm.degree[:, None]
    if warm.labels is not None:
        stored["labels"] = warm.labels[:, None] + 1
    if tracks is not None:
        stored["tracks"] = tracks[:, None] + 1
    return stored


def from_stored(stored: Stored) -> tuple[WarmStart, np.ndarray | None]:
    """Undo `to_stored`: return the warm start and the tracks."""
    eigenvectors = Eigenvectors(stored.get("plain"), stored.get("regularised"))
    degree = stored["degree"][:, 0] if "degree" in stored else None
    labels = stored["labels"][:, 0] - 1 if "labels" in stored else None
    tracks = stored["tracks"][:, 0] - 1 if "tracks" in stored else None
    return WarmStart(eigenvectors, labels, degree), tracks
