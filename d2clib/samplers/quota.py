"""Send a given share of the edges in one pass: Algorithm 1, with counts of rows in place of resistances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges
from .base import Sampler, Traits, View, required, rounded

# These two are fitted, on the skewed logs and the labelled graphs of docs/traffic.md.
RIDGE = 0.02  # λ at a site, in units of the mean count of its nodes
OWNER = 6  # the power by which the column with fewer nodes at a site is trusted more
PATIENCE = 10  # kept edges over which a surplus or a shortfall is made good
WEIGHT_BITS = 3


@dataclass(frozen=True)
class Quota(Sampler):
    """Keep the share `c` of the edges, favouring those at quiet nodes. It is the default for ``keep=``.

    Algorithm 1 keeps an edge with the chance min(1, rate · w · R), where R is the resistance between its ends. In
    a well-knit graph R is about 1/(d_u + λ) + 1/(d_v + λ), for the degrees d and a ridge λ. This sampler takes that
    for R, and sets the rate of each batch so that the share is met. On a blackboard the degrees are those of the
    board plus the batch. Under message passing they are the site's own counts of rows, and an end that may live
    elsewhere counts less.

    The sample is unbiased, and the unit of the weights changes nothing. Unless `c` is 1, weights are rounded to
    three bits, also without bias.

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

    _traits: ClassVar[Traits] = Traits(rounds_its_weights=True)

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Give each edge a chance, and draw along a line on which the edges of a node lie side by side."""
        c = required(self, "c")
        _tally(edges, view, 1)
        if c >= 1 or not len(edges):
            return edges.weight
        score, first, second = self._scores(edges, view)

        owed = float(view.memory.get("owed", 0))
        share = np.clip(c + owed / (len(edges) + PATIENCE / c), c / 2, 1)
        chance = scaled_to(score, share)
        rows, spare_coins = _draw(_line_up(first, second, view.nodes), chance, coins)
        view.memory["owed"] = np.array(owed + c * len(edges) - len(rows))

        unit = view.memory.setdefault("unit", _with_spare_bits(edges.weight[0]))
        kept = np.zeros(len(edges))
        kept[rows] = unit * rounded(edges.weight[rows] / chance[rows] / unit, WEIGHT_BITS, spare_coins)
        return kept

    def forget(self, edges: Edges, view: View) -> None:
        """Lower the counts."""
        _tally(edges, view, -1)

    def _scores(self, edges: Edges, view: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each edge's w · R, the end that needs it more, and its other end."""
        u, v = edges.source, edges.target
        if view.shared:
            degree = np.maximum(view.kept.degree(), 0) + edges.degree(view.nodes)
            at_u, at_v = edges.weight / degree[u], edges.weight / degree[v]
        else:
            count = view.memory["count"]
            ridge = RIDGE * count.sum() / np.count_nonzero(count != 0)
            resistance_u, resistance_v = 1 / (count.take(u) + ridge), 1 / (count.take(v) + ridge)
            trust_u, trust_v = _trust(view)
            at_u = trust_u * resistance_u * relative_weight(edges, u, view)
            at_v = trust_v * resistance_v * relative_weight(edges, v, view)
        is_u = at_u >= at_v
        return np.maximum(at_u + at_v, 1e-100), np.where(is_u, u, v), np.where(is_u, v, u)


def _trust(view: View) -> np.ndarray:
    """Return how far a site's counts can be trusted for sources, and for targets.

    A site often sees all rows of a few sources, and a sliver of the rows of their many targets, or the reverse.
    A node of the larger column that is rare here may simply live elsewhere, so it says less about the edge.
    """
    as_source = view.memory["as_source"]
    is_source, is_target = as_source > 0, view.memory["count"] > as_source
    nodes = np.maximum([np.count_nonzero(is_source), np.count_nonzero(is_target)], 1)
    return (nodes.min() / nodes) ** OWNER


def relative_weight(edges: Edges, ends: np.ndarray, view: View) -> np.ndarray | float:
    """Return each weight over the mean at one of its ends, so that a light region is treated like any other."""
    if edges.weight.min() == edges.weight.max():
        return 1.0
    return edges.weight * view.memory["count"][ends] / np.maximum(view.memory["seen"][ends], edges.weight)


def _tally(edges: Edges, view: View, sign: int) -> None:
    """Add a batch to each node's rows, its rows as a source and its weight, or take it out of them."""
    _add(*edges.columns()[:3], *map(view.per_node, ("count", "as_source", "seen")), sign)


def scaled_to(score: np.ndarray, share: float, rows: np.ndarray | None = None) -> np.ndarray:
    """Return min(1, rate · score), at the rate that makes the mean `share`. A score may stand for several `rows`."""
    chance = score * (share / np.average(score, weights=rows))
    while chance.max() > 1:
        is_open = chance < 1
        left = share - np.average(~is_open, weights=rows)
        chance = np.where(
            is_open, chance * left / max(np.average(chance * is_open, weights=rows), 1e-300), 1.0
        )
    return chance


def _with_spare_bits(weight: float) -> np.ndarray:
    """Return nearly the weight, such that its product with a rounded number is exact and so codes short."""
    fraction, exponent = np.frexp(weight)
    return np.array(np.ldexp(np.round(np.ldexp(fraction, 48)), exponent - 48))


@compiled
def _add(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    count: np.ndarray,
    as_source: np.ndarray,
    seen: np.ndarray,
    sign: int,
) -> None:
    for i in range(len(source)):
        as_source[source[i]] = max(as_source[source[i]] + sign, 0)
        for end in (source[i], target[i]):
            count[end] += sign
            seen[end] += sign * weight[i]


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
