"""A budget in one pass: unbiased, met, and sound on any layout of sites."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, random_log, with_deletions
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib.companion.layouts import LAYOUTS, laid_out
from d2clib.numerics.sequential_draw import draw_along
from d2clib.parties import rates
from d2clib.simulation import pilots


@pytest.fixture(scope="module")
def blocks():
    return d2clib.datasets.blocks(600, 60_000, k=6)


@pytest.fixture(autouse=True)
def no_pilots(monkeypatch, request):
    if "pilot" not in request.node.name:
        monkeypatch.setattr(pilots, "_pilot", None)


def test_the_draw_keeps_each_row_with_its_chance_and_the_count_exact():
    random = np.random.default_rng(0)
    chance = np.r_[random.random(8), 1, 0.05, 1, 0.99]
    draws = [draw_along(np.arange(12, dtype=np.int32), chance, random.random(12)) for _ in range(20_000)]
    assert {len(rows) for rows, _ in draws} == {int(chance.sum()), int(chance.sum()) + 1}
    assert np.bincount(np.concatenate([rows for rows, _ in draws])) / 20_000 == pytest.approx(
        chance, abs=0.012
    )
    assert np.concatenate([spare for _, spare in draws]).mean() == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("deleting", [False, True])
def test_every_edge_is_unbiased(algorithm, deleting):
    log = random_log(0, 8, 60).assign(site=lambda log: log["source"] // 6)
    stream = d2clib.from_frame(with_deletions(log, 0.5) if deleting else log).stream(times=3)
    graphs = [
        d2clib.simulate(stream, algorithm, k=None, keep=0.3, seed=seed).graph().toarray()
        for seed in range(400)
    ]
    error = np.abs(np.mean(graphs, axis=0) - stream.graph().toarray())
    assert (error <= 4 * np.std(graphs, axis=0) / 20 + 1e-9).all()


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_blocks_the_budget_and_the_total_weight(blocks, layout, algorithm):
    run = d2clib.simulate(laid_out(blocks, layout).stream(), algorithm, k=6, keep=0.08, at=[10])
    assert adjusted_rand_score(blocks.truth[run.nodes], run.clusters()) > 0.98
    assert len(run.sent) / len(blocks) == pytest.approx(0.08, rel=0.01)
    assert run.sent["weight"].sum() == pytest.approx(len(blocks), rel=0.02)


@pytest.mark.parametrize("times", [1, 30, 1_000])
@pytest.mark.parametrize("keep", [0.05, 0.9])
def test_the_budget_holds_whatever_the_batch_size(times, keep):
    stream = d2clib.from_frame(random_log(0, 100, 6_000)).stream(sites=5, times=times)
    assert len(d2clib.simulate(stream, k=None, keep=keep).sent) / 6_000 == pytest.approx(keep, rel=0.05)


@given(st.floats(0.001, 1), st.lists(st.integers(0, 10**6), min_size=1, max_size=9))
def test_the_sites_shares_add_up_and_none_is_starved(share, rows):
    shares = rates.site_shares(share, np.array(rows))
    assert shares @ rows == pytest.approx(share * sum(rows))
    assert 0.749 * share <= shares.min() <= shares.max() <= 1 + 1e-12


def test_auto_grows_like_nodes_times_log_rows():
    sent = []
    for rows in (100, 20_000, 100_000, 500_000):
        stream = d2clib.from_frame(random_log(0, 20, rows)).stream(sites=3)
        sent.append(len(d2clib.simulate(stream, k=None, keep="auto").sent))
    assert sent[0] == 100
    assert sent[3] - sent[2] == pytest.approx(sent[2] - sent[1], rel=0.25)


@pytest.mark.parametrize("options", [{}, {"repeats": "first"}], ids=str)
def test_auto_never_looks_ahead(options):
    log = random_log(0, 60, 6_000).assign(site=np.arange(6_000) % 3)
    whole = d2clib.simulate(d2clib.from_frame(log).stream(times=4, **options), k=None, keep="auto")
    half = d2clib.simulate(d2clib.from_frame(log[:3_000]).stream(times=2, **options), k=None, keep="auto")
    assert whole.sent.query("time <= 2").equals(half.sent)


def test_auto_resumes_exactly(tmp_path, monkeypatch):
    stream = d2clib.from_frame(random_log(0, 30, 5_000)).stream(sites=3, times=4)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("d2clib.simulation.history.History._cluster", lambda *_: 1 / 0)
        d2clib.simulate(stream, k=2, keep="auto", at=[3, 4], checkpoint=tmp_path / "saved")
    runs = [
        d2clib.simulate(stream, k=2, keep="auto", at=[3, 4], checkpoint=c) for c in (tmp_path / "saved", None)
    ]
    assert_same(*runs)
    assert runs[0].settings == runs[1].settings


@pytest.mark.parametrize("layout", LAYOUTS)
def test_balanced_with_its_pilots_warns_where_it_does_not_fit(blocks, layout):
    with warnings.catch_warnings(record=True, action="always") as caught:
        d2clib.simulate(laid_out(blocks, layout).stream(times=2), k=None, sampler="balanced", keep=0.1)
    assert ["equal, random sites" in str(w.message) for w in caught] == ([] if layout == "random" else [True])


@pytest.mark.parametrize(
    ("name", "k", "most"), [("school", 10, 0.12), ("workplace", 12, 0.12), ("college", 6, 0.6)]
)
def test_auto_on_labelled_graphs(real_file, name, k, most):
    data = d2clib.read(real_file(f"labelled/{name}.csv.gz"))
    groups = pd.read_csv(real_file(f"labelled/{name}.groups.csv"), dtype=str)
    known = data.nodes.get_indexer(groups.iloc[:, 0])
    whole = d2clib.simulate(data.stream(times=1), "cntrl", k=k)
    runs = [d2clib.simulate(data.stream(seed=s), k=k, keep="auto", seed=s, at=[10]) for s in range(5)]
    is_known = known >= 0

    def agreement(run):
        return adjusted_rand_score(groups.iloc[:, 1][is_known], run.clusters()[known[is_known]])

    assert max(len(run.sent) for run in runs) <= most * len(data)
    assert np.mean([agreement(run) for run in runs]) > agreement(whole) - 0.1
