import numpy as np
from helpers import random_log

import d2clib


def test_nothing_is_solved_when_nothing_changed(monkeypatch):
    calls = []

    def find_clusters(graph, *rest):
        calls.append(graph)
        return np.zeros(30, np.int32)

    monkeypatch.setattr("d2clib.simulation.history.find_clusters", find_clusters)
    first_and_last_time_point = random_log(0).assign(time=np.repeat([0, 9], 200))
    d2clib.simulate(d2clib.from_frame(first_and_last_time_point).stream(), k=2)
    assert len(calls) == 2
