"""The experimenter's view of the true graph. No coordinator sees it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..clustering.scores import add_cuts
from ..graph.edges import Edges, join

SHORT = 50_000  # rows. A shorter chunk is joined with the next, so that many small batches make few chunks.


class _Chunk(NamedTuple):
    """Edges without their keys, which would take a third of the memory."""

    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray


class Truth:
    """All the edges so far, for scoring clusters. They are held in chunks, so that adding some copies few."""

    def __init__(self) -> None:
        self.chunks: list[_Chunk] = []
        self.ones = np.ones(0)

    def add(self, changes: Edges) -> None:
        """Take in insertions, or deletions as negative weights."""
        if self.chunks and len(self.chunks[-1].source) < SHORT:
            last = self.chunks.pop()
            changes = join([Edges(*last), changes])
        self.chunks.append(_Chunk(changes.source, changes.target, self._shared(changes.weight)))

    def _shared(self, weight: np.ndarray) -> np.ndarray:
        """Return the weights. Where all are 1, as in a log that has none, the chunks share one array."""
        if (weight != 1).any():
            return weight
        if len(self.ones) < len(weight):
            self.ones = weight
        return self.ones[: len(weight)]

    def copy(self) -> Truth:
        """Return the graph as it is now. No chunk is ever changed, so the two share them."""
        other = Truth()
        other.chunks = list(self.chunks)
        return other

    def fade(self, left: float) -> None:
        """Let all edges so far keep this share of their weight."""
        self.chunks = [chunk._replace(weight=chunk.weight * left) for chunk in self.chunks]

    def cuts(self, labels: np.ndarray, k: int) -> np.ndarray:
        """Return three rows: the cut, the volume and the turnover of each of k clusters in the true graph."""
        totals = np.zeros((3, k))
        for edges in self.chunks:
            add_cuts(totals, labels, edges.source, edges.target, edges.weight)
        return totals
