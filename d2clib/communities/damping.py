"""Damp the weights of a graph, so that they count like independent observations.

A hundred contacts of one pair say less than one each of a hundred pairs. The block models of `refine` and
`evidence` would not know the difference, so they are given the damped graph.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graph.compiled import compiled
from .modularity import arrays_of

UNIT = 2  # A weight is measured in so many times the typical weight at its two ends.
MIN_RATIO = 1e-9  # of a weight to its unit, so that no edge vanishes
MAX_RATIO = 1e300  # and none becomes infinite
MIN_INFLUENCE = 1e-300  # It keeps a node without edges from dividing by 0.


def damped(graph: sparse.csr_array) -> sparse.csr_array:
    """Return the graph with each weight w replaced by a multiple of log(1 + w / unit).

    The unit follows the typical weight at the edge's two ends, so that a light region counts like a heavy one.

    Examples
    --------
    >>> from d2clib import Edges
    >>> damped(Edges([0, 2], [1, 3], [1, 1_000]).graph(4)).data.round(6)
    array([1., 1., 1., 1.])
    """
    weights = _damped_weights(*arrays_of(graph))
    return sparse.csr_array((weights, graph.indices, graph.indptr), graph.shape)


@compiled
def _damped_weights(starts: np.ndarray, neighbours: np.ndarray, weights: np.ndarray) -> np.ndarray:
    n = len(starts) - 1

    # A node's typical weight is a geometric mean, in which each edge counts by the fourth root of its weight.
    # If light edges counted in full, the many faded edges of a half-life would be lifted again.
    root_of_typical = np.ones(n)
    for node in range(n):
        sum_of_logs = 0.0
        total_influence = MIN_INFLUENCE
        for weight in weights[starts[node] : starts[node + 1]]:
            influence = np.sqrt(np.sqrt(weight))
            sum_of_logs += influence * np.log(weight)
            total_influence += influence
        root_of_typical[node] = np.exp(sum_of_logs / total_influence / 2)

    result = np.empty(len(weights))
    total = 0.0
    sum_of_squares = 0.0
    for node in range(n):
        for edge in range(starts[node], starts[node + 1]):
            unit = UNIT * root_of_typical[node] * root_of_typical[neighbours[edge]]
            ratio = min(max(weights[edge] / unit, MIN_RATIO), MAX_RATIO)
            result[edge] = np.log(1 + ratio)
            total += result[edge]
            sum_of_squares += result[edge] ** 2

    # Counts have a variance equal to their mean. So scale the weights until their squares add up to their sum.
    for edge in range(len(result)):
        result[edge] *= total / sum_of_squares
    return result
