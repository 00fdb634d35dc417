"""What a practitioner gets without tuning, and what a reader of the paper is promised."""

import numpy as np
import pandas as pd
import pytest
from helpers import random_log
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib import datasets
from d2clib.companion import paper
from d2clib.simulation import pilots


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("sampler", ["leverage", "sketch", "degree", "balanced", "uniform"])
@pytest.mark.parametrize("keep", [0.03, 0.5])
def test_keep_is_met_and_its_constants_can_be_reused(sampler, algorithm, keep):
    stream = d2clib.from_frame(random_log(0, 100, 8_000)).stream(sites=5, times=2)
    run = d2clib.simulate(stream, algorithm, k=None, sampler=sampler, keep=keep)
    assert len(run.sent) / 8_000 == pytest.approx(keep, rel=0.1)
    assert d2clib.simulate(stream, algorithm, k=None, sampler=run.sampler).sent.equals(run.sent)


def test_keep_is_met_when_a_few_sites_stand_for_all(monkeypatch):
    stream = datasets.blocks(5_000, 900_000).stream()
    rows = []
    sample = d2clib.Degree.sample

    def count_and_sample(self, edges, *rest):
        rows.append(len(edges))
        return sample(self, edges, *rest)

    monkeypatch.setattr(d2clib.Degree, "sample", count_and_sample)
    run = d2clib.simulate(stream, k=None, sampler="degree", keep=0.05)
    assert len(run.sent) / 900_000 == pytest.approx(0.05, rel=0.1)
    assert pilots.PILOT_ROWS <= sum(rows) - 900_000 < 900_000  # All pilots together cost less than one pass.


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("keep", [None, 0.2])
def test_the_unit_of_weight_changes_nothing(algorithm, keep):
    log = (
        datasets.blocks(60, 9_000, k=3).stream().to_frame().assign(weight=random_log(0, rows=9_000)["weight"])
    )
    plain, tiny, huge = (
        d2clib.simulate(
            d2clib.from_frame(log.assign(weight=log["weight"] * unit)).stream(), algorithm, k=3, keep=keep
        )
        for unit in (1, 1e-200, 3e150)
    )
    for run in (tiny, huge):
        assert run.labels.equals(plain.labels) and run.metrics["edges_sent"].equals(
            plain.metrics["edges_sent"]
        )


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("keep", [None, 0.1])
def test_a_small_cluster_at_one_site_is_found(algorithm, keep):
    random = np.random.default_rng(0)
    group = np.repeat(range(4), [300, 300, 300, 20])
    u, v = np.triu_indices(920, 1)
    density_inside = np.where(group[u] == 3, 1, 0.5)  # The small group is a clique.
    rows = random.random(len(u)) < np.where(group[u] == group[v], density_inside, 0.002)
    site = np.where(group[v] == 3, 10, random.choice(10, len(u), p=0.5 ** np.minimum(np.arange(1, 11), 9)))
    log = pd.DataFrame({"source": u, "target": v, "site": site})[rows].sample(frac=1, random_state=0)
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=3), algorithm, k=4, keep=keep)
    assert adjusted_rand_score(group[run.nodes], run.clusters()) > 0.97
    assert np.mean(run.clusters()[group[run.nodes] == 3] == 3) >= 0.9
    assert keep is None or len(run.sent) / len(log) == pytest.approx(keep, rel=0.1)


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize(
    ("name", "file", "least"),
    [("school", "primaryschool.csv.gz", 0.90), ("workplace", "workplace_InVS15_tij.dat.gz", 0.68)],
)
def test_contact_logs_at_a_tenth(name, file, least, algorithm, real_file):
    real_file(file)
    data = getattr(datasets, name)()
    runs = [
        d2clib.simulate(data.stream(seed=s), algorithm, k=data.k, keep=0.1, seed=s, at=[10]) for s in range(5)
    ]
    assert np.median([adjusted_rand_score(data.truth, run.clusters()) for run in runs]) >= least


@pytest.mark.parametrize(("name", "worst"), [("gaussians", 1.15), ("sculpture", 1.3)])
def test_the_papers_final_cells(name, worst, real_file):
    if name == "sculpture":
        real_file("sculpture.jpg")
    data = getattr(datasets, name)()
    published = (
        paper.published().query("dataset == @name and times == 10 and percent == 100").set_index("algorithm")
    )
    last = {
        algorithm: pd.DataFrame(
            [run.metrics.iloc[-1] for run in paper.repeated(data, algorithm, 30, 10, range(5))]
        )
        for algorithm in published.index
    }
    for algorithm in ("camp", "cabl"):
        assert last[algorithm]["edges_sent"].mean() == pytest.approx(
            published["edges_sent"][algorithm], rel=0.05
        )
        assert last[algorithm]["ncut"].median() <= worst * last["cntrl"]["ncut"].median()


def test_scores_are_taken_on_the_true_graph():
    stream = datasets.gaussians().stream(times=4)
    run = d2clib.simulate(stream, k=4, keep=0.02)
    assert run.metrics["unassigned"].min() > 0
    for row in run.metrics.itertuples():
        graph = stream.graph(row.time)
        labels = run.labels.query("time == @row.time")
        assert row.ncut == pytest.approx(d2clib.ncut(graph, run.clusters(row.time)))
        assert labels["node"].tolist() == np.flatnonzero(graph.sum(axis=1)).tolist()
        assert row.unassigned == (labels["cluster"] == -1).sum()


def test_keeping_everything_drops_nothing():
    assert len(d2clib.simulate(d2clib.from_frame(random_log(0)).stream(sites=1), k=None, keep=1).sent) == 400


def test_cntrl_checks_a_samplers_name_and_records_no_share():
    stream = d2clib.from_frame(random_log(0)).stream()
    with pytest.raises(d2clib.InputError, match="sampler must be one of"):
        d2clib.simulate(stream, "cntrl", k=None, sampler="nonsense")
    assert d2clib.simulate(stream, "cntrl", k=None, keep=0.1).settings["keep"] is None
