"""Batched sampling by estimated leverage scores: the last paragraph of the paper's section 2.2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..graph.edges import Edges, join
from ..graph.errors import whole_number
from .base import Sampler, View, required

MAX_PROJECTIONS = 4096  # A score's deviation is then 2%.


@dataclass(frozen=True)
class Sketch(Sampler):
    """Score a whole batch from a few Laplacian solves, with no n×n matrix.

    Scores are taken against the kept graph plus the batch itself. Against the kept graph alone, a fresh
    clique would be kept whole.

    Parameters
    ----------
    c : float, optional
        The rate: an edge is kept with probability min(1, c · its score).
    ridge : float, optional
        λ, in the unit of the weights. For STBL it is the lower end of the chain.
    projections : int
        A score's relative deviation is at most √(2 / projections). They are solved 16 at a time.

    Examples
    --------
    Each edge of a 40-clique scores 2/40, so at c = 2 about 78 of the 780 are kept.

    >>> clique = Edges(*np.triu_indices(40, 1))
    >>> kept = Sketch(c=2, ridge=0.01).sample(clique, np.random.default_rng(0).random(780), View.empty(40))
    >>> bool(50 < np.count_nonzero(kept) < 110)
    True
    """

    c: float | None = None
    ridge: float | None = None
    projections: int = 16

    algorithms: ClassVar[tuple[str, ...]] = ("camp", "cabl", "stmp", "stbl")

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("projections", self.projections, 1, MAX_PROJECTIONS)

    def sample(self, edges: Edges, coins: np.ndarray, view: View) -> np.ndarray:
        """Toss all the batch's coins against their estimated scores."""
        from ..numerics.resistance import potentials

        c = required(self, "c")
        ridge = required(self, "ridge")
        kept_and_new = join([view.kept.edges, edges])
        solved = potentials(kept_and_new, ridge, view.nodes, self.projections, view.seed)
        chance = c * edges.weight * solved.resistance(edges)
        return self.toss(edges, coins, chance)
