"""A site as users meet it. It checks its arguments, and hides its state."""

from __future__ import annotations

from dataclasses import replace
from typing import Self

from ..formats.archive import File, load_state, save_state
from ..formats.message import Message, as_message
from ..graph.edges import Edges
from ..graph.errors import MAX_NUMBER, MAX_SEED, MAX_SITES, InputError, one_of, whole_number
from ..graph.growing import GrowingGraph
from ..protocol.deletions import DELETIONS, delete
from ..protocol.repeats import REPEATS
from ..protocol.site import SiteState
from ..protocol.update import Update
from ..samplers.base import Sampler, traits
from ..samplers.catalogue import check_algorithm, check_rounding, check_size, constants
from . import saved
from .coordinator import Blackboard


class Site:
    """Observes edges, and sends a sample of them that only grows.

    Parameters
    ----------
    index : int
        The site's number, from 0.
    nodes : int
        Nodes are numbered from 0 to ``nodes - 1``, alike at every site.
    sampler : Sampler, optional
        With all its constants given. None sends every edge, as CNTRL does.
    sites : int, optional
        How many sites there are. Only the balanced sampler needs to know.
    seed : int
        The same at every site.
    repeats : {"sum", "first"}
        With "first", a pair is offered once, with a coin that all sites share.
    deletions : {"forward", "ignore"}
        To forward them, the site holds on to the edges that it has seen.
    weight_bits : int, optional
        Round each weight sent, without bias, to this many bits after its leading one.

    Examples
    --------
    >>> from d2clib import Uniform
    >>> site = Site(0, 3, Uniform(1.0))
    >>> site.observe(Edges([0, 1], [1, 2]), time=1)
    Message(site=0, sequence=0, time=1, 2 edges)
    >>> site.delete(Edges([2], [1]), time=2).edges.weight
    array([-1.])
    """

    def __init__(
        self,
        index: int,
        nodes: int,
        sampler: Sampler | None = None,
        *,
        sites: int | None = None,
        seed: int = 0,
        repeats: str = "sum",
        deletions: str = "forward",
        weight_bits: int | None = None,
    ) -> None:
        self.sites = None if sites is None else whole_number("sites", sites, 1, MAX_SITES)
        self.index = whole_number("index", index, 0, (self.sites or MAX_SITES) - 1)
        self.nodes = whole_number("nodes", nodes, 2, MAX_NUMBER)
        self.seed = whole_number("seed", seed, 0, MAX_SEED)
        self.repeats = one_of("repeats", repeats, REPEATS)
        self.deletions = one_of("deletions", deletions, DELETIONS)
        self.weight_bits = None if weight_bits is None else whole_number("weight_bits", weight_bits, 0, 51)
        self.sampler = sampler
        if sampler is not None:
            check_size(sampler, nodes, 1, repeats)
            _check_complete(sampler)
        check_rounding(sampler, self.weight_bits)
        bits = None if traits(sampler).needs_exact_weights else self.weight_bits
        self._state = SiteState(
            self.index, self.nodes, sampler, self.sites, self.seed, repeats, deletions, bits
        )

    def observe(self, edges: Edges, time: int, board: Blackboard | None = None) -> Message | None:
        """Sample new edges, and return the message to send, if any. For D²-CABL, pass the board."""
        self._check(edges, time)
        update = self._state.observe(edges, time, self._read(board))
        return _message_of(update)

    def delete(self, edges: Edges, time: int, board: Blackboard | None = None) -> Message | None:
        """Retract those of the deleted edges that were sent, and sample thinned-out nodes afresh.

        An edge without a key stands for the oldest copy of its pair, whatever the weight.
        """
        self._check(edges, time)
        update = delete(self._state, edges, time, self._read(board))
        return _message_of(update)

    def rejoin(self, sequence: int, message: Message | None = None) -> Message | None:
        """After a restart from an older state, number messages from `sequence` on. Return `message`, renumbered.

        Feed the site only rows that the coordinator has not had. It cannot retract what it has forgotten sending.

        Examples
        --------
        >>> from d2clib import Coordinator
        >>> coordinator = Coordinator(3)
        >>> coordinator.receive(Site(0, 3).observe(Edges([0], [1]), time=1))
        True
        >>> restarted = Site(0, 3)
        >>> restarted.rejoin(coordinator.position(0).sequence)
        >>> coordinator.receive(restarted.observe(Edges([1], [2]), time=2))
        True
        """
        self._state.messages = whole_number("sequence", sequence, 0, MAX_NUMBER - 1)
        if message is None:
            return None
        self._state.messages += 1
        return replace(message, sequence=sequence)

    def save(self, path: File) -> None:
        """Write the state to a file, atomically."""
        save_state(path, "site", saved.site_state(self._state))

    @classmethod
    def load(cls, path: File, sampler: Sampler | None = None) -> Self:
        """Restore what `save` wrote. A sampler of your own is not stored: pass it again."""
        state = load_state(path, "site")
        self = cls(sampler=saved.saved_sampler(state, sampler), **state["settings"])
        saved.restore_site(self._state, state)
        return self

    def _check(self, edges: Edges, time: int) -> None:
        edges.check(self.nodes, signed=False)
        whole_number("time", time, 0, MAX_NUMBER)

    def _read(self, board: Blackboard | None) -> GrowingGraph | None:
        """Return what is posted on the board, if there is one."""
        if board is None:
            return None
        if not isinstance(board, Blackboard) or board.nodes != self.nodes or board.repeats != self.repeats:
            raise InputError("board must be a Blackboard with the site's own `nodes` and `repeats`")
        if self.sampler is not None:
            check_algorithm(self.sampler, "cabl")
        return board._state.log  # noqa: SLF001 - sites may read a board; to its users it is private


def _check_complete(sampler: Sampler) -> None:
    """Refuse a sampler with a constant that only `simulate` could fill in."""
    settings = constants(sampler)
    missing = [name for name in ("c", "ridge", "delta") if name in settings and settings[name] is None]
    if missing:
        raise InputError(f"a site cannot plan: give {' and '.join(missing)}, or use a run's `sampler`")


def _message_of(update: Update | None) -> Message | None:
    return None if update is None else as_message(update)
