"""Whether clusters are real: they are if they shorten the description of the graph by more than they cost to state.

In the model, the pairs of nodes fall into blocks: those within clusters, and those between them. A pair's expected
weight is the product of its degrees, times the density of its block (Zhang and Peixoto 2020). This holds for sparse
counts and for complete weighted graphs alike, since the noise of the weights is measured, and not assumed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln, rel_entr

from ..graph.compiled import compiled
from .modularity import arrays_of

MIN_NOISE = 1e-6  # It keeps the evidence finite where the model fits exactly.
MIN_BLOCK_SUM = 1e-100  # It keeps a block without pairs, as in a cluster of one node, from dividing by 0.


class Evidence(NamedTuple):
    """Two lengths of a description, in nats."""

    gain: float  # what the clusters save, less their cost
    cost: float  # of stating them


class _Blocks(NamedTuple):
    """Sums over each block's ordered pairs of nodes u and v, which have the weight w and the degrees d_u and d_v.

    The last block has the pairs between clusters.
    """

    weight: np.ndarray  # of w
    chance: np.ndarray  # of d_u·d_v, to which the weight would be proportional without any clusters
    weight_times_chance: np.ndarray  # of w·d_u·d_v
    chance_squared: np.ndarray  # of (d_u·d_v)²


def evidence(graph: sparse.csr_array, labels: np.ndarray, own_densities: bool = False) -> Evidence:
    """Weigh some clusters of a damped graph. With `own_densities`, each cluster is a block of its own.

    Examples
    --------
    Two cliques of five nodes are worth stating as two clusters. Their even and odd nodes are not.

    >>> graph = sparse.csr_array(sparse.block_diag([1 - np.eye(5), 1 - np.eye(5)]))
    >>> evidence(graph, np.arange(10) // 5).gain > 0
    True
    >>> evidence(graph, np.arange(10) % 2).gain > 0
    False
    """
    sizes = np.bincount(labels)
    k = len(sizes)
    degree = graph @ np.ones(len(labels))
    total = degree.sum()
    weight, weight_times_chance, weight_squared = _sums_over_edges(
        *arrays_of(graph), labels.astype(np.int32), degree, k
    )
    chance = _sums_over_pairs(degree, labels)
    chance_squared = _sums_over_pairs(degree**2, labels)
    blocks = _Blocks(weight, chance, weight_times_chance, chance_squared)
    if not own_densities:
        blocks = _Blocks(*(_pooled(sums) for sums in blocks))

    share = blocks.weight / total
    share_by_chance = blocks.chance / blocks.chance.sum()
    if k == 1 or share[-1] >= share_by_chance[-1]:  # The clusters cut no less weight than chance would.
        return Evidence(0, 0)

    # For counts, the log-likelihood rises by the graph's weight, which is half the total of the degrees, times
    # the Kullback-Leibler divergence of the shares. Weights with less noise than counts say that much more.
    saved_for_counts = total / 2 * rel_entr(share, share_by_chance).sum()
    noise = _squared_error(blocks, weight_squared) / total  # The variance of a count is its mean.
    saved = saved_for_counts / np.clip(noise, MIN_NOISE, 1)
    cost = _cost_of_stating(sizes, blocks.weight)
    return Evidence(float(saved - cost), float(cost))


def _pooled(sums: np.ndarray) -> np.ndarray:
    """Return the sums of two blocks: within any cluster, and between clusters."""
    return np.array([sums[:-1].sum(), sums[-1]])


def _squared_error(blocks: _Blocks, weight_squared: float) -> float:
    """Return the sum over all pairs of (w - density·d_u·d_v)². Multiplied out, it needs only the blocks' sums."""
    density = blocks.weight / blocks.chance
    mixed_term = 2 * density @ blocks.weight_times_chance
    expected_squared = density**2 @ blocks.chance_squared
    return weight_squared - mixed_term + expected_squared


def _cost_of_stating(sizes: np.ndarray, block_weight: np.ndarray) -> float:
    """Return the nats that it takes to state the clusters' sizes, their members, and the blocks' densities.

    To name one of N possibilities takes log(N) nats, and gammaln(x + 1) is log(x!).
    """
    n = sizes.sum()
    k = len(sizes)
    for_sizes = gammaln(n) - gammaln(k) - gammaln(n - k + 1)  # There are (n - 1 choose k - 1) lists of sizes,
    for_members = (
        gammaln(n + 1) - gammaln(sizes + 1).sum() - gammaln(k + 1)
    )  # and n! / (∏ size! · k!) partitions.
    for_densities = np.log1p(block_weight).sum() / 2
    return for_members + for_sizes + for_densities


def _sums_over_pairs(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Add up the products of two different nodes' values: within each cluster, and last between clusters.

    Examples
    --------
    Each pair counts in both orders.

    >>> _sums_over_pairs(np.array([1.0, 2.0, 3.0, 4.0]), labels=np.array([0, 0, 1, 1]))
    array([ 4., 24., 42.])
    """
    sums = np.bincount(labels, weights=values)
    within = sums**2 - np.bincount(labels, weights=values**2)
    between = sums.sum() ** 2 - sums @ sums
    return np.maximum(np.append(within, between), MIN_BLOCK_SUM)


@compiled
def _sums_over_edges(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    degree: np.ndarray,
    k: int,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the sums of w and of w·d_u·d_v, within each cluster and last between clusters; and the sum of w²."""
    weight = np.zeros(k + 1)
    weight_times_chance = np.zeros(k + 1)
    weight_squared = 0.0
    for u in range(len(labels)):
        for edge in range(starts[u], starts[u + 1]):
            v = neighbours[edge]
            w = weights[edge]
            block = labels[u] if labels[v] == labels[u] else k
            weight[block] += w
            weight_times_chance[block] += w * degree[u] * degree[v]
            weight_squared += w**2
    return weight, weight_times_chance, weight_squared
