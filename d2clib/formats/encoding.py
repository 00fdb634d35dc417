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
from ..protocol.update import Update
from .encoding_1 import decode_1
from .packing import CONTENT_MISMATCH, pack, unpack

FORMAT = 2
MAX_EDGES = 2**25
MIN_BYTES = 10
MAX_BYTES = 40 * MAX_EDGES

# The layout
FLAG_BITS = 4  # the low bits of the first byte, below the format
HAS_NOTE = 0b01
HAS_UNIT = 0b10
FLOAT_BYTES = 8
HEADER_NUMBERS = 5  # site, sequence, time, number of edges and shift
EDGE_COLUMNS = 5
HALF_BITS = 32  # Codes can be too large for `pack`, so they go as a high and a low half.
LOW_HALF_MASK = (1 << HALF_BITS) - 1
CHECKSUM_BYTES = 4

# A float64 is a sign bit, 11 bits of exponent and 52 bits of mantissa (IEEE 754).
MANTISSA_BITS = 52
MANTISSA_MASK = (1 << MANTISSA_BITS) - 1
LEADING_ONE = 1 << MANTISSA_BITS  # the digit before the mantissa, which is not stored
EXPONENT_MASK = (1 << 11) - 1  # It is also the exponent of infinity and NaN.
MAGNITUDE_MASK = (1 << 63) - 1  # all but the sign
BITS_OF_1 = 1023 << MANTISSA_BITS

WORTH_A_UNIT = 2**16  # the least common factor of the mantissas that pays for its eight bytes


def encode(update: Update) -> bytes:
    """Return the bytes of an update whose edges are sorted."""
    edges = update.edges
    unit = _common_unit(edges.weight)
    weight_in_units = edges.weight / unit
    shift, lowest_code, edge_columns = _edge_columns(edges.source, edges.target, weight_in_units)
    header = [update.site, update.sequence, update.time, len(edges), shift]
    columns = pack(header, _to_halves(lowest_code, shift), *edge_columns)
    body = _write_preamble(update.note, unit) + columns
    return body + zlib.crc32(body).to_bytes(CHECKSUM_BYTES, "little")


def decode(data: bytes) -> Update:
    """Undo `encode`, for any released format. Any bytes are safe: no more is allocated than they account for."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"a message is bytes, not {type(data).__name__}")
    if not MIN_BYTES <= len(data) <= MAX_BYTES:
        raise InputError(f"a message has {MIN_BYTES} to {MAX_BYTES:,} bytes, and this has {len(data):,}")
    body = bytes(data[:-CHECKSUM_BYTES])
    if zlib.crc32(body) != checksum_of(data):
        raise InputError("the message is damaged: its checksum does not match")
    version = format_of(body)
    if version == 1:
        return decode_1(body)
    if version == FORMAT:
        return _decode_2(body)
    raise InputError(f"the message has format {version}; this d2clib reads formats up to {FORMAT}")


def format_of(data: bytes) -> int:
    """Return the format of an encoded message."""
    return data[0] >> FLAG_BITS


def checksum_of(data: bytes) -> int:
    """Return the checksum that ends an encoded message."""
    return int.from_bytes(data[-CHECKSUM_BYTES:], "little")


def _write_preamble(note: float | None, unit: float) -> bytes:
    """Return what comes before the columns: the first byte, then the note and the unit where they are needed."""
    first_byte = FORMAT << FLAG_BITS
    floats = []
    if note is not None:
        first_byte |= HAS_NOTE
        floats.append(note)
    if unit != 1:
        first_byte |= HAS_UNIT
        floats.append(unit)
    return struct.pack(f"<B{len(floats)}d", first_byte, *floats)


def _decode_2(body: bytes) -> Update:
    has_note = bool(body[0] & HAS_NOTE)
    has_unit = bool(body[0] & HAS_UNIT)
    float_count = int(has_note) + int(has_unit)
    packed = body[1 + FLOAT_BYTES * float_count :]

    # The header is read first and alone, since it gives the length of the other columns.
    [header] = unpack(packed, HEADER_NUMBERS)
    site, sequence, time, count, shift = header.tolist()
    if count > 8 * len(packed) or shift > MANTISSA_BITS:  # Every edge takes at least one bit.
        raise InputError(CONTENT_MISMATCH)

    floats = struct.unpack_from(f"<{float_count}d", body, offset=1)
    note = floats[0] if has_note else None
    unit = floats[-1] if has_unit else 1

    _, halves, *edge_columns = unpack(packed, HEADER_NUMBERS, 2, *[count] * EDGE_COLUMNS)
    low_steps, high_steps, is_negative, high_halves, low_halves = edge_columns
    source, target = _ends(low_steps, high_steps)
    lowest_code = _from_halves(halves, shift) & MAGNITUDE_MASK  # Even a damaged one must fit an int64.
    codes = lowest_code + (high_halves << HALF_BITS) + low_halves
    with np.errstate(all="ignore"):  # The caller refuses weights that are not finite.
        weight = (codes << shift).view(np.float64) * unit
        weight *= 1 - 2 * is_negative
    return Update(site, sequence, time, Edges(source, target, weight), note)


def _to_halves(lowest_code: int, shift: int) -> list[int]:
    """Return the two numbers that stand for the lowest code. They are small if its weight is near the unit.

    Zigzag maps the differences 0, -1, 1, -2, 2, ... to 0, 1, 2, 3, 4, ..., so that none is negative.

    Examples
    --------
    With the whole mantissa shifted out, a code is an exponent. That of the weight 0.25 is 2 below that of 1.

    >>> _to_halves(1021, shift=52)
    [0, 3]
    """
    difference = lowest_code - (BITS_OF_1 >> shift)
    zigzag = 2 * difference if difference >= 0 else -2 * difference - 1
    return [zigzag >> HALF_BITS, zigzag & LOW_HALF_MASK]


def _from_halves(halves: np.ndarray, shift: int) -> int:
    """Undo `_to_halves`."""
    high_half, low_half = halves.tolist()
    zigzag = (high_half << HALF_BITS) + low_half
    difference = zigzag // 2 if zigzag % 2 == 0 else -((zigzag + 1) // 2)
    return (BITS_OF_1 >> shift) + difference


@compiled
def _common_unit(weight: np.ndarray) -> float:
    """Return the greatest common divisor of the weights' mantissas, scaled to between 1 and 2; or just 1.

    The weights 0.1, 0.2 and 0.4 share one long mantissa. Over the unit 1.6 they are 1/16, 1/8 and 1/4, whose
    codes are short.
    """
    divisor = 0
    for bits in weight.view(np.int64):
        exponent = (bits >> MANTISSA_BITS) & EXPONENT_MASK
        if not 1 < exponent < EXPONENT_MASK:  # Near the ends of the range, dividing would not be exact.
            return 1.0
        mantissa = LEADING_ONE | (bits & MANTISSA_MASK)
        lowest_set_bit = mantissa & -mantissa
        number = mantissa // lowest_set_bit  # Factors of 2 are left to the exponent.
        if divisor == 0:
            divisor = number
        remainder = number % divisor
        while remainder:  # Euclid's algorithm
            number = divisor
            divisor = remainder
            remainder = number % divisor
        if divisor < WORTH_A_UNIT:
            return 1.0
    if len(weight) <= 1:  # A unit would only take the place of the one weight.
        return 1.0
    unit = float(divisor)
    while unit >= 2:
        unit /= 2
    return unit


@compiled
def _edge_columns(source: np.ndarray, target: np.ndarray, weight: np.ndarray) -> tuple[int, int, np.ndarray]:
    """Return the shift, the lowest code, and the five small numbers per edge that the layout lists."""
    magnitudes = np.abs(weight).view(np.int64)
    lowest = magnitudes[0] if len(magnitudes) else BITS_OF_1
    set_anywhere = 1 << MANTISSA_BITS  # This bit keeps the shift within the mantissa.
    for i in range(len(magnitudes)):
        lowest = min(lowest, magnitudes[i])
        set_anywhere |= magnitudes[i]
    shift = 0
    while ((set_anywhere >> shift) & 1) == 0:
        shift += 1

    columns = np.empty((EDGE_COLUMNS, len(magnitudes)), np.int64)
    last_low = 0
    last_high = 0
    for i in range(len(magnitudes)):
        low = source[i]
        high = target[i]
        high_base = last_high if low == last_low else low
        above_lowest = (magnitudes[i] - lowest) >> shift
        columns[0, i] = low - last_low
        columns[1, i] = high - high_base
        columns[2, i] = weight[i] < 0
        columns[3, i] = above_lowest >> HALF_BITS
        columns[4, i] = above_lowest & LOW_HALF_MASK
        last_low = low
        last_high = high
    return shift, lowest >> shift, columns


@compiled
def _ends(low_steps: np.ndarray, high_steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the low and the high ends, from the first two columns of `_edge_columns`."""
    source = np.empty(len(low_steps), np.int32)
    target = np.empty(len(low_steps), np.int32)
    low = 0
    high = 0
    for i in range(len(low_steps)):
        low += low_steps[i]
        high_base = high if low_steps[i] == 0 else low
        high = high_base + high_steps[i]
        source[i] = low
        target[i] = high
    return source, target
