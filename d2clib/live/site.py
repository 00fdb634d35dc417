"""A live site. It numbers its nodes itself, and spells an id only once an edge at that node is kept."""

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
from ..streams.id_exchange import hashes_of
from ..streams.log import CHUNK, Log
from .site_report import Report, lowest_of, merged


def text_ids(log: Log) -> pd.Index:
    """Return a log's ids as text."""
    return pd.Index(list(map(str, log.nodes.tolist())), dtype=object)


@dataclass(eq=False)
class LiveSiteState:
    """One site. All but `sequence` and `rows` may be lost at no harm: the site then spells its ids again."""

    name: str
    half_life: float | None
    seed: int
    sequence: int = 0  # reports so far
    rows: int = 0  # seen so far
    checksum: int | None = None  # of the last report
    since: float = -np.inf  # the clock when the tables below were begun
    ids: pd.Index = field(default_factory=lambda: pd.Index([], dtype=object))
    called: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))  # in reports; -1 until spelled
    hashes: list[int] = field(default_factory=list)  # the lowest of its ids
    memory: dict[str, np.ndarray] = field(default_factory=dict)  # the sampler's

    def reports(self, logs: list[Log], clock: np.ndarray | None, share: float) -> Iterator[bytes]:
        """Sample a share of the rows, into one report unless they are very many. A half-life needs their `clock`."""
        now = float(clock.max()) if self.half_life and clock is not None else 0.0
        if self.half_life and not 0 <= now - self.since + self.half_life <= HORIZON * self.half_life:
            self.since, self.ids, self.called, self.memory = now, self.ids[:0], self.called[:0], {}
        first, kept, hashes = self.rows, list[Edges](), list[int]()
        reported, offered = first, 0
        for log in logs:
            ids = text_ids(log)
            numbers, hashes = self._numbered(ids), merged([hashes, lowest_of(hashes_of(ids))])
            for start in range(0, len(log), CHUNK):
                edges = self._admit(log, slice(start, start + CHUNK), numbers)
                if self.half_life and clock is not None:
                    moments = clock[self.rows - first - len(edges) : self.rows - first]
                    _, edges = thinned(edges, (now - moments) / self.half_life, self.seed)
                if sum(map(len, kept)) + len(edges) > MAX_EDGES:
                    yield self._report(join(kept), self.rows - reported, offered, now, hashes)
                    kept, reported, offered = [], self.rows, 0
                view = View.empty(len(self.ids))
                view.memory, offered = self.memory, offered + len(edges)
                if share:  # It is 0 for rows that have expired.
                    weights = Quota(share).sample(edges, coins.toss(edges.key, self.seed), view)
                    kept.append(kept_edges(edges, weights))
        yield self._report(join(kept), self.rows - reported, offered, now, hashes)

    def _numbered(self, ids: pd.Index) -> np.ndarray:
        """Return the site's numbers for some ids, giving out new ones as needed."""
        numbers = self.ids.get_indexer(ids)
        new = ids[numbers < 0].unique()
        if len(new):
            numbers[numbers < 0] = len(self.ids) + new.get_indexer(ids[numbers < 0])
            self.ids = pd.Index(np.r_[self.ids.to_numpy(), new.to_numpy()], dtype=object)
            self.called = np.pad(self.called, (0, len(new)), constant_values=-1)
            self.memory = {name: np.pad(x, (0, len(new))) if x.ndim else x for name, x in self.memory.items()}
        return numbers.astype(np.int32)

    def _admit(self, log: Log, rows: slice, numbers: np.ndarray) -> Edges:
        """Load rows, and give each the key that fixes its coin."""
        source, target = numbers[log.source[rows]], numbers[log.target[rows]]
        first_key = zlib.crc32(self.name.encode(errors="replace")) % 2**22 * FILE_STRIDE + self.rows
        self.rows += len(source)
        weight = None if log.weight is None else log.weight[rows]
        return Edges(source, target, weight, first_key + np.arange(len(source)))

    def _report(self, kept: Edges, rows: int, offered: int, now: float, hashes: list[int]) -> bytes:
        known = int(self.called.max(initial=-1)) + 1
        ends = np.unique(np.r_[kept.source, kept.target])
        new = ends[self.called[ends] < 0]
        self.called[new] = known + np.arange(len(new))
        before = self.hashes if known else []
        self.hashes = merged([before, hashes])
        joined = sorted(set(self.hashes) - set(before))
        spelled, sent = self.ids[new].tolist(), renumbered(kept, self.called)
        data = Report(
            self.name, self.sequence, self.half_life, rows, offered, now, joined, known, spelled, sent
        ).to_bytes()
        self.sequence, self.checksum = self.sequence + 1, checksum_of(data)
        return data

    def state(self) -> dict[str, Any]:
        """Return all that the site knows, as plain data."""
        return vars(self) | {"ids": self.ids.tolist()}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> LiveSiteState:
        """Undo `state`."""
        fields = renamed(state)
        fields["ids"] = pd.Index(state["ids"], dtype=object)
        fields["memory"] = quota_memory(state["memory"])
        return cls(**fields)


def renamed(state: dict[str, Any]) -> dict[str, Any]:
    """Bring a site's or an account's state from format 2, which called the hashes a sketch."""
    return {"hashes" if name == "sketch" else name: value for name, value in state.items()}
