"""A site's update as it travels: checked, sorted, and turned into bytes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..graph.edges import Edges, pair_ends, pair_keys
from ..graph.errors import MAX_NUMBER, InputError, whole_number
from ..protocol.update import Update
from . import encoding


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
        object.__setattr__(self, "edges", Edges(*pair_ends(pairs[order]), edges.weight[order]))

    def __repr__(self) -> str:
        return (
            f"Message(site={self.site}, sequence={self.sequence}, time={self.time}, {len(self.edges)} edges)"
        )

    @cached_property
    def _bytes(self) -> bytes:
        return encoding.encode(self.site, self.sequence, self.time, self.edges, self.note)

    def to_bytes(self) -> bytes:
        """Encode the message. Its length is what the coordinator counts as traffic."""
        return self._bytes

    @classmethod
    def from_bytes(cls, data: bytes) -> Message:
        """Decode a message, or raise `InputError` if it is damaged, oversized or of a later format."""
        content = encoding.decode(data)
        try:
            message = cls(*content)
        except InputError as error:
            raise InputError(f"the message is damaged: {error}") from None
        if encoding.format_of(data) < encoding.FORMAT:
            return message
        if message.to_bytes() != data:  # Each message has one encoding, so this catches every other fault.
            raise InputError("the message is damaged: its content does not match its header")
        return message


def as_message(update: Update) -> Message:
    """Return an update as a message, unless it is one."""
    if isinstance(update, Message):
        return update
    return Message(update.site, update.sequence, update.time, update.edges, update.note)


def _stable_order(pairs: np.ndarray) -> np.ndarray:
    """Return the stable sorting order. Where there is room to pack in the row, a plain sort is much faster."""
    room = 2**21  # three such numbers fit in one
    if not 500 < len(pairs) <= room or (pairs & MAX_NUMBER).max() >= room:
        return pairs.argsort(kind="stable")
    low, high = pairs >> 32, pairs & MAX_NUMBER
    packed = (low * room + high) * room + np.arange(len(pairs))
    return np.sort(packed) & (room - 1)
