"""``d2c reproduce``."""

from __future__ import annotations

from argparse import Namespace

from ..companion.reproduce import reproduce
from ..graph.errors import whole_number


def run(flags: Namespace) -> int:
    """Run the notebooks."""
    timeout = None if flags.timeout is None else whole_number("--timeout", flags.timeout, 1, 10**6)
    return reproduce(flags.out, flags.only, flags.quick, timeout)
