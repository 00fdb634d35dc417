"""Make one log of several."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from .log import CHUNK, Column, Log, Spool, agree_on_nodes, numbers_in

JUST_BEFORE = (
    1e-6  # A moment on a border belongs to the later time point, so a period's rows lie this far before it.
)


def joined(logs: Sequence[Log]) -> Log:
    """Return the logs' rows, one log after another, under the first one's origin.

    A log with no weights or no operations inserts with the weight 1. All or none must have times, and sites.

    Examples
    --------
    >>> one = Log(pd.Index(["a", "b"]), np.array([0]), np.array([1]))
    >>> other = Log(pd.Index(["c", "a"]), np.array([0]), np.array([1]), weight=np.array([5.0]))
    >>> both = joined([one, other])
    >>> both.nodes[both.source].tolist(), both.nodes[both.target].tolist(), both.weight.tolist()
    (['a', 'c'], ['b', 'a'], [1.0, 5.0])
    """
    nodes = agree_on_nodes([log.nodes for log in logs])
    rows = sum(map(len, logs))
    columns = {}
    for end in ("source", "target"):
        parts = (_translated(getattr(log, end), log.nodes, nodes) for log in logs)
        columns[end] = _column(parts, np.int32, rows)
    for name, dtype in (("weight", np.float64), ("clock", np.float64), ("op", np.int8), ("line", np.int64)):
        if any(getattr(log, name) is not None for log in logs):
            columns[name] = _column((_or_ones(log, name) for log in logs), dtype, rows)

    site_names = None
    own_site_names = [log.site_names for log in logs if log.site_names is not None]
    if own_site_names:
        site_names = agree_on_nodes(own_site_names)
        columns["site"] = _column((_sites(log, site_names) for log in logs), np.int32, rows)
    return Log(
        nodes,
        columns["source"],
        columns["target"],
        weight=columns.get("weight"),
        clock=columns.get("clock"),
        site=columns.get("site"),
        site_names=site_names,
        op=columns.get("op"),
        line=columns.get("line"),
        origin=logs[0].origin,
        summary="\n".join(log.summary for log in logs),
        self_loops=sum(log.self_loops for log in logs),
        zero_weights=sum(log.zero_weights for log in logs),
        bad_rows=sum(log.bad_rows for log in logs),
        dates=logs[0].dates,
        warnings=tuple(warning for log in logs for warning in log.warnings),
        aliases={alias: name for log in logs for alias, name in log.aliases.items()},
    )


def as_periods(logs: Sequence[Log | None], names: Sequence[str]) -> Log:
    """Join logs of which each is one time point. None stands for a period with no edge."""
    dated = []
    for number, log in enumerate(logs, 1):
        if log is not None:
            clock = np.broadcast_to(number - JUST_BEFORE, len(log))
            dated.append(replace(log.in_time_order(), clock=clock, dates=False))
    return replace(joined(dated), origin=f"{len(names)} files", periods=tuple(names))


def _translated(numbers: Column, own: pd.Index, common: pd.Index) -> np.ndarray:
    """Turn places among a log's own ids into places among the common ones. The target -1 stays."""
    return np.r_[numbers_in(common, own), -1][numbers[:]]


def _or_ones(log: Log, name: str) -> np.ndarray:
    column = getattr(log, name)
    return np.ones(len(log)) if column is None else column[:]


def _sites(log: Log, site_names: pd.Index) -> np.ndarray:
    if log.site is None or log.site_names is None:
        raise InputError(f"{log.origin} has no site column, and other files do; give all or none")
    return _translated(log.site, log.site_names, site_names)


def _column(parts: Iterable[np.ndarray], dtype: type, rows: int) -> Column:
    """Put the parts end to end, on disk if they are long."""
    if rows <= CHUNK:
        return np.concatenate(list(parts)).astype(dtype, copy=False)
    spool = Spool(dtype)
    for part in parts:
        spool.append(part)
    return spool
