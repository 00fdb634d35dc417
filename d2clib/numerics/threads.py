"""Keep BLAS to one thread."""

from __future__ import annotations

import functools
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread() -> Any:
    """Limit BLAS to one thread: its products are small here, and results stay reproducible."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - loads SciPy's own BLAS, so that the controller finds it

    return ThreadpoolController()
