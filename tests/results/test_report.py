"""Results in the user's own terms."""

import numpy as np
import pandas as pd
import pytest
from helpers import random_log

import d2clib
from d2clib.cli import main
from d2clib.results.report import report_html
from d2clib.results.run import Labels, Record, Rows
from d2clib.results.traffic import protocol_bytes, why_sampling_costs_more


def test_times_and_clusters_by_date(tmp_path):
    log = random_log(0).assign(time=pd.date_range("2024-03-13 09:00", periods=400, freq="10min"))
    log.to_csv(tmp_path / "log.csv", index=False)
    assert main(f"cluster {tmp_path}/log.csv --k 2 --every 1d --out {tmp_path}/run".split()) == 0
    times, metrics, labels, latest = (
        pd.read_csv(tmp_path / "run" / f"{name}.csv") for name in ("times", "metrics", "labels", "clusters")
    )
    assert times.iloc[0].tolist() == [1, "2024-03-13", "2024-03-14"] and len(times) == 4
    assert metrics["edges_seen"].tolist() == [(log["time"] < end).sum() for end in times["end"]]
    assert latest.equals(labels.query("time == 4").drop(columns="time").reset_index(drop=True))


@pytest.mark.parametrize(
    ("clock", "options", "expected"),
    [
        ({}, {"times": 3}, [[1, 134], [135, 267], [268, 400]]),
        ({}, {"every": 150}, [[1, 150], [151, 300], [301, 400]]),
        ({"time": np.linspace(5, 25, 400)}, {"times": 2}, [[5, 15], [15, 25]]),
        ({"time": np.linspace(5, 25, 400)}, {"every": 20}, [[0, 20], [20, 40]]),
    ],
)
def test_times_in_numbers_and_rows(tmp_path, clock, options, expected):
    run = d2clib.simulate(d2clib.from_frame(random_log(0).assign(**clock)).stream(**options), k=None)
    d2clib.save_run(run, tmp_path)
    assert pd.read_csv(tmp_path / "times.csv")[["start", "end"]].to_numpy().tolist() == expected
    if not clock:
        assert run.metrics["edges_seen"].tolist() == [end for _, end in expected]


def test_the_page_stays_small_for_a_million_nodes():
    small = d2clib.simulate(d2clib.from_frame(random_log(0)).stream(times=30), k=2)
    nodes = 1_000_000
    random = np.random.default_rng(0)
    labels = {}
    for time, k in {27: 300, 28: 20, 29: 300}.items():
        cluster = random.integers(-1, k, nodes, np.int32)
        labels[time] = Labels(cluster, track=cluster)
    ring = d2clib.Edges(np.arange(nodes - 1), np.arange(1, nodes))
    record = Record(pd.RangeIndex(1), labels, ring, [Rows(0, nodes)] * 30)
    run = d2clib.Run(small.metrics, small.settings, pd.RangeIndex(nodes), None, record)
    page = report_html(run, ring.graph(nodes))
    assert "300 clusters among 1,000,000 nodes" in page and len(page.encode()) < 1e6


@pytest.mark.parametrize(("nodes", "rows", "gzip_wins"), [(3_000, 6_000, True), (100, 50_000, False)])
def test_the_traffic_leads_with_the_protocol_and_says_when_gzip_wins(nodes, rows, gzip_wins):
    stream = d2clib.from_frame(random_log(0, nodes, rows, weighted=False)).stream()
    scored = d2clib.simulate(stream, k=2, keep="auto", score=True).settings["traffic"]
    plain = d2clib.simulate(stream, k=2, keep="auto", score=False).settings["traffic"]
    assert protocol_bytes(scored) == protocol_bytes(plain) < scored["total"]
    assert ("would be cheaper" in why_sampling_costs_more(plain)) == gzip_wins
    assert (plain["total"] > plain["every_row"]) == gzip_wins
