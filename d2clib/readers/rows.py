"""Check rows, number their nodes and collect them in a `Log`. Every reader ends here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..graph.errors import InputError
from ..streams.log import CHUNK, Log, Spool, chunks
from .cells import integers, moments, numbers, operations
from .lists import one_target_a_row, unsplit_lists
from .reading import TIME_OF_DAY, BadRows, Reading, empty, plural


class NoEdges(InputError):
    """No row is left."""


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
            return self._by_arrow(pd.Index(ids).astype(self.settled.dtype))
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

    def _by_arrow(self, ids: pd.Index) -> np.ndarray:
        """Look text up without making Python strings, where there are enough ids to pay for hashing all."""
        if 8 * len(ids) < len(self.settled):
            return self._hashed(ids)
        known = self.ids()
        codes, self.settled = known.append(ids).factorize()
        self.recent = self.settled[:0]
        return codes[len(known) :].astype(np.int32)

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


def build_log(tables: Iterable[pd.DataFrame], reading: Reading, nodes: pd.Index | None = None) -> Log:
    """Collect frames whose columns are named by role and whose index is the line number.

    With `nodes`, the ends are positions in it already. A long log of several chunks goes to disk.
    """
    seen, sites, dropped = _Numbering(), _Numbering(), Counter[str]()
    held: list[dict[str, np.ndarray]] = []
    spools: dict[str, Spool] = {}
    rows = deletions = 0
    for chunk in (one_target_a_row(chunk, reading) for chunk in _alike(filter(len, tables), reading)):
        if (
            cleaned := _without_bad_rows(chunk, reading, seen if nodes is None else None, sites, dropped)
        ) is None:
            continue
        held.append(cleaned)
        rows += len(held[-1]["source"])
        deletions += int(np.sum(held[-1].get("op", 0) < 0))
        if spools or (len(held) > 1 and rows > CHUNK):
            spools = spools or {name: Spool(values.dtype) for name, values in held[0].items()}
            for name, spool in spools.items():
                for part in held:
                    spool.append(part[name])
            held.clear()
    losses = [f"dropped {plural(count, what)}" for what, count in dropped.items() if count]
    if reading.bad_rows:
        losses.append(f"skipped {plural(reading.bad_rows, 'bad row')}")
    if not rows:
        raise NoEdges("; ".join([f"{reading.origin} has no edges", *losses, *reading.problems]))
    columns: dict[str, Any] = spools or {name: np.concatenate([p[name] for p in held]) for name in held[0]}
    if nodes is None:
        nodes = seen.ids()
        nodes = nodes.astype(str) if reading.text_ids or isinstance(nodes.dtype, pd.StringDtype) else nodes
    size = f"{plural(len(nodes), 'node')}, {plural(rows - deletions, 'edge')}"
    if deletions:
        size += f", {plural(deletions, 'deletion')}"
    cautions = _warnings(columns, len(nodes), dropped["self-loop"], reading) + tuple(
        unsplit_lists(nodes, reading)
    )
    return Log(
        nodes,
        **columns,
        site_names=sites.ids() if "site" in columns else None,
        origin=reading.origin,
        summary=f"{reading.origin}: " + "; ".join([*dict.fromkeys(reading.notes), size, *losses]),
        self_loops=dropped["self-loop"],
        zero_weights=dropped["zero weight"],
        bad_rows=reading.bad_rows,
        dates=bool(reading.clock_is_dates),
        warnings=cautions,
        aliases=reading.aliases,
    )


def _alike(tables: Iterable[pd.DataFrame], reading: Reading) -> Iterator[pd.DataFrame]:
    """Give every chunk the roles of the first, which a later header may have changed."""
    roles: list[str] = []
    for chunk in tables:
        roles = roles or list(chunk.columns)
        for role in set(chunk.columns) - set(roles):
            reading.cautions.append(
                f"{reading.origin}: a later header adds a {role}, which is not used; split the file there"
            )
        filled = {role: {"weight": "1", "op": "+"}.get(role, "") for role in roles if role not in chunk}
        yield chunk.assign(**filled)[roles] if list(chunk.columns) != roles else chunk


def _warnings(columns: dict[str, Any], nodes: int, loops: int, reading: Reading) -> tuple[str, ...]:
    found = list(dict.fromkeys(reading.cautions))
    if reading.bad_rows:
        found.append(f"skipped {plural(reading.bad_rows, 'bad row')}: {'; '.join(reading.problems)}")
    if reading.kinds and not reading.bipartite:
        seen_as = np.zeros((2, nodes + 1), bool)  # The last place takes a deleted node's target, -1.
        for side, end in enumerate(("source", "target")):
            for piece in chunks(columns[end]):
                seen_as[side, piece] = True
        one, other = reading.kinds
        if shared := max(int(seen_as.all(axis=0).sum()), min(loops, 1)):
            found.append(
                f"{reading.origin}: {plural(shared, 'id')} found both as {one} and as {other}, and read as the same "
                "node. If those are different kinds of node, give --bipartite"
            )
        else:
            reading.notes.append(f"no id is both {one} and {other}; --bipartite would show each node's kind")
    return tuple(found)


def _without_bad_rows(
    chunk: pd.DataFrame, reading: Reading, seen: _Numbering | None, sites: _Numbering, dropped: Counter[str]
) -> dict[str, np.ndarray] | None:
    while len(chunk):
        try:
            return _clean(chunk, reading, seen, sites, dropped)
        except BadRows as error:
            reading.skip(error)
            chunk = chunk.drop(error.lines)
    return None


def _clean(
    chunk: pd.DataFrame, reading: Reading, seen: _Numbering | None, sites: _Numbering, dropped: Counter[str]
) -> dict[str, np.ndarray]:
    """Return the columns of a `Log` for the rows that are used."""
    columns = {}
    deleting = zero = whole_node = np.zeros(len(chunk), bool)
    if "op" in chunk:
        columns = {"op": operations(chunk["op"], reading), "line": chunk.index.to_numpy(np.int64)}
        deleting = columns["op"] < 0
        reading.refuse(
            chunk["op"], deleting & reading.watched, "a watch follows no deletions; use a half-life"
        )
    source, target, ids = _ends(chunk["source"], chunk["target"], reading.text_ids)
    if reading.bipartite:
        source, target, ids = _two_kinds(source, target, ids, reading)
    if ids is not None:
        reading.refuse(chunk["source"], source < 0, "the source is empty; give both ends, or remove the row")
        whole_node = target < 0
        problem = "the target is empty; give both ends, or remove the row"
        reading.refuse(chunk["target"], whole_node & ~deleting, problem)
    loop = source == target
    if "weight" in chunk:
        weight = columns["weight"] = _weights(chunk["weight"], deleting, reading)
        weight[whole_node] = np.nan
        zero = (weight == 0) & ~loop
    if "time" in chunk:
        columns["clock"] = moments(_whole_times(chunk), reading)
    if "site" in chunk:
        reading.refuse(chunk["site"], empty(chunk["site"]), "the site is empty; give one for every row")
    _doubt_dropped_deletions(chunk.index[zero & deleting], reading)
    dropped.update({"self-loop": int(loop.sum()), "zero weight": int(zero.sum())})
    used = ~(loop | zero) if loop.any() or zero.any() else slice(None)
    columns = {name: values[used] for name, values in columns.items()}
    if "site" in chunk:
        codes, names = pd.factorize(chunk["site"].iloc[used])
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


def _doubt_dropped_deletions(lines: pd.Index, reading: Reading) -> None:
    if len(lines):
        place = reading.error(lines[0], "a deletion has the weight 0")
        advice = "leave its weight empty to delete"
        reading.cautions.append(f"{place}, so it is dropped and the edge stays; {advice}")


def _whole_times(chunk: pd.DataFrame) -> pd.Series:
    """Return the time column, with the time of day if that has a column of its own."""
    if TIME_OF_DAY not in chunk:
        return chunk["time"]
    days = chunk["time"].astype("string").str.replace(r"[ T]00:00:00$", "", regex=True)
    return days + " " + chunk[TIME_OF_DAY].astype("string").replace("", "?")


def _weights(cells: pd.Series, deleting: np.ndarray, reading: Reading) -> np.ndarray:
    weight = numbers(cells, reading)
    bad = ~((weight >= 0) & (weight < np.inf))
    if bad.any():
        problem = "weight is {}; give a finite number of 0 or more, or skip the column with --columns"
        reading.refuse(cells, bad & ~(deleting & empty(cells)), problem)
    return weight


def _ends(source: pd.Series, target: pd.Series, text: bool) -> tuple[np.ndarray, np.ndarray, pd.Index | None]:
    """Return both ends as integers: the ids themselves, or else positions in an index, with -1 for none."""
    if (
        text
        and isinstance(source.dtype, pd.ArrowDtype)
        and pa.types.is_dictionary(source.dtype.pyarrow_dtype)
    ):
        one, other = pa.array(source), pa.array(target)  # `clean_text` has coded them, with one dictionary.
        return (
            one.indices.to_numpy(),
            other.indices.to_numpy(),
            pd.Index(pd.arrays.ArrowStringArray(one.dictionary)),
        )
    ends = [_plain(source), _plain(target)]
    source, target = ends
    if all(end.dtype.kind == "i" and not end.hasnans for end in ends):
        return source.to_numpy(np.int64), target.to_numpy(np.int64), None
    if text and (first := integers(source)) is not None and (second := integers(target)) is not None:
        return first, second, None
    # One missing value makes pandas hold a column of integers as floats.
    ends = [end.convert_dtypes() if end.dtype.kind == "f" else end for end in ends]
    if any(isinstance(end.dtype, pd.StringDtype) for end in ends):  # 7 in one column is "7" in the other
        ends = [end.astype("string") if end.dtype.kind in "iu" else end for end in ends]
    mixed = all(end.dtype == object for end in ends)
    if ends[0].dtype != ends[1].dtype:
        ends = [end.astype(object) for end in ends]
    both = pd.concat(ends, ignore_index=True)
    codes, ids = (both.mask(blank) if (blank := empty(both)).any() else both).factorize()
    if not isinstance(ids.dtype, pd.StringDtype):
        ids = pd.Index(ids.tolist(), tupleize_cols=False)
    if ids.dtype == object and not mixed and (spelled := ids.map(str)).has_duplicates:  # 7 and "7" again
        merged, ids = spelled.factorize()
        codes = np.r_[merged, -1][codes]
    return codes[: len(source)], codes[len(source) :], ids


def _plain(end: pd.Series) -> pd.Series:
    """Return ids as the numbers or the text that they are, where they come as categories, bytes or objects."""
    if isinstance(end.dtype, pd.CategoricalDtype):
        end = end.astype(object)
    if end.dtype != object:
        return end
    kind = pd.api.types.infer_dtype(end)
    if kind == "bytes":
        return end.str.decode("utf-8", "backslashreplace").astype("string")
    return end.convert_dtypes() if kind in ("string", "floating") else end.infer_objects()


def _two_kinds(
    source: np.ndarray, target: np.ndarray, ids: pd.Index | None, reading: Reading
) -> tuple[np.ndarray, np.ndarray, pd.Index]:
    """Do what `_ends` does, with each end's kind put before its ids, as in user:7 and item:7."""
    if ids is None:
        codes, numbers = pd.factorize(np.r_[source, target])
        source, target, ids = codes[: len(source)], codes[len(source) :], pd.Index(numbers)
    one, other = reading.kinds or ("source", "target")
    reading.notes.append(f"bipartite, with nodes named {one}:ID and {other}:ID")
    text = pd.Index(ids.map(str), dtype="string")
    return source, np.where(target < 0, -1, target + len(ids)), (f"{one}:" + text).append(f"{other}:" + text)
