"""A batch of weighted edges."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .compiled import compiled
from .errors import InputError

FILE_STRIDE = 2**40  # an edge's key is its file's or site's number times this, plus its row
NODE_BITS = 32  # that a node takes in the key of a pair
ROUND_OFF = 1e-12  # A pair with less than this share left of all that was added and retracted has no edge.


@dataclass(init=False, slots=True, eq=False)
class Edges:
    """Undirected edges between nodes numbered from 0, as four arrays of one length.

    Parameters
    ----------
    source, target : array_like of int
        The two ends.
    weight : array_like of float, optional
        1 by default.
    key : array_like of int, optional
        Each edge's identity, which fixes its coin and which a deletion refers to. The default,
        -1, lets the site that observes the edge number it.

    Examples
    --------
    >>> path = Edges([0, 1], [1, 2], [1.0, 3.0])
    >>> path.degree(3)
    array([1., 4., 3.])
    >>> len(path[path.weight > 2])
    1
    """

    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    key: np.ndarray

    def __init__(
        self,
        source: ArrayLike = (),
        target: ArrayLike = (),
        weight: ArrayLike | None = None,
        key: ArrayLike | None = None,
    ) -> None:
        self.source = _node_numbers(source)
        self.target = _node_numbers(target)
        size = len(self.source)
        self.weight = np.ones(size) if weight is None else np.ascontiguousarray(weight, np.float64)
        self.key = np.full(size, -1, np.int64) if key is None else np.ascontiguousarray(key, np.int64)
        if not size == len(self.target) == len(self.weight) == len(self.key):
            raise InputError("source, target, weight and key must have one length")

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, rows: slice | np.ndarray) -> Edges:
        return Edges(self.source[rows], self.target[rows], self.weight[rows], self.key[rows])

    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return source, target, weight and key."""
        return self.source, self.target, self.weight, self.key

    def with_weight(self, weight: ArrayLike) -> Edges:
        """Return the same edges at other weights."""
        return Edges(self.source, self.target, weight, self.key)

    def degree(self, nodes: int) -> np.ndarray:
        """Return the weighted degree of each of `nodes` nodes."""
        self.check(nodes)
        degree = np.zeros(nodes)
        add_degrees(degree, self.source, self.target, self.weight)
        return degree

    def check(self, nodes: int, signed: bool = True) -> None:
        """Refuse loops, ends outside 0..nodes-1 and weights that are 0, not finite or, unless `signed`, negative."""
        row = _first_fault(self.source, self.target, self.weight, nodes, signed)
        if row >= 0:
            edge = f"edge {row} ({self.source[row]}, {self.target[row]}, weight {self.weight[row]:g})"
            raise InputError(
                f"{edge} needs two different nodes from 0 to {nodes - 1} and a finite weight above 0"
            )

    def graph(self, nodes: int) -> sparse.csr_array:
        """Return the symmetric adjacency array. Repeated pairs add up, and negative weights cancel."""
        low = np.minimum(self.source, self.target)
        high = np.maximum(self.source, self.target)
        upper = sparse.csr_array((self.weight, (low, high)), shape=(nodes, nodes))
        if (self.weight < 0).any():  # What a retraction leaves behind is round-off, not an edge.
            turnover = sparse.csr_array((abs(self.weight), (low, high)), shape=(nodes, nodes))
            upper.data[upper.data <= ROUND_OFF * turnover.data] = 0
        return upper + upper.T


def _node_numbers(ends: Any) -> np.ndarray:
    if type(ends) is np.ndarray and ends.dtype == np.int32:
        return np.ascontiguousarray(ends)
    given = np.asarray(ends)
    if given.dtype.kind in "iuf":
        with np.errstate(invalid="ignore"):
            numbers = given.astype(np.int32)
        if np.array_equal(numbers, given):
            return np.ascontiguousarray(numbers)
    raise InputError("source and target must be node numbers: whole, and below 2^31")


def join(parts: Sequence[Edges]) -> Edges:
    """Concatenate batches."""
    if not parts:
        return Edges()
    if len(parts) == 1:
        return parts[0]
    return Edges(
        np.concatenate([part.source for part in parts]),
        np.concatenate([part.target for part in parts]),
        np.concatenate([part.weight for part in parts]),
        np.concatenate([part.key for part in parts]),
    )


def kept_edges(edges: Edges, weights: np.ndarray) -> Edges:
    """Return the edges whose new weight is not 0, at that weight."""
    return edges.with_weight(weights)[np.flatnonzero(weights)]


def negated(edges: Edges) -> Edges:
    """Return what takes the edges out of a graph again."""
    return edges.with_weight(-edges.weight)


def with_keys(edges: Edges, keys: np.ndarray) -> Edges:
    """Return the same edges under other keys."""
    return Edges(edges.source, edges.target, edges.weight, keys)


def renumbered(edges: Edges, numbers: np.ndarray) -> Edges:
    """Return the same edges, with node i called ``numbers[i]``."""
    return Edges(numbers[edges.source], numbers[edges.target], edges.weight, edges.key)


def edges_of(graph: sparse.csr_array) -> Edges:
    """Return each edge of a symmetric adjacency array once."""
    upper = sparse.triu(graph, format="coo")
    return Edges(upper.row, upper.col, upper.data)


def pair_keys(edges: Edges) -> np.ndarray:
    """Return one integer per unordered pair of nodes.

    Examples
    --------
    >>> pair_ends(pair_keys(Edges([7, 2], [2, 7])))
    (array([2, 2], dtype=int32), array([7, 7], dtype=int32))
    """
    low = np.minimum(edges.source, edges.target).astype(np.int64)
    high = np.maximum(edges.source, edges.target)
    return (low << NODE_BITS) | high


def pair_ends(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and the higher node of each of `pair_keys`."""
    low = (pairs >> NODE_BITS).astype(np.int32)
    high = pairs.astype(np.int32)  # The cast drops the upper bits.
    return low, high


@compiled
def add_degrees(degree: np.ndarray, source: np.ndarray, target: np.ndarray, weight: np.ndarray) -> None:
    """Add each weight to both its ends, in place."""
    for i in range(len(source)):
        degree[source[i]] += weight[i]
        degree[target[i]] += weight[i]


@compiled
def _first_fault(source: np.ndarray, target: np.ndarray, weight: np.ndarray, nodes: int, signed: bool) -> int:
    """Return the first row that `Edges.check` refuses, or -1."""
    for i in range(len(source)):
        u = source[i]
        v = target[i]
        w = abs(weight[i]) if signed else weight[i]
        if u == v or min(u, v) < 0 or max(u, v) >= nodes or not 0 < w < np.inf:
            return i
    return -1
