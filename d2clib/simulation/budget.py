"""Fill in a sampler's constants, so that the user need not. docs/reference.md has the defaults as a table."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Literal

from ..graph.errors import InputError
from ..parties.rates import allowance
from ..protocol.static import STATIC
from ..samplers import BSS, Balanced, Leverage, Quota, Sampler, Sketch, Uniform
from ..samplers.catalogue import name_of, with_constants
from ..streams.stream import SimulationInput
from ..streams.weights import WeightScale
from .pilots import rate_by_pilots
from .runner import Runner
from .setup import DEFAULT_RIDGE_RANGE, SAFE_RIDGE, Keep, Setup

# The default ridges where a rate or a budget is asked for, in units of the typical weight
BUDGET_RIDGE = 3.0
BALANCED_RIDGE = 0.5  # for the balanced sampler
UNEVEN = 3  # A region counts as light if its weights are this many times below the mean.

SAFE_RATE = 2  # the default rate c, in units of the logarithm of the number of nodes


def plan(setup: Setup, stream: SimulationInput, keep: Keep, runner: Runner, named: bool) -> Setup:
    """Return the setup with every constant of its sampler filled in. `named` tells if the user chose that."""
    if setup.sampler is None:
        return setup
    sampler = _with_ridge(setup.sampler, stream, keep, setup.algorithm in STATIC)
    if keep is None:
        return replace(setup, sampler=_with_safe_rate(sampler, setup.nodes))

    _check_rate_is_free(sampler)
    setup = replace(setup, sampler=sampler)
    share = _wanted_share(keep, stream.counts["edges"], setup.nodes)
    if _needs_pilots(setup, keep, named):
        rate = rate_by_pilots(setup, stream, share, runner)
        return replace(setup, sampler=with_constants(sampler, c=rate))
    return replace(setup, sampler=with_constants(sampler, c=share), auto=keep == "auto")


def _is_unset(sampler: Sampler, name: str) -> bool:
    """Tell whether the sampler has a constant of that name, which is left to be filled in."""
    return hasattr(sampler, name) and getattr(sampler, name) is None


# The rate


def is_share(sampler: Sampler | None, algorithm: str) -> bool:
    """Tell whether the sampler's rate is the share of the edges that it sends."""
    return isinstance(sampler, Quota | Uniform) and algorithm not in STATIC


def _needs_pilots(setup: Setup, keep: Keep, named: bool) -> bool:
    """Tell whether the rate must be found by trial.

    Where the rate is the share, it need not. But a user who names the uniform sampler and a fixed share is
    promised pilot passes, as with any named sampler, unless there is a half-life.
    """
    if not is_share(setup.sampler, setup.algorithm):
        return True
    is_named_coin = named and not isinstance(setup.sampler, Quota)
    return is_named_coin and keep != "auto" and not setup.half_life


def _wanted_share(keep: float | Literal["auto"], rows: int, nodes: int) -> float:
    if keep == "auto":
        return allowance(rows, nodes) / rows
    return keep


def _check_rate_is_free(sampler: Sampler) -> None:
    """Refuse a budget for a sampler that has no rate to set."""
    if not hasattr(sampler, "c"):
        raise InputError(f"keep needs a sampler with a rate c, and {name_of(sampler)} has none")
    if sampler.c is not None:
        raise InputError("give keep or c, not both: keep chooses c")


def _with_safe_rate(sampler: Sampler, nodes: int) -> Sampler:
    """Fill in a rate that aims at quality. Like the paper's, it grows with log(n).

    Examples
    --------
    >>> _with_safe_rate(Leverage(), nodes=1000).c
    13.8
    """
    if not _is_unset(sampler, "c"):
        return sampler
    if isinstance(sampler, Quota | Uniform):
        raise InputError(f"the {name_of(sampler)} sampler has no safe rate of its own; give keep or c")
    rate = SAFE_RATE * math.log(nodes + 1)
    return with_constants(sampler, c=round(rate, 1))


# The ridge


def safe_ridge(weights: WeightScale) -> float:
    """Return a ridge at which every node gets a sampled edge, however light its edges are."""
    return SAFE_RIDGE * min(weights.mean, weights.light)


def _typical_weight(weights: WeightScale) -> float:
    """Return the mean weight, or that of the lightest region if a ridge set by the mean would drown it.

    Examples
    --------
    >>> _typical_weight(WeightScale(mean=2, light=1, heavy=9))
    2
    >>> _typical_weight(WeightScale(mean=5, light=1, heavy=9))
    1
    """
    if weights.light >= weights.mean / UNEVEN:
        return weights.mean
    return weights.light


def _with_ridge(sampler: Sampler, stream: SimulationInput, keep: Keep, static: bool) -> Sampler:
    """Fill in the ridge, in the unit of the weights. BSS has the constant delta in its place."""
    name = "delta" if isinstance(sampler, BSS) else "ridge"
    if not _is_unset(sampler, name):
        return sampler

    weights = stream.weights
    aims_at_quality = keep is None and getattr(sampler, "c", None) is None
    if static or aims_at_quality:
        ridge = safe_ridge(weights)
    elif isinstance(sampler, Balanced):
        ridge = _typical_weight(weights) * BALANCED_RIDGE
    else:
        ridge = _typical_weight(weights) * BUDGET_RIDGE

    if isinstance(sampler, Leverage | Sketch | BSS):  # These solve linear systems.
        ridge = _solvable_ridge(ridge, weights, sampler)
    return with_constants(sampler, **{name: ridge})


def _solvable_ridge(ridge: float, weights: WeightScale, sampler: Sampler) -> float:
    """Raise a ridge that is too small beside the heaviest weight, and warn if it then drowns the lightest."""
    least = weights.heavy / DEFAULT_RIDGE_RANGE
    if ridge >= least:
        return ridge
    if weights.light < least:
        warnings.warn(
            f"the weights run from {weights.light:.3g} to {weights.heavy:.3g}, too far for {name_of(sampler)}, "
            "so the lightest regions may be lost; use the degree sampler",
            stacklevel=5,
        )
    return least
