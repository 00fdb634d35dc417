"""How much each site is to send. The coordinator works it out from counts of rows and nodes, and from no edge."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..graph.coins import GOLDEN
from ..graph.edges import Edges, pair_keys
from ..numerics.sequential_draw import scaled_to

# The edges per node that keep="auto" sends. All are fitted, on the labelled graphs of docs/traffic.md.
FREE = 7  # Up to here every edge is sent.
GROWTH = 5  # So many more are sent each time that the rows grow by the factor e.
REPEATED_GROWTH = 23  # And so many again, in a log that must be repeating its pairs,
REPEATED_ROWS = 420  # as it has over this many rows per node.

RESERVE = 0.25  # of a budget, which the sites share equally, so that a small site's cluster is in the sample
PROBE = 2_000  # rows of a batch in which the distinct pairs are counted


def allowance(rows: float, nodes: int) -> float:
    """Return how many edges keep="auto" sends for a log of some size. It grows like nodes · log(rows).

    Examples
    --------
    >>> [round(allowance(rows, nodes=100)) for rows in (500, 5_000, 50_000)]
    [500, 2055, 4786]
    """
    if rows <= FREE * nodes or not nodes:
        return rows
    beyond = rows / nodes - FREE
    for_growth = GROWTH * math.log1p(beyond / GROWTH)
    for_repeats = REPEATED_GROWTH * math.log1p(beyond / REPEATED_ROWS)
    per_node = FREE + for_growth + for_repeats
    return min(nodes * per_node, rows)


def auto_share(rows: float, nodes: int, new_rows: float, nodes_now: int) -> float:
    """Return the share of the new rows that keeps the traffic at its `allowance`."""
    rows_now = rows + new_rows
    if not new_rows or rows_now <= FREE * nodes_now:
        return 1.0
    allowed_before = allowance(rows, min(nodes, nodes_now))
    allowed_now = allowance(rows_now, nodes_now)
    return min((allowed_now - allowed_before) / new_rows, 1.0)


@dataclass
class Budget:
    """The counts from which each site's share follows, in a simulation, in a watch and at a live site."""

    load: float = 0.0  # the rows so far, faded
    nodes: int = 0
    reserve: float = RESERVE

    def shares(
        self,
        keep: float | str,
        new_rows: np.ndarray,
        nodes: int,
        left: float = 1,
        distinct_share: np.ndarray | float = 1,
    ) -> np.ndarray:
        """Count each site's new rows, and return the share of them that each is to send.

        Under a half-life, only the share `left` of the earlier rows still counts.
        """
        earlier_rows = self.load * left
        all_new_rows = float(new_rows.sum())
        share = auto_share(earlier_rows, self.nodes, all_new_rows, nodes) if isinstance(keep, str) else keep
        self.load = earlier_rows + all_new_rows
        self.nodes = nodes
        return site_shares(share, new_rows, distinct_share, self.reserve)


def distinct_share_of(edges: Edges) -> float:
    """Return the share of distinct pairs among some of a site's rows.

    It is low where a heartbeat fills the log: one pair that is logged again and again, and tells nothing new.

    Examples
    --------
    >>> distinct_share_of(Edges([0, 0, 0, 1], [1, 1, 1, 2]))
    0.5
    """
    if not len(edges):
        return 1.0
    # These rows have no fixed stride, which a rhythm in the log could match.
    positions = (np.arange(PROBE) * GOLDEN) % 1
    probes = (positions * len(edges)).astype(int)
    rows, _ = np.unique(probes, return_counts=True)  # With counts NumPy sorts, which is quicker than hashing.
    pairs, _ = np.unique(pair_keys(edges[rows]), return_counts=True)
    return float(np.float16(len(pairs) / len(rows)))  # It travels in two bytes.


def site_shares(
    share: float, rows: np.ndarray, distinct_share: np.ndarray | float = 1, reserve: float = RESERVE
) -> np.ndarray:
    """Return each site's share of its own rows, such that together they send `share` of all.

    A site's claim is its rows times their share of distinct pairs. The `reserve` of the budget is shared equally.

    Examples
    --------
    >>> site_shares(0.1, np.array([900, 100])).round(3)
    array([0.089, 0.2  ])
    """
    has_rows = rows > 0
    if share >= 1 or not has_rows.any():
        return np.full(len(rows), share)
    claims = scaled_to(np.broadcast_to(distinct_share, rows.shape), share, rows)

    edges_per_site = reserve * share * rows[has_rows].mean()
    extra = np.minimum(edges_per_site / np.maximum(rows, 1), 1 - claims)
    extra = np.where(has_rows, extra, 0)
    reserve_used = extra @ rows / (share * rows.sum())
    return claims * (1 - reserve_used) + extra
