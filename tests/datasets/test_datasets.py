import functools
import hashlib
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from d2clib import datasets
from d2clib.datasets import download


@pytest.fixture
def nowhere(tmp_path, monkeypatch):
    monkeypatch.setenv("D2C_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("D2C_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(download, "_failed", set())


def test_a_download_is_checked_cached_and_overridden(nowhere, tmp_path, monkeypatch):
    monkeypatch.delenv("D2C_OFFLINE", raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("good", "bad", "late"):
        (tmp_path / name).write_text(name)
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        entry = download.Download(url, hashlib.sha256(b"good").hexdigest())
        monkeypatch.setattr(download, "DOWNLOADS", dict.fromkeys(("good", "bad", "late"), entry))
        assert download.find("good") == tmp_path / "cache" / "good"
        with pytest.warns(UserWarning, match="wrong checksum"):
            assert download.find("bad") is None
        server.shutdown()
    assert download.find("late") is None
    assert download.find("good").read_text() == "good"
    monkeypatch.setenv("D2C_DATA", str(tmp_path))
    assert download.find("good") == tmp_path / "good"


@pytest.mark.parametrize("name", ["sculpture", "school", "workplace", "facebook", "citations"])
def test_a_missing_file_gives_a_marked_stand_in(name, nowhere):
    with pytest.warns(UserWarning, match="stand-in"):
        data = getattr(datasets, name)()
    assert data.stand_in
    assert data.name == name
    assert len(data) > 10_000


def test_the_real_sculpture(real_file):
    real_file("sculpture.jpg")
    data = datasets.sculpture()
    assert not data.stand_in
    assert len(data) == pytest.approx(61_452, rel=0.002)
