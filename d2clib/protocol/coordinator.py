"""The receiving end of both protocols. It adds up what the sites send."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graph.edges import Edges, with_keys
from ..graph.growing import GrowingGraph
from .repeats import union
from .update import Update

SITE_BITS = 32  # in the key of a received edge


class CoordinatorState:
    """All that a coordinator has received. Where the sites may read its `log`, it is a blackboard."""

    def __init__(self, nodes: int, repeats: str) -> None:
        self.nodes = nodes
        self.repeats = repeats
        self.log = GrowingGraph(
            nodes
        )  # every edge received, keyed by `stamps`; its length is the paper's cost
        self.start = 0  # where the current graph begins in the log

    def receive(self, update: Update | None) -> bool:
        """Add an update's edges, and return whether there was one. None stands for a site with nothing to say."""
        if update is None:
            return False
        keys = stamps(update.time, np.full(len(update.edges), int(update.site)))
        self.log.append(with_keys(update.edges, keys))
        return True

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
    if repeats == "first":
        received = union(received)
    return received.graph(nodes)


def stamps(time: int | np.ndarray, site: np.ndarray) -> np.ndarray:
    """Return the keys of received edges: the time point in the high bits, and the site in the low ones.

    Examples
    --------
    >>> times_and_sites(stamps(7, np.array([0, 3])))
    (array([7, 7]), array([0, 3]))
    """
    return np.asarray(time, np.int64) * 2**SITE_BITS + site


def times_and_sites(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Undo `stamps`."""
    times = keys >> SITE_BITS
    sites = keys & (2**SITE_BITS - 1)
    return times, sites
