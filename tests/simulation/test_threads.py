"""The sites sample the next time point while the last is clustered. That changes no result."""

import signal
import subprocess
import sys
import threading

import pytest
from helpers import assert_same, random_log

import d2clib
from d2clib.simulation import checkpoint, history, in_process, runner

pytestmark = pytest.mark.filterwarnings("ignore::d2clib.communities.coverage.CoverageWarning")


@pytest.fixture
def side_by_side(monkeypatch):
    """Return what makes a small run use all the threads of a large one."""

    def switch_on():
        monkeypatch.setattr(runner, "ROWS_FOR_A_THREAD", 0)
        monkeypatch.setattr("os.cpu_count", lambda: 4)
        monkeypatch.setattr("d2clib.numerics.vector_kernel.ENTRIES_PER_THREAD", 1_000)

    return switch_on


@pytest.mark.parametrize(
    "options",
    [
        {"k": 4, "keep": 0.3},
        {"k": "auto", "keep": "auto"},
        {"k": "auto", "half_life": 9_000, "algorithm": "cabl"},
        {"k": 4, "algorithm": "stmp", "sampler": "degree", "at": [2, 5]},
    ],
    ids=str,
)
def test_the_threads_change_nothing(options, side_by_side, monkeypatch):
    stream = d2clib.datasets.blocks(2_600, 40_000, k=4).stream(sites=3, times=5)
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    alone = d2clib.simulate(stream, **options)

    side_by_side()
    step = in_process.InProcess.step
    threads = set()

    def watched_step(*arguments):
        threads.add(threading.current_thread().name)
        step(*arguments)

    monkeypatch.setattr(in_process.InProcess, "step", watched_step)
    assert_same(d2clib.simulate(stream, **options), alone)
    assert len(threads) == 2


@pytest.mark.parametrize("saved_at", [1, 3])
def test_a_run_that_stops_while_the_sites_are_ahead_resumes_exactly(
    tmp_path, side_by_side, monkeypatch, saved_at
):
    stream = d2clib.datasets.blocks(300, 20_000, k=3).stream(sites=3, times=6)
    whole = d2clib.simulate(stream, k="auto", keep="auto")
    side_by_side()
    record = history.History.record
    recorded = []

    def stop_at_5(self, time, point):
        if time == 5 and not recorded.count(4) > 1:
            raise KeyboardInterrupt
        recorded.append(time)
        record(self, time, point)

    monkeypatch.setattr(history.History, "record", stop_at_5)
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: len(recorded) == saved_at - 1)
    with pytest.raises(KeyboardInterrupt):
        d2clib.simulate(stream, k="auto", keep="auto", checkpoint=tmp_path / "saved")
    assert_same(d2clib.simulate(stream, k="auto", keep="auto", checkpoint=tmp_path / "saved"), whole)
    assert recorded[4:] == list(range(saved_at + 1, 7))


def test_an_error_at_a_site_reaches_the_caller(side_by_side):
    class Failing(d2clib.Uniform):
        def sample(self, *arguments):
            if threading.current_thread() is not threading.main_thread():
                raise ZeroDivisionError
            return super().sample(*arguments)

    side_by_side()
    with pytest.raises(ZeroDivisionError):
        d2clib.simulate(d2clib.from_frame(random_log(0)).stream(), k=2, sampler=Failing(0.5))


NEVER_ENDING_SITES = """
import os, sys, threading
from d2clib.cli import main
from d2clib.simulation import in_process, runner
runner.ROWS_FOR_A_THREAD = 0
os.cpu_count = lambda: 2
step = in_process.InProcess.step
def stuck(self, time, *rest):
    if time == 2:
        print("stuck", file=sys.stderr, flush=True)
        threading.Event().wait()
    step(self, time, *rest)
in_process.InProcess.step = stuck
sys.exit(main())
"""


def test_ctrl_c_does_not_wait_for_the_sites(tmp_path):
    (tmp_path / "log.csv").write_text("source,target\n" + "a,b\nb,c\n" * 10)
    command = [sys.executable, "-c", NEVER_ENDING_SITES, "cluster", tmp_path / "log.csv", "--k", "1"]
    with subprocess.Popen(
        [*command, "--out", tmp_path / "out"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert "stuck\n" in iter(process.stderr.readline, "")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
