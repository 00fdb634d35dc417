"""Turn the ids at the ends of edges into node numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from .cells import integers
from .reading import Reading, empty

# These trade time against memory, and change no number that an id gets.
_ARRAY_PER_ID = 16  # places that the array of small integers may have, for each id of a chunk
_LONGEST_ARRAY = 2**25  # and in all
_REHASH_RATIO = 8  # All known text is hashed again for a chunk that has at least an eighth as many ids.
_MERGE_RATIO = 4  # Recent ids join the settled ones when they are over a quarter as many.


class Numbering:
    """Numbers for ids, in order of first appearance over many chunks.

    An index builds its hash table anew when it grows, so new ids wait in a small second index. Small
    integers, the usual ids of a large graph, are hashed only until a plain array knows them.

    Examples
    --------
    >>> numbering = Numbering()
    >>> numbering.number(np.array([7, 3, 7])).tolist(), numbering.number(np.array([5, 3])).tolist()
    ([0, 1, 0], [2, 1])
    """

    def __init__(self) -> None:
        self.settled = pd.Index([], dtype=np.int64)
        self.recent = self.settled[:0]  # Their numbers follow those of the settled ids.
        self.number_of = np.empty(0, np.int32)  # by small integer, or -1

    def ids(self) -> pd.Index:
        """Return all ids so far, in the order of their numbers."""
        return self.settled.append(self.recent) if len(self.recent) else self.settled

    def number(self, ids: np.ndarray | pd.Index) -> np.ndarray:
        """Return each id's number. A new id gets the next one."""
        if isinstance(self.settled.dtype, pd.StringDtype):
            return self._by_arrow(pd.Index(ids).astype(self.settled.dtype))
        if isinstance(ids.dtype, pd.StringDtype):  # The integers so far were text as well.
            self.settled = self.settled.astype(ids.dtype)
            self.recent = self.recent.astype(ids.dtype)
        if ids.dtype == np.int64 and len(ids) and ids.min() >= 0:
            largest = ids.max()
            if largest <= min(_ARRAY_PER_ID * len(ids), _LONGEST_ARRAY):
                return self._by_array(ids, largest)
        return self._by_hashing(ids)

    def _by_array(self, ids: np.ndarray | pd.Index, largest: int) -> np.ndarray:
        lacking = largest + 1 - len(self.number_of)
        if lacking > 0:
            self.number_of = np.pad(self.number_of, (0, lacking), constant_values=-1)
        codes = self.number_of[ids]
        new = np.flatnonzero(codes < 0)
        new_ids = ids[new]
        new_codes = self._by_hashing(new_ids)
        codes[new] = new_codes
        self.number_of[new_ids] = new_codes
        return codes

    def _by_arrow(self, ids: pd.Index) -> np.ndarray:
        """Look text up without making Python strings, where there are enough ids to pay for hashing all."""
        if _REHASH_RATIO * len(ids) < len(self.settled):
            return self._by_hashing(ids)
        known = self.ids()
        codes, all_ids = known.append(ids).factorize()
        self._settle(all_ids)
        return codes[len(known) :].astype(np.int32)

    def _by_hashing(self, ids: np.ndarray | pd.Index) -> np.ndarray:
        if not len(self.settled):
            codes, distinct = pd.factorize(ids)
            self._settle(pd.Index(distinct))
            return codes.astype(np.int32)
        codes = self.settled.get_indexer(ids)
        new = np.flatnonzero(codes < 0)
        if len(new):
            recent_codes, self.recent = self.recent.append(pd.Index(ids[new])).factorize()
            codes[new] = len(self.settled) + recent_codes[-len(new) :]
            if _MERGE_RATIO * len(self.recent) > len(self.settled):
                self._settle(self.ids())
        return codes.astype(np.int32)

    def _settle(self, all_ids: pd.Index) -> None:
        self.settled = all_ids
        self.recent = all_ids[:0]


class Ends(NamedTuple):
    """The two ends of a chunk's rows, as integers."""

    source: np.ndarray
    target: np.ndarray
    # If this is None, the integers are the ids themselves. Else they are positions in it, or -1 for an empty cell.
    ids: pd.Index | None


def coded_ends(source: pd.Series, target: pd.Series, are_text: bool) -> Ends:
    """Code both ends together, so that one id has one code whatever the types of the two columns.

    Examples
    --------
    >>> ends = coded_ends(pd.Series([7, 8]), pd.Series(["8", "ann"]), are_text=False)
    >>> ends.source.tolist(), ends.target.tolist(), ends.ids.tolist()
    ([0, 1], [1, 2], ['7', '8', 'ann'])
    """
    if are_text and _is_dictionary(source):  # `clean_text` has coded both ends, with one dictionary.
        sources = pa.array(source)
        targets = pa.array(target)
        ids = pd.Index(pd.arrays.ArrowStringArray(sources.dictionary))
        return Ends(sources.indices.to_numpy(), targets.indices.to_numpy(), ids)

    source = _plain(source)
    target = _plain(target)
    if all(end.dtype.kind == "i" and not end.hasnans for end in (source, target)):
        return Ends(source.to_numpy(np.int64), target.to_numpy(np.int64), None)
    if are_text:
        source_integers = integers(source)
        if source_integers is not None:
            target_integers = integers(target)
            if target_integers is not None:
                return Ends(source_integers, target_integers, None)
    return _factorised(source, target)


def _is_dictionary(end: pd.Series) -> bool:
    return isinstance(end.dtype, pd.ArrowDtype) and pa.types.is_dictionary(end.dtype.pyarrow_dtype)


def _plain(end: pd.Series) -> pd.Series:
    """Return ids as the numbers or the text that they are, where they come as categories, bytes or objects."""
    if isinstance(end.dtype, pd.CategoricalDtype):
        end = end.astype(object)
    if end.dtype != object:
        return end
    kind = pd.api.types.infer_dtype(end)
    if kind == "bytes":
        return end.str.decode("utf-8", "backslashreplace").astype("string")
    if kind in ("string", "floating"):
        return end.convert_dtypes()
    return end.infer_objects()


def _factorised(source: pd.Series, target: pd.Series) -> Ends:
    """Code ids of any type, by hashing the two columns as one."""
    # One missing value makes pandas hold a column of integers as floats.
    ends = [end.convert_dtypes() if end.dtype.kind == "f" else end for end in (source, target)]
    if any(isinstance(end.dtype, pd.StringDtype) for end in ends):  # 7 in one column is "7" in the other.
        ends = [end.astype("string") if end.dtype.kind in "iu" else end for end in ends]
    both_hold_objects = all(end.dtype == object for end in ends)
    if ends[0].dtype != ends[1].dtype:
        ends = [end.astype(object) for end in ends]

    both = pd.concat(ends, ignore_index=True)
    is_empty = empty(both)
    if is_empty.any():
        both = both.mask(is_empty)
    codes, ids = both.factorize()
    if not isinstance(ids.dtype, pd.StringDtype):
        ids = pd.Index(ids.tolist(), tupleize_cols=False)

    # 7 and "7" may still stand side by side. They stay apart only if both columns mix types, as if by design.
    if ids.dtype == object and not both_hold_objects:
        as_text = ids.map(str)
        if as_text.has_duplicates:
            merged_codes, ids = as_text.factorize()
            codes = np.r_[merged_codes, -1][codes]  # The code -1 picks the last item, and so stays -1.
    return Ends(codes[: len(source)], codes[len(source) :], ids)


def with_kinds(ends: Ends, reading: Reading) -> Ends:
    """Put each end's kind before its ids, so that user:7 and item:7 are two nodes."""
    source, target, ids = ends
    if ids is None:
        rows = len(source)
        codes, distinct = pd.factorize(np.r_[source, target])
        source = codes[:rows]
        target = codes[rows:]
        ids = pd.Index(distinct)
    source_kind, target_kind = reading.inferred.kinds or ("source", "target")
    reading.note(f"bipartite, with nodes named {source_kind}:ID and {target_kind}:ID")
    text = pd.Index(ids.map(str), dtype="string")
    as_sources = f"{source_kind}:" + text
    as_targets = f"{target_kind}:" + text
    target = np.where(target < 0, -1, target + len(as_sources))
    return Ends(source, target, as_sources.append(as_targets))
