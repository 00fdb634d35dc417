"""k-means: greedy k-means++ and Lloyd's steps, with the draws and the stopping rule of scikit-learn's `KMeans`.

That class is the plain twin, which a test compares with. Loading it takes longer than a whole small run, so
it is called only for a large job, at which it is faster.

Distances come from matrix products, as ‖x - c‖² = ‖x‖² - 2·x·c + ‖c‖². So the centre c nearest to a row x is
the one with the largest x·c - ‖c‖²/2. The *inertia* is the sum of all rows' squared distances to their centres.
"""

from __future__ import annotations

import math

import numpy as np
from threadpoolctl import threadpool_limits

from ..graph.compiled import compiled

STARTS = 10
LARGE = 10**8  # rows × columns × k, above which a job goes to scikit-learn
LARGE_STARTS = 4
MAX_STEPS = 300  # scikit-learn's default
TOLERANCE = 1e-4  # scikit-learn's default, for the centres' squared movement in units of the rows' variance
ROUND_OFF = 1e-12  # A later start wins only if it lowers the inertia by more than this share.


def find_centres(rows: np.ndarray, k: int, seed: int) -> np.ndarray:
    """Return the centres of the best of several starts.

    Examples
    --------
    >>> rows = np.array([[0.0], [2.0], [10.0], [12.0]])
    >>> np.sort(find_centres(rows, k=2, seed=0).ravel())
    array([ 1., 11.])
    """
    if rows.size * k > LARGE:
        return _by_scikit_learn(rows, k, seed)

    random = np.random.RandomState(seed)
    mean = rows.mean(axis=0)
    centred = np.ascontiguousarray(rows - mean)  # Near the origin, the distances lose fewer digits.
    tolerance = TOLERANCE * centred.var(axis=0).mean()
    best_centres = centred[:k]
    least_inertia = np.inf
    for _ in range(STARTS):
        chosen = _kmeans_plus_plus(centred, k, random)
        centres, inertia = _lloyd(centred, centred[chosen], tolerance)
        if inertia < least_inertia * (1 - ROUND_OFF):
            best_centres = centres
            least_inertia = inertia
    return best_centres + mean


def nearest(rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return each row's nearest centre."""
    closeness = rows @ centres.T - (centres**2).sum(axis=1) / 2
    return closeness.argmax(axis=1).astype(np.int32)


def _by_scikit_learn(rows: np.ndarray, k: int, seed: int) -> np.ndarray:
    from sklearn.cluster import KMeans

    model = KMeans(k, n_init=LARGE_STARTS, random_state=seed)
    with threadpool_limits(1):  # Threads would add up in no fixed order.
        model.fit(rows.astype(np.float32))
    return model.cluster_centers_


def _kmeans_plus_plus(rows: np.ndarray, k: int, random: np.random.RandomState) -> list[int]:
    """Pick k rows far from each other, as the first centres.

    k-means++ draws each next centre with a probability proportional to D(x)², the squared distance of a row x to
    the nearest centre so far. The greedy form draws a few candidates, and takes the one that leaves least inertia.
    """
    trials = 2 + int(math.log(k))  # candidates per centre, as in scikit-learn
    squared_lengths = np.einsum("ij,ij->i", rows, rows)

    # Draw the first centre uniformly. Round-off can make a squared distance negative, so it is clipped at 0.
    first = int(random.random_sample() * len(rows))
    chosen = [first]
    to_nearest = np.maximum(squared_lengths - (2 * rows) @ rows[first] + squared_lengths[first], 0)  # D(x)²

    for draws in random.random_sample((k - 1, trials)):
        # Draw the candidates in proportion to D(x)².
        running_total = to_nearest.cumsum()
        candidates = running_total.searchsorted(draws * running_total[-1])
        candidates = np.minimum(candidates, len(rows) - 1)

        # Find each candidate's squared distance to every row, and from that what D(x)² would become.
        distances = (-2 * rows[candidates]) @ rows.T
        distances += squared_lengths
        distances += squared_lengths[candidates, None]
        np.maximum(distances, 0, out=distances)
        np.minimum(distances, to_nearest, out=distances)

        # Take the candidate with the least sum of D(x)².
        best = distances.sum(axis=1).argmin()
        chosen.append(candidates[best])
        to_nearest = distances[best]
    return chosen


def _lloyd(rows: np.ndarray, centres: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
    """Take Lloyd's steps until the centres hardly move. Return the centres and their inertia."""
    for _ in range(MAX_STEPS):
        products = rows @ centres.T
        centres, _, movement = _lloyd_step(rows, centres, products)
        if movement <= tolerance:
            break
    # A step gives the inertia from before its move. So we take one more, and discard the move.
    products = rows @ centres.T
    _, inertia, _ = _lloyd_step(rows, centres, products)
    return centres, inertia


@compiled
def _lloyd_step(
    rows: np.ndarray, centres: np.ndarray, products: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """Return the moved centres, the inertia before the move, and the sum of the squared movements.

    `products` is rows·centresᵀ.
    """
    k, width = centres.shape
    half_squares = (centres**2).sum(axis=1) / 2
    moved = np.zeros((k, width))  # the sum of each centre's rows, and then their mean
    counts = np.zeros(k)
    squared_distances = np.empty(len(rows))

    # The assignment step: each row goes to its nearest centre.
    for row in range(len(rows)):
        best = 0
        best_closeness = -np.inf
        for centre in range(k):
            closeness = products[row, centre] - half_squares[centre]
            if closeness > best_closeness:
                best = centre
                best_closeness = closeness
        counts[best] += 1
        squared_distances[row] = -2 * best_closeness
        for j in range(width):
            moved[best, j] += rows[row, j]
            squared_distances[row] += rows[row, j] ** 2
    inertia = squared_distances.sum()

    # The update step: each centre moves to the mean of its rows. One with no rows takes the farthest row.
    movement = 0.0
    for centre in range(k):
        if counts[centre] > 0:
            for j in range(width):
                moved[centre, j] /= counts[centre]
        else:
            farthest = squared_distances.argmax()
            squared_distances[farthest] = 0.0  # The next empty centre must look elsewhere.
            for j in range(width):
                moved[centre, j] = rows[farthest, j]
        for j in range(width):
            movement += (moved[centre, j] - centres[centre, j]) ** 2
    return moved, inertia, movement
