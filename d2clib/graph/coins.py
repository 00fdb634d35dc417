"""Coins that depend on nothing but a seed, a key and a purpose, so that a replay tosses the same."""

from __future__ import annotations

import numpy as np

from .compiled import compiled

# The purposes. Coins of different purposes are independent.
KEEP = 0  # whether an edge is kept
SITE = 1  # which site sees a row
ROUNDING = 2  # whether a weight is rounded up; plus ROUNDING_STRIDE times the purpose that kept the edge
RADIUS = 3  # a node's radius in Elkin's spanner
PHASE = 4  # where a node's running total starts
AGE = 5  # whether an old row is still offered, under a half-life
SIGNS = 100  # a random projection; plus its number
SECOND_CHANCE = 2**20  # whether an edge is kept after deletions; plus their number
# whether a static algorithm keeps an edge; plus LEVELS times the time point, plus the level
FRESH_START = 2**32
ROUNDING_STRIDE = 2**16
LEVELS = 2**12

GOLDEN = (5**0.5 - 1) / 2  # The fractional parts of its multiples are evenly spread, however many there are.


def toss(keys: np.ndarray, seed: int, purpose: int = KEEP) -> np.ndarray:
    """Return a number in [0, 1) per key: a pure function of the key, the seed and the purpose.

    This is the SplitMix64 generator, read at position `key`. It holds no state, so a coin does not
    depend on batching, on the process that tosses it or on a retry.
    """
    return _split_mix(np.ascontiguousarray(keys, np.int64), seed, purpose)


@compiled
def _split_mix(keys: np.ndarray, seed: int, purpose: int) -> np.ndarray:
    def scramble(bits: np.uint64) -> np.uint64:
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return bits ^ (bits >> np.uint64(31))

    offset = scramble(scramble(np.uint64(seed + 1)) + np.uint64(purpose))
    tossed = np.empty(len(keys))
    for i in range(len(keys)):
        bits = scramble(np.uint64(keys[i]) * np.uint64(0x9E3779B97F4A7C15) + offset)
        tossed[i] = np.int64(bits >> np.uint64(11)) * 2.0**-53
    return tossed
