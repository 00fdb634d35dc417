"""Fill in a sampler's constants, so that the user need not."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from ..graph.errors import InputError
from ..parties.rates import allowance
from ..protocol.static import STATIC
from ..samplers import BSS, Balanced, Leverage, Quota, Sampler, Sketch, Uniform
from ..samplers.catalogue import name_of, with_constants
from ..streams.stream import LocalStream, SimulationInput
from ..streams.weights import WeightScale
from .dask_stream import RemoteStream
from .runner import Runner
from .setup import MAX_CONTRAST, Keep, Setup, resolve

# Ridges, in units of the mean weight, or of the lightest region's
SAFE_RIDGE = 0.01  # where no rate is asked for
BUDGET_RIDGE = 3.0  # where one is
BALANCED_RIDGE = 0.5
UNEVEN = 3  # Under a budget, a region counts as light if it is this many times below the mean.

TOLERANCE = 0.02
MAX_PILOTS = 14
PILOT_ROWS = 150_000


class Trial(NamedTuple):
    """A rate, and the share of CNTRL's edges that it sent."""

    c: float
    share: float


def plan(setup: Setup, stream: SimulationInput, keep: Keep, runner: Runner, named: bool) -> Setup:
    """Return the setup with every constant of its sampler filled in. `named` tells if the user chose that."""
    if setup.sampler is None:
        return setup
    sampler = _with_ridge(setup.sampler, stream, keep, setup.algorithm in STATIC)
    if keep is None:
        return replace(setup, sampler=_with_safe_rate(sampler, setup.nodes))
    if not hasattr(sampler, "c"):
        raise InputError(f"keep needs a sampler with a rate c, and {name_of(sampler)} has none")
    if sampler.c is not None:
        raise InputError("give keep or c, not both: keep chooses c")
    share = (
        allowance(stream.counts["edges"], setup.nodes) / stream.counts["edges"] if keep == "auto" else keep
    )
    if is_share(sampler, setup.algorithm) and (
        keep == "auto" or isinstance(sampler, Quota) or not named or setup.half_life
    ):
        return replace(setup, sampler=with_constants(sampler, c=share), auto=keep == "auto")
    return _by_pilots(replace(setup, sampler=sampler), stream, share, runner)


def is_share(sampler: Sampler | None, algorithm: str) -> bool:
    """Tell whether the sampler's rate is the share of the edges that it sends, so that it needs no pilot."""
    return isinstance(sampler, Quota | Uniform) and algorithm not in STATIC


def _by_pilots(setup: Setup, stream: SimulationInput, keep: float, runner: Runner) -> Setup:
    sampler = setup.sampler
    assert sampler is not None
    if isinstance(stream, RemoteStream) and setup.algorithm == "cabl" and not isinstance(sampler, Uniform):
        raise InputError(
            f"keep with the {name_of(sampler)} sampler needs pilot passes, and on a blackboard each would send a "
            "whole sample between the workers. Leave out the sampler, or give c in place of keep"
        )
    first = 1e12 if keep == 1 else 1.0
    pilot = _pilot(setup, stream, runner)
    best = _search(pilot, keep, keep if isinstance(sampler, Uniform) else first)
    if abs(best.share / keep - 1) > 0.1:
        message = f"keep={keep:g} cannot be met on this input; the nearest share is {best.share:.3g}"
        warnings.warn(message, stacklevel=4)
    return replace(setup, sampler=with_constants(sampler, c=best.c))


def safe_ridge(weights: WeightScale) -> float:
    """Return a ridge at which every node is heard, however light its edges are."""
    return SAFE_RIDGE * min(weights.mean, weights.light)


def _with_ridge(sampler: Sampler, stream: SimulationInput, keep: Keep, static: bool) -> Sampler:
    name = "delta" if isinstance(sampler, BSS) else "ridge"
    if getattr(sampler, name, 0) is not None:
        return sampler
    weights = stream.weights
    if static or (keep is None and getattr(sampler, "c", None) is None):
        ridge = safe_ridge(weights)
    else:
        unit = weights.mean if weights.light >= weights.mean / UNEVEN else weights.light
        ridge = unit * (BALANCED_RIDGE if isinstance(sampler, Balanced) else BUDGET_RIDGE)
    if isinstance(sampler, Leverage | Sketch | BSS) and ridge < weights.heavy / MAX_CONTRAST:
        ridge = weights.heavy / MAX_CONTRAST
        if weights.light < ridge:
            problem = f"the weights run from {weights.light:.3g} to {weights.heavy:.3g}, too far for {name_of(sampler)}"
            warnings.warn(
                f"{problem}, so the lightest regions may be lost; use the degree sampler", stacklevel=4
            )
    return with_constants(sampler, **{name: ridge})


def _with_safe_rate(sampler: Sampler, nodes: int) -> Sampler:
    if getattr(sampler, "c", 0) is not None:
        return sampler
    if isinstance(sampler, Quota | Uniform):
        raise InputError(f"the {name_of(sampler)} sampler has no safe rate of its own; give keep or c")
    return with_constants(sampler, c=round(2 * math.log(nodes + 1), 1))


def _pilot(setup: Setup, stream: SimulationInput, runner: Runner) -> Callable[[float], float]:
    """Return a function that tries a rate, and tells the share of CNTRL's edges that it sends."""
    everything = stream.counts["edges"]
    if isinstance(stream, LocalStream):
        runner = runner._replace(client=None)
        if stream.held is not None:  # With deletions or repeats, CNTRL does not send one edge per row.
            everything = _edges_sent(resolve(stream, "cntrl", None, None, setup.seed), stream, runner)
        elif setup.algorithm == "camp":
            stream = stream.few_sites(PILOT_ROWS)
            if stream.held is not None:
                everything = sum(len(batch.edges) for batches in stream.held for batch in batches)

    def share_at(c: float) -> float:
        assert setup.sampler is not None
        trial = replace(setup, sampler=with_constants(setup.sampler, c=c))
        return _edges_sent(trial, stream, runner) / max(everything, 1)

    return share_at


def _edges_sent(setup: Setup, stream: SimulationInput, runner: Runner) -> int:
    if isinstance(stream, RemoteStream):
        return stream.pilot(setup, runner.bill)
    runner.bill["pilots"] += 16 * setup.sites  # What real sites would exchange is a rate and a count.
    coordinator = setup.coordinator()
    with closing(runner.start(stream, setup, score=False)) as backend:
        for time in runner.steps(range(1, stream.times + 1), "planning"):
            backend.step(time, coordinator)
    return len(coordinator.log)


def _search(share_at: Callable[[float], float], goal: float, c: float) -> Trial:
    """Find the rate that sends the wanted share, by secants in log-log that keep to a bracket."""
    tried: list[Trial] = []
    low, high, slope = 0.0, math.inf, 1.0
    for _ in range(MAX_PILOTS):
        c = float(f"{c:.4g}")  # short enough to be typed in again
        if any(c == trial.c for trial in tried):
            break
        share = share_at(c)
        if tried and share and tried[-1].share:
            slope = _clip(math.log(share / tried[-1].share) / math.log(c / tried[-1].c), 0.2, 2.0)
        tried.append(Trial(c, share))
        if abs(share / goal - 1) <= TOLERANCE:
            break
        low, high = (c, high) if share < goal else (low, c)
        c *= _clip((goal / share) ** (1 / slope), 0.02, 50) if share else 10
        if not low < c < high:
            c = math.sqrt(low * high)
    return min(tried, key=lambda trial: abs(trial.share - goal))


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
