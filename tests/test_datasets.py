import functools
import hashlib
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import random_log
from PIL import Image
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib import InputError, StreamClustering, datasets, outside


@pytest.mark.parametrize("mutual", [False, True])
def test_points_match_brute_force(mutual):
    points = np.random.default_rng(0).normal(size=(60, 3))
    distance = cdist(points, points)
    chosen = (distance.argsort().argsort() < 7) & (distance > 0)
    expected = np.exp(-(distance**2) / 8) * (chosen & chosen.T if mutual else chosen | chosen.T)
    data = d2clib.from_points(points, neighbours=7, sigma=2, mutual=mutual)
    np.testing.assert_allclose(data.graph().toarray(), expected)
    early = points[:, 0] < np.median(points[:, 0])
    np.testing.assert_allclose(data.stream(times=2).graph(1).toarray(), expected * (early | early[:, None]))


@pytest.mark.parametrize("form", ["array", "floats", "grey", "file"])
def test_a_photo_is_segmented(form, tmp_path):
    pixels = np.zeros((12, 20, 3), np.uint8)
    pixels[:4] = 200
    Image.fromarray(pixels).save(tmp_path / "photo.png")
    image = {"array": pixels, "floats": pixels / 255, "grey": pixels[..., 0], "file": tmp_path / "photo.png"}[
        form
    ]
    labels = d2clib.spectral_clustering(d2clib.from_image(image, neighbours=20).graph(), 2)
    assert np.array_equal(labels.reshape(20, 12).T, pixels[..., 0] > 0)


def test_bad_points_and_photos_are_refused(tmp_path):
    with pytest.raises(InputError, match="point 1"):
        d2clib.from_points([[0, 1], [np.nan, 2]])
    with pytest.raises(InputError, match="cannot read the image"):
        d2clib.from_image(tmp_path / "absent.jpg")


def test_time_is_cut_into_equal_spans_and_may_be_empty():
    log = random_log(0, rows=5).assign(time=[100, 0, 10, 24.9, 75])
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=4), "cntrl", k=1)
    assert run.metrics["edges_seen"].tolist() == [3, 3, 3, 5]


def test_chunks_change_nothing(monkeypatch):
    data, sampler = d2clib.from_frame(random_log(0, rows=900)), d2clib.Degree(1, 1)
    whole = d2clib.simulate(data.stream(times=2), k=None, sampler=sampler).graph()
    monkeypatch.setattr("d2clib.stream.CHUNK", 70)
    assert abs(d2clib.simulate(data.stream(times=2), k=None, sampler=sampler).graph() - whole).max() < 1e-12


@pytest.fixture
def nowhere(tmp_path, monkeypatch):
    monkeypatch.setenv("D2C_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("D2C_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(outside, "_failed", set())


def test_a_download_is_checked_cached_and_overridden(nowhere, tmp_path, monkeypatch):
    monkeypatch.delenv("D2C_OFFLINE", raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("good", "bad", "late"):
        (tmp_path / name).write_text(name)
    with HTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        entry = f"http://127.0.0.1:{server.server_port}", hashlib.sha256(b"good").hexdigest()
        monkeypatch.setattr(outside, "DOWNLOADS", dict.fromkeys(("good", "bad", "late"), entry))
        assert outside.find("good") == tmp_path / "cache" / "good"
        with pytest.warns(UserWarning, match="wrong checksum"):
            assert outside.find("bad") is None
        server.shutdown()
    assert outside.find("late") is None
    assert outside.find("good").read_text() == "good"
    monkeypatch.setenv("D2C_DATA", str(tmp_path))
    assert outside.find("good") == tmp_path / "good"


@pytest.mark.parametrize("name", ["sculpture", "school", "workplace", "facebook", "citations"])
def test_a_missing_file_gives_a_marked_stand_in(name, nowhere):
    with pytest.warns(UserWarning, match="stand-in"):
        data = getattr(datasets, name)()
    assert data.stand_in and data.name == name and len(data) > 10_000


def test_the_real_sculpture(real_file):
    real_file("sculpture.jpg")
    data = datasets.sculpture()
    assert not data.stand_in and len(data) == pytest.approx(61_452, rel=0.002)


def test_the_estimator_takes_every_kind_of_input():
    points, truth = make_blobs(200, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)
    graph = d2clib.from_points(points).graph()
    model = clone(StreamClustering(2).set_params(n_clusters=3, sites=4))
    assert model.get_params()["sites"] == 4
    for given in (
        points,
        pd.DataFrame(points),
        graph,
        nx.from_scipy_sparse_array(graph),
        d2clib.from_matrix(graph),
    ):
        assert adjusted_rand_score(truth, model.fit_predict(given)) == 1
    assert (
        adjusted_rand_score(truth, model.set_params(affinity="precomputed").fit(graph.toarray()).labels_) == 1
    )


@pytest.mark.parametrize(
    "options", [{"keep": 0.2}, {"algorithm": "cabl", "sampler": "leverage", "keep": 0.2}]
)
def test_partial_fit_takes_new_nodes_and_survives_a_bad_batch(options):
    log = datasets.blocks(300, 40_000, k=3).stream(times=1).to_frame()[["source", "target"]]
    early, model = log.max(axis=1) < 200, StreamClustering(3, **options)
    assert len(model.partial_fit(log[early]).labels_) == 200
    with pytest.raises(InputError):
        model.partial_fit(pd.DataFrame({"source": [1], "target": [2], "weight": [-1]}))
    model.partial_fit(log[~early])
    assert adjusted_rand_score(model.nodes_ % 3, model.labels_) > 0.98
    assert model.edges_seen_ == 40_000 and model.edges_sent_ < 10_000


def test_partial_fit_knows_an_id_as_a_number_and_as_text():
    model = StreamClustering(1).fit(pd.DataFrame({"source": [1, 2], "target": [2, 3]}))
    assert model.partial_fit(pd.DataFrame({"source": ["1"], "target": ["x"]})).nodes_.tolist() == [*"123x"]
