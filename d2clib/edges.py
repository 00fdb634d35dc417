"""A batch of weighted edges, and the coins that decide their fate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .compiled import compiled

MAX_SITES = 10_000
MAX_SEED = 2**32 - 1
FILE_STRIDE = 2**40  # an edge's key is its file's or site's number times this, plus its row


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the place."""


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it by name."""
    whole = type(value) is int or isinstance(value, np.integer)
    if not whole or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def positive_number(name: str, value: Any, high: float = np.inf) -> float:
    """Return `value` as a finite float in (0, high], or refuse it by name."""
    if not isinstance(value, Real) or not 0 < float(value) <= high or not np.isfinite(float(value)):
        limit = f" and at most {high:g}" if np.isfinite(high) else ""
        raise InputError(f"{name} must be a number above 0{limit}, not {value!r}")
    return float(value)


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    """Return `value` if it is among `choices`, or refuse it by name."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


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
        ends = np.minimum(self.source, self.target), np.maximum(self.source, self.target)
        upper = sparse.csr_array((self.weight, ends), shape=(nodes, nodes))
        if (self.weight < 0).any():  # What a retraction leaves behind is round-off, not an edge.
            moved = sparse.csr_array((abs(self.weight), ends), shape=(nodes, nodes))
            upper.data[upper.data <= 1e-12 * moved.data] = 0
        return upper + upper.T


def _node_numbers(ends: Any) -> np.ndarray:
    if type(ends) is np.ndarray and ends.dtype == np.int32:
        return np.ascontiguousarray(ends)
    given = np.asarray(ends)
    with np.errstate(invalid="ignore"):
        if given.dtype.kind in "iuf" and np.array_equal(numbers := given.astype(np.int32), given):
            return np.ascontiguousarray(numbers)
    raise InputError("source and target must be node numbers: whole, and below 2^31")


def join(parts: Sequence[Edges]) -> Edges:
    """Concatenate batches."""
    if len(parts) == 1:
        return parts[0]
    return Edges(
        *(np.concatenate([getattr(p, name) for p in parts or [Edges()]]) for name in Edges.__slots__)
    )


def pair_keys(edges: Edges) -> np.ndarray:
    """Return one integer per unordered pair of nodes."""
    low = np.minimum(edges.source, edges.target).astype(np.int64)
    return low << 32 | np.maximum(edges.source, edges.target)


def coins(keys: np.ndarray, seed: int, purpose: int = 0) -> np.ndarray:
    """Return a number in [0, 1) per key: a pure function of the key, the seed and the purpose.

    This is the SplitMix64 generator, read at position `key`. It holds no state, so a coin does not
    depend on batching, on the process that tosses it or on a retry.
    """
    return _split_mix(np.ascontiguousarray(keys, np.int64), seed, purpose)


@compiled
def _split_mix(keys: np.ndarray, seed: int, purpose: int) -> np.ndarray:
    def scramble(bits: np.uint64) -> np.uint64:
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return bits ^ (bits >> np.uint64(31))

    offset = scramble(scramble(np.uint64(seed + 1)) + np.uint64(purpose))
    tossed = np.empty(len(keys))
    for i in range(len(keys)):
        bits = scramble(np.uint64(keys[i]) * np.uint64(0x9E3779B97F4A7C15) + offset)
        tossed[i] = np.int64(bits >> np.uint64(11)) * 2.0**-53
    return tossed


@compiled
def add_degrees(degree: np.ndarray, source: np.ndarray, target: np.ndarray, weight: np.ndarray) -> None:
    """Add each weight to both its ends, in place."""
    for i in range(len(source)):
        degree[source[i]] += weight[i]
        degree[target[i]] += weight[i]


@compiled
def _first_fault(source: np.ndarray, target: np.ndarray, weight: np.ndarray, nodes: int, signed: bool) -> int:
    for i in range(len(source)):
        u, v, w = source[i], target[i], abs(weight[i]) if signed else weight[i]
        if u == v or min(u, v) < 0 or max(u, v) >= nodes or not 0 < w < np.inf:
            return i
    return -1
