"""How much each site is to send. The coordinator works it out from counts of rows and nodes, and from no edge."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..graph.coins import GOLDEN
from ..graph.edges import Edges, pair_keys
from ..numerics.sequential_draw import scaled_to

# Edges per node under keep="auto". All are fitted, on the labelled graphs of docs/traffic.md.
FREE = 7  # Up to here every edge is sent.
GROWTH = 5  # So many more are sent each time that the rows grow by the factor e.
REPEATED_GROWTH = 23  # And so many again, in a log that must be repeating its pairs,
REPEATED_ROWS = 420  # as it has over this many rows per node.
RESERVE = 0.25  # of a budget, which the sites share equally, so that a small site's cluster is heard
PROBE = 2_000  # rows of a batch in which the different pairs are counted


def allowance(rows: float, nodes: int) -> float:
    """Return how many edges keep="auto" sends for a log of some size. It grows like nodes · log(rows)."""
    if rows <= FREE * nodes or not nodes:
        return rows
    beyond = rows / nodes - FREE
    per_node = (
        FREE + GROWTH * math.log1p(beyond / GROWTH) + REPEATED_GROWTH * math.log1p(beyond / REPEATED_ROWS)
    )
    return min(nodes * per_node, rows)


def auto_share(rows: float, nodes: int, new_rows: float, nodes_now: int) -> float:
    """Return the share of the new rows that keeps the traffic at its `allowance`."""
    if not new_rows or rows + new_rows <= FREE * nodes_now:
        return 1.0
    more = allowance(rows + new_rows, nodes_now) - allowance(rows, min(nodes, nodes_now))
    return min(more / new_rows, 1.0)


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
        """Count each site's new rows, while the share `left` of the old ones is left. Return what each is to send."""
        load, total = self.load * left, float(new_rows.sum())
        share = auto_share(load, self.nodes, total, nodes) if isinstance(keep, str) else keep
        self.load, self.nodes = load + total, nodes
        return site_shares(share, new_rows, distinct_share, self.reserve)


def distinct_share_of(edges: Edges) -> float:
    """Return the share of different pairs among some of a site's rows. It is low where a heartbeat fills the log."""
    if not len(edges):
        return 1.0
    # These rows have no fixed stride, which a rhythm in the log could match.
    probes = (np.arange(PROBE) * GOLDEN % 1 * len(edges)).astype(int)
    rows, _ = np.unique(probes, return_counts=True)  # With counts NumPy sorts, which is quicker than hashing.
    pairs, _ = np.unique(pair_keys(edges[rows]), return_counts=True)
    return float(np.float16(len(pairs) / len(rows)))  # It travels in two bytes.


def site_shares(
    share: float, rows: np.ndarray, distinct_share: np.ndarray | float = 1, reserve: float = RESERVE
) -> np.ndarray:
    """Return each site's share of its own rows, such that together they send `share` of all.

    A site's claim is its rows times their distinct_share. A small part of the budget is shared equally.
    """
    busy = rows > 0
    if share >= 1 or not busy.any():
        return np.full(len(rows), share)
    claims = scaled_to(np.broadcast_to(distinct_share, rows.shape), share, rows)
    extra = reserve * share * rows[busy].mean() / np.maximum(rows, 1)
    extra = np.where(busy, np.minimum(extra, 1 - claims), 0)
    return claims * (1 - extra @ rows / (share * rows.sum())) + extra
