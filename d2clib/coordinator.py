"""The receiving end of both protocols, and the one place where traffic is counted."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from scipy import sparse

from .edges import Edges, InputError, one_of, pair_keys, whole_number
from .ledger import Ledger
from .message import MAX_NUMBER, Message
from .storage import File, load_state, save_state

REPEATS = ("sum", "first")


class Coordinator:
    """Adds up the edges that sites send.

    Parameters
    ----------
    nodes : int
        Nodes are numbered from 0 to ``nodes - 1``.
    repeats : {"sum", "first"}
        With "first", a pair that several sites send counts once, at the smallest weight received.

    Attributes
    ----------
    edges_received, bytes_received, messages_received : int
        Traffic so far. A retraction counts as an edge.

    Examples
    --------
    >>> coordinator, message = Coordinator(3), Message(0, 0, 1, Edges([0], [2], [4.0]))
    >>> coordinator.receive(message), coordinator.receive(message.to_bytes())
    (True, False)
    >>> coordinator.graph().toarray()[0], coordinator.edges_received
    (array([0., 0., 4.]), 1)
    """

    def __init__(self, nodes: int, *, repeats: str = "sum") -> None:
        self.nodes = whole_number("nodes", nodes, 2, MAX_NUMBER)
        self.repeats = one_of("repeats", repeats, REPEATS)
        self.edges_received = self.bytes_received = self.messages_received = 0
        self._expected: dict[int, int] = {}  # site -> its next sequence number
        self._log = Ledger(nodes)  # every edge received; the key is time << 32 | site
        self._start = 0  # where the current graph begins in the log

    def receive(self, message: Message | bytes | None) -> bool:
        """Take in a message, and return whether it was new. None stands for a site with nothing to say.

        A repeat is ignored. A gap raises `InputError` and changes nothing, so the missing messages can follow.
        """
        if message is None:
            return False
        if not isinstance(message, Message):
            message = Message.from_bytes(message)
        site, edges, expected = message.site, message.edges, self._expected.get(message.site, 0)
        if message.sequence < expected:
            return False
        if message.sequence > expected:
            raise InputError(
                f"gap at site {site}: message {expected} is missing, and {message.sequence} came"
            )
        edges.check(self.nodes)
        self._log.append(
            Edges(*edges.columns()[:3], np.full(len(edges), int(message.time) << 32 | int(site)))
        )
        self._expected[int(site)] = expected + 1
        self.messages_received += 1
        self.edges_received += len(edges)
        self.bytes_received += len(message.to_bytes())
        return True

    def graph(self) -> sparse.csr_array:
        """Return the adjacency array of what has been received."""
        return graph_of(self._log.edges[self._start :], self.nodes, self.repeats)

    def save(self, path: File) -> None:
        """Write the state to a file, atomically."""
        save_state(path, "coordinator", self._state())

    @classmethod
    def load(cls, path: File) -> Self:
        """Restore what `save` wrote."""
        return cls._restore(load_state(path, "coordinator"))

    def _restart(self) -> None:
        """Begin a new graph, as the static algorithms do. The count of traffic goes on."""
        self._start = len(self._log)

    def _state(self) -> dict[str, Any]:
        return {
            "nodes": self.nodes,
            "repeats": self.repeats,
            "bytes": self.bytes_received,
            "expected": list(self._expected.items()),
            "log": self._log.edges,
            "start": self._start,
        }

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Self:
        self = cls(state["nodes"], repeats=state["repeats"])
        state["log"].check(self.nodes)
        self._log, self._start = Ledger(self.nodes, state["log"]), state["start"]
        self._expected = dict(state["expected"])
        self.edges_received, self.bytes_received = len(self._log), state["bytes"]
        self.messages_received = sum(self._expected.values())
        return self


class Blackboard(Coordinator):
    """A coordinator whose graph every site may read. A post is counted once, however many read it.

    Across machines, each site keeps its own `Blackboard` and gives it every post, in one agreed order.

    Examples
    --------
    >>> from d2clib import Leverage, Site
    >>> board = Blackboard(2)
    >>> sites = [Site(i, 2, Leverage(c=1, ridge=0.01)) for i in range(30)]
    >>> sum(board.receive(site.observe(Edges([0], [1]), 1, board)) for site in sites) < 10
    True
    """

    def _posted(self, edges: Edges) -> np.ndarray:
        """Return the weight at which each pair stands under repeats="first", infinite where it does not."""
        weights, read = self._log.cache.get("posted", ({}, 0))
        new = self._log.edges[read:]
        for pair, weight in zip(pair_keys(new).tolist(), new.weight.tolist(), strict=True):
            weights[pair] = np.inf if weight < 0 else min(weight, weights.get(pair, np.inf))
        self._log.cache["posted"] = weights, len(self._log)
        return np.array([weights.get(pair, np.inf) for pair in pair_keys(edges).tolist()])


def graph_of(received: Edges, nodes: int, repeats: str) -> sparse.csr_array:
    """Return the graph that a sequence of received edges stands for."""
    if repeats == "first" and len(received):
        pairs, pair = np.unique(pair_keys(received), return_inverse=True)
        position, retracted = np.arange(len(pair)), np.full(len(pairs), -1)
        np.maximum.at(retracted, pair[received.weight < 0], position[received.weight < 0])
        live, weight = position > retracted[pair], np.full(len(pairs), np.inf)
        np.minimum.at(weight, pair[live], received.weight[live])
        received = Edges(pairs >> 32, pairs & MAX_NUMBER, weight)[weight < np.inf]
    return received.graph(nodes)
