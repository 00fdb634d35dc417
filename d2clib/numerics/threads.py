"""Share one pool of helper threads, and keep BLAS to one thread."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")


def helpers() -> ThreadPoolExecutor:
    """Return this process's pool. Nobody shuts it down: that can deadlock in a generator that is collected."""
    return _helpers_of(os.getpid())  # Threads do not survive a fork.


@functools.cache
def _helpers_of(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="d2clib")


def in_background(task: Callable[[], T]) -> Future[T]:
    """Start a task that may take long. Unlike one of the `helpers`, it does not hold up the exit after Ctrl-C.

    Examples
    --------
    >>> in_background(lambda: 6 * 7).result()
    42
    """
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(task())
        except BaseException as error:  # Whoever waits for the result must not wait for ever.
            future.set_exception(error)

    threading.Thread(target=run, name="d2clib-background", daemon=True).start()
    return future


def one_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread: its products are small here, and results stay reproducible."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - loads SciPy's own BLAS, so that the controller finds it

    return ThreadpoolController()
