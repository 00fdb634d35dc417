"""The receiving end of both protocols, and the one place where messages are counted."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graph.edges import Edges, with_keys
from ..graph.errors import InputError
from ..graph.growing import GrowingGraph
from .message import Message
from .repeats import union


class Inbox:
    """All that a coordinator has received. Where the sites may read its `log`, it is a blackboard."""

    def __init__(self, nodes: int, repeats: str) -> None:
        self.nodes, self.repeats = nodes, repeats
        self.log = GrowingGraph(nodes)  # every edge received, keyed by `stamps`
        self.start = 0  # where the current graph begins in the log
        self.expected: dict[int, int] = {}  # site -> its next sequence number
        self.bytes = 0

    def receive(self, message: Message | None) -> bool:
        """Take in a message, and return whether it was new. None stands for a site with nothing to say."""
        if message is None:
            return False
        site, edges = int(message.site), message.edges
        expected = self.expected.get(site, 0)
        if message.sequence < expected:
            return False
        if message.sequence > expected:
            raise InputError(
                f"gap at site {site}: message {expected} is missing, and {message.sequence} came"
            )
        edges.check(self.nodes)
        self.log.append(with_keys(edges, stamps(message.time, np.full(len(edges), site))))
        self.expected[site] = expected + 1
        self.bytes += len(message.to_bytes())
        return True

    def graph(self) -> sparse.csr_array:
        """Return the adjacency array of the current graph."""
        return graph_of(self.log.edges[self.start :], self.nodes, self.repeats)

    def start_afresh(self) -> None:
        """Begin a new graph, as the static algorithms do. The count of traffic goes on."""
        self.start = len(self.log)


def graph_of(received: Edges, nodes: int, repeats: str) -> sparse.csr_array:
    """Return the graph that a sequence of received edges stands for."""
    return (union(received) if repeats == "first" else received).graph(nodes)


def stamps(time: int | np.ndarray, site: np.ndarray) -> np.ndarray:
    """Return the keys of received edges, which say when and from where each came."""
    return np.asarray(time, np.int64) * 2**32 + site


def times_and_sites(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Undo `stamps`."""
    return keys >> 32, keys & (2**32 - 1)
