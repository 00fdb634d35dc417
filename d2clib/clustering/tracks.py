"""Give clusters identities that last from one time point to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching


@dataclass
class Tracks:
    """Each node's latest track, -1 before it has one, and the number of tracks given out."""

    latest: np.ndarray
    count: int = 0

    def follow(self, labels: np.ndarray) -> np.ndarray:
        """Return each node's track: that of the old cluster which its cluster overlaps most, or a new one."""
        clusters, placed = labels.max() + 1, labels >= 0
        known = placed & (self.latest >= 0)
        names, old = np.unique(self.latest[known], return_inverse=True)
        overlap = np.zeros((clusters, len(names)), np.int64)
        np.add.at(overlap, (labels[known], old), 1)
        track = np.full(clusters, -1, np.int32)
        for new, match in _best_matching(overlap):
            if overlap[new, match]:
                track[new] = names[match]
        for new in np.flatnonzero(track < 0).tolist():
            track[new] = self.count
            self.count += 1
        self.latest[placed] = track[labels[placed]]
        return np.where(placed, self.latest, -1).astype(np.int32)


def _best_matching(overlap: np.ndarray) -> list[tuple[int, int]]:
    """Pair rows with columns so that the overlaps add up to the most."""
    if not overlap.size:
        return []
    rows, columns = min_weight_full_bipartite_matching(sparse.csr_array(overlap + 1.0), maximize=True)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))
