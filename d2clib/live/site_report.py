"""What a live site sends.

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
from typing import NamedTuple

from ..formats.encoding import MAX_BYTES, checksum_of
from ..formats.message import Message
from ..graph.edges import Edges
from ..graph.errors import InputError

FORMAT = 1
LENGTH_BYTES = 4
CHECKSUM_BYTES = 4
FIELDS_START = 1 + LENGTH_BYTES


class Report(NamedTuple):
    """One batch of one site. The order of the fields is part of the format."""

    site: str
    sequence: int
    half_life: float | None
    rows: int  # seen in this batch
    offered: int  # of those, to the sampler
    clock: float  # the moment to which the weights are faded
    hashes: list[int]  # those that have joined the lowest of the site's ids
    known: int  # ids that were sent before; 0 means that the site starts its numbers and its hashes afresh
    ids: list[str]  # the next ones
    edges: Edges

    def to_bytes(self) -> bytes:
        """Encode the report."""
        *fields, edges = self
        text = json.dumps(fields, separators=(",", ":"))
        packed_fields = zlib.compress(text.encode())
        length = len(packed_fields).to_bytes(LENGTH_BYTES, "little")
        message = Message(0, 0, 0, edges).to_bytes()
        body = bytes([FORMAT]) + length + packed_fields + message
        return body + zlib.crc32(body).to_bytes(CHECKSUM_BYTES, "little")


def read_report(data: bytes) -> Report:
    """Decode a report, or raise `InputError`."""
    if not _is_intact(data):
        raise InputError("the report is damaged, or is not the bytes of a LiveSite")
    if data[0] != FORMAT:
        raise InputError(f"the report has format {data[0]}; this d2clib reads format {FORMAT}")
    fields_end = FIELDS_START + int.from_bytes(data[1:FIELDS_START], "little")
    try:
        text = zlib.decompressobj().decompress(data[FIELDS_START:fields_end], MAX_BYTES)
        fields = json.loads(text)
        return Report._make([*fields, Message.from_bytes(data[fields_end:-CHECKSUM_BYTES]).edges])
    except (zlib.error, ValueError, TypeError) as error:
        raise InputError(f"the report is damaged: {error}") from None


def _is_intact(data: bytes) -> bool:
    if not isinstance(data, bytes | bytearray) or len(data) < FIELDS_START + CHECKSUM_BYTES:
        return False
    return zlib.crc32(data[:-CHECKSUM_BYTES]) == checksum_of(data)
