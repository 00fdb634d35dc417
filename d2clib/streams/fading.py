"""A half-life. The coordinator fades each edge by its age, so nothing is sent to make one fade.

A site only has to bring the rows of one batch to the same moment: the end of the batch.
"""

from __future__ import annotations

import numpy as np

from ..graph import coins
from ..graph.edges import Edges
from ..protocol.coordinator import times_and_sites

FRESH = 2  # half-lives, within which every row is offered to the sampler
MEMORY = 5.5  # half-lives, after which an edge is not sent and not clustered, so that silent nodes leave
HORIZON = 12  # half-lives, after which a live party forgets edges and ids
OLDEST = 200  # half-lives, after which an edge fades no further, so that its weight stays above 0


def left_after(age: np.ndarray | float) -> np.ndarray:
    """Return the share of its weight that an edge has left after so many half-lives."""
    return 0.5 ** np.clip(age, 0, OLDEST)


def faded(edges: Edges, age: np.ndarray) -> Edges:
    """Return the edges as they weigh now."""
    return edges.with_weight(edges.weight * left_after(age))


def remembered(edges: Edges, age: np.ndarray) -> Edges:
    """Return the edges that count for the clusters, as they weigh now."""
    return faded(edges[age <= MEMORY], age[age <= MEMORY])


def ages(received: Edges, time: int, fade: float) -> np.ndarray:
    """Return the age of each edge in a coordinator's log, in half-lives. Each time point lasts `fade` of them."""
    time_sent, _ = times_and_sites(received.key)
    return fade * (time - time_sent)


def offered(age: np.ndarray | float) -> np.ndarray:
    """Return the chance that a row is offered to the sampler. Old rows matter less, so they get less of a budget."""
    return left_after(age - FRESH) * (age <= MEMORY)


def thinned(edges: Edges, age: np.ndarray, seed: int) -> tuple[np.ndarray, Edges]:
    """Return the rows that are offered, and their edges at weights that are unbiased for `faded`."""
    rows = np.flatnonzero(coins.toss(edges.key, seed, coins.AGE) < offered(age))
    return rows, faded(edges[rows], np.minimum(age[rows], FRESH))
