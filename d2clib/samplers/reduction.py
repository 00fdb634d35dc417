"""Shrink a sparse graph without changing the resistances among a few of its nodes."""

from __future__ import annotations

import numpy as np

from ..compiled import compiled


@compiled
def reduce_to_ends(
    source: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    ridge: float,
    nodes: int,
    new_source: np.ndarray,
    new_target: np.ndarray,
    budget: int,
) -> tuple[np.ndarray, np.ndarray, int, int]:
    """Return a Schur complement of L + ridge·I that holds the ends of the first new edges.

    New edges are taken while they have at most `budget` ends. Other components are left out, and other
    nodes with one or two edges are eliminated, which on a site's sparse sample leaves little else.

    Returns
    -------
    matrix, each node's row in it (-1 for none), the number of ends, the number of new edges taken
    """
    place, reached = np.full(nodes, -1, np.int32), np.zeros(nodes, np.bool_)
    queue, ends, taken = np.empty(nodes, np.int32), 0, 0
    while taken < len(new_source):
        u, v = new_source[taken], new_target[taken]
        if ends + (place[u] < 0) + (place[v] < 0) > budget:
            break
        for x in (u, v):
            if place[x] < 0:
                place[x], queue[ends], reached[x] = ends, x, True
                ends += 1
        taken += 1

    # Edge e has the halves 2e and 2e + 1. Half h lies at node at[h], in a list that starts at first[node].
    at, following = np.empty(2 * len(source), np.int32), np.empty(2 * len(source), np.int32)
    first, degree = np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    for h in range(len(at)):
        x = target[h >> 1] if h & 1 else source[h >> 1]
        at[h], following[h], first[x] = x, first[x], h
        degree[x] += 1
    size, head = ends, 0
    while head < size:
        h, head = first[queue[head]], head + 1
        while h >= 0:
            if not reached[at[h ^ 1]]:
                reached[at[h ^ 1]], queue[size] = True, at[h ^ 1]
                size += 1
            h = following[h]

    mate, strength, ground = np.arange(len(at)) ^ 1, np.repeat(weight, 2), np.full(nodes, ridge)
    for index in range(size - 1, ends - 1, -1):  # from the outside in, so that hanging trees vanish whole
        x = queue[index]
        if degree[x] > 2:
            continue
        h, one, two = first[x], -1, -1  # the far halves of x's edges
        while h >= 0:
            if strength[h] > 0:
                one, two = mate[h], one
            h = following[h]
        reached[x] = False
        if one < 0:
            continue
        total = ground[x] + strength[one] + (strength[two] if two >= 0 else 0.0)
        series = strength[one] / total * strength[two] if two >= 0 and at[one] != at[two] else 0.0
        for h in (one, two):
            if h >= 0:
                ground[at[h]] += strength[h] / total * ground[x]
                strength[h], mate[h] = series, one + two - h
                degree[at[h]] -= series == 0

    rows = ends
    for x in queue[ends:size]:
        if reached[x]:
            place[x], rows = rows, rows + 1
    matrix = np.zeros((rows, rows))
    for x in queue[:size]:
        if reached[x]:
            h, row = first[x], place[x]
            matrix[row, row] += ground[x]
            while h >= 0:
                if strength[h] > 0:
                    matrix[row, row] += strength[h]
                    matrix[row, place[at[mate[h]]]] -= strength[h]
                h = following[h]
    return matrix, place, ends, taken
