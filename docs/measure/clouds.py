"""The docs' table on point clouds: ``python docs/measure/clouds.py``.

Its seeds are not those on which the constants were fitted.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.datasets import make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib.datasets.named import CLOUD_DEVIATION, CLOUD_MEANS

SEEDS = range(10, 15)
NEIGHBOURS = (10, 30)
GOOD = 0.85  # an ARI

Cloud = tuple[np.ndarray, np.ndarray]  # points, and the group of each


def spirals(seed: int) -> Cloud:
    """Return two arms that wind into each other."""
    random = np.random.default_rng(seed)
    angle = 1 + 9 * np.sqrt(random.random(3_000))
    arm = np.arange(3_000) % 2
    points = (angle * (2 * arm - 1))[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    return random.normal(points, 0.3), arm


SHAPES: dict[str, Callable[[int], Cloud]] = {
    "the paper's clouds": lambda seed: make_blobs(
        4_000, centers=CLOUD_MEANS, cluster_std=CLOUD_DEVIATION, random_state=seed
    ),
    "two circles": lambda seed: make_circles(3_000, noise=0.05, factor=0.5, random_state=seed),
    "two moons": lambda seed: make_moons(3_000, noise=0.1, random_state=seed),
    "two moons of 500 points": lambda seed: make_moons(500, noise=0.06, random_state=seed),
    "two spirals": spirals,
    "seven blobs": lambda seed: make_blobs(3_000, centers=7, cluster_std=0.7, random_state=seed),
    "unequal blobs": lambda seed: make_blobs(
        [2_000, 600, 200], centers=[[0, 0], [6, 0], [0, 6]], random_state=seed
    ),
    "blobs in five dimensions": lambda seed: make_blobs(3_000, 5, centers=3, random_state=seed),
}


def trials() -> Iterator[dict[str, Any]]:
    """Cluster each shape with and without k. A graph counts only if the paper's method separates it, given k."""
    for name, make in SHAPES.items():
        for seed in SEEDS:
            points, truth = make(seed)
            for neighbours in NEIGHBOURS:
                graph = d2clib.from_points(points, neighbours=neighbours).graph()
                given = adjusted_rand_score(truth, d2clib.spectral_clustering(graph, len(set(truth))))
                auto = adjusted_rand_score(truth, d2clib.spectral_clustering(graph, "auto"))
                if given >= GOOD:
                    yield {"shape": name, "given k": given, "auto": auto, "good": auto >= GOOD}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    by_shape = pd.DataFrame(trials()).groupby("shape", sort=False)
    print(by_shape.agg({"given k": "mean", "auto": ["mean", "min"], "good": ["sum", "count"]}).round(2))
