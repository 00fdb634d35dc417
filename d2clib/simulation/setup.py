"""What the sites and the coordinator agree on before a run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

from ..graph.batch import Batch
from ..graph.errors import MAX_SEED, InputError, one_of, positive_number, whole_number
from ..parties.ledger import Ledger
from ..protocol.deletions import DELETIONS, check_deletions
from ..protocol.dynamic import ORDERS, Sites, d2_cabl, d2_camp
from ..protocol.site import SiteState
from ..protocol.static import STATIC, stbl, stmp, store
from ..samplers import Degree, Leverage, Quota, Sampler, Sketch, Uniform, catalogue
from ..samplers.base import traits
from ..streams.fading import faded, thinned
from ..streams.stream import SimulationInput
from ..streams.timeline import Duration, parse_duration
from ..streams.weights import WeightScale

ALGORITHMS = ("camp", "cabl", "cntrl", "stmp", "stbl")
EXACT_NODES = 2_000  # Up to here the default sampler is the exact one, whose matrix has nodes² entries.
MAX_WEIGHT_BITS = 51  # A float has 52 bits after the leading one, so with more there is nothing to round.
SAFE_RIDGE = 0.01  # the default ridge where no rate is asked for, in units of the light weight
# The heaviest weight may be this many times a default ridge. Beyond it, Laplacian solves have too few digits.
DEFAULT_RIDGE_RANGE = 1e9

Keep = float | Literal["auto"] | None


@dataclass(frozen=True)
class Setup:
    """An algorithm with its settings."""

    algorithm: str
    sampler: Sampler | None  # CNTRL has none.
    nodes: int
    sites: int
    seed: int
    repeats: str
    forward: bool  # whether there are deletions to follow
    order: str
    weight_bits: int | None
    auto: bool = False  # whether the share to send follows the counts, as keep="auto" has it
    half_life: float | None = None  # in the clock's unit

    @property
    def allocates_budget(self) -> bool:
        """Whether the coordinator tells each site its share at every time point."""
        if self.algorithm in STATIC:
            return False
        return self.auto or isinstance(self.sampler, Quota)

    def set_shares(self, sites: Sites, shares: list[float]) -> None:
        """Give each site its rate for the coming time point."""
        assert self.sampler is not None
        for site, share in zip(sites.values(), shares, strict=True):
            site.sampler = catalogue.with_constants(self.sampler, c=share)

    def site(self, index: int) -> SiteState:
        """Return a new site."""
        if self.algorithm in STATIC:  # The site only holds its edges, and `finish` samples them.
            sampler = None
            deletions = "forward"
        else:
            sampler = self.sampler
            deletions = "forward" if self.forward else "ignore"
        bits = None if traits(self.sampler).needs_exact_weights else self.weight_bits
        return SiteState(index, self.nodes, sampler, self.sites, self.seed, self.repeats, deletions, bits)

    def coordinator(self) -> Ledger:
        """Return a new coordinator or blackboard."""
        return Ledger(self.nodes, self.repeats)

    def play(self, batch: Batch, time: int, sites: Sites, coordinator: Ledger) -> None:
        """Run the algorithm on one batch."""
        batch = self._aged(batch)
        if self.algorithm in STATIC:
            store(batch, sites)
        elif self.algorithm == "cabl":
            d2_cabl(batch, time, sites, coordinator, self.order)
        else:  # CNTRL is D²-CAMP at sites that have no sampler, and so send every edge.
            d2_camp(batch, time, sites, coordinator)

    def finish(self, time: int, sites: Sites, coordinator: Ledger) -> None:
        """End a time point, which is when the static algorithms send."""
        if self.algorithm == "stmp":
            assert self.sampler is not None
            stmp(time, sites, coordinator, self.sampler)
        elif self.algorithm == "stbl":
            assert isinstance(self.sampler, Sketch)
            stbl(time, sites, coordinator, self.sampler)

    def describe(self) -> dict[str, Any]:
        """Return the settings as plain data. Checkpoints and run folders store these keys."""
        return {
            "algorithm": self.algorithm,
            "sites": self.sites,
            "seed": self.seed,
            "repeats": self.repeats,
            "order": self.order,
            "weight_bits": self.weight_bits,
            "sampler": None if self.sampler is None else catalogue.name_of(self.sampler),
            "constants": catalogue.constants(self.sampler),
        }

    def _aged(self, batch: Batch) -> Batch:
        """Apply the half-life, if any: CNTRL gets every row at its faded weight, and a sampler fewer old rows."""
        if batch.age is None:
            return batch
        if self.sampler is None:
            return batch._replace(edges=faded(batch.edges, batch.age))
        rows, edges = thinned(batch.edges, batch.age, self.seed)
        return Batch(edges, batch.site[rows])


def resolve(
    stream: SimulationInput,
    algorithm: str,
    sampler: Sampler | str | None,
    keep: Keep,
    seed: int,
    deletions: str = "forward",
    order: str | None = None,
    weight_bits: int | None = None,
) -> Setup:
    """Check the settings against each other, and resolve those that need no look at the edges."""
    one_of("algorithm", algorithm, ALGORITHMS)
    one_of("deletions", deletions, DELETIONS)
    ignores_deletions = deletions == "ignore" and algorithm in ("camp", "cabl")
    forward = stream.has_deletions and not ignores_deletions

    if order == "arrival" and sampler is None and stream.repeats == "first":
        sampler = default_sampler(stream, algorithm, None)  # Only the leverage sampler goes edge by edge.
    chosen = _checked_sampler(stream, algorithm, sampler, keep)
    if forward:
        check_deletions(chosen)

    order = _checked_order(order, algorithm, chosen, weight_bits)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    if weight_bits is not None:
        weight_bits = whole_number("weight_bits", weight_bits, 0, MAX_WEIGHT_BITS)
    catalogue.check_rounding(chosen, weight_bits)
    return Setup(
        algorithm=algorithm,
        sampler=chosen,
        nodes=len(stream.nodes),
        sites=stream.sites,
        seed=seed,
        repeats=stream.repeats,
        forward=forward,
        order=order,
        weight_bits=weight_bits,
    )


def check_keep(keep: Keep) -> Keep:
    """Return the share to send, or refuse it."""
    if keep is None or keep == "auto":
        return keep
    return positive_number("keep", keep, 1)


def with_half_life(setup: Setup, stream: SimulationInput, half_life: Duration | None) -> Setup:
    """Return the setup with a half-life, or refuse what cannot fade."""
    if half_life is None:
        return setup
    if setup.algorithm in STATIC or stream.has_deletions or stream.repeats == "first":
        raise InputError("a half-life goes with camp, cabl and cntrl, on insertions whose repeats add up")
    if setup.sampler is not None and not isinstance(setup.sampler, Quota | Uniform):
        name = catalogue.name_of(setup.sampler)
        raise InputError(
            f"the {name} sampler never forgets, so it would starve new clusters; use keep with a half-life"
        )
    if stream.periods and parse_duration("half_life", half_life).in_seconds:
        raise InputError(
            f"each file is one time point, so give the half-life as a number of files, not {half_life}"
        )
    return replace(setup, half_life=stream.timeline.length("half_life", half_life))


def default_sampler(stream: SimulationInput, algorithm: str, keep: Keep) -> Sampler:
    """Return the sampler that suits the graph, the algorithm and the budget. Notebook 14 has the evidence."""
    if keep is not None and algorithm not in STATIC:
        return Quota() if stream.repeats == "sum" else Uniform()
    solvable = _is_solvable(stream.weights)
    if algorithm == "stbl":  # It works with no other sampler.
        return Sketch()
    if algorithm == "stmp":
        return Sketch() if solvable else Degree()
    if solvable and len(stream.nodes) <= EXACT_NODES:
        return Leverage()
    return Degree()


def _is_solvable(weights: WeightScale) -> bool:
    """Tell whether one ridge can be both small beside the light weights and large enough for the heavy ones.

    Examples
    --------
    >>> _is_solvable(WeightScale(mean=5, light=1, heavy=1e6))
    True
    >>> _is_solvable(WeightScale(mean=5, light=1, heavy=1e8))
    False
    """
    least_ridge = weights.heavy / DEFAULT_RIDGE_RANGE
    return least_ridge <= SAFE_RIDGE * weights.light


def _checked_sampler(
    stream: SimulationInput, algorithm: str, sampler: Sampler | str | None, keep: Keep
) -> Sampler | None:
    """Return the sampler that was given or named, or else the default. Refuse one that does not fit the run."""
    if isinstance(sampler, str):  # CNTRL uses none, but a wrong name is still a mistake.
        one_of("sampler", sampler, list(catalogue.SAMPLERS))
    if algorithm == "cntrl":
        return None
    if sampler is None:
        sampler = default_sampler(stream, algorithm, keep)
    elif isinstance(sampler, str):
        sampler = catalogue.SAMPLERS[sampler]()
    catalogue.check_size(sampler, len(stream.nodes), stream.sites, stream.repeats)
    catalogue.check_algorithm(sampler, algorithm)
    return sampler


def _checked_order(
    order: str | None, algorithm: str, sampler: Sampler | None, weight_bits: int | None
) -> str:
    """Return how the sites share a blackboard. The default is the paper's order, of arrival, where it can be had."""
    edge_by_edge = algorithm == "cabl" and traits(sampler).goes_edge_by_edge and weight_bits is None
    if order is None:
        return "arrival" if edge_by_edge else "turns"
    one_of("order", order, ORDERS)
    if order == "arrival" and not edge_by_edge:
        raise InputError("order arrival needs cabl, the leverage sampler and exact weights; use turns")
    return order
