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
    nodes: int  # the track's size, before its end or after its beginning


class _Ending(NamedTuple):
    """A track that one time point has, and another has not."""

    track: int
    successor: int | None  # the track that has most of its nodes at the other time point, if any has
    nodes: int


@dataclass
class Tracks:
    """Each node's latest track, -1 before it has one, and the number of tracks given out."""

    latest: np.ndarray
    count: int = 0

    def follow(self, labels: np.ndarray) -> np.ndarray:
        """Return each node's track, or -1 if it has no cluster.

        Clusters are matched one to one with the tracks that they overlap most. The others begin new tracks.

        Examples
        --------
        Two clusters swap their numbers and keep their tracks, while the last node breaks away.

        >>> tracks = Tracks(np.full(5, -1))
        >>> print(tracks.follow(np.array([0, 0, 1, 1, 1])))
        [0 0 1 1 1]
        >>> print(tracks.follow(np.array([1, 1, 0, 0, 2])))
        [0 0 1 1 2]
        """
        track_of_cluster = _matching_tracks(labels, self.latest)
        for cluster in np.flatnonzero(track_of_cluster < 0).tolist():
            track_of_cluster[cluster] = self.count
            self.count += 1
        has_cluster = labels >= 0
        self.latest[has_cluster] = track_of_cluster[labels[has_cluster]]
        return np.where(has_cluster, self.latest, -1).astype(np.int32)


def _matching_tracks(labels: np.ndarray, latest: np.ndarray) -> np.ndarray:
    """Return for each cluster the track that it continues, or -1."""
    cluster_count = labels.max() + 1
    has_both = (labels >= 0) & (latest >= 0)
    tracks, column_of_node = np.unique(latest[has_both], return_inverse=True)
    overlap = np.zeros((cluster_count, len(tracks)), np.int64)  # the nodes that a cluster and a track share
    np.add.at(overlap, (labels[has_both], column_of_node), 1)

    track_of_cluster = np.full(cluster_count, -1, np.int32)
    for cluster, column in _best_matching(overlap):
        if overlap[cluster, column] > 0:
            track_of_cluster[cluster] = tracks[column]
    return track_of_cluster


def _best_matching(overlap: np.ndarray) -> list[tuple[int, int]]:
    """Pair rows with columns so that the overlaps add up to the most."""
    if not overlap.size:
        return []
    weights = sparse.csr_array(overlap + 1.0)  # The solver would take a 0 for a pair that may not be matched.
    rows, columns = min_weight_full_bipartite_matching(weights, maximize=True)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def events_between(before: np.ndarray, after: np.ndarray) -> list[Event]:
    """Compare each node's track at two time points, and name what became of the tracks that end or begin.

    A track that ends has merged if most of its nodes are then in one other track, and has died otherwise. Read
    backwards, the same rule tells a split from a birth.

    Examples
    --------
    >>> events_between(before=np.array([0, 0, 1, 1]), after=np.array([0, 0, 0, 0]))
    [Event(event='merged', track=1, other=0, nodes=2)]
    """
    events = []
    for ending in _endings(before, after):
        name = "died" if ending.successor is None else "merged"
        events.append(Event(name, ending.track, ending.successor, ending.nodes))
    for ending in _endings(after, before):
        name = "born" if ending.successor is None else "split"
        events.append(Event(name, ending.track, ending.successor, ending.nodes))
    return events


def _endings(first: np.ndarray, second: np.ndarray) -> list[_Ending]:
    """Return the tracks that the first array has and the second has not, with where their nodes have gone."""
    endings = []
    for track in np.setdiff1d(first[first >= 0], second).tolist():
        destinations = second[first == track]
        votes = np.bincount(destinations[destinations >= 0], minlength=1)
        has_majority = votes.max() > len(destinations) / 2
        successor = int(votes.argmax()) if has_majority else None
        endings.append(_Ending(track, successor, len(destinations)))
    return endings
