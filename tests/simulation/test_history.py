import numpy as np
from helpers import random_log

import d2clib


def test_nothing_is_solved_when_nothing_changed(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "d2clib.simulation.history.find_clusters",
        lambda graph, *rest: calls.append(1) or np.zeros(30, np.int32),
    )
    d2clib.simulate(d2clib.from_frame(random_log(0).assign(time=np.repeat([0, 9], 200))).stream(), k=2)
    assert len(calls) == 2
