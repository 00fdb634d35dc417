"""Degree sampling with dependent coins, so that each node gets close to its share of the edges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..graph.coins import GOLDEN, PHASE, toss
from ..graph.compiled import compiled
from ..graph.edges import Edges, add_degrees
from .base import Sampler, View, required

# The blackboard's constants are fitted, on Gaussians and Sculpture with seeds 100 to 139.
TILT = 0.7  # how hard a node's shortfall on the board is corrected
PREFERENCE = 2.5  # how much a node favours its heavier edges, per standard deviation
MAX_DEVIATIONS = 2  # beyond which an edge counts as no heavier or lighter
EQUAL_WEIGHTS = 1e-5  # A deviation below this share of the mean is round-off.


class _Board(NamedTuple):
    """What a site takes from the blackboard."""

    degree: np.ndarray  # of each node
    expected: np.ndarray  # what that would be, if the sample were exact
    boost: np.ndarray  # a factor for each end of each new edge


NO_BOARD = _Board(np.zeros(0), np.zeros(0), np.zeros((2, 0)))


@dataclass(frozen=True)
class Balanced(Sampler):
    """Let each node pick edges at even steps, staggered across the sites, in place of independent coins.

    An edge adds c·w/(d + λ) to a running total at each end, where d is the weight that the site has seen
    there, the whole batch included. It is kept when a total passes a whole number. The totals of one node
    start at evenly spaced fractions at the s sites, so they do not all pass at once, nor all fall short.

    Under message passing the sample is unbiased. On a blackboard it trades a bias for less variance: steps
    are longer at nodes whose degree on the board falls short of s times the site's own, and along a node's
    heavier edges, with no change to the weight that a kept edge gets.

    Parameters
    ----------
    c : float, optional
        The rate.
    ridge : float, optional
        λ, in the unit of the weights.

    Examples
    --------
    Each end takes steps of 1/100 here, so it picks exactly one of 100 copies.

    >>> copies = Edges([0] * 100, [1] * 100)
    >>> float(Balanced(c=1, ridge=1e-9).sample(copies, np.zeros(100), View.empty(2)).sum().round(3))
    100.0
    """

    c: float | None = None
    ridge: float | None = None

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Advance the running totals through the batch."""
        c = required(self, "c")
        ridge = required(self, "ridge")
        seen = view.per_node("seen")
        ends = np.array([edges.source, edges.target])
        board = _read_board(edges, ends, view, ridge) if view.shared else NO_BOARD
        add_degrees(seen, edges.source, edges.target, edges.weight)
        starts = _staggered_starts(ends, view)
        totals = view.per_node("total")
        return _decide(edges.source, edges.target, edges.weight, starts, seen, totals, *board, c, ridge)

    def forget(self, edges: Edges, view: View) -> None:
        """Lower the degrees."""
        add_degrees(view.per_node("seen"), edges.source, edges.target, -edges.weight)


def _staggered_starts(ends: np.ndarray, view: View) -> np.ndarray:
    """Return where each end's running total starts: at a random point per node, plus i / s at site i."""
    offset = view.site / view.sites if view.sites else view.site * GOLDEN
    return toss(ends.ravel(), view.seed, PHASE).reshape(ends.shape) + offset


def _read_board(edges: Edges, ends: np.ndarray, view: View, ridge: float) -> _Board:
    """Compare the board with the site's own view, taking every site to see about as much as this one."""
    from_earlier_batches = (view.sites or 1) * view.per_node("seen")
    from_this_round = (1 + view.site / 2) * edges.degree(view.nodes)  # Lower sites have had their turn.
    unit_free = edges.with_weight(edges.weight / ridge)
    boost = _heavy_edge_boost(unit_free, ends, view)
    return _Board(view.kept.degree().copy(), from_earlier_batches + from_this_round, boost)


def _heavy_edge_boost(edges: Edges, ends: np.ndarray, view: View) -> np.ndarray:
    """Return a factor per end that grows with the edge's weight, against the weights seen at that end.

    In a similarity graph, a node's heavy edges are those most likely to lie within its cluster.
    """
    count = view.per_node("count")
    total = view.per_node("sum")
    squares = view.per_node("squares")
    for power, moment in enumerate((count, total, squares)):
        add_degrees(moment, edges.source, edges.target, edges.weight**power)

    mean = total[ends] / count[ends]
    mean_square = squares[ends] / count[ends]
    deviation = np.sqrt(np.maximum(mean_square - mean**2, 0))
    is_varied = deviation > EQUAL_WEIGHTS * mean
    z_score = np.divide(edges.weight - mean, deviation, out=np.zeros(ends.shape), where=is_varied)
    z_score = np.clip(z_score, -MAX_DEVIATIONS, MAX_DEVIATIONS)
    centre = np.where(is_varied, 0.5, 0)  # An exponential has a mean above 1, which this offsets in part.
    return np.exp(PREFERENCE * (z_score - centre))


@compiled
def _decide(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    starts: np.ndarray,
    seen: np.ndarray,
    totals: np.ndarray,
    on_board: np.ndarray,
    expected: np.ndarray,
    boost: np.ndarray,
    c: float,
    ridge: float,
) -> np.ndarray:
    """Return the kept weights, and advance the running totals. The three arrays before `c` are a `_Board`."""

    def shortfall(node: int, kept_weight: float) -> float:
        """Return how far a node's degree on the board is below what is expected, as a share of at most 1."""
        return min(1.0, (expected[node] - on_board[node]) / (kept_weight + expected[node] / 2))

    def whole_numbers_passed(start: float, step: float) -> float:
        return np.floor(start + step) - np.floor(start)

    has_board = len(on_board) > 0
    kept = np.zeros(len(source))
    for i in range(len(source)):
        u = source[i]
        v = target[i]
        w = weight[i]
        step_u = c * w / (seen[u] + ridge)
        step_v = c * w / (seen[v] + ridge)
        chance = step_u + step_v
        if has_board and chance < 1:
            tilt = np.exp(TILT * (shortfall(u, w / chance) + shortfall(v, w / chance)))
            step_u = step_u * tilt * boost[0, i]
            step_v = step_v * tilt * boost[1, i]

        if step_u + step_v >= 1:  # The edge is certain, and uses up no step.
            kept[i] = w / min(chance, 1.0)
        else:
            picks = whole_numbers_passed(starts[0, i] + totals[u], step_u)
            picks += whole_numbers_passed(starts[1, i] + totals[v], step_v)
            totals[u] += step_u
            totals[v] += step_v
            if picks:
                kept[i] = picks * w / chance
        if has_board:
            on_board[u] += kept[i]
            on_board[v] += kept[i]
    return kept
