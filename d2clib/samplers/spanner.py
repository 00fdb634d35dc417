"""Monotone spanners, as samplers: the paper's Theorem 5.

Weights are lengths here, and kept edges are not rescaled. If each site keeps a spanner of its own edges,
then the union is a spanner of the whole graph with the same stretch.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..graph.coins import RADIUS, toss
from ..graph.compiled import compiled
from ..graph.edges import Edges, join
from ..graph.errors import InputError, one_of, positive_number
from .base import Sampler, Traits, View

MAX_STRETCH = 1_000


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
    _traits: ClassVar[Traits] = Traits(follows_deletions=False, needs_exact_weights=True)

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
    kept = np.ones(len(source), np.bool_)
    # Edge i has the halves 2i and 2i + 1. A node's halves form a list, linked by `following`.
    first, following = np.full(nodes, -1), np.empty(2 * len(source), np.int64)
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


class _Label(NamedTuple):
    """Says that `node` is `level` kept edges away from `base`. Labels compare field by field."""

    level: int
    base: int
    node: int


class _Elkin:
    """The state of Elkin's rule, run within each class of lengths."""

    def __init__(self, nodes: int, stretch: float, seed: int) -> None:
        depth = int((stretch + 1) // 2)  # A dropped edge has a detour of at most 2·depth - 1 hops,
        self.width = math.log(stretch / (2 * depth - 1))  # which leaves this room for the lengths in a class.
        growth = math.log(math.log(nodes + 1) / (nodes + 1)) / depth
        draws = 1 - toss(np.arange(nodes), seed, RADIUS)
        self.radius = np.minimum(np.log(draws) // growth, depth - 1).tolist()
        self.labels: dict[tuple[float, int], _Label] = {}  # by class and node
        self.linked: set[tuple[float, int, int]] = set()  # class, node, and a base that it has an edge to
        self.kept = 0

    def keeps(self, u: int, v: int, length: float) -> bool:
        """Decide on one edge."""
        group = math.log(length) // self.width if self.width else length
        low, high = sorted(self.labels.get((group, end), _Label(0, end, end)) for end in (u, v))
        if high.level < self.radius[high.base]:
            self.labels[group, low.node] = _Label(high.level + 1, high.base, low.node)
        elif (group, low.node, high.base) in self.linked:
            return False
        else:
            self.linked.add((group, low.node, high.base))
        self.kept += 1
        return True


def _elkin(edges: Edges, view: View, stretch: float) -> np.ndarray:
    """Only kept edges change the rule's state, so a site that was saved restores it from them."""
    if "elkin" not in view.kept.cache:
        view.kept.cache["elkin"] = _Elkin(view.nodes, stretch, view.seed)
    rule = view.kept.cache["elkin"]
    rows = join([view.kept.edges[rule.kept :], edges])
    kept = np.fromiter(
        map(rule.keeps, rows.source.tolist(), rows.target.tolist(), rows.weight.tolist()), bool
    )
    return kept[len(rows) - len(edges) :]
