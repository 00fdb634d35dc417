"""Fit a sampler's constants to published costs, by Broyden's method.

Doubling a constant multiplies a cost by a nearly fixed factor, so in logarithms the problem is nearly linear.
Each cost takes whole runs to measure. Broyden's method suits that: it measures the slopes once, and then corrects
them from the steps that it takes anyway.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

TOLERANCE = 0.005  # in the logarithm of a cost, which is half a percent
PROBE = 0.3  # how far the logarithm of each constant is moved to measure the first slopes


def solve(
    costs: Callable[[np.ndarray], np.ndarray], goal: np.ndarray, guess: list[float], steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return constants whose costs are within half a percent of the goal, and those costs.

    After `steps` steps it returns what it has, however far off that is.

    Examples
    --------
    >>> constants, reached = solve(lambda c: 100 * np.sqrt(c), np.array([300.0]), guess=[1], steps=5)
    >>> constants.round(3), reached.round(3)
    (array([9.]), array([300.]))
    """

    def miss_at(x: np.ndarray) -> np.ndarray:
        return np.log(costs(np.exp(x)) / goal)

    x = np.log(guess)
    miss = miss_at(x)
    differences = [miss_at(x + PROBE * unit) - miss for unit in np.eye(len(x))]
    jacobian = np.transpose(differences) / PROBE
    for _ in range(steps):
        if abs(miss).max() < TOLERANCE:
            break
        step = -np.linalg.solve(jacobian, miss)  # Newton's step, with the slopes as we know them
        x = x + step
        miss = miss_at(x)
        # The slopes predicted a miss of 0, so all of the new miss is their error along the step.
        jacobian += np.outer(miss, step) / (step @ step)
    return np.exp(x), goal * np.exp(miss)
