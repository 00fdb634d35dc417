"""Monotone spanners, as samplers: the paper's Theorem 5.

Weights are lengths here, and kept edges are not rescaled. If each site keeps a spanner of its own edges,
then the union is a spanner of the whole graph with the same stretch.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..compiled import compiled
from ..edges import Edges, InputError, join, one_of, positive_number
from ..edges import coins as shared_coins
from .base import Sampler, View

MAX_STRETCH = 1_000
_RADIUS_COIN = 3


@dataclass(frozen=True)
class Spanner(Sampler):
    """Keep edges so that no distance grows by more than a factor `stretch`, at any time and in any order.

    Parameters
    ----------
    stretch : float
        1 or more.
    method : {"greedy", "elkin"}
        "greedy" keeps an edge unless the kept graph has a path within `stretch` times its length; it is the
        sparser, and needs a search per edge. "elkin" (Elkin 2011) needs constant time per edge. It keeps one
        spanner per class of lengths, for the largest odd number of hops that `stretch` allows.

    Examples
    --------
    >>> Spanner(2).sample(Edges([0, 1, 0], [1, 2, 2]), np.zeros(3), View.empty(3))
    array([1., 1., 0.])
    """

    stretch: float = 3
    method: str = "greedy"

    algorithms: ClassVar[tuple[str, ...]] = ("camp", "cabl")
    _needs: ClassVar[str] = "a spanner is kept up as edges arrive"
    _follows_deletions: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if positive_number("stretch", self.stretch, MAX_STRETCH) < 1:
            raise InputError(f"stretch must be 1 or more, not {self.stretch!r}")
        one_of("method", self.method, ("greedy", "elkin"))

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Return the length of each kept edge, and 0 for the others."""
        if view.shared and self.method == "elkin":
            raise InputError(
                "Elkin's labels are a site's own, so it does not fit cabl; use the greedy method"
            )
        rule = _greedy if self.method == "greedy" else _elkin
        return edges.weight * rule(edges, view, self.stretch)


def _greedy(edges: Edges, view: View, stretch: float) -> np.ndarray:
    both = join([view.kept.edges, edges])
    return _search_each(*both.columns()[:3], len(view.kept), view.nodes, float(stretch))[len(view.kept) :]


@compiled
def _search_each(
    source: np.ndarray, target: np.ndarray, length: np.ndarray, old: int, nodes: int, stretch: float
) -> np.ndarray:
    """Take the first `old` edges as kept, and decide on each later one by a Dijkstra search of bounded reach."""
    kept, first, following = (
        np.ones(len(source), np.bool_),
        np.full(nodes, -1),
        np.empty(2 * len(source), np.int64),
    )
    distance, visit = np.empty(nodes), np.full(nodes, -1)
    for i in range(len(source)):
        if i >= old:
            reach, heap = stretch * length[i], [(0.0, np.int64(source[i]))]
            distance[source[i]], visit[source[i]] = 0.0, i
            while heap and visit[target[i]] != i:
                far, x = heapq.heappop(heap)
                half = first[x] if far <= distance[x] else -1
                while half >= 0:
                    y = source[half >> 1] if half & 1 else target[half >> 1]
                    further = far + length[half >> 1]
                    if further <= reach and (visit[y] != i or further < distance[y]):
                        distance[y], visit[y] = further, i
                        heapq.heappush(heap, (further, np.int64(y)))
                    half = following[half]
            kept[i] = visit[target[i]] != i
        if kept[i]:
            following[2 * i], first[source[i]] = first[source[i]], 2 * i
            following[2 * i + 1], first[target[i]] = first[target[i]], 2 * i + 1
    return kept


def _elkin(edges: Edges, view: View, stretch: float) -> np.ndarray:
    """Run Elkin's rule within each class of lengths. Only kept edges change its state, so they can restore it."""
    depth = int((stretch + 1) // 2)  # A dropped edge has a detour of at most 2·depth - 1 hops,
    width = math.log(stretch / (2 * depth - 1))  # which leaves this room for the lengths in a class.
    growth = math.log(math.log(view.nodes + 1) / (view.nodes + 1)) / depth
    # Labels map (class, node) to (level, base): the node is `level` kept edges from `base`.
    state: Any = view.kept.cache.get("elkin", ({}, set(), 0, None))
    labels, linked, read, radius = state
    if radius is None:
        draws = 1 - shared_coins(np.arange(view.nodes), view.seed, _RADIUS_COIN)
        radius = np.minimum(np.log(draws) // growth, depth - 1).tolist()

    def keeps(u: int, v: int, length: float) -> bool:
        group = math.log(length) // width if width else length
        (_, _, v), (level, base, u) = sorted((*labels.get((group, x), (0, x)), x) for x in (u, v))
        if level < radius[base]:
            labels[group, v] = level + 1, base
            return True
        if (group, v, base) in linked:
            return False
        linked.add((group, v, base))
        return True

    rows = join([view.kept.edges[read:], edges])
    kept = np.fromiter(map(keeps, *(column.tolist() for column in rows.columns()[:3])), bool)
    view.kept.cache["elkin"] = labels, linked, read + int(kept.sum()), radius
    return kept[len(rows) - len(edges) :]
