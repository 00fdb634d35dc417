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
    sites = paper.sites_for(algorithm, s)
    return paper.cached(_ncuts, dataset, algorithm, int(sites), int(paper.times_for(t)), seed)


def _ncuts(dataset: Dataset, algorithm: str, s: int, t: int, seed: int) -> list[float]:
    assert dataset.k is not None
    stream = paper.stream_of(dataset, s, t, seed)
    run = paper.run(dataset, algorithm, s, t, seed, k=None)
    scores = {}
    for time in set(paper.spread(t, 10)):
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", ConvergenceWarning
            )  # k-means may find fewer than k distinct rows.
            labels = textbook.cluster(run.graph(time).toarray(), dataset.k, seed=seed, all_nodes=True)
        scores[time] = ncut(stream.graph(time), labels)
    return [scores[time] for time in paper.spread(t, 10)]


def sweep(dataset: Dataset, settings: Iterable[tuple[int, int]], seeds: Iterable[int]) -> pd.DataFrame:
    """Return the column `ncut_all_nodes` for the cells of `paper.sweep`."""
    seeds = list(seeds)
    rows = []
    for s, t in settings:
        for algorithm in ("cntrl", "camp", "cabl"):
            for seed in seeds:
                for tenth, score in enumerate(ncuts(dataset, algorithm, s, t, seed), 1):
                    rows.append((dataset.name, s, t, 10 * tenth, algorithm, seed, score))
    return pd.DataFrame(rows, columns=[*paper.CELL, "seed", "ncut_all_nodes"])
