import networkx as nx
import numpy as np
import pytest
from helpers import edges_of, random_log
from hypothesis import given
from hypothesis import strategies as st

import d2clib
from d2clib.communities.tracks import Tracks


@given(seed=st.integers(0, 10**6))
def test_ncut_matches_networkx(seed):
    graph = edges_of(random_log(seed, 15, 80)).graph(15)
    labels = np.random.default_rng(seed).integers(-1, 3, 15)
    reference = nx.from_scipy_sparse_array(graph)
    sets = [np.flatnonzero(labels.clip(0) == label).tolist() for label in set(labels.clip(0))]
    expected = sum(
        nx.cut_size(reference, a, weight="weight") / nx.volume(reference, a, "weight") for a in sets
    )
    assert d2clib.ncut(graph, labels) == pytest.approx(expected)


def test_tracks_outlast_renumbering():
    tracks = Tracks(np.full(5, -1))
    steps = ([0, 0, 1, 1, -1], [1, 1, 0, 0, 0], [1, 1, 0, 0, 2])
    assert [tracks.follow(np.array(labels)).tolist() for labels in steps] == [
        [0, 0, 1, 1, -1],
        [0, 0, 1, 1, 1],
        [0, 0, 1, 1, 2],
    ]
