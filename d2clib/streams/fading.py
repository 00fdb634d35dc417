"""A half-life. The coordinator fades each edge by its age, so nothing is sent to make one fade.

A site only has to bring the rows of one batch to the same moment: the end of the batch. Every age here is
counted in half-lives, and an edge passes these on its way:

age        weight left   from then on
FRESH      a quarter     a site offers the row to its sampler only by chance
MEMORY     about 2%      the edge is neither sent nor clustered, so that silent nodes leave the clusters
HORIZON    about 0.02%   a live party forgets the edge and its ids, so that its state stays small
OLDEST     about 1e-60   the edge fades no further, so that its weight stays above 0
"""

from __future__ import annotations

import numpy as np

from ..graph import coins
from ..graph.edges import Edges
from ..protocol.coordinator import times_and_sites

FRESH = 2
MEMORY = 5.5
HORIZON = 12
OLDEST = 200


def left_after(age: np.ndarray | float) -> np.ndarray:
    """Return the share of its weight that an edge has left after so many half-lives. It is never above 1."""
    return 0.5 ** np.clip(age, 0, OLDEST)


def faded(edges: Edges, age: np.ndarray) -> Edges:
    """Return the edges at the weights that they have left."""
    return edges.with_weight(edges.weight * left_after(age))


def remembered(edges: Edges, age: np.ndarray) -> Edges:
    """Return the edges that count for the clusters, at the weights that they have left."""
    recent = age <= MEMORY
    return faded(edges[recent], age[recent])


def ages(received: Edges, time: int, fade: float) -> np.ndarray:
    """Return the age of each edge in a coordinator's log, in half-lives. Each time point lasts `fade` of them."""
    time_sent, _ = times_and_sites(received.key)
    return fade * (time - time_sent)


def offered(age: np.ndarray | float) -> np.ndarray:
    """Return the chance that a row is offered to the sampler. Old rows matter less, so they get less of a budget.

    Examples
    --------
    >>> offered(np.array([0, 2, 3, 4, 6])).tolist()
    [1.0, 1.0, 0.5, 0.25, 0.0]
    """
    recent = age <= MEMORY
    return left_after(age - FRESH) * recent


def thinned(edges: Edges, age: np.ndarray, seed: int) -> tuple[np.ndarray, Edges]:
    """Return the rows that are offered, and their edges at weights that are unbiased for `remembered`.

    Past the age FRESH, a row's chance halves in place of its weight. A row of age 3 is offered half the time,
    at a quarter of its weight, and so keeps an eighth on average.
    """
    draws = coins.toss(edges.key, seed, coins.AGE)
    rows = np.flatnonzero(draws < offered(age))
    capped_age = np.minimum(age[rows], FRESH)
    return rows, faded(edges[rows], capped_age)
