import networkx as nx
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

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
    assert (
        adjusted_rand_score(truth, model.set_params(affinity="precomputed").fit(graph.toarray()).labels_) == 1
    )


@pytest.mark.parametrize(
    "options", [{"keep": 0.2}, {"algorithm": "cabl", "sampler": "leverage", "keep": 0.2}]
)
def test_partial_fit_takes_new_nodes_and_survives_a_bad_batch(options):
    log = datasets.blocks(300, 40_000, k=3).stream(times=1).to_frame()[["source", "target"]]
    early, model = log.max(axis=1) < 200, StreamClustering(3, **options)
    assert len(model.partial_fit(log[early]).labels_) == 200
    with pytest.raises(InputError):
        model.partial_fit(pd.DataFrame({"source": [1], "target": [2], "weight": [-1]}))
    model.partial_fit(log[~early])
    assert adjusted_rand_score(model.nodes_ % 3, model.labels_) > 0.98
    assert model.edges_seen_ == 40_000 and model.edges_sent_ < 10_000


def test_partial_fit_knows_an_id_as_a_number_and_as_text():
    model = StreamClustering(1).fit(pd.DataFrame({"source": [1, 2], "target": [2, 3]}))
    assert model.partial_fit(pd.DataFrame({"source": ["1"], "target": ["x"]})).nodes_.tolist() == [*"123x"]
