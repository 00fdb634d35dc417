"""A log whose groups change, for trying a half-life. ``python -m d2clib.companion.drift`` watches a long one."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..live.store import STATE, Store
from ..live.watch import READING, Watch


class Drift(NamedTuple):
    """Rows with source, target and time, and each node's group before and after the change."""

    rows: pd.DataFrame
    before: np.ndarray
    after: np.ndarray


def reshuffled(rows: int, change: float = 0.85, groups: int = 6, size: int = 100, seed: int = 0) -> Drift:
    """Draw four rows in five within a group, and deal the groups anew after the share `change` of the rows."""
    random, nodes = np.random.default_rng(seed), groups * size
    source = random.integers(nodes, size=rows)
    inside = source // size * size + (source + random.integers(1, size, rows)) % size
    target = np.where(random.random(rows) < 0.8, inside, (source + random.integers(1, nodes, rows)) % nodes)
    seated, late = random.permutation(nodes), np.arange(rows) >= change * rows
    ends = {
        "source": np.where(late, seated[source], source),
        "target": np.where(late, seated[target], target),
    }
    return Drift(
        pd.DataFrame(ends | {"time": np.arange(rows)}), np.arange(nodes) // size, seated.argsort() // size
    )


def endure(rows: int = 4_000_000, rounds: int = 1_000, half_life: int = 12_000) -> pd.DataFrame:
    """Watch three growing logs. Return a round's median cost in each tenth of the rounds."""
    import psutil

    log, costs = reshuffled(rows).rows, []
    with tempfile.TemporaryDirectory() as name:
        files, out = [Path(name, f"{site}.csv") for site in range(3)], Path(name, "out")
        settings = dict.fromkeys(READING) | {"files": list(map(str, files)), "k": 6, "method": "refined"}
        out.mkdir()
        watch = Watch(Store(out), settings | {"keep": "auto", "half_life": half_life, "seed": 0})
        for turn in range(rounds):
            piece = log.iloc[turn * rows // rounds : (turn + 1) * rows // rounds]
            for site, file in enumerate(files):
                piece[piece["source"] % 3 == site].to_csv(file, mode="a", header=not turn, index=False)
            began, metrics = time.perf_counter(), watch.round().metrics
            seconds, memory = time.perf_counter() - began, psutil.Process().memory_info().rss
            share = metrics["edges_sent"] / metrics["edges_seen"]
            costs.append((1000 * seconds, memory / 2**20, (out / STATE).stat().st_size / 1000, share))
    table = pd.DataFrame(costs, columns=["ms", "process MB", "state kB", "sent"])
    return table.groupby((table.index * 10 // rounds + 1) * rounds // 10).median()


if __name__ == "__main__":
    print(endure().round(2))
