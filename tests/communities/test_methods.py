"""The choice of k, and the refined method."""

import warnings

import labelled
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import random_log
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib.communities.connectivity import part_of_each_node
from d2clib.communities.modularity import between, louvain, modularity
from d2clib.companion.drift import reshuffled


def adjacency(graph):
    return nx.to_scipy_sparse_array(graph, dtype=float)


@pytest.mark.parametrize(
    "graph", [nx.karate_club_graph(), nx.les_miserables_graph()], ids=["karate", "les mis"]
)
def test_louvain_and_modularity_agree_with_networkx(graph):
    labels = louvain(adjacency(graph), 0)
    nodes = np.array(graph)
    ours = nx.community.modularity(graph, [nodes[labels == label].tolist() for label in set(labels)])
    assert modularity(adjacency(graph), labels) == pytest.approx(ours)
    assert ours > nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=0)) - 0.01


@pytest.mark.parametrize("method", [None, "spectral"])
@pytest.mark.parametrize(
    ("graph", "k"),
    [(nx.barbell_graph(3, 0), 2), (nx.ring_of_cliques(40, 5), 40), (nx.caveman_graph(60, 8), 60)],
    ids=["two triangles", "beyond modularity's resolution", "components"],
)
def test_auto_counts_cliques(graph, k, method):
    with warnings.catch_warnings(action="error"):
        assert d2clib.spectral_clustering(adjacency(graph), "auto", method=method).max() + 1 == k


@pytest.mark.parametrize(
    "graph", [nx.gnm_random_graph(1000, 5000, 0), nx.barabasi_albert_graph(1000, 5, 0), nx.complete_graph(20)]
)
def test_auto_says_when_there_is_no_structure(graph):
    with pytest.warns(UserWarning, match="no clear cluster structure"):
        assert d2clib.spectral_clustering(adjacency(graph), "auto").max() == 0


def test_auto_holds_k_on_samples_until_the_graph_changes():
    run = d2clib.simulate(d2clib.datasets.blocks(1500, 300_000, k=30).stream(), k="auto", keep=0.2)
    assert {run.clusters(time).max() + 1 for time in range(2, 11)} == {30}
    six, three = (reshuffled(60_000, 1, groups, 600 // groups).rows for groups in (6, 3))
    log = d2clib.from_frame(pd.concat([six, three])[["source", "target"]])
    run = d2clib.simulate(log.stream(), k="auto", half_life=4_000)
    assert [run.clusters(time).max() + 1 for time in (2, 3, 4, 5, 8, 9, 10)] == [6, 6, 6, 6, 3, 3, 3]


def test_refining_helps_on_unequal_groups_whatever_the_unit_of_weight():
    graph = nx.LFR_benchmark_graph(
        1000, 2.5, 1.5, 0.4, average_degree=12, min_community=30, max_degree=50, seed=0
    )
    graph.remove_edges_from(nx.selfloop_edges(graph))
    truth = [min(graph.nodes[node]["community"]) for node in graph]
    plain, refined, scaled = (
        d2clib.spectral_clustering(adjacency(graph) * unit, len(set(truth)), method=method)
        for method, unit in (("spectral", 1), ("refined", 1), ("refined", 2.0**-300))
    )
    assert adjusted_rand_score(truth, refined) > adjusted_rand_score(truth, plain) + 0.01
    assert np.array_equal(refined, scaled)


def test_no_regression_on_the_seven_labelled_graphs(real_file):
    """The constants were fitted on these graphs, so this is no evidence of quality on others."""
    leiden = {
        "blogs": 0.77,
        "email": 0.29,
        "school": 0.66,
        "workplace": 0.82,
        "college": 0.54,
        "pendigits": 0.74,
        "challenge": 1,
    }
    auto = {}
    refined = {}
    for name in leiden:
        data = labelled.load(real_file(f"labelled/{name}.csv.gz"))
        auto[name] = labelled.ari(data.truth, d2clib.spectral_clustering(data.graph(), "auto"))
        refined[name] = labelled.ari(
            data.truth, d2clib.spectral_clustering(data.graph(), data.k, method="refined")
        )
    assert np.mean(list(auto.values())) >= 0.76 and np.mean(list(refined.values())) >= 0.77
    assert all(auto[name] >= leiden[name] - 0.03 for name in leiden)


@pytest.mark.parametrize("seed", range(5))
def test_the_compiled_groupings_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    graph = d2clib.from_frame(random_log(seed, 60, 90)).graph()
    labels = random.choice([0, 1, 3, 6], graph.shape[0])
    membership = np.eye(labels.max() + 1)[labels]
    np.testing.assert_allclose(between(graph, labels).toarray(), membership.T @ graph @ membership)
    _, parts = connected_components(graph.toarray() * (labels[:, None] == labels))
    assert adjusted_rand_score(parts, part_of_each_node(graph, labels)) == 1
