"""Time the rounds of a watch on a large log: ``python docs/measure/rounds.py``."""

from __future__ import annotations

import shutil
import tempfile
import time
from pathlib import Path

import pandas as pd

from d2clib import datasets
from d2clib.companion.benchmark import D2C, process
from d2clib.live.store import Store
from d2clib.live.watch import Watch

ROWS, NEW_ROWS, ROUNDS = 10_000_000, 10_000, 20


def first_rounds(log: Path, out: Path) -> pd.DataFrame:
    """Return the time and memory of a watch's first round, under each budget."""
    costs = {}
    for keep in ("0.1", "auto"):
        shutil.rmtree(out, ignore_errors=True)
        costs[keep] = process([*D2C, "watch", "--once", log, "--keep", keep, "--out", out], 1)
    return pd.DataFrame(costs).T[["seconds", "peak MB"]]


def later_rounds(log: Path, out: Path, rest: pd.DataFrame) -> pd.DataFrame:
    """Go on with the watch in `out`. Return each round's seconds, and the size of the files that it wrote."""
    store, costs = Store(out), []
    watch = Watch(store, store.earlier["settings"])
    for turn in range(ROUNDS):
        rest.iloc[turn * NEW_ROWS : (turn + 1) * NEW_ROWS].to_csv(log, mode="a", header=False, index=False)
        began = time.time()
        watch.round()
        seconds = time.time() - began
        written = [file.stat().st_size for file in out.iterdir() if file.stat().st_mtime >= began]
        costs.append((seconds, sum(written) / 1e6))
    return pd.DataFrame(costs, columns=["seconds", "MB written"])


if __name__ == "__main__":
    stream = datasets.blocks(100_000, ROWS + ROUNDS * NEW_ROWS).stream(sites=1, times=1)
    rows = stream.to_frame()[["source", "target"]]
    with tempfile.TemporaryDirectory() as folder:
        log, out = Path(folder, "edges.csv"), Path(folder, "out")
        rows.iloc[:ROWS].to_csv(log, index=False)
        print(first_rounds(log, out).round(1))
        print(later_rounds(log, out, rows.iloc[ROWS:]).describe().round(2))
