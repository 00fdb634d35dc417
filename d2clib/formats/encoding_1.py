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
from ..protocol.update import Update
from .packing import CONTENT_MISMATCH

# Flags in the first byte
HAS_NOTE = 0b01
EQUAL_WEIGHTS = 0b10

HEADER_NUMBERS = 5  # site, sequence, time, number of edges and shift
MANTISSA_BITS = 52  # of a float64, and so the largest shift

# A byte of a varint
PAYLOAD_BITS = 7
PAYLOAD_MASK = 0b0111_1111
MORE_FOLLOW = 0b1000_0000
MAX_SHIFT = 63  # of a uint64

# Codes are unsigned, and so must be whatever they are combined with.
ONE = np.uint64(1)
SIGN = np.uint64(63)  # the place of a float's sign bit
BITS_OF_1 = np.float64(1).view(np.uint64)  # the first weight is coded against this


def decode_1(body: bytes) -> Update:
    """Return the update in a message, from the bytes before the checksum."""
    has_note = bool(body[0] & HAS_NOTE)
    equal_weights = bool(body[0] & EQUAL_WEIGHTS)
    numbers = _from_varints(np.frombuffer(body, np.uint8, offset=1))
    if len(numbers) < HEADER_NUMBERS:
        raise InputError(CONTENT_MISMATCH)

    site, sequence, time, count, shift = numbers[:HEADER_NUMBERS].tolist()
    edges_start = HEADER_NUMBERS + 1 if has_note else HEADER_NUMBERS
    weight_count = min(count, 1) if equal_weights else count
    if len(numbers) != edges_start + 2 * count + weight_count or shift > MANTISSA_BITS:
        raise InputError(CONTENT_MISMATCH)

    note = float(numbers[HEADER_NUMBERS].view(np.float64)) if has_note else None
    differences = numbers[edges_start:]
    source, target, weight_bits = _add_up_differences(differences, count, shift, equal_weights)
    return Update(site, sequence, time, Edges(source, target, weight_bits.view(np.float64)), note)


@compiled
def _add_up_differences(
    numbers: np.ndarray, count: int, trailing_zeros: int, equal_weights: bool
) -> tuple[np.ndarray, ...]:
    """Return the low ends, the high ends and the weights' bits."""
    source = np.empty(count, np.int32)
    target = np.empty(count, np.int32)
    weight_bits = np.empty(count, np.uint64)
    shift = np.uint64(trailing_zeros)
    low = np.int64(0)
    high = np.int64(0)
    code = (BITS_OF_1 >> shift) << ONE
    position = 0
    for i in range(count):
        low_step = np.int64(numbers[position])
        high_step = np.int64(numbers[position + 1])
        position += 2
        low += low_step
        high_base = high if low_step == 0 else low
        high = high_base + high_step
        source[i] = low
        target[i] = high

        if i == 0 or not equal_weights:
            zigzag = numbers[position]  # 0, 1, 2, 3, 4, ... stand for 0, -1, 1, -2, 2, ...
            position += 1
            half = zigzag >> ONE
            code += ~half if (zigzag & ONE) else half  # Adding ~half takes away half + 1.
        magnitude = (code >> ONE) << shift
        sign = code << SIGN  # The code's lowest bit becomes the float's highest.
        weight_bits[i] = sign | magnitude
    return source, target, weight_bits


@compiled
def _from_varints(data: np.ndarray) -> np.ndarray:
    """Read seven bits from each byte, low bits first. The eighth bit says that more follow."""
    numbers = np.zeros(len(data), np.uint64)
    count = 0
    shift = 0
    for byte in data:
        payload = np.uint64(byte & PAYLOAD_MASK)
        numbers[count] |= payload << np.uint64(min(shift, MAX_SHIFT))
        if byte & MORE_FOLLOW:
            shift += PAYLOAD_BITS
        else:
            count += 1
            shift = 0
    return numbers[:count]
