import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, groups, random_log, with_deletions
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib.cli import flags, main
from d2clib.communities.methods import METHODS
from d2clib.protocol import deletions, dynamic, repeats
from d2clib.results import folder
from d2clib.samplers.catalogue import SAMPLERS
from d2clib.simulation import checkpoint, history, setup

INPUTS = Path(__file__).parents[1] / "inputs"
EXACT = ("--k", 2, "--algorithm", "cntrl", "--times", 1)
TRIANGLES = {frozenset("abc"), frozenset("xyz")}


class Outcome(NamedTuple):
    status: int
    printed: str
    errors: str


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def d2c(out, capsys):
    def call(*words, command="cluster"):
        status = main([command, *map(str, words), "--out", str(out)])
        printed, errors = capsys.readouterr()
        return Outcome(status, printed, errors)

    return call


@pytest.fixture
def log(tmp_path):
    with_deletions(random_log(0, 40, 3_000), 0.2).to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv"


def test_the_output_files(d2c, out, log):
    status, printed, errors = d2c(log, "--k", 3, "--times", 4, "--keep", 0.3, "--certify")
    assert (status, errors) == (0, "") and "3 clusters among 40 nodes" in printed
    assert "certificate: low" in printed
    headers = {
        name: (out / f"{name}.csv").read_text().partition("\n")[0]
        for name in ("metrics", "labels", "sent", "graph")
    }
    assert headers == {
        "metrics": "time,edges_seen,edges_sent,bytes_sent,ncut,unassigned",
        "labels": "time,node,cluster,track",
        "sent": "time,site,source,target,weight",
        "graph": "source,target,weight",
    }
    record = json.loads((out / "run.json").read_text())
    assert record["input"] == {"nodes": 40, "edges": 3_600, "self_loops": 0, "zero_weights": 0}
    assert record["sampler"] == "quota" and record["constants"]["c"] == 0.3
    assert "sampler quota, c 0.3" in (out / "report.html").read_text()
    assert record["certificate"]["low"] < 1 < record["certificate"]["high"]
    sent = pd.read_csv(out / "sent.csv")
    graph = pd.read_csv(out / "graph.csv")
    assert len(sent) == pd.read_csv(out / "metrics.csv")["edges_sent"].iloc[-1]
    assert sent["weight"].sum() == pytest.approx(graph["weight"].sum())
    assert (out / "report.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in out.parent.iterdir()) == ["log.csv", "run"]
    assert_same(d2clib.load_run(out), d2clib.simulate(d2clib.read(log).stream(times=4), k=3, keep=0.3))


@pytest.mark.parametrize(
    ("name", "clusters", "ncut"),
    [
        ("two-triangles.csv", TRIANGLES, 0),
        ("self-loop.csv", TRIANGLES, 2 / 7),
        ("zero-weight.csv", TRIANGLES, 0),
        ("tiny-weights.csv", TRIANGLES, None),
        ("spreadsheet.csv", {frozenset(["Zoë", "Åsa", "Bo"]), frozenset("xyz")}, None),
        ("stray-pair.csv", {frozenset(f"{side}{i}" for i in range(15)) for side in "ab"}, None),
        ("ids-stay-text.csv", {frozenset(["NA", "null", "007"]), frozenset(["7", "1e3", "nan"])}, 2 / 7),
        ("ids-look-like-code.csv", {frozenset(["=1+1", "<b>x</b>", "$a_$"]), frozenset("xyz")}, 2 / 7),
    ],
)
def test_awkward_inputs(d2c, out, name, clusters, ncut):
    status, _, errors = d2c(INPUTS / name, *EXACT)
    assert status == 0
    if "stray" in name:
        assert "2 of 32 nodes got no cluster" in errors
    else:
        assert not errors
    run = d2clib.load_run(out)
    assert groups(run) == clusters
    if ncut is not None:
        assert run.metrics["ncut"][0] == pytest.approx(ncut)


def test_ids_are_never_formulas_and_come_back_whole(out):
    ids = ["=1+1", "'=x", "-5", "-a", "@b", " =c", 'q"r,s', "two\nlines", "'plain", "+1"]
    log = pd.DataFrame({"source": ids, "target": np.roll(ids, 1), "site": "=site"})
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=1), "cntrl", k=2)
    d2clib.save_run(run, out)
    written = set(pd.read_csv(out / "labels.csv", dtype=str)["node"])
    assert written == {"'=1+1", "''=x", "-5", "'-a", "'@b", "' =c", 'q"r,s', "two\nlines", "'plain", "+1"}
    assert_same(d2clib.load_run(out), run)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("two-triangles.csv", "--k", 7), "k is 7, but the graph has only 6 nodes"),
        (("negative-weight.csv", "--k", 2), "line 3"),
        (("delete-unknown-edge.csv", "--k", 2), "line 5"),
        (("header-only.csv", "--k", 2), "no edges"),
        (("absent.csv", "--k", 2), "absent.csv"),
        (("two-triangles.csv", "--k", 2, "--resolution", 2), "goes with k auto"),
        (("two-triangles.csv", "--k", "two"), "whole number or auto"),
        (("two-triangles.csv", "--k", 2, "--keep", 2), "keep must be"),
        (("two-triangles.csv", "--k", 2, "--keep", "nan"), "keep must be"),
        (("two-triangles.csv", "--k", 2, "--keep", 0.1, "--c", 1), "give one of"),
        (("two-triangles.csv", "--k", 2, "--sites", 0), "sites must be"),
        (("two-triangles.csv", "--k", 2, "--times", 10**9), "times must be"),
        (("two-triangles.csv", "--k", 2, "--delta", 1), "--delta does not go"),
        (("two-triangles.csv", "--k", 2, "--sampler", "bss", "--algorithm", "cabl"), "does not fit"),
        (("two-triangles.csv", "--k", 2, "--columns", "-,source"), "target"),
    ],
)
def test_faults_exit_2_briefly_and_leave_nothing(d2c, out, words, cause):
    status, _, errors = d2c(INPUTS / words[0], *words[1:])
    assert status == 2 and cause in errors and len(errors.splitlines()) <= 2
    assert not list(out.parent.iterdir())


@pytest.mark.parametrize(
    "words",
    [
        ("--sampler", "bss", "--epsilon", 0.5),
        ("--epsilon", 0.3, "--delta", 0.1),
        ("--sampler", "sketch"),
        ("--no-score",),
    ]
    + [("--algorithm", name) for name in ("cabl", "stmp", "stbl")],
    ids=str,
)
def test_every_way_finds_the_triangles(d2c, out, words):
    status, _, errors = d2c(INPUTS / "self-loop.csv", "--k", "auto", *words)
    assert (status, errors) == (0, "")
    assert groups(d2clib.load_run(out)) == TRIANGLES


def test_a_run_replaces_a_run_and_nothing_else(d2c, out):
    assert d2c(INPUTS / "two-triangles.csv", *EXACT).status == 0
    assert d2c(INPUTS / "self-loop.csv", *EXACT).status == 0
    (out / "notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in out.iterdir()}
    status, _, errors = d2c(INPUTS / "two-triangles.csv", *EXACT)
    assert status == 2 and "notes.txt" in errors
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_a_failure_while_writing_keeps_the_old_run(d2c, out, monkeypatch):
    d2c(INPUTS / "two-triangles.csv", *EXACT)

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(folder, "report_html", full_disk)
    assert d2c(INPUTS / "self-loop.csv", *EXACT).status == 2
    assert d2clib.load_run(out).metrics["ncut"][0] == 0


def test_a_truncated_run_is_refused(d2c, out):
    d2c(INPUTS / "two-triangles.csv", *EXACT)
    (out / "sent.csv").write_text("".join((out / "sent.csv").read_text().splitlines(True)[:-1]))
    with pytest.raises(d2clib.InputError, match="rows are missing"):
        d2clib.load_run(out)


@pytest.mark.parametrize("algorithm", ["camp", "cabl", "stbl"])
@pytest.mark.parametrize("stop", [1, 3, 5])
def test_resume_gives_the_uninterrupted_result(d2c, out, log, algorithm, stop, monkeypatch):
    words = (log, "--k", 3, "--times", 5, "--sites", 3, "--algorithm", algorithm, "--c", 2)
    d2c(*words)
    whole = d2clib.load_run(out)
    record = history.History.record
    steps = []

    def interrupt(self, time, *rest):
        steps.append(time)
        if steps == [*range(1, stop + 1)]:
            raise KeyboardInterrupt
        record(self, time, *rest)

    monkeypatch.setattr(history.History, "record", interrupt)
    monkeypatch.setattr(checkpoint, "SPACING", 0)
    (out / "run.json").unlink()
    for path in out.iterdir():
        path.unlink()
    assert d2c(*words).status == 130
    if stop > 1:
        assert "seed was 0, and is now 1" in d2c(*words, "--resume", "--seed", 1).errors
        assert "the input differs" in d2c(INPUTS / "stray-pair.csv", *words[1:], "--resume").errors
    assert d2c(*words, "--resume").status == 0
    assert steps[stop:] == [*range(stop, 6)]
    assert_same(d2clib.load_run(out), whole)
    assert d2c(*words, "--resume").status == 0
    assert d2c(*words, "--resume", "--seed", 1).status == 2


def test_resume_after_a_real_kill_with_warm_starts(d2c, out, tmp_path):
    path = tmp_path / "log.parquet"
    d2clib.datasets.blocks(4_000, 200_000).stream(times=1).to_frame()[["source", "target"]].to_parquet(path)
    words = [str(path), "--k", "10", "--times", "20", "--keep", "0.3"]
    with subprocess.Popen([sys.executable, "-m", "d2clib", "cluster", *words, "--out", out]) as process:
        while not folder.beside(out, "checkpoint").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert not out.exists() and folder.beside(out, "checkpoint").exists()
    assert d2c(*words, "--resume").status == 0
    assert_same(d2clib.load_run(out), d2clib.simulate(d2clib.read(path).stream(times=20), k=10, keep=0.3))


def test_distances(d2c, out):
    def ask(name, *ends):
        return d2c(INPUTS / name, "--stretch", 1, "--between", *ends, command="distances")

    assert ask("self-loop.csv", "a", "z")[:2] == (0, "3\n")
    assert len(pd.read_csv(out / "sent.csv")) == pd.read_csv(out / "metrics.csv")["edges_sent"].iloc[-1] == 7
    assert d2clib.load_run(out).distance("a", "z") == 3
    assert ask("two-triangles.csv", "a", "z").printed.startswith("unreachable")
    status, _, errors = ask("two-triangles.csv", "a", "nobody")
    assert status == 2 and "no node 'nobody'" in errors


def test_the_workplace_departments(d2c, out, real_file):
    file = real_file("workplace_InVS15_tij.dat.gz")
    d2c(file, "--columns", "time,source,target", "--k", 12, "--sampler", "leverage", "--c", 0.6, "--ridge", 8)
    run = d2clib.load_run(out)
    assert len(run.sent) < 0.1 * 78_249
    assert adjusted_rand_score(d2clib.datasets.workplace().truth, run.clusters()) > 0.6


def test_a_run_never_replaces_its_own_input(d2c, out):
    d2c(INPUTS / "two-triangles.csv", *EXACT)
    assert "lies in the output folder" in d2c(out / "graph.csv", *EXACT).errors


def test_the_parsers_choices_are_the_librarys():
    assert (flags.ALGORITHMS, flags.ORDERS) == (setup.ALGORITHMS, dynamic.ORDERS)
    assert (flags.REPEATS, flags.DELETIONS) == (repeats.REPEATS, deletions.DELETIONS)
    assert {*flags.SAMPLERS, "spanner"} == set(SAMPLERS)
    assert flags.METHODS == METHODS


def test_a_file_managers_litter_does_not_block_a_rerun(d2c, out):
    d2c(INPUTS / "two-triangles.csv", *EXACT)
    for name in (".DS_Store", "Thumbs.db", "._labels.csv"):
        (out / name).touch()
    assert d2c(INPUTS / "self-loop.csv", *EXACT).status == 0


def test_the_traffic_and_the_advice_are_printed(d2c, out, log):
    _, printed, _ = d2c(log, "--k", 3)
    assert "to send less, give --keep auto" in printed
    _, printed, _ = d2c(log, "--k", 3, "--keep", "auto")
    traffic = json.loads((out / "run.json").read_text())["traffic"]
    sent = d2clib.load_run(out).metrics["bytes_sent"]
    assert "to send less" not in printed and "as gzipped rows" in printed
    assert traffic["edges"] == sent.iloc[-1] < traffic["total"]
    assert min(traffic["ids"], traffic["rates"], traffic["scores"]) > 0


def test_keep_with_a_ridge_still_means_the_balanced_sampler(d2c, out, log):
    d2c(log, "--k", 3, "--keep", 0.3, "--ridge", 1)
    assert d2clib.load_run(out).settings["sampler"] == "balanced"


@pytest.mark.parametrize(
    "flags", ["--k 2", "--k auto --keep 0.8 --sites 1 --times 2", "--k 2 --algorithm cabl"]
)
def test_a_tiny_file_loads_no_compiler_and_gives_the_same_files(d2c, out, tmp_path, flags):
    tiny = tmp_path / "tiny.csv"
    random_log(0, 9, 30).round(2).to_csv(tiny, index=False)
    code = "import sys, d2clib.cli as c; c.main(); exit(bool({'numba', 'sklearn', 'matplotlib'} & set(sys.modules)))"
    subprocess.run(
        [sys.executable, "-c", code, "cluster", tiny, *flags.split(), "--out", tmp_path / "b"], check=True
    )
    d2c(tiny, *flags.split())
    assert_same(d2clib.load_run(out), d2clib.load_run(tmp_path / "b"))


def test_compiling_is_announced(log, tmp_path):
    code = "import d2clib.cli as c, d2clib.cli.cluster as m, d2clib.graph.coins as k\n"
    code += "m.run = lambda _: k.toss([1], 0); c.main()"
    command = [sys.executable, "-c", code, "cluster", log, "--k", "2", "--out", tmp_path / "run"]
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    said = [subprocess.run(command, env=cold, capture_output=True, text=True).stderr for _ in range(2)]
    assert "compiling" in said[0] and not said[1]
