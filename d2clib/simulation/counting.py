"""Count a time point's new rows, site by site. A budget is shared out by these counts, and by no edge."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.batch import Batch
from ..parties.rates import variety_of
from ..streams.fading import offered


class Census(NamedTuple):
    """The counts that sites report at a time point."""

    rows: int  # of this time point
    inserted: np.ndarray  # each site's new edges, as far as they are offered to its sampler
    arrived: np.ndarray  # whether each node has had an edge so far
    variety: np.ndarray | float = 1  # of each site's new rows, as `rates.variety_of` finds it


class Tally:
    """Adds up the batches of one time point. Only a budget needs the `variety`, which takes a sort to find."""

    def __init__(self, sites: int, with_variety: bool) -> None:
        self.with_variety = with_variety
        self.rows = 0
        self.inserted = np.zeros(sites, np.int64)
        self.too_old = np.zeros(sites)  # rows that are expected not to be offered, under a half-life
        self.variety = np.ones(sites)

    def add(self, batch: Batch) -> None:
        """Count a batch. A site's first rows of the time point stand for all in its `variety`."""
        self.rows += len(batch.edges)
        if batch.deleting:
            return
        if self.with_variety:
            for site, edges in batch.by_site():
                if not self.inserted[site]:
                    self.variety[site] = variety_of(edges)
        self.inserted += np.bincount(batch.site, minlength=len(self.inserted))
        if batch.age is not None:
            self.too_old += np.bincount(batch.site, 1 - offered(batch.age), len(self.too_old))

    def result(self, arrived: np.ndarray) -> Census:
        """Return the counts."""
        return Census(self.rows, self.inserted - self.too_old.round().astype(int), arrived, self.variety)
