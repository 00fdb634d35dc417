"""What a site sends, and its encoding as bytes.

Format 1::

    byte     format << 4 | 2 if all weights are equal | 1 if there is a note
    varints  site, sequence, time, number of edges, shift
    varint   the note's bits, if there is one
    per edge, sorted by (low end, high end), as varints:
             low end minus the last low end
             high end minus the last high end, or minus the low end where that changed
             zigzag of the weight's code minus the last code; with equal weights, for the first edge only
    4 bytes  CRC-32 of all that came before, little-endian

A weight's code is the bits of its magnitude as a float64, less `shift` trailing zeros that all the weights
share, followed by its sign. So nothing is rounded here, and rounded weights are short.
"""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .compiled import compiled
from .edges import Edges, InputError, pair_keys, whole_number

FORMAT = 1
MAX_EDGES = 2**25
MAX_BYTES = 20 * MAX_EDGES + 64
MAX_NUMBER = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Message:
    """Edges from one site. A negative weight retracts an edge.

    Parameters
    ----------
    site : int
    sequence : int
        How many messages the site sent before this one.
    time : int
        The time point.
    edges : Edges
        They are stored sorted, with the lower node as the source. Keys stay at the site.
    note : float, optional
        One number that a protocol needs besides edges.

    Examples
    --------
    >>> data = Message(site=3, sequence=0, time=1, edges=Edges([5, 0], [2, 1], [1.5, 1.0])).to_bytes()
    >>> len(data), Message.from_bytes(data).edges.weight
    (16, array([1. , 1.5]))
    """

    site: int
    sequence: int
    time: int
    edges: Edges
    note: float | None = None

    def __post_init__(self) -> None:
        for name in ("site", "sequence", "time"):
            whole_number(name, getattr(self, name), 0, MAX_NUMBER)
        edges = self.edges
        whole_number("the number of edges in a message", len(edges), 0, MAX_EDGES)
        edges.check(MAX_NUMBER)
        pairs = pair_keys(edges)
        order = _stable_order(pairs)
        pairs = pairs[order]
        object.__setattr__(
            self, "edges", Edges((pairs >> 32).astype(np.int32), pairs.astype(np.int32), edges.weight[order])
        )

    def __repr__(self) -> str:
        return (
            f"Message(site={self.site}, sequence={self.sequence}, time={self.time}, {len(self.edges)} edges)"
        )

    @cached_property
    def _bytes(self) -> bytes:
        note = [] if self.note is None else [np.float64(self.note).view(np.uint64)]
        head = np.array([self.site, self.sequence, self.time, len(self.edges), 0, *note], np.uint64)
        body = _encode(
            head, self.edges.source, self.edges.target, self.edges.weight.view(np.uint64)
        ).tobytes()
        return body + zlib.crc32(body).to_bytes(4, "little")

    def to_bytes(self) -> bytes:
        """Encode the message. Its length is what the coordinator counts as traffic."""
        return self._bytes

    @classmethod
    def from_bytes(cls, data: bytes) -> Message:
        """Decode a message, or raise `InputError` if it is damaged, oversized or of a later format."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(f"a message is bytes, not {type(data).__name__}")
        if not 10 <= len(data) <= MAX_BYTES:
            raise InputError(f"a message has 10 to {MAX_BYTES:,} bytes, and this has {len(data):,}")
        body = bytes(data[:-4])
        if zlib.crc32(body) != int.from_bytes(data[-4:], "little"):
            raise InputError("the message is damaged: its checksum does not match")
        if body[0] >> 4 != FORMAT:
            raise InputError(f"the message has format {body[0] >> 4}; this d2clib reads format {FORMAT}")
        head, source, target, bits = _decode(np.frombuffer(body, np.uint8))
        note = float(head[5].view(np.float64)) if body[0] & 1 else None
        try:
            message = cls(
                int(head[0]), int(head[1]), int(head[2]), Edges(source, target, bits.view(float)), note
            )
        except InputError as error:
            raise InputError(f"the message is damaged: {error}") from None
        if message.to_bytes() != data:  # Each message has one encoding, so this catches every other fault.
            raise InputError("the message is damaged: its content does not match its header")
        return message


def _stable_order(pairs: np.ndarray) -> np.ndarray:
    """Return the stable sorting order. Where there is room to pack in the row, a plain sort is much faster."""
    if not 500 < len(pairs) <= 2**21 or (pairs & MAX_NUMBER).max() >= 2**21:
        return pairs.argsort(kind="stable")
    return np.sort(pairs >> 32 << 42 | (pairs & MAX_NUMBER) << 21 | np.arange(len(pairs))) & 2**21 - 1


@compiled
def _encode(head: np.ndarray, source: np.ndarray, target: np.ndarray, bits: np.ndarray) -> np.ndarray:
    zero, one, top = np.uint64(0), np.uint64(1), np.uint64(63)
    union, equal = one << np.uint64(52), True
    for i in range(len(bits)):
        union, equal = union | bits[i], equal and bits[i] == bits[0]
    while not union >> head[4] & one:
        head[4] += one
    out = np.empty(64 + 20 * len(bits), np.uint8)
    out[0] = FORMAT << 4 | 2 * equal | len(head) - 5

    def put(value: np.uint64, size: int) -> int:
        while value >= np.uint64(128):
            out[size], value, size = value & np.uint64(127) | np.uint64(128), value >> np.uint64(7), size + 1
        out[size] = value
        return size + 1

    size, low, high, last = 1, 0, 0, np.uint64(1023 << 52) >> head[4] << one
    for value in head:
        size = put(value, size)
    for i in range(len(bits)):
        size = put(np.uint64(source[i] - low), size)
        size = put(np.uint64(target[i] - (high if source[i] == low else source[i])), size)
        low, high = source[i], target[i]
        if i == 0 or not equal:
            code = bits[i] << one >> head[4] | bits[i] >> top
            size, last = put((code - last) << one ^ zero - ((code - last) >> top), size), code
    return out[:size]


@compiled
def _decode(data: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Read any bytes without leaving them, and allocate no more than their length can account for."""
    zero, one, top, cursor = np.uint64(0), np.uint64(1), np.uint64(63), np.ones(1, np.int64)

    def get() -> np.uint64:
        value = zero
        for shift in range(0, 64, 7):
            byte = data[cursor[0]] if cursor[0] < len(data) else 0
            value, cursor[0] = value | np.uint64(byte & 127) << np.uint64(shift), cursor[0] + 1
            if byte < 128:
                break
        return value

    head = np.zeros(6, np.uint64)
    for i in range(5 + (data[0] & 1)):
        head[i] = get()
    count, shift = np.int64(min(head[3], np.uint64(len(data) // 2))), min(head[4], np.uint64(52))
    source, target, bits = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.uint64)
    low, high, code = np.int64(0), np.int64(0), np.uint64(1023 << 52) >> shift << one
    for i in range(count):
        step = np.int64(get())
        low += step
        high = (low if step else high) + np.int64(get())
        if i == 0 or not data[0] & 2:
            zigzag = get()
            code += zigzag >> one ^ zero - (zigzag & one)
        source[i], target[i], bits[i] = low, high, code >> one << shift | code << top
    return head, source, target, bits
