"""No default loses a region because its weights are light, and a loss of nodes is never silent."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

import d2clib


def three_groups(scales, size=12):
    u, v = np.triu_indices(size, 1)
    frames = [
        pd.DataFrame({"source": u + size * i, "target": v + size * i, "weight": w})
        for i, w in enumerate(scales)
    ]
    bridges = pd.DataFrame({"source": [0, size + 1], "target": [size, 2 * size], "weight": min(scales) / 10})
    return d2clib.from_frame(pd.concat([*frames, bridges]))


@pytest.mark.parametrize("algorithm", ["cntrl", "camp", "cabl", "stmp"])
@settings(max_examples=15)
@given(powers=st.lists(st.integers(-8, 8) | st.integers(-100, 100), min_size=3, max_size=3))
def test_groups_are_found_whatever_their_weights(algorithm, powers):
    run = d2clib.simulate(three_groups(10.0 ** np.array(powers)).stream(times=2), algorithm, k=3)
    assert adjusted_rand_score(run.nodes // 12, run.clusters()) == 1


@pytest.mark.parametrize(
    "options", [{}, {"sampler": "degree"}, {"sampler": "balanced"}, {"sampler": "leverage"}], ids=str
)
@pytest.mark.parametrize("ratio", [30, 1e6])
def test_a_budget_samples_light_groups_too(options, ratio):
    run = d2clib.simulate(three_groups([ratio, 1, 1], 60).stream(sites=3, times=1), k=3, keep=0.3, **options)
    assert adjusted_rand_score(run.nodes // 60, run.clusters()) == 1


def test_a_sampler_that_cannot_span_the_weights_says_so():
    with pytest.warns(UserWarning) as caught:
        d2clib.simulate(three_groups([1e30, 1, 1]).stream(times=1), k=3, sampler="leverage")
    assert "use the degree sampler" in str(caught[0].message)


def test_many_points_with_outliers():
    points, truth = make_blobs(50_000, centers=[[0, 0], [6, 0], [0, 6], [6, 6]], random_state=0)
    with warnings.catch_warnings(action="error"):
        labels = d2clib.spectral_clustering(d2clib.from_points(points).graph(), 4)
    assert adjusted_rand_score(truth, labels) > 0.98


def test_degrees_down_to_1e_minus_100_give_a_good_cut():
    """A sigma this small cuts outliers loose, so the blobs are no longer the best cut."""
    points, truth = make_blobs(8_000, centers=[[0, 0], [6, 0], [0, 6], [6, 6]], random_state=0)
    graph = d2clib.from_points(points, sigma=0.06).graph()
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        labels = d2clib.spectral_clustering(graph, 4)
    assert d2clib.ncut(graph, labels) < d2clib.ncut(graph, truth) + 1e-3


@pytest.mark.parametrize("decades", [10, 100, 250])
def test_a_large_graph_whose_blocks_span_many_decades(decades):
    log = d2clib.datasets.blocks(3_000, 60_000, k=3, inside=0.95).stream(times=1).to_frame()
    lighter = np.maximum(log["source"] % 3, log["target"] % 3)
    data = d2clib.from_frame(log[["source", "target"]].assign(weight=10.0 ** (-decades * lighter / 2)))
    run = d2clib.simulate(data.stream(times=2), k=3)
    assert adjusted_rand_score(run.nodes % 3, run.clusters()) > 0.99


def test_missing_nodes_and_clusters_are_reported_with_cause_and_remedy():
    with pytest.warns(UserWarning, match=r"got no cluster.*no edge in the sample.*higher keep"):
        d2clib.simulate(d2clib.datasets.blocks(500, 5_000, k=2).stream(times=1), k=2, keep=0.05)
    with pytest.warns(UserWarning) as caught:
        d2clib.spectral_clustering(d2clib.Edges([0], [1]).graph(5), 3)
    assert "3 of 5 nodes got no cluster" in str(caught[0].message)
    assert "3 clusters were asked for, and 2 came back" in str(caught[1].message)
