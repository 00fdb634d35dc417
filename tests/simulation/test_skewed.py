"""On logs in which a few nodes make most rows, a budget must still sample edges at the quiet ones."""

from pathlib import Path

import numpy as np
import pytest
from helpers import random_log
from sklearn.metrics import adjusted_rand_score
from watching import begin

import d2clib
from d2clib.companion.graphs import skewed
from d2clib.companion.layouts import laid_out

pytestmark = pytest.mark.filterwarnings("ignore::d2clib.communities.coverage.CoverageWarning")


@pytest.fixture(scope="module", params=["nodes", "groups"])
def data(request):
    return skewed(request.param)


def ari(data, stream, algorithm="camp", **options):
    run = d2clib.simulate(stream, algorithm, k=10, method="refined", at=[10], score=False, **options)
    return adjusted_rand_score(data.truth[run.nodes], run.clusters())


@pytest.mark.parametrize(("layout", "least"), [("random", 0.95), ("by node", 0.9), ("by community", 0.9)])
def test_a_small_budget_finds_the_groups_where_a_coin_does_not(data, layout, least):
    stream = laid_out(data, layout).stream()
    assert ari(data, stream, keep=0.04) >= least > 0.85 > ari(data, stream, sampler=d2clib.Uniform(0.04))
    assert ari(data, stream, "cabl", keep=0.04) >= 0.99


def test_auto_is_as_good_as_the_whole_graph(data):
    stream = laid_out(data, "random").stream()
    assert ari(data, stream, keep="auto") >= ari(data, stream, "cntrl") - 0.01


@pytest.mark.parametrize("half_life", [None, 300_000])
@pytest.mark.parametrize(("layout", "loss"), [("random", 0.01), ("by node", 0.02)])
def test_so_it_is_in_a_watch(data, tmp_path, monkeypatch, half_life, layout, loss):
    """With sites by node, a run on the busy nodes loses 0.009 on average, with a standard deviation of 0.003."""
    monkeypatch.chdir(tmp_path)  # A site's coins depend on its name, so the names must not vary.
    log = laid_out(data, layout, sites=3).stream(times=5).to_frame()
    files = [Path(f"{name}.csv") for name in "abc"]
    watches = {}
    for keep in ("auto", 1):
        (tmp_path / str(keep)).mkdir()
        watches[keep] = begin(tmp_path / str(keep), files, k=10, keep=keep, half_life=half_life)
    for _, rows in log.groupby("time"):
        for site, own in rows.groupby("site"):
            own[["source", "target"]].to_csv(
                files[site], mode="a", header=not files[site].exists(), index=False
            )
        for watch in watches.values():
            watch.round()
    found = {}
    for keep, watch in watches.items():
        labels = watch.coordinator.clusters().astype({"node": int}).set_index("node")["cluster"]
        found[keep] = adjusted_rand_score(data.truth, labels.reindex(range(len(data.truth)), fill_value=-1))
    assert found["auto"] >= found[1] - loss


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("place", ["every site", "one site", "its own site"])
@pytest.mark.parametrize("times", [1, 10])
def test_a_heartbeat_takes_little_of_the_budget(algorithm, place, times):
    random = np.random.default_rng(0)
    log = random_log(0, 300, 100_000, weighted=False).assign(site=random.integers(10, size=100_000))
    beats = np.arange(len(log)) % 10 > 0
    log.loc[beats, ["source", "target"]] = 0, 1
    log.loc[beats & (place != "every site"), "site"] = 0 if place == "one site" else 10
    sent = d2clib.simulate(d2clib.from_frame(log).stream(times=times), algorithm, k=None, keep=0.05).sent
    assert len(sent) == pytest.approx(5_000, rel=0.02)
    assert (sent["source"] + sent["target"] == 1).mean() <= 0.1


def test_a_real_mail_log_on_a_blackboard(real_file):
    data = d2clib.read(real_file("email-Eu-core-temporal-Dept1.txt.gz"), columns="source,target,time")
    options = {"k": 10, "method": "refined", "at": [10], "score": False}
    whole = d2clib.simulate(data.stream(), "cntrl", **options).clusters()
    runs = [d2clib.simulate(data.stream(seed=s), "cabl", keep=0.05, seed=s, **options) for s in range(5)]
    assert np.mean([adjusted_rand_score(whole, run.clusters()) for run in runs]) >= 0.9
    assert np.mean([np.diff(run.graph().indptr) == 0 for run in runs]) < 0.02
