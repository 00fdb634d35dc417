"""Choose a sampler and its constants, so that the user need not."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .algorithms import STATIC
from .edges import InputError
from .samplers import BSS, Balanced, Degree, Leverage, Sampler, Sketch, Uniform
from .samplers.base import name_of
from .stream import Stream

EXACT_NODES = 2_000  # up to here the exact sampler is the default
SAFE_RIDGE = 0.01  # in mean edge weights, where no rate is asked for: even light nodes are heard
TOLERANCE = 0.02
MAX_PILOTS = 14


def default_sampler(stream: Stream, algorithm: str, keep: float | None) -> Sampler:
    """Return the sampler that suits the graph, the algorithm and the budget. The frontier notebook has the evidence."""
    if algorithm in STATIC:
        return Sketch()
    if keep is not None and stream.repeats == "sum":
        return Balanced()
    return Leverage() if len(stream.nodes) <= EXACT_NODES else Degree()


def plan(
    sampler: Any,
    stream: Stream,
    static: bool,
    keep: float | None,
    pilot: Callable[[Sampler], float],
) -> Sampler:
    """Fill in the constants that are None. `pilot` runs a sampler and returns the share of edges that it sends."""
    if getattr(sampler, "ridge", 0) is None:
        thrifty = not static and (keep is not None or getattr(sampler, "c", None) is not None)
        sampler = replace(
            sampler, ridge=(sampler._thrifty_ridge if thrifty else SAFE_RIDGE) * stream._mean_weight()
        )
    if isinstance(sampler, BSS) and sampler.delta is None:
        sampler = replace(sampler, delta=SAFE_RIDGE * stream._mean_weight())
    if keep is None:
        if getattr(sampler, "c", 0) is not None:
            return sampler
        if isinstance(sampler, Uniform):
            raise InputError("the uniform sampler has no safe rate of its own; give keep or c")
        return replace(sampler, c=round(2 * math.log(len(stream.nodes) + 1), 1))
    if not hasattr(sampler, "c"):
        raise InputError(f"keep needs a sampler with a rate c, and {name_of(sampler)} has none")
    if sampler.c is not None:
        raise InputError("give keep or c, not both: keep chooses c")
    c, share = _search(
        lambda c: pilot(replace(sampler, c=c)),
        keep,
        keep if isinstance(sampler, Uniform) else 1e12 if keep == 1 else 1.0,
    )
    if abs(share / keep - 1) > 0.1:
        warnings.warn(
            f"keep={keep:g} cannot be met on this input; the nearest share is {share:.3g}", stacklevel=3
        )
    return replace(sampler, c=c)


def _search(share_at: Callable[[float], float], goal: float, c: float) -> tuple[float, float]:
    """Find the rate that sends the wanted share, by secants in log-log that keep to a bracket."""
    tried: list[tuple[float, float]] = []
    low, high, slope = 0.0, math.inf, 1.0
    for _ in range(MAX_PILOTS):
        c = float(f"{c:.4g}")  # short enough to be typed in again
        if any(c == old for old, _ in tried):
            break
        share = share_at(c)
        if tried and share and tried[-1][1]:
            slope = min(max(math.log(share / tried[-1][1]) / math.log(c / tried[-1][0]), 0.2), 2.0)
        tried.append((c, share))
        if abs(share / goal - 1) <= TOLERANCE:
            break
        low, high = (c, high) if share < goal else (low, c)
        c *= min(max((goal / share) ** (1 / slope), 0.02), 50) if share else 10
        c = c if low < c < high else math.sqrt(low * high)
    return min(tried, key=lambda pair: abs(pair[1] - goal))
