"""The paper's baselines, STMP and STBL (Chen et al. 2016). Both start afresh at every time point.

`textbook.stmp` and `textbook.stbl` are their plain twins. Here the resistances are estimated, and not exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..graph import coins
from ..graph.batch import Batch
from ..graph.edges import Edges, edges_of, kept_edges
from ..graph.growing import GrowingGraph
from ..samplers import Sampler, Sketch, View
from ..samplers.base import required
from .coordinator import CoordinatorState
from .deletions import release
from .dynamic import Sites
from .repeats import unseen
from .site import SiteState
from .update import Update

STATIC = ("stmp", "stbl")


class LocalGraph(NamedTuple):
    """A site, and all the edges that it has now."""

    site: SiteState
    edges: Edges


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
        nothing_kept = GrowingGraph(site.nodes)
        view = View(site.nodes, nothing_kept, site=site.index, sites=site.sites, seed=site.seed)
        weights = sampler.sample(edges, _fresh_coins(site, edges, time, level=0), view)
        coordinator.receive(_post(site, edges, weights, time))


def stbl(time: int, sites: Sites, board: CoordinatorState, sampler: Sketch) -> None:
    """Build a chain of sparsifiers on the blackboard: each is scored against the last, at half its ridge."""
    from ..numerics.resistance import potentials

    c = required(sampler, "c")
    last_ridge = required(sampler, "ridge")
    local_graphs = _local_graphs(sites)
    top = _agree_on_top_of_spectrum(local_graphs, board, time)
    levels = math.ceil(math.log2(max(top / last_ridge, 2)))

    board.start_afresh()  # Level 0 has no edges, and a ridge above the whole spectrum.
    for level in range(1, levels + 1):
        # Every site would compute the same resistances from the level before, so we do it once.
        level_before = edges_of(board.graph())
        ridge_before = last_ridge * 2 ** (levels - level + 1)
        solved = potentials(level_before, ridge_before, board.nodes, sampler.projections, sites[0].seed)

        board.start_afresh()
        for site, edges in local_graphs:
            chance = c * edges.weight * solved.resistance(edges)
            weights = sampler.toss(edges, _fresh_coins(site, edges, time, level), chance)
            board.receive(_post(site, edges, weights, time))


def _agree_on_top_of_spectrum(local_graphs: list[LocalGraph], board: CoordinatorState, time: int) -> float:
    """Let each site post a bound on its Laplacian's eigenvalues, and return their sum, which bounds the whole's."""
    top = 0.0
    for site, edges in local_graphs:
        bound = 2 * float(edges.degree(site.nodes).max())  # by Gershgorin's theorem
        board.receive(site.post(Edges(), time, note=bound))
        top += bound
    return top


def _local_graphs(sites: Sites) -> list[LocalGraph]:
    """Return each site that has edges, with them."""
    local_graphs = []
    for site in sites.values():
        edges = site.held.edges
        if site.repeats == "first":
            edges = unseen(edges, set())
        if len(edges):
            local_graphs.append(LocalGraph(site, edges))
    return local_graphs


def _fresh_coins(site: SiteState, edges: Edges, time: int, level: int) -> np.ndarray:
    """Toss coins that are independent of those at any other time point or level."""
    return site.toss(edges, coins.FRESH_START + time * coins.LEVELS + level)


def _post(site: SiteState, edges: Edges, weights: np.ndarray, time: int) -> Update | None:
    kept = kept_edges(edges, weights)
    return site.post(site.round(kept), time)
