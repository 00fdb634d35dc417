"""Improve labels under a degree-corrected block model, in which pairs within a cluster are likelier (Newman 2016).

Each node in turn weighs its neighbours' beliefs against what chance would give a cluster of that volume. This is the
mean-field form of belief propagation. Unlike k-means, it knows that real clusters differ widely in size.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graph.compiled import compiled
from .modularity import arrays_of, inside_and_chance

ROUNDS = 10  # at most; a node is visited again only if a neighbour has changed its mind
CHANGE = 0.05  # of a belief, below which the neighbours are not told
TRUST = 0.9  # in a first label
LOYALTY, MOST_LOYALTY = 0.06, 5  # nats by which a node prefers last time's cluster, per member of it; fitted


def damped(graph: sparse.csr_array) -> sparse.csr_array:
    """Return the graph with weights that count like independent observations.

    A hundred contacts of one pair say less than one each of a hundred pairs, so a weight counts by its logarithm.
    Its unit is twice the typical weight at its two ends, so that a light region counts like a heavy one. Light edges
    have less say in that unit, or else the many faded edges of a half-life would be lifted again.
    """
    return sparse.csr_array((_damped_weights(*arrays_of(graph)), graph.indices, graph.indptr), graph.shape)


def refine(
    graph: sparse.csr_array,
    labels: np.ndarray,
    due: np.ndarray | None = None,
    before: np.ndarray | None = None,
) -> np.ndarray:
    """Return better labels for a damped graph. A node with -1 joins its neighbours, if they have a cluster.

    Only the nodes that are `due` are visited at first; by default all. A node leans to the cluster
    that its companions of `before` are now in.
    """
    k = int(labels.max()) + 1
    inside, chance = inside_and_chance(graph, np.where(labels < 0, min(k, len(labels) - 1), labels))
    inside = min(inside, 1 - 1 / (graph.nnz + 2))
    if k < 2 or inside <= chance:
        return labels
    within, across = inside / chance, (1 - inside) / (1 - chance)  # the two densities, over that of chance
    degree = graph @ np.ones(len(labels))
    prior = np.log(np.bincount(labels[labels >= 0]) + 1.0)

    # Each node believes in at most two clusters, so the work does not grow with k.
    choices = np.repeat(np.maximum(labels, 0)[:, None], 2, axis=1).astype(np.int32)
    beliefs = np.c_[TRUST * (labels >= 0), np.zeros(len(labels))]
    volume = np.bincount(choices[:, 0], degree * beliefs[:, 0], k)
    due = np.ones(len(labels), bool) if due is None else due.copy()
    model = np.log(within / across), (within - across) / degree.sum(), prior, _homes(labels, before)
    for _ in range(ROUNDS):
        if not _round(*arrays_of(graph), degree, volume, choices, beliefs, due, *model):
            break
    return np.where(beliefs[:, 0] > 0, choices[:, 0], -1)


def _homes(labels: np.ndarray, before: np.ndarray | None) -> np.ndarray:
    """Return for each node the cluster that holds three quarters of its old one, or -1."""
    if before is None:
        return np.full(len(labels), -1)
    overlap = sparse.coo_array((np.ones(len(labels)), (before + 1, labels + 1))).tocsr()
    home = np.where(
        overlap.max(axis=1).toarray().ravel() >= 0.75 * overlap.sum(axis=1), overlap.argmax(axis=1) - 1, -1
    )
    return np.where(before < 0, -1, home[before + 1])


@compiled
def _damped_weights(starts: np.ndarray, neighbours: np.ndarray, weights: np.ndarray) -> np.ndarray:
    # The root of the geometric mean of each node's weights, in which light ones count less.
    root = np.ones(len(starts) - 1)
    for node in range(len(root)):
        logs, count = 0.0, 1e-300
        for weight in weights[starts[node] : starts[node + 1]]:
            say = np.sqrt(np.sqrt(weight))
            logs, count = logs + say * np.log(weight), count + say
        root[node] = np.exp(logs / count / 2)
    result, total, squares = np.empty(len(weights)), 0.0, 0.0
    for node in range(len(root)):
        for edge in range(starts[node], starts[node + 1]):
            ratio = weights[edge] / (2 * root[node] * root[neighbours[edge]])
            result[edge] = np.log(1 + min(max(ratio, 1e-9), 1e300))
            total, squares = total + result[edge], squares + result[edge] ** 2
    for edge in range(len(result)):  # Counts have a variance equal to their mean.
        result[edge] *= total / squares
    return result


@compiled
def _round(  # noqa: C901 - one loop, since compiled functions cannot call each other here
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    degree: np.ndarray,
    volume: np.ndarray,
    choices: np.ndarray,
    beliefs: np.ndarray,
    due: np.ndarray,
    reward: float,
    price: float,
    prior: np.ndarray,
    homes: np.ndarray,
) -> int:
    """Update the beliefs of the nodes that are due, and return how many have changed."""
    pull, touched, changed = np.zeros(len(prior)), np.empty(len(prior), np.int32), 0
    for node in range(len(due)):
        if not due[node]:
            continue
        count, due[node] = 0, False
        for slot in range(2 * starts[node], 2 * starts[node + 1]):
            other, rank = neighbours[slot // 2], slot % 2
            cluster, vote = choices[other, rank], weights[slot // 2] * beliefs[other, rank]
            if vote and not pull[cluster]:
                touched[count], count = cluster, count + 1
            pull[cluster] += vote
        if not count:
            continue
        for rank in (0, 1):
            volume[choices[node, rank]] -= degree[node] * beliefs[node, rank]
        best, second, high, low = 0, 0, -np.inf, -np.inf
        for cluster in touched[:count]:
            score = prior[cluster] + reward * pull[cluster] - price * degree[node] * volume[cluster]
            score += min(LOYALTY * np.exp(prior[cluster]), MOST_LOYALTY) if cluster == homes[node] else 0
            pull[cluster] = 0
            if score > high:
                best, second, high, low = cluster, best, score, high
            elif score > low:
                second, low = cluster, score
        belief = 1 / (1 + np.exp(low - high))
        if best != choices[node, 0] or (
            abs(belief - beliefs[node, 0]) > CHANGE and min(belief, beliefs[node, 0]) < TRUST
        ):
            changed += 1
            for other in neighbours[starts[node] : starts[node + 1]]:
                due[other] = True
        choices[node, 0], choices[node, 1], beliefs[node, 0], beliefs[node, 1] = (
            best,
            second,
            belief,
            1 - belief,
        )
        volume[best] += degree[node] * belief
        volume[second] += degree[node] * (1 - belief)
    return changed
