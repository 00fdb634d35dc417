import networkx as nx
import numpy as np
import pytest
from helpers import laplacian
from scipy import linalg, sparse

import d2clib
from d2clib import Edges, datasets
from d2clib.numerics import chebyshev, eigen


def cliques(*sizes):
    return sparse.csr_array(sparse.block_diag([1 - np.eye(size) for size in sizes]))


def path(nodes):
    return Edges(range(nodes - 1), range(1, nodes)).graph(nodes)


def solve(graph, count, start=None):
    """Return the lowest eigenpairs of a connected graph, after the one of eigenvalue 0."""
    degree = graph.sum(axis=1)
    null = np.sqrt(degree / degree.sum())[:, None]
    return eigen.lowest(graph, degree, count, null, start)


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
    from_stale, _ = solve(graph, 3, stale)
    np.testing.assert_allclose(from_stale, values[:3], rtol=1e-2)


def test_a_long_path_is_solved_by_multigrid():
    values, _ = solve(path(30_000), 2)
    exact = 1 - np.cos(np.pi * np.array([1, 2]) / 29_999)
    np.testing.assert_allclose(values, exact, rtol=0.02)


def test_no_convergence_is_reported(monkeypatch):
    monkeypatch.setattr(chebyshev, "MAX_PRODUCTS", 1)
    monkeypatch.setattr(eigen, "lobpcg", lambda matrix, start, **options: (np.full(2, 1e-3), start))
    with pytest.warns(d2clib.ConvergenceWarning):
        solve(path(3_000), 2)


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_on_the_next_eigenvalue_holds(seed):
    graph = d2clib.datasets.blocks(600, 4_000, k=3, seed=seed).graph()
    degree = graph.sum(axis=1)
    null = np.sqrt(degree / degree.sum())[:, None]
    exact = np.linalg.eigvalsh(np.eye(600) - graph.toarray() / np.sqrt(np.outer(degree, degree)))
    bound = eigen.lowest_with_bound(graph, degree, 2, null, None, seed).next_at_most
    assert exact[3] - 1e-5 <= bound <= 1.3 * exact[3]
