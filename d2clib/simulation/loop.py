"""The loop over time points, and `simulate`, which prepares it and returns what it recorded."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import closing
from functools import partial

from ..communities.coverage import check_coverage
from ..communities.methods import K, check_k, check_resolution
from ..formats.archive import File
from ..graph.errors import InputError
from ..numerics.threads import in_background, one_thread
from ..parties.ledger import Ledger
from ..results.run import Run
from ..samplers import Sampler
from ..streams.stream import SimulationInput, Stream, local
from ..streams.timeline import Duration
from ..workers import Client
from . import legacy, outcome
from .allocation import BudgetAllocation, balance_is_in_doubt, check_balanced
from .budget import plan
from .checkpoint import Checkpoint
from .history import History, TimePoint
from .request import Request, check_client, check_time_points, keep_or_default, new_history
from .runner import Runner, is_large
from .setup import Keep, Setup, resolve, with_half_life
from .traffic import Traffic


def _play(
    stream: SimulationInput, setup: Setup, history: History, runner: Runner, saves: Checkpoint | None
) -> tuple[Ledger, Traffic]:
    """Run the protocol through the time points, and record each. Return the coordinator and the traffic."""
    coordinator = setup.coordinator()
    allocation = BudgetAllocation(setup, history.fade)
    with closing(runner.start(stream, setup, history.score)) as backend:
        if saves is not None and saves.has_progress:
            allocation = saves.resume(backend, coordinator, history)

        def sample(time: int) -> TimePoint:
            counts = backend.count(time)  # The sites count their new rows.
            shares = allocation.shares(counts, len(coordinator.log))  # A budget, if any, is divided.
            backend.step(time, coordinator, shares)  # The sites sample their rows, and send.
            return history.time_point(time, counts, coordinator, backend)

        def sample_and_build(time: int) -> TimePoint:
            point = sample(time)
            if time in history.clustered:
                point.graph()
            return point

        # The sites do not wait for the coordinator, unless all are to be saved at one time point.
        ahead: Future[TimePoint] | None = None
        times_left = range(len(history.totals) + 1, stream.times + 1)
        for time in runner.steps(times_left, setup.algorithm):
            point = sample(time) if ahead is None else ahead.result()
            is_saved = saves is not None and saves.is_due()
            ahead = None
            if time < stream.times and runner.lets_sites_go_on(stream) and not is_saved:
                ahead = in_background(partial(sample_and_build, time + 1))
            history.record(time, point)  # The sample is clustered, and scored.
            if saves is not None and is_saved:
                saves.save(backend, coordinator, history)

        if balance_is_in_doubt(setup, stream):
            check_balanced(coordinator.log.edges, allocation.site_rows, setup.nodes)
        return coordinator, backend.traffic(coordinator, history.scored())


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
    # Check the arguments.
    if not isinstance(stream, SimulationInput):
        raise InputError(
            f"simulate needs a Stream, not a {type(stream).__name__}; call .stream() on a data set"
        )
    if k is not None:
        k = check_k(k, len(stream.nodes))
    keep = keep_or_default(keep, sampler, half_life)
    at = check_time_points(at, stream.times)
    chosen = sampler or legacy.earlier_default(checkpoint)
    setup = resolve(stream, algorithm, chosen, keep, seed, deletions, order, weight_bits)
    setup = with_half_life(setup, stream, half_life)
    check_client(client, algorithm, checkpoint)
    resolution = check_resolution(resolution, k)
    request = Request(k, keep, deletions, bool(score), stream.times, at, method, resolution)

    # Fill in the sampler's constants, and play the stream.
    history = new_history(stream, setup, request)
    runner = Runner(client, progress)
    saves = None
    if checkpoint is not None:
        saves = Checkpoint(checkpoint, request.describe(setup), local(stream), is_large(stream))
    with one_thread():
        if saves is not None and saves.has_progress:
            setup = saves.planned(setup)
        else:
            setup = plan(setup, stream, keep, runner, named=sampler is not None)
        coordinator, traffic = _play(stream, setup, history, runner, saves)

    # Report. The warnings are raised from here, so that they point at the caller's line.
    setup = legacy.with_public_sampler(setup)
    settings = outcome.settings_of(stream, setup, request, history.method, traffic, runner)
    settings["warnings"] += outcome.warn_of_assumptions(stream)
    if k is not None and stream.times in history.labels:
        last = outcome.last_clustering(setup, history, coordinator)
        settings["warnings"] += check_coverage(
            last.graph, last.labels, k, history.method, resolution, last.is_sampled, last.present
        )
    return outcome.as_run(stream, setup, settings, history, coordinator)
