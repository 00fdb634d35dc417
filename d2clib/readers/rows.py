"""Check rows, number their nodes and collect them in a `Log`. Every reader ends here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from ..streams.log import CHUNK, Log, Spool
from .cells import Reading, empty, integers, moments, numbers, operations, plural


class _Numbering:
    """Numbers for ids, in order of first appearance over many chunks.

    An index builds its hash table anew when it grows, so new ids wait in a small second index. Small
    integers, the usual ids of a large graph, are hashed only until a plain array knows them.
    """

    def __init__(self) -> None:
        self.settled = self.recent = pd.Index([], dtype=np.int64)
        self.known = np.empty(0, np.int32)

    def number(self, ids: np.ndarray | pd.Index) -> np.ndarray:
        if isinstance(self.settled.dtype, pd.StringDtype):
            return self._hashed(pd.Index(ids).astype(self.settled.dtype))
        if isinstance(ids.dtype, pd.StringDtype):  # the integers so far were text as well
            self.settled, self.recent = self.settled.astype(ids.dtype), self.recent.astype(ids.dtype)
        small = min(16 * len(ids), 2**25)
        if ids.dtype != np.int64 or not len(ids) or ids.min() < 0 or (top := ids.max()) > small:
            return self._hashed(ids)
        if top >= len(self.known):
            self.known = np.pad(self.known, (0, top + 1 - len(self.known)), constant_values=-1)
        codes = self.known[ids]
        new = np.flatnonzero(codes < 0)
        codes[new] = self.known[ids[new]] = self._hashed(ids[new])
        return codes

    def _hashed(self, ids: np.ndarray | pd.Index) -> np.ndarray:
        if not len(self.settled):
            codes, found = pd.factorize(ids)
            self.settled = pd.Index(found)
            self.recent = self.settled[:0]
            return codes.astype(np.int32)
        codes = self.settled.get_indexer(ids)
        new = np.flatnonzero(codes < 0)
        if len(new):
            fresh, self.recent = self.recent.append(pd.Index(ids[new])).factorize()
            codes[new] = len(self.settled) + fresh[-len(new) :]
            if 4 * len(self.recent) > len(self.settled):
                self.settled, self.recent = self.ids(), self.recent[:0]
        return codes.astype(np.int32)

    def ids(self) -> pd.Index:
        return self.settled.append(self.recent) if len(self.recent) else self.settled


def build_log(chunks: Iterable[pd.DataFrame], reading: Reading, nodes: pd.Index | None = None) -> Log:
    """Collect frames whose columns are named by role and whose index is the line number.

    With `nodes`, the ends are positions in it already. A long log of several chunks goes to disk.
    """
    seen, sites, dropped = _Numbering(), _Numbering(), Counter[str]()
    held: list[dict[str, np.ndarray]] = []
    spools: dict[str, Spool] = {}
    rows = deletions = 0
    for chunk in filter(len, chunks):
        held.append(_clean(chunk, reading, seen if nodes is None else None, sites, dropped))
        rows += len(held[-1]["source"])
        deletions += int(np.sum(held[-1].get("op", 0) < 0))
        if spools or (len(held) > 1 and rows > CHUNK):
            spools = spools or {name: Spool(values.dtype) for name, values in held[0].items()}
            for name, spool in spools.items():
                for part in held:
                    spool.append(part[name])
            held.clear()
    losses = [f"dropped {plural(count, what)}" for what, count in dropped.items() if count]
    if not rows:
        raise InputError("; ".join([f"{reading.origin} has no edges", *losses]))
    columns: dict[str, Any] = spools or {name: np.concatenate([p[name] for p in held]) for name in held[0]}
    if nodes is None:
        nodes = seen.ids().astype(str) if reading.text_ids else seen.ids()
    size = f"{plural(len(nodes), 'node')}, {plural(rows - deletions, 'edge')}"
    if deletions:
        size += f", {plural(deletions, 'deletion')}"
    return Log(
        nodes,
        **columns,
        site_names=sites.ids() if "site" in columns else None,
        origin=reading.origin,
        summary=f"{reading.origin}: " + "; ".join([*reading.notes, size, *losses]),
        self_loops=dropped["self-loop"],
        zero_weights=dropped["zero weight"],
    )


def _clean(
    chunk: pd.DataFrame, reading: Reading, seen: _Numbering | None, sites: _Numbering, dropped: Counter[str]
) -> dict[str, np.ndarray]:
    """Return the columns of a `Log` for the rows that are used."""
    columns = {}
    deleting = zero = whole_node = np.zeros(len(chunk), bool)
    if "op" in chunk:
        columns = {"op": operations(chunk["op"], reading), "line": chunk.index.to_numpy(np.int64)}
        deleting = columns["op"] < 0
    source, target, ids = _ends(chunk["source"], chunk["target"], reading.text_ids)
    if ids is not None:
        reading.refuse(chunk["source"], source < 0, "the source is empty; give both ends, or remove the row")
        whole_node = target < 0
        problem = "the target is empty; give both ends, or remove the row"
        reading.refuse(chunk["target"], whole_node & ~deleting, problem)
    loop = source == target
    if "weight" in chunk:
        weight = columns["weight"] = numbers(chunk["weight"], reading)
        bad = ~((weight >= 0) & (weight < np.inf))
        if bad.any():
            problem = "weight is {}; give a finite number of 0 or more, or skip the column with --columns"
            reading.refuse(chunk["weight"], bad & ~(deleting & empty(chunk["weight"])), problem)
        weight[whole_node] = np.nan
        zero = (weight == 0) & ~loop
    if "time" in chunk:
        columns["clock"] = moments(chunk["time"], reading)
    dropped.update({"self-loop": int(loop.sum()), "zero weight": int(zero.sum())})
    used = ~(loop | zero) if loop.any() or zero.any() else slice(None)
    columns = {name: values[used] for name, values in columns.items()}
    if "site" in chunk:
        reading.refuse(chunk["site"], empty(chunk["site"]), "the site is empty; give one for every row")
        codes, names = pd.factorize(chunk["site"].array[used])
        columns["site"] = sites.number(pd.Index(names.tolist(), tupleize_cols=False))[codes]
    target = np.where(whole_node, source, target) if whole_node.any() else target
    ends = np.column_stack([source[used], target[used]]).ravel()
    if seen is not None and ids is not None:
        codes, order = pd.factorize(ends)
        ends = seen.number(ids[order])[codes]
    elif seen is not None:
        ends = seen.number(ends)
    columns["source"], columns["target"] = ends[::2].astype(np.int32), ends[1::2].astype(np.int32)
    columns["target"][whole_node[used]] = -1
    return columns


def _ends(source: pd.Series, target: pd.Series, text: bool) -> tuple[np.ndarray, np.ndarray, pd.Index | None]:
    """Return both ends as integers: the ids themselves, or else positions in an index, with -1 for none."""
    ends = [source, target]
    if all(end.dtype.kind == "i" and not end.hasnans for end in ends):
        return source.to_numpy(np.int64), target.to_numpy(np.int64), None
    if text and (first := integers(source)) is not None and (second := integers(target)) is not None:
        return first, second, None
    # One missing value makes pandas hold a column of integers as floats.
    ends = [end.convert_dtypes() if end.dtype.kind == "f" else end for end in ends]
    if any(isinstance(end.dtype, pd.StringDtype) for end in ends):  # 7 in one column is "7" in the other
        ends = [end.astype("string") if end.dtype.kind in "iu" else end for end in ends]
    if ends[0].dtype != ends[1].dtype:
        ends = [end.astype(object) for end in ends]
    both = pd.concat(ends, ignore_index=True)
    codes, ids = (both.mask(blank) if (blank := empty(both)).any() else both).factorize()
    if not isinstance(ids.dtype, pd.StringDtype):
        ids = pd.Index(ids.tolist(), tupleize_cols=False)
    return codes[: len(source)], codes[len(source) :], ids
