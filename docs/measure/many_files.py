"""Show that a folder's cost is in proportion to its files: ``python docs/measure/many_files.py``."""

from __future__ import annotations

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from d2clib.live.store import STATE, Store
from d2clib.live.watch import Watch
from d2clib.readers.reading import OPTIONS

ROWS = 30  # in a file
NODES = 500
AGE = 60  # seconds since the files were written


def write_files(folder: Path, count: int) -> None:
    """Fill a folder with small files of random edges."""
    random = np.random.default_rng(0)
    written = time.time() - AGE
    folder.mkdir()
    for number in range(count):
        rows = [f"n{source},n{target}\n" for source, target in random.integers(NODES, size=(ROWS, 2))]
        file = folder / f"{number:05}.csv"
        file.write_text("source,target\n" + "".join(rows))
        os.utime(file, (written, written))


def costs(count: int) -> dict[str, float]:
    """Return the seconds of a first and of an idle round over so many files, and the size of the state."""
    measured: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "in")
        out = Path(name, "out")
        write_files(folder, count)
        out.mkdir()
        settings = {"files": [str(folder)], "k": 1, "method": "refined", "keep": "auto", "seed": 0}
        watch = Watch(Store(out), dict.fromkeys(OPTIONS) | settings | {"half_life": None})
        for kind in ("first", "idle"):
            began = time.perf_counter()
            began_on_cpu = time.process_time()
            watch.round()
            measured[f"{kind} round, s"] = time.perf_counter() - began
            measured[f"{kind} round, CPU s"] = time.process_time() - began_on_cpu
        measured["state, kB"] = (out / STATE).stat().st_size / 1000
    return measured


if __name__ == "__main__":
    costs(10)  # This pays for imports and compiling.
    print(pd.DataFrame({f"{count:,} files": costs(count) for count in (1_000, 10_000)}).round(2))
