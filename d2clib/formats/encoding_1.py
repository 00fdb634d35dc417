"""Read the messages of version 1.0.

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

import numpy as np

from ..graph.compiled import compiled
from ..graph.edges import Edges
from ..graph.errors import InputError

HAS_NOTE, EQUAL_WEIGHTS = 1, 2  # flags in the first byte
ONE = np.uint64(1)
SIGN = np.uint64(63)  # the place of a float's sign bit
BITS_OF_1 = np.float64(1).view(np.uint64)  # the first weight is coded against this


def decode_1(body: bytes) -> tuple[int, int, int, Edges, float | None]:
    """Return site, sequence, time, edges and note, from the bytes before the checksum."""
    flags = body[0] % 16
    numbers = _from_varints(np.frombuffer(body, np.uint8, offset=1))
    start, equal = 6 if flags & HAS_NOTE else 5, bool(flags & EQUAL_WEIGHTS)
    site, sequence, time, count, shift = [*numbers[:5].tolist(), 0, 0, 0, 0, 0][:5]
    weights = min(count, 1) if equal else count
    if len(numbers) != start + 2 * count + weights or shift > 52:
        raise InputError("the message is damaged: its content does not match its header")
    source, target, bits = _sums(numbers[start:], count, shift, equal)
    note = float(numbers[5].view(np.float64)) if flags & HAS_NOTE else None
    return site, sequence, time, Edges(source, target, bits.view(np.float64)), note


@compiled
def _sums(numbers: np.ndarray, count: int, zeros: int, equal: bool) -> tuple[np.ndarray, ...]:
    """Return the ends and the weights' bits, from their differences."""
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
def _from_varints(data: np.ndarray) -> np.ndarray:
    """Read seven bits from each byte, low bits first. The eighth bit says that more follow."""
    numbers, size, shift = np.zeros(len(data), np.uint64), 0, 0
    for byte in data:
        numbers[size] |= np.uint64(byte & 127) << np.uint64(min(shift, 63))
        shift += 7
        if byte < 128:
            size, shift = size + 1, 0
    return numbers[:size]
