"""Whether clusters are real: they are if they shorten the description of the graph by more than they cost to state.

In the model, a pair's expected weight is the product of its degrees, times one factor within clusters and
another between them (Zhang and Peixoto 2020). This holds for sparse counts and for complete weighted graphs
alike, since the noise of the weights is measured, and not assumed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln, rel_entr

from ..graph.compiled import compiled
from .modularity import arrays_of


class Evidence(NamedTuple):
    """Two lengths of a description, in nats."""

    gain: float  # what the clusters save, less their cost
    cost: float  # of stating them


def evidence(graph: sparse.csr_array, labels: np.ndarray, each: bool = False) -> Evidence:
    """Weigh some clusters of a damped graph. With `each`, every cluster has a factor of its own."""
    sizes, nodes = np.bincount(labels), len(labels)
    degree = graph @ np.ones(nodes)
    total, k = degree.sum(), len(sizes)
    pairs, squared_pairs = _by_block(degree, labels), _by_block(degree**2, labels)
    weight, products, squares = _sums(*arrays_of(graph), labels.astype(np.int32), degree, k)
    if not each:
        weight, products, pairs, squared_pairs = (
            np.r_[x[:k].sum(), x[k]] for x in (weight, products, pairs, squared_pairs)
        )
    shares, chances = weight / total, pairs / pairs.sum()
    if k == 1 or shares[-1] >= chances[-1]:
        return Evidence(0, 0)

    # The noise is the sum of (weight - expected weight)² over all pairs, relative to what counts would have.
    factor = weight / pairs
    noise = (squares - 2 * factor @ products + factor**2 @ squared_pairs) / total
    saved = total / 2 * rel_entr(shares, chances).sum() / np.clip(noise, 1e-6, 1)

    partitions = gammaln(nodes + 1) - gammaln(sizes + 1).sum() - gammaln(k + 1)  # with these sizes
    size_lists = gammaln(nodes) - gammaln(k) - gammaln(nodes - k + 1)
    cost = partitions + size_lists + np.log1p(weight).sum() / 2  # The last term is for the factors.
    return Evidence(float(saved - cost), float(cost))


def _by_block(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Add up the products of two different nodes' values: within each cluster, and last between clusters."""
    sums = np.bincount(labels, values)
    return np.maximum(np.r_[sums**2 - np.bincount(labels, values**2), sums.sum() ** 2 - sums @ sums], 1e-100)


@compiled
def _sums(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    degree: np.ndarray,
    k: int,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the sums of w and of w · d_u · d_v, by block as above; and the sum of w²."""
    weight, products, squares = np.zeros(k + 1), np.zeros(k + 1), 0.0
    for node in range(len(labels)):
        for edge in range(starts[node], starts[node + 1]):
            block = labels[node] if labels[neighbours[edge]] == labels[node] else k
            weight[block] += weights[edge]
            products[block] += weights[edge] * degree[node] * degree[neighbours[edge]]
            squares += weights[edge] ** 2
    return weight, products, squares
