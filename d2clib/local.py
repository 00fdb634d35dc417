"""The in-process back end: all sites in this process, and the experimenter's view of the true graph."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from . import algorithms
from .coordinator import Blackboard, Coordinator
from .edges import Edges, join
from .metrics import add_cuts
from .samplers import Sampler, Sketch
from .site import Site
from .stream import Batch, Stream


@dataclass(frozen=True)
class Setup:
    """What the sites and the coordinator agree on before a run."""

    algorithm: str
    sampler: Sampler | None
    nodes: int
    sites: int
    seed: int
    repeats: str
    forward: bool  # whether there are deletions to follow
    order: str
    weight_bits: int | None

    def site(self, index: int) -> Site:
        """Return a new site. One of a static algorithm only holds its edges, and samples outside."""
        static = self.algorithm in algorithms.STATIC
        return Site(
            index,
            self.nodes,
            None if static else self.sampler,
            sites=self.sites,
            seed=self.seed,
            repeats=self.repeats,
            deletions="forward" if self.forward or static else "ignore",
            weight_bits=self.weight_bits,
        )

    def coordinator(self) -> Coordinator:
        """Return a new coordinator or blackboard."""
        return (Blackboard if self.algorithm in ("cabl", "stbl") else Coordinator)(
            self.nodes, repeats=self.repeats
        )


class Census:
    """What has truly arrived. It serves the scores, and no site or coordinator sees it."""

    def __init__(self, nodes: int, score: bool) -> None:
        self.arrived, self.score = np.zeros(nodes, bool), score
        self._parts: list[Edges] = []

    def add(self, batches: Iterable[Batch]) -> tuple[int, np.ndarray]:
        """Take in a time point; return its number of rows, and which nodes have arrived so far."""
        rows = 0
        for batch in batches:
            rows += len(batch.edges)
            self.arrived[batch.edges.source] = self.arrived[batch.edges.target] = True
            if self.score:
                short = self._parts and len(self._parts[-1]) < 50_000
                self._parts.append(join([self._parts.pop(), batch.change()]) if short else batch.change())
        return rows, self.arrived

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return each cluster's cut, volume and turnover in the true graph."""
        totals = np.zeros((3, max(labels.max(), 0) + 1))
        for edges in self._parts:
            add_cuts(totals, labels, edges.source, edges.target, edges.weight)
        return totals


class Local:
    """Runs the sites of a stream in this process."""

    def __init__(self, stream: Stream, setup: Setup, score: bool) -> None:
        self.stream, self.setup, self._census = stream, setup, Census(setup.nodes, score)
        self.sites = [setup.site(index) for index in range(setup.sites)]

    def step(self, time: int, coordinator: Coordinator) -> None:
        """Run the protocol through one time point."""
        setup = self.setup
        for batch in self.stream._batches(time, whole=setup.order == "arrival"):
            if setup.algorithm in algorithms.STATIC:
                algorithms.hold(batch, self.sites)
            else:
                for message in algorithms.speak(batch, time, self.sites, coordinator, setup.order):
                    coordinator.receive(message)
        if setup.algorithm == "stmp":
            assert setup.sampler is not None
            algorithms.stmp(time, self.sites, coordinator, setup.sampler)
        elif setup.algorithm == "stbl":
            assert isinstance(setup.sampler, Sketch)
            algorithms.stbl(time, self.sites, coordinator, setup.sampler)

    def census(self, time: int) -> tuple[int, np.ndarray]:
        """Return the number of rows of the next time point, and which nodes have arrived by its end."""
        return self._census.add(self.stream._batches(time))

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return the sums that NCut is made of."""
        return self._census.cuts(labels)

    def close(self) -> None:
        """Release the sites."""
        self.sites = []
