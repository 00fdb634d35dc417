"""Forward deletions: a site retracts a deleted edge only if it had sent it, which keeps the sample unbiased."""

from __future__ import annotations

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
THIN = 3  # A node is sampled afresh once it has lost this many edges, and is this many times below its peak.


def delete(site: SiteState, edges: Edges, time: int, board: GrowingGraph | None = None) -> Update | None:
    """Retract those of the deleted edges that were sent, and sample thinned-out nodes afresh."""
    if site.deletions == "ignore":
        return None
    check_deletions(site.sampler)
    gone = release(site, edges)
    again = _thinned(site, gone) if site.sampler is not None and site.repeats == "sum" else Edges()
    changes = _retract(site, np.r_[gone.key, again.key], board)
    site.deleted += 1
    if site.sampler is not None:
        site.sampler.forget(join([gone, again]), site.view(None))
    if len(again):  # Against the site's own sample: the board still shows what is being retracted.
        changes = join([changes, site.sample(again, None, coins.SECOND_CHANCE + site.deleted)])
    return site.post(changes, time)


def check_deletions(sampler: Sampler | None) -> None:
    """Refuse a sampler that cannot follow deletions."""
    if not traits(sampler).follows_deletions:
        name = type(sampler).__name__.lower()
        raise InputError(f"{name} cannot follow deletions: its promise holds for insertions only")


def release(site: SiteState, edges: Edges) -> Edges:
    """Take the edges that a deletion means out of those that the site holds, and return them."""
    held = site.held.edges
    if len(edges) and edges.key[0] >= 0:
        wanted, names = edges.key, held.key
    else:
        wanted, names = pair_keys(edges), pair_keys(held)
    copies: dict[int, list[int]] = {}  # name -> its rows, the oldest last
    for row in np.flatnonzero(np.isin(names, wanted))[::-1].tolist():
        copies.setdefault(int(names[row]), []).append(row)
    gone = np.zeros(len(held), bool)
    for row, name in enumerate(wanted.tolist()):
        if not copies.get(name):
            pair = f"({edges.source[row]}, {edges.target[row]})"
            raise InputError(f"row {row} deletes the edge {pair}, which site {site.index} does not hold")
        rows = copies.pop(name) if site.repeats == "first" else copies[name].pop()
        gone[rows] = True
    site.held = GrowingGraph(site.nodes, held[~gone])
    site.pairs.difference_update(pair_keys(held[gone]).tolist())
    return held[gone]


def _retract(site: SiteState, keys: np.ndarray, board: GrowingGraph | None) -> Edges:
    """Take edges out of the site's sample, and return what takes them out of the coordinator's graph."""
    sent = site.sent.edges
    undone = np.isin(sent.key, keys)
    site.sent = GrowingGraph(site.nodes, sent[~undone])
    retracted = sent[undone]
    if board is not None and site.repeats == "first":
        standing = posted_weights(board, retracted)
        retracted = retracted.with_weight(standing)[standing < np.inf]
    return negated(retracted)


def _thinned(site: SiteState, gone: Edges) -> Edges:
    """Return the edges at nodes that deletions have thinned out, since they were last sampled afresh.

    They were sampled for a denser graph. No coin has a say in this choice, so a second toss adds no bias.
    """
    held, sent, degree = site.held.edges, site.sent.edges, site.held.degree()
    peak = np.maximum(site.lost.get("peak", 0), degree + gone.degree(site.nodes))
    count = site.lost.get("count", 0) + gone.with_weight(np.ones(len(gone))).degree(site.nodes)
    thin = (count >= THIN) & (peak >= THIN * degree)
    site.lost = {"peak": np.where(thin, 0, peak), "count": np.where(thin, 0, count)}
    again = held[thin[held.source] | thin[held.target]]
    if traits(site.sampler).rounds_its_weights:
        return again
    _, ours, theirs = np.intersect1d(again.key, sent.key, return_indices=True)
    certain = ours[again.weight[ours] == sent.weight[theirs]]  # kept with probability 1
    return again[np.delete(np.arange(len(again)), certain)]
