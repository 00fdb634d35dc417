"""Agree on node numbers while each id's text travels once, and no list is sent back.

Each site offers a short hash of every id that it has. The coordinator asks for the text behind those that are new
to it. From then on a site calls a node by the rank of its hash, which the coordinator translates. A sum of long
hashes exposes any two ids with one short hash, and the exchange is then repeated with longer ones.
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

MAX_BITS = 62
SAMPLE = 20_000  # ids whose size stands for all


class Offer(NamedTuple):
    """What a site first tells of its nodes."""

    size: int
    packed: bytes  # the steps between its sorted short hashes
    digest: int

    def keys(self) -> np.ndarray:
        """Return the short hashes, by rank."""
        return unpack(self.packed, self.size)[0].cumsum()


class SiteIds:
    """A site's own nodes."""

    def __init__(self, ids: pd.Index, bits: int) -> None:
        self.ids, hashes = ids, hashes_of(ids)
        keys = _short(hashes, bits)
        order = keys.argsort(kind="stable")
        self.rank = order.argsort().astype(np.int32)
        self.offer = Offer(len(ids), pack(np.diff(keys[order], prepend=0)), int(hashes.sum()))

    def texts_of(self, wanted: bytes) -> bytes:
        """Return the text of the ids whose ranks are marked, in order of first appearance."""
        return pack_ids(self.ids[unpack_small(wanted).astype(bool)[self.rank]])


def hash_bits(sizes: Sequence[int]) -> int:
    """Return a length at which two ids share a hash in at most one exchange in eight."""
    return min(math.ceil(2 * math.log2(max(sum(sizes), 2))) + 2, MAX_BITS)


def first_seen(offers: Sequence[Offer]) -> list[bytes]:
    """Mark, for each site, the nodes that no site before it has."""
    new = ~pd.Index(np.concatenate([offer.keys() for offer in offers])).duplicated()
    return [pack_small(marks) for marks in np.split(new, np.cumsum([offer.size for offer in offers])[:-1])]


def translations(nodes: pd.Index, offers: Sequence[Offer], bits: int) -> list[np.ndarray] | None:
    """Return each site's node numbers by rank, or None if two ids had one hash."""
    hashes = hashes_of(nodes)
    known = pd.Index(_short(hashes, bits))
    numbers = [known.get_indexer(offer.keys()).astype(np.int32) for offer in offers]
    agreed = all(int(hashes[own].sum()) == offer.digest for own, offer in zip(numbers, offers, strict=True))
    return numbers if agreed else None


def exchange_size(nodes: pd.Index, sizes: np.ndarray) -> int:
    """Estimate the bytes of the exchange, for sites that have so many nodes each."""
    sizes = sizes[sizes > 0]
    hash_bytes = sizes @ (hash_bits(sizes.tolist()) - np.log2(sizes) + 2) / 8
    some = nodes[:SAMPLE]
    return round(hash_bytes + len(pack_ids(some)) * len(nodes) / len(some))


def pack_ids(ids: pd.Index | Sequence[str]) -> bytes:
    """Return ids as compressed text."""
    text = json.dumps(_spelled(ids), ensure_ascii=False, separators=(",", ":"))
    return zlib.compress(text.encode(errors="surrogatepass"))


def unpack_ids(data: bytes) -> list[str]:
    """Undo `pack_ids`."""
    return json.loads(zlib.decompress(data).decode(errors="surrogatepass"))


def pack_small(values: np.ndarray) -> bytes:
    """Compress numbers below 2^15 in size, such as marks, time points or labels."""
    planes = values.astype("<i2").view(np.uint8).reshape(-1, 2).T  # The high bytes are nearly all alike.
    return zlib.compress(planes.tobytes())


def unpack_small(data: bytes) -> np.ndarray:
    """Undo `pack_small`."""
    planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(2, -1)
    return planes.T.copy().view("<i2").ravel().astype(np.int32)


def _spelled(ids: pd.Index | Sequence[str]) -> list[str]:
    return list(map(str, ids.tolist() if isinstance(ids, pd.Index) else ids))


def hashes_of(ids: pd.Index) -> np.ndarray:
    """Return 64 bits per id, alike on every machine."""
    return pd.util.hash_array(np.array(_spelled(ids), object), categorize=False)


def _short(hashes: np.ndarray, bits: int) -> np.ndarray:
    return (hashes >> np.uint64(64 - bits)).astype(np.int64)
