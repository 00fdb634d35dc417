"""The docs' race against scikit-network, in alternating runs: ``python docs/measure/race.py``."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import pandas as pd

from d2clib import datasets
from d2clib.companion import benchmark

ROUNDS = 5
CONTENDERS = ("d2clib camp", "scikit-network", "d2clib auto")


def main(nodes: int = 100_000) -> None:
    """Print each contender's median, and its least and its greatest time."""
    data = datasets.blocks(nodes, 100 * nodes)
    with tempfile.TemporaryDirectory() as folder:
        path = benchmark.write_edges(data, Path(folder, "edges.csv"))
        runs = [benchmark.race(data, path, name, 1, limit=600) for _ in range(ROUNDS) for name in CONTENDERS]
    by_contender = pd.DataFrame(runs).groupby("contender", sort=False)
    print(by_contender.agg({"seconds": ["median", "min", "max"], "peak MB": "median", "ARI": "min"}).round(2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
