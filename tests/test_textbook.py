"""The textbook module against the definitions, and the fast engine against the textbook module."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import random_log
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib import textbook
from d2clib.companion import graphs, paper
from d2clib.textbook import Circuit, Edge

SEEDS = st.integers(0, 10**6)
RIDGES = st.sampled_from([0.01, 1.0, 20.0])
PATH = [(0, 1, 1.0, "north", 1), (1, 2, 1.0, "south", 2)]


def random_edges(seed, nodes, rows):
    log = random_log(seed, nodes, rows).assign(draw=np.random.default_rng([seed, 1]).random(rows))
    return [Edge(row.source, row.target, row.weight, draw=row.draw) for row in log.itertuples()]


def assert_same_sample(stream, algorithm, c, ridge, seed, k=None):
    """Compare the time, site, ends and weight of all that is sent, and the cost at every time point."""
    edges, draws = paper.for_textbook(stream, seed)
    steps = textbook.run(algorithm, edges, k=k or 1, c=c, ridge=ridge, draws=draws, seed=seed)
    sampler = None if algorithm == "cntrl" else d2clib.Leverage(c, ridge)
    run = d2clib.simulate(stream, algorithm, k=k, sampler=sampler, seed=seed)
    ends = np.sort([stream.nodes.get_indexer(run.sent[end]) for end in ("source", "target")], axis=0)
    fast = np.array(sorted(zip(run.sent["time"], run.sent["site"], *ends, run.sent["weight"], strict=True)))
    plain = np.array(sorted((e.time, e.site, min(e.u, e.v), max(e.u, e.v), e.w) for e in steps[-1].sample))
    np.testing.assert_allclose(fast, plain, rtol=1e-8)
    assert [step.sent for step in steps] == run.metrics["edges_sent"].tolist()
    return steps, run


@given(seed=SEEDS, ridge=RIDGES)
def test_a_circuit_that_grows_has_the_resistances_of_networkx(seed, ridge):
    edges = random_edges(seed, 8, 20)
    circuit = Circuit(edges[:5], 8, ridge)
    for edge in edges[5:]:
        circuit.add(edge)
    grounded = nx.from_numpy_array(textbook.adjacency(edges, 8))
    grounded.add_weighted_edges_from((node, "ground", ridge) for node in range(8))
    expected = nx.resistance_distance(grounded, 0, 7, weight="weight", invert_weight=False)
    assert circuit.resistance(0, 7) == pytest.approx(expected)
    assert np.dot(circuit.voltages(0, 7)[[0, 7]], [1, -1]) == pytest.approx(expected)


@given(seed=SEEDS, c=st.floats(0.3, 5), ridge=RIDGES)
def test_each_choice_follows_the_printed_formula_for_the_rows_kept_before_it(seed, c, ridge):
    edges = random_edges(seed, 10, 60)
    kept = {edge.draw: edge.w for edge in textbook.algorithm_1(Circuit([], 10, ridge), edges, c)}
    b = np.array([np.eye(10)[edge.u] - np.eye(10)[edge.v] for edge in edges])
    B = b * np.sqrt([[kept.get(edge.draw, 0)] for edge in edges])
    for i, edge in enumerate(edges):
        p = min(1, c * edge.w * b[i] @ np.linalg.solve(B[:i].T @ B[:i] + ridge * np.eye(10), b[i]))
        assert kept.get(edge.draw, 0) == pytest.approx(edge.w / p if edge.draw < p else 0)


@pytest.mark.parametrize("algorithm", ["cntrl", "camp", "cabl"])
@given(seed=SEEDS, sites=st.integers(1, 6), times=st.integers(1, 4), c=st.floats(0.3, 5), ridge=RIDGES)
def test_the_engine_sends_what_the_textbook_sends(algorithm, seed, sites, times, c, ridge):
    stream = d2clib.from_frame(random_log(seed, 14, 150)).stream(sites=sites, times=times, seed=seed)
    assert_same_sample(stream, algorithm, c, ridge, seed)


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize(
    ("nodes", "rows", "c", "ridge"), [(12, 600, 2, 0.01), (40, 900, 3, 5), (230, 1100, 0.8, 0.3)]
)
def test_they_agree_for_any_batching_and_past_the_engines_blocks(algorithm, nodes, rows, c, ridge):
    data = d2clib.from_frame(random_log(nodes, nodes, rows))
    for times in (1, 7, 150):
        steps, _ = assert_same_sample(data.stream(sites=2, times=times, seed=3), algorithm, c, ridge, 7)
        assert 0.05 * rows < steps[-1].sent < 0.9 * rows


@pytest.mark.parametrize("algorithm", ["cntrl", "camp", "cabl"])
def test_they_agree_on_the_gaussians(algorithm):
    fitted = paper.sampler("gaussians", "camp")
    stream = d2clib.datasets.gaussians().stream(sites=30, times=10)
    steps, run = assert_same_sample(stream, algorithm, fitted.c, fitted.ridge, 0, k=4)
    assert adjusted_rand_score(steps[-1].labels, run.clusters()) > 0.99
    assert steps[-1].ncut == pytest.approx(run.metrics["ncut"].iloc[-1], rel=0.01)


@pytest.mark.parametrize(("algorithm", "c", "ridge"), [("stmp", 1.5, 0.01), ("stbl", 6, 4)])
def test_the_static_baselines_agree_within_their_spread(algorithm, c, ridge):
    """The engine estimates its scores, and the textbook's are exact. So only the means over seeds can agree."""
    stream = graphs.planted([30, 30], [0.9, 0.9], 0.05).stream(sites=3, times=2)
    edges, _ = paper.for_textbook(stream)
    plain, fast = [], []
    for seed in range(20):
        last = textbook.run(algorithm, edges, k=2, c=c, ridge=ridge, seed=seed)[-1]
        cut = textbook.adjacency(last.sample, 60)[:30, 30:].sum()
        plain.append((last.sent, len(last.sample), cut, last.ncut))
        run = d2clib.simulate(stream, algorithm, k=2, sampler=d2clib.Sketch(c, ridge), seed=seed)
        sample = run.graph()
        fast.append((len(run.sent), sample.nnz / 2, sample[:30, 30:].sum(), run.metrics["ncut"].iloc[-1]))
    gap = abs(np.mean(plain, axis=0) - np.mean(fast, axis=0))
    spread = np.hypot(np.std(plain, axis=0), np.std(fast, axis=0))
    assert (gap <= spread + 1e-9).all()
    assert spread[0] < 0.06 * np.mean(plain, axis=0)[0]  # So a wrong rate, or a level more, would show.


@pytest.mark.parametrize("algorithm", ["stmp", "stbl"])
def test_on_the_gaussians_they_agree_once_the_engines_estimates_are_sharp(algorithm):
    """The default 16 projections send 2 to 3% fewer edges, since the cap on a score cuts off their noise."""
    fitted = paper.sampler("gaussians", algorithm)
    stream = d2clib.datasets.gaussians().stream(sites=30, times=1)
    [plain] = textbook.run(algorithm, paper.for_textbook(stream)[0], k=4, c=fitted.c, ridge=fitted.ridge)
    fast = d2clib.simulate(stream, algorithm, k=4, sampler=d2clib.Sketch(fitted.c, fitted.ridge, 256))
    assert abs(plain.sent - len(fast.sent)) < 2 * np.sqrt(
        plain.sent
    )  # A count's deviation is under its root.
    assert adjusted_rand_score(plain.labels, fast.clusters()) > 0.9


@given(seed=SEEDS, k=st.integers(1, 5))
def test_ncut_is_that_of_networkx(seed, k):
    A = textbook.adjacency(random_edges(seed, 12, 30), 12)
    labels = np.random.default_rng(seed).integers(-1, k, 12)
    graph = nx.from_numpy_array(A)
    sets = [np.flatnonzero(labels.clip(0) == label).tolist() for label in range(k)]
    volumes = [nx.volume(graph, S, "weight") for S in sets]
    cuts = [nx.cut_size(graph, S, weight="weight") for S in sets]
    expected = sum(cut / volume for cut, volume in zip(cuts, volumes, strict=True) if volume)
    assert textbook.ncut(A, labels) == pytest.approx(expected)
    assert d2clib.ncut(A, labels) == pytest.approx(expected)


def test_clusters_are_scikit_learns_and_nodes_with_no_edge_change_nothing():
    A = graphs.planted([50, 30, 20], [0.6] * 3, 0.03).graph().toarray()
    theirs = SpectralClustering(3, affinity="precomputed", random_state=0).fit_predict(A)
    labels = textbook.cluster(A, 3)
    assert adjusted_rand_score(theirs, labels) == 1 and np.bincount(labels).tolist() == [50, 30, 20]
    assert textbook.cluster(A, 3, all_nodes=True).tolist() == labels.tolist()
    assert textbook.cluster(np.pad(A, 5), 3).tolist() == [-1] * 5 + labels.tolist() + [-1] * 5


def test_nodes_with_no_edge_hide_the_clusters_whichever_null_vectors_the_solver_takes():
    """Only what holds in exact arithmetic is asserted. The labels that round-off then gives are arbitrary."""
    A = np.pad(graphs.planted([30, 30], [0.6] * 2, 0.03).graph().toarray(), (0, 4))
    values, vectors = np.linalg.eigh(textbook.normalised_laplacian(A))
    assert np.count_nonzero(values < 1e-9) == 1 + 4
    assert np.linalg.matrix_rank(vectors[:60, :5], tol=1e-9) == 1  # All real nodes lie on one line.
    assert (textbook.cluster(A, 2, all_nodes=True) >= 0).all()


def test_time_points_with_no_edge_or_fewer_nodes_than_clusters():
    edges = [(0, 1, 1, 0, 2), (2, 3, 1, 0, 4), (3, 4, 1, 0, 4)]
    for algorithm in textbook.ALGORITHMS:
        steps = textbook.run(algorithm, np.array(edges, float), k=3, c=100, ridge=1)
        assert [len(step.sample) for step in steps] == [0, 1, 1, 3]
        assert [len(set(step.labels) - {-1}) for step in steps] == [0, 2, 2, 3]


def test_a_seed_fixes_the_run():
    edges = [(edge.u, edge.v, edge.w, 0, 1) for edge in random_edges(0, 10, 200)]
    samples = [
        textbook.run("camp", iter(edges), k=2, c=2, ridge=1, seed=seed)[0].sample for seed in (1, 1, 2)
    ]
    assert samples[0] == samples[1] != samples[2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"algorithm": "CAMP"}, "one of cntrl, camp"),
        ({"edges": []}, "no edges"),
        ({"edges": [*PATH, (0, 1, 1.0)]}, r"edge 2 is \(0, 1, 1.0\): give"),
        ({"edges": [7]}, "edge 0 is 7: give"),
        ({"edges": [("a", 1, 1, 0, 1)]}, "edge 0 .* the source must"),
        ({"edges": [(0, -1, 1, 0, 1)]}, "the target must"),
        ({"edges": [(0, 1.5, 1, 0, 1)]}, "the target must"),
        ({"edges": [(0, 10**6, 1, 0, 1)]}, "from 0 to 9999"),
        ({"edges": [(1, 1, 1, 0, 1)]}, "two different nodes"),
        ({"edges": [(0, 1, 0, 0, 1)]}, "the weight must"),
        ({"edges": [(0, 1, np.nan, 0, 1)]}, "the weight must"),
        ({"edges": [(0, 1, 1, 0, 0)]}, "the time must"),
        ({"edges": [(0, 1, 1, 0, 1_700_000_000)]}, "the time must"),
        ({"edges": PATH[::-1]}, "edge 1 .* in order of time"),
        ({"draws": [0.5]}, "2 edges, and 1 draws"),
        ({"draws": [0.5, 1]}, "edge 1 .* its draw"),
        ({"k": 4}, "k must be a whole number from 1 to 3"),
        ({"k": "auto"}, "k must be"),
        ({"c": None}, "needs a rate"),
        ({"ridge": 1e-14}, "needs a ridge of 1e-11 or more"),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_place(changes, message):
    with pytest.raises(ValueError, match=message):
        textbook.run(**{"algorithm": "camp", "edges": PATH, "k": 2, "c": 1, "ridge": 1} | changes)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (sparse.eye_array(2), "toarray"),
        ([[0, 1, 0]], "square"),
        ([[1, -1], [-1, 1]], "0 or more"),
        ([[0, 1], [0, 0]], "symmetric"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, message):
    with pytest.raises(ValueError, match=message):
        textbook.cluster(matrix, 1)
    with pytest.raises(ValueError, match=message):
        textbook.ncut(matrix, [0, 0])


def test_it_works_when_copied_out_alone(tmp_path):
    nodes = list(ast.walk(ast.parse(Path(textbook.__file__).read_text())))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += ["." * node.level + str(node.module) for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"numpy", "scipy", "sklearn"}
    shutil.copy(textbook.__file__, tmp_path)
    code = "import sys; sys.modules['d2clib'] = None; import doctest, textbook; print(*doctest.testmod(textbook))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    failed, tried = map(int, printed.split())
    assert failed == 0 < tried
