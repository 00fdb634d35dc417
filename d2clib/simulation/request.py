"""What the user asks of a run beyond the protocol's `Setup`, and the checks of those arguments."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..communities.methods import K, check_method
from ..communities.tracks import Tracks
from ..formats.archive import File
from ..graph.errors import InputError, whole_number
from ..protocol.static import STATIC
from ..samplers import Sampler
from ..streams.stream import SimulationInput
from ..streams.timeline import Duration
from ..workers import Client
from .history import History
from .setup import Keep, Setup, check_keep

MAX_LABELS = 500_000_000  # nodes times clustered time points. A run holds all those labels in memory.


class Request(NamedTuple):
    """The arguments of `simulate` that shape the result, and that the sites need not know."""

    k: K | None
    keep: Keep
    deletions: str
    score: bool
    times: int
    at: list[int] | None
    method: str | None  # as given, so None stands for the default
    resolution: float

    def clustered(self) -> set[int]:
        """Return the time points to cluster."""
        if self.k is None:
            return set()
        if self.at is None:
            return set(range(1, self.times + 1))
        return set(self.at)

    def describe(self, setup: Setup) -> dict[str, Any]:
        """Return the setup and the request as plain data. Checkpoints and run folders store these keys."""
        return setup.describe() | {
            "k": self.k,
            "keep": self.keep,
            "deletions": self.deletions,
            "score": self.score,
            "times": self.times,
            "at": self.at,
            "half_life": setup.half_life,
            "method": self.method,
            "resolution": None if self.resolution == 1 else self.resolution,
        }


def keep_or_default(keep: Keep, sampler: Sampler | str | None, half_life: Duration | None) -> Keep:
    """Return the share to send. A half-life needs a budget or a rate, and gets "auto" if it has neither.

    Examples
    --------
    >>> keep_or_default(None, sampler=None, half_life="7d")
    'auto'
    """
    keep = check_keep(keep)
    has_rate = getattr(sampler, "c", None) is not None
    if half_life is not None and keep is None and not has_rate:
        return "auto"
    return keep


def check_time_points(at: Iterable[int] | None, times: int) -> list[int] | None:
    """Return the chosen time points, in order and each once, or refuse them."""
    if at is None:
        return None
    if not isinstance(at, Iterable):
        raise InputError(f"at must be a list of time points, not {at!r}")
    return sorted({whole_number("a time point in at", time, 1, times) for time in at})


def check_client(client: Client | None, algorithm: str, checkpoint: File | None) -> None:
    """Refuse what cannot be done on Dask workers."""
    if client is None:
        return
    if checkpoint is not None:
        raise InputError("checkpoints work in one process only; leave out the Dask scheduler")
    if algorithm in STATIC:
        raise InputError(f"{algorithm} runs in one process only; leave out the Dask scheduler")


def new_history(stream: SimulationInput, setup: Setup, request: Request) -> History:
    """Return an empty history that will record what is asked for."""
    method = check_method(request.method, request.k)
    nodes = len(stream.nodes)
    clustered = request.clustered()
    if nodes * len(clustered) > MAX_LABELS:
        raise InputError(f"nodes times time points is over {MAX_LABELS:,} labels; use fewer time points")
    fade = stream.timeline.width / setup.half_life if setup.half_life else 0
    return History(
        k=request.k,
        method=method,
        resolution=request.resolution,
        seed=setup.seed,
        score=request.score and bool(clustered),
        clustered=clustered,
        tracks=Tracks(np.full(nodes, -1)),
        fade=fade,
    )
