"""The nearest-neighbour graph of some points, with Gaussian weights."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graph.errors import InputError, positive_number, whole_number

MAX_ENTRIES = 200_000_000  # points times neighbours, which bounds the memory
MAX_REACH = 3  # By default no neighbour is more σ away than this, so no region's weights vanish.
LEAST_WEIGHT = 1e-200  # A lighter edge is left out, well before floats underflow.


def neighbour_graph(
    points: np.ndarray, neighbours: int, sigma: float | None, mutual: bool
) -> sparse.coo_array:
    """Return the upper triangle of the adjacency array. `from_points` explains the arguments."""
    neighbours = whole_number("neighbours", neighbours, 2, MAX_ENTRIES // len(points))
    if sigma is not None:
        sigma = positive_number("sigma", sigma)
    others = min(neighbours, len(points)) - 1  # A point counts as its own first neighbour.

    places, place_of = np.unique(points, axis=0, return_inverse=True)
    if len(places) == len(points):
        edges = _join_distinct(points, others, sigma, mutual)
    else:
        # Equal points would use up each other's neighbours, and the graph would fall apart.
        other_places = min(others, len(places) - 1)
        between_places = _join_distinct(places, other_places, sigma, mutual)
        edges = _extend_to_copies(between_places, place_of.ravel(), others)
    if not edges.nnz:
        raise InputError(f"at sigma={sigma:g} every weight is 0; raise sigma")
    return edges


def _join_distinct(points: np.ndarray, others: int, sigma: float | None, mutual: bool) -> sparse.coo_array:
    """Join each of some distinct points to so many others, and return the upper triangle."""
    from sklearn.neighbors import NearestNeighbors

    size = len(points)
    if not others:
        return sparse.coo_array((size, size))
    search = NearestNeighbors(n_neighbors=others, n_jobs=-1).fit(points)
    distance, chosen = search.kneighbors()  # Both have a row per point, with the nearest neighbour first.
    width = _default_sigmas(distance) if sigma is None else sigma
    weight = np.exp(-0.5 * (distance / width) ** 2)

    # An arc leads from each point to each neighbour that it chose.
    row_starts = np.arange(size + 1) * others
    arcs = sparse.csr_array((weight.ravel(), chosen.ravel(), row_starts), shape=(size, size))
    arcs.sort_indices()
    if mutual:
        edges = _upper_triangle(arcs.minimum(arcs.T))
    else:
        edges = _upper_triangle(arcs.maximum(arcs.T))
    edges.data[edges.data < LEAST_WEIGHT] = 0
    edges.eliminate_zeros()
    return edges


def _default_sigmas(distance: np.ndarray) -> np.ndarray:
    """Return a column with each point's σ: the median reach, but more for a point in a thin region.

    A point's reach is the distance to its last neighbour.

    Examples
    --------
    >>> _default_sigmas(np.array([[1.0], [2.0], [30.0]])).ravel().tolist()
    [2.0, 2.0, 10.0]
    """
    reach = distance[:, -1:]
    usual_reach = float(np.median(reach))
    if usual_reach == 0:  # The points are distinct, but their distances round to 0.
        usual_reach = 1.0
    return np.maximum(usual_reach, reach / MAX_REACH)


class _Copies:
    """Points grouped by their place. Those at one place are its copies, and are ranked from 0 in their own order."""

    def __init__(self, place_of: np.ndarray) -> None:
        self.count = np.bincount(place_of)  # for each place
        self._by_place = place_of.argsort(kind="stable")
        self._start = self.count.cumsum() - self.count  # where each place begins in `_by_place`
        self.rank = self._by_place.argsort() - self._start[place_of]  # for each point

    def point_at(self, places: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """Return the copy of a given rank at each place. Ranks beyond the last wrap round."""
        wrapped = ranks % self.count[places]
        return self._by_place[self._start[places] + wrapped]


def _extend_to_copies(
    between_places: sparse.coo_array, place_of: np.ndarray, others: int
) -> sparse.coo_array:
    """Turn a graph of places into a graph of their points, and return its upper triangle.

    Each point is joined to one point at each neighbouring place: that of its own rank, which spreads the edges
    over the copies. It is also joined, at weight 1, to the copies that are 1, 2, 4, ... ranks further on at its
    own place. Those are few edges, yet no cut among the copies is cheap.
    """
    size = len(place_of)
    copies = _Copies(place_of)

    symmetric = sparse.csr_array(between_places + between_places.T)
    near = symmetric[place_of].tocoo()  # a row per point, and a column per place
    partner = copies.point_at(near.col, copies.rank[near.row])
    arcs = sparse.csr_array((near.data, (near.row, partner)), shape=(size, size))

    most_copies = int(copies.count.max())
    doublings = min(others, most_copies.bit_length())
    for step in 2 ** np.arange(doublings):
        partner = copies.point_at(place_of, copies.rank + step)
        links = sparse.csr_array((np.ones(size), (np.arange(size), partner)), shape=(size, size))
        arcs = arcs.maximum(links)
    return _upper_triangle(arcs.maximum(arcs.T))


def _upper_triangle(adjacency: sparse.csr_array) -> sparse.coo_array:
    """Return each edge once, and no loops."""
    return sparse.triu(adjacency, 1, format="coo")
