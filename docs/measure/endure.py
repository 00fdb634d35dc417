"""Show that a watch with a half-life keeps a flat cost: ``python docs/measure/endure.py``."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

from d2clib.companion.drift import reshuffled
from d2clib.live.store import STATE, Store
from d2clib.live.watch import Watch
from d2clib.readers.reading import OPTIONS


def endure(rows: int = 4_000_000, rounds: int = 1_000, half_life: int = 12_000) -> pd.DataFrame:
    """Watch three growing logs. Return a round's median cost in each tenth of the rounds."""
    log, costs = reshuffled(rows).rows, []
    with tempfile.TemporaryDirectory() as name:
        files, out = [Path(name, f"{site}.csv") for site in range(3)], Path(name, "out")
        settings = dict.fromkeys(OPTIONS) | {"files": list(map(str, files)), "k": 6, "method": "refined"}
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
