"""The interface of a sampler, and the uniform sampler that serves as the control."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..graph.edges import Edges
from ..graph.errors import InputError, positive_number
from ..graph.growing import GrowingGraph


@dataclass(eq=False)
class View:
    """All that a sampler may know, besides the batch in hand.

    Attributes
    ----------
    nodes : int
        Nodes are numbered from 0 to ``nodes - 1``.
    kept : GrowingGraph
        What was kept before this batch, with ``.edges``, ``.degree()`` and ``.graph()``: the site's own sample
        under message passing, the whole blackboard otherwise.
    shared : bool
        Whether `kept` is a blackboard.
    memory : dict of str to numpy.ndarray
        The sampler's private notes. They are saved and restored with the site.
    site, sites, seed : int
        Public facts, for rules under which sites agree without talking. `sites` is None where it is unknown.

    Examples
    --------
    >>> view = View.empty(3)
    >>> view.per_node("seen")[1] += 2
    >>> view.memory
    {'seen': array([0., 2., 0.])}
    """

    nodes: int
    kept: GrowingGraph
    shared: bool = False
    memory: dict[str, np.ndarray] = field(default_factory=dict)
    site: int = 0
    sites: int | None = None
    seed: int = 0

    @classmethod
    def empty(cls, nodes: int, seed: int = 0) -> View:
        """Return the view of a sampler that has seen nothing."""
        return cls(nodes, GrowingGraph(nodes), seed=seed)

    def per_node(self, name: str) -> np.ndarray:
        """Return the array ``memory[name]``, which starts as one zero per node."""
        if name not in self.memory:
            self.memory[name] = np.zeros(self.nodes)
        return self.memory[name]


class Traits(NamedTuple):
    """What the protocol must know of a sampler. The defaults suit any rule that keeps an edge at w / p."""

    # Each choice depends on the kept graph alone, by scores that only fall as it grows.
    goes_edge_by_edge: bool = False
    follows_deletions: bool = True
    rounds_its_weights: bool = False  # Then a kept edge's weight does not show whether it was certain.
    needs_exact_weights: bool = False  # Its promise is for certain, and rounding would break it.


class Sampler(ABC):
    """A rule that keeps some edges of a batch, and never revises that choice.

    Subclass it as a frozen dataclass and write `sample`. The object holds settings only; state belongs in
    ``view.memory``. A field named `c` is the rate, which ``keep=`` can plan.

    Attributes
    ----------
    algorithms : tuple of str
        The algorithms whose assumptions the sampler meets.
    max_nodes : int or None
        The largest graph that it accepts.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Heavy(Sampler):
    ...     c: float | None = None
    ...
    ...     def sample(self, edges, coins, view):
    ...         return self.toss(edges, coins, self.c * edges.weight)
    >>> Heavy(0.25).sample(Edges([0, 1], [1, 2], [1.0, 2.0]), np.array([0.3, 0.3]), View.empty(3))
    array([0., 4.])
    """

    algorithms: ClassVar[tuple[str, ...]] = ("camp", "cabl", "stmp")
    max_nodes: ClassVar[int | None] = None
    _traits: ClassVar[Traits] = Traits()

    def __post_init__(self) -> None:
        for name in ("c", "ridge"):
            value = getattr(self, name, None)
            if value is not None:  # A frozen dataclass can be set only this way.
                object.__setattr__(self, name, positive_number(name, value))

    @abstractmethod
    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Return the weight at which to keep each edge, 0 to drop it. `coins` are uniform on [0, 1)."""

    def forget(self, edges: Edges, view: View) -> None:  # noqa: B027 - optional
        """Take deleted edges out of ``view.memory``. By default there is nothing to do."""

    @staticmethod
    def toss(edges: Edges, coins: np.ndarray, chance: ArrayLike) -> np.ndarray:
        """Keep each edge with probability p = min(1, chance), at weight w / p."""
        chance = np.minimum(chance, 1.0)
        is_kept = coins < chance
        return np.divide(edges.weight, chance, out=np.zeros(len(edges)), where=is_kept)


def required(sampler: Sampler, name: str) -> float:
    """Return one of a sampler's constants, or say that it is missing."""
    value = getattr(sampler, name)
    if value is None:
        raise InputError(
            f"{type(sampler).__name__} cannot sample without {name}; give it, or use a run's `sampler`"
        )
    return value


def traits(sampler: Sampler | None) -> Traits:
    """Return a sampler's traits. None stands for a site that sends every edge."""
    return Traits() if sampler is None else sampler._traits  # noqa: SLF001 - a public one would be a promise


@dataclass(frozen=True)
class Uniform(Sampler):
    """Keep every edge with the same probability.

    Parameters
    ----------
    c : float, optional
        The probability.

    Examples
    --------
    >>> Uniform(0.5).sample(Edges([0, 1], [1, 2]), np.array([0.2, 0.7]), View.empty(3))
    array([2., 0.])
    """

    c: float | None = None

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Toss each coin against `c`."""
        return self.toss(edges, coins, required(self, "c"))


def rounded(weights: np.ndarray, bits: int, coins: np.ndarray) -> np.ndarray:
    """Round each weight to some bits after its leading one, up or down with the odds that keep its mean.

    Examples
    --------
    With no such bits, 5 lies between 4 and 8. It must go up one time in four.

    >>> rounded(np.array([5.0, 5.0]), 0, np.array([0.2, 0.3]))
    array([8., 4.])
    """
    fraction, exponent = np.frexp(weights)  # weight = fraction · 2^exponent, where 1/2 ≤ fraction < 1
    steps = np.ldexp(fraction, bits + 1)  # The bits to keep are its whole part.
    goes_up = coins < steps % 1
    return np.ldexp(np.floor(steps) + goes_up, exponent - bits - 1)
