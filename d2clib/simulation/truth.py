"""The experimenter's view of the true graph. No coordinator sees it."""

from __future__ import annotations

import numpy as np

from ..clustering.scores import add_cuts
from ..graph.edges import Edges, join

SHORT = 50_000  # rows below which a stored piece is joined with the next


class Truth:
    """All the edges so far, for scoring clusters."""

    def __init__(self) -> None:
        self.pieces: list[Edges] = []

    def add(self, changes: Edges) -> None:
        """Take in insertions, or deletions as negative weights."""
        self.pieces.append(changes)
        if len(self.pieces) > 1 and len(self.pieces[-2]) < SHORT:
            self.pieces[-2:] = [join(self.pieces[-2:])]

    def fade(self, left: float) -> None:
        """Let all edges so far keep this share of their weight."""
        self.pieces = [edges.with_weight(edges.weight * left) for edges in self.pieces]

    def cuts(self, labels: np.ndarray, k: int) -> np.ndarray:
        """Return each of k clusters' cut, volume and turnover in the true graph."""
        totals = np.zeros((3, k))
        for edges in self.pieces:
            add_cuts(totals, labels, edges.source, edges.target, edges.weight)
        return totals
