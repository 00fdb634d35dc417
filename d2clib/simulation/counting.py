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
    distinct_share: np.ndarray | float = 1  # the share of distinct pairs among each site's new rows


class Tally:
    """Adds up the batches of one time point. Only a budget needs the share of distinct pairs, which takes a sort."""

    def __init__(self, sites: int, with_distinct_share: bool) -> None:
        self.with_distinct_share = with_distinct_share
        self.rows = 0
        self.inserted = np.zeros(sites, np.int64)
        self.too_old = np.zeros(sites)  # rows that are expected not to be offered, under a half-life
        self.distinct_share = np.ones(sites)

    def add(self, batch: Batch) -> None:
        """Count a batch. A site's first rows of the time point stand for all in its share of distinct pairs."""
        self.rows += len(batch.edges)
        if batch.deleting:
            return
        if self.with_distinct_share:
            for site, edges in batch.by_site():
                if self.inserted[site] == 0:
                    self.distinct_share[site] = distinct_share_of(edges)
        sites = len(self.inserted)
        self.inserted += np.bincount(batch.site, minlength=sites)
        if batch.age is not None:
            chance_left_out = 1 - offered(batch.age)
            self.too_old += np.bincount(batch.site, weights=chance_left_out, minlength=sites)

    def result(self, arrived: np.ndarray) -> Counts:
        """Return the counts, given which nodes have had an edge so far."""
        offered_rows = self.inserted - self.too_old.round().astype(int)
        return Counts(self.rows, offered_rows, arrived, self.distinct_share)
