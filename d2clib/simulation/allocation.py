"""Turn each time point's counts into the sites' shares, and check a layout of sites against the sampler."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import sparse

from ..graph.edges import Edges
from ..parties.rates import Budget
from ..protocol.coordinator import times_and_sites
from ..samplers.quota import Quota
from ..streams.fading import left_after
from .counting import Counts
from .legacy import RESERVE_OF_1_1, Quota11
from .setup import Setup

UNEQUAL = 2  # the largest site's rows over the smallest's, beyond which they are not alike
LOCAL = 1.3  # how much more often than by chance two edges at a node may come from one site


class BudgetAllocation:
    """The counts so far."""

    def __init__(self, setup: Setup, fade: float, budget: Budget | None = None) -> None:
        self.setup, self.budget = setup, budget or Budget()
        # Version 1.1 went by rows alone, with a smaller reserve.
        self.is_old = isinstance(setup.sampler, Quota11)
        self.budget.reserve = RESERVE_OF_1_1 if self.is_old else self.budget.reserve
        self.left = float(left_after(fade))  # of the count of rows, from one time point to the next
        self.changes = 0  # rows so far, deletions too
        self.site_rows = np.zeros(setup.sites, np.int64)

    def shares(self, counts: Counts, sent: int = 0) -> np.ndarray | None:
        """Take in the next time point's counts and the edges `sent` so far. Return each site's share, if any."""
        setup, earlier = self.setup, self.changes
        self.changes += counts.rows
        self.site_rows += counts.inserted
        if not setup.rationed:
            return None
        rows, nodes = counts.inserted, int(np.count_nonzero(counts.arrived))
        if not isinstance(setup.sampler, Quota):  # A coin is the same at every site.
            return self.budget.shares("auto", rows.sum(keepdims=True), nodes, self.left).repeat(setup.sites)
        share, distinct_share = min(setup.sampler.c or 1, 1), 1 if self.is_old else counts.distinct_share
        if setup.forward and share < 1:  # Resampling after deletions overspends; that is made good.
            surplus = max(sent - share * earlier, 0)
            share = max(share - surplus / max(2 * counts.rows, 1), share / 2)
        return self.budget.shares("auto" if setup.auto else share, rows, nodes, self.left, distinct_share)


def check_balanced(sent: Edges, rows: np.ndarray, nodes: int) -> None:
    """Warn if the sites do not look like equal random shares, which the balanced sampler takes them for."""
    _, site = times_and_sites(sent.key)
    ends = np.r_[sent.source, sent.target]
    counts = sparse.csr_array((np.ones(len(ends)), (ends, np.r_[site, site])), (nodes, len(rows)))
    per_node, per_site = counts.sum(axis=1), counts.sum(axis=0)
    same_site = counts.data @ (counts.data - 1)
    by_chance = per_node @ (per_node - 1) * (per_site @ per_site) / max(len(ends), 1) ** 2
    if same_site > LOCAL * by_chance + 10:
        fault = "each site here has nodes of its own"
    elif rows.max() > UNEQUAL * rows.min() + 50:
        fault = f"the sites here have {rows.min():,} to {rows.max():,} rows"
    else:
        return
    warnings.warn(
        f"the balanced sampler assumes that rows fall to equal, random sites, but {fault}. Clusters and weights "
        "may be far off; give keep with no sampler and no ridge",
        stacklevel=5,
    )
