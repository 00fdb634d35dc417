"""A site's update as it travels: checked, sorted, and turned into bytes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..graph.edges import Edges, pair_ends, pair_keys
from ..graph.errors import MAX_NUMBER, InputError, whole_number
from ..protocol.update import Update
from . import encoding
from .packing import CONTENT_MISMATCH

FIELD_BITS = 21  # Three numbers of this size fit in an int64.
FIELD_MASK = (1 << FIELD_BITS) - 1
FEW_PAIRS = 500  # Up to this many, a faster sort is not worth preparing.


@dataclass(frozen=True, eq=False)
class Message(Update):
    """Edges from one site. A negative weight retracts an edge.

    Parameters
    ----------
    site : int
    sequence : int
        How many messages the site sent before this one.
    time : int
        The time point.
    edges : Edges
        They are stored sorted, with the lower node as the source. Keys stay at the site.
    note : float, optional
        One number that a protocol needs besides edges.

    Examples
    --------
    >>> data = Message(site=3, sequence=0, time=1, edges=Edges([5, 0], [2, 1], [1.5, 1.0])).to_bytes()
    >>> len(data), Message.from_bytes(data).edges.weight
    (15, array([1. , 1.5]))
    """

    def __post_init__(self) -> None:
        for name in ("site", "sequence", "time"):
            whole_number(name, getattr(self, name), 0, MAX_NUMBER)
        edges = self.edges
        whole_number("the number of edges in a message", len(edges), 0, encoding.MAX_EDGES)
        edges.check(MAX_NUMBER)
        pairs = pair_keys(edges)
        order = _stable_order(pairs)
        low, high = pair_ends(pairs[order])
        object.__setattr__(self, "edges", Edges(low, high, edges.weight[order]))  # The class is frozen.

    def __repr__(self) -> str:
        return (
            f"Message(site={self.site}, sequence={self.sequence}, time={self.time}, {len(self.edges)} edges)"
        )

    @cached_property
    def _bytes(self) -> bytes:
        return encoding.encode(self)

    def to_bytes(self) -> bytes:
        """Encode the message. Its length is what the coordinator counts as traffic."""
        return self._bytes

    @classmethod
    def from_bytes(cls, data: bytes) -> Message:
        """Decode a message, or raise `InputError` if it is damaged, oversized or of a later format."""
        update = encoding.decode(data)
        try:
            message = cls(update.site, update.sequence, update.time, update.edges, update.note)
        except InputError as error:
            raise InputError(f"the message is damaged: {error}") from None
        if encoding.format_of(data) < encoding.FORMAT:  # It cannot be written again, for the check below.
            return message
        if message.to_bytes() != data:  # Each message has one encoding, so this catches every other fault.
            raise InputError(CONTENT_MISMATCH)
        return message


def as_message(update: Update) -> Message:
    """Return an update as a message, unless it is one."""
    if isinstance(update, Message):
        return update
    return Message(update.site, update.sequence, update.time, update.edges, update.note)


def _stable_order(pairs: np.ndarray) -> np.ndarray:
    """Return the order that sorts pair keys, and leaves equal ones as they came.

    A plain sort of numbers is much faster than a stable `argsort`. So where they fit, the low end, the high end and
    the row are joined into one number, and the rows are read off the sorted numbers.
    """
    if len(pairs) <= FEW_PAIRS or not _fits_in_fields(pairs):
        return pairs.argsort(kind="stable")
    low = pairs >> 32  # A pair's key has the low end in its upper half, and the high end in its lower.
    high = pairs & MAX_NUMBER
    joined = (((low << FIELD_BITS) | high) << FIELD_BITS) | np.arange(len(pairs))
    return np.sort(joined) & FIELD_MASK


def _fits_in_fields(pairs: np.ndarray) -> bool:
    """Tell whether every row and every end has at most FIELD_BITS bits."""
    last_row = len(pairs) - 1
    if last_row > FIELD_MASK:
        return False
    highest_end = (pairs & MAX_NUMBER).max()
    return bool(highest_end <= FIELD_MASK)
