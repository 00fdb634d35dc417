"""The folder of a watch. Replacing the state file is the one step that counts; the tables follow from it."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from filelock import FileLock, Timeout

from ..formats.archive import load_state, replacing, save_state
from ..graph.edges import Edges
from ..graph.errors import InputError
from ..results.folder import contents, lies_within
from ..results.run import events_frame
from ..results.tables import as_cells, need_quotes, write_table
from .sample import DatedEdges

STATE = "state.npz"
LOCK = ".lock"
EDGES = "edges-*.npz"
MANY_EDGES = 100_000  # So many settled edges get a file of their own, which rarely changes.
SLOW_REPORT = 0.1  # seconds. A report that takes less is written in every round.
SPACING = (
    10  # between two slow reports, in durations of the last, so that they take a small share of the time
)
METRICS = ("time", "edges_seen", "edges_sent", "bytes_sent", "bad_rows", "nodes", "clusters", "date")
HEADER = ",".join(METRICS) + "\n"


@contextmanager
def locked(folder: Path, logs: list[str]) -> Iterator[None]:
    """Hold a watch's folder. The system frees the lock when the process ends, however it ends."""
    for log in logs:
        _check_apart(folder, Path(log))
    _check_free(folder)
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


def _check_apart(folder: Path, log: Path) -> None:
    """Refuse a watch that would read its own output. The log may be a folder or a pattern."""
    matches_output = (folder.resolve() / "clusters.csv").match(str(log))
    if lies_within(log, folder) or lies_within(folder, log) or matches_output:
        raise InputError(
            f"the output folder and the input {log} lie within each other; choose another folder"
        )


def _check_free(folder: Path) -> None:
    """Refuse a folder that holds no state, but other files than a first round leaves if it is killed."""
    if not folder.is_dir() or (folder / STATE).exists():
        return
    others = [path.name for path in contents(folder) if not _is_leftover(path)]
    if others:
        raise InputError(f"{folder} holds {min(others)}, and is no watch's folder; choose a new or empty one")


def _is_leftover(path: Path) -> bool:
    return path.name == LOCK or path.match("*.d2c-partial") or path.match(EDGES)


class _EdgeFile(NamedTuple):
    """The file of the settled edges."""

    name: str
    edges: Edges  # which it holds


class Store:
    """The state, the tables and the report.

    Rows are appended to metrics.csv, which a crash could leave half done. So the state has that file's length and
    the rows that belong after it, and each commit cuts the file back to this length before it appends.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.earlier: dict[str, Any] | None = None  # the state that the folder had at the start
        self.written = 0  # bytes of metrics.csv
        self.unwritten = HEADER  # and what belongs after them
        self.edge_file: _EdgeFile | None = None
        self.events_written: int | None = None  # how many are in events.csv, if we know
        self.report_due = 0.0  # on the monotonic clock
        self.inode = folder.stat().st_ino
        if (folder / STATE).exists():
            self._load()

    def check_place(self) -> None:
        """Refuse to go on once the folder has been moved or removed, as its lock and its edges went with it."""
        if not self.folder.is_dir() or self.folder.stat().st_ino != self.inode:
            raise InputError(
                f"{self.folder} was moved or removed while the watch ran; start again with --out at its new place"
            )

    def _load(self) -> None:
        self.earlier = load_state(self.folder / STATE, "watch")
        self.written = self.earlier["metrics"]["written"]
        self.unwritten = self.earlier["metrics"]["unwritten"]
        coordinator = self.earlier["collector"]
        if isinstance(coordinator.get("settled"), str):  # The name of a file stands for the edges.
            name = coordinator["settled"]
            stored = load_state(self.folder / name, "watch's edges")
            settled = DatedEdges(*stored["settled"])
            coordinator["settled"] = settled
            self.edge_file = _EdgeFile(name, settled.edges)

    def commit(
        self, state: dict[str, Any], row: dict[str, Any], clusters: pd.DataFrame, sites: pd.DataFrame
    ) -> None:
        """Store a round. If that fails, or is cut short at any point, the next commit makes up for it."""
        self.check_place()
        self.unwritten += ",".join(str(row[name]) for name in METRICS) + "\n"
        self._write_state(state)
        self._remove_old_edge_files()
        self._write_named_rows("clusters.csv", clusters)
        self._write_named_rows("sites.csv", sites)
        self._write_events(state["collector"]["events"])
        self._append_metrics()

    def report(self, page: Callable[[], str]) -> None:
        """Write report.html, unless that was done a moment ago and took long."""
        began = time.monotonic()
        if began < self.report_due:
            return
        with replacing(self.folder / "report.html") as draft:
            draft.write_text(page(), encoding="utf-8", errors="replace")
        took = time.monotonic() - began
        if took > SLOW_REPORT:
            self.report_due = began + SPACING * took

    def _write_state(self, state: dict[str, Any]) -> None:
        coordinator = dict(state["collector"])
        self._update_edge_file(coordinator["settled"])
        if self.edge_file is not None:
            coordinator["settled"] = self.edge_file.name
        metrics = {"written": self.written, "unwritten": self.unwritten}
        save_state(self.folder / STATE, "watch", state | {"collector": coordinator, "metrics": metrics})

    def _update_edge_file(self, settled: DatedEdges) -> None:
        """Write the settled edges, if they are many and have changed. The stored state may need the old file."""
        if len(settled.edges) < MANY_EDGES:
            self.edge_file = None
        elif not self._has_file_of(settled.edges):
            name = EDGES.replace("*", uuid.uuid4().hex[:8])
            save_state(self.folder / name, "watch's edges", {"settled": settled})
            self.edge_file = _EdgeFile(name, settled.edges)

    def _has_file_of(self, edges: Edges) -> bool:
        if self.edge_file is None or self.edge_file.edges is not edges:
            return False
        return (self.folder / self.edge_file.name).exists()

    def _remove_old_edge_files(self) -> None:
        for file in self.folder.glob(EDGES):
            if self.edge_file is None or file.name != self.edge_file.name:
                file.unlink()

    def _write_named_rows(self, name: str, table: pd.DataFrame) -> None:
        """Write a table whose first column holds the user's own text."""
        first = table.columns[0]
        cells = as_cells(pd.Index(table[first], dtype="string"))
        with replacing(self.folder / name) as draft:
            write_table(draft, [table.assign(**{first: cells})], need_quotes(cells))

    def _write_events(self, events: list[Any]) -> None:
        if self.events_written == len(events):
            return
        with replacing(self.folder / "events.csv") as draft:
            write_table(draft, [events_frame(events)], quoted=False)
        self.events_written = len(events)

    def _append_metrics(self) -> None:
        with (self.folder / "metrics.csv").open("ab") as file:
            size = file.seek(0, os.SEEK_END)
            file.truncate(min(size, self.written))
            if not size and self.written:  # The user has removed it.
                file.write(HEADER.encode())
            file.write(self.unwritten.encode())
            file.flush()
            os.fsync(file.fileno())
            self.written = file.seek(0, os.SEEK_END)
            self.unwritten = ""
