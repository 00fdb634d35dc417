"""The paper's two algorithms. Each function handles one batch of a time point τ.

They are `textbook.d2_camp` and `textbook.d2_cabl`, with the sites and the coordinator as separate objects.
At the end of τ the coordinator clusters its graph H^τ; that step is `clustering.spectral.cluster`.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..graph.batch import Batch
from ..graph.edges import Edges
from .coordinator import CoordinatorState
from .deletions import delete
from .repeats import unseen
from .site import SiteState

ORDERS = ("arrival", "turns")  # how sites share a blackboard: edge by edge, or a whole batch each

Sites = Mapping[int, SiteState]  # by index


def d2_camp(batch: Batch, time: int, sites: Sites, coordinator: CoordinatorState) -> None:
    """Run D²-CAMP, by message passing (section 2.1). With sites that keep every edge, this is CNTRL."""
    for index, edges in batch.by_site():  # Each site S_i sees only its own new edges.
        site = sites[index]
        if batch.deleting:  # beyond the paper, which ignores deletions
            update = delete(site, edges, time)
        else:  # It extends its sparsifier H_i. That is monotone, so only the additions need to be sent.
            update = site.observe(edges, time)
        coordinator.receive(update)  # Laplacians add, so the union H of all H_i sparsifies the whole graph.


def d2_cabl(batch: Batch, time: int, sites: Sites, board: CoordinatorState, order: str) -> None:
    """Run D²-CABL, on a blackboard (section 2.2). In the paper's order, "arrival", a turn is one edge."""
    if order == "arrival" and not batch.deleting:
        _one_edge_a_turn(batch, time, sites, board)
        return
    for index, edges in batch.by_site():  # The site that sees new edges
        site = sites[index]
        if batch.deleting:
            update = delete(site, edges, time, board.log)
        else:  # runs Algorithm 1 on them, against the whole blackboard B',
            update = site.observe(edges, time, board.log)
        board.receive(update)  # and posts those that it keeps, which the next site then reads.


def _one_edge_a_turn(batch: Batch, time: int, sites: Sites, board: CoordinatorState) -> None:
    """Post what `d2_cabl` would if each edge were a batch of its own, but with one call of the sampler.

    A sampler that goes by the board alone decides the same at any site, so any one can stand for all.
    """
    if not len(batch.edges):
        return
    edges, site_of_edge = _admitted(batch, sites, board.repeats)
    any_site = sites[int(batch.site[0])]
    weights = any_site.choose(edges, board.log)
    is_kept = weights > 0
    kept = Batch(edges.with_weight(weights)[is_kept], site_of_edge[is_kept])

    for index, own_edges in kept.by_site():
        sites[index].sent.append(own_edges)
    for row, index in enumerate(kept.site.tolist()):
        update = sites[index].post(kept.edges[row : row + 1], time)
        board.receive(update)


def _admitted(batch: Batch, sites: Sites, repeats: str) -> tuple[Edges, np.ndarray]:
    """Let each site record its edges. Return those that may be posted, in order of arrival, with their sites."""
    new_keys = []
    for index, own_edges in batch.by_site():
        new_keys.append(sites[index].admit(own_edges).key)
    if repeats == "sum":
        return batch.edges, batch.site

    # Of the sites that see a pair, only the first can post it.
    is_new = np.isin(batch.edges.key, np.concatenate(new_keys))
    first_copies = unseen(batch.edges[is_new], set())
    is_first = np.isin(batch.edges.key, first_copies.key)
    return batch.edges[is_first], batch.site[is_first]
