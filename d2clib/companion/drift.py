"""Logs whose groups change, for trying a half-life and the tracking of clusters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

SHARE_INSIDE = 0.8  # of the rows of `reshuffled`, whose target is drawn from the source's group

# The story of `eventful`, in steps that count from 1
MERGE_STEP = 6  # Group 0 joins group 1.
SPLIT_STEP = 12  # Group 3 leaves group 2.
BIRTH_STEP = 18  # Group 5 has its first rows.
DEATH_STEP = 22  # Group 4 falls silent.
ROWS_INSIDE = 12  # about how many rows a node sends within its group in a step
CHANCE_BETWEEN = 0.004  # of a row from a node to a given node of another group, in a step


class Drift(NamedTuple):
    """Rows with source, target and time, and each node's group before and after the change."""

    rows: pd.DataFrame
    before: np.ndarray
    after: np.ndarray


def reshuffled(rows: int, change: float = 0.85, groups: int = 6, size: int = 100, seed: int = 0) -> Drift:
    """Draw four rows in five within a group, and deal the groups anew after the share `change` of the rows."""
    random = np.random.default_rng(seed)
    nodes = groups * size
    source = random.integers(nodes, size=rows)

    # A target lies 1 or more places after its source, counting round the group or round all nodes. So no row is a loop.
    first_of_group = source // size * size
    inside = first_of_group + (source + random.integers(1, size, rows)) % size
    stays_inside = random.random(rows) < SHARE_INSIDE
    anywhere = (source + random.integers(1, nodes, rows)) % nodes
    target = np.where(stays_inside, inside, anywhere)

    # After the change, the node successor[i] plays the part of node i.
    successor = random.permutation(nodes)
    is_late = np.arange(rows) >= change * rows
    source = np.where(is_late, successor[source], source)
    target = np.where(is_late, successor[target], target)

    log = pd.DataFrame({"source": source, "target": target, "time": np.arange(rows)})
    return Drift(log, before=np.arange(nodes) // size, after=successor.argsort() // size)


def eventful(steps: int = 30, size: int = 40, seed: int = 0) -> pd.DataFrame:
    """Return rows of five groups. Two merge at step 6, one splits at 12, one is born at 18, and one ends at 22."""
    random = np.random.default_rng(seed)
    frames = []
    for step in range(1, steps + 1):
        group = _groups_at(step, size)
        active = _active_at(step, group)
        same_group = group[active, None] == group[active]
        group_size = np.bincount(group)[group[active, None]]
        chance = np.where(same_group, ROWS_INSIDE / group_size, CHANCE_BETWEEN)
        pairs = np.argwhere(random.random(chance.shape) < chance)
        source, target = active[pairs.T]
        time = step - 1 + random.random(len(source))
        rows = pd.DataFrame({"source": source, "target": target, "time": time})
        frames.append(rows.query("source != target").sort_values("time"))
    return pd.concat(frames, ignore_index=True)


def _groups_at(step: int, size: int) -> np.ndarray:
    """Return each node's group at a step of `eventful`. Six blocks of `size` nodes make up the groups."""
    group = np.arange(6 * size) // size
    if step >= MERGE_STEP:
        group[group == 0] = 1
    if step < SPLIT_STEP:
        group[group == 3] = 2
    return group


def _active_at(step: int, group: np.ndarray) -> np.ndarray:
    """Return the nodes that may have rows at a step of `eventful`."""
    unborn = (group == 5) & (step < BIRTH_STEP)
    ended = (group == 4) & (step >= DEATH_STEP)
    return np.flatnonzero(~(unborn | ended))
