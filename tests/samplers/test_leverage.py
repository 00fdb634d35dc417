import numpy as np
import pytest
from helpers import edges_of, laplacian, random_log
from hypothesis import given
from hypothesis import strategies as st

import d2clib
from d2clib.graph.coins import toss
from d2clib.numerics.schur import reduce_to_ends
from d2clib.samplers.leverage import algorithm_1


@pytest.mark.parametrize("repeats", ["sum", "first"])
def test_arrival_order_posts_what_sites_would_post_one_edge_at_a_time(repeats):
    stream = d2clib.from_frame(random_log(1, 40, 1500)).stream(sites=5, times=3, repeats=repeats)
    sampler = d2clib.Leverage(2, 1)
    board = d2clib.Blackboard(40, repeats=repeats)
    sites = [d2clib.Site(index, 40, sampler, repeats=repeats) for index in range(5)]
    log = stream.to_frame()
    for row in log.itertuples():
        ends = stream.nodes.get_indexer([row.source, row.target])
        edge = d2clib.Edges(ends[:1], ends[1:], [row.weight], [row.Index])
        board.receive(sites[row.site].observe(edge, row.time, board))
    run = d2clib.simulate(stream, "cabl", k=None, sampler=sampler)
    assert (run.graph() != board.graph()).nnz == 0
    assert run.metrics["bytes_sent"].iloc[-1] == board.bytes_received


def test_the_board_is_scored_as_it_stands_after_retractions_and_rounding():
    board, site = d2clib.Blackboard(150), d2clib.Site(0, 150, d2clib.Leverage(2, 0.5), weight_bits=1)
    edges = edges_of(random_log(2, 150, 900))
    board.receive(site.observe(edges, 1, board))
    board.receive(site.delete(edges[:400], 2, board))
    inverse = np.linalg.inv(laplacian(board.graph()) + 0.5 * np.eye(150))
    probe = d2clib.Site(1, 150, d2clib.Leverage(1e-3, 0.5))
    for u, v in ((0, 1), (5, 99)):
        weight = probe.sampler.sample(
            d2clib.Edges([u], [v]), np.zeros(1), d2clib.View(150, board._state.log, shared=True)
        )[0]
        assert 1e3 / weight == pytest.approx(inverse[u, u] + inverse[v, v] - 2 * inverse[u, v])


@given(seed=st.integers(0, 10**6), rows=st.integers(1, 90), ridge=st.sampled_from([0.01, 1.0, 50.0]))
def test_reduction_keeps_resistances(seed, rows, ridge):
    edges, new = edges_of(random_log(seed, 40, rows)), edges_of(random_log(seed + 1, 40, 9))
    matrix, place, _, taken = reduce_to_ends(edges, ridge, 40, new, 8)
    ends = np.r_[new.source[:taken], new.target[:taken]]
    whole = np.linalg.inv(laplacian(edges.graph(40)) + ridge * np.eye(40))
    small = np.linalg.inv(matrix)[np.ix_(place[ends], place[ends])]
    np.testing.assert_allclose(small, whole[np.ix_(ends, ends)], atol=1e-9)


@pytest.mark.parametrize(("algorithm", "sites"), [("camp", 2), ("cabl", 9)])
def test_the_theoretical_constant_keeps_its_promise_while_dropping_edges(algorithm, sites):
    stream = d2clib.datasets.blocks(12, 120_000, k=2).stream(sites=sites, times=3)
    run = d2clib.simulate(stream, algorithm, k=None, sampler=d2clib.Leverage.from_error(12, 1 / 3, 0.1))
    assert len(run.sent) < 0.3 * 120_000
    slack = 0.1 * (sites if algorithm == "camp" else 1) * np.eye(12)
    for time in (1, 2, 3):
        true, sample = laplacian(stream.graph(time)), laplacian(run.graph(time))
        assert np.linalg.eigvalsh(4 / 3 * true + slack - sample).min() > 0
        assert np.linalg.eigvalsh(sample - 2 / 3 * true + slack).min() > 0


@pytest.mark.parametrize("shared", [False, True])
@given(seed=st.integers(0, 10**6), c=st.floats(0.3, 5), ridge=st.sampled_from([0.01, 1.0, 20.0]))
def test_the_kernel_equals_algorithm_1_from_any_kept_graph(shared, seed, c, ridge):
    view, edges = d2clib.View.empty(15), edges_of(random_log(seed, 15, 130))
    view.shared = shared
    view.kept.append(edges_of(random_log(seed + 1, 15, 10)))
    tossed = toss(np.arange(130), seed)
    expected = algorithm_1(edges, tossed, view, c, ridge)
    np.testing.assert_allclose(d2clib.Leverage(c, ridge).sample(edges, tossed, view), expected, rtol=1e-8)
