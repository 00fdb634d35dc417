"""The receiving end of both protocols, and the one place where messages are counted."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..graph.edges import Edges, pair_keys, with_keys
from ..graph.growing import GrowingGraph
from .encoding import checksum_of
from .message import Message
from .repeats import union
from .sequence import is_new

UNKNOWN = -1  # the checksum of a message from a save of format 1, which kept none


class Position(NamedTuple):
    """How far a coordinator has come with one site."""

    sequence: int  # of the next message that it needs
    time: int | None  # of the last edge that it has


class CoordinatorState:
    """All that a coordinator has received. Where the sites may read its `log`, it is a blackboard."""

    def __init__(self, nodes: int, repeats: str) -> None:
        self.nodes, self.repeats = nodes, repeats
        self.log = GrowingGraph(nodes)  # every edge received, keyed by `stamps`
        self.start = 0  # where the current graph begins in the log
        self.checksums: dict[int, list[int]] = {}  # of each site's messages, in order
        self.bytes = 0

    def receive(self, message: Message | None) -> bool:
        """Take in a message, and return whether it was new. None stands for a site with nothing to say."""
        if message is None:
            return False
        site, edges = int(message.site), message.edges
        expected = len(self.checksums.get(site, ()))
        if not is_new(
            site, message.sequence, expected, lambda: self._holds(message), lambda: self._remedy(site)
        ):
            return False
        edges.check(self.nodes)
        data = message.to_bytes()
        self.log.append(with_keys(edges, stamps(message.time, np.full(len(edges), site))))
        self.checksums.setdefault(site, []).append(checksum_of(data))
        self.bytes += len(data)
        return True

    def position(self, site: int) -> Position:
        """Return what has come from a site."""
        times, sites = times_and_sites(self.log.edges.key)
        own = times[sites == site]
        return Position(len(self.checksums.get(site, ())), int(own[-1]) if len(own) else None)

    def _remedy(self, site: int) -> str:
        position = self.position(site)
        return (
            f"The coordinator has {position.sequence} of its messages, up to time {position.time}. "
            f"To go on, send site.rejoin(coordinator.position({site}).sequence, message)"
        )

    def _holds(self, message: Message) -> bool:
        """Tell whether this very message has come before: by its checksum, or else by its edges."""
        if (checksum := self.checksums[message.site][message.sequence]) != UNKNOWN:
            return checksum == checksum_of(message.to_bytes())
        then = self.log.edges[self.log.edges.key == stamps(message.time, np.array(message.site))]
        held, sent = (
            Counter(zip(pair_keys(e).tolist(), e.weight.tolist(), strict=True)) for e in (then, message.edges)
        )
        return sent <= held

    @property
    def current(self) -> Edges:
        """The received edges that make up the current graph."""
        return self.log.edges[self.start :]

    def graph(self) -> sparse.csr_array:
        """Return the current graph."""
        return graph_of(self.current, self.nodes, self.repeats)

    def start_afresh(self) -> None:
        """Begin a new graph, as the static algorithms do. The count of traffic goes on."""
        self.start = len(self.log)


def graph_of(received: Edges, nodes: int, repeats: str) -> sparse.csr_array:
    """Return the graph that received edges stand for."""
    return (union(received) if repeats == "first" else received).graph(nodes)


def stamps(time: int | np.ndarray, site: np.ndarray) -> np.ndarray:
    """Return the keys of received edges, which say when and from where each came."""
    return np.asarray(time, np.int64) * 2**32 + site


def times_and_sites(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Undo `stamps`."""
    return keys >> 32, keys & (2**32 - 1)
