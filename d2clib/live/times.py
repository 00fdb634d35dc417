"""The clock of a live site's new rows, under a half-life."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.errors import InputError
from ..streams.fading import offered
from ..streams.log import Log
from ..streams.timeline import LATEST_IN_SECONDS, SECONDS
from .clock import believed_end

LOGGED, FINE = "a time column", "a time column in a finer unit than seconds"
READ, COUNTED = "the time of reading", "the count of rows"  # for rows with no time of their own


class Times(NamedTuple):
    """What the coordinator is told of them."""

    kind: str
    span: tuple[float, float]
    offered: int  # about how many rows are recent enough for the sampler
    ahead: int = 0  # rows that stray ahead of the others, and count as the latest


def times_of(
    logs: list[Log], half_life: float | None, in_seconds: bool, now: float
) -> tuple[np.ndarray | None, Times]:
    """Return each row's time, if they have one, and a summary. `in_seconds` tells if the half-life had a unit."""
    clocks = [log.clock[:] for log in logs if log.clock is not None and half_life]
    if not clocks or not half_life:
        return None, Times(READ if in_seconds else COUNTED, (0, 0), sum(map(len, logs)))
    if untimed := [log.origin for log in logs if log.clock is None]:
        raise InputError(f"{untimed[0]} has no time column, and other files of its site do; give all or none")
    clock = np.concatenate(clocks)
    if logs[0].dates and 0 <= clock.min() <= clock.max() < SECONDS["d"]:  # Times of day go on past midnight.
        clock = np.unwrap(np.r_[now if np.isfinite(now) else clock[0], clock], period=SECONDS["d"])[1:]
    kind = kind_of(float(np.quantile(clock, 0.5, method="lower")))
    if kind == FINE and in_seconds:
        raise InputError(
            f"the times in {logs[0].origin} are not in seconds; give the half-life in their unit"
        )
    end = believed_end(clock, half_life)
    recent = round(offered((end - clock) / half_life).sum())
    return np.minimum(clock, end), Times(kind, (float(clock.min()), end), recent, int(np.sum(clock > end)))


def kind_of(time: float) -> str:
    """Tell a time in seconds from one in a finer unit."""
    return FINE if time > LATEST_IN_SECONDS else LOGGED


def check_kind(site: str, kind: str, earlier: str | None) -> None:
    """Refuse times that cannot be compared with the earlier ones."""
    if earlier not in (None, kind):
        raise InputError(
            f"the rows of {site} go by {kind}, and the others by {earlier}. Under a half-life all must go by one "
            "kind of time, and the half-life must be spelled as it was"
        )
