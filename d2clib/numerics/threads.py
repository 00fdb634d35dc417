"""Keep BLAS and OpenMP to one thread."""

from __future__ import annotations

import functools
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread(clustering: bool = True) -> Any:
    """Limit BLAS and OpenMP to one thread: their products are small here, and results stay reproducible."""
    return _thread_pools(clustering).limit(limits=1)


@functools.cache
def _thread_pools(clustering: bool) -> ThreadpoolController:
    if clustering:
        import sklearn.cluster  # noqa: F401 - loads OpenMP, so that the controller finds it
    return ThreadpoolController()
