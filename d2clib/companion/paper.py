"""The paper's experiment: its published numbers, the constants fitted to them, and its sweeps over s and t.

As in the paper, s is the number of sites and t the number of time points.
"""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from importlib.metadata import version
from typing import Any, TypeVar

import joblib
import numpy as np
import pandas as pd

from .. import datasets
from ..clustering.scores import add_cuts, ratios
from ..graph.coins import toss
from ..graph.edges import Edges, join
from ..readers import from_frame
from ..results import Run
from ..samplers import Leverage, Sampler, Sketch, Uniform
from ..simulation import simulate
from ..streams import Dataset, Stream
from ..streams.stream import local
from .broyden import solve as solve  # Notebook 03 takes it from here.
from .paths import PACKAGE, ROOT, scratch

# The paper states none of these. Notebook 03 fits each c, and the leverage sampler's ridge, to final costs.
# D²-CAMP and D²-CABL share the sampler "d2".
FITTED: dict[str, dict[str, Sampler]] = {
    "gaussians": {"d2": Leverage(6.97, 81.4), "stmp": Sketch(1.41, 0.01), "stbl": Sketch(30.57, 256)},
    "sculpture": {"d2": Leverage(2.48, 8.57), "stmp": Sketch(0.94, 0.01), "stbl": Sketch(61.82, 256)},
}
# The explorer's other graphs are not in the paper, so their constants are chosen. Those of "uneven" are D²-CABL's
# in notebook 07. Those of "own" are for a reader's graph, whose weights are scaled to a median of 1.
CHOSEN: dict[str, dict[str, Sampler]] = {
    "cliques": {"d2": Leverage(1, 1), "stmp": Sketch(4, 0.01), "stbl": Sketch(50, 256)},
    "uneven": {"d2": Leverage(0.7, 1), "stmp": Sketch(4, 0.01), "stbl": Sketch(50, 256)},
    "own": {"d2": Leverage(2, 1), "stmp": Sketch(4, 0.01), "stbl": Sketch(4, 1)},
}

CELL = ["dataset", "sites", "times", "percent", "algorithm"]  # what names a cell of the tables
TABULATED = ("cntrl", "camp", "cabl")  # the algorithms in the tables
TENTHS = 10  # The tables have a row for each tenth of the time.
USUAL_SITES = 30  # the s of the tables that vary t
DELETED_SHARE = 0.05  # of the edges, in the experiment on deletions
NCUT_DECIMALS = 12  # A deleted edge leaves round-off behind, which must not count as a cut.

T = TypeVar("T")


# The published numbers, and the samplers that match them


def published() -> pd.DataFrame:
    """Return the 480 rows of the paper's appendix tables."""
    return pd.read_csv(ROOT / "data" / "paper_tables.csv")


def sampler(name: str, algorithm: str) -> Any:
    """Return the fitted sampler for a data set and an algorithm. CNTRL has none."""
    samplers = (FITTED | CHOSEN)[name]
    if algorithm == "cntrl":
        return None
    return samplers.get(algorithm, samplers["d2"])


def coin(dataset: Dataset, algorithm: str) -> Uniform:
    """Return the uniform sampler that has an algorithm's fitted cost: the published final one at s = 30."""
    finals = published().query("sites == 30 and times == 100 and percent == 100")
    finals = finals.drop_duplicates(CELL)  # The tables over s and those over t both have this setting.
    cost = finals.set_index(["dataset", "algorithm"])["edges_sent"]
    return Uniform(cost[dataset.name, algorithm] / cost[dataset.name, "cntrl"])


# The streams


@functools.lru_cache(64)
def instance(dataset: Dataset, seed: int) -> Dataset:
    """Return the data for a seed: the Gaussians are drawn again, and other data sets stay."""
    return datasets.gaussians(seed) if dataset.name == "gaussians" else dataset


def stream_of(dataset: Dataset, s: int, t: int, seed: int, deleting: bool = False) -> Stream:
    """Return the experiment's stream. The seed fixes the points and the sites."""
    if deleting:
        return with_deletions(dataset, s, t, seed)
    return instance(dataset, seed).stream(sites=s, times=t, seed=seed)


@functools.lru_cache(10)
def with_deletions(dataset: Dataset, s: int, t: int, seed: int) -> Stream:
    """Return the experiment's stream with 5% of its edges deleted, each at a random later moment."""
    insertions = stream_of(dataset, s, t, seed).to_frame()
    random = np.random.default_rng(seed)
    chosen = insertions.sample(frac=DELETED_SHARE, random_state=random)
    deleted_at = random.integers(chosen["time"], t + 1)
    deletions = chosen.assign(op="-", time=deleted_at)
    both = from_frame(pd.concat([insertions, deletions]))
    # Cutting this span into t equal parts leaves each row in the time point that it names.
    return replace(both, _span=(0.5, t + 0.5)).stream(times=t)


def for_textbook(stream: Stream, seed: int = 0) -> tuple[list[tuple], np.ndarray]:
    """Return a stream's edges as `textbook.run` takes them, and the draws that `simulate` gives them."""
    log = stream.to_frame()
    source = stream.nodes.get_indexer(log["source"])
    target = stream.nodes.get_indexer(log["target"])
    numbered = log.assign(source=source, target=target)
    rows = numbered[["source", "target", "weight", "site", "time"]].itertuples(index=False, name=None)
    draws = toss(np.arange(len(log)), seed)
    return list(rows), draws


# The runs


def run(
    dataset: Dataset, algorithm: str, s: int, t: int, seed: int, deleting: bool = False, **options: Any
) -> Run:
    """Run one cell of the experiment, with the fitted sampler unless the options name another."""
    if "sampler" not in options:
        options["sampler"] = sampler(dataset.name, algorithm)
    options.setdefault("k", dataset.k)
    options.setdefault("deletions", "ignore")
    stream = stream_of(dataset, s, t, seed, deleting)
    return simulate(stream, algorithm, seed=seed, **options)


def repeated(
    dataset: Dataset, algorithm: str, s: int, t: int, seeds: Iterable[int], **options: Any
) -> list[Run]:
    """Return `run` for each seed. The runs are cached in scratch/, as several notebooks need the same ones."""
    return [cached(run, dataset, algorithm, int(s), int(t), seed, **options) for seed in seeds]


def ignoring_deletions(
    dataset: Dataset, s: int, t: int, seeds: Iterable[int], at: list[int]
) -> dict[str, list[Run]]:
    """Run the experiment on deletions, in which only CNTRL is told of them."""
    seeds = list(seeds)
    runs = {}
    for algorithm in TABULATED:
        runs[algorithm] = repeated(dataset, algorithm, s, t, seeds, deleting=True, at=at)
    return runs


def spread(t: int, count: int) -> list[int]:
    """Return `count` evenly spread time points that end at t. They repeat where t is smaller.

    Examples
    --------
    >>> spread(100, 4), spread(2, 4)
    ([25, 50, 75, 100], [1, 1, 2, 2])
    """
    return [math.ceil(t * step / count) for step in range(1, count + 1)]


def sites_for(algorithm: str, s: int) -> int:
    """Let runs that must send the same share one s. Notebook 05 checks that D²-CABL does not depend on it."""
    return USUAL_SITES if algorithm in ("cntrl", "cabl") else s


def times_for(t: int) -> int:
    """Let every t that has exact tenths share one run, since cutting the time finer changes no growing sample."""
    return TENTHS if t % TENTHS == 0 else t


def sweep(dataset: Dataset, settings: Iterable[tuple[int, int]], seeds: Iterable[int]) -> pd.DataFrame:
    """Return cost and NCut at each tenth of the time, per (s, t), seed and algorithm.

    Settings that must give the same sample share one run. Notebook 05 says which, and checks it.
    """
    seeds = list(seeds)
    frames = []
    for s, t in settings:
        times = times_for(t)
        tenths = spread(times, TENTHS)
        # A run clusters at every time point anyway. Saying so would give the same run a second key in the cache.
        options = {} if times == TENTHS else {"at": tenths}
        for algorithm in TABULATED:
            runs = repeated(dataset, algorithm, sites_for(algorithm, s), times, seeds, **options)
            for seed, own_run in zip(seeds, runs, strict=True):
                metrics = own_run.metrics.set_index("time").loc[tenths, ["edges_sent", "ncut"]]
                cells = metrics.assign(
                    seed=seed,
                    dataset=dataset.name,
                    sites=s,
                    times=t,
                    percent=range(10, 101, 10),
                    algorithm=algorithm,
                )
                frames.append(cells)
    return pd.concat(frames, ignore_index=True)


# What is read off the runs


def final(runs: Iterable[Run], column: str) -> np.ndarray:
    """Return each run's last value of a metric."""
    return np.array([run.metrics[column].iloc[-1] for run in runs], float)


def ncut_ratios(stream: Stream, run: Run, central: Run) -> pd.DataFrame:
    """Return a run's NCut over CNTRL's at each clustered time point: on all nodes, and on those with a cluster."""
    arrived = Edges()
    clustered_times = set(run.metrics.dropna()["time"])
    by_time = {}
    for time in range(1, stream.times + 1):
        changes = [batch.change() for batch in local(stream).batches(time)]
        arrived = join([arrived, *changes])
        if time not in clustered_times:
            continue
        ours = run.clusters(time)
        theirs = central.clusters(time)
        assigned = ours >= 0
        among_assigned = arrived[assigned[arrived.source] & assigned[arrived.target]]
        by_time[time] = {
            "all nodes": _ncut_ratio(arrived, ours, theirs),
            "assigned nodes": _ncut_ratio(among_assigned, ours, theirs),
        }
    return pd.DataFrame(by_time).T


def _ncut_ratio(edges: Edges, ours: np.ndarray, theirs: np.ndarray) -> float:
    """Return the NCut of our labels over that of theirs. Where theirs cut nothing, it is 1 or infinite."""
    our_ncut = _ncut(edges, ours)
    their_ncut = _ncut(edges, theirs)
    if their_ncut == 0:
        return 1.0 if our_ncut == 0 else math.inf
    return our_ncut / their_ncut


def _ncut(edges: Edges, labels: np.ndarray) -> float:
    """Return the NCut on a list of edges, in which a deletion is an edge of negative weight."""
    clusters = max(labels.max(), 0) + 1
    totals = np.zeros((3, clusters))  # each cluster's cut, volume and turnover
    add_cuts(totals, labels, edges.source, edges.target, edges.weight)
    return round(ratios(totals).sum(), NCUT_DECIMALS)


# The cache


def cached(function: Callable[..., T], dataset: Dataset, *arguments: Any, **options: Any) -> T:
    """Return ``function(dataset, *arguments, **options)``, from scratch/ if the same code and data gave it before."""
    memory = joblib.Memory(scratch() / "cache", verbose=0)
    call = memory.cache(_call, ignore=["dataset"])
    data_fingerprint = local(dataset.stream(sites=1, times=1)).fingerprint
    key = (_code_fingerprint(), dataset.name, dataset.k, data_fingerprint)
    return call(function, dataset, key, arguments, options)


def _call(function: Callable[..., T], dataset: Dataset, key: object, arguments: Any, options: Any) -> T:
    """Call the function. `key` is there for joblib, which hashes it in place of the data set."""
    return function(dataset, *arguments, **options)


@functools.cache
def _code_fingerprint() -> str:
    """Hash what a result depends on, apart from its data: our source, some libraries' versions, and the constants."""
    sources = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    versions = [version(name) for name in ("numpy", "scipy", "scikit-learn", "numba", "pillow")]
    return hashlib.sha256(sources + repr((versions, FITTED)).encode()).hexdigest()
