"""A live site. It numbers its nodes itself, and sends an id's text only once an edge at that node is kept.

So a node has two numbers here: its place among the ids that the site has seen, and its place among those that the
site has sent. The sampler goes by the first, and the reports by the second.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..formats.encoding import MAX_EDGES, checksum_of
from ..graph import coins
from ..graph.edges import FILE_STRIDE, Edges, join, kept_edges, renumbered
from ..parties.legacy import quota_memory
from ..samplers import Quota, View
from ..streams.fading import HORIZON, thinned
from ..streams.log import CHUNK, Log
from . import legacy
from .ids import id_index, number_ids, text_ids
from .node_count import lowest_hashes, lowest_of_union
from .site_report import Report
from .times import Portion

NOT_SENT = -1
SITE_NUMBERS = 2**22  # A site's name is hashed to one of so many. Times `FILE_STRIDE`, that fits 64 bits.


@dataclass
class _Draft:
    """A report in the making."""

    clock: float  # the moment to which the weights are faded
    first_row: int  # how many rows the site had seen before
    hashes: list[int] = field(default_factory=list)  # the lowest of the batch's ids
    offered: int = 0  # rows that went to the sampler
    kept: list[Edges] = field(default_factory=list)

    def has_room_for(self, edges: Edges) -> bool:
        return sum(map(len, self.kept)) + len(edges) <= MAX_EDGES


@dataclass(eq=False)
class LiveSiteState:
    """One site. All but `sequence` and `rows` may be lost at no harm: the site then sends its ids again."""

    name: str
    half_life: float | None
    seed: int
    sequence: int = 0  # reports so far
    rows: int = 0  # seen so far
    checksum: int | None = None  # of the last report
    since: float = -np.inf  # the clock when the tables below were begun
    ids: pd.Index = field(default_factory=id_index)
    sent_numbers: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))  # or `NOT_SENT`
    hashes: list[int] = field(default_factory=list)  # the lowest of its ids
    memory: dict[str, np.ndarray] = field(default_factory=dict)  # the sampler's

    def reports(self, logs: list[Log], portion: Portion | None, share: float) -> Iterator[bytes]:
        """Sample a share of the rows, into one report unless they are very many. A half-life needs a `portion`."""
        now = 0.0 if portion is None else float(portion.times.max())
        if self._are_ids_stale(now):
            self._forget_ids(now)

        batch_start = self.rows
        rows_passed = 0  # whether they are in the portion or not
        draft = _Draft(now, self.rows)
        for log in logs:
            ids = text_ids(log)
            numbers = self._add_ids(ids)
            draft.hashes = lowest_of_union([draft.hashes, lowest_hashes(ids)])
            for start in range(0, len(log), CHUNK):
                edges = _edges_of(log, slice(start, start + CHUNK), numbers)
                in_chunk = slice(rows_passed, rows_passed + len(edges))
                rows_passed += len(edges)
                if portion is not None:
                    edges = edges[portion.is_included[in_chunk]]
                if not draft.has_room_for(edges):
                    yield self._finish(draft)
                    draft = _Draft(now, self.rows, draft.hashes)

                rows_done = self.rows - batch_start
                edges = self._count(edges)
                if portion is not None:
                    edges = self._thinned(edges, portion, rows_done, now)
                draft.offered += len(edges)
                if share and len(edges):  # The share is 0 for rows that have expired.
                    draft.kept.append(self._sample(edges, share))
        yield self._finish(draft)

    def _count(self, edges: Edges) -> Edges:
        """Count the site's next rows, and give each the key that fixes its coin."""
        site_number = zlib.crc32(self.name.encode(errors="replace")) % SITE_NUMBERS
        first_key = site_number * FILE_STRIDE + self.rows
        self.rows += len(edges)
        return Edges(edges.source, edges.target, edges.weight, first_key + np.arange(len(edges)))

    def _thinned(self, edges: Edges, portion: Portion, first: int, now: float) -> Edges:
        """Return those of a portion's rows, from its `first` on, that are offered. They are faded to `now`."""
        assert self.half_life is not None
        rows = slice(first, first + len(edges))
        age = (now - portion.times[rows]) / self.half_life
        age[portion.is_too_old[rows]] = np.inf
        _, offered_edges = thinned(edges, age, self.seed)
        return offered_edges

    def _are_ids_stale(self, now: float) -> bool:
        """Tell whether the tables reach back beyond the horizon, or the clock is a half-life before their start."""
        if not self.half_life:
            return False
        reach = now - self.since + self.half_life
        return not 0 <= reach <= HORIZON * self.half_life

    def _forget_ids(self, now: float) -> None:
        """Begin the tables afresh, so that they do not grow for ever while ids come and go."""
        self.since = now
        self.ids = self.ids[:0]
        self.sent_numbers = self.sent_numbers[:0]
        self.memory = {}

    def _add_ids(self, ids: pd.Index) -> np.ndarray:
        """Return the site's numbers for some ids, and make room in the tables for those that are new."""
        numbers, self.ids, added = number_ids(self.ids, ids)
        if added:
            self.sent_numbers = np.pad(self.sent_numbers, (0, added), constant_values=NOT_SENT)
            for name, values in self.memory.items():
                if values.ndim:  # The others are totals, with no entry per node.
                    self.memory[name] = np.pad(values, (0, added))
        return numbers

    def _sample(self, edges: Edges, share: float) -> Edges:
        view = View.empty(len(self.ids))
        view.memory = self.memory
        draws = coins.toss(edges.key, self.seed)
        weights = Quota(share).sample(edges, draws, view)
        return kept_edges(edges, weights)

    def _finish(self, draft: _Draft) -> bytes:
        """Encode a report, and count it as sent, with the ids and hashes that the coordinator lacks."""
        kept = join(draft.kept)

        known = int(self.sent_numbers.max(initial=NOT_SENT)) + 1
        ends = np.unique(np.r_[kept.source, kept.target])
        new_nodes = ends[self.sent_numbers[ends] == NOT_SENT]
        self.sent_numbers[new_nodes] = known + np.arange(len(new_nodes))

        sent_hashes = self.hashes if known else []
        self.hashes = lowest_of_union([sent_hashes, draft.hashes])

        report = Report(
            site=self.name,
            sequence=self.sequence,
            half_life=self.half_life,
            rows=self.rows - draft.first_row,
            offered=draft.offered,
            clock=draft.clock,
            hashes=sorted(set(self.hashes) - set(sent_hashes)),
            known=known,
            ids=self.ids[new_nodes].tolist(),
            edges=renumbered(kept, self.sent_numbers),
        )
        data = report.to_bytes()
        self.sequence += 1
        self.checksum = checksum_of(data)
        return data

    def state(self) -> dict[str, Any]:
        """Return all that the site knows, as plain data."""
        return {
            "name": self.name,
            "half_life": self.half_life,
            "seed": self.seed,
            "sequence": self.sequence,
            "rows": self.rows,
            "checksum": self.checksum,
            "since": self.since,
            "ids": self.ids.tolist(),
            "called": self.sent_numbers,
            "hashes": self.hashes,
            "memory": self.memory,
        }

    @classmethod
    def restored(cls, state: dict[str, Any]) -> LiveSiteState:
        """Undo `state`."""
        fields = legacy.renamed(state)
        fields["ids"] = id_index(state["ids"])
        fields["sent_numbers"] = fields.pop("called")
        fields["memory"] = quota_memory(state["memory"])
        return cls(**fields)


def _edges_of(log: Log, rows: slice, numbers: np.ndarray) -> Edges:
    """Return some rows as edges, between the site's own numbers for the log's nodes."""
    weight = None if log.weight is None else log.weight[rows]
    return Edges(numbers[log.source[rows]], numbers[log.target[rows]], weight)
