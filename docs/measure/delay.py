"""How late `auto` tells a split or a merge of a large graph: ``python docs/measure/delay.py``."""

from __future__ import annotations

from unittest.mock import patch

import numpy as np
import pandas as pd

import d2clib
from d2clib.communities import incremental

NODES = 12_000
ROWS = 30_000  # in each time point
TIMES = 70
LAST_BEFORE_CHANGE = 30
HALF_LIFE = 10  # time points
INSIDE = 0.9  # the share of the rows that are drawn within a group


def changing_log(before: int, after: int, seed: int) -> pd.DataFrame:
    """Return the rows of equal groups, whose number changes once."""
    random = np.random.default_rng(seed)
    groups = np.repeat([before, after], [LAST_BEFORE_CHANGE * ROWS, (TIMES - LAST_BEFORE_CHANGE) * ROWS])
    size = NODES // groups
    source = random.integers(NODES, size=len(size))
    in_same_group = source // size * size + random.integers(size)
    anywhere = random.integers(NODES, size=len(size))
    target = np.where(random.random(len(size)) < INSIDE, in_same_group, anywhere)
    return pd.DataFrame({"source": source, "target": target})


def delay(log: pd.DataFrame, after: int) -> float:
    """Return the half-lives from the change to the first time point with the new number of clusters."""
    stream = d2clib.from_frame(log).stream(sites=3, times=TIMES)
    run = d2clib.simulate(stream, k="auto", keep="auto", half_life=HALF_LIFE * ROWS, score=False)
    clusters = run.labels.query(f"cluster >= 0 and time > {LAST_BEFORE_CHANGE}").groupby("time")["cluster"]
    is_right = clusters.nunique() == after
    return (is_right[is_right].index.min() - LAST_BEFORE_CHANGE) / HALF_LIFE


def main() -> None:
    """Print the delay as it is, and with a full pass at every time point."""
    for event, before, after in [("split", 4, 8), ("merge", 8, 4)]:
        for seed in range(3):
            log = changing_log(before, after, seed)
            as_it_is = delay(log, after)
            with patch.object(incremental, "MAX_CHANGE", 0):
                always_full = delay(log, after)
            print(f"{event}, seed {seed}: {as_it_is} half-lives, and {always_full} with only full passes")


if __name__ == "__main__":
    main()
