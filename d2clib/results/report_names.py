"""The one name and the one colour that a cluster has throughout the report.

A cluster's number may change from one time point to the next, and only its track lasts. So the page calls each
track by the number that it has at the end, which is the one in clusters.csv. A track that has ended has no such
number, and gets letters.
"""

from __future__ import annotations

import numpy as np

from .clusters import Clustering
from .colours import PALETTE, colour_of

LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # I and O look like numbers.


class Names:
    """Names and colours, by track."""

    def __init__(self, clustering: Clustering) -> None:
        cluster, track = clustering.labels
        track_of_cluster = np.zeros(clustering.k, int)
        track_of_cluster[cluster[cluster >= 0]] = track[cluster >= 0]
        self._numbers = {track: number for number, track in enumerate(track_of_cluster.tolist())}
        self._colours = {track: colour_of(number) for track, number in self._numbers.items()}
        self._free_colours = PALETTE[clustering.k :]

    def name(self, track: int) -> str:
        """Return text such as "cluster 2" or "former cluster C"."""
        if track in self._numbers:
            return f"cluster {self._numbers[track]}"
        return f"former cluster {_letters(track)}"

    def colour(self, track: int) -> str:
        """Return the colour of a cluster's number. A former cluster gets one that is unused, while any is."""
        if track not in self._colours:
            self._colours[track] = self._free_colours.pop(0) if self._free_colours else colour_of(track)
        return self._colours[track]


def _letters(track: int) -> str:
    """Count as the columns of a spreadsheet do. A track thus keeps its letters in every round of a watch.

    Examples
    --------
    >>> [_letters(track) for track in (0, 23, 24, 25)]
    ['A', 'Z', 'AA', 'AB']
    """
    rounds, place = divmod(track, len(LETTERS))
    front = _letters(rounds - 1) if rounds else ""
    return front + LETTERS[place]
