"""Run an algorithm over a stream, cluster at each time point, and score the clusters."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..communities.coverage import check_coverage
from ..communities.methods import K, check_k, check_method, check_resolution
from ..communities.tracks import Tracks
from ..formats.archive import File
from ..graph.errors import InputError, whole_number
from ..numerics.threads import one_thread
from ..parties.ledger import Ledger
from ..protocol.static import STATIC
from ..results.run import METRICS, NOT_ARRIVED, Record, Run
from ..samplers import Balanced, Sampler
from ..samplers.quota import Quota
from ..streams.stream import SimulationInput, Stream, local
from ..streams.timeline import Duration
from ..workers import Client
from .allocation import BudgetAllocation, check_balanced
from .budget import plan
from .checkpoint import Checkpoint, earlier_default
from .history import History
from .legacy import Quota11
from .runner import Runner
from .setup import Keep, Setup, check_keep, resolve, with_half_life
from .traffic import Traffic, itemise

MAX_LABELS = 500_000_000  # nodes times clustered time points


def simulate(
    stream: Stream,
    algorithm: str = "camp",
    *,
    k: K | None,
    sampler: Sampler | str | None = None,
    keep: Keep = None,
    seed: int = 0,
    deletions: str = "forward",
    order: str | None = None,
    weight_bits: int | None = None,
    at: Iterable[int] | None = None,
    score: bool = True,
    client: Client | None = None,
    checkpoint: File | None = None,
    progress: bool = False,
    half_life: Duration | None = None,
    method: str | None = None,
    resolution: float = 1,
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
    keep : float or "auto", optional
        The share of CNTRL's edges to send; "auto" sends a number that grows like nodes · log(rows). With a
        sampler of your choice, pilot passes over the stream find its rate `c`.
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
    half_life : number, str or timedelta, optional
        An edge loses half its weight in this time: in the log's own unit (rows, if it has no clock), or as in
        "30s", "15m", "6h" or "7d". NCut is then taken on the faded graph, and `keep` is "auto" by default.
    method, resolution
        As in `spectral_clustering`.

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
    if not isinstance(stream, SimulationInput):
        raise InputError(
            f"simulate needs a Stream, not a {type(stream).__name__}; call .stream() on a data set"
        )
    k = None if k is None else check_k(k, len(stream.nodes))
    keep = check_keep(keep)
    if half_life is not None and keep is None and getattr(sampler, "c", None) is None:
        keep = "auto"
    at = _checked_points(at, stream.times)
    setup = resolve(
        stream, algorithm, sampler or earlier_default(checkpoint), keep, seed, deletions, order, weight_bits
    )
    setup = with_half_life(setup, stream, half_life)
    _check_client(client, algorithm, checkpoint)
    settings: dict[str, Any] = {"k": k, "keep": keep, "deletions": deletions, "score": bool(score)}
    settings |= {"times": stream.times, "at": at, "half_life": setup.half_life, "method": method}
    resolution = check_resolution(resolution, k)
    settings["resolution"] = None if resolution == 1 else resolution

    history = _new_history(stream, k, check_method(method, k), resolution, setup, bool(score), at)
    runner, saves = Runner(client, progress, Counter()), None
    if checkpoint is not None:
        saves = Checkpoint(checkpoint, setup.describe() | settings, local(stream))
    with one_thread():
        if saves and saves.earlier:
            setup = saves.planned(setup)
        else:
            setup = plan(setup, stream, keep, runner, named=sampler is not None)
        coordinator, bill = _play(stream, setup, history, runner, saves)

    if isinstance(setup.sampler, Quota11):
        setup = replace(setup, sampler=Quota(setup.sampler.c))
    metrics = pd.DataFrame(history.totals).astype(METRICS)
    record = Record(stream.site_names, history.labels, coordinator.log.edges, history.spans)
    settings = setup.describe() | settings | {"method": history.method, "input": dict(stream.counts)}
    if setup.sampler is None:  # CNTRL sends everything, whatever share was asked for.
        settings["keep"] = None
    settings["traffic"] = itemise(
        bill + runner.bill, sum(file.gzipped for file in stream.files()), measured=client is not None
    )
    settings |= _about_the_input(stream)
    if k is not None and stream.times in history.labels:
        labels, graph = history.labels[stream.times].cluster, history.graph(coordinator)
        # Silent nodes leave.
        present = np.diff(graph.indptr) > 0 if setup.half_life else labels != NOT_ARRIVED
        sampled = setup.sampler is not None and len(coordinator.log) != history.totals[-1].edges_seen
        settings["warnings"] += check_coverage(
            graph, np.maximum(labels, -1), k, history.method, resolution, sampled, present
        )
    return Run(metrics, settings, stream.nodes, setup.sampler, record)


def _about_the_input(stream: SimulationInput) -> dict[str, Any]:
    """Return how the input was read and cut, and warn of what the simulator had to assume."""
    files = stream.files()
    about: dict[str, Any] = {
        "timeline": stream.timeline._asdict(),
        "read": [f.summary for f in files if f.summary],
    }
    about["warnings"] = [warning for file in files for warning in file.warnings]
    if stream.assumptions:
        about["assumptions"] = stream.assumptions
        about["warnings"].append("; ".join(stream.assumptions))
        warnings.warn(about["warnings"][-1], stacklevel=3)
    return about


def _play(
    stream: SimulationInput, setup: Setup, history: History, runner: Runner, saves: Checkpoint | None
) -> tuple[Ledger, Traffic]:
    """Run the protocol through the time points, and record each."""
    coordinator, allocation = setup.coordinator(), BudgetAllocation(setup, fade=history.fade)
    with closing(runner.start(stream, setup, history.score)) as backend:
        if saves:
            saves.resume(backend, coordinator, history)
        for done in history.totals:
            allocation.shares(backend.count(done.time))
        for time in runner.steps(range(len(history.totals) + 1, stream.times + 1), setup.algorithm):
            counts = backend.count(time)
            backend.step(time, coordinator, allocation.shares(counts, len(coordinator.log)))
            history.record(time, counts, coordinator, backend)
            if saves:
                saves.save_if_due(backend, coordinator, history)
        if isinstance(setup.sampler, Balanced) and not stream.dealt_at_random:
            check_balanced(coordinator.log.edges, allocation.site_rows, setup.nodes)
        return coordinator, backend.bill(coordinator, history.scored())


def _checked_points(at: Iterable[int] | None, times: int) -> list[int] | None:
    if at is None:
        return None
    if not isinstance(at, Iterable):
        raise InputError(f"at must be a list of time points, not {at!r}")
    return sorted({whole_number("a time point in at", time, 1, times) for time in at})


def _check_client(client: Client | None, algorithm: str, checkpoint: File | None) -> None:
    if client is not None and (algorithm in STATIC or checkpoint is not None):
        what = "checkpoints work" if checkpoint is not None else f"{algorithm} runs"
        raise InputError(f"{what} in one process only; leave out the Dask scheduler")


def _new_history(
    stream: SimulationInput,
    k: K | None,
    method: str,
    resolution: float,
    setup: Setup,
    score: bool,
    at: list[int] | None,
) -> History:
    chosen = range(1, stream.times + 1) if at is None else at
    clustered = set() if k is None else set(chosen)
    if len(stream.nodes) * len(clustered) > MAX_LABELS:
        raise InputError(f"nodes times time points is over {MAX_LABELS:,} labels; use fewer time points")
    tracks = Tracks(np.full(len(stream.nodes), -1))
    fade = stream.timeline.width / setup.half_life if setup.half_life else 0
    return History(k, method, resolution, setup.seed, score and bool(clustered), clustered, tracks, fade)
