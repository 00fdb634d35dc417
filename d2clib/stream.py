"""A data set, and the stream that deals its edges out over sites and time points."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .edges import (
    FILE_STRIDE,
    MAX_SEED,
    MAX_SITES,
    Edges,
    InputError,
    coins,
    join,
    one_of,
    pair_keys,
    whole_number,
)
from .log import CHUNK, Log, chunks

MAX_TIMES = 10_000
PILOT_ROWS = 150_000
_SITE_COIN = 1


class Batch(NamedTuple):
    """Rows of one time point in arrival order: all insertions, or all deletions."""

    edges: Edges
    site: np.ndarray
    deleting: bool = False
    counted: np.ndarray | slice = slice(None)  # the rows that change the true graph
    clock: np.ndarray | None = None

    def change(self) -> Edges:
        """Return what the rows do to the true graph: a deletion has a negative weight."""
        edges = self.edges[self.counted]
        return edges.with_weight(-edges.weight) if self.deleting else edges


def agree_on_nodes(ids: Sequence[pd.Index]) -> pd.Index:
    """List the nodes of several logs in order of first appearance, log after log."""
    if len({part.dtype.kind for part in ids}) > 1:
        ids = [part.astype(str) for part in ids]
    return ids[0] if len(ids) == 1 else ids[0].append(list(ids[1:])).unique()


def numbers_in(nodes: pd.Index, ids: pd.Index) -> np.ndarray:
    """Return where some ids stand among the agreed nodes, which are text if the logs' ids differed in type."""
    return nodes.get_indexer(ids if ids.dtype.kind == nodes.dtype.kind else ids.astype(str))


def clock_range(log: Log) -> tuple[float, float] | None:
    """Return the first and last moment of a log, if it has a clock."""
    if log.clock is None:
        return None
    ends = np.array([(part.min(), part.max()) for part in chunks(log.clock)])
    return float(ends.min()), float(ends.max())


def total_weight(log: Log) -> float:
    """Return the sum of a log's weights."""
    return float(len(log) if log.weight is None else sum(part.sum() for part in chunks(log.weight)))


def agree_on_span(ranges: Sequence[tuple[float, float] | None]) -> tuple[float, float] | None:
    """Return the range of time that covers several logs."""
    known = [ends for ends in ranges if ends is not None]
    if 0 < len(known) < len(ranges):
        raise InputError(f"file {ranges.index(None) + 1} has no time column, and others do; give all or none")
    return (min(low for low, _ in known), max(high for _, high in known)) if known else None


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Edges that are not yet dealt out. `read`, the `from_*` functions and `datasets` make one.

    Attributes
    ----------
    name : str
    nodes : pandas.Index
        The user's ids. Arrays over nodes follow this order.
    k : int or None
        The number of clusters, where it is known.
    truth : numpy.ndarray or None
        Each node's recorded group, -1 where it has none.
    positions : numpy.ndarray or None
        Where to draw each node, shape (nodes, 2).
    image_shape : tuple or None
        Rows, columns and the photo's height over its width, where the nodes are pixels.
    stand_in : bool
        True where an outside file was missing and bundled data took its place.

    Examples
    --------
    >>> from d2clib import datasets
    >>> datasets.gaussians(seed=0).stream(sites=30, times=10)
    Stream(800 nodes, ... rows, 30 sites, 10 time points)
    """

    _logs: tuple[Log, ...]
    name: str = "edges"
    k: int | None = None
    truth: np.ndarray | None = None
    positions: np.ndarray | None = None
    image_shape: tuple[int, int, float] | None = None
    stand_in: bool = False
    _span: tuple[float, float] | None = field(default=None)

    @cached_property
    def nodes(self) -> pd.Index:
        """The user's ids."""
        return agree_on_nodes([log.nodes for log in self._logs])

    @property
    def summary(self) -> str:
        """How the input was read, one line per file."""
        return "\n".join(log.summary or repr(self) for log in self._logs)

    def __len__(self) -> int:
        return sum(map(len, self._logs))

    def __repr__(self) -> str:
        return f"Dataset({self.name!r}, {len(self.nodes):,} nodes, {len(self):,} rows)"

    def graph(self) -> sparse.csr_array:
        """Return the adjacency array after the last row."""
        return self.stream(sites=1, times=1).graph()

    def stream(self, *, sites: int = 30, times: int = 10, seed: int = 0, repeats: str = "sum") -> Stream:
        """Deal the rows out.

        Parameters
        ----------
        sites : int
            Each row goes to a random one. A site column, or one file per site, overrides this.
        times : int
            The clock's range is cut into this many equal spans; without a clock, the rows into equal runs.
        seed : int
            Fixes which site sees which row.
        repeats : {"sum", "first"}
            Whether a repeated pair adds its weight, or is the same edge seen again.
        """
        whole_number("sites", sites, 1, MAX_SITES)
        whole_number("times", times, 1, MAX_TIMES)
        whole_number("seed", seed, 0, MAX_SEED)
        one_of("repeats", repeats, ("sum", "first"))
        logs = self._logs
        span = self._span or agree_on_span([clock_range(log) for log in logs])
        if len(logs) > 1:
            for log in logs:
                if log.site is not None:
                    raise InputError(f"{log.origin} has a site column; with several files, each is one site")
            names = pd.RangeIndex(whole_number("the number of files", len(logs), 1, MAX_SITES))
        else:
            names = pd.RangeIndex(sites) if logs[0].site_names is None else logs[0].site_names
            whole_number(f"the number of sites in {logs[0].origin}", len(names), 1, MAX_SITES)
        parts = [
            Part(log, self.nodes, span, times, len(names), seed, index if len(logs) > 1 else None)
            for index, log in enumerate(logs)
        ]
        dropped = {key: sum(getattr(log, key) for log in logs) for key in ("self_loops", "zero_weights")}
        return Stream(parts, self.nodes, names, times, repeats, {"edges": len(self), **dropped})


class Part:
    """One log, sorted by time and cut into time points. `file` is its site, where each file is one."""

    def __init__(
        self,
        log: Log,
        nodes: pd.Index,
        span: tuple[float, float] | None,
        times: int,
        sites: int,
        seed: int,
        file: int | None,
    ) -> None:
        self.sites, self.seed, self.file, self.total_weight = sites, seed, file, total_weight(log)
        # The last entry keeps -1, a deleted node's target, as it is.
        self.numbers = (
            None if log.nodes is nodes else np.r_[numbers_in(nodes, log.nodes), -1].astype(np.int32)
        )
        if log.clock is None or span is None:
            self.log, self.bounds = log, -(-np.arange(times + 1) * len(log) // times)
            return
        counts, latest, in_order = np.zeros(times, np.int64), -np.inf, True
        for clock in chunks(log.clock):
            in_order &= bool(clock[0] >= latest and (clock[1:] >= clock[:-1]).all())
            latest = clock[-1]
            point = ((clock - span[0]) * times / (span[1] - span[0] or 1)).astype(np.int64)
            counts += np.bincount(np.minimum(point, times - 1), minlength=times)
        if not in_order:
            order = np.argsort(log.clock[:], kind="stable")
            names = ("source", "target", "weight", "clock", "site", "op", "line")
            log = replace(log, **{n: c[:][order] for n in names if (c := getattr(log, n)) is not None})
        self.log, self.bounds = log, np.r_[0, counts.cumsum()]

    def rows(self, time: int, start: int = 0, size: int | None = None) -> slice:
        """Locate up to `size` rows of a time point, from its row `start` on."""
        first, end = int(self.bounds[time - 1]), int(self.bounds[time])
        return slice(min(first + start, end), end if size is None else min(first + start + size, end))

    def take(self, rows: slice, timed: bool = False) -> Batch:
        """Load rows. With `timed`, add the clock that orders them among the rows of other files."""
        log, position = self.log, np.arange(rows.start, rows.stop)
        ends = [log.source[rows], log.target[rows]]
        if self.numbers is not None:
            ends = [self.numbers[end] for end in ends]
        if self.file is not None:
            site = np.full(len(position), self.file)
        elif log.site is not None:
            site = log.site[rows]
        else:
            site = coins(position, self.seed, _SITE_COIN) * self.sites
        weight = None if log.weight is None else log.weight[rows]
        edges = Edges(ends[0], ends[1], weight, position + (self.file or 0) * FILE_STRIDE)
        clock = None if not timed else position / len(log) if log.clock is None else log.clock[rows]
        return Batch(edges, site.astype(np.int16), clock=clock)


class Stream:
    """Weighted edges over sites and time points. `Dataset.stream` makes one.

    Attributes
    ----------
    nodes : pandas.Index
        The user's ids; node number i is ``nodes[i]``.
    sites, times : int
        Sites are numbered from 0 and time points from 1.
    site_names : pandas.Index
    repeats : {"sum", "first"}

    Examples
    --------
    >>> import pandas as pd, d2clib
    >>> log = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "time": [5, 9]})
    >>> d2clib.from_frame(log).stream(sites=1, times=2).to_frame()
      source target  weight  time  site op
    0      a      b     1.0     1     0  +
    1      b      c     1.0     2     0  +
    """

    def __init__(
        self,
        parts: list[Part],
        nodes: pd.Index,
        site_names: pd.Index,
        times: int,
        repeats: str,
        counts: dict[str, int],
    ) -> None:
        self.nodes, self.site_names, self.times, self.repeats = nodes, site_names, times, repeats
        self.sites = len(site_names)
        self._parts, self._counts = parts, {"nodes": len(nodes), **counts}
        self._deletes = any(p.log.op is not None and (p.log.op[:] < 0).any() for p in parts)
        self._settled = _settle(self) if self._deletes or repeats == "first" else None

    def __repr__(self) -> str:
        size = f"{len(self.nodes):,} nodes, {self._counts['edges']:,} rows"
        return f"Stream({size}, {self.sites} sites, {self.times} time points)"

    def _batches(self, time: int, whole: bool = False) -> Iterator[Batch]:
        """Yield a time point in pieces of bounded size, or, with `whole`, in strict arrival order."""
        if self._settled is not None:
            yield from self._settled[time - 1]
            return
        several = len(self._parts) > 1
        longest = max(int(p.bounds[time] - p.bounds[time - 1]) for p in self._parts)
        size = max(longest, 1) if whole and several else CHUNK // len(self._parts)
        for start in range(0, longest, size):
            yield merge([p.take(p.rows(time, start, size), several) for p in self._parts])[0]

    def _few_sites(self) -> Stream:
        """Return the rows of just enough sites to stand for all, where a long log is dealt out at random."""
        few = math.ceil(PILOT_ROWS * self.sites / self._counts["edges"])
        if len(self._parts) != 1 or self._parts[0].log.site is not None or few > self.sites / 4:
            return self
        trial = copy.copy(self)
        trial._settled = [
            [
                Batch(b.edges[rows], b.site[rows])
                for b in self._batches(time)
                for rows in [np.flatnonzero(b.site < few)]
            ]
            for time in range(1, self.times + 1)
        ]
        trial._counts = {"edges": sum(len(batch.edges) for batches in trial._settled for batch in batches)}
        return trial

    def _mean_weight(self) -> float:
        if self._settled is None:
            return sum(part.total_weight for part in self._parts) / self._counts["edges"]
        weights = [batch.edges.weight for batches in self._settled for batch in batches if not batch.deleting]
        return float(np.concatenate(weights).mean()) if weights else 1.0

    @cached_property
    def _fingerprint(self) -> str:
        digest = hashlib.sha256(repr((self.nodes.tolist(), self.site_names.tolist(), self.repeats)).encode())
        for time in range(1, self.times + 1):
            for edges, site, deleting, *_ in self._batches(time):
                digest.update(repr((time, deleting)).encode())
                for column in (edges.source, edges.target, edges.weight, site):
                    digest.update(column.data)
        return digest.hexdigest()

    def graph(self, time: int | None = None) -> sparse.csr_array:
        """Return the true graph at the end of a time point, by default the last."""
        last = self.times if time is None else whole_number("time", time, 1, self.times)
        return join([b.change() for t in range(1, last + 1) for b in self._batches(t)]).graph(len(self.nodes))

    def to_frame(self) -> pd.DataFrame:
        """Return the rows as the sites see them: source, target, weight, time, site, op."""
        frames = [
            pd.DataFrame(
                {
                    "source": self.nodes[batch.edges.source],
                    "target": self.nodes[batch.edges.target],
                    "weight": batch.edges.weight,
                    "time": time,
                    "site": self.site_names[batch.site],
                    "op": "-" if batch.deleting else "+",
                }
            )
            for time in range(1, self.times + 1)
            for batch in self._batches(time)
        ]
        return pd.concat(frames, ignore_index=True)


def merge(batches: list[Batch]) -> tuple[Batch, np.ndarray | slice]:
    """Interleave the batches of several files by their clocks; also return the order used."""
    if len(batches) == 1:
        return batches[0], slice(None)
    clock = np.concatenate([b.clock for b in batches])
    order = np.argsort(clock, kind="stable")
    site = np.concatenate([b.site for b in batches])
    return Batch(join([b.edges for b in batches])[order], site[order], clock=clock[order]), order


def _settle(stream: Stream) -> list[list[Batch]]:
    """Match each deletion to its insertion, and each repeat to its first sighting.

    A deletion takes the key, weight and site of the insertion that it undoes. Only the end of a time point
    is ever observed, so each becomes one batch of insertions and one of deletions.
    """
    first, parts = stream.repeats == "first", stream._parts
    live: dict[int, list[tuple]] = {}  # pair -> its insertions: (source, target, weight, key, site, counted)
    pairs_at: dict[int, dict[int, None]] = {}  # node -> the pairs that it has been part of
    ops = [np.ones(len(p.log), np.int8) if p.log.op is None else p.log.op for p in parts]
    settled = []
    for time in range(1, stream.times + 1):
        batch, order = merge([p.take(p.rows(time), len(parts) > 1) for p in parts])
        op = np.concatenate([column[p.rows(time)] for column, p in zip(ops, parts, strict=True)])[order]
        edges = batch.edges
        columns = (edges.source, edges.target, edges.weight, edges.key, batch.site, pair_keys(edges), op)
        added: dict[int, tuple] = {}
        removed = []
        for u, v, weight, key, site, pair, sign in zip(*(c.tolist() for c in columns), strict=True):
            if sign > 0:
                copies = live.setdefault(pair, [])
                again = first and bool(copies)
                added[key] = (u, v, copies[0][2] if again else weight, key, site, not again)
                copies.append(added[key])
                if stream._deletes:
                    pairs_at.setdefault(u, {})[pair] = pairs_at.setdefault(v, {})[pair] = None
                continue
            part = parts[key // FILE_STRIDE]
            if v < 0:
                gone = [row for p in pairs_at.get(u, ()) for row in live.pop(p, ())]
            elif first:
                gone = live.pop(pair, [])
            else:
                any_weight = part.log.weight is None or np.isnan(weight)
                gone = [row for row in live.get(pair, ()) if any_weight or row[2] == weight][:1]
                if gone:
                    live[pair].remove(gone[0])
            if not gone and (v >= 0 or pairs_at.get(u) is None):
                row = key % FILE_STRIDE
                line = row + 1 if part.log.line is None else part.log.line[row : row + 1][0]
                what = f"node {stream.nodes[u]}" if v < 0 else f"edge {stream.nodes[u]}–{stream.nodes[v]}"
                what += f" of weight {weight:g}" if live.get(pair) else ""
                raise InputError(f"{part.log.origin}, line {line}: deletes {what}, which is not there")
            if v < 0:
                del pairs_at[u]
            # Under "first" a pair may come back, so deletions go first and what came and went is dropped.
            removed += [row for row in gone if not (first and added.pop(row[3], ()))]
        groups = [(list(added.values()), False), (removed, True)]
        settled.append([_as_batch(*group) for group in (groups[::-1] if first else groups) if group[0]])
    return settled


def _as_batch(rows: list[tuple], deleting: bool) -> Batch:
    source, target, weight, key, site, counted = zip(*rows, strict=True)
    return Batch(Edges(source, target, weight, key), np.array(site, np.int16), deleting, np.array(counted))
