"""How the coordinator counts nodes whose ids it has not been sent (Bar-Yossef et al. 2002).

Hashes are spread evenly over their range. So the more ids there are, the smaller are their lowest hashes. A site
sends only those. An id has the same hash at every site, and so counts once.

Examples
--------
>>> count_of(lowest_of_union([[3, 7], [7, 9]]))
3
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..streams.id_exchange import hashes_of

LOWEST = 256  # lowest hashes kept: the count is exact up to here, and then good to about 6%
HASH_BITS = 32  # that are kept of a 64-bit hash


def lowest_hashes(ids: pd.Index) -> list[int]:
    """Return the lowest hashes of some ids, in rising order."""
    shortened = hashes_of(ids) >> np.uint64(64 - HASH_BITS)
    return np.unique(shortened)[:LOWEST].tolist()


def lowest_of_union(parts: Iterable[list[int]]) -> list[int]:
    """Return the lowest hashes of a union of sets of ids, from those of its parts."""
    union = {value for part in parts for value in part}
    return sorted(union)[:LOWEST]


def count_of(lowest: list[int]) -> int:
    """Estimate how many ids have these lowest hashes."""
    if len(lowest) < LOWEST:
        return len(lowest)
    # LOWEST - 1 hashes lie below the last one, and the rest of the range is about as dense.
    return round((LOWEST - 1) * 2**HASH_BITS / lowest[-1])
