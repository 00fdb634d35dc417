"""What the screen and a notebook show of a run."""

import io
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import random_log

import d2clib
from d2clib.cli import main
from d2clib.results import clusters

ODD_IDS = ["\x1b[2Jred", "two\nlines", "\x9b1m", "\u202eback", "<img src=x>", "a, b", "x" * 5_000, "日本"]


def stars(sizes):
    """Return the log of separate stars, of so many nodes each."""
    rows = [(f"hub{size}", f"leaf{size}-{leaf}") for size in sizes for leaf in range(size - 1)]
    return pd.DataFrame(rows, columns=["source", "target"])


@pytest.fixture
def screen(tmp_path, capsys):
    def cluster(log, *flags):
        log.to_csv(tmp_path / "log.csv", index=False)
        assert main(["cluster", f"{tmp_path}/log.csv", *map(str, flags), "--out", f"{tmp_path}/run"]) == 0
        return capsys.readouterr().out

    return cluster


def test_the_screen_leads_with_the_clusters_of_clusters_csv(screen, tmp_path):
    lines = screen(stars([5, 9, 7]), "--k", 3).splitlines()
    assert "log.csv" in lines[0] and lines[2] == "3 clusters among 21 nodes"
    cluster_of = pd.read_csv(tmp_path / "run" / "clusters.csv", index_col="node")["cluster"]
    for line, size in zip(lines[4:7], [9, 7, 5], strict=True):
        assert line.split()[:3] == [str(cluster_of[f"hub{size}"]), str(size), f"hub{size},"]
    assert "slices" in lines[8] and "30 simulated sites sent 18 edges" in lines[9]
    assert len(lines) == 13 and lines[-1].endswith("report.html")
    assert repr(d2clib.load_run(tmp_path / "run")).splitlines()[:8] == lines[2:10]


def test_many_clusters_are_summed_up():
    run = d2clib.simulate(d2clib.from_frame(stars(range(10, 30))).stream(times=1), "cntrl", k=20)
    assert f"and 8 more clusters, with {sum(range(10, 18))} nodes" in repr(run)
    assert "hub18" in repr(run) and "hub17" not in repr(run) + run._repr_html_()
    assert "slices" not in repr(run)


@pytest.mark.parametrize("odd", ODD_IDS, ids=range(len(ODD_IDS)))
def test_an_odd_id_is_harmless(odd):
    log = stars([5, 6]).replace("hub5", odd)
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=1), "cntrl", k=2)
    lines = repr(run).split("\n")
    assert all(line.isprintable() for line in lines)
    assert "leaf5-0" in lines[3] and len(lines[3]) < 100 and not lines[3].split()[2].startswith("leaf")
    assert "<img" not in run._repr_html_()


def test_an_id_that_the_terminal_cannot_encode_is_spelt_out(screen, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    screen(stars([5, 6]).replace("hub5", "Zoë"), "--k", 2)
    terminal.seek(0)
    assert r"Zo\xeb" in terminal.read()


def test_a_users_own_sites_and_times_are_not_called_simulated_or_slices(screen, tmp_path):
    log = random_log(0).assign(site=np.arange(400) % 3, time=np.arange(400))
    printed = screen(log, "--k", 2)
    assert "your 3 sites, run in one process" in printed
    assert "simulated" not in printed and "slices" not in printed
    files = [tmp_path / "north.csv", tmp_path / "south.csv"]
    for seed, file in enumerate(files):
        random_log(seed).to_csv(file, index=False)
    assert "your 2 sites" in repr(d2clib.simulate(d2clib.read(files).stream(), k=None))


@pytest.mark.parametrize(
    ("rows", "flags"),
    [
        (3_000, ""),
        (3_000, "--algorithm cntrl"),
        (3_000, "--epsilon 0.3"),
        (3_000, "--keep 0.9"),
        (150, "--keep auto"),
        (150, "--algorithm cabl --order arrival"),
        (3_000, "--algorithm stmp"),
        (150, "--repeats first"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_following_the_advice_sends_less(screen, rows, flags):
    def sent(printed):
        return int(re.search(r"sent ([\d,]+) edge", printed)[1].replace(",", ""))

    log = random_log(0, 40, rows)
    printed = screen(log, "--k", 2, "--times", 2, *flags.split())
    (advice,) = [line for line in printed.splitlines() if "send less" in line]
    assert ("--keep auto" in advice) == (rows == 3_000)
    added, _, dropped = advice.partition(" in place of ")
    kept = {name: value for name, value in re.findall(r"(--\w+) (\S+)", flags) if name not in dropped}
    followed = kept | dict(re.findall(r"(--\w+) ([\w.]+)", added))
    again = screen(log, "--k", 2, "--times", 2, *[word for pair in followed.items() for word in pair])
    assert sent(again) < 0.9 * sent(printed)


def test_runs_without_the_latest_clusters_and_of_the_first_release():
    stream = d2clib.from_frame(random_log(0, 30, 60)).stream(times=3)
    spanners = d2clib.simulate(stream, k=None, sampler=d2clib.Spanner(3))
    early = d2clib.simulate(stream, k=2, at=[2])
    stored = d2clib.load_run(Path(__file__).parents[1] / "formats" / "1" / "run")
    for run, start in [
        (spanners, f"{len(stream.nodes)} nodes, not clustered"),
        (early, "nodes at time point 2 of 3"),
        (stored, "2 clusters among 32 nodes"),
    ]:
        assert start in repr(run).splitlines()[0] and start in run._repr_html_()
        assert "--" not in repr(run)
    assert "keep" not in repr(spanners) and "keep=0.1" in repr(early)
    assert "traffic: 2 sites sent 174 edges for 212 rows" in repr(stored)


def test_the_screen_and_the_report_describe_the_clusters_once(screen, monkeypatch):
    calls = []
    weigh = clusters._weight_inside
    monkeypatch.setattr(clusters, "_weight_inside", lambda *given: calls.append(1) or weigh(*given))
    screen(stars([5, 6]), "--k", 2)
    assert len(calls) == 1
