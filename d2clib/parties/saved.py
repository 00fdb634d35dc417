"""The state of a site or a coordinator as plain data, for files and checkpoints."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..formats.archive import is_same
from ..graph.errors import InputError
from ..graph.growing import GrowingGraph
from ..protocol.site import SiteState
from ..samplers.base import Sampler
from ..samplers.catalogue import SAMPLERS, constants, name_of
from ..samplers.quota import Quota
from . import legacy
from .ledger import Ledger

State = dict[str, Any]
_SITE_SETTINGS = ("index", "nodes", "sites", "seed", "repeats", "deletions", "weight_bits")


def site_state(site: SiteState) -> State:
    """Return all that a site knows."""
    return {
        "settings": {name: getattr(site, name) for name in _SITE_SETTINGS},
        "sampler": None if site.sampler is None else [name_of(site.sampler), constants(site.sampler)],
        "counts": [site.messages, site.observed, site.deleted],
        "sent": site.sent.edges,
        "held": site.held.edges,
        "pairs": np.fromiter(site.pairs, np.int64),
        "memory": site.memory,
        "lost": site.lost,
    }


def saved_sampler(state: State, given: Sampler | None) -> Sampler | None:
    """Return the sampler that a site was saved with. One that is not built in must be given."""
    saved = state["sampler"]
    if given is not None:
        if not is_same(saved, [name_of(given), constants(given)]):
            raise InputError(f"the site was saved with the sampler {saved}, not {given!r}")
        return given
    if saved is None:
        return None
    name, settings = saved
    if name not in SAMPLERS:
        raise InputError(f"the site was saved with your own sampler, {name}; pass it as `sampler`")
    return SAMPLERS[name](**settings)


def restore_site(site: SiteState, state: State) -> None:
    """Bring a new site to a saved state."""
    site.messages, site.observed, site.deleted = state["counts"]
    state["sent"].check(site.nodes)
    state["held"].check(site.nodes)
    site.sent = GrowingGraph(site.nodes, state["sent"])
    site.held = GrowingGraph(site.nodes, state["held"])
    site.pairs = set(state["pairs"].tolist())
    site.memory = state["memory"]
    site.lost = state["lost"]
    if isinstance(site.sampler, Quota):
        site.memory = legacy.quota_memory(site.memory)


def coordinator_state(coordinator: Ledger) -> State:
    """Return all that a coordinator knows."""
    return {
        "nodes": coordinator.nodes,
        "repeats": coordinator.repeats,
        "bytes": coordinator.bytes,
        "checksums": [(site, np.array(sums, np.int64)) for site, sums in coordinator.checksums.items()],
        "log": coordinator.log.edges,
        "start": coordinator.start,
    }


def restore_coordinator(coordinator: Ledger, state: State) -> None:
    """Bring a new coordinator to a saved state."""
    state["log"].check(coordinator.nodes)
    coordinator.log = GrowingGraph(coordinator.nodes, state["log"])
    coordinator.start = state["start"]
    coordinator.bytes = state["bytes"]
    if "checksums" in state:
        coordinator.checksums = {site: sums.tolist() for site, sums in state["checksums"]}
    else:  # format 1
        coordinator.checksums = legacy.checksums_of_format_1(state["expected"])
