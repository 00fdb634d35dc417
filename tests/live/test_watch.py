"""Nothing is lost and nothing counts twice. With keep=1, the coordinator's graph is the oracle for that."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from watching import HEADER, add, begin, once, pairs

import d2clib
from d2clib.companion.wire import local_scheduler
from d2clib.live import store
from d2clib.live.follow import follow


def test_truncation_old_rotations_and_a_log_that_is_read_in_portions(tmp_path, monkeypatch):
    monkeypatch.setattr("d2clib.readers.text.FIRST_BLOCK", 500)
    log = tmp_path / "a.csv"
    lines = [f"u{i},v{i}\n" for i in range(300)]
    (tmp_path / "a.csv.1").write_text(HEADER + "from,before\n")
    log.write_text(HEADER + "".join(lines))
    watch = begin(tmp_path, [log])
    assert watch.round().metrics["edges_seen"] == 300
    log.write_text(HEADER + "".join(lines[:200]))
    assert "was cut" in watch.round().notes[0]
    add(log, "x,y\n")
    assert watch.round().metrics["edges_seen"] == 301
    log.write_text("p,q\n")  # with no header this time
    assert watch.round().metrics["edges_seen"] == 302 and set(pairs(watch).values()) == {1}


def test_bad_rows_are_placed_and_counted_and_the_watch_goes_on(tmp_path, capsys):
    log = tmp_path / "a.csv"
    out = tmp_path / "out"
    log.write_text("source,target,weight\n=a,b,1\n")
    assert once([log, tmp_path / "later.csv"], out) == 2 and "waiting for" in capsys.readouterr().err
    (tmp_path / "later.csv").touch()
    add(log, 'c,,1\n"c,d,1\nc,d,x\n\0\0\n007,7,2\n')
    assert once([log, tmp_path / "later.csv"], out) == 0
    printed = capsys.readouterr()
    assert "a.csv, line 3" in printed.err and len(printed.out.splitlines()) == 1
    assert pd.read_csv(out / "metrics.csv")[["edges_seen", "bad_rows"]].to_numpy().tolist() == [
        [1, 0],
        [2, 4],
    ]
    assert pd.read_csv(out / "clusters.csv", dtype=str)["node"].tolist() == ["'=a", "b", "007", "7"]


def test_a_folder_is_a_site(tmp_path):
    drop = tmp_path / "drop"
    drop.mkdir()
    watch = begin(tmp_path, [drop])
    (drop / "1.csv").write_text(HEADER + "a,b\n")
    (drop / "2.csv.tmp").write_text(HEADER + "b,c\n")
    assert watch.round().metrics["edges_seen"] == 1
    (drop / "2.csv.tmp").rename(drop / "2.csv")
    (drop / "1.csv").rename(drop / "old.csv")
    pd.DataFrame({"source": ["c"], "target": ["d"]}).to_parquet(drop / "3.parquet")
    assert watch.round().metrics["edges_seen"] == 3
    add(drop / "2.csv", "d,e\n")
    watch = begin(tmp_path, [drop])
    assert watch.round().metrics["edges_seen"] == 4 and set(pairs(watch).values()) == {1}


def test_refusals(tmp_path, capsys):
    log = tmp_path / "a.csv"
    out = tmp_path / "out"
    log.write_text(HEADER + "a,b\n")
    assert once([log], out) == 0
    with store.locked(out, []):
        assert once([log], out) == 2
    assert once([log], out, "--seed", "3") == once([log], tmp_path) == 2
    errors = capsys.readouterr().err
    assert (
        "another d2c watch" in errors
        and "begun with --seed 0, not 3" in errors
        and "within each other" in errors
    )


def test_a_date_in_the_future_fades_nothing(tmp_path):
    log = tmp_path / "a.csv"
    log.write_text("source,target,time\na,b,2024-01-01\nb,c,2204-01-01\nc,d,2024-01-02\n")
    watch = begin(tmp_path, [log], half_life="1d")
    assert watch.round().metrics["bad_rows"] == 1
    assert pairs(watch) == {frozenset("ab"): 0.5, frozenset("cd"): 1}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_school_with_real_kills(real_file, tmp_path):
    real_file("primaryschool.csv.gz")
    school = d2clib.datasets.school()
    random = np.random.default_rng(0)
    out = tmp_path / "out"
    rows = school.stream(sites=1, times=1).to_frame()[["source", "target"]]
    files = [tmp_path / f"{site}.csv" for site in range(4)]
    texts = [part.to_csv(index=False) for _, part in rows.groupby(rows["source"].astype(int) % 4)]
    command = [
        sys.executable,
        "-m",
        "d2clib",
        "watch",
        *files,
        "--k",
        "10",
        "--out",
        out,
        "--interval",
        "0.01",
    ]
    for life in range(4):
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            for step in range(5 * life, 5 * life + 5):  # A step ends anywhere, even within a line.
                assert process.stdout.readline()
                for file, text in zip(files, texts, strict=True):
                    add(file, text[len(text) * step // 20 : len(text) * (step + 1) // 20])
            assert once(files, out, "--k", "10") == 2
            time.sleep(random.random() * 0.1)
            process.kill()
    assert once(files, out, "--k", "10") == 0
    metrics = pd.read_csv(out / "metrics.csv")
    found = pd.read_csv(out / "clusters.csv", dtype={"node": str})
    assert metrics["time"].tolist() == list(range(1, len(metrics) + 1))
    assert metrics["edges_seen"].iloc[-1] == len(rows) and metrics["edges_sent"].iloc[-1] <= 0.12 * len(rows)
    labels = found.set_index("node")["cluster"].reindex(school.nodes, fill_value=-1)
    assert adjusted_rand_score(school.truth, labels) >= 0.9


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs POSIX limits")
def test_a_real_failure_to_write(tmp_path):
    log = tmp_path / "a.csv"
    log.write_text(HEADER + "a,b\n")
    assert once([log], tmp_path / "out") == 0
    add(log, "".join(f"u{i},v{i}\n" for i in range(50)))
    code = "import resource as r, sys, d2clib.cli as c; r.setrlimit(r.RLIMIT_FSIZE, (2000, 2000)); sys.exit(c.main())"
    flags = ["watch", log, "--k", "2", "--out", tmp_path / "out", "--once"]
    done = subprocess.run([sys.executable, "-B", "-c", code, *flags], capture_output=True, text=True)
    assert done.returncode == 2 and "cannot write" in done.stderr
    assert once([log], tmp_path / "out") == 0
    assert pd.read_csv(tmp_path / "out" / "metrics.csv")["edges_seen"].tolist() == [1, 51]


def test_workers_that_die_or_stall_hold_up_no_one(tmp_path, monkeypatch):
    from distributed import Client

    truth = Counter()
    logs = [tmp_path / name for name in ("a.csv", "b.csv")]
    with local_scheduler(2, processes=True) as address, Client(address) as client:
        watch = begin(tmp_path, logs, client)
        monkeypatch.setattr("d2clib.live.group.follow", None)  # This process can read no log now.
        for fate in (None, signal.SIGSTOP, signal.SIGKILL):
            for log in logs:
                rows = [(f"n{len(truth) + row}", f"é{row % 3}") for row in range(20)]
                add(log, "".join(f"{u},{v}\n" for u, v in rows))
                truth.update(map(frozenset, rows))
            if fate is not None:
                home = min(client.nthreads())
                victim = client.run(os.getpid, workers=[home])[home]
                os.kill(victim, fate)
            wait_for(lambda: watch.round().metrics["edges_seen"] == truth.total())
            if fate == signal.SIGSTOP:
                os.kill(victim, signal.SIGCONT)
        assert pairs(watch) == truth


@pytest.mark.parametrize("version", ["2", "3", "4"])
def test_a_stored_watch_still_opens(version, tmp_path):
    """tests/formats/*/watch.npz is never regenerated. Its log was /logs/a.csv, with the rows a,b and x,y."""
    (tmp_path / "out").mkdir()
    shutil.copy(Path(__file__).parents[1] / "formats" / version / "watch.npz", tmp_path / "out" / store.STATE)
    watch = begin(tmp_path, ["/logs/a.csv"])
    assert pairs(watch) == {frozenset("ab"): 1, frozenset("xy"): 1}
    log = tmp_path / "a.csv"
    log.write_text(HEADER + "a,b\nx,y\nb,c\n")
    [cursor] = json.loads(json.dumps(list(watch.progress.cursors.values())))
    assert [len(new) for new in follow(str(log), cursor, {}, []).logs] == [1]
