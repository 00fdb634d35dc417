"""The error for unusable input, checks of arguments, and the limits that they enforce."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

MAX_SITES = 10_000
MAX_SEED = 2**32 - 1
MAX_NUMBER = 2**31 - 1  # of a node, a message or a time point


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the place."""


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it by name."""
    whole = type(value) is int or isinstance(value, np.integer)
    if not whole or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def positive_number(name: str, value: Any, high: float = np.inf) -> float:
    """Return `value` as a finite float in (0, high], or refuse it by name."""
    is_fit = isinstance(value, Real) and 0 < float(value) <= high and np.isfinite(float(value))
    if not is_fit:
        limit = f" and at most {high:g}" if np.isfinite(high) else ""
        raise InputError(f"{name} must be a number above 0{limit}, not {value!r}")
    return float(value)


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    """Return `value` if it is among `choices`, or refuse it by name."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def warn_of(messages: Iterable[str]) -> None:
    """Pass on a log's warnings to the caller of a public reader."""
    for message in messages:
        warnings.warn(message, stacklevel=3)
