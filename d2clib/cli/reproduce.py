"""``d2c reproduce``."""

from __future__ import annotations

from argparse import Namespace

from ..companion.reproduce import reproduce
from ..graph.errors import whole_number

MAX_TIMEOUT = 10**6  # seconds


def run(flags: Namespace) -> int:
    """Run the notebooks."""
    timeout = flags.timeout
    if timeout is not None:
        timeout = whole_number("--timeout", timeout, 1, MAX_TIMEOUT)
    return reproduce(flags.out, flags.only, flags.quick, timeout)
