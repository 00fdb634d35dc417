"""The sending end of both protocols: what a site knows, and its steps from new edges to an update."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..graph import coins
from ..graph.edges import FILE_STRIDE, Edges, kept_edges, pair_keys, with_keys
from ..graph.errors import InputError
from ..graph.growing import GrowingGraph
from ..samplers.base import Sampler, View, rounded, traits
from .repeats import identities, posted_weights, unseen
from .update import Update


@dataclass(eq=False)
class SiteState:
    """One site. Its settings are those of the public `Site`; without a sampler it sends every edge."""

    index: int
    nodes: int
    sampler: Sampler | None
    sites: int | None
    seed: int
    repeats: str
    deletions: str
    weight_bits: int | None

    messages: int = 0  # updates sent so far
    observed: int = 0  # rows so far
    deleted: int = 0  # batches of deletions so far
    sent: GrowingGraph = field(init=False)  # the live sample, at the weights sent
    held: GrowingGraph = field(init=False)  # the live edges as seen, where deletions are forwarded
    pairs: set[int] = field(default_factory=set)  # the live pairs, under repeats="first"
    memory: dict[str, np.ndarray] = field(default_factory=dict)  # the sampler's
    lost: dict[str, np.ndarray] = field(default_factory=dict)  # per node; see `deletions._thinned_nodes`

    def __post_init__(self) -> None:
        self.sent = GrowingGraph(self.nodes)
        self.held = GrowingGraph(self.nodes)

    def observe(self, edges: Edges, time: int, board: GrowingGraph | None = None) -> Update | None:
        """Sample new edges, against the board if there is one, and return the update to send."""
        edges = self._keyed(edges)
        new_edges = self._new(edges)
        kept = self.sample(new_edges, board)
        self._record(edges)  # Only now, so that a batch which the sampler refuses leaves no trace.
        return self.post(kept, time)

    def admit(self, edges: Edges) -> Edges:
        """Record edges without sampling them, and return those that are new to the site."""
        edges = self._keyed(edges)
        new = self._new(edges)
        self._record(edges)
        return new

    def _keyed(self, edges: Edges) -> Edges:
        """Give a key to edges that have none. It is made of the site's index and the edge's place in its log."""
        has_keys = len(edges) == 0 or edges.key[0] >= 0
        if has_keys:
            return edges
        first_key = self.index * FILE_STRIDE + self.observed
        return with_keys(edges, first_key + np.arange(len(edges)))

    def _new(self, edges: Edges) -> Edges:
        return unseen(edges, self.pairs) if self.repeats == "first" else edges

    def _record(self, edges: Edges) -> None:
        self.observed += len(edges)
        if self.deletions == "forward":
            self.held.append(edges)
        if self.repeats == "first":
            self.pairs.update(pair_keys(edges).tolist())

    def sample(self, edges: Edges, board: GrowingGraph | None, purpose: int = coins.KEEP) -> Edges:
        """Return the edges to send, at their new weights, and remember them."""
        if self.sampler is not None and len(edges):
            weights = self.choose(edges, board, purpose)
            edges = kept_edges(edges, weights)
        edges = self.round(edges, purpose)
        # Only a sampler, or a later retraction, ever looks at what was sent.
        if self.sampler is not None or self.deletions == "forward":
            self.sent.append(edges)
        if board is not None and self.repeats == "first":  # Only a pair's smallest weight counts.
            edges = edges[edges.weight < posted_weights(board, edges)]
        return edges

    def post(self, edges: Edges, time: int, note: float | None = None) -> Update | None:
        """Return the site's next update, or None if there is nothing to say."""
        if not len(edges) and note is None:
            return None
        update = Update(self.index, self.messages, time, edges, note)
        self.messages += 1
        return update

    def choose(self, edges: Edges, board: GrowingGraph | None, purpose: int = coins.KEEP) -> np.ndarray:
        """Run the sampler on a batch, and return the weight at which it keeps each edge."""
        if board is None or self.repeats == "sum":
            return self._run_sampler(edges, board, purpose)

        # All sites share a pair's coin, and the board shows how it fell. A second look at it would bias the union.
        if not traits(self.sampler).goes_edge_by_edge:
            return self._run_sampler(edges, None, purpose)
        is_open = posted_weights(board, edges) == np.inf  # Scores only fall, so the others could not be kept.
        weights = np.zeros(len(edges))
        weights[is_open] = self._run_sampler(edges[is_open], board, purpose)
        return weights

    def _run_sampler(self, edges: Edges, board: GrowingGraph | None, purpose: int) -> np.ndarray:
        """Call the sampler, which may be a user's own, and check its answer."""
        assert self.sampler is not None
        answer = self.sampler.sample(edges, self.toss(edges, purpose), self.view(board))
        weights = np.asarray(answer)
        if not _are_weights(weights, len(edges)):
            name = type(self.sampler).__name__
            raise InputError(f"{name}.sample must return one finite weight of 0 or more per edge")
        return weights.astype(float)

    def round(self, edges: Edges, purpose: int = coins.KEEP) -> Edges:
        """Round each weight up or down, with the odds that keep its mean."""
        if self.weight_bits is None:
            return edges
        tossed = self.toss(edges, coins.ROUNDING + purpose * coins.ROUNDING_STRIDE)
        weights = rounded(edges.weight, self.weight_bits, tossed)
        return edges.with_weight(weights)

    def toss(self, edges: Edges, purpose: int) -> np.ndarray:
        """Return each edge's coin for a purpose."""
        return coins.toss(identities(edges, self.repeats), self.seed, purpose)

    def view(self, board: GrowingGraph | None) -> View:
        """Return all that the sampler may know: the board if there is one, else the site's own sample."""
        kept = self.sent if board is None else board
        shared = board is not None
        return View(self.nodes, kept, shared, self.memory, self.index, self.sites, self.seed)


def _are_weights(values: np.ndarray, count: int) -> bool:
    if values.shape != (count,) or values.dtype == bool:
        return False
    return bool(np.isfinite(values.sum()) and values.min(initial=0) >= 0)
