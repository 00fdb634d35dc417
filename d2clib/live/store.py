"""The folder of a watch. Replacing the state file is the one step that counts; the tables follow from it."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from ..formats.archive import load_state, replacing, save_state
from ..graph.errors import InputError
from ..results.folder import contents, lies_within
from ..results.run import events_frame
from ..results.tables import as_cells, need_quotes, write_table

STATE, LOCK = "state.npz", ".lock"
# So many settled edges get a file of their own, which rarely changes.
EDGES, MANY_EDGES = "edges-*.npz", 100_000
SPACING = 10  # between two reports, in durations of the last, so that they take a small share of the time
METRICS = ("time", "edges_seen", "edges_sent", "bytes_sent", "bad_rows", "nodes", "clusters", "date")
HEADER = ",".join(METRICS) + "\n"


@contextmanager
def locked(folder: Path, logs: list[str]) -> Iterator[None]:
    """Hold a watch's folder. The system frees the lock when the process ends, however it ends."""
    for log in map(Path, logs):
        if (
            lies_within(log, folder)
            or lies_within(folder, log)
            or (folder.resolve() / "clusters.csv").match(str(log))
        ):
            raise InputError(
                f"the output folder and the input {log} lie within each other; choose another folder"
            )
    if folder.is_dir() and not (folder / STATE).exists():
        others = [
            path.name
            for path in contents(folder)
            if path.name != LOCK and not (path.match("*.d2c-partial") or path.match(EDGES))
        ]
        if others:
            raise InputError(
                f"{folder} holds {min(others)}, and is no watch's folder; choose a new or empty one"
            )
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another d2c watch is running on {folder}") from None
    try:
        yield
    finally:
        lock.release()


class Store:
    """The state, the tables and the report."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.earlier = load_state(folder / STATE, "watch") if (folder / STATE).exists() else None
        self.written = self.earlier["metrics"]["written"] if self.earlier else 0  # bytes of metrics.csv
        self.unwritten = self.earlier["metrics"]["unwritten"] if self.earlier else HEADER  # and what follows
        self.aside: tuple[Any, str] = None, ""  # the settled edges that have a file, and its name
        self.events, self.report_due = -1, 0.0  # how many are in events.csv
        if self.earlier and isinstance(name := self.earlier["collector"].get("settled"), str):
            self.aside = load_state(folder / name, "watch's edges")["settled"], name
            self.earlier["collector"]["settled"] = self.aside[0]

    def commit(self, state: dict[str, Any], row: dict[str, Any], clusters: pd.DataFrame) -> None:
        """Store a round. If that fails, or is cut short at any point, the next commit makes up for it."""
        self.unwritten += ",".join(str(row[name]) for name in METRICS) + "\n"
        metrics = {"written": self.written, "unwritten": self.unwritten}
        coordinator = state["collector"] | {"settled": self._set_aside(state["collector"]["settled"])}
        save_state(self.folder / STATE, "watch", state | {"collector": coordinator, "metrics": metrics})
        for file in self.folder.glob(EDGES):
            if file.name != self.aside[1]:
                file.unlink()
        cells = as_cells(pd.Index(clusters["node"], dtype="string"))
        with replacing(self.folder / "clusters.csv") as draft:
            write_table(draft, [clusters.assign(node=cells)], need_quotes(cells))
        if self.events != len(events := coordinator["events"]):
            with replacing(self.folder / "events.csv") as draft:
                write_table(draft, [events_frame(events)], quoted=False)
            self.events = len(events)
        self._append()

    def report(self, page: Callable[[], str]) -> None:
        """Write report.html, unless that was done a moment ago and took long."""
        if (began := time.monotonic()) >= self.report_due:
            with replacing(self.folder / "report.html") as draft:
                draft.write_text(page(), encoding="utf-8", errors="replace")
            took = time.monotonic() - began
            self.report_due = began + SPACING * took * (took > 0.1)

    def _set_aside(self, settled: Any) -> Any:
        """Return the settled edges, or the name of a file that holds them."""
        if len(settled[0]) < MANY_EDGES:
            self.aside = None, ""
        elif settled is not self.aside[0]:
            name = EDGES.replace("*", uuid.uuid4().hex[:8])
            save_state(self.folder / name, "watch's edges", {"settled": settled})
            self.aside = settled, name
        return self.aside[1] or settled

    def _append(self) -> None:
        with (self.folder / "metrics.csv").open("ab") as file:
            size = file.seek(0, os.SEEK_END)
            file.truncate(min(size, self.written))
            if not size and self.written:  # The user has removed it.
                file.write(HEADER.encode())
            file.write(self.unwritten.encode())
            file.flush()
            os.fsync(file.fileno())
            self.written, self.unwritten = file.seek(0, os.SEEK_END), ""
