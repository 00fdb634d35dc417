"""How the benchmark sums up its runs. The runs are scripted, so nothing is timed."""

import numpy as np

from d2clib.companion import benchmark

STOPPED = np.nan


def test_contenders_take_turns_and_a_stopped_run_counts_as_the_slowest(monkeypatch):
    seconds = {
        "steady": [3, 1, 2],
        "stopped once": [4, STOPPED, 5],
        "stopped twice": [4, STOPPED, STOPPED],
        "hopeless": [STOPPED],
    }
    order = []

    def scripted_race(data, path, name, repeats, limit):
        order.append(name)
        row = {"contender": name, "seconds": seconds[name].pop(0), "peak MB": 100}
        return row if np.isnan(row["seconds"]) else row | {"final NCut": 1.5, "ARI": 0.9}

    monkeypatch.setattr(benchmark, "race", scripted_race)
    names = list(seconds)
    rows = benchmark.race_in_turns(None, None, names * 3, limit=60)
    assert order == names + names[:3] * 2
    np.testing.assert_equal([row["seconds"] for row in rows], [2, 5, STOPPED, STOPPED])
    assert [row.get("ARI") for row in rows] == [0.9, 0.9, None, None]
    assert (rows[0]["fastest"], rows[0]["range"]) == (1, 2)
