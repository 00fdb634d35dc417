"""Improve labels under a degree-corrected block model, in which pairs within a cluster are likelier (Newman 2016).

Each node in turn weighs its neighbours' beliefs against what chance would give a cluster of that volume. This is the
mean-field form of belief propagation. Unlike k-means, it knows that real clusters differ widely in size.

Up to a constant, the logarithm of a node's belief in the cluster c is its score

    prior[c] + reward · (its weight to c) - price · (its degree) · (the volume of c),

where each node counts towards the weight and the volume by its own belief in c. The reward and the price follow
from the densities within and across the clusters that we start from.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graph.compiled import compiled
from .modularity import arrays_of, densities, inside_and_chance

MAX_ROUNDS = 10
TRUST = 0.9  # a node's belief in the label that it starts with. From this belief on, it counts as sure.
MIN_CHANGE = 0.05  # of a belief, up to which the neighbours are not visited again

# A node leans to its home, so that one with few recent edges does not flicker. These two are fitted.
LOYALTY = 0.06  # nats per member of the home
MAX_LOYALTY = 5  # nats
HOME_SHARE = 0.75  # A node's home is the cluster that holds this share of its last one.


def refine(
    graph: sparse.csr_array,
    labels: np.ndarray,
    due: np.ndarray | None = None,
    before: np.ndarray | None = None,
) -> np.ndarray:
    """Return better labels for a damped graph. A node with -1 joins its neighbours, if they have a cluster.

    Only the nodes that are `due` are visited at first; by default all. With the last time point's labels as
    `before`, a node leans to the cluster in which most of its old companions are.

    Examples
    --------
    Of two cliques, node 4 starts in the wrong one, and node 9 in none.

    >>> graph = sparse.csr_array(sparse.block_diag([1 - np.eye(5), 1 - np.eye(5)]))
    >>> print(refine(graph, np.array([0, 0, 0, 0, 1, 1, 1, 1, 1, -1])))
    [0 0 0 0 0 1 1 1 1 1]
    """
    n = len(labels)
    k = int(labels.max()) + 1
    inside, chance = _inside_and_chance_at_start(graph, labels, k)
    if k < 2 or inside <= chance:  # The model has no clusters to work with.
        return labels

    has_label = labels >= 0
    degree = graph @ np.ones(n)
    within, across = densities(inside, chance)
    reward = np.log(within / across)
    price = (within - across) / degree.sum()
    prior = np.log(np.bincount(labels[has_label]) + 1.0)  # A larger cluster is likelier.
    homes = _homes(labels, before)

    # Each node believes in a first and a second choice only, so that the work does not grow with k.
    choices = np.empty((n, 2), np.int32)
    choices[:] = np.maximum(labels, 0)[:, None]
    beliefs = np.zeros((n, 2))
    beliefs[has_label, 0] = TRUST
    volume = np.bincount(choices[:, 0], weights=degree * beliefs[:, 0], minlength=k)

    due = np.ones(n, bool) if due is None else due.copy()
    for _ in range(MAX_ROUNDS):
        changed = _round(
            *arrays_of(graph), degree, volume, choices, beliefs, due, reward, price, prior, homes
        )
        if changed == 0:
            break
    return np.where(beliefs[:, 0] > 0, choices[:, 0], -1)


def _inside_and_chance_at_start(graph: sparse.csr_array, labels: np.ndarray, k: int) -> tuple[float, float]:
    """Return the shares that the model is fitted to. The nodes with -1 count as one more group.

    The share inside is kept below 1. If no weight lay across the clusters, the reward would be infinite.
    """
    inside, chance = inside_and_chance(graph, np.where(labels < 0, k, labels))
    least_share_across = 1 / (graph.nnz + 2)
    return min(inside, 1 - least_share_across), chance


def _homes(labels: np.ndarray, before: np.ndarray | None) -> np.ndarray:
    """Return for each node the cluster that holds HOME_SHARE of its old one, or -1 if none does.

    Examples
    --------
    Three of the first four nodes have stayed together. The last two have parted.

    >>> print(_homes(np.array([1, 1, 1, 0, 0, 2]), before=np.array([0, 0, 0, 0, 1, 1])))
    [ 1  1  1  1 -1 -1]
    """
    if before is None:
        return np.full(len(labels), -1)
    row = before + 1  # Row 0 and column 0 stand for the label -1.
    column = labels + 1
    overlap = sparse.coo_array((np.ones(len(labels)), (row, column))).tocsr()
    largest_overlap = overlap.max(axis=1).toarray().ravel()
    has_home = largest_overlap >= HOME_SHARE * overlap.sum(axis=1)
    home_of_row = np.where(has_home, overlap.argmax(axis=1) - 1, -1)
    return np.where(before < 0, -1, home_of_row[row])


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
    """Update the beliefs of the nodes that are due, and return how many have changed their minds.

    `volume`, `choices`, `beliefs` and `due` change in place.
    """
    k = len(prior)
    weight_to = np.zeros(k)  # from the present node to each cluster; all 0 between two visits
    candidates = np.empty(k, np.int32)  # Its first `count` entries are the clusters with such a weight.
    changed = 0
    for node in range(len(due)):
        if not due[node]:
            continue
        due[node] = False

        # Each neighbour votes for its two choices, with the edge's weight times its belief.
        count = 0
        for edge in range(starts[node], starts[node + 1]):
            neighbour = neighbours[edge]
            for rank in range(2):
                cluster = choices[neighbour, rank]
                vote = weights[edge] * beliefs[neighbour, rank]
                if vote != 0 and weight_to[cluster] == 0:
                    candidates[count] = cluster
                    count += 1
                weight_to[cluster] += vote
        if count == 0:
            continue

        # Take the node out of the volumes, and find the two clusters that score highest.
        for rank in range(2):
            volume[choices[node, rank]] -= degree[node] * beliefs[node, rank]
        best = 0
        best_score = -np.inf
        second = 0
        second_score = -np.inf
        for cluster in candidates[:count]:
            score = prior[cluster] + reward * weight_to[cluster] - price * degree[node] * volume[cluster]
            if cluster == homes[node]:
                members = np.exp(prior[cluster])
                score += min(LOYALTY * members, MAX_LOYALTY)
            weight_to[cluster] = 0
            if score > best_score:
                second = best
                second_score = best_score
                best = cluster
                best_score = score
            elif score > second_score:
                second = cluster
                second_score = score
        belief = 1 / (1 + np.exp(second_score - best_score))  # in the best; the rest goes to the second

        # If the node has changed its mind, its neighbours are due again.
        old_belief = beliefs[node, 0]
        has_moved = best != choices[node, 0]
        has_wavered = abs(belief - old_belief) > MIN_CHANGE and min(belief, old_belief) < TRUST
        if has_moved or has_wavered:
            changed += 1
            for neighbour in neighbours[starts[node] : starts[node + 1]]:
                due[neighbour] = True

        # Put it back, with its new beliefs.
        choices[node, 0] = best
        choices[node, 1] = second
        beliefs[node, 0] = belief
        beliefs[node, 1] = 1 - belief
        volume[best] += degree[node] * belief
        volume[second] += degree[node] * (1 - belief)
    return changed
