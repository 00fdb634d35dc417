"""Choose the number of clusters.

Modularity proposes communities at some resolution, and their `evidence` judges them. We start at the usual
resolution, which is 1, and apply three policies.

1. Modularity merges small groups, so we go finer while that gains much evidence.
2. In a thin graph it divides mere noise, so there we go coarser. We do so too where there is no evidence yet.
3. k should change only when the graph does, so the last time point's clusters stay unless the new ones are better.
   And while the edges that once showed clusters are all there, less evidence will do, so that clusters do not
   vanish and return.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .evidence import Evidence, evidence
from .modularity import inner, louvain, modularity, numbered
from .refine import refine

# These are fitted, as docs/clustering.md describes.
FINER_GAIN = 1.2  # the factor by which finer communities must raise the evidence
FINER_GAIN_OWN_DENSITIES = 1.05  # the same, where each community has its own density
DENSE_SHARE = 0.5  # Where this share of all pairs is joined, twice the resolution may be too long a step.
SHORT_STEP = 1.1  # the factor on the resolution to try then
THIN_NEIGHBOURS = 7  # per node, below which weak communities are merged
COARSER_RESOLUTIONS = (0.7, 0.5, 0.35, 0.25)  # to try then
MARGIN = 0.03  # the gain, in units of one cluster's evidence, for which the last clusters are given up
REPAID_TO_STAY = 0.75  # the share of their cost that clusters must save, in a growing graph that had some

POLISHES = 2  # times that communities are divided and merged again
MAX_ENTRIES_TO_POLISH = 300_000  # of the graph's matrix, up to which that is cheap


class _Proposal(NamedTuple):
    labels: np.ndarray
    evidence: Evidence


def communities(graph: sparse.csr_array, seed: int, before: np.ndarray, has_only_grown: bool) -> np.ndarray:
    """Divide a damped graph, or give all its nodes the label 0 if no division has any evidence.

    `before` has the last time point's labels, with -1 for new nodes. If the graph `has_only_grown` since, no edge
    has faded or was deleted.
    """
    proposal = _proposed(graph, seed)
    has_history = before.max() >= 0
    if has_history:
        last = _refitted(graph, _with_newborn(before, proposal.labels))
        if _should_stay(graph, last, proposal):
            return last.labels

    keeps_old_evidence = before.max() > 0 and has_only_grown
    if _repaid(proposal) > (REPAID_TO_STAY if keeps_old_evidence else 1):
        return proposal.labels
    return np.zeros_like(proposal.labels)


def _proposed(graph: sparse.csr_array, seed: int) -> _Proposal:
    """Find communities from nothing, by the first two policies."""
    finer = louvain(graph, seed, resolution=2)
    proposal = _judged(graph, _merged(graph, finer, resolution=1.0, seed=seed))
    is_thin = _is_thin(graph, proposal.evidence)
    if not is_thin:
        proposal = _go_finer(graph, proposal, finer, seed)
    if is_thin or proposal.evidence.gain <= 0:
        proposal = _go_coarser(graph, proposal, is_thin, seed)
    return proposal


def _judged(graph: sparse.csr_array, labels: np.ndarray) -> _Proposal:
    return _Proposal(labels, evidence(graph, labels))


def _repaid(proposal: _Proposal) -> float:
    """Return the share of their cost that some communities save. Above 1, they have evidence."""
    gain, cost = proposal.evidence
    return 1 + gain / cost if cost else 0


def _merged(graph: sparse.csr_array, finer: np.ndarray, resolution: float, seed: int) -> np.ndarray:
    """Merge finer communities into those of a resolution, and polish them if that is cheap.

    Louvain's method never parts what it has merged, except node by node. Polishing divides each community and
    merges again, which lets a whole group of nodes move.
    """
    labels = louvain(graph, seed, resolution, start=finer)
    if graph.nnz > MAX_ENTRIES_TO_POLISH:
        return labels
    for _ in range(POLISHES):
        divided = louvain(inner(graph, labels), seed, within=labels)
        polished = louvain(graph, seed, resolution, start=divided)
        if modularity(graph, polished, resolution) > modularity(graph, labels, resolution):
            labels = polished
    return labels


# Policy 1: finer communities


def _go_finer(graph: sparse.csr_array, proposal: _Proposal, finer: np.ndarray, seed: int) -> _Proposal:
    """Raise the resolution from 1 while that gains much evidence. `finer` has the communities at resolution 2.

    For example, at resolution 1 modularity merges neighbours in a ring of 40 cliques of 5 nodes.
    """
    resolution = 1.0
    is_dense = graph.nnz > DENSE_SHARE * graph.shape[0] ** 2
    while proposal.evidence.gain > 0:
        if _is_finer_better(graph, proposal.labels, finer):
            resolution *= 2
            labels = _merged(graph, finer, resolution, seed)
            finer = louvain(graph, seed, 2 * resolution)
        elif is_dense:
            resolution *= SHORT_STEP
            labels = louvain(graph, seed, resolution)
            if not _is_finer_better(graph, proposal.labels, labels):
                break
        else:
            break
        proposal = _judged(graph, labels)
    return proposal


def _is_finer_better(graph: sparse.csr_array, labels: np.ndarray, finer: np.ndarray) -> bool:
    """Tell if the finer communities have much more evidence.

    Some of the gain must remain when each community has its own density. Otherwise a loose community among
    tight ones would be cut up, only to make its density more like theirs.
    """
    for own_densities, factor in ((False, FINER_GAIN), (True, FINER_GAIN_OWN_DENSITIES)):
        gain = evidence(graph, labels, own_densities).gain
        finer_gain = evidence(graph, finer, own_densities).gain
        is_enough = finer_gain > factor * max(gain, 0)
        if not is_enough:
            return False
    return True


# Policy 2: coarser communities


def _is_thin(graph: sparse.csr_array, found: Evidence) -> bool:
    """Tell if the nodes have few neighbours and the evidence is weak, so that the communities may be noise."""
    has_few_neighbours = graph.nnz < THIN_NEIGHBOURS * graph.shape[0]
    is_weak = found.gain < found.cost
    return has_few_neighbours and is_weak


def _go_coarser(graph: sparse.csr_array, proposal: _Proposal, is_thin: bool, seed: int) -> _Proposal:
    """Merge communities until there is evidence for them.

    In a thin graph, go on for as long as evidence remains and a lower resolution still merges some. If none has
    evidence, return those that come nearest.
    """
    nearest = proposal
    for resolution in COARSER_RESOLUTIONS:
        merged = louvain(graph, seed, resolution, start=proposal.labels)
        coarser = _judged(graph, numbered(refine(graph, merged)))
        has_evidence = proposal.evidence.gain > 0
        would_lose_it = coarser.evidence.gain <= 0
        merges_nothing = coarser.labels.max() == proposal.labels.max()
        if has_evidence and (not is_thin or would_lose_it or merges_nothing):
            break
        proposal = coarser
        nearest = max(nearest, coarser, key=_repaid)
    return proposal if proposal.evidence.gain > 0 else nearest


# Policy 3: the last time point's clusters


def _refitted(graph: sparse.csr_array, start: np.ndarray) -> _Proposal:
    """Fit the last clusters to the present graph. New nodes, which have -1, join their neighbours."""
    return _judged(graph, numbered(refine(graph, start)))


def _with_newborn(before: np.ndarray, proposed: np.ndarray) -> np.ndarray:
    """Return the last labels, with the new nodes of each newborn community as a cluster of their own."""
    is_new = before < 0
    is_newborn = _is_newborn(proposed, is_new)
    first_free_number = before.max() + 1
    return np.where(is_new & is_newborn[proposed], first_free_number + proposed, before)


def _is_newborn(labels: np.ndarray, is_new: np.ndarray) -> np.ndarray:
    """Tell for each community if the majority of its nodes are new.

    Examples
    --------
    >>> _is_newborn(np.array([0, 0, 1, 1, 1]), is_new=np.array([False, True, False, True, True]))
    array([False,  True])
    """
    new_nodes = np.bincount(labels, weights=is_new)
    old_nodes = np.bincount(labels, weights=~is_new)
    return new_nodes > old_nodes


def _should_stay(graph: sparse.csr_array, last: _Proposal, proposal: _Proposal) -> bool:
    """Tell if the last clusters still have evidence, and fall short of the proposed ones by the margin at most.

    The margin is a share of one cluster's evidence. So among ten clusters, it is 0.3% of the whole.
    """
    if last.evidence.gain <= 0:
        return False
    old_gain = evidence(graph, last.labels, own_densities=True).gain
    new_gain = evidence(graph, proposal.labels, own_densities=True).gain
    k = last.labels.max() + 1
    return old_gain * (1 + MARGIN / k) >= new_gain
