"""The runs behind the explorer's curves. A few of them give the cost at any s and t, so no slider has to wait."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator, pchip_interpolate
from sklearn.metrics import adjusted_rand_score

from ..protocol.static import STATIC
from ..results import Run, plots
from ..samplers import Sampler, Uniform
from ..streams import Dataset
from . import graphs, paper
from .paths import ROOT

SITES = (1, 4, 15, 30, 45, 60)  # the values of s that are run. The costs between them are interpolated.
STEPS = 10  # time points in each run
MOST_TIMES = 300  # the largest t of the paper's tables
DECIMALS = 4  # of a stored NCut or ARI
STORED = "data/explorer-runs.csv"  # Notebook 05 writes it.

# The coin keeps every edge with one probability, which is set so that it sends about as many edges as D²-CABL.
NAMES = plots.NAMES | {"coin": "coin"}


def protocol_of(algorithm: str) -> str:
    """Return the name under which `simulate` runs an algorithm. The coin is a sampler, in D²-CABL's place."""
    return "cabl" if algorithm == "coin" else algorithm


def sampler_at(dataset: Dataset, algorithm: str, rate: float, seed: int = 0) -> Sampler | None:
    """Return the experiment's sampler, with its c multiplied by `rate`. The coin follows D²-CABL's run."""
    if algorithm == "coin":
        last = _run(dataset, "cabl", paper.USUAL_SITES, rate, seed).metrics.iloc[-1]
        return Uniform(float(max(last["edges_sent"], 1) / last["edges_seen"]))
    sampler = paper.sampler(dataset.name, algorithm)
    if sampler is None:
        return None
    return replace(sampler, c=sampler.c * rate)


def _run(dataset: Dataset, algorithm: str, sites: int, rate: float, seed: int) -> Run:
    # Naming the usual sampler would give the same run a second key in the cache.
    is_usual = rate == 1 and algorithm != "coin"
    options = {} if is_usual else {"sampler": sampler_at(dataset, algorithm, rate, seed)}
    [run] = paper.repeated(dataset, protocol_of(algorithm), sites, STEPS, [seed], **options)
    return run


def measure(dataset: Dataset, algorithm: str, rate: float = 1, seed: int = 0, most: int = 60) -> pd.DataFrame:
    """Return the cost, the NCut and the ARI at each tenth of the time, for some numbers of sites up to `most`."""
    drawn = paper.instance(dataset, seed)
    arrival = _arrival_times(drawn)
    by_sites: dict[int, pd.DataFrame] = {}
    frames = []
    for sites in sorted({*SITES, most}):
        sites_run = paper.sites_for(protocol_of(algorithm), sites)
        if sites_run not in by_sites:
            run = _run(dataset, algorithm, sites_run, rate, seed)
            aris = [ari(drawn, run.clusters(time), arrival <= time) for time in run.metrics["time"]]
            by_sites[sites_run] = run.metrics[["time", "edges_sent", "ncut"]].assign(ari=aris)
        metrics = by_sites[sites_run].round(DECIMALS)
        names = pd.DataFrame({"dataset": dataset.name, "algorithm": algorithm, "sites": sites}, metrics.index)
        frames.append(names.join(metrics))
    return pd.concat(frames, ignore_index=True)


def _arrival_times(dataset: Dataset) -> np.ndarray:
    """Return the time point of each node's first edge."""
    rows = dataset.stream(sites=1, times=STEPS).to_frame()
    arrival = np.full(len(dataset.nodes), STEPS + 1)
    for end in ("source", "target"):
        np.minimum.at(arrival, dataset.nodes.get_indexer(rows[end]), rows["time"].to_numpy())
    return arrival


def ari(dataset: Dataset, labels: np.ndarray, arrived: np.ndarray) -> float:
    """Return the ARI against the known groups, on the nodes that have arrived. It is NaN if none has a group.

    The nodes that were left without a cluster count as one more cluster.
    """
    if dataset.truth is None:
        return np.nan
    scored = arrived & (dataset.truth >= 0)
    if not scored.any():
        return np.nan
    return adjusted_rand_score(dataset.truth[scored], labels[scored])


def cases(papers_graphs: Iterable[Dataset]) -> list[tuple[Dataset, str]]:
    """Return the arguments of `measure` for all stored runs: on the given graphs, and on two made-up ones."""
    explored = [*papers_graphs, graphs.four_cliques(), graphs.uneven()]
    return [(dataset, algorithm) for dataset in explored for algorithm in NAMES]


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
    log_totals = np.log(np.maximum(totals, 1))  # A low rate may send nothing of a tiny graph.
    log_costs = pchip_interpolate(np.log(so_far.index), log_totals, np.log(every_s))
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
