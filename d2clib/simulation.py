"""Run an algorithm over a stream, cluster at each time point, and score the clusters."""

from __future__ import annotations

import functools
import time as clock
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from .algorithms import ALGORITHMS, ORDERS, STATIC
from .clustering import K, check_k, cluster, follow
from .coordinator import Coordinator
from .edges import MAX_SEED, InputError, one_of, positive_number, whole_number
from .local import Local, Setup
from .metrics import ratios
from .planning import default_sampler, plan
from .remote import Remote, RemoteStream
from .run import METRICS, Run
from .samplers import SAMPLERS, Sampler
from .samplers.base import check_fit, constants, name_of
from .site import DELETIONS, Site
from .storage import File, load_state, save_state
from .stream import Stream
from .threads import one_thread

MAX_LABELS = 500_000_000  # nodes times clustered time points
CHECKPOINT_SPACING = 15  # in durations of the last save, so that saving takes a small share of the time


def simulate(
    stream: Stream,
    algorithm: str = "camp",
    *,
    k: K | None,
    sampler: Sampler | str | None = None,
    keep: float | None = None,
    seed: int = 0,
    deletions: str = "forward",
    order: str | None = None,
    weight_bits: int | None = None,
    at: Iterable[int] | None = None,
    score: bool = True,
    client: Any = None,
    checkpoint: File | None = None,
    progress: bool = False,
) -> Run:
    """Run one of the five algorithms on a stream.

    Parameters
    ----------
    stream : Stream
    algorithm : {"camp", "cabl", "cntrl", "stmp", "stbl"}
        D²-CAMP (message passing), D²-CABL (blackboard), every edge sent, or a static baseline.
    k : int, "auto" or None
        The number of clusters. None runs the protocol and clusters nothing.
    sampler : Sampler or its name, optional
        By default it follows from `keep` and the graph's size. Constants left at None are filled in.
    keep : float, optional
        The share of CNTRL's edges to send. Pilot passes over the stream find the rate `c` for it.
    seed : int
        Fixes the coins and the clustering.
    deletions : {"forward", "ignore"}
        What D²-CAMP and D²-CABL do about them. The other algorithms always follow them.
    order : {"arrival", "turns"}, optional
        How sites share the blackboard of D²-CABL: edge by edge, or one batch each. The default is
        "arrival" for the leverage sampler with exact weights, and "turns" otherwise.
    weight_bits : int, optional
        Round the weights sent, without bias, to this many bits after the leading one.
    at : iterable of int, optional
        Cluster at these time points only. Traffic is recorded at all.
    score : bool
        Compute NCut, for which the whole graph is held in memory.
    client : distributed.Client, optional
        Run the sites on Dask workers.
    checkpoint : path, optional
        A file to save progress in, and to resume from if it exists.
    progress : bool
        Show progress on standard error once the work has taken a few seconds.

    Returns
    -------
    Run

    Examples
    --------
    >>> import d2clib
    >>> stream = d2clib.datasets.gaussians(seed=0).stream(sites=30, times=10)
    >>> last = simulate(stream, "cabl", k=4, keep=0.1).metrics.iloc[-1]
    >>> print(f"{last.edges_sent / last.edges_seen:.0%} sent, NCut {last.ncut:.1f}")
    10% sent, NCut 0.2
    """
    if not isinstance(stream, Stream):
        raise InputError(
            f"simulate needs a Stream, not a {type(stream).__name__}; call .stream() on a data set"
        )
    nodes, points = len(stream.nodes), range(1, stream.times + 1)
    k = None if k is None else check_k(k, nodes)
    if at is not None and not isinstance(at, Iterable):
        raise InputError(f"at must be a list of time points, not {at!r}")
    chosen = sorted(
        {whole_number("a time point in at", t, 1, stream.times) for t in (points if at is None else at)}
    )
    clustered = set() if k is None else set(chosen)
    if nodes * len(clustered) > MAX_LABELS:
        raise InputError(f"nodes times time points is over {MAX_LABELS:,} labels; use fewer time points")
    keep = None if keep is None else positive_number("keep", keep, 1)
    setup = resolve(stream, algorithm, sampler, keep, seed, deletions, order, weight_bits)
    if client is not None and (algorithm in STATIC or checkpoint is not None):
        what = "checkpoints work" if checkpoint is not None else f"{algorithm} runs"
        raise InputError(f"{what} in one process only; leave out the Dask scheduler")

    settings = _describe(setup) | {"k": k, "keep": keep, "deletions": deletions, "score": bool(score)}
    settings |= {"times": stream.times, "at": None if at is None else chosen}
    with ExitStack() as stack:
        stack.enter_context(one_thread(k is not None))
        request = {} if checkpoint is None else settings | {"input": stream._fingerprint}
        saved = load_state(checkpoint, "checkpoint") if checkpoint and Path(checkpoint).exists() else {}
        if checkpoint and saved:
            check_same(saved["request"], request, checkpoint)
            planned = saved["constants"]
            setup = replace(setup, sampler=replace(setup.sampler, **planned)) if planned else setup  # type: ignore[type-var]
        elif setup.sampler is not None:
            setup = replace(
                setup,
                sampler=plan(
                    setup.sampler, stream, algorithm in STATIC, keep, _pilot(stream, setup, client, progress)
                ),
            )
        sites = stack.enter_context(_start(stream, setup, client, score and bool(clustered)))
        coordinator, history = setup.coordinator(), History(nodes, k, seed)
        if saved:
            coordinator, history.__dict__ = coordinator._restore(saved["coordinator"]), saved["history"]
            sites.sites = [
                Site._restore(state, new.sampler)
                for state, new in zip(saved["sites"], sites.sites, strict=True)
            ]
            for time in points[: len(history.rows)]:
                sites.census(time)
        due = 0.0
        for time in _steps(points[len(history.rows) :], algorithm, progress):
            sites.step(time, coordinator)
            history.record(time, coordinator, sites, time in clustered, score)
            if checkpoint is not None and (began := clock.monotonic()) >= due:
                state = {
                    "request": request,
                    "constants": _describe(setup)["constants"],
                    "history": vars(history),
                }
                state |= {
                    "coordinator": coordinator._state(),
                    "sites": [site._state() for site in sites.sites],
                }
                save_state(checkpoint, "checkpoint", state)
                due = began + CHECKPOINT_SPACING * (clock.monotonic() - began)
    return Run(
        pd.DataFrame(history.rows, columns=list(METRICS)).astype(METRICS),
        settings | _describe(setup) | {"input": dict(stream._counts)},
        stream.nodes,
        setup.sampler,
        stream.site_names,
        dict(history.labels),
        coordinator._log.edges,
        history.spans,
    )


def _start(stream: Stream, setup: Setup, client: Any, score: bool) -> closing[Any]:
    return closing(Local(stream, setup, score) if client is None else Remote(client, stream, setup, score))


def _steps(points: range, what: str, progress: bool) -> Iterable[int]:
    return tqdm(points, what, unit="point", leave=False, delay=2) if progress else points


def _pilot(stream: Stream, setup: Setup, client: Any, progress: bool) -> Callable[[Sampler], float]:
    """Return a function that tries a sampler, and tells the share of CNTRL's edges that it sends."""

    @functools.cache
    def rehearsal() -> tuple[Stream, int]:
        if stream._settled is not None:
            return stream, cost(stream, resolve(stream, "cntrl", None, None, setup.seed))
        trial = stream._few_sites() if setup.algorithm == "camp" else stream
        return trial, trial._counts["edges"]

    def cost(trial: Stream, rules: Setup) -> int:
        coordinator = rules.coordinator()
        with _start(trial, rules, client if isinstance(trial, RemoteStream) else None, False) as sites:
            for time in _steps(range(1, trial.times + 1), "planning", progress):
                sites.step(time, coordinator)
        return coordinator.edges_received

    return lambda sampler: cost(rehearsal()[0], replace(setup, sampler=sampler)) / max(rehearsal()[1], 1)


class History:
    """The results so far, and what the next clustering starts from. Its attributes can all be saved."""

    def __init__(self, nodes: int, k: Any, seed: int) -> None:
        self.k, self.seed = k, seed
        self.rows: list[list[float]] = []
        # Per time point, the part of the coordinator's log that is its graph.
        self.spans: list[list[int]] = []
        self.labels: list[tuple[int, np.ndarray]] = []  # cluster and track per node; -2 before it arrives
        self.tracks = np.r_[np.full(nodes, -1), 0]
        self.memory: dict[str, Any] = {}

    def record(self, time: int, coordinator: Coordinator, sites: Any, clustered: bool, score: bool) -> None:
        """Note the traffic of a time point, and cluster and score it if asked to."""
        rows, arrived = sites.census(time)
        self.spans.append([coordinator._start, len(coordinator._log)])
        ncut = unassigned = np.nan
        if clustered:
            if self.labels and self.spans[self.labels[-1][0] - 1] == self.spans[-1]:  # nothing new came
                labels = np.maximum(self.labels[-1][1][0], -1)
            else:
                labels = cluster(coordinator.graph(), self.k, self.seed, self.memory)
            self.labels.append((time, np.where(arrived, [labels, follow(labels, self.tracks)], np.int32(-2))))
            unassigned = int(np.count_nonzero(arrived & (labels < 0)))
            ncut = ratios(sites.cuts(labels)).sum() if score else np.nan
        seen = rows + (self.rows[-1][1] if self.rows else 0)
        self.rows.append(
            [time, seen, coordinator.edges_received, coordinator.bytes_received, ncut, unassigned]
        )


def resolve(
    stream: Stream,
    algorithm: str,
    sampler: Any,
    keep: float | None,
    seed: int,
    deletions: str = "forward",
    order: str | None = None,
    weight_bits: int | None = None,
) -> Setup:
    """Check the settings against each other, and resolve those that need no look at the edges."""
    nodes = len(stream.nodes)
    one_of("algorithm", algorithm, ALGORITHMS)
    forward = one_of("deletions", deletions, DELETIONS) == "forward" or algorithm not in ("camp", "cabl")
    if algorithm == "cntrl":
        sampler = None
    else:
        if isinstance(sampler, str):
            sampler = SAMPLERS[one_of("sampler", sampler, list(SAMPLERS))]()
        sampler = default_sampler(stream, algorithm, keep) if sampler is None else sampler
        check_fit(sampler, nodes, algorithm, forward and stream._deletes)
        sampler._check_run(nodes, stream.sites, stream.repeats)
    by_edge = algorithm == "cabl" and sampler._edge_by_edge and weight_bits is None
    if order is not None and one_of("order", order, ORDERS) == "arrival" and not by_edge:
        raise InputError("order arrival needs cabl, the leverage sampler and exact weights; use turns")
    order = order or ("arrival" if by_edge else "turns")
    seed = whole_number("seed", seed, 0, MAX_SEED)
    bits = None if weight_bits is None else whole_number("weight_bits", weight_bits, 0, 51)
    return Setup(
        algorithm,
        sampler,
        nodes,
        stream.sites,
        seed,
        stream.repeats,
        forward and stream._deletes,
        order,
        bits,
    )


def _describe(setup: Setup) -> dict[str, Any]:
    names = ("algorithm", "sites", "seed", "repeats", "order", "weight_bits")
    return {name: getattr(setup, name) for name in names} | {
        "sampler": None if setup.sampler is None else name_of(setup.sampler),
        "constants": {} if setup.sampler is None else constants(setup.sampler),
    }


def check_same(earlier: dict[str, Any], request: dict[str, Any], place: File) -> None:
    """Refuse to resume a run whose input or settings were different."""
    for name, value in earlier.items():
        if request.get(name) != value:
            change = (
                "the input differs"
                if name == "input"
                else f"{name} was {value}, and is now {request.get(name)}"
            )
            raise InputError(f"cannot resume from {place}: {change}")
