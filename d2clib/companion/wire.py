"""Measure the whole command on real Dask workers: every byte that a relay sees, beside the run's own count."""

from __future__ import annotations

import gzip
import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..workers.scheduler import local_scheduler as local_scheduler  # Notebook 15 takes it from here.
from .relay import Wiretap

ID_BYTES = 10  # An id has two hexadecimal digits for each.
GZIP_LEVEL = 6  # the default of the gzip command


def write_site_logs(edges: pd.DataFrame, sites: int, folder: Path, seed: int = 0) -> list[Path]:
    """Deal edges between numbered nodes out to CSV files at random, under ids of 20 random characters."""
    random = np.random.default_rng([seed, 1])  # not the numbers that made a data set of the same seed
    ends = edges[["source", "target"]].to_numpy()
    ids = np.array([random.bytes(ID_BYTES).hex() for _ in range(ends.max() + 1)], object)
    named = pd.DataFrame(ids[ends], columns=["source", "target"])
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"site-{site}.csv" for site in range(sites)]
    site_of_row = random.integers(sites, size=len(named))
    for site, rows in named.groupby(site_of_row):
        rows.to_csv(paths[site], index=False)
    return paths


def gzipped_size(paths: Sequence[Path]) -> int:
    """Return the bytes of the files after gzip, at its usual level."""
    return sum(len(gzip.compress(path.read_bytes(), GZIP_LEVEL)) for path in paths)


def measured(arguments: Sequence[object], scheduler: str, out: Path) -> dict[str, Any]:
    """Run a command line through a relay. Return the run's traffic, the relay's count and what was printed."""
    relay = Wiretap(scheduler)
    try:
        flags = [*map(str, arguments), "--scheduler", relay.address, "--out", str(out)]
        done = subprocess.run([sys.executable, "-m", "d2clib", *flags], capture_output=True, text=True)
    finally:
        relay.close()
    if done.returncode:
        raise RuntimeError(done.stderr)
    record = json.loads((out / "run.json").read_text())
    return record["traffic"] | {"wire": relay.bytes, "printed": done.stdout}
