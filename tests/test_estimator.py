from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import random_log
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import d2clib
from d2clib import InputError, StreamClustering, datasets


def test_the_estimator_takes_every_kind_of_input():
    points, truth = make_blobs(200, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)
    graph = d2clib.from_points(points).graph()
    model = clone(StreamClustering(2).set_params(n_clusters=3, sites=4))
    assert model.get_params()["sites"] == 4
    for given in (
        points,
        pd.DataFrame(points),
        graph,
        nx.from_scipy_sparse_array(graph),
        d2clib.from_matrix(graph),
    ):
        assert adjusted_rand_score(truth, model.fit_predict(given)) == 1
    model.set_params(affinity="precomputed").fit(graph.toarray())
    assert adjusted_rand_score(truth, model.labels_) == 1


@pytest.mark.parametrize(
    "options", [{"keep": 0.2}, {"algorithm": "cabl", "sampler": "leverage", "keep": 0.2}]
)
def test_partial_fit_takes_new_nodes_and_survives_a_bad_batch(options):
    log = datasets.blocks(300, 40_000, k=3).stream(times=1).to_frame()[["source", "target"]]
    early = log.max(axis=1) < 200
    model = StreamClustering(3, **options)
    assert len(model.partial_fit(log[early]).labels_) == 200
    with pytest.raises(InputError):
        model.partial_fit(pd.DataFrame({"source": [1], "target": [2], "weight": [-1]}))
    model.partial_fit(log[~early])
    assert adjusted_rand_score(model.nodes_ % 3, model.labels_) > 0.98
    assert model.edges_seen_ == 40_000 and model.edges_sent_ < 10_000


def test_partial_fit_knows_an_id_as_a_number_and_as_text():
    model = StreamClustering(1).fit(pd.DataFrame({"source": [1, 2], "target": [2, 3]}))
    assert model.partial_fit(pd.DataFrame({"source": ["1"], "target": ["x"]})).nodes_.tolist() == [*"123x"]


INPUTS = Path(__file__).parent / "inputs"
ONE_BATCH_OF_POINTS = "a second batch of points would change the neighbours of the first, so it is refused"


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [StreamClustering(3, sites=2)],
    expected_failed_checks=lambda _: {"check_fit_score_takes_y": ONE_BATCH_OF_POINTS},
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_frame_of_whole_numbers_holds_points_and_that_is_said():
    frame = pd.read_csv(INPUTS / "age-and-spend.csv")
    with pytest.warns(UserWarning, match="read as points"):
        labels = StreamClustering(3).fit(frame).labels_
    assert len(labels) == 300 and np.array_equal(labels, StreamClustering(3).fit(frame.to_numpy()).labels_)
    assert len(StreamClustering(3).fit(frame.set_axis(["from", "to"], axis=1)).labels_) < 100


@pytest.mark.parametrize("name", ["tight-and-wide.csv", "rounded-points.csv"])
@pytest.mark.parametrize("copies", [1, 7])
def test_wide_blobs_and_equal_points(name, copies):
    rows = np.repeat(np.loadtxt(INPUTS / name, delimiter=","), copies, axis=0)
    labels = StreamClustering(len(set(rows[:, 2]))).fit_predict(rows[:, :2])
    assert adjusted_rand_score(rows[:, 2], labels) > 0.95


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize(
    ("sampler", "keep"), [(None, 0.05), (None, "auto"), ("degree", 0.05), ("leverage", None)]
)
def test_fit_sends_what_simulate_sends_beside_a_heartbeat(algorithm, sampler, keep):
    log = random_log(0, 100, 10_000, weighted=False).assign(
        site=np.random.default_rng(0).integers(5, size=10_000)
    )
    is_heartbeat = np.arange(len(log)) % 10 > 0
    log.loc[is_heartbeat, ["source", "target", "site"]] = 0, 1, 5
    model = d2clib.StreamClustering(2, algorithm=algorithm, sampler=sampler, keep=keep).fit(log)
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=1), algorithm, k=2, sampler=sampler, keep=keep)
    assert model.edges_sent_ == len(run.sent) and (model._coordinator.graph() != run.graph()).nnz == 0
    assert model.labels_.tolist() == run.clusters().tolist()
