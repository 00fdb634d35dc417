"""Columns of whole numbers below 2^62 in few bits, by exponential Golomb codes.

Each column starts with 6 bits: 63 if it holds only zeros, and else its order k. A number x is then written as
x + 2^k in binary, after as many zeros as that has digits beyond k + 1. Bits fill each byte from the top.
"""

from __future__ import annotations

import numpy as np

from ..graph.compiled import compiled
from ..graph.errors import InputError

ALL_ZERO = 63


def pack(*columns: np.ndarray | list[int]) -> bytes:
    """Return columns as bytes, without their lengths."""
    lengths = np.array([len(column) for column in columns])
    return _write(np.concatenate([np.asarray(column, np.int64) for column in columns]), lengths).tobytes()


def unpack(data: bytes, *lengths: int) -> list[np.ndarray]:
    """Undo `pack`, for the first columns or for all."""
    numbers, whole = _read(np.frombuffer(data, np.uint8), np.array(lengths))
    if not whole:
        raise InputError("the message is damaged: its content does not match its header")
    return np.split(numbers, np.cumsum(lengths)[:-1])


@compiled
def _write(numbers: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    def digits(value: int) -> int:
        count = 0
        for step in (32, 16, 8, 4, 2, 1):
            if value >> step:
                value, count = value >> step, count + step
        return count + value

    def put(out: np.ndarray, at: int, value: int, bits: int) -> int:
        while bits:
            now = min(bits, 8 - at % 8)
            bits -= now
            out[at // 8] |= (value >> bits & (1 << now) - 1) << (8 - at % 8 - now)
            at += now
        return at

    out, at, start = np.zeros(16 * len(numbers) + len(lengths), np.uint8), 0, 0
    for length in lengths:
        column, start = numbers[start : start + length], start + length
        sizes = np.zeros(64, np.int64)  # how many numbers have each count of digits
        for value in column:
            sizes[digits(value)] += 1
        order, longer = 0, length - sizes[0] - sizes[1]
        while 2 * longer > length:  # One more bit for each number saves two for each that is still too long.
            order += 1
            longer -= sizes[order + 1]
        at = put(out, at, ALL_ZERO if sizes[0] == length else order, 6)
        for value in column[: 0 if sizes[0] == length else length]:
            size = digits(value + (1 << order))
            at = put(out, at + size - order - 1, value + (1 << order), size)
    return out[: (at + 7) // 8]


@compiled
def _read(data: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, bool]:
    def get(at: int, bits: int) -> int:
        value = 0
        while bits:
            now = min(bits, 8 - at % 8)
            value = value << now | (int(data[at // 8]) >> (8 - at % 8 - now) & (1 << now) - 1)
            at, bits = at + now, bits - now
        return value

    numbers, at, row, end = np.zeros(lengths.sum(), np.int64), 0, 0, 8 * len(data)
    for length in lengths:
        if at + 6 > end:
            return numbers, False
        order, at = get(at, 6), at + 6
        for i in range(0 if order == ALL_ZERO else length):
            size = order + 1
            while at < end and not get(at, 1):
                size, at = size + 1, at + 1
            if size > 63 or at + size > end:
                return numbers, False
            numbers[row + i], at = get(at, size) - (1 << order), at + size
        row += length
    return numbers, True
