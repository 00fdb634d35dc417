"""Turn each time point's counts into the sites' shares, and check a layout of sites against the sampler."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import sparse

from ..graph.edges import Edges
from ..parties.rates import Budget
from ..protocol.coordinator import times_and_sites
from ..samplers import Balanced, Quota
from ..streams.fading import left_after
from ..streams.stream import SimulationInput
from .counting import Counts
from .setup import Setup

# When sites do not look like equal, random shares. The two slacks allow for chance in a small log.
UNEQUAL = 2  # the largest site's rows over the smallest's, beyond which they are not alike
UNEQUAL_SLACK = 50  # rows
LOCAL = 1.3  # how much more often than by chance two edges at a node may come from one site
LOCAL_SLACK = 10  # pairs of edges


class BudgetAllocation:
    """Divides a budget among the sites, one time point after another. A time point lasts `fade` half-lives."""

    def __init__(self, setup: Setup, fade: float, budget: Budget | None = None) -> None:
        self.setup = setup
        self.budget = Budget() if budget is None else budget
        self.left = float(left_after(fade))  # of the count of rows, from one time point to the next
        self.rows = 0  # so far, deletions too
        self.site_rows = np.zeros(setup.sites, np.int64)  # each site's insertions so far

    def shares(self, counts: Counts, sent: int = 0) -> np.ndarray | None:
        """Take in the next time point's counts and the edges `sent` so far. Return each site's share, if any."""
        setup = self.setup
        earlier_rows = self.rows
        self.rows += counts.rows
        self.site_rows += counts.inserted
        if not setup.allocates_budget:
            return None

        nodes = int(np.count_nonzero(counts.arrived))
        if not isinstance(setup.sampler, Quota):  # A coin is the same at every site, so all count as one.
            all_rows = counts.inserted.sum(keepdims=True)
            return self.budget.shares("auto", all_rows, nodes, self.left).repeat(setup.sites)
        if setup.auto:
            return self.budget.shares("auto", counts.inserted, nodes, self.left, counts.distinct_share)

        share = min(setup.sampler.c or 1, 1)
        if setup.forward and share < 1:
            share = _repaying(share, sent, earlier_rows, counts.rows)
        return self.budget.shares(share, counts.inserted, nodes, self.left, counts.distinct_share)


def _repaying(share: float, sent: int, earlier_rows: int, new_rows: int) -> float:
    """Return the share, lowered to make good half of what has been overspent, but at most halved.

    Sites overspend when deletions thin a node out, since they then sample its edges afresh.

    Examples
    --------
    With 60 edges sent for 100 rows, a share of a half is 10 edges over. The next 100 rows make up for 5.

    >>> _repaying(0.5, sent=60, earlier_rows=100, new_rows=100)
    0.45
    """
    surplus = max(sent - share * earlier_rows, 0)
    lowered = share - surplus / max(2 * new_rows, 1)
    return max(lowered, share / 2)


def balance_is_in_doubt(setup: Setup, stream: SimulationInput) -> bool:
    """Tell whether the sampler takes the sites for equal, random shares, though they are the log's own."""
    return isinstance(setup.sampler, Balanced) and not stream.dealt_at_random


def check_balanced(sent: Edges, site_rows: np.ndarray, nodes: int) -> None:
    """Warn if the sites do not look like equal random shares, which the balanced sampler takes them for."""
    if _sites_have_own_nodes(sent, len(site_rows), nodes):
        fault = "each site here has nodes of its own"
    elif site_rows.max() > UNEQUAL * site_rows.min() + UNEQUAL_SLACK:
        fault = f"the sites here have {site_rows.min():,} to {site_rows.max():,} rows"
    else:
        return
    warnings.warn(
        f"the balanced sampler assumes that rows fall to equal, random sites, but {fault}. Clusters and weights "
        "may be far off; give keep with no sampler and no ridge",
        stacklevel=4,
    )


def _sites_have_own_nodes(sent: Edges, sites: int, nodes: int) -> bool:
    """Tell whether two sent edges at a node come from one site more often than chance would have it.

    With ten equal, random sites they do so one time in ten. If each node lives at one site, they mostly do.
    """
    _, site_of_edge = times_and_sites(sent.key)
    ends = np.r_[sent.source, sent.target]
    site_of_end = np.r_[site_of_edge, site_of_edge]
    by_node_and_site = sparse.csr_array((np.ones(len(ends)), (ends, site_of_end)), (nodes, sites))
    per_node = by_node_and_site.sum(axis=1)
    per_site = by_node_and_site.sum(axis=0)

    # Among m edges there are m(m - 1) ordered pairs.
    pairs = per_node @ (per_node - 1)
    same_site = by_node_and_site.data @ (by_node_and_site.data - 1)
    by_chance = pairs * (per_site @ per_site) / max(len(ends), 1) ** 2
    return bool(same_site > LOCAL * by_chance + LOCAL_SLACK)
