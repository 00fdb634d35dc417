"""Sequence numbers, by which a coordinator takes in each of a site's messages once, and in order."""

from __future__ import annotations

from collections.abc import Callable

from ..graph.errors import InputError


def is_new(
    site: object,
    sequence: int,
    expected: int,
    is_repeat: Callable[[], bool],
    remedy: Callable[[], str],
    after_gap: str = "",
) -> bool:
    """Tell the next message from a repeat. Refuse a gap, and other content under an old number.

    `remedy` ends the message of the latter, and `after_gap` that of the former.
    """
    if sequence > expected:
        raise InputError(
            f"gap at site {site!r}: message {expected} is missing, and {sequence} came{after_gap}"
        )
    if sequence < expected and not is_repeat():
        raise InputError(
            f"site {site!r} has sent a different message {sequence} before, so it must have restarted from an older "
            f"state. {remedy()}"
        )
    return sequence == expected
