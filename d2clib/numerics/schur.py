"""Shrink a sparse graph without changing the resistances among a few of its nodes: a Schur complement.

Let M = L + ridge·I: a circuit in which each node also has a wire to the ground. One step of Gaussian elimination
takes a node x out of M, and leaves the Schur complement

    M'[u, v] = M[u, v] - M[u, x]·M[x, v] / M[x, x]

whose inverse is M⁻¹ without the row and column of x. The step joins all the neighbours of x to each other. So
only nodes with one or two edges are eliminated, which adds no more edges than it removes.

The graph is held as linked lists of half-edges. Edge e has the halves 2e and 2e + 1, so the other half of h is
``h ^ 1``. Half h lies at the node ``node_of[h]``. A node's halves form a list that starts at ``first[node]``, goes
on from h to ``following[h]``, and ends with NONE.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges

NONE = -1  # in place of a half or a row


class Reduced(NamedTuple):
    """A small matrix that stands for L + ridge·I."""

    matrix: np.ndarray
    place: np.ndarray  # each node's row in it; -1 for none
    ends: int  # how many rows are ends of new edges
    taken: int  # how many new edges have both ends in it


def reduce_to_ends(graph: Edges, ridge: float, nodes: int, new: Edges, max_ends: int) -> Reduced:
    """Return a Schur complement of L + ridge·I that holds the ends of the first new edges.

    New edges are taken while they have at most `max_ends` ends. Other components are left out, and other
    nodes with one or two edges are eliminated, which on a site's sparse sample leaves little else.

    Examples
    --------
    Node 1 of the path 0-1-2 has the pivot 2 + 1 + 1. In its place comes an edge of weight 1·1/4, and each
    neighbour's wire to the ground grows from 2 by 1·2/4.

    >>> path = Edges([0, 1], [1, 2])
    >>> reduce_to_ends(path, ridge=2.0, nodes=3, new=Edges([0], [2]), max_ends=2).matrix
    array([[ 2.75, -0.25],
           [-0.25,  2.75]])
    """
    place, ends, taken = _number_ends(new.source, new.target, nodes, max_ends)
    node_of, first, following, degree = _link_halves(graph.source, graph.target, nodes)
    reached, remains = _breadth_first(ends, node_of, first, following)
    others = reached[len(ends) :]
    mate, half_weight, ground = _eliminate(
        others, remains, node_of, first, following, degree, graph.weight, ridge
    )
    remaining = reached[remains[reached]]
    matrix = _assemble(remaining, place, node_of, first, following, mate, half_weight, ground)
    return Reduced(matrix, place, len(ends), taken)


@compiled
def _number_ends(
    source: np.ndarray, target: np.ndarray, nodes: int, max_ends: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Take edges while their ends fit. Return each node's row, each row's node, and the number of edges taken."""
    place = np.full(nodes, NONE, np.int32)
    ends = np.empty(max_ends, np.int32)
    count = 0
    taken = 0
    while taken < len(source):
        u = source[taken]
        v = target[taken]
        new_ends = int(place[u] == NONE) + int(place[v] == NONE)
        if count + new_ends > max_ends:
            break
        for node in (u, v):
            if place[node] == NONE:
                place[node] = count
                ends[count] = node
                count += 1
        taken += 1
    return place, ends[:count], taken


@compiled
def _link_halves(source: np.ndarray, target: np.ndarray, nodes: int) -> tuple[np.ndarray, ...]:
    """Return the lists of half-edges, as `node_of`, `first` and `following`, and each node's number of edges."""
    halves = 2 * len(source)
    node_of = np.empty(halves, np.int32)
    first = np.full(nodes, NONE, np.int32)
    following = np.empty(halves, np.int32)
    degree = np.zeros(nodes, np.int32)
    for half in range(halves):
        edge = half // 2
        node = target[edge] if half % 2 else source[edge]
        node_of[half] = node
        following[half] = first[node]  # The half goes to the front of its node's list.
        first[node] = half
        degree[node] += 1
    return node_of, first, following, degree


@compiled
def _breadth_first(
    starts: np.ndarray, node_of: np.ndarray, first: np.ndarray, following: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes that can be reached from `starts`: in the order found, starts first, and as a mask."""
    queue = np.empty(len(first), np.int32)
    is_reached = np.zeros(len(first), np.bool_)
    for index, node in enumerate(starts):
        queue[index] = node
        is_reached[node] = True
    size = len(starts)
    head = 0
    while head < size:
        half = first[queue[head]]
        head += 1
        while half >= 0:
            neighbour = node_of[half ^ 1]
            if not is_reached[neighbour]:
                is_reached[neighbour] = True
                queue[size] = neighbour
                size += 1
            half = following[half]
    return queue[:size], is_reached


@compiled
def _eliminate(  # noqa: C901 - a compiled function cannot call another
    others: np.ndarray,
    remains: np.ndarray,
    node_of: np.ndarray,
    first: np.ndarray,
    following: np.ndarray,
    degree: np.ndarray,
    weight: np.ndarray,
    ridge: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Eliminate those of the `others` that have at most two edges, and update `remains` and `degree`.

    No half moves to another node. The far halves of an eliminated node's two edges become the two halves of one
    edge, and a half whose edge has gone gets the weight 0. Return each half's mate (the other half of its edge),
    each half's weight, and the weight of each node's wire to the ground.
    """
    mate = np.arange(len(node_of)) ^ 1
    half_weight = np.repeat(weight, 2)
    ground = np.full(len(first), ridge)
    for x in others[::-1]:  # from the outside in, so that hanging trees vanish whole
        if degree[x] > 2:
            continue
        remains[x] = False

        # Find the far halves of x's edges. They lie at its neighbours u and v.
        at_u = NONE
        at_v = NONE
        half = first[x]
        while half >= 0:
            if half_weight[half] > 0:
                at_v = at_u
                at_u = mate[half]
            half = following[half]
        if at_u < 0:
            continue

        pivot = ground[x] + half_weight[at_u]  # M[x, x]
        in_series = (
            0.0  # Off the diagonal, the step adds an edge from u to v of weight M[u, x]·M[x, v] / M[x, x].
        )
        if at_v >= 0:
            pivot += half_weight[at_v]
            if node_of[at_u] != node_of[at_v]:  # A loop would carry no current.
                in_series = half_weight[at_u] / pivot * half_weight[at_v]

        for half, other_half in ((at_u, at_v), (at_v, at_u)):
            if half >= 0:
                neighbour = node_of[half]
                # On the diagonal, the step hands the neighbour a share of x's wire to the ground.
                ground[neighbour] += half_weight[half] / pivot * ground[x]
                half_weight[half] = in_series
                mate[half] = other_half
                if in_series == 0:
                    degree[neighbour] -= 1
    return mate, half_weight, ground


@compiled
def _assemble(
    remaining: np.ndarray,
    place: np.ndarray,
    node_of: np.ndarray,
    first: np.ndarray,
    following: np.ndarray,
    mate: np.ndarray,
    half_weight: np.ndarray,
    ground: np.ndarray,
) -> np.ndarray:
    """Give the remaining nodes their rows in `place`. Return their Laplacian, plus the wires to the ground."""
    for row, node in enumerate(remaining):
        place[node] = row
    matrix = np.zeros((len(remaining), len(remaining)))
    for row, node in enumerate(remaining):
        matrix[row, row] += ground[node]
        half = first[node]
        while half >= 0:
            if half_weight[half] > 0:
                neighbour = node_of[mate[half]]
                matrix[row, row] += half_weight[half]
                matrix[row, place[neighbour]] -= half_weight[half]
            half = following[half]
    return matrix
