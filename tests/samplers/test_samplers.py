from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from helpers import edges_of, laplacian, random_log
from hypothesis import given
from hypothesis import strategies as st

import d2clib
from d2clib import BSS, Balanced, Degree, Edges, InputError, Leverage, Sketch, Uniform, View
from d2clib.numerics import resistance

RATED = [Leverage(1, 2), Sketch(1, 2), Degree(0.7, 2), Balanced(0.7, 2), Uniform(0.3)]


@pytest.mark.parametrize(
    ("sampler", "algorithm", "bits"),
    [(sampler, "camp", None) for sampler in [*RATED, BSS(0.9, 20)]]
    + [(sampler, "cabl", None) for sampler in RATED[:3]]
    + [(Degree(0.7, 2), "camp", 0), (Sketch(1, 1), "stmp", None), (Sketch(2, 4), "stbl", None)],
    ids=str,
)
def test_kept_weight_is_unbiased(sampler, algorithm, bits):
    stream = d2clib.from_frame(random_log(0, 8, 200)).stream(sites=2, times=2)
    runs = [
        d2clib.simulate(stream, algorithm, k=None, sampler=sampler, seed=seed, weight_bits=bits)
        for seed in range(150)
    ]
    errors = np.array([(run.graph() - stream.graph()).sum(axis=1) for run in runs])
    errors = np.c_[errors, errors.sum(axis=1)]
    assert (abs(errors.mean(axis=0)) < 3.7 * errors.std(axis=0) / np.sqrt(150)).all()


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
@pytest.mark.parametrize("sampler", RATED, ids=str)
def test_what_was_sent_is_never_revised_and_ignores_the_future(sampler, algorithm):
    log = pd.concat([random_log(0, 10, 600), random_log(1, 10, 600)])
    whole, half = (
        d2clib.simulate(d2clib.from_frame(rows).stream(sites=3, times=t), algorithm, k=None, sampler=sampler)
        for rows, t in ((log, 4), (log[:600], 2))
    )
    pd.testing.assert_frame_equal(whole.sent[: len(half.sent)], half.sent)
    assert all((whole.graph(time + 1) - whole.graph(time)).min() > -1e-9 for time in (1, 2, 3))


@given(seed=st.integers(0, 10**6), epsilon=st.sampled_from([0.3, 0.6, 0.95]))
def test_bss_stays_between_its_barriers_after_every_edge(seed, epsilon):
    edges = edges_of(random_log(seed, 5, 500))
    kept = BSS(epsilon, 0.5).sample(edges, np.random.default_rng(seed).random(500), View.empty(5))
    assert (kept == 0).any()
    b = np.eye(5)[edges.source] - np.eye(5)[edges.target]
    true, sample = (
        np.cumsum(w[:, None, None] * b[:, :, None] * b[:, None], axis=0) for w in (edges.weight, kept)
    )
    assert np.linalg.eigvalsh((1 + epsilon) * true + 0.5 * np.eye(5) - sample).min() > 0
    assert np.linalg.eigvalsh(sample - (1 - epsilon) * true + 0.5 * np.eye(5)).min() > 0


@pytest.mark.parametrize("steps", [resistance.MAX_STEPS, 1], ids=["conjugate gradients", "factorisation"])
def test_sketch_scores_match_exact_ones(steps, monkeypatch):
    monkeypatch.setattr(resistance, "MAX_STEPS", steps)
    edges = edges_of(random_log(0, 80, 300))
    inverse = np.linalg.inv(laplacian(edges.graph(90)) + 0.2 * np.eye(90))
    u, v = edges.source, edges.target
    kept = Sketch(0.01, 0.2, 1024).sample(edges, np.zeros(300), View.empty(90))
    np.testing.assert_allclose(100 / kept, inverse[u, u] + inverse[v, v] - 2 * inverse[u, v], rtol=0.17)


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
def test_sketch_thins_fresh_cliques(algorithm):
    stream = d2clib.from_matrix(np.kron(np.eye(5), 1 - np.eye(80))).stream(sites=1, times=5)
    sent = d2clib.simulate(stream, algorithm, k=None, sampler=Sketch(3, 0.01)).sent
    assert len(sent) == pytest.approx(3 * 5 * 79, rel=0.15)  # c times the sum of the scores, n - 1 per clique


def test_degree_follows_its_formula():
    edges, tossed = edges_of(random_log(0)), np.random.default_rng(0).random(400)
    seen, expected = np.zeros(30), []
    for u, v, w, coin in zip(*edges.columns()[:3], tossed, strict=True):
        seen[[u, v]] += w
        chance = min(1, 2 * w * (1 / (seen[u] + 3) + 1 / (seen[v] + 3)))
        expected.append(w / chance * (coin < chance))
    np.testing.assert_allclose(Degree(2, 3).sample(edges, tossed, View.empty(30)), expected)


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
def test_balanced_keeps_degrees_better_than_independent_coins(algorithm):
    stream = d2clib.datasets.blocks(500, 60_000).stream(times=1)

    def spread(sampler):
        sample = d2clib.simulate(stream, algorithm, k=None, sampler=sampler, keep=0.03).graph()
        return np.std(sample.sum(axis=1) / stream.graph().sum(axis=1))

    assert spread("balanced") < 0.9 * spread("uniform")


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
def test_a_plug_in_sees_its_own_sample_or_the_board(algorithm):
    @dataclass(frozen=True)
    class FirstFive(d2clib.Sampler):
        def sample(self, edges, coins, view):
            return edges.weight * (np.arange(len(edges)) < 5 - len(view.kept))

    stream = d2clib.from_frame(random_log(0)).stream(sites=3)
    assert (
        len(d2clib.simulate(stream, algorithm, k=None, sampler=FirstFive()).sent)
        == {"camp": 15, "cabl": 5}[algorithm]
    )


@pytest.mark.parametrize("answer", [lambda w: w[1:], lambda w: -w, lambda w: w * np.nan, lambda w: w > 1])
def test_a_faulty_plug_in_is_named(answer):
    class Faulty(d2clib.Sampler):
        def sample(self, edges, coins, view):
            return answer(edges.weight)

    with pytest.raises(InputError, match=r"Faulty\.sample"):
        d2clib.Site(0, 30, Faulty()).observe(edges_of(random_log(0)), 1)


@pytest.mark.parametrize(
    ("nodes", "sites", "options", "reason"),
    [
        (20, 2, {"algorithm": "cabl", "sampler": "bss"}, "dropped edges"),
        (20, 2, {"algorithm": "stbl", "sampler": "degree"}, "sketch"),
        (1_001, 2, {"sampler": "bss"}, "at most 1,000 nodes"),
        (1_000, 300, {"sampler": "bss"}, "GB"),
        (10_001, 2, {"sampler": "leverage"}, "use the sketch or the degree"),
        (20, 2, {"sampler": "uniform"}, "give keep or c"),
        (20, 2, {"sampler": "bss", "keep": 0.1}, "has none"),
        (20, 2, {"sampler": Degree(1), "keep": 0.1}, "not both"),
        (20, 2, {"sampler": "degree", "algorithm": "cabl", "order": "arrival"}, "use turns"),
        (20, 2, {"sampler": Leverage(1, 1e-15)}, "too small"),
        (20, 2, {"sampler": Leverage}, "must be a Sampler"),
    ],
)
def test_misfits_are_refused_with_the_reason(nodes, sites, options, reason):
    with pytest.raises(InputError, match=reason):
        d2clib.simulate(d2clib.datasets.blocks(nodes, 50).stream(sites=sites), k=2, **options)


@pytest.mark.parametrize(
    "sampler", [*RATED, BSS(0.5, 1), d2clib.Spanner(3), d2clib.Spanner(3, "elkin")], ids=str
)
def test_an_empty_batch_sends_nothing(sampler):
    assert d2clib.Site(0, 5, sampler).observe(Edges(), 1) is None


@pytest.mark.parametrize("kind", ["Leverage", "Sketch", "BSS", "Degree", "Balanced", "Uniform", "Quota"])
def test_a_missing_constant_is_named(kind):
    with pytest.raises(d2clib.InputError, match=f"{kind} cannot sample without (c|delta);"):
        getattr(d2clib, kind)().sample(d2clib.Edges([0], [1]), np.zeros(1), d2clib.View.empty(2))
