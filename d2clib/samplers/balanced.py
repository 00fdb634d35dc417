"""Degree sampling with dependent coins, so that each node gets close to its share of the edges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..graph.coins import GOLDEN, PHASE, toss
from ..graph.compiled import compiled
from ..graph.edges import Edges, add_degrees
from .base import Sampler, View, required

# The blackboard's constants are fitted, on Gaussians and Sculpture with seeds 100 to 139.
TILT = 0.7  # how hard a node's shortfall on the board is corrected
PREFERENCE = 2.5  # how much a node favours its heavier edges, per standard deviation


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
        seen, ends = view.per_node("seen"), np.array([edges.source, edges.target])
        board, expected, boost = np.zeros(0), np.zeros(0), np.zeros((2, 0))
        if view.shared:  # The sites that had their turn before this one saw about as much as it does.
            board = view.kept.degree().copy()
            expected = (view.sites or 1) * seen + (1 + view.site / 2) * edges.degree(view.nodes)
            boost = _heavy_edge_boost(edges.with_weight(edges.weight / ridge), ends, view)
        add_degrees(seen, edges.source, edges.target, edges.weight)
        offset = view.site / view.sites if view.sites else view.site * GOLDEN
        starts = toss(ends.ravel(), view.seed, PHASE).reshape(ends.shape) + offset
        state = seen, view.per_node("total"), board, expected
        return _decide(*edges.columns()[:3], starts, boost, *state, c, ridge)

    def forget(self, edges: Edges, view: View) -> None:
        """Lower the degrees."""
        add_degrees(view.per_node("seen"), edges.source, edges.target, -edges.weight)


def _heavy_edge_boost(edges: Edges, ends: np.ndarray, view: View) -> np.ndarray:
    """Return a factor per end that grows with the edge's weight, against the weights seen at that end."""
    moments = [view.per_node(name) for name in ("count", "sum", "squares")]
    for power, moment in enumerate(moments):
        add_degrees(moment, edges.source, edges.target, edges.weight**power)
    mean, square = (moment[ends] / moments[0][ends] for moment in moments[1:])
    deviation = np.sqrt(np.maximum(square - mean**2, 0))
    varied = deviation > 1e-5 * mean
    score = np.divide(edges.weight - mean, deviation, out=np.zeros(ends.shape), where=varied)
    return np.exp(PREFERENCE * (np.clip(score, -2, 2) - varied / 2))


@compiled
def _decide(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    starts: np.ndarray,
    boost: np.ndarray,
    seen: np.ndarray,
    total: np.ndarray,
    board: np.ndarray,
    expected: np.ndarray,
    c: float,
    ridge: float,
) -> np.ndarray:
    kept = np.zeros(len(source))
    for i in range(len(source)):
        u, v, w = source[i], target[i], weight[i]
        step_u, step_v = c * w / (seen[u] + ridge), c * w / (seen[v] + ridge)
        chance = step_u + step_v
        if len(board) and chance < 1:
            short_u = min(1.0, (expected[u] - board[u]) / (w / chance + expected[u] / 2))
            short_v = min(1.0, (expected[v] - board[v]) / (w / chance + expected[v] / 2))
            tilt = np.exp(TILT * (short_u + short_v))
            step_u, step_v = step_u * tilt * boost[0, i], step_v * tilt * boost[1, i]
        if step_u + step_v >= 1:
            kept[i] = w / min(chance, 1.0)
        else:
            at_u, at_v = starts[0, i] + total[u], starts[1, i] + total[v]
            picks = np.floor(at_u + step_u) - np.floor(at_u) + np.floor(at_v + step_v) - np.floor(at_v)
            total[u] += step_u
            total[v] += step_v
            kept[i] = picks * w / chance if picks else 0.0
        if len(board):
            board[u] += kept[i]
            board[v] += kept[i]
    return kept
