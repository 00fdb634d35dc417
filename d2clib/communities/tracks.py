"""Give clusters identities that last from one time point to the next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching


class Event(NamedTuple):
    """A track that was born, died, merged into the `other`, or split from it."""

    event: str
    track: int
    other: int | None
    nodes: int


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


def events_between(before: np.ndarray, after: np.ndarray) -> list[Event]:
    """Compare each node's track at two time points, and name what became of the tracks that end or begin.

    A track that ends has merged if most of its nodes are now in one other track, and has died otherwise. Read
    backwards, the same rule tells a split from a birth.
    """
    events = []
    for ours, theirs, alone, joined in ((before, after, "died", "merged"), (after, before, "born", "split")):
        for track in np.setdiff1d(ours[ours >= 0], theirs).tolist():
            elsewhere = theirs[ours == track]
            counts = np.bincount(elsewhere[elsewhere >= 0], minlength=1)
            is_joined = 2 * counts.max() > len(elsewhere)
            other = int(counts.argmax()) if is_joined else None
            events.append(Event(joined if is_joined else alone, track, other, len(elsewhere)))
    return events


def _best_matching(overlap: np.ndarray) -> list[tuple[int, int]]:
    """Pair rows with columns so that the overlaps add up to the most."""
    if not overlap.size:
        return []
    rows, columns = min_weight_full_bipartite_matching(sparse.csr_array(overlap + 1.0), maximize=True)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))
