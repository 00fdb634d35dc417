"""Columns of whole numbers below 2^62 in few bits, by exponential Golomb codes.

Each column starts with 6 bits: 63 if it holds only zeros, and else its order k. A number x is then written as
x + 2^k in binary, after as many zeros as that has digits beyond k + 1. Bits fill each byte from the top.
"""

from __future__ import annotations

import numpy as np

from ..graph.compiled import compiled
from ..graph.errors import InputError

ORDER_BITS = 6  # at the start of each column
ALL_ZERO = 63  # in place of the order
MAX_DIGITS = 63  # binary digits of an int64 that is not negative
MAX_CODE_BYTES = 16  # A code has at most MAX_DIGITS digits, after fewer zeros than that.
CONTENT_MISMATCH = "the message is damaged: its content does not match its header"


def pack(*columns: np.ndarray | list[int]) -> bytes:
    """Return columns as bytes, without their lengths.

    Examples
    --------
    This column gets the order 0, which is written 000000. Then 0 is written as 1, 1 as 010, and 4 as 00101.

    >>> [f"{byte:08b}" for byte in pack([0, 1, 4])]
    ['00000010', '10001010']
    >>> unpack(pack([0, 1, 4], [7]), 3, 1)
    [array([0, 1, 4]), array([7])]
    """
    lengths = np.array([len(column) for column in columns])
    numbers = np.concatenate([np.asarray(column, np.int64) for column in columns])
    return _write(numbers, lengths).tobytes()


def unpack(data: bytes, *lengths: int) -> list[np.ndarray]:
    """Undo `pack`, for the first columns or for all."""
    numbers, is_intact = _read(np.frombuffer(data, np.uint8), np.array(lengths))
    if not is_intact:
        raise InputError(CONTENT_MISMATCH)
    column_ends = np.cumsum(lengths)
    return np.split(numbers, column_ends[:-1])


@compiled
def _write(numbers: np.ndarray, lengths: np.ndarray) -> np.ndarray:  # noqa: C901 - it cannot call outer functions
    """Return the bytes of the columns, which lie end to end in `numbers`. Positions are counted in bits."""

    def count_digits(value: int) -> int:
        """Return `value.bit_length()`, which numba lacks, by a binary search."""
        digits = 0
        for step in (32, 16, 8, 4, 2, 1):
            if value >> step:
                value = value >> step
                digits += step
        return digits + value  # The value is down to 0 or 1.

    def choose_order(column: np.ndarray) -> int:
        """Return ALL_ZERO, or the least order k at which at most half the numbers have over k + 1 digits.

        One more order costs about a bit for each short number, and saves one for each that is too long.
        """
        with_digits = np.zeros(MAX_DIGITS + 1, np.int64)  # how many numbers have each count of digits
        for value in column:
            with_digits[count_digits(value)] += 1
        if with_digits[0] == len(column):
            return ALL_ZERO
        order = 0
        too_long = len(column) - with_digits[0] - with_digits[1]
        while 2 * too_long > len(column):
            order += 1
            too_long -= with_digits[order + 1]
        return order

    def put(out: np.ndarray, position: int, value: int, bits: int) -> int:
        """Write the lowest bits of a value, highest first. Return the position after them."""
        while bits:
            free_in_byte = 8 - position % 8
            taken = min(bits, free_in_byte)
            bits -= taken
            mask = (1 << taken) - 1
            chunk = (value >> bits) & mask
            out[position // 8] |= chunk << (free_in_byte - taken)
            position += taken
        return position

    out = np.zeros(MAX_CODE_BYTES * len(numbers) + len(lengths), np.uint8)
    position = 0
    start = 0
    for length in lengths:
        column = numbers[start : start + length]
        start += length
        order = choose_order(column)
        position = put(out, position, order, ORDER_BITS)
        if order == ALL_ZERO:
            continue
        for value in column:
            code = value + (1 << order)
            digits = count_digits(code)
            position += digits - (order + 1)  # The leading zeros are there already.
            position = put(out, position, code, digits)
    return out[: (position + 7) // 8]


@compiled
def _read(data: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the columns end to end, and whether the data held them all. Positions are counted in bits."""

    def get(position: int, bits: int) -> int:
        """Return the number that these bits form, highest first."""
        value = 0
        while bits:
            left_in_byte = 8 - position % 8
            taken = min(bits, left_in_byte)
            mask = (1 << taken) - 1
            chunk = (int(data[position // 8]) >> (left_in_byte - taken)) & mask
            value = (value << taken) | chunk
            position += taken
            bits -= taken
        return value

    numbers = np.zeros(lengths.sum(), np.int64)
    end = 8 * len(data)
    position = 0
    start = 0
    for length in lengths:
        column = numbers[start : start + length]
        start += length
        if position + ORDER_BITS > end:
            return numbers, False
        order = get(position, ORDER_BITS)
        position += ORDER_BITS
        if order == ALL_ZERO:
            continue
        for row in range(length):
            digits = order + 1
            while position < end and get(position, 1) == 0:  # Each leading zero announces one more digit.
                digits += 1
                position += 1
            if digits > MAX_DIGITS or position + digits > end:
                return numbers, False
            column[row] = get(position, digits) - (1 << order)
            position += digits
    return numbers, True
