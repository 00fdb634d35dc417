"""Collect checked rows in a `Log`, with its summary and its warnings. Every reader ends here."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from ..streams.log import CHUNK, Log, Spool
from .checks import LogColumns, RowChecker
from .error_cells import without_error_cells
from .id_doubts import mixed_kinds, unsplit_lists, warn_of_damaged_ids
from .lists import one_target_a_row
from .notes import plural, without_repeats
from .reading import Reading

_FILLERS = {"weight": "1", "op": "+"}  # for a column that a later header lacks. Any other makes bad rows.


class NoEdges(InputError):
    """No row is left."""


class _Collector:
    """The checked rows so far. They stay in memory until there are several chunks and many rows."""

    def __init__(self) -> None:
        self.rows = 0
        self.deletions = 0
        self.in_memory: list[LogColumns] = []
        self.on_disk: dict[str, Spool] = {}

    def add(self, columns: LogColumns) -> None:
        self.in_memory.append(columns)
        self.rows += len(columns["source"])
        if "op" in columns:
            self.deletions += int(np.sum(columns["op"] < 0))
        is_long = len(self.in_memory) > 1 and self.rows > CHUNK
        if is_long or self.on_disk:
            self._move_to_disk()

    def _move_to_disk(self) -> None:
        if not self.on_disk:
            self.on_disk = {name: Spool(values.dtype) for name, values in self.in_memory[0].items()}
        for name, spool in self.on_disk.items():
            for part in self.in_memory:
                spool.append(part[name])
        self.in_memory.clear()

    def columns(self) -> dict[str, Any]:
        if self.on_disk:
            return self.on_disk
        return {name: np.concatenate([part[name] for part in self.in_memory]) for name in self.in_memory[0]}


def build_log(tables: Iterable[pd.DataFrame], reading: Reading, nodes: pd.Index | None = None) -> Log:
    """Collect frames whose columns are named by role and whose index is the line number.

    With `nodes`, the ends are positions in it already.
    """
    checker = RowChecker(reading, are_ends_numbered=nodes is not None)
    collector = _Collector()
    for chunk in _with_the_same_roles(tables, reading):
        usable = without_error_cells(chunk, reading)
        checked = checker.good_rows(one_target_a_row(usable, reading))
        if checked is not None:
            collector.add(checked)

    reading.notes.no_edges = checker.self_loops + checker.zero_weights
    losses = _losses(checker, reading)
    if not collector.rows:
        raise NoEdges("; ".join([f"{reading.origin} has no edges", *losses, *reading.notes.problems]))
    columns = collector.columns()
    if nodes is None:
        nodes = checker.nodes.ids()
        warn_of_damaged_ids(nodes, reading)
        if reading.inferred.text_ids or isinstance(nodes.dtype, pd.StringDtype):
            nodes = nodes.astype(str)

    warnings = _warnings_so_far(reading)
    warnings += mixed_kinds(columns, len(nodes), checker.self_loops, reading)
    warnings += unsplit_lists(nodes, reading)
    summary = [*without_repeats(reading.notes.summary), _size(len(nodes), collector), *losses]
    return Log(
        nodes,
        **columns,
        site_names=checker.sites.ids() if "site" in columns else None,
        origin=reading.origin,
        summary=f"{reading.origin}: {'; '.join(summary)}",
        self_loops=checker.self_loops,
        zero_weights=checker.zero_weights,
        bad_rows=reading.notes.bad_rows,
        dates=bool(reading.inferred.clock_is_dates),
        warnings=tuple(warnings),
        aliases=reading.inferred.aliases,
    )


def _with_the_same_roles(tables: Iterable[pd.DataFrame], reading: Reading) -> Iterator[pd.DataFrame]:
    """Give every chunk the roles of the first, which a later header may have changed. Skip empty ones."""
    roles: list[str] = []
    for chunk in filter(len, tables):
        if not roles:
            roles = list(chunk.columns)
        if list(chunk.columns) == roles:
            yield chunk
            continue
        for role in set(chunk.columns) - set(roles):
            reading.warn(f"a later header adds a {role}, which is not used; split the file there")
        lacking = {role: _FILLERS.get(role, "") for role in roles if role not in chunk}
        yield chunk.assign(**lacking)[roles]


def _size(nodes: int, collector: _Collector) -> str:
    edges = collector.rows - collector.deletions
    size = f"{plural(nodes, 'node')}, {plural(edges, 'edge')}"
    if collector.deletions:
        size += f", {plural(collector.deletions, 'deletion')}"
    return size


def _losses(checker: RowChecker, reading: Reading) -> list[str]:
    """Return a phrase for each kind of row that was left out."""
    losses = []
    if checker.self_loops:
        losses.append(f"dropped {plural(checker.self_loops, 'self-loop')}")
    if checker.zero_weights:
        losses.append(f"dropped {plural(checker.zero_weights, 'zero weight')}")
    if reading.notes.bad_rows:
        losses.append(f"skipped {plural(reading.notes.bad_rows, 'bad row')}")
    return losses


def _warnings_so_far(reading: Reading) -> list[str]:
    notes = reading.notes
    warnings = without_repeats(notes.warnings)
    if notes.bad_rows:
        warnings.append(f"skipped {plural(notes.bad_rows, 'bad row')}: {'; '.join(notes.problems)}")
    return warnings
