"""Agree on node numbers while each id's text travels once, and no list of ids is sent back.

1. Each site offers a short hash of every id that it has (`SiteIds.offer`).
2. The coordinator marks the hashes that are new to it (`first_seen`).
3. Each site sends the text of its marked ids (`SiteIds.texts_of`), and the coordinator numbers them.
4. From then on a site calls a node by its rank: the place of its hash among the site's own. The coordinator
   turns ranks into node numbers (`translations`).

Two ids may share a short hash. So an offer also holds the sum of the site's full hashes, which the coordinator
checks in step 4. If a sum is wrong, the exchange is repeated with longer hashes.
"""

from __future__ import annotations

import json
import math
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..formats.packing import pack, unpack

FULL_BITS = 64  # the length of a full hash
MAX_BITS = 62  # the length of the longest short hash, since `pack` takes numbers below 2^62
SPARE_BITS = 2  # Each halves the chance that an exchange must be repeated. See `hash_bits`.
PACKING_BITS = 2  # about what a packed number takes beyond its logarithm
SAMPLE = 20_000  # In an estimate, the text of so many ids stands for that of all.


class Offer(NamedTuple):
    """What a site first tells of its nodes."""

    size: int  # the number of its ids
    packed: bytes  # the steps between its sorted short hashes, which take fewer bits than the hashes
    digest: int  # the sum of its full hashes, modulo 2^64

    def short_hashes(self) -> np.ndarray:
        """Return the short hashes, by rank."""
        [steps] = unpack(self.packed, self.size)
        return steps.cumsum()


class SiteIds:
    """A site's side of the exchange. `rank` holds the rank of each of its `ids`."""

    def __init__(self, ids: pd.Index, bits: int) -> None:
        full_hashes = hashes_of(ids)
        short_hashes = _shortened(full_hashes, bits)
        order = short_hashes.argsort(kind="stable")
        steps = np.diff(short_hashes[order], prepend=0)
        self.ids = ids
        self.rank = order.argsort().astype(np.int32)
        self.offer = Offer(size=len(ids), packed=pack(steps), digest=int(full_hashes.sum()))

    def texts_of(self, wanted: bytes) -> bytes:
        """Return the text of the ids whose ranks are marked, in order of first appearance."""
        wanted_by_rank = unpack_small(wanted).astype(bool)
        wanted_by_id = wanted_by_rank[self.rank]
        return pack_ids(self.ids[wanted_by_id])


def hash_bits(sizes: Sequence[int]) -> int:
    """Return a length at which two ids share a hash in at most one exchange in eight.

    The sites' n ids make under n²/2 pairs, and 2·log₂(n) + 2 bits make 4n² hashes.

    Examples
    --------
    >>> hash_bits([512, 512])
    22
    """
    ids = max(sum(sizes), 2)
    bits = math.ceil(2 * math.log2(ids)) + SPARE_BITS
    return min(bits, MAX_BITS)


def first_seen(offers: Sequence[Offer]) -> list[bytes]:
    """Mark, for each site, the ranks of the nodes that no site before it has."""
    all_hashes = np.concatenate([offer.short_hashes() for offer in offers])
    is_new = ~pd.Index(all_hashes).duplicated()
    site_ends = np.cumsum([offer.size for offer in offers])
    marks_by_site = np.split(is_new, site_ends[:-1])
    return [pack_small(marks) for marks in marks_by_site]


def translations(nodes: pd.Index, offers: Sequence[Offer], bits: int) -> list[np.ndarray] | None:
    """Return each site's node numbers by rank, or None if two ids had one hash."""
    full_hashes = hashes_of(nodes)
    known = pd.Index(_shortened(full_hashes, bits))
    numbers_by_site = []
    for offer in offers:
        numbers = known.get_indexer(offer.short_hashes()).astype(np.int32)
        if int(full_hashes[numbers].sum()) != offer.digest:
            return None
        numbers_by_site.append(numbers)
    return numbers_by_site


def exchange_size(nodes: pd.Index, sizes: np.ndarray) -> int:
    """Estimate the bytes of the exchange, for sites that have so many nodes each."""
    sizes = sizes[sizes > 0]
    # Between n sorted hashes of b bits, the mean step is 2^b / n.
    bits_per_step = hash_bits(sizes.tolist()) - np.log2(sizes) + PACKING_BITS
    hash_bytes = sizes @ bits_per_step / 8
    sample = nodes[:SAMPLE]
    text_bytes = len(pack_ids(sample)) * len(nodes) / len(sample)
    return round(hash_bytes + text_bytes)


def hashes_of(ids: pd.Index) -> np.ndarray:
    """Return a full hash of each id's text. It is alike on every machine."""
    texts = np.array(_as_texts(ids), object)
    return pd.util.hash_array(texts, categorize=False)


def _shortened(full_hashes: np.ndarray, bits: int) -> np.ndarray:
    """Keep the highest bits of each hash."""
    dropped = np.uint64(FULL_BITS - bits)
    return (full_hashes >> dropped).astype(np.int64)


def _as_texts(ids: pd.Index | Sequence[str]) -> list[str]:
    if isinstance(ids, pd.Index):
        ids = ids.tolist()
    return list(map(str, ids))


def pack_ids(ids: pd.Index | Sequence[str]) -> bytes:
    """Return ids as a compressed JSON list of texts."""
    text = json.dumps(_as_texts(ids), ensure_ascii=False, separators=(",", ":"))
    return zlib.compress(text.encode(errors="surrogatepass"))


def unpack_ids(data: bytes) -> list[str]:
    """Undo `pack_ids`."""
    text = zlib.decompress(data).decode(errors="surrogatepass")
    return json.loads(text)


def pack_small(values: np.ndarray) -> bytes:
    """Compress numbers below 2^15 in size, such as marks, time points or labels.

    Each takes two bytes. The high bytes are nearly all alike, so they compress best together, after the low ones.

    Examples
    --------
    >>> unpack_small(pack_small(np.array([1, -1, 300]))).tolist()
    [1, -1, 300]
    """
    byte_pairs = values.astype("<i2").view(np.uint8).reshape(-1, 2)
    low_then_high = byte_pairs.T
    return zlib.compress(low_then_high.tobytes())


def unpack_small(data: bytes) -> np.ndarray:
    """Undo `pack_small`."""
    low_then_high = np.frombuffer(zlib.decompress(data), np.uint8).reshape(2, -1)
    byte_pairs = low_then_high.T.copy()
    return byte_pairs.view("<i2").ravel().astype(np.int32)
