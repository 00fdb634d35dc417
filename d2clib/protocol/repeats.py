"""One edge seen several times, perhaps at several sites: the paper's set union, ``repeats="first"``.

All sites toss the same coin for a pair. The coordinator keeps the smallest weight that it receives, which is w
over the largest probability among the senders. That is unbiased for the union.
"""

from __future__ import annotations

import numpy as np

from ..graph.edges import Edges, pair_ends, pair_keys
from ..graph.growing import GrowingGraph

REPEATS = ("sum", "first")


def identities(edges: Edges, repeats: str) -> np.ndarray:
    """Return what fixes each edge's coin: its pair where repeats are one edge, else its key."""
    return pair_keys(edges) if repeats == "first" else edges.key


def unseen(edges: Edges, seen: set[int]) -> Edges:
    """Return the first copy of each pair that is not in `seen`."""
    first_rows: dict[int, int] = {}
    for row, pair in enumerate(pair_keys(edges).tolist()):
        if pair not in seen:
            first_rows.setdefault(pair, row)
    return edges[np.array(list(first_rows.values()), int)]


def union(received: Edges) -> Edges:
    """Return each pair once, at the smallest weight received since its last retraction.

    Examples
    --------
    >>> union(Edges([0, 1, 0, 1], [1, 0, 1, 0], [2, -2, 5, 4])).weight
    array([4.])
    """
    pairs, pair_of_row = np.unique(pair_keys(received), return_inverse=True)
    rows = np.arange(len(received))
    is_retraction = received.weight < 0
    last_retraction = np.full(len(pairs), -1)
    np.maximum.at(last_retraction, pair_of_row[is_retraction], rows[is_retraction])

    still_counts = rows > last_retraction[pair_of_row]
    smallest = np.full(len(pairs), np.inf)
    np.minimum.at(smallest, pair_of_row[still_counts], received.weight[still_counts])
    source, target = pair_ends(pairs)
    return Edges(source, target, smallest)[smallest < np.inf]


def posted_weights(board: GrowingGraph, edges: Edges) -> np.ndarray:
    """Return the weight at which each pair stands on the board, infinite where it does not.

    This is `union` again, kept up in the board's cache so that each post is read only once.
    """
    weight_of_pair, already_read = board.cache.get("posted", ({}, 0))
    new_posts = board.edges[already_read:]
    for pair, weight in zip(pair_keys(new_posts).tolist(), new_posts.weight.tolist(), strict=True):
        if weight < 0:
            weight_of_pair[pair] = np.inf
        else:
            weight_of_pair[pair] = min(weight, weight_of_pair.get(pair, np.inf))
    board.cache["posted"] = (weight_of_pair, len(board))
    return np.array([weight_of_pair.get(pair, np.inf) for pair in pair_keys(edges).tolist()])
