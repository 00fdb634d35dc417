"""k="auto" on nearest-neighbour graphs, and on the graphs that must not be taken for them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from clouds import SHAPES
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import d2clib

pytestmark = pytest.mark.filterwarnings("ignore::d2clib.communities.coverage.CoverageWarning")


@pytest.mark.parametrize(
    "shape", ["the paper's clouds", "two circles", "two moons", "unequal blobs", "blobs in five dimensions"]
)
@pytest.mark.parametrize("seed", range(2))
def test_shapes_are_found_with_no_k(shape, seed):
    points, truth = SHAPES[shape](seed)
    graph = d2clib.from_points(points, neighbours=30).graph()
    assert adjusted_rand_score(truth, d2clib.spectral_clustering(graph, "auto")) >= 0.85


def test_they_are_found_in_a_sample_that_arrives_over_time():
    data = d2clib.datasets.gaussians(nodes=6_000)
    run = d2clib.simulate(data.stream(times=4), k="auto", keep="auto", score=False)
    assert adjusted_rand_score(data.truth, run.clusters()) >= 0.85


def test_real_communities_are_not_joined_because_a_wider_gap_lies_above_them():
    schools = [nx.planted_partition_graph(6, 30, 0.5, 0.03, seed=seed) for seed in range(2)]
    graph = sparse.block_diag([nx.to_scipy_sparse_array(school, dtype=float) for school in schools])
    assert adjusted_rand_score(np.arange(360) // 30, d2clib.spectral_clustering(graph, "auto")) > 0.95


def test_the_clusters_of_a_growing_graph_do_not_vanish_and_return(real_file):
    data = d2clib.read(real_file("formats/asoiaf-book1-edges.csv"))
    for seed in range(3):
        run = d2clib.simulate(data.stream(seed=seed), k="auto", seed=seed)
        assert run.labels.groupby("time")["cluster"].nunique().min() >= 4


def test_clusters_that_have_dissolved_do_not_stay():
    random = np.random.default_rng(0)
    time = np.arange(6_000) // 400
    source = random.integers(0, 300, len(time))
    in_group = 5 * random.integers(0, 60, len(time)) + source % 5
    target = np.where(time < 5, in_group, random.integers(0, 300, len(time)))
    stream = d2clib.from_frame(pd.DataFrame({"source": source, "target": target, "time": time})).stream(
        every=1
    )
    run = d2clib.simulate(stream, k="auto", half_life=1, score=False)
    assert [run.clusters(time).max() + 1 for time in (5, 10, 15)] == [5, 1, 1]
