"""A live site. It numbers its nodes itself, and spells an id only once an edge at that node is kept."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..graph import coins
from ..graph.edges import FILE_STRIDE, Edges, kept_edges, renumbered
from ..graph.errors import InputError
from ..protocol.fading import offered, thinned
from ..samplers import Quota, View
from ..streams.log import Log
from ..streams.roster import hashes_of
from .report import Report, merged, sketch_of

HORIZON = 12  # half-lives, after which edges and ids are forgotten


class Rows(NamedTuple):
    """New rows, between positions in `ids`."""

    ids: pd.Index
    edges: Edges
    clock: np.ndarray | None

    def offered(self, half_life: float | None) -> int:
        """Return about how many rows are recent enough to be offered to the sampler."""
        if half_life is None or self.clock is None:
            return len(self.edges)
        return round(offered((self.clock.max() - self.clock) / half_life).sum())


def rows_of(logs: list[Log]) -> Rows:
    """Join the rows of some logs, with ids as text."""
    if deleting := [log for log in logs if log.op is not None and (log.op[:] < 0).any()]:
        raise InputError(
            f"{deleting[0].origin} deletes edges, which a live site cannot follow; use a half-life"
        )
    spelled = [np.array(list(map(str, log.nodes.tolist())), object) for log in logs]
    numbers, ids = pd.factorize(np.concatenate(spelled))
    own = np.split(numbers, np.cumsum([len(names) for names in spelled]))
    source = np.concatenate([mine[log.source[:]] for log, mine in zip(logs, own, strict=False)])
    target = np.concatenate([mine[log.target[:]] for log, mine in zip(logs, own, strict=False)])
    weight = np.concatenate([np.ones(len(log)) if log.weight is None else log.weight[:] for log in logs])
    clocks = [log.clock[:] for log in logs if log.clock is not None]
    clock = np.concatenate(clocks) if len(clocks) == len(logs) else None
    return Rows(pd.Index(ids, dtype=object), Edges(source, target, weight), clock)


@dataclass(eq=False)
class Observer:
    """One site. All but `sequence` and `rows` may be lost at no harm: the site then spells its ids again."""

    name: str
    half_life: float | None
    seed: int
    sequence: int = 0  # reports so far
    rows: int = 0  # seen so far
    since: float = -np.inf  # the clock when the tables below were begun
    ids: pd.Index = field(default_factory=lambda: pd.Index([], dtype=object))
    called: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))  # in reports; -1 until spelled
    sketch: list[int] = field(default_factory=list)
    memory: dict[str, np.ndarray] = field(default_factory=dict)  # the sampler's

    def report(self, rows: Rows, share: float) -> Report:
        """Sample a share of the rows that are offered. With a half-life, the rows need a clock."""
        now = float(rows.clock.max()) if self.half_life and rows.clock is not None else 0.0
        if self.half_life and now > self.since + HORIZON * self.half_life:
            self.since, self.ids, self.called, self.memory = now, self.ids[:0], self.called[:0], {}
        edges = self._admit(rows)
        if self.half_life and rows.clock is not None:
            _, edges = thinned(edges, (now - rows.clock) / self.half_life, self.seed)
        view = View.empty(len(self.ids))
        view.memory = self.memory
        kept = kept_edges(edges, Quota(share).sample(edges, coins.toss(edges.key, self.seed), view))

        known = int(self.called.max(initial=-1)) + 1
        ends = np.unique(np.r_[kept.source, kept.target])
        new = ends[self.called[ends] < 0]
        self.called[new] = known + np.arange(len(new))
        before = self.sketch if known else []
        self.sketch = merged([before, sketch_of(hashes_of(rows.ids))])
        joined = sorted(set(self.sketch) - set(before))
        counts = len(rows.edges), len(edges)
        self.sequence += 1
        spelled, sent = self.ids[new].tolist(), renumbered(kept, self.called)
        return Report(
            self.name, self.sequence - 1, self.half_life, *counts, now, joined, known, spelled, sent
        )

    def _admit(self, rows: Rows) -> Edges:
        """Give new ids their numbers, and each row the key that fixes its coin."""
        new = rows.ids[self.ids.get_indexer(rows.ids) < 0]
        if len(new):
            self.ids = pd.Index(np.r_[self.ids.to_numpy(), new.to_numpy()], dtype=object)
            self.called = np.pad(self.called, (0, len(new)), constant_values=-1)
            self.memory = {name: np.pad(x, (0, len(new))) if x.ndim else x for name, x in self.memory.items()}
        edges = renumbered(rows.edges, self.ids.get_indexer(rows.ids))
        first_key = zlib.crc32(self.name.encode(errors="replace")) % 2**22 * FILE_STRIDE + self.rows
        self.rows += len(edges)
        return Edges(edges.source, edges.target, edges.weight, first_key + np.arange(len(edges)))

    def state(self) -> dict[str, Any]:
        """Return all that the site knows, as plain data."""
        return vars(self) | {"ids": self.ids.tolist()}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Observer:
        """Undo `state`."""
        return cls(**state | {"ids": pd.Index(state["ids"], dtype=object)})
