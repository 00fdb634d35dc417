"""A message as bytes.

Format 2::

    byte     format << 4 | 2 if there is a unit | 1 if there is a note
    8 bytes  the note, and 8 more for the unit, where they are present: float64, little-endian
    columns, as `packing` writes them:
             site, sequence, time, number of edges, shift
             the lowest code, as zigzag of its difference from the code of 1, in a high and a low half
             per edge, sorted by (low end, high end): low end minus the last low end
             high end minus the last high end, or minus the low end where that changed
             1 for a negative weight
             the weight's code minus the lowest: its bits from the 33rd up; then its low 32 bits
    4 bytes  CRC-32 of all that came before, little-endian

A weight's code is the bits of its magnitude over the unit, as a float64, less `shift` trailing zeros that all
share. The unit is an exact common factor. So nothing is rounded here; rounded weights are short, and equal
weights take no room at all.
"""

from __future__ import annotations

import struct
import zlib

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges
from ..graph.errors import InputError
from .encoding_1 import decode_1
from .packing import pack, unpack

FORMAT = 2
MAX_EDGES = 2**25
MAX_BYTES = 40 * MAX_EDGES
HAS_NOTE, HAS_UNIT = 1, 2  # flags in the first byte
BITS_OF_1 = 1023 << 52
WORTH_A_UNIT = 2**16  # the least common factor of the mantissas that pays for its eight bytes

Content = tuple[int, int, int, Edges, float | None]  # site, sequence, time, edges and note


def encode(site: int, sequence: int, time: int, edges: Edges, note: float | None) -> bytes:
    """Return the bytes of a message whose edges are sorted."""
    unit = _common_unit(edges.weight)
    shift, lowest, columns = _columns(edges.source, edges.target, edges.weight / unit)
    change = lowest - (BITS_OF_1 >> shift)
    zigzag = 2 * change if change >= 0 else -2 * change - 1
    floats = ([] if note is None else [note]) + ([] if unit == 1 else [unit])
    flags = (0 if note is None else HAS_NOTE) | (0 if unit == 1 else HAS_UNIT)
    body = struct.pack(f"<B{len(floats)}d", FORMAT << 4 | flags, *floats)
    body += pack([site, sequence, time, len(edges), shift], list(divmod(zigzag, 2**32)), *columns)
    return body + zlib.crc32(body).to_bytes(4, "little")


def decode(data: bytes) -> Content:
    """Return the arguments of `encode`. Any bytes are safe: no more is allocated than they account for."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"a message is bytes, not {type(data).__name__}")
    if not 10 <= len(data) <= MAX_BYTES:
        raise InputError(f"a message has 10 to {MAX_BYTES:,} bytes, and this has {len(data):,}")
    body = bytes(data[:-4])
    if zlib.crc32(body) != checksum_of(data):
        raise InputError("the message is damaged: its checksum does not match")
    if format_of(body) not in (1, FORMAT):
        raise InputError(
            f"the message has format {format_of(body)}; this d2clib reads formats up to {FORMAT}"
        )
    return decode_1(body) if format_of(body) == 1 else _decode_2(body)


def format_of(data: bytes) -> int:
    """Return the format of an encoded message."""
    return data[0] >> 4


def checksum_of(data: bytes) -> int:
    """Return the checksum that ends an encoded message."""
    return int.from_bytes(data[-4:], "little")


def _decode_2(body: bytes) -> Content:
    has_note, has_unit = bool(body[0] & HAS_NOTE), bool(body[0] & HAS_UNIT)
    packed = body[1 + 8 * (has_note + has_unit) :]
    site, sequence, time, count, shift = unpack(packed, 5)[0].tolist()
    if count > 8 * len(packed) or shift > 52:
        raise InputError("the message is damaged: its content does not match its header")
    floats = struct.unpack_from(f"<{has_note + has_unit}d", body, 1)
    _, halves, low_steps, high_steps, negative, upper, lower = unpack(packed, 5, 2, *[count] * 5)
    zigzag = int(halves[0]) * 2**32 + int(halves[1])
    lowest = (BITS_OF_1 >> shift) + (-(zigzag + 1) // 2 if zigzag % 2 else zigzag // 2)
    codes = lowest % 2**63 + (upper << 32) + lower
    with np.errstate(all="ignore"):  # The caller refuses weights that are not finite.
        weight = (codes << shift).view(np.float64) * (floats[-1] if has_unit else 1) * (1 - 2 * negative)
    source, target = _ends(low_steps, high_steps)
    return site, sequence, time, Edges(source, target, weight), floats[0] if has_note else None


@compiled
def _common_unit(weight: np.ndarray) -> float:
    """Return the greatest common divisor of the weights' mantissas, scaled to between 1 and 2; or just 1."""
    divisor = 0
    for bits in weight.view(np.int64):
        if not 1 < bits >> 52 & 2047 < 2047:  # Near the ends of the range, dividing would not be exact.
            return 1.0
        rest = bits & (1 << 52) - 1 | 1 << 52
        rest //= rest & -rest  # its odd part
        while divisor and rest % divisor:
            divisor, rest = rest % divisor, divisor
        divisor = divisor or rest
        if divisor < WORTH_A_UNIT:
            return 1.0
    unit = float(divisor)
    while unit >= 2:
        unit /= 2
    return unit if len(weight) > 1 else 1.0


@compiled
def _columns(source: np.ndarray, target: np.ndarray, weight: np.ndarray) -> tuple[int, int, np.ndarray]:
    """Return the shift, the lowest code, and five small numbers per edge."""
    codes, union, lowest = np.abs(weight).view(np.int64), 1 << 52, BITS_OF_1
    for i in range(len(codes)):
        union |= codes[i]
        lowest = min(lowest, codes[i]) if i else codes[i]
    shift = 0
    while not union >> shift & 1:
        shift += 1
    columns, low, high = np.empty((5, len(codes)), np.int64), 0, 0
    for i in range(len(codes)):
        columns[0, i] = source[i] - low
        columns[1, i] = target[i] - (high if source[i] == low else source[i])
        columns[2, i] = weight[i] < 0
        columns[3, i], columns[4, i] = divmod(codes[i] - lowest >> shift, 2**32)
        low, high = source[i], target[i]
    return shift, lowest >> shift, columns


@compiled
def _ends(low_steps: np.ndarray, high_steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    source, target, low, high = np.empty(len(low_steps), np.int32), np.empty(len(low_steps), np.int32), 0, 0
    for i in range(len(low_steps)):
        low += low_steps[i]
        high = (low if low_steps[i] else high) + high_steps[i]
        source[i], target[i] = low, high
    return source, target
