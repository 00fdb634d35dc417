"""Frames, matrices and networkx graphs in: the same graph, or an error that names the cause."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import loadmat
from scipy.sparse.csgraph import connected_components, laplacian

from d2clib import InputError
from d2clib.readers import from_frame, from_matrix, from_networkx

PATH = np.array([[0, 2.0, 0], [2, 0, 3], [0, 3, 0]])


def dense(data):
    return data.graph().toarray()


@pytest.mark.parametrize(
    "ids", [[7, 8, 5], ["a", "NA", "007"], [(0, 0), (0, 1), (1, 1)], [1, "1", 2.5], [2**63 + 1, 2**63, 1]]
)
def test_frame_keeps_ids(ids):
    frame = pd.DataFrame({"From": ids[:2], "To": ids[1:], "Weight": [2, 3]}, index=["p", "p"])
    before = frame.copy()
    data = from_frame(frame)
    assert data.nodes.tolist() == ids
    assert (dense(data) == PATH).all()
    assert frame.equals(before)


@pytest.mark.parametrize("dtype", ["int8", "uint32", "Int64", "int64[pyarrow]", "float64", "category"])
def test_frame_column_types(dtype):
    data = from_frame(pd.DataFrame({"source": [7, 8], "target": [8, 5], "weight": [2, 3]}).astype(dtype))
    assert data.nodes.tolist() == [7, 8, 5]
    assert (dense(data) == PATH).all()


def test_frame_with_named_columns():
    when = pd.to_datetime(["2024-03-14", "2024-03-13"]).tz_localize("Europe/Paris")
    frame = pd.DataFrame({"w": when, "x": ["a", "b"], "y": 0, "z": ["b", "c"], "at": [30, 10]})
    seen = from_frame(frame, columns="time,source,-,target,site").stream(times=2).to_frame()
    assert seen[["source", "time", "site"]].to_numpy().tolist() == [["b", 1, 10], ["a", 2, 30]]


def test_frame_deletes_a_node():
    data = from_frame(pd.DataFrame({"source": [1, 2, 1], "target": [2, 3, None], "op": [1, 1, -1]}))
    assert data.nodes.tolist() == [1, 2, 3]
    assert np.argwhere(dense(data)).tolist() == [[1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ([(1, 2)], "expected a DataFrame"),
        (pd.DataFrame({"source": [], "target": []}), "no edges"),
        (pd.DataFrame({"source": [1, None], "target": [2, 3]}), "row 2: the source is empty"),
        (pd.DataFrame({"source": [1], "target": [2], "weight": [np.nan]}), "row 1: weight is empty"),
        (pd.DataFrame({"source": [1], "target": [2], "time": [pd.NaT]}), "row 1: time is empty"),
        (pd.DataFrame({"source": [[1]], "target": [[2]]}), "cells must be"),
        (pd.DataFrame({"a": [1], "b": [2], "c": [3]}), "cannot tell which"),
    ],
)
def test_frame_refused(frame, message):
    with pytest.raises(InputError, match=message):
        from_frame(frame)


@pytest.mark.parametrize("kind", [np.ndarray.tolist, np.int8, sparse.csr_matrix, sparse.lil_array])
def test_matrix_types(kind):
    assert (dense(from_matrix(kind(PATH))) == PATH).all()


def test_matrix_with_wide_indices_stored_zeros_and_round_off():
    ends = np.array([[0, 1, 1, 2, 0, 2], [1, 0, 2, 1, 2, 2]], np.int64)
    matrix = sparse.csr_array(([2, 2 + 1e-15, 3, 3, 0, 5], tuple(ends)), shape=(4, 4))
    data = from_matrix(matrix)
    assert (len(data), data.nodes.tolist(), matrix.nnz) == (2, [0, 1, 2, 3], 6)
    np.testing.assert_allclose(dense(data)[:3, :3], PATH)
    assert "dropped 1 self-loop" in data.summary


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.triu(PATH), r"not symmetric: \(0, 1\) is 2 and \(1, 0\) is 0"),
        (np.triu(PATH) * 1e-30, "not symmetric"),
        (laplacian(PATH), "Laplacian"),
        (laplacian(sparse.csr_array(PATH), normed=True), "Laplacian"),
        (-PATH, r"entry \(0, 1\) is -2"),
        (PATH * np.nan, "is nan"),
        (PATH[:2], "square"),
        (PATH * 1j, "real"),
        ([[0, 1], [1]], "square"),
        (np.eye(3), "no edges"),
    ],
)
def test_matrix_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        from_matrix(matrix)


def test_real_citation_matrix(real_file):
    citations = loadmat(real_file("HEP-th-new.mat"))["Problem"]["A"][0, 0]
    with pytest.raises(InputError, match=r"A \+ A.T"):
        from_matrix(citations)
    data = from_matrix(citations + citations.T)
    assert (len(data.nodes), connected_components(data.graph())[0]) == (27_770, 143)


def test_networkx_weights():
    graph = nx.karate_club_graph()
    graph.add_node("alone")
    assert from_networkx(graph).nodes.tolist() == list(graph)
    for weight in ("weight", None):
        assert (dense(from_networkx(graph, weight=weight)) == nx.to_numpy_array(graph, weight=weight)).all()


def test_networkx_times_and_sites():
    graph = nx.Graph([("a", "b", {"time": 9, "site": "x"}), ("b", "c", {"time": 1, "site": "y"})])
    seen = from_networkx(graph).stream(times=2).to_frame()
    assert seen[["source", "time", "site"]].to_numpy().tolist() == [["b", 1, "y"], ["a", 2, "x"]]


@pytest.mark.parametrize(
    ("graph", "weight", "message"),
    [
        (PATH, "weight", "needs a networkx graph"),
        (nx.empty_graph(3), "weight", "no edges"),
        (nx.path_graph(3), "cost", "no edge has the attribute 'cost'"),
        (nx.Graph([(0, 1, {"weight": -1})]), "weight", "edge 1: weight is '-1'"),
    ],
)
def test_networkx_refused(graph, weight, message):
    with pytest.raises(InputError, match=message):
        from_networkx(graph, weight=weight)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.integers(0, 9)), max_size=20))
def test_converters_agree(edges):
    edges = [(0, 1, 1), *edges]
    expected = np.zeros((7, 7))
    graph = nx.empty_graph(7, nx.MultiDiGraph)
    graph.add_weighted_edges_from(edges)
    for u, v, weight in edges:
        expected[[u, v], [v, u]] += weight * (u != v)
    frame = pd.DataFrame(edges, columns=["source", "target", "weight"])
    for data in (from_frame(frame), from_networkx(graph), from_matrix(expected)):
        assert (dense(data) == expected[np.ix_(data.nodes, data.nodes)]).all()
        assert dense(data).sum() == expected.sum()


@pytest.mark.filterwarnings("error")
def test_whole_numbers_that_look_like_dates_are_doubted_and_both_remedies_work():
    days = [20261230, 20261231, 20270101, 20270102]
    frame = pd.DataFrame({"source": list("abcd"), "target": list("bcde"), "time": days})
    with pytest.warns(UserWarning, match="look like dates"):
        from_frame(frame)
    for kind, points in ((str, [1, 2, 3, 4]), (float, [1, 1, 4, 4])):
        assert from_frame(frame.astype({"time": kind})).stream(times=4).to_frame()["time"].tolist() == points
