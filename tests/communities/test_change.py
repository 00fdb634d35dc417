"""Clusters that follow change: events, steadiness, and work in proportion to what is new."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from watching import begin

import d2clib
from d2clib.communities import incremental, methods
from d2clib.communities.tracks import events_between
from d2clib.companion.drift import eventful

pytestmark = pytest.mark.filterwarnings("ignore::d2clib.communities.coverage.CoverageWarning")


def test_events_are_named_by_where_the_nodes_go():
    before = np.array([0, 0, 0, 0, 1, 1, 2, 2, 3, 3, -1, -2])
    after = np.array([0, 0, 4, 4, 2, 2, 2, 2, -1, -1, 5, 5])
    assert events_between(before, after) == [
        ("merged", 1, 2, 2),
        ("died", 3, None, 2),
        ("split", 4, 0, 2),
        ("born", 5, None, 2),
    ]


@pytest.mark.parametrize(
    ("name", "least"), [("events-dense", 0.985), ("events-sparse", 0.945), ("small-groups", 0.88)]
)
def test_the_changing_logs(real_file, name, least):
    stream = d2clib.read(real_file(f"changing/{name}.csv.gz")).stream(every=1)
    run = d2clib.simulate(stream, k="auto", half_life=1, score=False)
    truth = pd.read_csv(real_file(f"changing/{name}.groups.csv.gz"), dtype={"node": str})
    both = truth.merge(run.labels, "left", ["time", "node"]).fillna(-1)
    assert (
        np.mean([adjusted_rand_score(now["group"], now["cluster"]) for _, now in both.groupby("time")])
        >= least
    )
    if name != "small-groups":
        later = run.events.query("time > 4")
        assert later["event"].tolist() == ["merged", "split", "born", "died"]
        assert (later["time"].to_numpy() - [8, 14, 20, 26] <= [2, 3, 2, 6]).all()


def test_cluster_watch_and_the_live_parties_tell_the_same_events(tmp_path):
    log = eventful()
    site = d2clib.LiveSite("a", half_life=1)
    coordinator = d2clib.LiveCoordinator("auto", half_life=1)
    path = tmp_path / "a.csv"
    for _, rows in log.groupby(log["time"] // 1):
        rows.to_csv(path, mode="a", header=not path.exists(), index=False)
        begin(tmp_path, [path], k="auto", keep="auto", half_life=1).round()
        coordinator.receive(site.observe(rows))
        coordinator.clusters()
    d2clib.save_run(
        d2clib.simulate(d2clib.read(path).stream(every=1), k="auto", half_life=1), tmp_path / "run"
    )
    tables = [pd.read_csv(tmp_path / folder / "events.csv") for folder in ("run", "out")]
    for events in (*tables, coordinator.events(), d2clib.load_run(tmp_path / "run").events):
        assert list(events) == ["time", "event", "track", "other", "nodes"]
        assert events.query("time > 1")["event"].tolist() == ["merged", "split", "born", "died"]
    assert "merged into cluster" in (tmp_path / "out" / "report.html").read_text()


def test_on_a_steady_log_the_clusters_hold_still(real_file):
    data = d2clib.read(real_file("labelled/school.csv.gz"))
    for seed in range(3):
        run = d2clib.simulate(data.stream(times=40, seed=seed), k="auto", keep="auto", seed=seed, score=False)
        later = run.events.query("time > 4")
        assert len(later) <= 3 and (later["nodes"] > 10).all()


@pytest.mark.parametrize("k", ["auto", 6])
def test_a_small_round_is_no_full_pass_and_a_restart_changes_nothing(tmp_path, monkeypatch, k):
    monkeypatch.setattr(incremental, "LARGE", 0)
    monkeypatch.setattr("d2clib.live.store.MANY_EDGES", 0)
    name = "_automatic" if k == "auto" else "_refined"
    full_pass = getattr(methods, name)
    passes = []

    def recorded_full_pass(*given):
        passes.append(turn)
        return full_pass(*given)

    monkeypatch.setattr(methods, name, recorded_full_pass)
    rows = d2clib.datasets.blocks(600, 30_000, k=6).stream(sites=1, times=1).to_frame()[["source", "target"]]
    newcomers = pd.DataFrame([(f"n{i}", f"n{j}") for i in range(9) for j in range(i)], columns=list(rows))
    batches = [rows[:12_000], rows[12_000:12_100], rows[12_100:12_200], newcomers, rows[12_200:], rows[:50]]
    path = tmp_path / "a.csv"
    folders = [tmp_path / "running", tmp_path / "restarted"]
    for folder in folders:
        folder.mkdir()
    running = begin(folders[0], [path], k=k, keep=0.6)
    files = []
    for turn, batch in enumerate(batches):
        batch.to_csv(path, mode="a", header=not turn, index=False)
        running.round()
        begin(folders[1], [path], k=k, keep=0.6).round()
        assert len({(folder / "out" / "clusters.csv").read_text() for folder in folders}) == 1
        files += (folders[0] / "out").glob("edges-*.npz")
    assert passes == [0, 0, 3, 3, 4, 4]  # Both watches make one in each of these turns.
    assert len(files) == 6 and len(set(files)) == 2


def test_a_graph_may_shrink_to_fewer_nodes_than_it_had_clusters():
    """Compiled loops check no bounds, so a small graph is also run as plain Python."""
    code = """
import numpy as np
from scipy import sparse
from d2clib.communities.methods import find_clusters
from d2clib.communities.warm_start import WarmStart
from d2clib.graph import compiled

compiled.POLICY.interpret = True
warm = WarmStart()
for is_left in (np.ones(20), np.arange(20) >= 18):
    graph = sparse.csr_array(np.kron(np.diag(is_left), 1 - np.eye(6)))
    print(find_clusters(graph, "auto", "refined", 0, warm).max() + 1)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["20", "2"]
