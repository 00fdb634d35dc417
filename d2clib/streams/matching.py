"""Match each deletion to its insertion, and each repeat to its first sighting.

A deletion in a log names only a pair of nodes, or one node. A site must know which of its rows is meant, so a
deletion takes the key, weight and site of the insertion that it undoes. Only the end of a time point is ever
observed, so each time point becomes one batch of insertions and one of deletions.

A repeated pair has one of two meanings, and each has its class: `_Multigraph` for "sum", and `_Union` for "first".
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..graph.batch import Batch, clock_order, merge
from ..graph.edges import FILE_STRIDE, Edges, pair_keys
from ..graph.errors import InputError
from .part import Part


class Row(NamedTuple):
    """One row of a log."""

    source: int
    target: int  # In a deletion, -1 stands for all the source's edges.
    weight: float
    key: int  # the row's identity: its file times FILE_STRIDE, plus its position there
    site: int
    pair: int  # one number for both ends, in either order
    inserts: bool
    counted: bool = True  # whether it changes the true graph, which a repeat in a union does not


class Matched(NamedTuple):
    """A stream's rows, after matching."""

    batches: list[list[Batch]]  # a list for each time point
    assumptions: list[str]  # what the sites were told that they could not have known


def match_rows(parts: list[Part], nodes: pd.Index, times: int, repeats: str, has_deletions: bool) -> Matched:
    """Play all rows in order of arrival, and refuse a deletion of something that is not there."""
    graph: _CurrentEdges
    if repeats == "first":
        graph = _Union(parts, nodes, has_deletions)
    else:
        graph = _Multigraph(parts, nodes, has_deletions)
    batches = []
    for time in range(1, times + 1):
        batches.append(graph.play(_rows(parts, time)))
    return Matched(batches, graph.assumptions())


class _CurrentEdges(ABC):
    """The insertions that are not yet deleted. Those of one pair of nodes are the pair's copies."""

    def __init__(self, parts: list[Part], nodes: pd.Index, has_deletions: bool) -> None:
        self.parts = parts
        self.nodes = nodes
        self.has_deletions = has_deletions
        self.copies: dict[int, list[Row]] = {}  # by pair, the oldest first
        # The pairs that each node has been part of. The inner dict serves as a set that keeps its order.
        self.pairs_at: dict[int, dict[int, None]] = {}
        self.deleted_elsewhere = 0  # insertions whose deletion arrived at another site
        self.reweighted = 0  # repeats that took their weight from another site

    @abstractmethod
    def play(self, rows: Iterable[Row]) -> list[Batch]:
        """Apply the rows of one time point, and return the batches that the sites are to see."""

    @abstractmethod
    def _delete_edge(self, deletion: Row) -> list[Row]:
        """Take out and return what the deletion of a pair undoes. The pair has at least one copy."""

    def insert(self, row: Row) -> None:
        """Add a row as the newest copy of its pair."""
        copies = self.copies.setdefault(row.pair, [])
        copies.append(row)
        if self.has_deletions:  # Only the deletion of a node looks up its pairs.
            for end in (row.source, row.target):
                pairs = self.pairs_at.setdefault(end, {})
                pairs[row.pair] = None

    def delete(self, deletion: Row) -> list[Row]:
        """Take out the insertions that a deletion undoes, and return them."""
        if deletion.target < 0:
            undone = self._delete_node(deletion)
        elif self.copies.get(deletion.pair):
            undone = self._delete_edge(deletion)
        else:
            raise self._absent(deletion, self._edge_name(deletion))
        for insertion in undone:
            if insertion.site != deletion.site:
                self.deleted_elsewhere += 1
        return undone

    def assumptions(self) -> list[str]:
        """Return a sentence for each kind of thing that the sites have been told for free."""
        sentences = []
        # Where the simulator deals out the rows, a deletion's site is only its own random choice.
        sites_are_given = len(self.parts) > 1 or self.parts[0].log.site is not None
        if self.deleted_elsewhere and sites_are_given:
            sentences.append(
                f"{self.deleted_elsewhere:,} edges are deleted at another site than the one that saw them. "
                "The simulator tells that site at no cost; a real system would have to forward those deletions"
            )
        if self.reweighted:
            sentences.append(
                f"{self.reweighted:,} repeated pairs come with another weight than their first. "
                "The simulator tells their sites the first weight at no cost; real sites would not know it"
            )
        return sentences

    def _delete_node(self, deletion: Row) -> list[Row]:
        """Take out and return every copy of every pair that the node is part of."""
        node = deletion.source
        if node not in self.pairs_at:
            raise self._absent(deletion, f"node {self.nodes[node]}")
        pairs = self.pairs_at.pop(node)
        undone: list[Row] = []
        for pair in pairs:
            undone += self.copies.pop(pair, ())  # The pair may have been deleted already.
        return undone

    def _edge_name(self, row: Row) -> str:
        return f"edge {self.nodes[row.source]}–{self.nodes[row.target]}"

    def _absent(self, deletion: Row, what: str) -> InputError:
        """Return the error for deleting something that is not there, with the file and the line."""
        file, position = divmod(deletion.key, FILE_STRIDE)
        log = self.parts[file].log
        if log.line is None:
            line = position + 1
        else:
            line = log.line[position : position + 1][0]  # A column on disk reads only by slices.
        return InputError(f"{log.origin_of(position)}, line {line}: deletes {what}, which is not there")


class _Multigraph(_CurrentEdges):
    """Each copy of a pair adds its weight, and a deletion undoes one copy.

    After a–b of weight 1 and a–b of weight 2, the pair weighs 3. Deleting "a–b of weight 2" leaves 1, and
    deleting "a–b" leaves 2.
    """

    def play(self, rows: Iterable[Row]) -> list[Batch]:
        inserted = []
        deleted = []
        for row in rows:
            if row.inserts:
                self.insert(row)
                inserted.append(row)
            else:
                deleted += self.delete(row)
        # A deletion may undo an insertion of this same time point, so the insertions go first.
        return _batches(inserted, deleting=False) + _batches(deleted, deleting=True)

    def _delete_edge(self, deletion: Row) -> list[Row]:
        """Take out the oldest copy that has the deletion's weight, or the oldest of all if it states none."""
        log = self.parts[deletion.key // FILE_STRIDE].log
        states_no_weight = log.weight is None or np.isnan(deletion.weight)
        copies = self.copies[deletion.pair]
        for place, copy in enumerate(copies):
            if states_no_weight or copy.weight == deletion.weight:
                del copies[place]
                return [copy]
        raise self._absent(deletion, f"{self._edge_name(deletion)} of weight {deletion.weight:g}")


class _Union(_CurrentEdges):
    """All copies of a pair are one edge, as in the paper's set union, and a deletion undoes them all.

    After a–b of weight 1 and a–b of weight 2, the pair weighs 1. Deleting it leaves nothing.
    """

    def play(self, rows: Iterable[Row]) -> list[Batch]:
        inserted: dict[int, Row] = {}  # by key
        deleted = []
        for row in rows:
            if row.inserts:
                earlier = self.copies.get(row.pair)
                if earlier:
                    row = self._count_as_repeat(row, first=earlier[0])
                self.insert(row)
                inserted[row.key] = row
            else:
                for undone in self.delete(row):
                    if undone.key in inserted:  # It came and went within the time point, so no site sees it.
                        del inserted[undone.key]
                    else:
                        deleted.append(undone)
        # A deleted pair may come back, and must not then look like a repeat, so the deletions go first.
        return _batches(deleted, deleting=True) + _batches(list(inserted.values()), deleting=False)

    def _count_as_repeat(self, row: Row, first: Row) -> Row:
        """Return a repeat as its site is to see it: at the first copy's weight, and adding nothing to the graph."""
        if row.weight != first.weight and row.site != first.site:
            self.reweighted += 1
        return row._replace(weight=first.weight, counted=False)

    def _delete_edge(self, deletion: Row) -> list[Row]:
        return self.copies.pop(deletion.pair)


def _rows(parts: list[Part], time: int) -> Iterator[Row]:
    """Return the rows that all files have in a time point, in order of arrival."""
    several_files = len(parts) > 1
    batches = []
    inserts_by_file = []
    for part in parts:
        rows = part.rows(time)
        batch = part.take(rows, timed=several_files)
        batches.append(batch)
        if part.log.op is None:
            inserts_by_file.append(np.ones(len(batch.edges), bool))
        else:
            inserts_by_file.append(part.log.op[rows] > 0)
    merged = merge(batches)
    inserts = np.concatenate(inserts_by_file)[clock_order(batches)]
    columns = (*merged.edges.columns(), merged.site, pair_keys(merged.edges), inserts)  # the fields of Row
    values = [column.tolist() for column in columns]
    return map(Row, *values)


def _batches(rows: list[Row], deleting: bool) -> list[Batch]:
    """Return the rows as one batch, or as none if there are none."""
    if not rows:
        return []
    source, target, weight, key, site, _pair, _inserts, counted = zip(*rows, strict=True)
    edges = Edges(source, target, weight, key)
    return [Batch(edges, np.array(site, np.int16), deleting, np.array(counted))]
