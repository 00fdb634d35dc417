"""The paper's experiment: its published numbers, the constants fitted to them, and its sweeps over s and t."""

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
from .paths import PACKAGE, ROOT, scratch

# The paper states none of these. Notebook 03 fits each c, and the leverage sampler's ridge, to final costs.
FITTED: dict[str, dict[str, Sampler]] = {
    "gaussians": {"d2": Leverage(6.97, 81.4), "stmp": Sketch(1.41, 0.01), "stbl": Sketch(30.57, 256)},
    "sculpture": {"d2": Leverage(2.48, 8.57), "stmp": Sketch(0.94, 0.01), "stbl": Sketch(61.82, 256)},
}
# The explorer's dense graph is not in the paper, so its constants are chosen.
CHOSEN = {"cliques": {"d2": Leverage(1, 1), "stmp": Sketch(4, 0.01), "stbl": Sketch(50, 256)}}
CELL = ["dataset", "sites", "times", "percent", "algorithm"]  # what names a cell of the tables

T = TypeVar("T")


def published() -> pd.DataFrame:
    """Return the 480 rows of the paper's appendix tables."""
    return pd.read_csv(ROOT / "data" / "paper_tables.csv")


def spread(t: int, count: int) -> list[int]:
    """Return `count` evenly spread time points that end at t. They repeat where t is smaller."""
    return [math.ceil(t * step / count) for step in range(1, count + 1)]


def sampler(name: str, algorithm: str) -> Any:
    """Return the fitted sampler for a data set and an algorithm."""
    samplers = (FITTED | CHOSEN)[name]
    return None if algorithm == "cntrl" else samplers.get(algorithm, samplers["d2"])


def sites_for(algorithm: str, s: int) -> int:
    """Let runs that must send the same share one s. Notebook 05 checks that D²-CABL does not depend on it."""
    return 30 if algorithm in ("cntrl", "cabl") else s


def times_for(t: int) -> int:
    """Let every t that has exact tenths share one run, since cutting the time finer changes no growing sample."""
    return 10 if t % 10 == 0 else t


@functools.lru_cache(64)
def instance(dataset: Dataset, seed: int) -> Dataset:
    """Return the data for a seed: the Gaussians are drawn again, and other data sets stay."""
    return datasets.gaussians(seed) if dataset.name == "gaussians" else dataset


def stream_of(dataset: Dataset, s: int, t: int, seed: int, deleting: bool = False) -> Stream:
    """Return the experiment's stream. The seed fixes the points and the sites."""
    if deleting:
        return with_deletions(dataset, s, t, seed)
    return instance(dataset, seed).stream(sites=s, times=t, seed=seed)


def for_textbook(stream: Stream, seed: int = 0) -> tuple[list[tuple], np.ndarray]:
    """Return a stream's edges as `textbook.run` takes them, and the draws that `simulate` gives them."""
    log = stream.to_frame()
    numbered = log.assign(
        source=stream.nodes.get_indexer(log["source"]), target=stream.nodes.get_indexer(log["target"])
    )
    rows = numbered[["source", "target", "weight", "site", "time"]].itertuples(index=False, name=None)
    return list(rows), toss(np.arange(len(log)), seed)


def run(
    dataset: Dataset, algorithm: str, s: int, t: int, seed: int, deleting: bool = False, **options: Any
) -> Run:
    """Run one cell of the experiment, with the fitted sampler unless the options name another."""
    if "sampler" not in options:
        options["sampler"] = sampler(dataset.name, algorithm)
    options = {"k": dataset.k, "deletions": "ignore"} | options
    return simulate(stream_of(dataset, s, t, seed, deleting), algorithm, seed=seed, **options)


def repeated(
    dataset: Dataset, algorithm: str, s: int, t: int, seeds: Iterable[int], **options: Any
) -> list[Run]:
    """Return `run` for each seed. The runs are cached in scratch/, as several notebooks need the same ones."""
    return [cached(run, dataset, algorithm, int(s), int(t), seed, **options) for seed in seeds]


def cached(function: Callable[..., T], dataset: Dataset, *arguments: Any, **options: Any) -> T:
    """Return ``function(dataset, *arguments, **options)``, from scratch/ if the same code and data gave it before."""
    call = joblib.Memory(scratch() / "cache", verbose=0).cache(_call, ignore=["dataset"])
    key = _code(), dataset.name, local(dataset.stream(sites=1, times=1)).fingerprint
    return call(function, dataset, key, arguments, options)


def _call(function: Callable[..., T], dataset: Dataset, key: object, arguments: Any, options: Any) -> T:
    return function(dataset, *arguments, **options)


def final(runs: Iterable[Run], column: str) -> np.ndarray:
    """Return each run's last value of a metric."""
    return np.array([run.metrics[column].iloc[-1] for run in runs], float)


def coin(dataset: Dataset, algorithm: str) -> Uniform:
    """Return the uniform sampler that has an algorithm's fitted cost: the published final one at s = 30."""
    finals = published().query("sites == 30 and times == 100 and percent == 100")
    cost = finals.drop_duplicates(CELL).set_index(["dataset", "algorithm"])["edges_sent"]
    return Uniform(cost[dataset.name, algorithm] / cost[dataset.name, "cntrl"])


def ncut_ratios(stream: Stream, run: Run, central: Run) -> pd.DataFrame:
    """Return a run's NCut over CNTRL's at each clustered time point: on all nodes, and on those with a cluster."""
    arrived = Edges()
    clustered = set(run.metrics.dropna()["time"])
    found = {}
    for time in range(1, stream.times + 1):
        arrived = join([arrived, *(batch.change() for batch in local(stream).batches(time))])
        if time not in clustered:
            continue
        ours = run.clusters(time)
        theirs = central.clusters(time)
        placed = ours >= 0
        among_placed = arrived[placed[arrived.source] & placed[arrived.target]]
        found[time] = {
            "all nodes": _ncut_ratio(arrived, ours, theirs),
            "assigned nodes": _ncut_ratio(among_placed, ours, theirs),
        }
    return pd.DataFrame(found).T


def _ncut_ratio(edges: Edges, ours: np.ndarray, theirs: np.ndarray) -> float:
    """Return the NCut of our labels over that of theirs. Where theirs cut nothing, it is 1 or infinite."""
    ncuts = []
    for labels in (ours, theirs):
        totals = np.zeros((3, max(labels.max(), 0) + 1))
        add_cuts(totals, labels, edges.source, edges.target, edges.weight)
        ncuts.append(round(ratios(totals).sum(), 12))  # A deleted edge leaves round-off behind.
    if ncuts[1] == 0:
        return math.inf if ncuts[0] else 1.0
    return ncuts[0] / ncuts[1]


def sweep(dataset: Dataset, settings: Iterable[tuple[int, int]], seeds: Iterable[int]) -> pd.DataFrame:
    """Return cost and NCut at each tenth of the time, per (s, t), seed and algorithm.

    Settings that must give the same sample share one run. Notebook 05 says which, and checks it.
    """
    frames, seeds = [], list(seeds)
    for s, t in settings:
        times = times_for(t)
        at = {} if times == 10 else {"at": spread(times, 10)}
        for algorithm in ("cntrl", "camp", "cabl"):
            runs = repeated(dataset, algorithm, sites_for(algorithm, s), times, seeds, **at)
            cell = dict(zip(CELL, (dataset.name, s, t, range(10, 101, 10), algorithm), strict=True))
            for seed, one in zip(seeds, runs, strict=True):
                tenths = one.metrics.set_index("time").loc[spread(times, 10), ["edges_sent", "ncut"]]
                frames.append(tenths.assign(seed=seed, **cell))
    return pd.concat(frames, ignore_index=True)


def solve(
    costs: Callable[[np.ndarray], np.ndarray], goal: np.ndarray, guess: list[float], steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Find constants whose costs are within half a percent of the goal, by Broyden's method in logarithms."""
    x = np.log(guess)
    miss = np.log(costs(np.exp(x)) / goal)
    slope = (
        np.transpose([np.log(costs(np.exp(x + 0.3 * unit)) / goal) - miss for unit in np.eye(len(x))]) / 0.3
    )
    for _ in range(steps):
        if abs(miss).max() < 0.005:
            break
        step = -np.linalg.solve(slope, miss)
        x, miss = x + step, np.log(costs(np.exp(x + step)) / goal)
        slope += np.outer(miss, step) / (step @ step)
    return np.exp(x), goal * np.exp(miss)


def ignoring_deletions(
    dataset: Dataset, s: int, t: int, seeds: Iterable[int], at: list[int]
) -> dict[str, list[Run]]:
    """Run the experiment on deletions, in which only CNTRL is told of them."""
    seeds = list(seeds)
    return {a: repeated(dataset, a, s, t, seeds, deleting=True, at=at) for a in ("cntrl", "camp", "cabl")}


@functools.cache
def _code() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    versions = [version(name) for name in ("numpy", "scipy", "scikit-learn", "numba", "pillow")]
    return hashlib.sha256(sources + repr((versions, FITTED)).encode()).hexdigest()


@functools.lru_cache(10)
def with_deletions(dataset: Dataset, s: int, t: int, seed: int) -> Stream:
    """Return the experiment's stream with 5% of its edges deleted, each at a random later moment."""
    log = stream_of(dataset, s, t, seed).to_frame()
    random = np.random.default_rng(seed)
    gone = log.sample(frac=0.05, random_state=random)
    gone = gone.assign(op="-", time=random.integers(gone["time"], t + 1))
    return replace(from_frame(pd.concat([log, gone])), _span=(0.5, t + 0.5)).stream(times=t)
