import networkx as nx
import numpy as np
import pytest
from helpers import edges_of, laplacian, random_log
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib import Edges, certificate, datasets, eigen, spectral_clustering
from d2clib.clustering import follow


def cliques(*sizes):
    return sparse.csr_array(sparse.block_diag([1 - np.eye(size) for size in sizes]))


def solve(graph, count, start=None):
    degree = graph.sum(axis=1)
    return eigen.lowest(graph, degree, count, np.sqrt(degree / degree.sum())[:, None], start)


@given(seed=st.integers(0, 10**6))
def test_ncut_matches_networkx(seed):
    graph = edges_of(random_log(seed, 15, 80)).graph(15)
    labels, reference = np.random.default_rng(seed).integers(-1, 3, 15), nx.from_scipy_sparse_array(graph)
    sets = [np.flatnonzero(labels.clip(0) == label).tolist() for label in set(labels.clip(0))]
    expected = sum(
        nx.cut_size(reference, a, weight="weight") / nx.volume(reference, a, "weight") for a in sets
    )
    assert d2clib.ncut(graph, labels) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_components_are_found_and_fragments_use_no_cluster(seed):
    graph = cliques(30, 2, 1, 50, 2, 3, 40, 1)
    order = np.random.default_rng(seed).permutation(graph.shape[0])
    expected = np.repeat([2, -1, -1, 0, -1, -1, 1, -1], [30, 2, 1, 50, 2, 3, 40, 1])
    assert np.array_equal(spectral_clustering(graph[order][:, order], 3, seed=seed), expected[order])


def test_more_components_than_clusters_are_grouped_without_a_cut():
    graph = cliques(*[20] * 7)
    labels = spectral_clustering(graph, 3)
    assert np.bincount(labels).tolist() == [60, 40, 40] and d2clib.ncut(graph, labels) == 0


def test_a_small_real_component_beats_splitting_a_solid_one():
    graph = sparse.block_diag([datasets.blocks(2_000, 60_000, k=2, inside=0.95).graph(), cliques(12)])
    assert np.bincount(spectral_clustering(graph, 3)).tolist() == [1_000, 1_000, 12]


@pytest.mark.parametrize("k", [2, 5, 9])
def test_auto_finds_the_number_of_blocks(k):
    data = datasets.blocks(600, 30_000, k=k)
    assert adjusted_rand_score(data.truth, spectral_clustering(data.graph(), "auto")) == 1


@pytest.mark.parametrize(
    "graph",
    [
        datasets.blocks(900, 9_000, k=6).graph(),
        datasets.gaussians(1).graph(),
        nx.to_scipy_sparse_array(nx.grid_2d_graph(30, 30), dtype=float),
        nx.to_scipy_sparse_array(nx.star_graph(600), dtype=float),
        cliques(500),
    ],
    ids=["expander", "geometric", "bipartite grid", "star", "clique"],
)
@pytest.mark.parametrize("count", [3, 20])
def test_eigenvalues_match_lapack(graph, count):
    values, vectors = solve(graph, count)
    expected = linalg.eigvalsh(laplacian(graph), np.diag(graph.sum(axis=1)))[1 : count + 1]
    np.testing.assert_allclose(values, expected, rtol=1e-3)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(count), atol=1e-4)


def test_a_warm_start_does_not_stick_to_the_old_subspace():
    graph = datasets.blocks(6_000, 90_000, k=4).graph()
    values, vectors = solve(graph, 5)
    stale = vectors[:, [1, 2, 3]]  # true eigenvectors, but the lowest is missing
    np.testing.assert_allclose(solve(graph, 3, stale)[0], values[:3], rtol=1e-2)


def test_a_long_path_is_solved_by_multigrid():
    values, _ = solve(Edges(range(29_999), range(1, 30_000)).graph(30_000), 2)
    np.testing.assert_allclose(values, 1 - np.cos(np.pi * np.array([1, 2]) / 29_999), rtol=0.02)


def test_no_convergence_is_reported(monkeypatch):
    monkeypatch.setattr(eigen, "MAX_PRODUCTS", 1)
    monkeypatch.setattr(eigen, "lobpcg", lambda matrix, start, **options: (np.full(2, 1e-3), start))
    with pytest.warns(d2clib.ConvergenceWarning):
        solve(Edges(range(2_999), range(1, 3_000)).graph(3_000), 2)


def test_nothing_is_solved_when_nothing_changed(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "d2clib.simulation.cluster", lambda graph, *rest: calls.append(1) or np.zeros(30, np.int32)
    )
    d2clib.simulate(d2clib.from_frame(random_log(0).assign(time=np.repeat([0, 9], 200))).stream(), k=2)
    assert len(calls) == 2


def test_tracks_outlast_renumbering():
    last = np.r_[np.full(5, -1), 0]
    steps = ([0, 0, 1, 1, -1], [1, 1, 0, 0, 0], [1, 1, 0, 0, 2])
    assert [follow(np.array(labels), last).tolist() for labels in steps] == [
        [0, 0, 1, 1, -1],
        [0, 0, 1, 1, 1],
        [0, 0, 1, 1, 2],
    ]


@pytest.mark.parametrize("name", ["facebook_combined.txt", "formats/ca-GrQc.txt", "HEP-th-new.mat"])
def test_clusters_divide_the_giant_component(name, real_file):
    data = datasets.citations() if real_file(name).suffix == ".mat" else d2clib.read(real_file(name))
    part = connected_components(data.graph())[1]
    giant = part == np.bincount(part).argmax()
    for keep in (None, 0.3):
        labels = d2clib.simulate(data.stream(times=1), k=8, keep=keep).clusters()
        sizes = np.bincount(labels[giant & (labels >= 0)], minlength=8)
        assert sizes.min() >= 20 and sizes.max() < 0.7 * giant.sum()


@pytest.mark.parametrize("dense", [certificate.DENSE, 0], ids=["dense", "iterative"])
@pytest.mark.parametrize("ridge", [0, 2.0])
@pytest.mark.parametrize("keep", [0.5, 0.04])
def test_spectral_error_matches_dense_algebra_on_a_disconnected_graph(dense, ridge, keep, monkeypatch):
    monkeypatch.setattr(certificate, "DENSE", dense)
    graph = sparse.block_diag(
        [datasets.blocks(150, 4_000).graph(), datasets.gaussians(nodes=120).graph(), cliques(1)]
    )
    stream = d2clib.from_matrix(graph).stream()
    sample = d2clib.simulate(stream, k=None, sampler=d2clib.Uniform(keep)).graph()
    true, kept = (laplacian(g) + ridge * np.eye(271) for g in (stream.graph(), sample))
    basis = linalg.orth(true)
    values = linalg.eigvalsh(basis.T @ kept @ basis, basis.T @ true @ basis)
    np.testing.assert_allclose(
        d2clib.spectral_error(graph, sample, ridge), values[[0, -1]], atol=1e-7 if dense else 0.02
    )


def test_the_certificate_matches_networkx():
    stream = datasets.blocks(90, 3_000, k=3).stream()
    run = d2clib.simulate(stream, k=3, keep=0.4)
    graph, measured = nx.from_scipy_sparse_array(stream.graph()), d2clib.certify(stream, run)
    values = np.sort(nx.normalized_laplacian_spectrum(graph))
    worst = max(
        nx.conductance(graph, np.flatnonzero(run.clusters() == i).tolist(), weight="weight") for i in range(3)
    )
    expected = [worst, values[3] - values[2], values[3] / worst]
    np.testing.assert_allclose(measured[["conductance", "eigengap", "upsilon"]], expected)
    assert measured["low"] < measured["ridge_low"] < 1 < measured["ridge_high"] < measured["high"]


def test_a_tiny_component_beats_only_a_senseless_split():
    assert np.bincount(spectral_clustering(cliques(20, 5, 2), 3)).tolist() == [20, 5, 2]
    weak = sparse.block_diag([datasets.blocks(200, 20_000, k=2, inside=0.3).graph(), cliques(2)])
    assert np.bincount(spectral_clustering(weak, 2) + 1).tolist() == [2, 100, 100]


def test_a_cut_below_precision_is_reported():
    graph = Edges([0, 1, 2], [1, 2, 3], [1, 1e-20, 1]).graph(4)
    with pytest.warns(d2clib.ConvergenceWarning):
        assert np.isnan(d2clib.spectral_error(graph, graph)).all()
