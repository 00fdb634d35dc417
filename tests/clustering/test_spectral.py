import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib import datasets, spectral_clustering


def cliques(*sizes):
    return sparse.csr_array(sparse.block_diag([1 - np.eye(size) for size in sizes]))


@pytest.mark.parametrize("seed", range(5))
def test_components_are_found_and_small_ones_use_no_cluster(seed):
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


@pytest.mark.parametrize("name", ["facebook_combined.txt", "formats/ca-GrQc.txt", "HEP-th-new.mat"])
def test_clusters_divide_the_giant_component(name, real_file):
    data = datasets.citations() if real_file(name).suffix == ".mat" else d2clib.read(real_file(name))
    part = connected_components(data.graph())[1]
    giant = part == np.bincount(part).argmax()
    for keep in (None, 0.3):
        labels = d2clib.simulate(data.stream(times=1), k=8, keep=keep).clusters()
        sizes = np.bincount(labels[giant & (labels >= 0)], minlength=8)
        assert sizes.min() >= 20 and sizes.max() < 0.7 * giant.sum()


def test_a_tiny_component_beats_only_a_senseless_split():
    assert np.bincount(spectral_clustering(cliques(20, 5, 2), 3)).tolist() == [20, 5, 2]
    weak = sparse.block_diag([datasets.blocks(200, 20_000, k=2, inside=0.3).graph(), cliques(2)])
    assert np.bincount(spectral_clustering(weak, 2) + 1).tolist() == [2, 100, 100]
