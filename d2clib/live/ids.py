"""Numbers for ids that come as text. A party keeps its ids in an index, and an id's number is its place there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..streams.log import Log


class Numbering(NamedTuple):
    """The outcome of `number_ids`."""

    numbers: np.ndarray  # of the ids that were asked for
    known: pd.Index  # all ids, with the new ones at the end
    added: int  # how many are new


def id_index(ids: Sequence[str] | np.ndarray = ()) -> pd.Index:
    """Return an index that holds ids as Python strings."""
    return pd.Index(ids, dtype=object)


def text_ids(log: Log) -> pd.Index:
    """Return a log's ids as text."""
    return id_index(list(map(str, log.nodes.tolist())))


def number_ids(known: pd.Index, ids: pd.Index) -> Numbering:
    """Look up some ids among the known ones. New ids get the next numbers, in order of appearance.

    Examples
    --------
    >>> numbers, known, added = number_ids(id_index(["ann", "bo"]), id_index(["cy", "ann", "cy"]))
    >>> numbers.tolist(), known.tolist(), added
    ([2, 0, 2], ['ann', 'bo', 'cy'], 1)
    """
    numbers = known.get_indexer(ids)
    is_new = numbers < 0
    new = ids[is_new].unique()
    if len(new):
        numbers[is_new] = len(known) + new.get_indexer(ids[is_new])
        known = id_index(np.r_[known.to_numpy(), new.to_numpy()])
    return Numbering(numbers.astype(np.int32), known, len(new))
