"""Shrink a sparse graph without changing the resistances among a few of its nodes: a Schur complement.

Edge e has the halves 2e and 2e + 1. Half h lies at node ``at[h]``, and a node's halves form a list that starts
at ``first[node]`` and is linked by `following`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges


class Reduced(NamedTuple):
    """A small matrix that stands for L + ridge·I."""

    matrix: np.ndarray
    place: np.ndarray  # each node's row in it; -1 for none
    ends: int  # how many rows are ends of new edges
    taken: int  # how many new edges have both ends in it


def reduce_to_ends(graph: Edges, ridge: float, nodes: int, new: Edges, budget: int) -> Reduced:
    """Return a Schur complement of L + ridge·I that holds the ends of the first new edges.

    New edges are taken while they have at most `budget` ends. Other components are left out, and other
    nodes with one or two edges are eliminated, which on a site's sparse sample leaves little else.
    """
    place, ends, taken = _number_ends(new.source, new.target, nodes, budget)
    at, first, following, degree = _link_halves(graph.source, graph.target, nodes)
    reached, remains = _breadth_first(ends, at, first, following)
    mate, strength, ground = _eliminate(
        reached[len(ends) :], remains, at, first, following, degree, graph.weight, ridge
    )
    matrix = _assemble(reached[remains[reached]], place, at, first, following, mate, strength, ground)
    return Reduced(matrix, place, len(ends), taken)


@compiled
def _number_ends(
    source: np.ndarray, target: np.ndarray, nodes: int, budget: int
) -> tuple[np.ndarray, np.ndarray, int]:
    place, ends = np.full(nodes, -1, np.int32), np.empty(budget, np.int32)
    count = taken = 0
    while taken < len(source):
        u, v = source[taken], target[taken]
        if count + (place[u] < 0) + (place[v] < 0) > budget:
            break
        for x in (u, v):
            if place[x] < 0:
                place[x], ends[count] = count, x
                count += 1
        taken += 1
    return place, ends[:count], taken


@compiled
def _link_halves(source: np.ndarray, target: np.ndarray, nodes: int) -> tuple[np.ndarray, ...]:
    at, following = np.empty(2 * len(source), np.int32), np.empty(2 * len(source), np.int32)
    first, degree = np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    for h in range(len(at)):
        x = target[h // 2] if h % 2 else source[h // 2]
        at[h], following[h] = x, first[x]
        first[x] = h
        degree[x] += 1
    return at, first, following, degree


@compiled
def _breadth_first(
    starts: np.ndarray, at: np.ndarray, first: np.ndarray, following: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes that can be reached from `starts`: in the order found, and as a mask."""
    queue, reached = np.empty(len(first), np.int32), np.zeros(len(first), np.bool_)
    for index, x in enumerate(starts):
        queue[index], reached[x] = x, True
    size, head = len(starts), 0
    while head < size:
        h = first[queue[head]]
        head += 1
        while h >= 0:
            neighbour = at[h ^ 1]
            if not reached[neighbour]:
                reached[neighbour], queue[size] = True, neighbour
                size += 1
            h = following[h]
    return queue[:size], reached


@compiled
def _eliminate(
    others: np.ndarray,
    remains: np.ndarray,
    at: np.ndarray,
    first: np.ndarray,
    following: np.ndarray,
    degree: np.ndarray,
    weight: np.ndarray,
    ridge: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Take out nodes with one or two edges. Return each half's mate and weight, and each node's own ridge."""
    mate, strength, ground = np.arange(len(at)) ^ 1, np.repeat(weight, 2), np.full(len(first), ridge)
    for x in others[::-1]:  # from the outside in, so that hanging trees vanish whole
        if degree[x] > 2:
            continue
        h, one, two = first[x], -1, -1  # the far halves of x's edges
        while h >= 0:
            if strength[h] > 0:
                one, two = mate[h], one
            h = following[h]
        remains[x] = False
        if one < 0:
            continue
        total = ground[x] + strength[one] + (strength[two] if two >= 0 else 0.0)
        series = strength[one] / total * strength[two] if two >= 0 and at[one] != at[two] else 0.0
        for h in (one, two):
            if h >= 0:
                ground[at[h]] += strength[h] / total * ground[x]
                strength[h], mate[h] = series, one + two - h
                degree[at[h]] -= series == 0
    return mate, strength, ground


@compiled
def _assemble(
    rows: np.ndarray,
    place: np.ndarray,
    at: np.ndarray,
    first: np.ndarray,
    following: np.ndarray,
    mate: np.ndarray,
    strength: np.ndarray,
    ground: np.ndarray,
) -> np.ndarray:
    """Give the remaining nodes their places, and return their matrix."""
    for row, x in enumerate(rows):
        place[x] = row
    matrix = np.zeros((len(rows), len(rows)))
    for row, x in enumerate(rows):
        matrix[row, row] += ground[x]
        h = first[x]
        while h >= 0:
            if strength[h] > 0:
                matrix[row, row] += strength[h]
                matrix[row, place[at[mate[h]]]] -= strength[h]
            h = following[h]
    return matrix
