"""``d2c watch``."""

from __future__ import annotations

import os
import sys
import time
from argparse import Namespace
from pathlib import Path

from ..communities.methods import check_k, check_resolution
from ..graph.errors import MAX_NUMBER, MAX_SEED, InputError, positive_number, whole_number
from ..live.sources import list_files
from ..live.store import Store, locked
from ..live.watch import Round, Watch
from ..readers.reading import OPTIONS, begin
from ..results.traffic import size
from ..streams.timeline import parse_duration
from ..workers import connect


def run(flags: Namespace) -> int:
    """Keep the clusters of growing logs current."""
    interval, _ = parse_duration("--interval", flags.interval)
    options = {name: getattr(flags, name) for name in OPTIONS}
    begin("", **options)
    files = [os.path.abspath(file) for file in flags.files]
    named = [os.path.realpath(entry.path) for file in files for entry in list_files(file) if entry.is_named]
    if "-" in flags.files or len(set(files)) < len(files) or len(set(named)) < len(named):
        raise InputError(
            "each site needs a log, a pattern or a folder of its own, and standard input is none"
        )
    settings = options | {
        "files": files,
        "k": check_k(flags.k, MAX_NUMBER),
        "keep": flags.keep if flags.keep == "auto" else positive_number("--keep", flags.keep, 1),
        "method": flags.method,
        "resolution": check_resolution(1 if flags.resolution is None else flags.resolution, flags.k),
        "half_life": flags.half_life,
        "seed": whole_number("--seed", flags.seed, 0, MAX_SEED),
    }
    with locked(Path(flags.out), files), connect(flags.scheduler) as client:
        watch, said = Watch(Store(Path(flags.out)), settings, client), list[str]()
        while True:
            began, outcome = time.monotonic(), watch.round()
            said = _tell(outcome, said)
            if flags.once:
                return 2 if outcome.faults else 0
            time.sleep(max(began + interval - time.monotonic(), 0))


def _tell(outcome: Round, said: list[str]) -> list[str]:
    """Print the round's line, and those notes that the last round did not have."""
    notes = outcome.notes + outcome.faults
    for note in notes:
        if note not in said:
            print(f"d2c: {note}", file=sys.stderr)
    row = outcome.metrics
    share = row["edges_sent"] / max(row["edges_seen"], 1)
    sent = f"{row['edges_sent']:,} sent ({share:.1%}, {size(row['bytes_sent'])})"
    bad = f", {row['bad_rows']:,} bad" if row["bad_rows"] else ""
    found = f"{row['clusters']} clusters of {row['nodes']:,} nodes"
    print(f"{row['date']} round {row['time']}: {row['edges_seen']:,} rows seen{bad}, {sent}; {found}")
    return notes
