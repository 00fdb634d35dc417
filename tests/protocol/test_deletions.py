import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import random_log, with_deletions
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib import Degree, InputError, Leverage


@pytest.mark.parametrize("algorithm", ["cntrl", "camp", "cabl", "stmp"])
@given(seed=st.integers(0, 10**6), repeats=st.sampled_from(["sum", "first"]))
def test_keeping_everything_follows_networkx(algorithm, seed, repeats):
    random, graph, rows, states = np.random.default_rng(seed), nx.MultiGraph(), [], []
    for step in range(60):
        u, v = random.choice([*"abcdef"], 2, replace=False)
        if graph.has_edge(u, v) and random.random() < 0.1:
            graph.remove_node(u)
            rows.append((u, None, "-"))
        elif graph.has_edge(u, v) and random.random() < 0.5:
            graph.remove_edge(u, v)
            rows.append((u, v, "-"))
        else:
            if repeats == "sum" or not graph.has_edge(u, v):
                graph.add_edge(u, v)
            rows.append((u, v, "+"))
        if step % 12 == 11:
            states.append(graph.copy())
    stream = d2clib.from_frame(pd.DataFrame(rows, columns=["source", "target", "op"])).stream(
        sites=3, times=5, repeats=repeats
    )
    run = d2clib.simulate(stream, algorithm, k=None, sampler=Leverage(1e6, 1))
    for time, state in enumerate(states, 1):
        state.add_nodes_from(stream.nodes)
        expected = nx.to_numpy_array(state, stream.nodes)
        assert np.array_equal(stream.graph(time).toarray(), expected)
        assert np.array_equal(run.graph(time).toarray(), expected)


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("sampler", [Leverage(1, 2), Degree(0.5, 2)], ids=str)
def test_forwarding_retracts_only_what_was_sent_and_stays_unbiased(algorithm, sampler):
    stream = d2clib.from_frame(with_deletions(random_log(0, 10, 300), 0.7)).stream(sites=2, times=4)
    runs = [d2clib.simulate(stream, algorithm, k=None, sampler=sampler, seed=seed) for seed in range(120)]
    totals = np.array([run.graph().sum() for run in runs])
    assert abs(totals.mean() - stream.graph().sum()) < 3.5 * totals.std() / np.sqrt(120)
    sent = runs[0].sent.assign(
        size=lambda rows: rows["weight"].abs(), sign=lambda rows: np.sign(rows["weight"])
    )
    assert (sent["sign"] < 0).any()
    assert sent.groupby(["site", "source", "target", "size"])["sign"].cumsum().min() == 0


def test_survivors_are_offered_again():
    crowd = random_log(0, 20, 4_000, weighted=False).assign(op="+", time=0)
    ring = pd.DataFrame(
        {"source": range(20), "target": np.roll(range(20), 1), "weight": 1.0, "op": "+", "time": 0}
    )
    stream = d2clib.from_frame(pd.concat([crowd, ring, crowd.assign(op="-", time=1)])).stream(
        sites=1, times=2
    )
    run = d2clib.simulate(stream, k=None, sampler=Leverage(3, 0.1))
    assert stream.graph().nnz == 40 and abs(run.graph() - stream.graph()).max() < 1e-9


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
def test_forward_follows_a_split_and_ignore_does_not(algorithm):
    random, group = np.random.default_rng(1), np.arange(400) // 100
    u, v = np.triu_indices(400, 1)
    joined = (group[u] == 0) & (group[v] == 1)
    present = random.random(len(u)) < np.where((group[u] == group[v]) | joined, 0.8, 0.02)
    log = pd.DataFrame({"source": u, "target": v, "time": random.random(len(u)), "op": "+"})
    stream = d2clib.from_frame(
        pd.concat([log[present], log[present & joined].assign(time=2, op="-")])
    ).stream()
    forward, ignore = (
        d2clib.simulate(stream, algorithm, k=4, sampler=Leverage(2.5, 30), deletions=way)
        for way in ("forward", "ignore")
    )
    assert adjusted_rand_score(group[stream.nodes], forward.clusters()) >= 0.95
    assert len(forward.sent) < 0.2 * len(d2clib.simulate(stream, "cntrl", k=None).sent)
    assert adjusted_rand_score(group[stream.nodes], ignore.clusters()) < 0.8
    assert ignore.sent["weight"].min() > 0


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
def test_a_sliding_window_over_the_school(algorithm, real_file):
    log = (
        d2clib.read(real_file("primaryschool.csv.gz"), columns="time,source,target")
        .stream(times=1)
        .to_frame()
    )
    log = log[["source", "target"]].assign(time=log.index, op="+")
    expired = log[:-30_000].assign(time=lambda rows: rows["time"] + 30_000, op="-")
    stream = d2clib.from_frame(pd.concat([log, expired])).stream(times=8)
    run, central = d2clib.simulate(stream, algorithm, k=10, keep=0.15), d2clib.simulate(stream, "cntrl", k=10)
    assert central.graph().sum() == 2 * 30_000
    assert len(run.sent) / len(central.sent) == pytest.approx(0.15, rel=0.1)
    assert run.graph().sum() == pytest.approx(2 * 30_000, rel=0.15)
    assert (run.graph().astype(bool) > central.graph().astype(bool)).nnz == 0  # nothing expired lingers
    assert (run.metrics["ncut"] / central.metrics["ncut"]).median() < 1.15


def test_deleting_what_is_not_there_names_the_row():
    log = pd.DataFrame({"source": [*"aaa"], "target": [*"bbb"], "op": [*"+--"]})
    with pytest.raises(InputError, match=r"3: deletes edge a.b"):
        d2clib.from_frame(log).stream()
    with pytest.raises(InputError, match=r"row 0 deletes the edge \(0, 1\)"):
        d2clib.Site(0, 2).delete(d2clib.Edges([0], [1]), 1)


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("sampler", [Leverage(0.8, 1), Degree(0.5, 1), d2clib.Sketch(0.8, 1)], ids=str)
def test_repeats_first_is_unbiased_for_the_union(algorithm, sampler):
    u, v = np.triu_indices(12, 1)
    union = pd.DataFrame({"source": u, "target": v, "weight": 1.0 + u % 3})
    log = union.loc[union.index.repeat(np.where(v < 7, 15, 1))].sample(frac=1, random_state=0)
    log["site"] = np.random.default_rng(0).choice(4, len(log), p=[0.7, 0.2, 0.07, 0.03])
    stream = d2clib.from_frame(log).stream(times=2, repeats="first")
    truth, crowded = stream.graph(), stream.nodes < 7
    assert truth.sum() == 2 * union["weight"].sum()
    graphs = [
        d2clib.simulate(stream, algorithm, k=None, sampler=sampler, seed=seed).graph() - truth
        for seed in range(250)
    ]
    errors = np.array([(graph[crowded][:, crowded].sum(), graph.sum()) for graph in graphs])
    assert (abs(errors.mean(axis=0)) < 3.3 * errors.std(axis=0) / np.sqrt(250)).all()
