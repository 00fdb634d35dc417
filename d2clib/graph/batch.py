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
        sorted_edges = Edges(*columns)
        rows_per_site = np.diff(bounds)
        for site in np.flatnonzero(rows_per_site).tolist():
            yield site, sorted_edges[bounds[site] : bounds[site + 1]]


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
    age = None
    if batches[0].age is not None:
        age = np.concatenate([batch.age for batch in batches])[order]
    return Batch(edges[order], site[order], clock=clock[order], age=age)


@compiled
def _sort_by_site(
    source: np.ndarray, target: np.ndarray, weight: np.ndarray, key: np.ndarray, site: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Sort rows by site, stably, by counting. Return the four columns, and where each site's rows begin and end."""
    sites = site.max() + 1 if len(site) else 0
    bounds = np.zeros(sites + 1, np.int64)
    for index in site:
        bounds[index + 1] += 1
    for index in range(sites):
        bounds[index + 1] += bounds[index]

    new_source = np.empty_like(source)
    new_target = np.empty_like(target)
    new_weight = np.empty_like(weight)
    new_key = np.empty_like(key)
    next_place = bounds.copy()
    for row in range(len(site)):
        place = next_place[site[row]]
        next_place[site[row]] += 1
        new_source[place] = source[row]
        new_target[place] = target[row]
        new_weight[place] = weight[row]
        new_key[place] = key[row]
    return new_source, new_target, new_weight, new_key, bounds
