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
from ..streams.timeline import Duration

ALGORITHMS = ("camp", "cabl", "cntrl", "stmp", "stbl")
EXACT_NODES = 2_000  # up to here the exact sampler is the default
MAX_CONTRAST = 1e9  # heaviest weight / default ridge, beyond which Laplacian solves have too few digits

Keep = float | Literal["auto"] | None


@dataclass(frozen=True)
class Setup:
    """An algorithm with its settings."""

    algorithm: str
    sampler: Sampler | None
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
    def rationed(self) -> bool:
        """Whether the coordinator tells each site its share at every time point."""
        return self.algorithm not in STATIC and (self.auto or isinstance(self.sampler, Quota))

    def set_shares(self, sites: Sites, shares: list[float]) -> None:
        """Give each site its rate for the coming time point."""
        assert self.sampler is not None
        for site, share in zip(sites.values(), shares, strict=True):
            site.sampler = catalogue.with_constants(self.sampler, c=share)

    def site(self, index: int) -> SiteState:
        """Return a new site. One of a static algorithm only holds its edges, and samples outside."""
        static = self.algorithm in STATIC
        sampler = None if static else self.sampler
        deletions = "forward" if self.forward or static else "ignore"
        bits = None if traits(self.sampler).needs_exact_weights else self.weight_bits
        return SiteState(index, self.nodes, sampler, self.sites, self.seed, self.repeats, deletions, bits)

    def coordinator(self) -> Ledger:
        """Return a new coordinator or blackboard."""
        return Ledger(self.nodes, self.repeats)

    def play(self, batch: Batch, time: int, sites: Sites, coordinator: Ledger) -> None:
        """Run the algorithm on one batch."""
        if batch.age is not None and self.sampler is None:
            batch = batch._replace(edges=faded(batch.edges, batch.age))
        elif batch.age is not None:
            rows, edges = thinned(batch.edges, batch.age, self.seed)
            batch = Batch(edges, batch.site[rows])
        if self.algorithm in STATIC:
            store(batch, sites)
        elif self.algorithm == "cabl":
            d2_cabl(batch, time, sites, coordinator, self.order)
        else:
            d2_camp(batch, time, sites, coordinator)

    def finish(self, time: int, sites: Sites, coordinator: Ledger) -> None:
        """End a time point. Only now do the static algorithms send."""
        if self.algorithm == "stmp":
            assert self.sampler is not None
            stmp(time, sites, coordinator, self.sampler)
        elif self.algorithm == "stbl":
            assert isinstance(self.sampler, Sketch)
            stbl(time, sites, coordinator, self.sampler)

    def describe(self) -> dict[str, Any]:
        """Return the settings as plain data."""
        names = ("algorithm", "sites", "seed", "repeats", "order", "weight_bits")
        return {name: getattr(self, name) for name in names} | {
            "sampler": None if self.sampler is None else catalogue.name_of(self.sampler),
            "constants": catalogue.constants(self.sampler),
        }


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
    ignoring = one_of("deletions", deletions, DELETIONS) == "ignore" and algorithm in ("camp", "cabl")
    forward = stream.has_deletions and not ignoring
    if order == "arrival" and sampler is None and stream.repeats == "first":
        sampler = default_sampler(stream, algorithm, None)  # Only the leverage sampler goes edge by edge.
    if isinstance(sampler, str):  # CNTRL uses none, but a wrong name is still a mistake.
        one_of("sampler", sampler, list(catalogue.SAMPLERS))
    chosen = None if algorithm == "cntrl" else _checked_sampler(stream, algorithm, sampler, keep)
    if forward:
        check_deletions(chosen)
    by_edge = algorithm == "cabl" and traits(chosen).goes_edge_by_edge and weight_bits is None
    if order is None:
        order = "arrival" if by_edge else "turns"
    if one_of("order", order, ORDERS) == "arrival" and not by_edge:
        raise InputError("order arrival needs cabl, the leverage sampler and exact weights; use turns")
    seed = whole_number("seed", seed, 0, MAX_SEED)
    bits = None if weight_bits is None else whole_number("weight_bits", weight_bits, 0, 51)
    catalogue.check_rounding(chosen, bits)
    return Setup(
        algorithm, chosen, len(stream.nodes), stream.sites, seed, stream.repeats, forward, order, bits
    )


def check_keep(keep: Keep) -> Keep:
    """Return the share to send, or refuse it."""
    return keep if keep is None or keep == "auto" else positive_number("keep", keep, 1)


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
    return replace(setup, half_life=stream.timeline.length("half_life", half_life))


def default_sampler(stream: SimulationInput, algorithm: str, keep: Keep) -> Sampler:
    """Return the sampler that suits the graph, the algorithm and the budget. Notebook 14 has the evidence."""
    if keep is not None and algorithm not in STATIC:
        return Quota() if stream.repeats == "sum" else Uniform()
    solvable = stream.weights.heavy / MAX_CONTRAST <= 0.01 * stream.weights.light
    if algorithm in STATIC:
        return Sketch() if solvable or algorithm == "stbl" else Degree()
    return Leverage() if solvable and len(stream.nodes) <= EXACT_NODES else Degree()


def _checked_sampler(
    stream: SimulationInput, algorithm: str, sampler: Sampler | str | None, keep: Keep
) -> Sampler:
    if sampler is None:
        sampler = default_sampler(stream, algorithm, keep)
    elif isinstance(sampler, str):
        sampler = catalogue.SAMPLERS[sampler]()
    catalogue.check_size(sampler, len(stream.nodes), stream.sites, stream.repeats)
    catalogue.check_algorithm(sampler, algorithm)
    return sampler
