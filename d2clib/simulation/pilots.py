"""Find the rate that meets a budget, by pilot passes: trial runs that only count what they would send."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from ..graph.errors import InputError
from ..samplers import Sampler, Uniform
from ..samplers.catalogue import name_of, with_constants
from ..streams.stream import LocalStream, SimulationInput
from .dask_stream import RemoteStream
from .runner import Runner
from .setup import Setup, resolve
from .traffic import PILOT_BYTES

TOLERANCE = 0.02  # The search ends once it misses the wanted share by at most this part of it.
POOR_FIT = 0.1  # If it misses by more than this part, the user is warned.
MAX_PILOTS = 14
PILOT_ROWS = 150_000  # rows that are enough for a pilot, where a few sites can stand for all
HUGE_RATE = 1e12  # the first try where every edge is to be sent

# Limits that keep one noisy trial from throwing the search far off
MIN_SLOPE = 0.2  # of log(share) against log(rate)
MAX_SLOPE = 2.0
MIN_FACTOR = 0.02  # from one rate to the next
MAX_FACTOR = 50
BLIND_FACTOR = 10  # after a trial that sent nothing


class Trial(NamedTuple):
    """A rate, and the share of CNTRL's edges that it sent."""

    c: float
    share: float

    def miss(self, goal: float) -> float:
        """Return the relative error of the share."""
        return abs(self.share / goal - 1)


def rate_by_pilots(setup: Setup, stream: SimulationInput, keep: float, runner: Runner) -> float:
    """Return the rate c at which the setup's sampler comes nearest to sending the share `keep`."""
    sampler = setup.sampler
    assert sampler is not None
    if isinstance(stream, RemoteStream) and setup.algorithm == "cabl" and not isinstance(sampler, Uniform):
        raise InputError(
            f"keep with the {name_of(sampler)} sampler needs pilot passes, and on a blackboard each would send a "
            "whole sample between the workers. Leave out the sampler, or give c in place of keep"
        )
    share_at = _pilot(setup, stream, runner)
    best = _search(share_at, keep, _first_rate(sampler, keep))
    if best.miss(keep) > POOR_FIT:
        message = f"keep={keep:g} cannot be met on this input; the nearest share is {best.share:.3g}"
        warnings.warn(message, stacklevel=4)
    return best.c


def _first_rate(sampler: Sampler, keep: float) -> float:
    if isinstance(sampler, Uniform):
        return keep
    if keep == 1:
        return HUGE_RATE
    return 1.0


# The search


def _search(share_at: Callable[[float], float], goal: float, c: float) -> Trial:
    """Find the rate that sends the wanted share, starting from `c`.

    The share grows roughly like a power of the rate, so this is the secant method on their logarithms. A step
    that would leave the bracket around the answer goes to the bracket's geometric middle instead.

    Examples
    --------
    >>> _search(lambda c: math.sqrt(c) / 10, goal=0.3, c=1).c
    9.0
    """
    tried: list[Trial] = []
    too_low = 0.0
    too_high = math.inf
    slope = 1.0
    for _ in range(MAX_PILOTS):
        c = float(f"{c:.4g}")  # short enough to be typed in again
        if any(c == earlier.c for earlier in tried):
            break
        trial = Trial(c, share_at(c))
        if tried and tried[-1].share > 0 and trial.share > 0:
            slope = _slope(tried[-1], trial)
        tried.append(trial)
        if trial.miss(goal) <= TOLERANCE:
            break

        if trial.share < goal:
            too_low = c
        else:
            too_high = c
        c *= _factor(trial.share, goal, slope)
        if not too_low < c < too_high:
            c = math.sqrt(too_low * too_high)
    return min(tried, key=lambda trial: abs(trial.share - goal))


def _slope(before: Trial, after: Trial) -> float:
    """Return the power of the rate by which the share grew between two trials."""
    slope = math.log(after.share / before.share) / math.log(after.c / before.c)
    return _clip(slope, MIN_SLOPE, MAX_SLOPE)


def _factor(share: float, goal: float, slope: float) -> float:
    """Return the factor on the rate that would take the share to the goal, if the slope held."""
    if share == 0:
        return BLIND_FACTOR
    return _clip((goal / share) ** (1 / slope), MIN_FACTOR, MAX_FACTOR)


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


# One pass


def _pilot(setup: Setup, stream: SimulationInput, runner: Runner) -> Callable[[float], float]:
    """Return a function that tries a rate, and tells the share of CNTRL's edges that it sends."""
    if isinstance(stream, LocalStream):
        runner = replace(runner, client=None)  # The rows are here, so the pilots run here.
        stream, sent_by_cntrl = _pilot_input(setup, stream, runner)
    else:
        sent_by_cntrl = stream.counts["edges"]

    def share_at(c: float) -> float:
        assert setup.sampler is not None
        at_rate = replace(setup, sampler=with_constants(setup.sampler, c=c))
        return _edges_sent(at_rate, stream, runner) / max(sent_by_cntrl, 1)

    return share_at


def _pilot_input(setup: Setup, stream: LocalStream, runner: Runner) -> tuple[LocalStream, int]:
    """Return the stream to try rates on, and how many edges CNTRL sends for it."""
    if stream.held is not None:  # With deletions or repeats, CNTRL does not send one edge per row.
        cntrl = resolve(stream, "cntrl", None, None, setup.seed)
        return stream, _edges_sent(cntrl, stream, runner)
    if setup.algorithm == "camp":  # Its sites do not affect each other, so a few may stand for all.
        few = stream.few_sites(PILOT_ROWS)
        if few.held is not None:
            return few, sum(len(batch.edges) for batches in few.held for batch in batches)
    return stream, stream.counts["edges"]


def _edges_sent(setup: Setup, stream: SimulationInput, runner: Runner) -> int:
    """Make one pass with new sites, and return how many edges they sent."""
    if isinstance(stream, RemoteStream):
        return stream.pilot(setup, runner.pilot_traffic)
    runner.pilot_traffic["pilots"] += PILOT_BYTES * setup.sites
    coordinator = setup.coordinator()
    with closing(runner.start(stream, setup, score=False)) as backend:
        for time in runner.steps(range(1, stream.times + 1), "planning"):
            backend.step(time, coordinator)
    return len(coordinator.log)
