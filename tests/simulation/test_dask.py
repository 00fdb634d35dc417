import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import Client, LocalCluster, Status
from helpers import assert_same, random_log, with_deletions

import d2clib
from d2clib import Leverage
from d2clib.cli import main
from d2clib.companion import wire
from d2clib.simulation import history
from d2clib.workers import pool, roll

HERE = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **HERE) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / f"site-{site}.csv" for site in range(3)]
    for site, path in enumerate(paths):
        log = random_log(site, 20 + site, 300)
        times = log["weight"].rank() % 40  # unsorted, and tied across files
        log.assign(time=times).to_csv(path, index=False)
    return paths


@pytest.mark.parametrize(
    ("algorithm", "sampler", "repeats"),
    [
        ("cntrl", None, "sum"),
        ("camp", Leverage(1, 1), "sum"),
        ("cabl", Leverage(0.8, 1), "sum"),
        ("cabl", Leverage(0.8, 1), "first"),
        ("cabl", d2clib.Balanced(1, 1), "sum"),
        ("cabl", d2clib.Sketch(1, 1), "first"),
    ],
    ids=str,
)
def test_dealt_rows_give_the_in_process_result(client, algorithm, sampler, repeats):
    log = random_log(0, 20, 500)
    log = with_deletions(log, 0.3) if repeats == "sum" else log
    stream = d2clib.from_frame(log).stream(sites=5, times=3, repeats=repeats)
    assert_same(*(d2clib.simulate(stream, algorithm, k=2, sampler=sampler, client=c) for c in (client, None)))


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("camp", {"keep": 0.2}),
        ("cabl", {"keep": 0.2}),
        ("cabl", {"sampler": Leverage(0.8)}),
        ("camp", {"keep": "auto"}),
        ("camp", {"keep": 0.2, "sampler": "balanced"}),
        ("camp", {"sampler": d2clib.Degree(1)}),
    ],
    ids=str,
)
def test_workers_read_their_own_files(client, files, algorithm, options, monkeypatch):
    expected = d2clib.simulate(d2clib.read(files).stream(times=3), algorithm, k=2, **options)
    monkeypatch.setattr("d2clib.readers.files.build_log", None)  # This process can read no file now.
    stream = d2clib.stream_on_workers(client, files, times=3)
    assert_same(d2clib.simulate(stream, algorithm, k=2, client=client, **options), expected)


@pytest.mark.parametrize("algorithm", ["camp", "cabl"])
def test_a_killed_worker_changes_nothing(client, files, algorithm, monkeypatch):
    client.wait_for_workers(2, timeout=60)
    options = {"k": 2, "sampler": Leverage(0.8, 1)}
    expected = d2clib.simulate(d2clib.read(files).stream(times=4), algorithm, **options)
    stream = d2clib.stream_on_workers(client, files, times=4)
    record = history.History.record
    victim = stream.pool.homes[0]
    monkeypatch.setattr(pool, "POLL", 0.5)

    def kill(self, time, *rest):
        record(self, time, *rest)
        if time == 2:
            os.kill(client.run(os.getpid, workers=[victim])[victim], signal.SIGKILL)

    monkeypatch.setattr(history.History, "record", kill)
    assert_same(d2clib.simulate(stream, algorithm, client=client, **options), expected)
    assert victim not in stream.pool.homes


@pytest.mark.parametrize("flags", ["--keep 0.1 --no-score", "--keep auto", "--keep 0.1 --algorithm cabl"])
def test_the_traffic_is_what_a_relay_counts(client, tmp_path, flags):
    paths = wire.write_site_logs(random_log(0, 4_000, 150_000), 4, tmp_path)
    command = ["cluster", *paths, "--k", 2, "--times", 3, *flags.split()]
    traffic = wire.measured(command, client.scheduler.address, tmp_path / "run")
    assert traffic["total"] == pytest.approx(traffic["wire"], rel=0.15)
    assert traffic["every_row"] == pytest.approx(wire.gzipped_size(paths), rel=0.05)
    assert (traffic["scores"] > 0, traffic["board"] > 0) == ("score" not in flags, "cabl" in flags)
    assert "traffic: 4 sites sent" in traffic["printed"]
    modelled = d2clib.simulate(d2clib.read(paths).stream(times=3), k=None, keep=0.1).settings["traffic"]
    assert "cabl" in flags or modelled["ids"] == pytest.approx(traffic["ids"], rel=0.15)


def test_pendigits_moves_under_a_third_of_its_gzipped_logs(real_file, tmp_path):
    paths = wire.write_site_logs(pd.read_csv(real_file("labelled/pendigits.csv.gz")), 6, tmp_path)
    with wire.local_scheduler(6) as address:
        command = ["cluster", *paths, "--k", 10, "--keep", 0.1, "--no-score"]
        assert wire.measured(command, address, tmp_path / "run")["wire"] < wire.gzipped_size(paths) / 3


def test_a_pilot_on_workers_sends_no_edges_or_is_refused(client, tmp_path):
    paths = wire.write_site_logs(random_log(0, 300, 100_000), 2, tmp_path)
    command = ["cluster", *paths, "--k", 2, "--times", 2, "--keep", 0.5, "--sampler", "degree", "--no-score"]
    traffic = wire.measured(command, client.scheduler.address, tmp_path / "run")
    assert traffic["pilots"] > 0 and traffic["wire"] < 1.5 * traffic["edges"]
    stream = d2clib.stream_on_workers(client, paths)
    with pytest.raises(d2clib.InputError, match="each would send a whole sample"):
        d2clib.simulate(stream, "cabl", k=2, sampler="degree", keep=0.1, client=client)


def test_ids_that_share_a_short_hash_stay_apart(client, files, monkeypatch):
    monkeypatch.setattr("d2clib.streams.id_exchange.hash_bits", lambda sizes: 4)
    assert d2clib.stream_on_workers(client, files).nodes.equals(d2clib.read(files).nodes)


def test_faults_on_workers_are_plain_errors(client, files, monkeypatch):
    files[1].write_text("source,target,weight\na,b,1\nb,c,-1\n")
    with pytest.raises(d2clib.InputError, match=r"site-1\.csv, line 3"):
        d2clib.stream_on_workers(client, files)
    monkeypatch.setattr(pool, "WORKER_TIMEOUT", 0)
    with pytest.raises(d2clib.InputError, match=r"no Dask worker sees .*absent"):
        d2clib.stream_on_workers(client, [files[0], files[0].with_name("absent")])


def test_the_command_line_on_a_local_cluster(files, tmp_path):
    for name, flags in (("here", []), ("there", ["--scheduler", "local"])):
        assert main(["cluster", *map(str, files), "--k", "2", "--out", str(tmp_path / name), *flags]) == 0
    for name in ("sent.csv", "labels.csv"):
        pd.testing.assert_frame_equal(
            *(pd.read_csv(tmp_path / run / name, dtype=str) for run in ("here", "there"))
        )


def test_an_unreachable_scheduler_is_a_clear_error(files, tmp_path, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        command = ["cluster", str(files[0]), "--k", "2", "--out", str(tmp_path / "run")]
        assert main([*command, "--scheduler", address]) == 2
    assert f"cannot reach the Dask scheduler at {address}" in capsys.readouterr().err


def test_two_runs_at_once_on_one_stream(client, files):
    stream = d2clib.stream_on_workers(client, files, times=4)
    local = d2clib.read(files).stream(times=4)
    with ThreadPoolExecutor(2) as threads:
        runs = threads.map(
            lambda seed: d2clib.simulate(stream, k=2, keep=0.3, seed=seed, client=client), (1, 2)
        )
    for seed, run in enumerate(runs, 1):
        assert_same(run, d2clib.simulate(local, k=2, keep=0.3, seed=seed))


def test_a_paused_workers_sites_move_or_the_cause_is_named(client, files, monkeypatch):
    def set_status(name, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False  # or it would resume by itself
        dask_worker.status = Status[name]

    client.wait_for_workers(2, timeout=60)
    monkeypatch.setattr(pool, "PAUSE_TIMEOUT", 0)
    monkeypatch.setattr(pool, "POLL", 0.5)
    monkeypatch.setattr(pool, "WORKER_TIMEOUT", 0)
    stream = d2clib.stream_on_workers(client, files, times=2)
    try:
        client.run(set_status, "paused", workers=stream.pool.homes[:1])
        assert_same(
            d2clib.simulate(stream, k=2, client=client),
            d2clib.simulate(d2clib.read(files).stream(times=2), k=2),
        )
        client.run(set_status, "paused")
        with pytest.raises(d2clib.InputError, match="paused for lack of memory"):
            d2clib.simulate(stream, k=2, client=client)
    finally:
        client.run(set_status, "running")


def test_a_frozen_workers_sites_move(client, files, monkeypatch):
    client.wait_for_workers(2, timeout=60)
    stream = d2clib.stream_on_workers(client, files, times=2)
    d2clib.simulate(
        stream, k=2, client=client
    )  # A worker that still loads its libraries would seem frozen too.
    monkeypatch.setattr(pool, "PAUSE_TIMEOUT", 2)
    monkeypatch.setattr(pool, "POLL", 0.5)
    monkeypatch.setattr(roll, "ROLL_CALL", 2)
    home = stream.pool.homes[0]
    frozen = client.run(os.getpid, workers=[home])[home]
    os.kill(frozen, signal.SIGSTOP)
    try:
        run = d2clib.simulate(stream, k=2, client=client)
    finally:
        os.kill(frozen, signal.SIGCONT)
    assert home not in stream.pool.homes
    assert_same(run, d2clib.simulate(d2clib.read(files).stream(times=2), k=2))
