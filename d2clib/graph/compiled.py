"""Compile inner loops with numba, on first use."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Policy:
    """What the command line may ask for. Neither changes a result."""

    interpret: bool = False  # For a tiny input, plain Python is quicker than loading numba.
    announce: Callable[[], None] | None = None  # It is called once, when compiling begins.


POLICY = Policy()


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop when it is first called, and cache the machine code on disk. It releases the GIL."""

    @functools.cache
    def build() -> Callable[..., Any]:
        numba = _numba()
        try:
            return numba.njit(function, cache=True, nogil=True, error_model="numpy")
        except RuntimeError:  # There is nowhere to write a cache, so every process compiles.
            return numba.njit(function, nogil=True, error_model="numpy")

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if POLICY.interpret and "numba" not in sys.modules:
            with np.errstate(all="ignore"):
                return function(*arguments)
        return build()(*arguments)

    return call


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            announce, POLICY.announce = POLICY.announce, None
            if announce is not None:
                announce()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    return numba
