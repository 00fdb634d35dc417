import numpy as np
import pandas as pd
import pytest
from helpers import random_log
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import d2clib
from d2clib import InputError, Spanner


@pytest.mark.parametrize(("method", "algorithm"), [("greedy", "camp"), ("greedy", "cabl"), ("elkin", "camp")])
@given(
    seed=st.integers(0, 10**6),
    stretch=st.sampled_from([1, 2, 3, 3.5, 5, 6.9, 9]),
    weighted=st.booleans(),
    order=st.sampled_from(["random", "falling", "by node"]),
    sites=st.integers(1, 3),
)
def test_the_stretch_holds_for_all_pairs_at_all_times(
    method, algorithm, seed, stretch, weighted, order, sites
):
    log = random_log(seed, 25, 160, weighted)
    if order != "random":
        log = log.sort_values("weight" if order == "falling" else "source", ascending=False)
    stream = d2clib.from_frame(log).stream(sites=sites, times=4)
    run = d2clib.simulate(stream, algorithm, k=None, sampler=Spanner(stretch, method), seed=seed)
    lengths = np.full((len(stream.nodes),) * 2, np.inf)
    for time, rows in stream.to_frame().groupby("time"):
        ends = tuple(stream.nodes.get_indexer(rows[end]) for end in ("source", "target"))
        np.minimum.at(lengths, ends, rows["weight"])
        true, found = shortest_path(lengths, directed=False), shortest_path(run.graph(time))
        assert (found >= true * (1 - 1e-12)).all()
        assert (found <= true * stretch * (1 + 1e-12)).all()


@pytest.mark.parametrize("method", ["greedy", "elkin"])
def test_a_dense_graph_is_thinned(method):
    stream = d2clib.from_matrix(1 - np.eye(300)).stream(sites=1)
    assert len(d2clib.simulate(stream, k=None, sampler=Spanner(5, method)).sent) < 0.25 * 300 * 299 / 2


def test_falling_weights_force_every_edge_at_stretch_exactly_three():
    left, right = np.divmod(np.arange(225), 15)
    log = pd.DataFrame({"source": left, "target": 15 + right, "weight": np.linspace(1.005, 1, 225)})
    stream = d2clib.from_frame(log).stream(sites=1)
    assert [len(d2clib.simulate(stream, k=None, sampler=Spanner(x)).sent) for x in (3, 3.03)] == [225, 29]


def test_queries_get_plain_answers():
    log = pd.DataFrame({"source": [*"axba"], "target": [*"bycb"], "weight": [2, 1, 3, 1]})
    stream = d2clib.from_frame(log).stream(sites=2, times=2)
    run = d2clib.simulate(stream, k=None, sampler=Spanner(1))
    assert [run.distance("a", "c"), run.distance("a", "c", time=1), run.distance("a", "x")] == [
        4,
        np.inf,
        np.inf,
    ]
    with pytest.raises(InputError, match="no node 'q'"):
        run.distance("a", "q")
    with pytest.raises(InputError, match="Spanner"):
        d2clib.simulate(stream, k=None).distance("a", "b")


@pytest.mark.parametrize("sampler", [d2clib.Spanner(1), d2clib.BSS(0.5, 0.01)])
@pytest.mark.parametrize("seed", range(3))
def test_rounding_cannot_break_a_certain_promise(sampler, seed):
    stream = d2clib.from_frame(pd.DataFrame({"source": [0], "target": [1], "weight": [1.5]})).stream(times=1)
    with pytest.warns(UserWarning, match="sent exactly; leave out weight_bits"):
        run = d2clib.simulate(stream, k=None, sampler=sampler, weight_bits=0, seed=seed)
    with pytest.warns(UserWarning, match="sent exactly"):
        site = d2clib.Site(0, 2, sampler, weight_bits=0, seed=seed)
    assert (
        run.sent["weight"].tolist()
        == site.observe(d2clib.Edges([0], [1], [1.5]), 1).edges.weight.tolist()
        == [1.5]
    )
