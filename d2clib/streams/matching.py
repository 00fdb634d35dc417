"""Match each deletion to its insertion, and each repeat to its first sighting.

A deletion takes the key, weight and site of the insertion that it undoes. Only the end of a time point is ever
observed, so each becomes one batch of insertions and one of deletions.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..graph.batch import Batch, clock_order, merge
from ..graph.edges import FILE_STRIDE, Edges, pair_keys
from ..graph.errors import InputError
from .part import Part


class Row(NamedTuple):
    """One row of a log. A target of -1 stands for all the source's edges."""

    source: int
    target: int
    weight: float
    key: int
    site: int
    pair: int
    inserts: bool
    counted: bool = True  # whether it changes the true graph, which a repeat does not


def match_rows(
    parts: list[Part], nodes: pd.Index, times: int, repeats: str, deletes: bool
) -> tuple[list[list[Batch]], list[str]]:
    """Return the batches of each time point, and what the sites were told that they could not have known."""
    graph, union = _LiveEdges(parts, nodes, repeats == "first", deletes), repeats == "first"
    points, elsewhere = [], 0
    for time in range(1, times + 1):
        added: dict[int, Row] = {}
        removed: list[Row] = []
        for row in _rows(parts, time):
            if row.inserts:
                added[row.key] = graph.insert(row)
                continue
            for gone in graph.delete(row):
                elsewhere += gone.site != row.site
                if union and gone.key in added:  # It came and went unseen.
                    del added[gone.key]
                else:
                    removed.append(gone)
        insertions, deletions = _batches(list(added.values()), False), _batches(removed, True)
        # In a union a deleted pair may come back, so there the deletions go first.
        points.append(deletions + insertions if union else insertions + deletions)
    assumptions = []
    if elsewhere and (len(parts) > 1 or parts[0].log.site is not None):
        assumptions.append(
            f"{elsewhere:,} edges are deleted at another site than the one that saw them. The simulator tells that "
            "site at no cost; a real system would have to forward those deletions"
        )
    if graph.reweighted:
        assumptions.append(
            f"{graph.reweighted:,} repeated pairs come with another weight than their first. The simulator tells "
            "their sites the first weight at no cost; real sites would not know it"
        )
    return points, assumptions


class _LiveEdges:
    """The insertions that are not yet deleted."""

    def __init__(self, parts: list[Part], nodes: pd.Index, union: bool, deletes: bool) -> None:
        self.parts, self.nodes, self.union, self.deletes = parts, nodes, union, deletes
        self.reweighted = 0  # repeats that took their weight from another site
        self.copies: dict[int, list[Row]] = {}  # by pair, the oldest first
        self.pairs_at: dict[int, dict[int, None]] = {}  # node -> the pairs that it has been part of, in order

    def insert(self, row: Row) -> Row:
        """Add a row, and return it as its site is to see it."""
        copies = self.copies.setdefault(row.pair, [])
        if self.union and copies:
            self.reweighted += row.weight != copies[0].weight and row.site != copies[0].site
            row = row._replace(weight=copies[0].weight, counted=False)
        copies.append(row)
        if self.deletes:
            for end in (row.source, row.target):
                self.pairs_at.setdefault(end, {})[row.pair] = None
        return row

    def delete(self, row: Row) -> list[Row]:
        """Take out the insertions that a deletion undoes, and return them."""
        if row.target < 0:
            if row.source not in self.pairs_at:
                raise self._absent(row, f"node {self.nodes[row.source]}")
            return [copy for pair in self.pairs_at.pop(row.source) for copy in self.copies.pop(pair, ())]
        copies = self.copies.get(row.pair)
        if not copies:
            raise self._absent(row, self._name(row))
        if self.union:
            return self.copies.pop(row.pair)
        any_weight = self.parts[row.key // FILE_STRIDE].log.weight is None or np.isnan(row.weight)
        for place, copy in enumerate(copies):
            if any_weight or copy.weight == row.weight:
                return [copies.pop(place)]
        raise self._absent(row, f"{self._name(row)} of weight {row.weight:g}")

    def _name(self, row: Row) -> str:
        return f"edge {self.nodes[row.source]}–{self.nodes[row.target]}"

    def _absent(self, row: Row, what: str) -> InputError:
        file, position = divmod(row.key, FILE_STRIDE)
        log = self.parts[file].log
        line = position + 1 if log.line is None else log.line[position : position + 1][0]
        return InputError(f"{log.origin}, line {line}: deletes {what}, which is not there")


def _rows(parts: list[Part], time: int) -> Iterator[Row]:
    """Return the rows of a time point, in arrival order."""
    pieces = [part.take(part.rows(time), timed=len(parts) > 1) for part in parts]
    inserts = [
        np.ones(len(piece.edges), bool) if part.log.op is None else part.log.op[part.rows(time)] > 0
        for part, piece in zip(parts, pieces, strict=True)
    ]
    batch = merge(pieces)
    ops = np.concatenate(inserts)[clock_order(pieces)]
    columns = (*batch.edges.columns(), batch.site, pair_keys(batch.edges), ops)
    return map(Row, *(column.tolist() for column in columns))


def _batches(rows: list[Row], deleting: bool) -> list[Batch]:
    """Return the rows as one batch, or as none if there are none."""
    if not rows:
        return []
    source, target, weight, key, site, _, _, counted = zip(*rows, strict=True)
    return [Batch(Edges(source, target, weight, key), np.array(site, np.int16), deleting, np.array(counted))]
