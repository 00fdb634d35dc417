"""The coordinator and the blackboard as users meet them. They check their arguments, and hide their state."""

from __future__ import annotations

from typing import Self

from scipy import sparse

from ..formats.archive import File, load_state, save_state
from ..formats.message import Message
from ..graph.errors import MAX_NUMBER, one_of, whole_number
from ..protocol.repeats import REPEATS
from . import saved
from .ledger import Ledger, Position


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
    >>> from d2clib import Edges
    >>> coordinator = Coordinator(3)
    >>> message = Message(0, 0, 1, Edges([0], [2], [4.0]))
    >>> coordinator.receive(message), coordinator.receive(message.to_bytes())
    (True, False)
    >>> coordinator.graph().toarray()[0], coordinator.edges_received
    (array([0., 0., 4.]), 1)
    """

    def __init__(self, nodes: int, *, repeats: str = "sum") -> None:
        self.nodes = whole_number("nodes", nodes, 2, MAX_NUMBER)
        self.repeats = one_of("repeats", repeats, REPEATS)
        self._state = Ledger(self.nodes, self.repeats)

    @property
    def edges_received(self) -> int:
        """Edges so far, retractions included."""
        return len(self._state.log)

    @property
    def bytes_received(self) -> int:
        """Encoded bytes so far."""
        return self._state.bytes

    @property
    def messages_received(self) -> int:
        """Messages so far, without repeats."""
        return sum(map(len, self._state.checksums.values()))

    def receive(self, message: Message | bytes | None) -> bool:
        """Take in a message, and return whether it was new. None stands for a site with nothing to say.

        A true repeat is ignored. A gap, or another message under an old number, raises `InputError` and changes
        nothing; `position` then tells what is needed.
        """
        if message is not None and not isinstance(message, Message):
            message = Message.from_bytes(message)
        return self._state.receive(message)

    def position(self, site: int) -> Position:
        """Return the `sequence` number of the next message needed from a site, and the `time` of its last edge.

        Examples
        --------
        >>> Coordinator(3).position(0)
        Position(sequence=0, time=None)
        """
        return self._state.position(whole_number("site", site, 0, MAX_NUMBER))

    def graph(self) -> sparse.csr_array:
        """Return the adjacency array of what has been received."""
        return self._state.graph()

    def save(self, path: File) -> None:
        """Write the state to a file, atomically."""
        save_state(path, "coordinator", saved.coordinator_state(self._state))

    @classmethod
    def load(cls, path: File) -> Self:
        """Restore what `save` wrote."""
        state = load_state(path, "coordinator")
        self = cls(state["nodes"], repeats=state["repeats"])
        saved.restore_coordinator(self._state, state)
        return self


class Blackboard(Coordinator):
    """A coordinator whose graph every site may read. A post is counted once, however many read it.

    Across machines, each site keeps its own `Blackboard` and gives it every post, in one agreed order.

    Examples
    --------
    >>> from d2clib import Edges, Leverage, Site
    >>> board = Blackboard(2)
    >>> sites = [Site(i, 2, Leverage(c=1, ridge=0.01)) for i in range(30)]
    >>> sum(board.receive(site.observe(Edges([0], [1]), 1, board)) for site in sites) < 10
    True
    """
