"""The five algorithms: who speaks when, at one time point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import sparse

from .compiled import compiled
from .coordinator import Blackboard, Coordinator
from .edges import Edges, coins
from .ledger import Ledger
from .message import Message
from .samplers import Sketch
from .samplers.base import Sampler, View
from .site import Site, choose, identities, unseen
from .stream import Batch

ALGORITHMS = ("camp", "cabl", "cntrl", "stmp", "stbl")
STATIC = ("stmp", "stbl")
ORDERS = ("arrival", "turns")
_STATIC_COIN = 2**32  # plus the time point and the level: each fresh start has fresh coins

Sites = Sequence[Site] | Mapping[int, Site]


def shares(batch: Batch) -> Iterator[tuple[int, Edges]]:
    """Yield each site that has rows in the batch, with those rows in their order."""
    *columns, bounds = _group(*batch.edges.columns(), batch.site)
    edges = Edges(*columns)
    for site in np.flatnonzero(np.diff(bounds)).tolist():
        yield site, edges[bounds[site] : bounds[site + 1]]


def in_turns(batch: Batch, time: int, sites: Sites, board: Blackboard | None) -> Iterator[Message]:
    """Let each site in turn handle all its rows. This is CNTRL, D²-CAMP or, with a board, D²-CABL.

    Each message must be on the board before the next is asked for.
    """
    for index, edges in shares(batch):
        act = sites[index].delete if batch.deleting else sites[index].observe
        if message := act(edges, time, board):
            yield message


def in_arrival_order(batch: Batch, time: int, sites: Sites, board: Blackboard) -> Iterator[Message]:
    """Run D²-CABL edge by edge, whichever site holds the edge. Each kept edge is a post of its own.

    A sampler that goes by the board alone decides the same at any site. So one call stands for all the
    sites' calls, and posts exactly what they would.
    """
    if batch.deleting or not len(batch.edges):
        yield from in_turns(batch, time, sites, board)
        return
    fresh = np.concatenate([sites[index]._admit(edges).key for index, edges in shares(batch)])
    edges, owner, anyone = batch.edges, batch.site, sites[int(batch.site[0])]
    if board.repeats == "first":
        rows = np.isin(edges.key, unseen(edges[np.isin(edges.key, fresh)], set()).key)
        edges, owner = edges[rows], owner[rows]
    assert anyone.sampler is not None
    weights = choose(anyone.sampler, edges, anyone._view, board, board.repeats)
    kept, owner = edges.with_weight(weights)[weights > 0], owner[weights > 0]
    for index, own in shares(Batch(kept, owner)):
        sites[index]._sent.append(own)
    for row, index in enumerate(owner.tolist()):
        if message := sites[index]._post(kept[row : row + 1], time):
            yield message


def speak(
    batch: Batch, time: int, sites: Sites, coordinator: Coordinator | None, order: str
) -> Iterator[Message]:
    """Yield the messages that a batch causes under CNTRL, D²-CAMP or D²-CABL."""
    if not isinstance(coordinator, Blackboard):
        return in_turns(batch, time, sites, None)
    return (in_arrival_order if order == "arrival" else in_turns)(batch, time, sites, coordinator)


def hold(batch: Batch, sites: list[Site]) -> None:
    """Let the sites of a static algorithm store their rows, and send nothing yet."""
    for index, edges in shares(batch):
        (sites[index]._drop if batch.deleting else sites[index]._admit)(edges)


def stmp(time: int, sites: list[Site], coordinator: Coordinator, sampler: Sampler) -> None:
    """Start afresh: each site sends a sparsifier of its whole local graph (Chen et al. 2016)."""
    coordinator._restart()
    for site in sites:
        if len(edges := _local_graph(site)):
            view = View(site.nodes, Ledger(site.nodes), site=site.index, sites=site.sites, seed=site.seed)
            coordinator.receive(
                _send(site, edges, sampler.sample(edges, _coins(site, edges, time), view), time)
            )


def stbl(time: int, sites: list[Site], board: Coordinator, sampler: Sketch) -> None:
    """Start afresh: build a chain of sparsifiers on the blackboard, halving the ridge at each level."""
    from .resistance import potentials, spread

    assert sampler.c is not None and sampler.ridge is not None
    local = [(site, edges) for site in sites if len(edges := _local_graph(site))]
    top = 0.0  # twice the largest degree bounds a Laplacian's spectrum, and the sites' bounds add up
    for site, edges in local:
        bound = 2 * float(edges.degree(site.nodes).max())
        board.receive(site._post(Edges(), time, bound))
        top += bound
    board._restart()  # level 0 is top·I, and has no edges
    for level in range(1, math.ceil(math.log2(max(top / sampler.ridge, 2))) + 1):
        ridge, upper = top / 2 ** (level - 1), sparse.triu(board.graph(), format="coo")
        above = Edges(upper.row, upper.col, upper.data)
        # Every site would compute the same from the board.
        solved = potentials(above, ridge, board.nodes, sampler.projections, sites[0].seed)
        board._restart()
        for site, edges in local:
            chance = sampler.c * edges.weight * spread(*solved, ridge, edges)
            board.receive(
                _send(site, edges, sampler.toss(edges, _coins(site, edges, time, level), chance), time)
            )


def _local_graph(site: Site) -> Edges:
    return unseen(site._held.edges, set()) if site.repeats == "first" else site._held.edges


def _coins(site: Site, edges: Edges, time: int, level: int = 0) -> np.ndarray:
    return coins(identities(edges, site.repeats), site.seed, _STATIC_COIN + (time << 12) + level)


def _send(site: Site, edges: Edges, weights: np.ndarray, time: int) -> Message | None:
    return site._post(site._round(edges.with_weight(weights)[weights > 0]), time)


@compiled
def _group(
    source: np.ndarray, target: np.ndarray, weight: np.ndarray, key: np.ndarray, site: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Sort rows by site, stably, by counting."""
    bounds = np.zeros(site.max() + 2 if len(site) else 1, np.int64)
    for s in site:
        bounds[s + 1] += 1
    for s in range(1, len(bounds)):
        bounds[s] += bounds[s - 1]
    free = bounds.copy()
    u, v, w, k = np.empty_like(source), np.empty_like(target), np.empty_like(weight), np.empty_like(key)
    for row in range(len(site)):
        at = free[site[row]]
        u[at], v[at], w[at], k[at], free[site[row]] = source[row], target[row], weight[row], key[row], at + 1
    return u, v, w, k, bounds
