"""k="auto" on graphs whose answer is plain, on noise of many kinds, and under a resolution."""

import warnings
from pathlib import Path

import labelled
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib.communities.damping import damped
from d2clib.communities.evidence import evidence

INPUTS = Path(__file__).parents[1] / "inputs"
pytestmark = pytest.mark.filterwarnings("ignore::d2clib.communities.coverage.CoverageWarning")


def symmetric(weights):
    return sparse.csr_array(np.triu(weights, 1) + np.triu(weights, 1).T)


def is_connected(graph, labels):
    members = (np.flatnonzero(labels == label) for label in range(labels.max() + 1))
    return all(connected_components(graph[nodes][:, nodes])[0] == 1 for nodes in members)


def warnings_of(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        d2clib.simulate(*arguments, **options)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", ["complete-weighted", "four-chains"])
def test_four_plain_groups(name):
    run = d2clib.simulate(d2clib.read(INPUTS / f"{name}.csv").stream(), k="auto")
    assert np.bincount(run.clusters()).tolist() == [8, 8, 8, 8]


@pytest.mark.parametrize("seed", range(3))
def test_a_correlation_network(seed):
    random = np.random.default_rng(seed)
    group = np.arange(60) % 5
    series = (
        random.normal(size=(5, 200))[group] + 1.5 * random.normal(size=(60, 200)) + random.normal(size=200)
    )
    labels = d2clib.spectral_clustering(symmetric(np.corrcoef(series).clip(0)), "auto")
    assert adjusted_rand_score(group, labels) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_loose_community_among_tight_ones_is_not_cut_up(seed):
    sizes = [150] + [15] * 6
    densities = np.full((7, 7), 0.005)
    np.fill_diagonal(densities, [0.1] + [0.9] * 6)
    graph = nx.to_scipy_sparse_array(nx.stochastic_block_model(sizes, densities, seed=seed))
    labels = d2clib.spectral_clustering(graph, "auto")
    assert adjusted_rand_score(np.repeat(range(7), sizes), labels) > 0.95


NOISE = {
    "uniform weights": lambda random, n: random.random((n, n)),
    "nearly equal weights": lambda random, n: 1 + 0.01 * random.random((n, n)),
    "skewed weights": lambda random, n: random.lognormal(0, 1.5, (n, n)),
    "counts": lambda random, n: random.poisson(3 * np.outer(*[random.lognormal(size=n)] * 2)).astype(float),
    "half of all pairs": lambda random, n: 1.0 * (random.random((n, n)) < 0.5),
    "sparse": lambda random, n: 1.0 * (random.random((n, n)) < 5 / n),
    "correlations": lambda random, n: abs(np.corrcoef(random.normal(size=(n, 500)))),
}


@pytest.mark.parametrize("kind", NOISE)
@pytest.mark.parametrize("nodes", [20, 60, 300])
def test_noise_is_one_cluster(kind, nodes):
    graphs = (symmetric(NOISE[kind](np.random.default_rng(seed), nodes)) for seed in range(5))
    assert [d2clib.spectral_clustering(graph, "auto").max() for graph in graphs] == [0] * 5


def test_the_evidence_agrees_with_dense_algebra():
    random = np.random.default_rng(0)
    labels = np.arange(40) % 3
    same = labels[:, None] == labels
    graph = damped(symmetric(random.random((40, 40)) + same))
    weights = graph.toarray()
    degree = graph.sum(axis=1)
    pairs = ~np.eye(40, dtype=bool)
    chance = np.outer(degree, degree) * pairs
    model = sum(block * chance * weights[block].sum() / chance[block].sum() for block in (same, ~same))
    null = chance * weights.sum() / chance.sum()
    saved = (weights[pairs] * np.log(model[pairs] / null[pairs])).sum() / 2
    noise = ((weights - model) ** 2).sum() / weights.sum()
    assert noise < 1 and sum(evidence(graph, labels)) == pytest.approx(saved / noise)


@given(
    st.integers(0, 10**6), st.lists(st.integers(2, 60), min_size=1, max_size=6), st.sampled_from([0.4, 1, 3])
)
def test_every_cluster_is_connected_and_no_component_of_six_is_left_out(seed, sizes, resolution):
    parts = [nx.barabasi_albert_graph(size, min(1 + (seed + size) % 3, size - 1), seed) for size in sizes]
    graph = nx.to_scipy_sparse_array(nx.disjoint_union_all(parts), dtype=float)
    labels = d2clib.spectral_clustering(graph, "auto", seed=seed, resolution=resolution)
    assert is_connected(graph, labels) and (labels[np.repeat(sizes, sizes) >= 6] >= 0).all()


def test_with_a_given_k_disconnected_clusters_are_mended_or_reported():
    data = d2clib.read(INPUTS / "scale-free.csv")
    assert is_connected(data.graph(), d2clib.spectral_clustering(data.graph(), 8, method="refined"))
    assert not is_connected(data.graph(), d2clib.spectral_clustering(data.graph(), 8))
    assert "of the clusters are in pieces" in warnings_of(data.stream(times=1), "cntrl", k=8)


def test_the_resolution_walks_a_hierarchy():
    random = np.random.default_rng(0)
    node = np.arange(640)
    density = np.select(
        [node[:, None] // size == node // size for size in (20, 80, 320)], [0.9, 0.35, 0.03], 0.002
    )
    graph = symmetric(1.0 * (random.random((640, 640)) < density))
    counts = [d2clib.spectral_clustering(graph, "auto", resolution=r).max() + 1 for r in (0.02, 0.5, 1, 2, 4)]
    assert counts == sorted(counts) and {2, 8, 32} <= set(counts)
    with pytest.raises(d2clib.InputError, match="goes with k auto"):
        d2clib.spectral_clustering(graph, 2, resolution=2)


def test_a_warning_names_only_remedies_that_apply():
    complete = d2clib.from_networkx(nx.complete_graph(12)).stream()
    assert "Send more" not in warnings_of(complete, k="auto", keep="auto")
    assert "Send more" in warnings_of(complete, k="auto", keep=0.7)
    with_pairs = d2clib.from_networkx(
        nx.disjoint_union_all([nx.barbell_graph(9, 0), *[nx.path_graph(2)] * 9])
    )
    said = warnings_of(with_pairs.stream(), "cntrl", k="auto")
    assert "pieces of fewer than 6" in said and "raise k" not in said
    said = warnings_of(d2clib.from_networkx(nx.barbell_graph(20, 0)).stream(), "cntrl", k=6, method="refined")
    assert "refining moved" in said and "Lower k" not in said


def test_no_regression_on_the_further_labelled_graphs(real_file):
    """The constants were fitted on these graphs, so this is no evidence of quality on others."""
    leiden = {"acm": 0.08, "caltech": 0.68, "citeseer": 0.10, "cora": 0.25, "dolphins": 0.33, "eurosis": 0.86}
    leiden |= {"football": 0.81, "hospital": 0.09, "internet_as": 0.20, "lfr5": 0.74, "olympics": 0.51}
    leiden |= {"patent": 0.17, "sfld": 0.89, "usps": 0.78}
    ours = {}
    for name in leiden:
        data = labelled.load(real_file(f"more-labelled/{name}.csv.gz"))
        runs = (d2clib.spectral_clustering(data.graph(), "auto", seed=seed) for seed in range(3))
        ours[name] = np.mean([labelled.ari(data.truth, labels) for labels in runs])
    assert np.mean(list(ours.values())) >= 0.54
    assert [name for name in leiden if ours[name] < leiden[name] - 0.03] == []


@pytest.mark.parametrize("options", [{}, {"method": "spectral"}, {"resolution": 2}])
def test_a_graph_of_self_loops_has_no_clusters(options):
    with pytest.warns(UserWarning, match="got no cluster"):
        assert d2clib.spectral_clustering(np.eye(5), "auto", **options).tolist() == [-1] * 5
