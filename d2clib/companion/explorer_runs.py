"""The runs behind the explorer's curves. A few of them give the cost at any s and t, so no slider has to wait."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator, pchip_interpolate

from ..protocol.static import STATIC
from ..samplers import Sampler
from ..streams import Dataset
from . import paper
from .paths import ROOT

SITES = (1, 4, 15, 30, 45, 60)  # the values of s that are run. The costs between them are interpolated.
STEPS = 10  # time points in each run
MOST_TIMES = 300  # the largest t of the paper's tables
DECIMALS = 4  # of a stored NCut
STORED = "data/explorer-runs.csv"  # Notebook 05 writes it.


def sampler_at(dataset: Dataset, algorithm: str, rate: float) -> Sampler | None:
    """Return the experiment's sampler, with its c multiplied by `rate`."""
    sampler = paper.sampler(dataset.name, algorithm)
    if sampler is None:
        return None
    return replace(sampler, c=sampler.c * rate)


def measure(dataset: Dataset, algorithm: str, rate: float = 1, seed: int = 0, most: int = 60) -> pd.DataFrame:
    """Return the cost and the NCut at each tenth of the time, for some numbers of sites up to `most`."""
    # Naming the usual sampler would give the same run a second key in the cache.
    options = {} if rate == 1 else {"sampler": sampler_at(dataset, algorithm, rate)}
    frames = []
    for sites in sorted({*SITES, most}):
        sites_run = paper.sites_for(algorithm, sites)
        [run] = paper.repeated(dataset, algorithm, sites_run, STEPS, [seed], **options)
        metrics = run.metrics[["time", "edges_sent", "ncut"]].round(DECIMALS)
        names = pd.DataFrame({"dataset": dataset.name, "algorithm": algorithm, "sites": sites}, metrics.index)
        frames.append(names.join(metrics))
    return pd.concat(frames, ignore_index=True)


def stored() -> dict[tuple[str, str], pd.DataFrame]:
    """Return what `measure` gave with its defaults, by data set and algorithm."""
    rows = pd.read_csv(ROOT / STORED)
    return {key: runs for key, runs in rows.groupby(["dataset", "algorithm"], sort=False)}


def total_costs(runs: pd.DataFrame, most_times: int = MOST_TIMES) -> np.ndarray:
    """Estimate one algorithm's final cost from its runs. Entry [s - 1, t - 1] is for s sites and t time points."""
    so_far = runs.pivot_table("edges_sent", index="sites", columns="time")
    if runs["algorithm"].iloc[0] in STATIC:
        totals = [_static_costs(row, most_times) for row in so_far.to_numpy()]
    else:  # A growing sample ends the same, however the time is cut.
        totals = [np.full(most_times, final) for final in so_far[STEPS]]
    # The interpolation over s is in logarithms, where a power law is a line. PCHIP never overshoots its points.
    every_s = np.arange(1, so_far.index.max() + 1)
    log_costs = pchip_interpolate(np.log(so_far.index), np.log(totals), np.log(every_s))
    return np.exp(log_costs)


def _static_costs(sent_so_far: np.ndarray, most_times: int) -> np.ndarray:
    """Return a static algorithm's final cost for t = 1, 2, ..., from the running cost of one run.

    It sends a fresh sparsifier at each time point, whose size depends only on how much of the graph has arrived.

    Examples
    --------
    If each sparsifier has 100 edges, so that the running cost is 100, 200, ..., then t of them cost 100·t.

    >>> _static_costs(np.arange(100, 1001, 100), most_times=3).round()
    array([100., 200., 300.])
    """
    sizes = np.diff(sent_so_far, prepend=0)
    size_at = PchipInterpolator(np.linspace(0, 1, STEPS + 1), [0, *sizes])
    costs = []
    for t in range(1, most_times + 1):
        shares_arrived = np.arange(1, t + 1) / t
        costs.append(size_at(shares_arrived).sum())
    return np.array(costs)


def nearest_run(runs: pd.DataFrame, s: int) -> pd.DataFrame:
    """Return the rows of the run whose number of sites is nearest to s, by ratio."""
    distance = np.abs(np.log(runs["sites"] / s))
    return runs[distance == distance.min()]
