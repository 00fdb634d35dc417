"""What it takes to finish a checkpoint of an earlier version just as that version would have."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.archive import File, load_state
from ..graph.edges import Edges
from ..parties.rates import Budget
from ..samplers.base import Sampler, View
from ..samplers.catalogue import SAMPLERS
from ..samplers.quota import Quota, relative_weight
from ..streams.stream import LocalStream
from .allocation import BudgetAllocation
from .counting import Counts
from .setup import Setup

# Any earlier version


def earlier_default(path: File | None) -> str | None:
    """Return the sampler of a saved run, if it may have been the default. A run goes on as it was begun."""
    if path is None or not Path(path).exists():
        return None
    request = load_state(path, "checkpoint")["request"]
    given = request["constants"]
    has_constants = any(given.get(name) is not None for name in ("c", "ridge", "delta"))
    if has_constants or request["sampler"] not in SAMPLERS:
        return None
    return request["sampler"]


# Version 1.1 had its own quota rule, and its own way to divide a budget, with these constants.

RESERVE = 0.1  # the part of a budget that the sites shared equally
SITE_RIDGE = 3  # added to a node's rows at a site
BOARD_RIDGE = 1  # added to a node's posts on the blackboard
LOWEST_SCORE = 0.8  # in units of the median score
HIGHEST_SCORE = 2
MEDIAN_ROWS = 1000  # The median was taken over at most so many rows, evenly spaced.
TINY = 1e-100  # stands for a median of 0

MARK = "quota_of_1_1"  # A checkpoint says under this key whether it follows that rule. Those of 1.1 lack the key.


class Quota11(Quota):
    """The rule of version 1.1, which stayed near a coin. It only finishes the checkpoints of that version."""

    def _scores(self, edges: Edges, view: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u = edges.source
        v = edges.target
        count = view.memory["count"]
        u_is_busier = count[u] >= count[v]
        busy_end = np.where(u_is_busier, u, v)
        other_end = np.where(u_is_busier, v, u)
        if view.shared:
            posted = view.kept.edges
            posts = posted.with_weight(np.sign(posted.weight)).degree(view.nodes)  # A retraction counts -1.
            supply = np.minimum(posts[u], posts[v]) + BOARD_RIDGE
        else:
            supply = count[busy_end] + SITE_RIDGE
        need = relative_weight(edges, busy_end, view) / supply
        stride = len(need) // MEDIAN_ROWS + 1
        median = max(np.median(need[::stride]), TINY)
        return np.clip(need / median, LOWEST_SCORE, HIGHEST_SCORE), busy_end, other_end


class Allocation11(BudgetAllocation):
    """The allocation of version 1.1, which went by the sites' rows alone, and had a smaller reserve."""

    def __init__(self, setup: Setup, fade: float) -> None:
        super().__init__(setup, fade, Budget(reserve=RESERVE))

    def shares(self, counts: Counts, sent: int = 0) -> np.ndarray | None:
        """Return each site's share, as if all pairs were distinct."""
        return super().shares(counts._replace(distinct_share=1), sent)


def resumed_sampler(sampler: Sampler, checkpoint: dict[str, Any]) -> Sampler:
    """Return the rule of version 1.1 in place of the quota sampler, if the checkpoint was begun under it."""
    if type(sampler) is Quota and checkpoint.get(MARK, True):
        return Quota11()
    return sampler


def resumed_allocation(setup: Setup, fade: float) -> BudgetAllocation:
    """Return a new allocation of the kind that goes with the setup's sampler."""
    if follows_1_1(setup):
        return Allocation11(setup, fade)
    return BudgetAllocation(setup, fade)


def follows_1_1(setup: Setup) -> bool:
    """Tell whether a run is finishing a checkpoint of version 1.1."""
    return isinstance(setup.sampler, Quota11)


def with_public_sampler(setup: Setup) -> Setup:
    """Return the setup as a finished run reports it. The rule of version 1.1 is never handed to the user."""
    if isinstance(setup.sampler, Quota11):
        return replace(setup, sampler=Quota(setup.sampler.c))
    return setup


# Version 1.0 knew an input by another digest.


def fingerprint_like(stream: LocalStream, earlier: str | None) -> str:
    """Return the fingerprint, or that of version 1.0 if the earlier one is of that kind, which has no hyphen."""
    if earlier is None or "-" in earlier:
        return stream.fingerprint
    header = (stream.nodes.tolist(), stream.site_names.tolist(), stream.repeats)
    digest = hashlib.sha256(repr(header).encode())
    for time in range(1, stream.times + 1):
        for batch in stream.batches(time):
            digest.update(repr((time, batch.deleting)).encode())
            for column in (batch.edges.source, batch.edges.target, batch.edges.weight, batch.site):
                digest.update(column.data)
    return digest.hexdigest()
