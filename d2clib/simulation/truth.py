"""The experimenter's view of the true graph. No site or coordinator sees it."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..clustering.scores import add_cuts
from ..graph.batch import Batch
from ..graph.edges import Edges, join
from .backend import Census

SHORT = 50_000  # rows below which a stored piece is joined with the next


class Truth:
    """Which nodes have arrived and, where clusters are to be scored, all the edges."""

    def __init__(self, nodes: int, score: bool) -> None:
        self.arrived, self.score = np.zeros(nodes, bool), score
        self.pieces: list[Edges] = []

    def add(self, batches: Iterable[Batch]) -> Census:
        """Take in a time point."""
        rows = 0
        for batch in batches:
            rows += len(batch.edges)
            self.arrived[batch.edges.source] = self.arrived[batch.edges.target] = True
            if self.score:
                self.pieces.append(batch.change())
                if len(self.pieces) > 1 and len(self.pieces[-2]) < SHORT:
                    self.pieces[-2:] = [join(self.pieces[-2:])]
        return Census(rows, self.arrived)

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return each cluster's cut, volume and turnover in the true graph."""
        totals = np.zeros((3, max(labels.max(), 0) + 1))
        for edges in self.pieces:
            add_cuts(totals, labels, edges.source, edges.target, edges.weight)
        return totals
