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
        is_kept = rule(edges, view, self.stretch)
        return np.where(is_kept, edges.weight, 0.0)


def _greedy(edges: Edges, view: View, stretch: float) -> np.ndarray:
    """Mark the edges that the greedy rule keeps (Althöfer et al. 1993), taken in their order of arrival."""
    old = len(view.kept)
    both = join([view.kept.edges, edges])
    is_kept = _search_each(both.source, both.target, both.weight, old, view.nodes, float(stretch))
    return is_kept[old:]


@compiled
def _search_each(
    source: np.ndarray, target: np.ndarray, length: np.ndarray, old: int, nodes: int, stretch: float
) -> np.ndarray:
    """Take the first `old` edges as kept, and keep each later one unless it has a short enough detour."""
    # The kept graph is a list of half-edges per node. Edge i has the half 2i at its source, and 2i + 1 at its target.
    first_half = np.full(nodes, -1)
    next_half = np.empty(2 * len(source), np.int64)
    # A distance is valid only for the search that last reached the node, so nothing has to be cleared.
    distance = np.empty(nodes)
    reached_by = np.full(nodes, -1)

    def link(half: int, node: int) -> None:
        next_half[half] = first_half[node]
        first_half[node] = half

    def has_detour(i: int) -> bool:
        """Run Dijkstra's search from edge i's source, until it meets the target or all is out of reach."""
        reach = stretch * length[i]
        distance[source[i]] = 0.0
        reached_by[source[i]] = i
        heap = [(0.0, np.int64(source[i]))]
        while heap and reached_by[target[i]] != i:
            so_far, node = heapq.heappop(heap)
            if so_far > distance[node]:  # A shorter way there has been found since.
                continue
            half = first_half[node]
            while half >= 0:
                edge = half >> 1
                neighbour = source[edge] if half & 1 else target[edge]
                further = so_far + length[edge]
                if further <= reach and (reached_by[neighbour] != i or further < distance[neighbour]):
                    distance[neighbour] = further
                    reached_by[neighbour] = i
                    heapq.heappush(heap, (further, np.int64(neighbour)))
                half = next_half[half]
        return reached_by[target[i]] == i

    is_kept = np.zeros(len(source), np.bool_)
    for i in range(len(source)):
        if i < old or not has_detour(i):
            is_kept[i] = True
            link(2 * i, source[i])
            link(2 * i + 1, target[i])
    return is_kept


class _Label(NamedTuple):
    """Says that `node` is `level` kept edges away from `base`. Labels compare field by field."""

    level: int
    base: int
    node: int


class _Elkin:
    """The state of Elkin's rule, run within each class of lengths."""

    def __init__(self, nodes: int, stretch: float, seed: int) -> None:
        # The depth is the k of a stretch 2k - 1. A dropped edge has a detour of at most so many hops,
        depth = int((stretch + 1) // 2)
        hops = 2 * depth - 1
        self.class_width = math.log(stretch / hops)  # which leaves this room for the lengths in a class.

        # A node's radius is geometric, below the depth: it is j or more with the chance qʲ, for q = (ln n / n)^(1/k).
        log_q = math.log(math.log(nodes + 1) / (nodes + 1)) / depth
        draws = 1 - toss(np.arange(nodes), seed, RADIUS)
        self.radius = np.minimum(np.log(draws) // log_q, depth - 1).tolist()

        self.labels: dict[tuple[float, int], _Label] = {}  # by class and node
        self.linked: set[tuple[float, int, int]] = set()  # class, node, and a base that it has an edge to
        self.kept = 0  # edges so far

    def keeps(self, u: int, v: int, length: float) -> bool:
        """Decide on one edge."""
        group = self._class_of(length)
        low, high = sorted([self._label(group, u), self._label(group, v)])
        link = (group, low.node, high.base)
        if (
            high.level < self.radius[high.base]
        ):  # The higher end's tree may still grow, so the lower joins it.
            self.labels[group, low.node] = _Label(high.level + 1, high.base, low.node)
        elif link in self.linked:  # One edge into that tree is enough.
            return False
        else:
            self.linked.add(link)
        self.kept += 1
        return True

    def _class_of(self, length: float) -> float:
        if not self.class_width:  # With no room, each length is a class of its own.
            return length
        return math.log(length) // self.class_width

    def _label(self, group: float, node: int) -> _Label:
        return self.labels.get((group, node), _Label(level=0, base=node, node=node))


def _elkin(edges: Edges, view: View, stretch: float) -> np.ndarray:
    """Mark the edges that Elkin's rule keeps. Only those change its state, so a saved site restores it from them."""
    if "elkin" not in view.kept.cache:
        view.kept.cache["elkin"] = _Elkin(view.nodes, stretch, view.seed)
    rule = view.kept.cache["elkin"]
    to_replay = view.kept.edges[rule.kept :]
    rows = join([to_replay, edges])
    choices = map(rule.keeps, rows.source.tolist(), rows.target.tolist(), rows.weight.tolist())
    is_kept = np.fromiter(choices, bool)
    return is_kept[len(to_replay) :]
