"""Send a given share of the edges, with no pilot pass and no assumption on how rows fall to sites."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges, add_degrees
from ..graph.growing import GrowingGraph
from .base import Sampler, View, rounded

# These four are fitted, loosely, on the labelled graphs of docs/traffic.md.
MOST = 2.0  # An edge is at most this much likelier than the batch's median edge,
LEAST = 0.8  # and at least this much. So no layout can make the sample much worse than a uniform one.
OWN_PRIOR = 3.0  # edges added to a node's count at the site, as small counts are mostly noise
BOARD_PRIOR = 1.0  # the same on a blackboard
PATIENCE = 10  # kept edges over which a surplus or a shortfall is made good
WEIGHT_BITS = 3


@dataclass(frozen=True)
class Quota(Sampler):
    """Keep the share `c` of the edges, evenly spread over nodes and pairs. It is the default for ``keep=``.

    Edges at nodes that have few are a little likelier. Under message passing the count is that of the end with
    more edges at the site, since a node that is rare there may simply live elsewhere. On a blackboard it is that
    of the end with fewer posts. The sample is unbiased, and the unit of the weights changes nothing. Unless `c`
    is 1, weights are rounded to three bits, also without bias.

    Parameters
    ----------
    c : float, optional
        The share, up to 1.

    Examples
    --------
    >>> coins = np.random.default_rng(0).random(100)
    >>> kept = Quota(0.25).sample(Edges([0] * 100, [1] * 100), coins, View.empty(2))
    >>> int(np.count_nonzero(kept)), float(kept.sum())
    (25, 100.0)
    """

    c: float | None = None

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Give each edge a chance, and draw along a line on which the edges of a node lie side by side."""
        assert self.c is not None
        busy, other, busy_count = _tally(*edges.columns()[:3], view.per_node("count"), view.per_node("seen"))
        if self.c >= 1 or not len(edges):
            return edges.weight
        if view.shared:
            posts = _posts_per_node(view.kept)
            supply = np.minimum(posts[edges.source], posts[edges.target]) + BOARD_PRIOR
        else:
            supply = busy_count + OWN_PRIOR
        need = _relative_weight(edges, busy, view) / supply
        typical = max(float(np.median(need[:: len(need) // 1000 + 1])), 1e-100)

        owed = float(view.memory.get("owed", 0))
        share = np.clip(self.c + owed / (len(edges) + PATIENCE / self.c), self.c / 2, 1)
        chance = _scaled_to(np.clip(need / typical, LEAST, MOST), share)
        rows, spare_coins = _draw(_line_up(busy, other, view.nodes), chance, coins)
        view.memory["owed"] = np.array(owed + self.c * len(edges) - len(rows))

        unit = view.memory.setdefault("unit", _with_spare_bits(edges.weight[0]))
        kept = np.zeros(len(edges))
        kept[rows] = unit * rounded(edges.weight[rows] / chance[rows] / unit, WEIGHT_BITS, spare_coins)
        return kept

    def forget(self, edges: Edges, view: View) -> None:
        """Lower the counts."""
        add_degrees(view.per_node("count"), edges.source, edges.target, -np.ones(len(edges)))
        add_degrees(view.per_node("seen"), edges.source, edges.target, -edges.weight)


def _relative_weight(edges: Edges, ends: np.ndarray, view: View) -> np.ndarray | float:
    """Return each weight over the mean at one of its ends, so that a light region is treated like any other."""
    if edges.weight.min() == edges.weight.max():
        return 1.0
    return edges.weight * view.memory["count"][ends] / np.maximum(view.memory["seen"][ends], edges.weight)


def _posts_per_node(board: GrowingGraph) -> np.ndarray:
    posts, read = board.cache.get("posts") or (np.zeros(board.nodes), 0)
    new = board.edges[read:]
    add_degrees(posts, new.source, new.target, np.sign(new.weight))
    board.cache["posts"] = posts, len(board)
    return posts


def _scaled_to(chance: np.ndarray, share: float) -> np.ndarray:
    """Scale chances so that their mean is `share`, and none is over 1."""
    chance = chance * (share / chance.mean())
    while chance.max() > 1:
        sure = chance >= 1
        left = share * len(chance) - np.count_nonzero(sure)
        chance = np.where(sure, 1.0, chance * left / max(chance[~sure].sum(), 1e-300))
    return chance


def _with_spare_bits(weight: float) -> np.ndarray:
    """Return nearly the weight, such that its product with a rounded number is exact and so codes short."""
    fraction, exponent = np.frexp(weight)
    return np.array(np.ldexp(np.round(np.ldexp(fraction, 48)), exponent - 48))


@compiled
def _tally(
    source: np.ndarray, target: np.ndarray, weight: np.ndarray, count: np.ndarray, seen: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Add a batch to the counts and degrees. Return each edge's busier end, its other, and the former's count."""
    for i in range(len(source)):
        for end in (source[i], target[i]):
            count[end] += 1
            seen[end] += weight[i]
    busy, other, most = np.empty_like(source), np.empty_like(source), np.empty(len(source))
    for i in range(len(source)):
        u, v = source[i], target[i]
        busy[i], other[i] = (u, v) if count[u] >= count[v] else (v, u)
        most[i] = count[busy[i]]
    return busy, other, most


def _line_up(first: np.ndarray, second: np.ndarray, nodes: int) -> np.ndarray:
    """Return the rows grouped by one end, and within that by the other."""
    return _grouped(_grouped(np.arange(len(first), dtype=np.int32), second, nodes), first, nodes)


@compiled
def _grouped(rows: np.ndarray, ends: np.ndarray, nodes: int) -> np.ndarray:
    """Sort rows stably by an end. Nodes go in order of appearance, so that their numbers do not matter."""
    place = np.zeros(nodes, np.int32)  # first minus the node's number of rows, then where its next row goes
    for end in ends:
        place[end] -= 1
    taken = 0
    for end in ends:
        if place[end] < 0:
            place[end], taken = taken, taken - int(place[end])
    ordered = np.empty_like(rows)
    for row in rows:
        ordered[place[ends[row]]] = row
        place[ends[row]] += 1
    return ordered


@compiled
def _draw(line: np.ndarray, chance: np.ndarray, coins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep each row with its chance, such that the number kept stays within 1 of the sum of the chances so far.

    This is Chromy's sequential method (1979). It returns the rows, and for each a coin that is still uniform.
    """
    rows, spare, kept = np.empty(len(line), np.int64), np.empty(len(line)), 0
    part, ahead = 0.0, False  # the sum's fractional part, and whether the number kept is above the sum
    for row in line:
        after = part + chance[row]
        if after < 1:
            odds = 0.0 if ahead else chance[row] / (1 - part)
            ahead = ahead or coins[row] < odds
        else:
            after -= 1
            odds = after / part if ahead and chance[row] < 1 else 1.0
            ahead = ahead and coins[row] < odds
        if coins[row] < odds:
            rows[kept], spare[kept] = row, coins[row] / odds
            kept += 1
        part = after
    return rows[:kept], spare[:kept]
