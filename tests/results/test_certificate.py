import networkx as nx
import numpy as np
import pytest
from helpers import laplacian
from scipy import linalg, sparse

import d2clib
from d2clib import Edges, datasets
from d2clib.results import certificate


def cliques(*sizes):
    return sparse.csr_array(sparse.block_diag([1 - np.eye(size) for size in sizes]))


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
    shift = ridge * np.eye(graph.shape[0])
    true = laplacian(stream.graph()) + shift
    kept = laplacian(sample) + shift
    basis = linalg.orth(true)
    values = linalg.eigvalsh(basis.T @ kept @ basis, basis.T @ true @ basis)
    np.testing.assert_allclose(
        d2clib.spectral_error(graph, sample, ridge), values[[0, -1]], atol=1e-7 if dense else 0.02
    )


def test_the_certificate_matches_networkx():
    stream = datasets.blocks(90, 3_000, k=3).stream()
    run = d2clib.simulate(stream, k=3, sampler="balanced", keep=0.4)
    graph = nx.from_scipy_sparse_array(stream.graph())
    measured = d2clib.certify(stream, run)
    values = np.sort(nx.normalized_laplacian_spectrum(graph))
    worst = max(
        nx.conductance(graph, np.flatnonzero(run.clusters() == i).tolist(), weight="weight") for i in range(3)
    )
    expected = [worst, values[3] - values[2], values[3] / worst]
    np.testing.assert_allclose(measured[["conductance", "eigengap", "upsilon"]], expected)
    assert measured["low"] < measured["ridge_low"] < 1 < measured["ridge_high"] < measured["high"]


def test_a_cut_below_precision_is_reported():
    graph = Edges([0, 1, 2], [1, 2, 3], [1, 1e-20, 1]).graph(4)
    with pytest.warns(d2clib.ConvergenceWarning):
        assert np.isnan(d2clib.spectral_error(graph, graph)).all()


def test_a_faded_sample_is_not_compared_with_the_unfaded_graph():
    stream = d2clib.datasets.blocks(100, 5000, k=2).stream()
    with pytest.raises(d2clib.InputError, match="half-life"):
        d2clib.certify(stream, d2clib.simulate(stream, "cntrl", k=2, half_life=500))
