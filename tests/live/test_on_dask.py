"""A fleet on Dask. Each worker is a process in a folder of its own, which it alone sees as `DISK`."""

import gc
import logging
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from watching import HEADER, add, begin, once

import d2clib
from d2clib import InputError
from d2clib.cli import main
from d2clib.cli.watched_sources import checked_sources
from d2clib.live.group import WatchedSites
from d2clib.live.reach import Reach
from d2clib.workers import connect, pool, roll
from d2clib.workers.placing import find_workers

DISK = "/proc/self/cwd"
ROOT = Path(d2clib.__file__).parents[1]
HERE = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


def rows(name, count):
    return "".join(f"{name}{row},{name}{row + 1}\n" for row in range(count))


def seen(out):
    return pd.read_csv(out / "metrics.csv")["edges_seen"].iloc[-1]


@contextmanager
def worker(address, name, folder):
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--name", name, "--no-nanny"]
    command += [
        "--nthreads",
        "1",
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    environment = os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}"}
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def running_fleet(tmp_path_factory):
    if not os.path.isdir(DISK):
        pytest.skip("no path means a process's own folder on this system")
    root = tmp_path_factory.mktemp("fleet")
    with (
        pytest.MonkeyPatch.context() as patch,
        LocalCluster(n_workers=0, silence_logs=50, **HERE) as cluster,
        Client(cluster.scheduler_address) as client,
        worker(cluster.scheduler_address, "north", root / "north"),
        worker(cluster.scheduler_address, "south", root / "south"),
    ):
        patch.setattr(roll, "ROLL_CALL", 60)  # No worker is frozen here, however slow the machine is.
        client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(root=root, client=client, scheduler=cluster.scheduler)


@pytest.fixture
def fleet(running_fleet, tmp_path):
    """The folder `logs` is `north` on one worker and `south` on the other. Both see `tmp_path`."""
    folders = {name: running_fleet.root / name / tmp_path.name for name in ("north", "south")}
    for folder in folders.values():
        folder.mkdir()
    flags = ["--k", "1", "--keep", "1", "--scheduler", running_fleet.scheduler.address]
    return SimpleNamespace(**vars(running_fleet), **folders, logs=f"{DISK}/{tmp_path.name}", flags=flags)


def names_for(fleet, source):
    placing = find_workers(fleet.client, [source])
    return sorted(placing.replies[address].name for address in placing.suitable[source])


def test_one_path_on_two_machines_is_refused_and_the_remedy_reads_both(fleet, tmp_path, capsys):
    (fleet.north / "e.csv").write_text(HEADER + rows("n", 100))
    (fleet.south / "e.csv").write_text(HEADER + rows("s", 200))
    log = f"{fleet.logs}/e.csv"
    pinned = [f"north:{log}", f"south:{log}"]
    assert once([log], tmp_path / "bare", *fleet.flags) == 2
    assert " ".join(pinned) in capsys.readouterr().err and seen(tmp_path / "bare") == 0
    assert once(pinned, tmp_path / "out", *fleet.flags) == 0 and seen(tmp_path / "out") == 300

    with pytest.raises(InputError, match=" ".join(pinned)):
        d2clib.stream_on_workers(fleet.client, [log, log])
    assert d2clib.stream_on_workers(fleet.client, pinned).rows.sum(axis=0).tolist() == [100, 200]
    add(fleet.south / "e.csv", "alone,\n")
    assert main(["cluster", *pinned, *fleet.flags, "--out", str(tmp_path / "run")]) == 2
    assert "on the Dask worker south: " in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "south_name", "south_rows"),
    [
        ("e.csv", "e.csv", rows("old", 999) + "c,d\n"),  # clones: the same start, and the same size
        ("e.csv", "e.csv", rows("old", 999) + "c,d\ne,f\n"),
        ("*.csv", "other.csv", rows("old", 999) + "a,b\n"),
        ("", "other.csv", "c,d\n"),
    ],
    ids=["clones", "longer clone", "pattern", "folder"],
)
def test_different_files_are_told_apart(fleet, source, south_name, south_rows):
    (fleet.north / "e.csv").write_text(HEADER + rows("old", 999) + "a,b\n")
    (fleet.south / south_name).write_text(HEADER + south_rows)
    placing = find_workers(fleet.client, [f"{fleet.logs}/{source}"])
    assert not placing.suitable and "north, south see different files" in str(placing.refused)


def test_a_worker_with_only_the_start_of_a_log_neither_reads_it_nor_stands_in(fleet, tmp_path, monkeypatch):
    log = f"{fleet.logs}/e.csv"
    (fleet.north / "e.csv").write_text(HEADER + rows("a", 5))
    (fleet.south / "e.csv").write_text(HEADER + rows("a", 9))
    assert names_for(fleet, log) == names_for(fleet, fleet.logs) == ["south"]

    monkeypatch.setattr(pool, "WORKER_TIMEOUT", 0)
    stream = d2clib.stream_on_workers(fleet.client, [log, log])
    (fleet.south / "e.csv").unlink()
    fleet.client.run(pool.forget, stream.pool.names[0])  # as a restart does
    with pytest.raises(InputError, match="only a part of"):
        d2clib.simulate(stream, k=1, client=fleet.client)


def test_a_shared_log_that_changes_between_the_looks_suits_every_worker(fleet, tmp_path, monkeypatch):
    log = tmp_path / "e.csv"
    log.write_text(HEADER)
    run_on_each = roll.run_on_each
    looks = []

    def one_after_another(client, function, arguments, seconds):
        answers = {}
        for address, argument in arguments.items():
            looks.append(address)
            if len(looks) == 6:  # between the two workers' digests
                log.write_text(HEADER + rows("rotated", 50))
            add(log, f"a,{len(looks)}\n")
            answers |= run_on_each(client, function, {address: argument}, seconds)
        return answers

    monkeypatch.setattr(roll, "run_on_each", one_after_another)
    assert names_for(fleet, str(log)) == ["north", "south"]


def test_a_worker_that_cannot_be_compared_is_named(fleet, tmp_path, monkeypatch):
    (tmp_path / "e.csv").write_text(HEADER)
    monkeypatch.setattr(roll, "run_on_each", lambda *given, ask=roll.run_on_each: without_last(ask, *given))

    def without_last(ask, client, function, arguments, seconds):
        if function.__name__ == "list_marks":
            arguments = dict(list(arguments.items())[:-1])
        return ask(client, function, arguments, seconds)

    placing = find_workers(fleet.client, [str(tmp_path)])
    assert len(placing.suitable[str(tmp_path)]) == 1 and "did not list its files" in placing.notes[0]


def test_how_sources_are_spelled(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert checked_sources(["north:/logs/", "south:/logs"], True) == ["north:/logs", "south:/logs"]
    (tmp_path / "here:").mkdir()
    for local in ("C:/e.csv", "calls:1.csv", "s3://e.csv", "here:/e.csv"):
        assert checked_sources([local], True) == [os.path.abspath(local)]
    for twice in (["north:/logs", "north:/logs/"], ["north:/logs", "/logs"]):
        with pytest.raises(InputError, match="of its own"):
            checked_sources(twice, True)
    for command in ("watch", "cluster"):
        assert main([command, "north:/e.csv", "south:/e.csv", "--k", "1", "--out", "out"]) == 2
        assert "north:/e.csv names a Dask worker" in capsys.readouterr().err


def test_why_a_site_is_missing(fleet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (fleet.north / "e.csv").write_text(HEADER)
    given = ["e.csv", f"south:{fleet.logs}/e.csv", f"west:{fleet.logs}/e.csv"]
    with Reach(fleet.client).sites(checked_sources(given, True)) as sites:
        relative, absent, unknown = sites.missing.values()
    assert "a relative path starts from this command's folder" in relative
    assert "south is running, but has no such path" in absent and "dask worker --name west" in unknown


def test_a_worker_with_another_version_or_none_is_named_and_lives(fleet, tmp_path, capsys):
    (tmp_path / "stale" / "d2clib").mkdir(parents=True)
    (tmp_path / "stale" / "d2clib" / "__init__.py").write_text("__version__ = '0.9'")
    logs = [tmp_path / f"{site}.csv" for site in "abc"]  # as many as workers, so each would get one
    for log in logs:
        log.write_text(HEADER + rows(log.stem, 10))
    with worker(fleet.scheduler.address, "stale", tmp_path / "stale"):
        fleet.client.wait_for_workers(3, timeout=120)
        address = fleet.scheduler.aliases["stale"]
        assert once(logs, tmp_path / "out", *fleet.flags) == 0 and seen(tmp_path / "out") == 30
        assert f"stale has d2clib 0.9, and this process has {d2clib.__version__}" in capsys.readouterr().err

        fleet.client.run(exec, "import sys; sys.modules['d2clib'] = None", workers=[address])
        with pytest.warns(UserWarning, match="stale has no d2clib"):
            assert address not in d2clib.stream_on_workers(fleet.client, logs).pool.homes
        assert address in fleet.client.nthreads()
        fleet.client.sync(fleet.client.scheduler.remove_worker, address=address, stimulus_id="test")


def test_the_scheduler_and_the_workers_do_not_grow_with_the_rounds(fleet, tmp_path):
    def held():
        spans = fleet.scheduler.extensions["spans"].spans.values()
        groups = sum(len(span.groups) for span in spans)
        return len(fleet.scheduler.task_prefixes), len(spans), groups, fleet.scheduler.n_tasks

    logs = [tmp_path / f"{site}.csv" for site in "ab"]
    for log in logs:
        log.write_text(HEADER + rows(log.stem, 10))
    d2clib.stream_on_workers(fleet.client, logs)  # Its calls are tasks, which share one prefix.
    assert list(fleet.scheduler.task_prefixes) == ["d2c"]

    watch = begin(tmp_path, logs, fleet.client, k=1)
    watch.round()
    before = held()
    for _ in range(4):
        assert watch.round().metrics["edges_seen"] == 20
    assert held() == before
    kinds = fleet.client.run(lambda: [type(group).__name__ for group in pool._GROUPS.values()])
    assert "WatchedSites" not in str(kinds)


@pytest.mark.parametrize("question", ["look", "deliver"])
def test_a_site_whose_worker_is_lost_in_mid_round_sits_it_out(fleet, tmp_path, monkeypatch, question):
    """The worker loses its memory and its disk, and then has the disk again."""
    (fleet.north / "e.csv").write_text(HEADER + rows("n", 10))
    (fleet.south / "e.csv").write_text(HEADER + rows("s", 20))
    sources = [f"{name}:{fleet.logs}/e.csv" for name in ("north", "south")]
    watch = begin(tmp_path, sources, fleet.client, k=1)
    ask_sites = pool.Pool.ask_sites

    def lose_north(self, method, *rest):
        if method is getattr(WatchedSites, question):
            fleet.north.rename(fleet.north.with_suffix(".away"))
            fleet.client.run(pool.forget, self.names[0])
        return ask_sites(self, method, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(pool.Pool, "ask_sites", lose_north)
        patch.setattr(pool, "WORKER_POLL", None)  # Any wait for a worker fails.
        assert watch.round().metrics["edges_seen"] == 20
    fleet.north.with_suffix(".away").rename(fleet.north)
    assert watch.round().metrics["edges_seen"] == 30


def test_a_watch_outlives_its_scheduler(tmp_path, caplog):
    def cluster_at(port):
        return LocalCluster(n_workers=1, processes=False, protocol="tcp://", scheduler_port=port, **HERE)

    log = tmp_path / "e.csv"
    log.write_text(HEADER + rows("a", 10))
    client_log = logging.getLogger("distributed.client")
    client_log.addHandler(caplog.handler)
    with cluster_at(0) as first, connect(first.scheduler_address) as client:
        port = first.scheduler.port
        watch = begin(tmp_path, [log], client, k=1)
        assert watch.round().metrics["edges_seen"] == 10
        first.close()
        add(log, rows("b", 5))
        [fault] = watch.round().faults
        assert "the connection to the Dask scheduler was lost" in fault
        while client.status == "connecting":  # The client tries by itself for a while, and then gives up.
            time.sleep(0.05)
        with cluster_at(port):
            outcome = watch.round()
            assert outcome.metrics["edges_seen"] == 15 and not outcome.faults
            del watch
            gc.collect()  # which closes its second client
    client_log.removeHandler(caplog.handler)
    assert [record for record in caplog.records if record.name == "distributed.client"] == []
