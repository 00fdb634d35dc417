import pandas as pd
import pytest
from helpers import random_log

import d2clib


def test_time_is_cut_into_equal_spans_and_may_be_empty():
    log = random_log(0, rows=5).assign(time=[100, 0, 10, 24.9, 75])
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=4), "cntrl", k=1)
    assert run.metrics["edges_seen"].tolist() == [3, 3, 3, 5]


def test_chunks_change_nothing(monkeypatch):
    data = d2clib.from_frame(random_log(0, rows=900))
    sampler = d2clib.Degree(1, 1)
    whole = d2clib.simulate(data.stream(times=2), k=None, sampler=sampler).graph()
    monkeypatch.setattr("d2clib.streams.stream.CHUNK", 70)
    chunked = d2clib.simulate(data.stream(times=2), k=None, sampler=sampler).graph()
    assert abs(chunked - whole).max() < 1e-12


@pytest.mark.parametrize(
    ("columns", "repeats", "said"),
    [
        ({"op": ["+", "+", "-"]}, "sum", "1 edges are deleted at another site"),
        ({"weight": [1, 1, 2]}, "first", "first weight"),
    ],
)
def test_what_sites_are_told_for_free_is_stated(columns, repeats, said):
    log = pd.DataFrame({"source": [0, 1, 0], "target": [1, 2, 1], "site": [*"AAB"], **columns})
    with pytest.warns(UserWarning, match=said):
        run = d2clib.simulate(d2clib.from_frame(log).stream(times=3, repeats=repeats), k=None)
    assert said in run.settings["assumptions"][0]

    one_site = d2clib.from_frame(log.assign(site="A")).stream(repeats=repeats)
    assert "assumptions" not in d2clib.simulate(one_site, k=None).settings
