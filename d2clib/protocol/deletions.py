"""Forward deletions: a site retracts a deleted edge only if it had sent it, which keeps the sample unbiased."""

from __future__ import annotations

from collections import defaultdict, deque

import numpy as np

from ..graph import coins
from ..graph.edges import Edges, join, negated, pair_keys
from ..graph.errors import InputError
from ..graph.growing import GrowingGraph
from ..samplers.base import Sampler, traits
from .repeats import posted_weights
from .site import SiteState
from .update import Update

DELETIONS = ("forward", "ignore")
# A node is thinned out once it has lost so many edges, and its degree is so many times below its peak.
# Both are chosen.
LOST_EDGES = 3
BELOW_PEAK = 3


def delete(site: SiteState, edges: Edges, time: int, board: GrowingGraph | None = None) -> Update | None:
    """Retract those of the deleted edges that were sent, and sample thinned-out nodes afresh."""
    if site.deletions == "ignore":
        return None
    check_deletions(site.sampler)
    gone = release(site, edges)
    again = _edges_to_sample_again(site, gone)

    changes = _retract(site, np.r_[gone.key, again.key], board)
    site.deleted += 1
    if site.sampler is not None:
        site.sampler.forget(join([gone, again]), site.view(None))
    if len(again):  # Against the site's own sample: the board still shows what is being retracted.
        resampled = site.sample(again, None, coins.SECOND_CHANCE + site.deleted)
        changes = join([changes, resampled])
    return site.post(changes, time)


def check_deletions(sampler: Sampler | None) -> None:
    """Refuse a sampler that cannot follow deletions."""
    if not traits(sampler).follows_deletions:
        name = type(sampler).__name__.lower()
        raise InputError(f"{name} cannot follow deletions: its promise holds for insertions only")


def release(site: SiteState, edges: Edges) -> Edges:
    """Take the edges that a deletion means out of those that the site holds, and return them."""
    held = site.held.edges
    is_gone = _rows_meant(site, edges)
    site.held = GrowingGraph(site.nodes, held[~is_gone])
    site.pairs.difference_update(pair_keys(held[is_gone]).tolist())
    return held[is_gone]


def _rows_meant(site: SiteState, deleted: Edges) -> np.ndarray:
    """Mark the held edges that are deleted: by key if there is one, and else the oldest copy of the pair."""
    held = site.held.edges
    if len(deleted) and deleted.key[0] >= 0:
        deleted_ids = deleted.key
        held_ids = held.key
    else:
        deleted_ids = pair_keys(deleted)
        held_ids = pair_keys(held)

    copies: dict[int, deque[int]] = defaultdict(deque)  # the rows of each id, the oldest first
    for row in np.flatnonzero(np.isin(held_ids, deleted_ids)).tolist():
        copies[int(held_ids[row])].append(row)

    is_gone = np.zeros(len(held), bool)
    for row, edge_id in enumerate(deleted_ids.tolist()):
        if not copies[edge_id]:
            pair = f"({deleted.source[row]}, {deleted.target[row]})"
            raise InputError(f"row {row} deletes the edge {pair}, which site {site.index} does not hold")
        if site.repeats == "first":  # All copies are one edge.
            all_copies = copies.pop(edge_id)
            is_gone[list(all_copies)] = True
        else:
            oldest = copies[edge_id].popleft()
            is_gone[oldest] = True
    return is_gone


def _retract(site: SiteState, keys: np.ndarray, board: GrowingGraph | None) -> Edges:
    """Take edges out of the site's sample, and return what takes them out of the coordinator's graph."""
    sent = site.sent.edges
    is_retracted = np.isin(sent.key, keys)
    site.sent = GrowingGraph(site.nodes, sent[~is_retracted])
    retracted = sent[is_retracted]
    if board is not None and site.repeats == "first":  # Another site may have posted or retracted the pair.
        on_board = posted_weights(board, retracted)
        retracted = retracted.with_weight(on_board)[on_board < np.inf]
    return negated(retracted)


def _edges_to_sample_again(site: SiteState, gone: Edges) -> Edges:
    """Return the edges at thinned-out nodes, except those that were certain to be kept.

    They were sampled for a denser graph. A node with 100 edges may have sent five, and if 90 are then deleted, it
    may have none left in the sample. No coin has a say in which nodes these are, so a second toss adds no bias.
    """
    if site.sampler is None or site.repeats == "first":
        return Edges()
    held = site.held.edges
    is_thinned = _thinned_nodes(site, gone)
    again = held[is_thinned[held.source] | is_thinned[held.target]]
    if traits(site.sampler).rounds_its_weights:
        return again

    sent = site.sent.edges
    # Find each edge that is in both lists, and its row in either.
    _, rows_in_again, rows_in_sent = np.intersect1d(again.key, sent.key, return_indices=True)
    was_certain = np.zeros(len(again), bool)
    was_certain[rows_in_again] = again.weight[rows_in_again] == sent.weight[rows_in_sent]  # as w / p = w
    return again[~was_certain]


def _thinned_nodes(site: SiteState, gone: Edges) -> np.ndarray:
    """Mark the nodes that deletions have thinned out, and start their record in `site.lost` anew."""
    degree = site.held.degree()
    degree_before = degree + gone.degree(site.nodes)
    peak = np.maximum(site.lost.get("peak", 0), degree_before)
    lost_now = gone.with_weight(np.ones(len(gone))).degree(site.nodes)
    lost_so_far = site.lost.get("count", 0) + lost_now

    is_thinned = (lost_so_far >= LOST_EDGES) & (peak >= BELOW_PEAK * degree)
    site.lost = {"peak": np.where(is_thinned, 0, peak), "count": np.where(is_thinned, 0, lost_so_far)}
    return is_thinned
