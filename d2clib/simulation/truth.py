"""The experimenter's view of the true graph. No coordinator sees it."""

from __future__ import annotations

import numpy as np

from ..clustering.scores import add_cuts
from ..graph.edges import Edges, join

SHORT = 50_000  # rows. A shorter chunk is joined with the next, so that many small batches make few chunks.


class Truth:
    """All the edges so far, for scoring clusters. They are held in chunks, so that adding some copies few."""

    def __init__(self) -> None:
        self.chunks: list[Edges] = []

    def add(self, changes: Edges) -> None:
        """Take in insertions, or deletions as negative weights."""
        if self.chunks and len(self.chunks[-1]) < SHORT:
            self.chunks[-1] = join([self.chunks[-1], changes])
        else:
            self.chunks.append(changes)

    def fade(self, left: float) -> None:
        """Let all edges so far keep this share of their weight."""
        self.chunks = [edges.with_weight(edges.weight * left) for edges in self.chunks]

    def cuts(self, labels: np.ndarray, k: int) -> np.ndarray:
        """Return three rows: the cut, the volume and the turnover of each of k clusters in the true graph."""
        totals = np.zeros((3, k))
        for edges in self.chunks:
            add_cuts(totals, labels, edges.source, edges.target, edges.weight)
        return totals
