"""Send a given share of the edges in one pass: Algorithm 1, with counts of rows in place of resistances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges
from ..numerics.sequential_draw import draw_along, line_up, scaled_to
from .base import Sampler, Traits, View, required, rounded

# These two are fitted, on the skewed logs and the labelled graphs of docs/traffic.md.
RIDGE = 0.02  # λ at a site, in units of the mean count of its nodes
OWNER = 6  # the power by which the column with fewer nodes at a site is trusted more

PATIENCE = 10  # kept edges over which a surplus or a shortfall is made good
WEIGHT_BITS = 3  # after the leading one, to which kept weights are rounded
UNIT_BITS = 48  # of the unit of weight. With WEIGHT_BITS + 1 more, a product still fits the 53 of a float.
LEAST_SCORE = 1e-100  # keeps every chance above 0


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
        score, first_end, second_end = self._scores(edges, view)

        owed = float(view.memory.get("owed", 0))  # edges by which earlier batches fell short of their share
        chance = scaled_to(score, _share_with_debt(c, owed, len(edges)))
        line = line_up(first_end, second_end, view.nodes)
        rows, spare_coins = draw_along(line, chance, coins)
        view.memory["owed"] = np.array(owed + c * len(edges) - len(rows))

        if "unit" not in view.memory:
            view.memory["unit"] = _shortened(edges.weight[0])
        unit = view.memory["unit"]
        in_units = edges.weight[rows] / chance[rows] / unit
        kept = np.zeros(len(edges))
        kept[rows] = unit * rounded(in_units, WEIGHT_BITS, spare_coins)
        return kept

    def forget(self, edges: Edges, view: View) -> None:
        """Lower the counts."""
        _tally(edges, view, -1)

    def _scores(self, edges: Edges, view: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each edge's w · R, the end that needs it more, and its other end."""
        if view.shared:
            at_source, at_target = _scores_on_a_board(edges, view)
        else:
            at_source, at_target = _scores_at_a_site(edges, view)
        source_needs_it = at_source >= at_target
        first_end = np.where(source_needs_it, edges.source, edges.target)
        second_end = np.where(source_needs_it, edges.target, edges.source)
        return np.maximum(at_source + at_target, LEAST_SCORE), first_end, second_end


def _share_with_debt(c: float, owed: float, rows: int) -> float:
    """Return the share of a batch to keep. What is owed is spread out, so that a tiny batch does not pay it all."""
    rows_to_pay_over = rows + PATIENCE / c
    return np.clip(c + owed / rows_to_pay_over, c / 2, 1)


def _scores_on_a_board(edges: Edges, view: View) -> tuple[np.ndarray, np.ndarray]:
    """Return w / d at each end, for the degrees of the board plus the batch."""
    degree = np.maximum(view.kept.degree(), 0) + edges.degree(view.nodes)
    return edges.weight / degree[edges.source], edges.weight / degree[edges.target]


def _scores_at_a_site(edges: Edges, view: View) -> tuple[np.ndarray, np.ndarray]:
    """Return w / (d + λ) at each end, with the site's count of rows for d, as far as that can be trusted."""
    count = view.memory["count"]
    ridge = RIDGE * count.sum() / np.count_nonzero(count != 0)

    def score(ends: np.ndarray, trust: float) -> np.ndarray:
        resistance = 1 / (count.take(ends) + ridge)
        return trust * resistance * relative_weight(edges, ends, view)

    trust_in_sources, trust_in_targets = _trust(view)
    return score(edges.source, trust_in_sources), score(edges.target, trust_in_targets)


def _trust(view: View) -> np.ndarray:
    """Return how far a site's counts can be trusted for sources, and for targets.

    A site often sees all rows of a few sources, and a sliver of the rows of their many targets, or the reverse.
    A node of the larger column that is rare here may simply live elsewhere, so it says less about the edge.
    With 100 sources and 200 targets, a source is trusted fully, and a target by (1/2)⁶.
    """
    as_source = view.memory["as_source"]
    sources = np.count_nonzero(as_source > 0)
    targets = np.count_nonzero(view.memory["count"] > as_source)
    nodes = np.maximum([sources, targets], 1)
    return (nodes.min() / nodes) ** OWNER


def relative_weight(edges: Edges, ends: np.ndarray, view: View) -> np.ndarray | float:
    """Return each weight over the mean at one of its ends, so that a light region is treated like any other."""
    if edges.weight.min() == edges.weight.max():
        return 1.0
    rows_at_end = view.memory["count"][ends]
    weight_at_end = np.maximum(view.memory["seen"][ends], edges.weight)
    return edges.weight * rows_at_end / weight_at_end


def _shortened(weight: float) -> np.ndarray:
    """Return nearly the weight, such that its product with a rounded number is exact, and so takes few bytes."""
    fraction, exponent = np.frexp(weight)
    digits = np.round(np.ldexp(fraction, UNIT_BITS))
    return np.array(np.ldexp(digits, exponent - UNIT_BITS))


def _tally(edges: Edges, view: View, sign: int) -> None:
    """Add a batch to each node's rows, its rows as a source and its weight, or take it out of them."""
    count = view.per_node("count")
    as_source = view.per_node("as_source")
    seen = view.per_node("seen")
    _add(edges.source, edges.target, edges.weight, count, as_source, seen, sign)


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
