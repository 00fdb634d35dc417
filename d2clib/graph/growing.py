"""A graph as a list of edges that only grows."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .edges import Edges, add_degrees


class GrowingGraph:
    """Edges in the order that they were added. A retraction is an entry of negative weight.

    Attributes
    ----------
    cache : dict
        For whatever can be derived again from the edges. It is never saved.
    """

    def __init__(self, nodes: int, edges: Edges | None = None) -> None:
        self.nodes = nodes
        self.cache: dict[Any, Any] = {}
        self._store = Edges() if edges is None else edges  # It has spare room after the first `_size` rows.
        self._size = len(self._store)
        self._degree = np.zeros(0)  # It is made when first asked for,
        self._counted = 0  # and then holds so many rows.

    def __len__(self) -> int:
        return self._size

    def append(self, edges: Edges) -> None:
        """Add edges at the end."""
        start = self._size
        end = start + len(edges)
        if end > len(self._store):
            self._make_room(2 * end)  # Doubling keeps the cost of copying in proportion to the edges.
        self._write(edges, start)
        self._size = end

    def _make_room(self, rows: int) -> None:
        old = self.edges
        empty_columns = [np.empty(rows, column.dtype) for column in old.columns()]
        self._store = Edges(*empty_columns)
        self._write(old, 0)

    def _write(self, edges: Edges, start: int) -> None:
        for column, values in zip(self._store.columns(), edges.columns(), strict=True):
            column[start : start + len(edges)] = values

    @property
    def edges(self) -> Edges:
        """Every entry. Treat it as read-only."""
        return self._store[: self._size]

    def degree(self) -> np.ndarray:
        """Return each node's weighted degree. Treat it as read-only."""
        if not len(self._degree):
            self._degree = np.zeros(self.nodes)
        new = self._store[self._counted : self._size]
        add_degrees(self._degree, new.source, new.target, new.weight)
        self._counted = self._size
        return self._degree

    def graph(self) -> sparse.csr_array:
        """Return the adjacency array."""
        return self.edges.graph(self.nodes)
