"""Rows that arrive together, each at its own site."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .compiled import compiled
from .edges import Edges, join, negated


class Batch(NamedTuple):
    """Rows of one time point in arrival order: all insertions, or all deletions."""

    edges: Edges
    site: np.ndarray
    deleting: bool = False
    counted: np.ndarray | slice = slice(None)  # the rows that change the true graph
    clock: np.ndarray | None = None  # what orders the rows among those of other files
    age: np.ndarray | None = None  # in half-lives, at the end of the time point

    def change(self) -> Edges:
        """Return what the rows do to the true graph: a deletion has a negative weight."""
        edges = self.edges[self.counted]
        return negated(edges) if self.deleting else edges

    def by_site(self) -> Iterator[tuple[int, Edges]]:
        """Yield each site that has rows, with those rows in their order."""
        *columns, bounds = _sort_by_site(*self.edges.columns(), self.site)
        edges = Edges(*columns)
        for site in np.flatnonzero(np.diff(bounds)).tolist():
            yield site, edges[bounds[site] : bounds[site + 1]]


def clock_order(batches: list[Batch]) -> np.ndarray | slice:
    """Return the order that interleaves the rows of several files by their clocks."""
    if len(batches) == 1:
        return slice(None)
    return np.argsort(np.concatenate([batch.clock for batch in batches]), kind="stable")


def merge(batches: list[Batch]) -> Batch:
    """Interleave the batches of several files by their clocks."""
    if len(batches) == 1:
        return batches[0]
    order = clock_order(batches)
    edges = join([batch.edges for batch in batches])
    site = np.concatenate([batch.site for batch in batches])
    clock = np.concatenate([batch.clock for batch in batches])
    age = None if batches[0].age is None else np.concatenate([batch.age for batch in batches])[order]
    return Batch(edges[order], site[order], clock=clock[order], age=age)


@compiled
def _sort_by_site(
    source: np.ndarray, target: np.ndarray, weight: np.ndarray, key: np.ndarray, site: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Sort rows by site, stably, by counting."""
    bounds = np.zeros(site.max() + 2 if len(site) else 1, np.int64)
    for s in site:
        bounds[s + 1] += 1
    for s in range(1, len(bounds)):
        bounds[s] += bounds[s - 1]
    free = bounds.copy()
    u, v, w, k = np.empty_like(source), np.empty_like(target), np.empty_like(weight), np.empty_like(key)
    for row in range(len(site)):
        at = free[site[row]]
        free[site[row]] += 1
        u[at], v[at], w[at], k[at] = source[row], target[row], weight[row], key[row]
    return u, v, w, k, bounds
