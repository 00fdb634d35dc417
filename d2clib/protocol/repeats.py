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
    """Return each pair once, at the smallest weight received since its last retraction."""
    pairs, pair = np.unique(pair_keys(received), return_inverse=True)
    position, retracting = np.arange(len(pair)), received.weight < 0
    last_retraction = np.full(len(pairs), -1)
    np.maximum.at(last_retraction, pair[retracting], position[retracting])
    live = position > last_retraction[pair]
    weight = np.full(len(pairs), np.inf)
    np.minimum.at(weight, pair[live], received.weight[live])
    return Edges(*pair_ends(pairs), weight)[weight < np.inf]


def posted_weights(board: GrowingGraph, edges: Edges) -> np.ndarray:
    """Return the weight at which each pair stands on the board, infinite where it does not."""
    weights, read = board.cache.get("posted", ({}, 0))
    new = board.edges[read:]
    for pair, weight in zip(pair_keys(new).tolist(), new.weight.tolist(), strict=True):
        weights[pair] = np.inf if weight < 0 else min(weight, weights.get(pair, np.inf))
    board.cache["posted"] = weights, len(board)
    return np.array([weights.get(pair, np.inf) for pair in pair_keys(edges).tolist()])
