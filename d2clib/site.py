"""The sending end of both protocols."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .coordinator import REPEATS, Blackboard
from .edges import (
    FILE_STRIDE,
    MAX_SEED,
    MAX_SITES,
    Edges,
    InputError,
    coins,
    join,
    one_of,
    pair_keys,
    whole_number,
)
from .ledger import Ledger
from .message import MAX_NUMBER, Message
from .samplers import SAMPLERS
from .samplers.base import Sampler, View, check_fit, constants, name_of
from .storage import File, load_state, save_state

DELETIONS = ("forward", "ignore")
_ROUNDING_COIN = 2
_SECOND_CHANCE_COIN = 2**20  # plus the number of earlier deletions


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
            check_fit(sampler, nodes)
            sampler._check_run(nodes, 1, repeats)
            if missing := [name for name in ("c", "ridge", "delta") if getattr(sampler, name, 0) is None]:
                raise InputError(
                    f"a site cannot plan: give {' and '.join(missing)}, or use a run's `sampler`"
                )
        self._sequence = self._observed = self._deleted = 0
        self._sent, self._held = Ledger(nodes), Ledger(nodes)  # live edges: as sent, and as seen
        self._pairs: set[int] = set()  # under "first", the live pairs
        self._memory: dict[str, np.ndarray] = {}  # the sampler's
        # Per node, since it was last sampled afresh: its peak degree, and the edges that it lost.
        self._lost: dict[str, np.ndarray] = {}

    def observe(self, edges: Edges, time: int, board: Blackboard | None = None) -> Message | None:
        """Sample new edges, and return the message to send, if any. For D²-CABL, pass the board."""
        self._check(edges, time, board)
        return self._post(self._sample(self._admit(edges), board), time)

    def delete(self, edges: Edges, time: int, board: Blackboard | None = None) -> Message | None:
        """Retract those of the deleted edges that were sent, and sample thinned-out nodes afresh.

        An edge without a key stands for the oldest copy of its pair, whatever the weight.
        """
        self._check(edges, time, board)
        if self.deletions == "ignore":
            return None
        if self.sampler is not None:
            check_fit(self.sampler, self.nodes, deletes=True)
        gone, sent = self._drop(edges), self._sent.edges
        again = self._thinned(gone) if self.sampler is not None and self.repeats == "sum" else gone[:0]
        undone = np.isin(sent.key, np.r_[gone.key, again.key])
        self._sent = Ledger(self.nodes, sent[~undone])
        retracted = sent[undone].with_weight(-sent.weight[undone])
        if board is not None and self.repeats == "first":
            standing = board._posted(retracted)
            retracted = retracted.with_weight(-standing)[standing < np.inf]
        self._deleted += 1
        if self.sampler is not None:
            self.sampler.forget(join([gone, again]), self._view(None))
        if len(again):  # Against the site's own sample: the board still shows what is being retracted.
            retracted = join([retracted, self._sample(again, None, _SECOND_CHANCE_COIN + self._deleted)])
        return self._post(retracted, time)

    def save(self, path: File) -> None:
        """Write the state to a file, atomically."""
        save_state(path, "site", self._state())

    @classmethod
    def load(cls, path: File, sampler: Sampler | None = None) -> Self:
        """Restore what `save` wrote. A sampler of your own is not stored: pass it again."""
        return cls._restore(load_state(path, "site"), sampler)

    def _check(self, edges: Edges, time: int, board: Blackboard | None) -> None:
        edges.check(self.nodes, signed=False)
        whole_number("time", time, 0, MAX_NUMBER)
        if board is not None:
            if not isinstance(board, Blackboard) or (board.nodes, board.repeats) != (
                self.nodes,
                self.repeats,
            ):
                raise InputError("board must be a Blackboard with the site's own `nodes` and `repeats`")
            if self.sampler is not None:
                check_fit(self.sampler, self.nodes, "cabl")

    def _admit(self, edges: Edges) -> Edges:
        """Give a key to edges that have none, and return those that are new to the site."""
        if len(edges) and edges.key[0] < 0:
            keys = self.index * FILE_STRIDE + self._observed + np.arange(len(edges))
            edges = Edges(*edges.columns()[:3], keys)
        self._observed += len(edges)
        if self.deletions == "forward":
            self._held.append(edges)
        if self.repeats == "first":
            edges = unseen(edges, self._pairs)
        return edges

    def _view(self, board: Blackboard | None) -> View:
        kept = self._sent if board is None else board._log
        return View(self.nodes, kept, board is not None, self._memory, self.index, self.sites, self.seed)

    def _sample(self, edges: Edges, board: Blackboard | None, purpose: int = 0) -> Edges:
        """Return the edges to send, at their new weights."""
        if self.sampler is not None and len(edges):
            kept = choose(self.sampler, edges, self._view, board, self.repeats, purpose)
            edges = edges.with_weight(kept)[kept.nonzero()[0]]
        edges = self._round(edges, purpose)
        if self.sampler is not None or self.deletions == "forward":
            self._sent.append(edges)
        if board is not None and self.repeats == "first":
            edges = edges[edges.weight < board._posted(edges)]
        return edges

    def _round(self, edges: Edges, purpose: int = 0) -> Edges:
        """Round each weight up or down, with the odds that keep its mean."""
        if self.weight_bits is None:
            return edges
        fraction, exponent = np.frexp(edges.weight)
        steps = np.ldexp(fraction, self.weight_bits + 1)
        up = coins(identities(edges, self.repeats), self.seed, purpose << 16 | _ROUNDING_COIN) < steps % 1
        return edges.with_weight(np.ldexp(np.floor(steps) + up, exponent - self.weight_bits - 1))

    def _post(self, edges: Edges, time: int, note: float | None = None) -> Message | None:
        if not len(edges) and note is None:
            return None
        self._sequence += 1
        return Message(self.index, self._sequence - 1, time, edges, note)

    def _drop(self, edges: Edges) -> Edges:
        """Take the edges that a deletion means out of those held, and return them."""
        held, keyed = self._held.edges, bool(len(edges) and edges.key[0] >= 0)
        wanted, names = (edges.key, held.key) if keyed else (pair_keys(edges), pair_keys(held))
        copies: dict[int, list[int]] = {}
        for row in np.flatnonzero(np.isin(names, wanted))[::-1].tolist():
            copies.setdefault(int(names[row]), []).append(row)
        doomed = np.zeros(len(held), bool)
        for row, name in enumerate(wanted.tolist()):
            if not copies.get(name):
                pair = f"({edges.source[row]}, {edges.target[row]})"
                raise InputError(f"row {row} deletes the edge {pair}, which site {self.index} does not hold")
            doomed[copies.pop(name) if self.repeats == "first" else copies[name].pop()] = True
        self._held = Ledger(self.nodes, held[~doomed])
        self._pairs.difference_update(pair_keys(held[doomed]).tolist())
        return held[doomed]

    def _thinned(self, gone: Edges) -> Edges:
        """Return the edges at nodes that have lost several edges, and are down to a third of their peak degree.

        They were sampled for a denser graph. No coin has a say in this choice, so a second toss adds no bias.
        """
        held, sent, degree = self._held.edges, self._sent.edges, self._held.degree()
        peak = np.maximum(self._lost.get("peak", 0), degree + gone.degree(self.nodes))
        count = self._lost.get("count", 0) + gone.with_weight(np.ones(len(gone))).degree(self.nodes)
        thin = (count >= 3) & (peak >= 3 * degree)
        self._lost = {"peak": peak * ~thin, "count": count * ~thin}
        again = held[thin[held.source] | thin[held.target]]
        _, ours, theirs = np.intersect1d(again.key, sent.key, return_indices=True)
        certain = ours[again.weight[ours] == sent.weight[theirs]]  # kept with probability 1
        return again[np.delete(np.arange(len(again)), certain)]

    def _state(self) -> dict[str, Any]:
        names = ("index", "nodes", "sites", "seed", "repeats", "deletions", "weight_bits")
        return {
            "settings": {name: getattr(self, name) for name in names},
            "sampler": None if self.sampler is None else [name_of(self.sampler), constants(self.sampler)],
            "counts": [self._sequence, self._observed, self._deleted],
            "sent": self._sent.edges,
            "held": self._held.edges,
            "pairs": np.fromiter(self._pairs, np.int64),
            "memory": self._memory,
            "lost": self._lost,
        }

    @classmethod
    def _restore(cls, state: dict[str, Any], sampler: Sampler | None = None) -> Self:
        saved = state["sampler"]
        if sampler is None and saved is not None:
            if saved[0] not in SAMPLERS:
                raise InputError(
                    f"the site was saved with your own sampler, {saved[0]}; pass it as `sampler`"
                )
            sampler = SAMPLERS[saved[0]](**saved[1])
        if sampler is not None and saved != [name_of(sampler), constants(sampler)]:
            raise InputError(f"the site was saved with the sampler {saved}, not {sampler!r}")
        self = cls(sampler=sampler, **state["settings"])
        self._sequence, self._observed, self._deleted = state["counts"]
        for edges in (state["sent"], state["held"]):
            edges.check(self.nodes)
        self._sent, self._held = Ledger(self.nodes, state["sent"]), Ledger(self.nodes, state["held"])
        self._pairs, self._memory, self._lost = set(state["pairs"].tolist()), state["memory"], state["lost"]
        return self


def identities(edges: Edges, repeats: str) -> np.ndarray:
    """Return what fixes each edge's coin: its pair where repeats are one edge, else its key."""
    return pair_keys(edges) if repeats == "first" else edges.key


def unseen(edges: Edges, seen: set[int]) -> Edges:
    """Return the first copy of each pair that is not in `seen`, and add it there."""
    rows = []
    for row, pair in enumerate(pair_keys(edges).tolist()):
        if pair not in seen:
            seen.add(pair)
            rows.append(row)
    return edges[np.array(rows, int)]


def choose(
    sampler: Sampler,
    edges: Edges,
    view: Callable[[Blackboard | None], View],
    board: Blackboard | None,
    repeats: str,
    purpose: int = 0,
) -> np.ndarray:
    """Run a sampler on a batch, and return the weights that it keeps. `view` makes its view of a board."""
    rows: np.ndarray | slice = slice(None)
    if board is not None and repeats == "first":
        # The board shows how a pair's coin fell, so a second look at it would bias the union. Where scores
        # only fall, a second look cannot keep more; other samplers go by the site's own sample.
        rows, board = (board._posted(edges) == np.inf, board) if sampler._edge_by_edge else (rows, None)
    offered, weights = edges[rows], np.zeros(len(edges))
    seen = view(board)
    kept = np.asarray(sampler.sample(offered, coins(identities(offered, repeats), seen.seed, purpose), seen))
    if (
        kept.shape != (len(offered),)
        or kept.dtype == bool
        or not 0 <= kept.sum() < np.inf
        or (kept < 0).any()
    ):
        raise InputError(
            f"{type(sampler).__name__}.sample must return one finite weight of 0 or more per edge"
        )
    weights[rows] = kept
    return weights
