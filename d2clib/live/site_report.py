"""What a live site sends, and the hashes by which the coordinator counts nodes that it has not been told.

Format 1::

    byte     the format
    4 bytes  the length of the next part, little-endian
    zlib     a JSON list of the fields of `Report`, without the edges
    rest     a `Message`, in the site's own node numbers
    4 bytes  CRC-32 of all that came before, little-endian
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..formats.encoding import MAX_BYTES, checksum_of
from ..formats.message import Message
from ..graph.edges import Edges
from ..graph.errors import InputError

FORMAT = 1
LOWEST = 256  # lowest hashes kept: the count is exact up to here, and then good to about 6%


class Report(NamedTuple):
    """One batch of one site."""

    site: str
    sequence: int
    half_life: float | None
    rows: int  # seen in this batch
    offered: int  # of those, to the sampler
    clock: float  # the moment to which the weights are faded
    hashes: list[int]  # those that have joined the lowest of the site's ids
    known: int  # ids that were spelled before; 0 means that the site starts its numbers and its hashes afresh
    ids: list[str]  # the next ones
    edges: Edges

    def to_bytes(self) -> bytes:
        """Encode the report."""
        *fields, edges = self
        head = zlib.compress(json.dumps(fields, separators=(",", ":")).encode())
        body = bytes([FORMAT]) + len(head).to_bytes(4, "little") + head + Message(0, 0, 0, edges).to_bytes()
        return body + zlib.crc32(body).to_bytes(4, "little")


def read_report(data: bytes) -> Report:
    """Decode a report, or raise `InputError`."""
    if not isinstance(data, bytes | bytearray) or len(data) < 9 or zlib.crc32(data[:-4]) != checksum_of(data):
        raise InputError("the report is damaged, or is not the bytes of a LiveSite")
    if data[0] != FORMAT:
        raise InputError(f"the report has format {data[0]}; this d2clib reads format {FORMAT}")
    end = 5 + int.from_bytes(data[1:5], "little")
    try:
        fields = json.loads(zlib.decompressobj().decompress(data[5:end], MAX_BYTES))
        return Report._make([*fields, Message.from_bytes(data[end:-4]).edges])
    except (zlib.error, ValueError, TypeError) as error:
        raise InputError(f"the report is damaged: {error}") from None


def merged(hashes: Iterable[list[int]]) -> list[int]:
    """Return the lowest hashes of a union, from those of its parts."""
    return sorted({value for part in hashes for value in part})[:LOWEST]


def lowest_of(hashes: np.ndarray) -> list[int]:
    """Return the lowest of some ids' 64-bit hashes, cut to 32 bits."""
    return np.unique(hashes >> np.uint64(32))[:LOWEST].tolist()


def count_of(lowest: list[int]) -> int:
    """Estimate how many ids have these lowest hashes (Bar-Yossef et al. 2002)."""
    return len(lowest) if len(lowest) < LOWEST else round((LOWEST - 1) * 2**32 / lowest[-1])
