"""A message as bytes.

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

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges
from ..graph.errors import InputError

FORMAT = 1
MAX_EDGES = 2**25
MAX_BYTES = 20 * MAX_EDGES + 64
HAS_NOTE, EQUAL_WEIGHTS = 1, 2  # flags in the first byte
ONE = np.uint64(1)
SIGN = np.uint64(63)  # the place of a float's sign bit
BITS_OF_1 = np.float64(1).view(np.uint64)  # the first weight is coded against this


def encode(site: int, sequence: int, time: int, edges: Edges, note: float | None) -> bytes:
    """Return the bytes of a message whose edges are sorted."""
    bits = edges.weight.view(np.uint64)
    shift, equal = _shared_zeros(bits)
    flags = EQUAL_WEIGHTS if equal else 0
    header = [site, sequence, time, len(edges), shift]
    if note is not None:
        flags |= HAS_NOTE
        header.append(np.float64(note).view(np.uint64))
    numbers = _differences(np.array(header, np.uint64), edges.source, edges.target, bits, shift, equal)
    body = bytes([FORMAT << 4 | flags]) + _to_varints(numbers).tobytes()
    return body + zlib.crc32(body).to_bytes(4, "little")


def decode(data: bytes) -> tuple[int, int, int, Edges, float | None]:
    """Return the arguments of `encode`. Any bytes are safe: no more is allocated than they account for."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"a message is bytes, not {type(data).__name__}")
    if not 10 <= len(data) <= MAX_BYTES:
        raise InputError(f"a message has 10 to {MAX_BYTES:,} bytes, and this has {len(data):,}")
    body = bytes(data[:-4])
    if zlib.crc32(body) != checksum_of(data):
        raise InputError("the message is damaged: its checksum does not match")
    version, flags = divmod(body[0], 16)
    if version != FORMAT:
        raise InputError(f"the message has format {version}; this d2clib reads format {FORMAT}")
    numbers = _from_varints(np.frombuffer(body, np.uint8, offset=1))
    start, equal = 6 if flags & HAS_NOTE else 5, bool(flags & EQUAL_WEIGHTS)
    site, sequence, time, count, shift = [*numbers[:5].tolist(), 0, 0, 0, 0, 0][:5]
    weights = min(count, 1) if equal else count
    if len(numbers) != start + 2 * count + weights or shift > 52:
        raise InputError("the message is damaged: its content does not match its header")
    source, target, bits = _sums(numbers[start:], count, shift, equal)
    note = float(numbers[5].view(np.float64)) if flags & HAS_NOTE else None
    return site, sequence, time, Edges(source, target, bits.view(np.float64)), note


def checksum_of(data: bytes) -> int:
    """Return the checksum that ends an encoded message."""
    return int.from_bytes(data[-4:], "little")


@compiled
def _shared_zeros(bits: np.ndarray) -> tuple[int, bool]:
    """Return how many trailing zeros all weights share, up to 52, and whether the weights are equal."""
    union, equal = ONE << np.uint64(52), True
    for value in bits:
        union |= value
        equal &= value == bits[0]
    shift = 0
    while not (union >> np.uint64(shift)) & ONE:
        shift += 1
    return shift, equal


@compiled
def _differences(
    header: np.ndarray, source: np.ndarray, target: np.ndarray, bits: np.ndarray, zeros: int, equal: bool
) -> np.ndarray:
    """Return the header, then two or three small numbers per edge."""
    numbers, size, shift = np.empty(len(header) + 3 * len(bits), np.uint64), len(header), np.uint64(zeros)
    for i in range(size):
        numbers[i] = header[i]
    low, high, last_code = 0, 0, (BITS_OF_1 >> shift) << ONE
    for i in range(len(bits)):
        numbers[size] = source[i] - low
        numbers[size + 1] = target[i] - (high if source[i] == low else source[i])
        low, high = source[i], target[i]
        size += 2
        if i == 0 or not equal:
            code = ((bits[i] << ONE) >> shift) | (bits[i] >> SIGN)
            change = code - last_code
            numbers[size] = ~(change << ONE) if change >> SIGN else change << ONE  # zigzag
            last_code = code
            size += 1
    return numbers[:size]


@compiled
def _sums(numbers: np.ndarray, count: int, zeros: int, equal: bool) -> tuple[np.ndarray, ...]:
    """Undo `_differences`."""
    source, target, bits = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.uint64)
    shift = np.uint64(zeros)
    low, high, code, at = np.int64(0), np.int64(0), (BITS_OF_1 >> shift) << ONE, 0
    for i in range(count):
        low += np.int64(numbers[at])
        high = (low if numbers[at] else high) + np.int64(numbers[at + 1])
        at += 2
        if i == 0 or not equal:
            code += ~(numbers[at] >> ONE) if numbers[at] & ONE else numbers[at] >> ONE
            at += 1
        source[i], target[i] = low, high
        bits[i] = ((code >> ONE) << shift) | (code << SIGN)
    return source, target, bits


@compiled
def _to_varints(numbers: np.ndarray) -> np.ndarray:
    """Write seven bits to a byte, low bits first. The eighth bit says that more follow."""
    out, size = np.empty(10 * len(numbers), np.uint8), 0
    for value in numbers:
        while value >= np.uint64(128):
            out[size] = (value & np.uint64(127)) | np.uint64(128)
            value >>= np.uint64(7)
            size += 1
        out[size] = value
        size += 1
    return out[:size]


@compiled
def _from_varints(data: np.ndarray) -> np.ndarray:
    """Undo `_to_varints`."""
    numbers, size, shift = np.zeros(len(data), np.uint64), 0, 0
    for byte in data:
        numbers[size] |= np.uint64(byte & 127) << np.uint64(min(shift, 63))
        shift += 7
        if byte < 128:
            size, shift = size + 1, 0
    return numbers[:size]
