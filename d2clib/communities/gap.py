"""Find the clusters of a point cloud, which modularity cuts into tiles.

In a nearest-neighbour graph any patch has few outside edges, so any tiling has evidence. The paper's test for k
clusters is a gap: the graph has k sets of low conductance, and no k + 1 such sets. A set's conductance is the share
of its volume that leaves it. We look for that gap in a small graph, whose nodes are pieces of the tiles.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..clustering.components import component_of_each_node, find_components
from ..clustering.dangling import TINY_SHARE
from ..clustering.embedding import Eigenvectors, Embedding, subgraph_of
from ..clustering.kmeans import k_means
from .modularity import between, inner, louvain, numbered

# These are fitted, as docs/clustering.md describes. The first two tell tiles from real communities.
MAX_DEGREE_SPREAD = 0.9  # the degrees' standard deviation over their mean. A point cloud has no hubs.
SMOOTH = 0.55  # Its next eigenvalue is at most this share of what whole tiles would give.
GAP = 2.75  # the factor on the highest conductance that shows a gap. Cutting up an even shape gives about 2.
GAP_OVER_MEAN = 3.5  # the factor on the mean conductance, by which k is then chosen
NECK = 0.5  # For that, a cut counts so many mean degrees more, since a neck of a few edges may be chance.
TO_STAY = 0.8  # The last time point's k needs only this share of either factor. One more, as a cloud arrives, of `GAP`.

# These only save time.
FEW = 20  # Up to here every k is tried,
EIGENGAP = 1.5  # and beyond it only one whose eigenvalue is followed by so many times as much.
MOST = 100  # clusters that are sought
MOST_TILES = 1_000

ROUND_OFF = 1e-9  # An eigenvalue below this is 0.


class _Division(NamedTuple):
    """The pieces in some number of groups."""

    groups: np.ndarray
    highest: float  # of the groups' conductances
    with_necks: np.ndarray  # each group's conductance with `NECK` added to its cut


def joined_tiles(
    graph: sparse.csr_array, damped_graph: sparse.csr_array, labels: np.ndarray, seed: int, last_k: int
) -> np.ndarray:
    """Return fewer clusters if the given ones only tile those, and otherwise the given ones.

    Examples
    --------
    Two rings of 200 nodes are each cut into ten arcs.

    >>> step = np.roll(np.eye(200), 1, axis=1)
    >>> rings = sparse.csr_array(sparse.block_diag([step + step.T] * 2))
    >>> found = joined_tiles(rings, rings, np.arange(400) // 20, seed=0, last_k=0)
    >>> len(set(found[:200])), len(set(found))
    (1, 2)
    """
    degree = graph @ np.ones(graph.shape[0])
    if degree.std() > MAX_DEGREE_SPREAD * degree.mean():
        return labels
    all_tiles = between(graph, labels)
    is_kept = _are_in_large_components(all_tiles, np.bincount(labels))
    tile_graph = subgraph_of(all_tiles, np.flatnonzero(is_kept))
    tile_count = tile_graph.shape[0]
    if not 3 <= tile_count <= MOST_TILES:
        return labels
    tile_eigenvalues = _eigenvalues(tile_graph)
    if _conductances(tile_graph).max() < TO_STAY * GAP * tile_eigenvalues[1]:
        return labels  # No cut is much cheaper than the tiles' own, so we spare the search.

    nodes = np.flatnonzero(is_kept[labels])
    subgraph = subgraph_of(graph, nodes)
    tiles = numbered(labels[nodes])
    pieces = louvain(inner(subgraph_of(damped_graph, nodes), tiles), seed, within=tiles)
    groups = _groups_at_last_gap(between(subgraph, pieces), np.bincount(pieces), tile_count, seed, last_k)
    if groups is None or groups.max() + 1 >= tile_count:
        return labels

    # The next eigenvector is nearly constant on each real community. Across tiles it is smooth, and so much lower.
    k = groups.max() + 1
    eigenvalues, vectors = _lowest(subgraph, k + 1, seed)
    if eigenvalues[k] > SMOOTH * tile_eigenvalues[k]:
        return labels

    # The paper's method draws finer borders than the pieces can, but it may cut a long shape in two.
    candidates = [groups[pieces], numbered(k_means(vectors[:, :k], seed))]
    result = labels + k
    result[nodes] = min(candidates, key=lambda found: _conductances(between(subgraph, found)).sum())
    return numbered(result)


def _are_in_large_components(tile_graph: sparse.csr_array, sizes: np.ndarray) -> np.ndarray:
    """Tell which tiles lie in a component that is not tiny beside half the largest. The others stay as they are."""
    component = component_of_each_node(tile_graph)
    size = np.bincount(component, weights=sizes)
    return size[component] >= TINY_SHARE * size.max() / 2


def _groups_at_last_gap(
    graph: sparse.csr_array, sizes: np.ndarray, most: int, seed: int, last_k: int
) -> np.ndarray | None:
    """Return each piece's cluster, for the largest k up to `most` that has a gap. A piece has `sizes` nodes."""
    most = min(most, MOST, len(sizes) - 1)
    eigenvalues, vectors = _lowest(graph, min(most + 2, len(sizes)), seed)
    neck = NECK * graph.sum() / sizes.sum()

    @cache
    def divided(k: int) -> _Division:
        groups = numbered(k_means(vectors[:, :k], seed))
        group_graph = between(graph, groups)
        conductances = _conductances(group_graph)
        return _Division(groups, conductances.max(), conductances + neck / group_graph.sum(axis=1))

    clear_gaps = []
    gaps_over_mean = []
    for k in range(2, most + 1):
        if eigenvalues[k] < ROUND_OFF or (k > FEW and eigenvalues[k] < EIGENGAP * eigenvalues[k - 1]):
            continue
        # If k + 2 groups have a lower conductance than k + 1, then k-means has missed the best k + 1.
        finer = min(divided(k + 1), divided(k + 2), key=lambda division: division.highest)
        finer_with_neck = min(finer.with_necks.max(), 2 * finer.highest)  # A tiny group is all neck.
        gap = TO_STAY * GAP if k in (last_k, last_k + 1) else GAP
        if finer.highest > gap * divided(k).highest:
            clear_gaps.append(k)
        gap_over_mean = TO_STAY * GAP_OVER_MEAN if k == last_k else GAP_OVER_MEAN
        if finer_with_neck > gap_over_mean * divided(k).with_necks.mean():
            gaps_over_mean.append(k)
    if not clear_gaps:
        return None

    groups = divided(max([clear_gaps[0], *gaps_over_mean])).groups
    size = np.bincount(groups, weights=sizes)
    has_two_clusters = np.count_nonzero(size >= TINY_SHARE * size.mean()) >= 2
    return groups if has_two_clusters else None


def _lowest(graph: sparse.csr_array, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return at least so many of the lowest eigenvalues and vectors, of a graph whose components all count."""
    degree = graph @ np.ones(graph.shape[0])
    components = find_components(graph, degree, count)
    components = components._replace(large=np.r_[components.large, components.small])
    return Embedding(graph, degree, components, seed, Eigenvectors()).lowest(
        max(count, len(components.large))
    )


def _eigenvalues(group_graph: sparse.csr_array) -> np.ndarray:
    """Return all eigenvalues of a small graph's normalised Laplacian, in rising order."""
    weights = group_graph.toarray()
    scale = weights.sum(axis=1) ** -0.5
    return linalg.eigvalsh(np.eye(len(scale)) - scale[:, None] * weights * scale)


def _conductances(group_graph: sparse.csr_array) -> np.ndarray:
    """Return the conductance of each group, from the graph `between` them."""
    return 1 - group_graph.diagonal() / group_graph.sum(axis=1)
