"""``d2c watch``."""

from __future__ import annotations

import os
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..communities.methods import check_k, check_resolution
from ..graph.errors import MAX_NUMBER, MAX_SEED, positive_number, whole_number
from ..live.health import DROPPED, OK
from ..live.store import Store, locked
from ..live.watch import Round, Watch
from ..readers.notes import listed
from ..readers.reading import OPTIONS, begin
from ..results.traffic import size
from ..streams.timeline import parse_duration
from ..workers import connect
from ..workers.places import path_of
from . import BAD_INPUT
from .flags import resolution_of
from .watched_sources import checked_sources


def run(flags: Namespace) -> int:
    """Keep the clusters of growing logs current."""
    interval, _ = parse_duration("--interval", flags.interval)
    settings = _checked_settings(flags)
    out = Path(flags.out)
    paths = [path_of(source) for source in settings["files"]]
    with locked(out, paths), connect(flags.scheduler) as client:
        watch = Watch(Store(out), settings, client)
        last_notes: list[str] = []
        while True:
            began = time.monotonic()
            outcome = watch.round()
            notes = outcome.notes + outcome.faults
            _print_new_notes(notes, last_notes)
            last_notes = notes
            print(_line_for(outcome))
            if flags.once:
                return BAD_INPUT if outcome.faults else 0
            time_left = began + interval - time.monotonic()
            time.sleep(max(time_left, 0))


def _checked_settings(flags: Namespace) -> dict[str, Any]:
    """Return the watch's settings. A bad one is refused here, before the folder is touched."""
    settings = {name: getattr(flags, name) for name in OPTIONS}
    begin("", **settings)  # It reads nothing, but checks the options for reading.
    settings["files"] = checked_sources(flags.files, flags.scheduler is not None)
    settings["k"] = check_k(flags.k, MAX_NUMBER)
    if flags.keep == "auto":
        settings["keep"] = "auto"
    else:
        settings["keep"] = positive_number("--keep", flags.keep, 1)
    settings["method"] = flags.method
    settings["resolution"] = check_resolution(resolution_of(flags), flags.k)
    settings["half_life"] = flags.half_life
    settings["seed"] = whole_number("--seed", flags.seed, 0, MAX_SEED)
    return settings


def _print_new_notes(notes: list[str], last_notes: list[str]) -> None:
    """Print the notes that the last round did not have, so that a lasting fault is reported once."""
    for note in notes:
        if note not in last_notes:
            print(f"d2c: {note}", file=sys.stderr)


def _line_for(outcome: Round) -> str:
    row = outcome.metrics
    seen = f"{row['edges_seen']:,} rows seen"
    if row["bad_rows"]:
        seen += f", {row['bad_rows']:,} bad"
    share = row["edges_sent"] / max(row["edges_seen"], 1)
    sent = f"{row['edges_sent']:,} sent ({share:.1%}, {size(row['bytes_sent'])})"
    found = f"{row['clusters']} clusters of {row['nodes']:,} nodes"
    return f"{row['date']} round {row['time']}: {seen}, {sent}; {found}{_unwell_sites(outcome)}"


def _unwell_sites(outcome: Round) -> str:
    """Return a text such as "; missing: a.csv; silent: b.csv, c.csv"."""
    names = [os.path.basename(source) for source in outcome.statuses]
    if len(set(names)) < len(names):
        names = list(outcome.statuses)
    by_word: dict[str, list[str]] = {}
    for name, status in zip(names, outcome.statuses.values(), strict=True):
        if status.word not in (OK, DROPPED):
            by_word.setdefault(status.word, []).append(name)
    return "".join(f"; {word}: {listed(sites)}" for word, sites in by_word.items())
