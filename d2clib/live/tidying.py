"""Bring what many files gave to a few logs and a few lines, so that no later step pays for each file."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

from ..readers.notes import plural
from ..streams.joining import joined
from ..streams.log import CHUNK, Log
from .new_rows import DESCRIBED, NewRows

MOST_LINES = 12  # of a site's notes in a round, and of its faults


def tidy(new_rows: NewRows, source: str) -> None:
    """Join the small logs, and shorten the lists of notes and of faults."""
    new_rows.logs = _with_small_ones_joined(new_rows.logs)
    new_rows.notes = _shortened(new_rows.notes, "more note", source)
    new_rows.faults = _shortened(new_rows.faults, "more fault", source)
    if new_rows.new_files > DESCRIBED:
        new_rows.notes.append(f"{source}: read {plural(new_rows.new_files - DESCRIBED, 'more new file')}")


def _shortened(lines: list[str], noun: str, source: str) -> list[str]:
    if len(lines) <= MOST_LINES:
        return lines
    return [*lines[:MOST_LINES], f"{source}: {plural(len(lines) - MOST_LINES, noun)} on its files"]


def _with_small_ones_joined(logs: list[Log]) -> list[Log]:
    """Join neighbours that have the same columns, up to a chunk of rows. The rows keep their order."""
    result = []
    for _, alike in groupby(logs, key=_columns):
        batch: list[Log] = []
        rows = 0
        for log in alike:
            if batch and rows + len(log) > CHUNK:
                result.append(_joined(batch))
                batch = []
                rows = 0
            batch.append(log)
            rows += len(log)
        result.append(_joined(batch))
    return result


def _columns(log: Log) -> tuple[bool, bool]:
    return log.clock is not None, log.dates


def _joined(logs: list[Log]) -> Log:
    """Return one log, with the first one's origin and the columns that a watch uses."""
    if len(logs) == 1:
        return logs[0]
    return joined([replace(log, site=None, site_names=None, op=None, line=None) for log in logs])
