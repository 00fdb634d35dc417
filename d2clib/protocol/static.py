"""The paper's baselines, STMP and STBL (Chen et al. 2016). Both start afresh at every time point."""

from __future__ import annotations

import math

import numpy as np

from ..graph import coins
from ..graph.batch import Batch
from ..graph.edges import Edges, edges_of, kept_edges
from ..graph.growing import GrowingGraph
from ..samplers import Sampler, Sketch, View
from .coordinator import CoordinatorState
from .deletions import release
from .dynamic import Sites
from .repeats import unseen
from .site import SiteState
from .update import Update

STATIC = ("stmp", "stbl")


def store(batch: Batch, sites: Sites) -> None:
    """Let the sites bring their local graphs up to date, and send nothing yet."""
    for index, edges in batch.by_site():
        if batch.deleting:
            release(sites[index], edges)
        else:
            sites[index].admit(edges)


def stmp(time: int, sites: Sites, coordinator: CoordinatorState, sampler: Sampler) -> None:
    """Let each site send a new sparsifier of its whole local graph."""
    coordinator.start_afresh()
    for site, edges in _local_graphs(sites):
        view = View(site.nodes, GrowingGraph(site.nodes), site=site.index, sites=site.sites, seed=site.seed)
        weights = sampler.sample(edges, _fresh_coins(site, edges, time, 0), view)
        coordinator.receive(_post(site, edges, weights, time))


def stbl(time: int, sites: Sites, board: CoordinatorState, sampler: Sketch) -> None:
    """Build a chain of sparsifiers on the blackboard: each is scored against the last, at half its ridge."""
    from ..numerics.resistance import potentials

    assert sampler.c is not None and sampler.ridge is not None
    local_graphs = _local_graphs(sites)
    top = 0.0  # Twice the largest degree bounds a Laplacian's spectrum, and the sites' bounds add up.
    for site, edges in local_graphs:
        bound = 2 * float(edges.degree(site.nodes).max())
        board.receive(site.post(Edges(), time, bound))
        top += bound
    board.start_afresh()  # Level 0 has no edges, and a ridge above the whole spectrum.
    levels = math.ceil(math.log2(max(top / sampler.ridge, 2)))
    for level in range(1, levels + 1):
        ridge = sampler.ridge * 2 ** (levels - level + 1)  # that of the level before
        # Every site would compute the same from the board.
        solved = potentials(edges_of(board.graph()), ridge, board.nodes, sampler.projections, sites[0].seed)
        board.start_afresh()
        for site, edges in local_graphs:
            chance = sampler.c * edges.weight * solved.resistance(edges)
            weights = sampler.toss(edges, _fresh_coins(site, edges, time, level), chance)
            board.receive(_post(site, edges, weights, time))


def _local_graphs(sites: Sites) -> list[tuple[SiteState, Edges]]:
    """Return each site that has edges, with them."""
    return [
        (site, unseen(site.held.edges, set()) if site.repeats == "first" else site.held.edges)
        for site in sites.values()
        if len(site.held)
    ]


def _fresh_coins(site: SiteState, edges: Edges, time: int, level: int) -> np.ndarray:
    return site.toss(edges, coins.FRESH_START + time * coins.LEVELS + level)


def _post(site: SiteState, edges: Edges, weights: np.ndarray, time: int) -> Update | None:
    return site.post(site.round(kept_edges(edges, weights)), time)
