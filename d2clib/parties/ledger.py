"""A coordinator at the end of a real line: it takes in each message once, and counts the bytes."""

from __future__ import annotations

from typing import NamedTuple

from ..formats.encoding import checksum_of
from ..formats.message import Message, as_message
from ..protocol.coordinator import CoordinatorState, times_and_sites
from ..protocol.update import Update
from . import legacy
from .sequence import is_new


class Position(NamedTuple):
    """How far a coordinator has come with one site."""

    sequence: int  # of the next message that it needs
    time: int | None  # of the last edge that it has


class Ledger(CoordinatorState):
    """The protocol's coordinator, with an account of each site's messages. All traffic is counted here."""

    def __init__(self, nodes: int, repeats: str) -> None:
        super().__init__(nodes, repeats)
        self.checksums: dict[int, list[int]] = {}  # of each site's messages, in order
        self.bytes = 0

    def receive(self, update: Update | None) -> bool:
        """Take in an update, and return whether it was new. One that is refused changes nothing."""
        if update is None:
            return False
        message = as_message(update)
        site = int(message.site)
        expected = len(self.checksums.get(site, ()))
        if not is_new(
            site, message.sequence, expected, lambda: self._holds(message), lambda: self._remedy(site)
        ):
            return False
        message.edges.check(self.nodes)
        data = message.to_bytes()
        self.checksums.setdefault(site, []).append(checksum_of(data))
        self.bytes += len(data)
        return super().receive(message)

    def position(self, site: int) -> Position:
        """Return what has come from a site."""
        times, sites = times_and_sites(self.log.edges.key)
        own_times = times[sites == site]
        last_time = int(own_times[-1]) if len(own_times) else None
        return Position(len(self.checksums.get(site, ())), last_time)

    def _remedy(self, site: int) -> str:
        position = self.position(site)
        return (
            f"The coordinator has {position.sequence} of its messages, up to time {position.time}. "
            f"To go on, send site.rejoin(coordinator.position({site}).sequence, message)"
        )

    def _holds(self, message: Message) -> bool:
        """Tell whether this very message has come before."""
        checksum = self.checksums[message.site][message.sequence]
        if checksum == legacy.UNKNOWN_CHECKSUM:
            return legacy.holds_edges_of(self, message)
        return checksum == checksum_of(message.to_bytes())
