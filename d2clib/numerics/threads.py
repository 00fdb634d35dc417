"""Share one pool of helper threads, and keep BLAS to one thread."""

from __future__ import annotations

import functools
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController


def helpers() -> ThreadPoolExecutor:
    """Return this process's pool. Nobody shuts it down: that can deadlock in a generator that is collected."""
    return _helpers_of(os.getpid())  # Threads do not survive a fork.


@functools.cache
def _helpers_of(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="d2clib")


def one_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread: its products are small here, and results stay reproducible."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - loads SciPy's own BLAS, so that the controller finds it

    return ThreadpoolController()
