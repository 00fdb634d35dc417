"""The paper's NCuts once more, with the nodes that have no edge left in the clustering.

Round-off decides these values, so they differ between processors. No test or verdict may rest on one.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable

import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from .. import textbook
from ..clustering import ncut
from ..streams import Dataset
from . import paper


def ncuts(dataset: Dataset, algorithm: str, s: int, t: int, seed: int) -> list[float]:
    """Return the NCut at each tenth of the time, for CNTRL, D²-CAMP or D²-CABL."""
    sites = int(paper.sites_for(algorithm, s))
    times = int(paper.times_for(t))
    return paper.cached(_ncuts, dataset, algorithm, sites, times, seed)


def _ncuts(dataset: Dataset, algorithm: str, s: int, t: int, seed: int) -> list[float]:
    assert dataset.k is not None
    stream = paper.stream_of(dataset, s, t, seed)
    run = paper.run(dataset, algorithm, s, t, seed, k=None)  # It only samples.
    tenths = paper.spread(t, paper.TENTHS)
    scores = {}
    for time in set(tenths):
        sample = run.graph(time).toarray()
        # k-means may find fewer than k distinct rows.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            labels = textbook.cluster(sample, dataset.k, seed=seed, all_nodes=True)
        scores[time] = ncut(stream.graph(time), labels)
    return [scores[time] for time in tenths]


def sweep(dataset: Dataset, settings: Iterable[tuple[int, int]], seeds: Iterable[int]) -> pd.DataFrame:
    """Return the column `ncut_all_nodes` for the cells of `paper.sweep`."""
    seeds = list(seeds)
    rows = []
    for s, t in settings:
        for algorithm in paper.TABULATED:
            for seed in seeds:
                scores = ncuts(dataset, algorithm, s, t, seed)
                for tenth, score in enumerate(scores, 1):
                    percent = 10 * tenth
                    rows.append((dataset.name, s, t, percent, algorithm, seed, score))
    return pd.DataFrame(rows, columns=[*paper.CELL, "seed", "ncut_all_nodes"])
