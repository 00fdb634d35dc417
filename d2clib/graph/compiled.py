"""Compile inner loops with numba, on first use."""

from __future__ import annotations

import functools
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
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
        import numba

        loop = numba.njit(function, nogil=True, error_model="numpy")
        with suppress(RuntimeError):  # There is nowhere to write a cache, so every process compiles.
            _give_cache(loop, function)
        return loop

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if POLICY.interpret and "numba" not in sys.modules:
            with np.errstate(all="ignore"):
                return function(*arguments)
        return build()(*arguments)

    return call


def _give_cache(loop: Any, function: Callable[..., Any]) -> None:
    """Give a loop our own cache. That rests on numba's private classes, so numba's plain cache stands by."""
    try:
        cache_class = _checked_cache_class()
    except (ImportError, AttributeError):
        loop.enable_caching()  # what cache=True does
    else:
        loop._cache = cache_class(function)  # noqa: SLF001 - the same, with our class


@functools.cache
def _checked_cache_class() -> type:
    """Return a cache that compiles again where numba's own would fail on a damaged file."""
    from numba.core import caching, serialize

    class Packed(caching.CompileResultCacheImpl):  # zlib's checksum exposes damage to the machine code.
        def reduce(self, result: Any) -> bytes:
            return zlib.compress(serialize.dumps(super().reduce(result)), 1)

        def rebuild(self, context: Any, packed: bytes) -> Any:
            return super().rebuild(context, pickle.loads(zlib.decompress(packed)))

    class CheckedCache(caching.FunctionCache):
        _impl_class = Packed

        def load_overload(self, *arguments: Any) -> Any:
            try:
                loop = super().load_overload(*arguments)
            except Exception:  # A damaged file can raise anything.
                loop = None
                with suppress(OSError):
                    self.flush()
            if loop is None and POLICY.announce is not None:
                POLICY.announce()
                POLICY.announce = None
            return loop

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    return CheckedCache
