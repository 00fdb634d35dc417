"""Compile inner loops with numba, on first use."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop when it is first called, and cache the machine code on disk. It releases the GIL."""

    @functools.cache
    def build() -> Callable[..., Any]:
        import numba

        try:
            return numba.njit(function, cache=True, nogil=True, error_model="numpy")
        except RuntimeError:  # There is nowhere to write a cache, so every process compiles.
            return numba.njit(function, nogil=True, error_model="numpy")

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return build()(*arguments)

    return call
