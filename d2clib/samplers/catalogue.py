"""The built-in samplers by name, and which runs each of them fits."""

from __future__ import annotations

import warnings
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

from ..graph.errors import InputError
from .balanced import Balanced
from .base import Sampler, Uniform, traits
from .bss import BSS
from .degree import Degree
from .leverage import Leverage
from .quota import Quota
from .sketch import Sketch
from .spanner import Spanner

SAMPLERS: dict[str, type[Sampler]] = {
    kind.__name__.lower(): kind for kind in (Leverage, Sketch, BSS, Degree, Balanced, Uniform, Quota, Spanner)
}
MAX_BSS_BYTES = 4 * 2**30  # for the two matrices of every site together

S = TypeVar("S", bound=Sampler)


def name_of(sampler: Sampler) -> str:
    """Return the sampler's name as the command line spells it."""
    return type(sampler).__name__.lower()


def constants(sampler: Sampler | None) -> dict[str, Any]:
    """Return the sampler's settings."""
    if not is_dataclass(sampler):
        return {}
    return {field.name: getattr(sampler, field.name) for field in fields(sampler)}


def with_constants(sampler: S, **values: Any) -> S:
    """Return the sampler with some settings changed."""
    return replace(sampler, **values) if values else sampler  # type: ignore[type-var]


def ignores_node_numbers(sampler: Sampler | None) -> bool:
    """Tell whether a site's own sample is the same however it numbers its nodes."""
    return sampler is None or type(sampler) in (Quota, Uniform, Degree)


def check_size(sampler: Sampler, nodes: int, sites: int, repeats: str) -> None:
    """Refuse a sampler that does not suit the graph's size or its reading of repeated pairs."""
    if not isinstance(sampler, Sampler):
        raise InputError(f"sampler must be a Sampler, such as d2clib.Leverage(), not {sampler!r}")
    if sampler.max_nodes is not None and nodes > sampler.max_nodes:
        limit = f"at most {sampler.max_nodes:,} nodes, and the graph has {nodes:,}"
        raise InputError(
            f"the {name_of(sampler)} sampler takes {limit}; use the sketch or the degree sampler"
        )
    bss_bytes = 2 * 8 * nodes**2 * sites  # two matrices of floats per site
    if isinstance(sampler, BSS) and bss_bytes > MAX_BSS_BYTES:
        need = f"{bss_bytes / 2**30:.1f} GB for {sites} sites, and the limit is {MAX_BSS_BYTES // 2**30} GB"
        raise InputError(f"the bss sampler would need {need}; use fewer sites or the leverage sampler")
    if isinstance(sampler, Balanced | Quota) and repeats == "first":
        problem = f"{name_of(sampler)} does not fit repeats=first, which needs one coin per pair"
        raise InputError(f"{problem}; use degree or uniform")


def check_algorithm(sampler: Sampler, algorithm: str) -> None:
    """Refuse a sampler whose assumptions the algorithm breaks."""
    if algorithm in sampler.algorithms:
        return
    if algorithm == "stbl":
        reason = "its chain is scored by the sketch sampler"
    elif isinstance(sampler, BSS):
        reason = "its barriers move with the dropped edges too, and a blackboard does not show those"
    elif isinstance(sampler, Spanner):
        reason = "a spanner is kept up as edges arrive"
    else:
        reason = "its `algorithms` say so"
    fits = ", ".join(sampler.algorithms)
    raise InputError(f"{name_of(sampler)} does not fit {algorithm}: {reason}. It fits {fits}")


def check_rounding(sampler: Sampler | None, weight_bits: int | None) -> None:
    """Warn that `weight_bits` is not applied to a sampler whose promise it would break."""
    if sampler is not None and weight_bits is not None and traits(sampler).needs_exact_weights:
        problem = f"rounding would break the promise of the {name_of(sampler)} sampler"
        warnings.warn(f"{problem}, so its weights are sent exactly; leave out weight_bits", stacklevel=3)
