"""Count a time point's new rows, site by site. A budget is shared out by these counts, and by no edge."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.batch import Batch
from ..parties.rates import distinct_share_of
from ..streams.fading import offered


class Counts(NamedTuple):
    """The counts that sites report at a time point."""

    rows: int  # of this time point
    inserted: np.ndarray  # each site's new edges, as far as they are offered to its sampler
    arrived: np.ndarray  # whether each node has had an edge so far
    distinct_share: np.ndarray | float = 1  # of each site's new rows, as `rates.distinct_share_of` finds it


class Tally:
    """Adds up the batches of one time point. Only a budget needs the `distinct_share`, which takes a sort to find."""

    def __init__(self, sites: int, with_distinct_share: bool) -> None:
        self.with_distinct_share = with_distinct_share
        self.rows = 0
        self.inserted = np.zeros(sites, np.int64)
        self.too_old = np.zeros(sites)  # rows that are expected not to be offered, under a half-life
        self.distinct_share = np.ones(sites)

    def add(self, batch: Batch) -> None:
        """Count a batch. A site's first rows of the time point stand for all in its `distinct_share`."""
        self.rows += len(batch.edges)
        if batch.deleting:
            return
        if self.with_distinct_share:
            for site, edges in batch.by_site():
                if not self.inserted[site]:
                    self.distinct_share[site] = distinct_share_of(edges)
        self.inserted += np.bincount(batch.site, minlength=len(self.inserted))
        if batch.age is not None:
            self.too_old += np.bincount(batch.site, 1 - offered(batch.age), len(self.too_old))

    def result(self, arrived: np.ndarray) -> Counts:
        """Return the counts."""
        return Counts(
            self.rows, self.inserted - self.too_old.round().astype(int), arrived, self.distinct_share
        )
