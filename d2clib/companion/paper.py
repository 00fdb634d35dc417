"""The paper's experiment: its published numbers, the constants fitted to them, and its sweeps over s and t."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import joblib
import numpy as np
import pandas as pd

from .. import datasets
from ..readers import from_frame
from ..results import Run
from ..samplers import Leverage, Sampler, Sketch
from ..simulation import simulate
from ..streams import Dataset, Stream
from ..streams.stream import local
from .paths import PACKAGE, ROOT, scratch

# The paper states none of these. Notebook 03 fits each c, and the leverage sampler's ridge, to final costs.
FITTED: dict[str, dict[str, Sampler]] = {
    "gaussians": {"d2": Leverage(6.97, 81.4), "stmp": Sketch(1.41, 0.01), "stbl": Sketch(0.25, 1)},
    "sculpture": {"d2": Leverage(2.48, 8.57), "stmp": Sketch(0.94, 0.01), "stbl": Sketch(0.37, 1)},
}
CELL = ["dataset", "sites", "times", "percent", "algorithm"]  # what names a cell of the tables


def published() -> pd.DataFrame:
    """Return the 480 rows of the paper's appendix tables."""
    return pd.read_csv(ROOT / "data" / "paper_tables.csv")


def spread(t: int, count: int) -> list[int]:
    """Return `count` evenly spread time points that end at t. They repeat where t is smaller."""
    return [math.ceil(t * step / count) for step in range(1, count + 1)]


def sampler(name: str, algorithm: str) -> Any:
    """Return the fitted sampler for a data set and an algorithm."""
    return None if algorithm == "cntrl" else FITTED[name].get(algorithm, FITTED[name]["d2"])


@functools.cache
def instance(dataset: Dataset, seed: int) -> Dataset:
    """Return the data for a seed: the Gaussians are drawn again, and other data sets stay."""
    return datasets.gaussians(seed) if dataset.name == "gaussians" else dataset


def run(dataset: Dataset, algorithm: str, s: int, t: int, seed: int, **options: Any) -> Run:
    """Run one cell of the experiment. The seed fixes the points, the sites and the coins."""
    stream = instance(dataset, seed).stream(sites=s, times=t, seed=seed)
    if "sampler" not in options:
        options["sampler"] = sampler(dataset.name, algorithm)
    return simulate(stream, algorithm, k=options.pop("k", dataset.k), seed=seed, **options)


def sweep(dataset: Dataset, settings: Iterable[tuple[int, int]], seeds: Iterable[int]) -> pd.DataFrame:
    """Return cost and NCut at each tenth of the time, per (s, t), seed and algorithm. It is cached in scratch/."""
    cached = joblib.Memory(scratch() / "cache", verbose=0).cache(_tenths, ignore=["dataset"])
    key = _code(), dataset.name, local(dataset.stream(sites=1, times=1)).fingerprint
    return pd.concat(
        [cached(dataset, key, int(s), int(t), seed) for s, t in settings for seed in seeds], ignore_index=True
    )


def _tenths(dataset: Dataset, key: tuple[str, ...], s: int, t: int, seed: int) -> pd.DataFrame:
    times, frames = spread(t, 10), []
    for algorithm in ("cntrl", "camp", "cabl"):
        metrics = run(dataset, algorithm, s, t, seed, at=times).metrics.set_index("time").loc[times]
        cell = dict(zip(CELL, (dataset.name, s, t, range(10, 101, 10), algorithm), strict=True))
        frames.append(metrics[["edges_sent", "ncut"]].assign(seed=seed, **cell))
    return pd.concat(frames)


@functools.cache
def _code() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    versions = [version(name) for name in ("numpy", "scipy", "scikit-learn", "numba", "pillow")]
    return hashlib.sha256(sources + repr((versions, FITTED)).encode()).hexdigest()


def with_deletions(dataset: Dataset, s: int, t: int, seed: int) -> Stream:
    """Return the experiment's stream with 5% of its edges deleted, each at a random later moment."""
    log = instance(dataset, seed).stream(sites=s, times=t, seed=seed).to_frame()
    random = np.random.default_rng(seed)
    gone = log.sample(frac=0.05, random_state=random)
    gone = gone.assign(op="-", time=random.integers(gone["time"], t + 1))
    return replace(from_frame(pd.concat([log, gone])), _span=(0.5, t + 0.5)).stream(times=t)
