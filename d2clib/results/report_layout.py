"""Where the nodes stand in the report's picture of the graph.

All nodes repel each other like charges. Each is pulled to the middle of the picture, to the middle of its
cluster, and to its neighbours. Under such forces a cluster fills a patch of its own evenly, with an area in
proportion to its nodes. Nothing is random. The constants were chosen by eye.
"""

from __future__ import annotations

import numpy as np

STEPS = 30
STEP_SIZE = 0.6  # the distance moved under a force of 1
LONGEST_MOVE = 1.5  # in the first step. It shrinks to nothing by the last.
SOFTENING = 0.05  # is added to squared distances, so that close nodes do not fly apart

TO_MIDDLE = np.array([0.17, 0.26], np.float32)  # across and down. The difference makes the picture wide.
TO_CLUSTER = 0.14
LOOSE_TO_CLUSTER = 0.3  # for a node that no neighbour holds in its cluster
TO_NEIGHBOURS = 0.35  # in its own cluster
TO_OTHER_CLUSTERS = 0.04  # to its neighbours there. It is weak, so that a node goes to its patch's edge only.
BETWEEN_CLUSTERS = 0.12  # the pull of linked clusters on each other, while each is still one point

GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
SPREAD = 2.0  # A spiral of n nodes starts with a radius of SPREAD · √n.


def positions(weights: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return x and y of each node. `weights` is a dense adjacency array, and the groups count from 0.

    The groups are placed first, as heavy points. The first nodes of a group then start in its middle.
    """
    is_member = group[:, None] == np.arange(group.max() + 1)
    sizes = is_member.sum(axis=0)
    membership = is_member.astype(np.float32)
    links = np.sqrt(weights / (weights.max() or 1)).astype(np.float32)  # Heavy links must not decide all.

    between = membership.T @ links @ membership
    np.fill_diagonal(between, 0)
    start = SPREAD * _spiral(np.arange(len(sizes))) * np.sqrt(sizes.mean())
    middles = _settle(start, sizes, BETWEEN_CLUSTERS * _shares(between))

    is_inside = group[:, None] == group
    to_neighbours = _shares(links * is_inside)
    is_loose = ~to_neighbours.any(axis=1, keepdims=True)
    pulls = _shares(is_inside.astype(np.float32))
    pulls *= np.where(is_loose, LOOSE_TO_CLUSTER, TO_CLUSTER)
    pulls += TO_NEIGHBOURS * to_neighbours
    pulls += TO_OTHER_CLUSTERS * _shares(links) * ~is_inside
    rank_in_group = np.cumsum(is_member, axis=0)[is_member] - 1
    return _settle(middles[group] + _spiral(rank_in_group), np.ones(len(group)), pulls)


def _spiral(rank: np.ndarray) -> np.ndarray:
    """Return points that fill a disc from its middle outwards, like the seeds of a sunflower."""
    angle = GOLDEN_ANGLE * rank
    radius = np.sqrt(rank + 0.5)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _shares(weights: np.ndarray) -> np.ndarray:
    """Scale each row to a sum of 1, unless it is empty."""
    sums = weights.sum(axis=1, keepdims=True)
    return weights / np.where(sums > 0, sums, 1)


def _settle(start: np.ndarray, charges: np.ndarray, pulls: np.ndarray) -> np.ndarray:
    """Move points until the forces roughly balance. Point j pulls point i with pulls[i, j] times their distance."""
    points = start.astype(np.float32)
    charges = charges.astype(np.float32)
    for step in range(STEPS):
        # A charge pushes with the inverse of the distance, which is the offset over the squared distance.
        strength = _squared_distances(points)
        np.divide(charges, strength, out=strength)
        strength -= pulls
        force = points * strength.sum(axis=1, keepdims=True) - strength @ points - TO_MIDDLE * points

        move = STEP_SIZE * force
        longest = LONGEST_MOVE * (1 - step / STEPS) * np.sqrt(charges.mean())
        length = np.hypot(move[:, 0], move[:, 1])
        points += move * (longest / np.maximum(length, longest))[:, None]
    return points


def _squared_distances(points: np.ndarray) -> np.ndarray:
    """Return |p - q|² + SOFTENING for all pairs. As |p|² - 2 p·q + |q|², it is one product of thin arrays."""
    squares = (points**2).sum(axis=1)
    ones = np.ones_like(squares)
    left = np.column_stack([points, squares + SOFTENING, ones])
    right = np.column_stack([-2 * points, ones, squares])
    return left @ right.T
