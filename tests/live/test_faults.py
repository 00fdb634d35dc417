"""Ways in which logs, clocks, workers and stored bytes go wrong. Each stands for a kind."""

import gzip
import json
import os
import shutil
import time
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from watching import HEADER, add, begin, once, pairs

from d2clib import InputError, LiveCoordinator, LiveSite
from d2clib.live.site_report import read_report
from d2clib.workers.scheduler import local_scheduler


def rows(name, count, rest=""):
    return "".join(f"{name}{row},{name}{row + 1}{rest}\n" for row in range(count))


def seen(watch):
    outcome = watch.round()
    assert not outcome.faults
    return outcome.metrics["edges_seen"]


def once_each(watch):
    return set(pairs(watch).values()) == {1}


@pytest.fixture
def log(tmp_path):
    (tmp_path / "logs").mkdir()
    return tmp_path / "logs" / "e.csv"


def test_old_rotations_and_neighbours_are_not_read(tmp_path, log):
    log.with_name("e.csv.1").write_text(HEADER)
    log.with_name("e.csv.9.gz").write_bytes(gzip.compress(b"a,b\n")[:10] + b"not gzip at all")
    neighbour = log.with_name("e-2.csv")
    neighbour.write_text(HEADER + rows("other", 5))
    log.write_text(HEADER + rows("a", 50))
    shutil.copy(log, log.with_name("e.csv.2"))
    watch = begin(tmp_path, [log])
    assert seen(watch) == 50
    add(neighbour, rows("more", 5))
    add(log, rows("b", 5))
    assert seen(watch) == 55 and once_each(watch)


def test_a_sites_log_is_no_rotation_of_another(tmp_path, log):
    log.write_text(HEADER + rows("a", 5))
    other = log.with_name("e-2.csv")
    watch = begin(tmp_path, [log, other])
    assert watch.round().metrics["edges_seen"] == 5
    other.write_text(HEADER + rows("b", 5))
    assert seen(watch) == 10


def test_a_log_that_repeats_one_row_is_counted_in_every_rotation(tmp_path, log):
    watch = begin(tmp_path, [log])
    for turn in range(1, 4):
        log.write_text(HEADER + "a,b\n" * 100)
        assert seen(watch) == 100 * turn
        log.rename(f"{log}.{turn}")


def test_an_edited_log_is_not_read_again(tmp_path, log):
    log.write_text(HEADER + rows("a", 500))
    watch = begin(tmp_path, [log])
    assert seen(watch) == 500
    log.with_name("new").write_text(log.read_text().replace("a400,", "b400,") + "x,y\n")
    log.with_name("new").replace(log)
    assert seen(watch) == 501


@pytest.mark.parametrize("name", ["latest.parquet", "latest.csv"])
def test_files_that_begin_alike_are_told_apart(tmp_path, log, name):
    watch = begin(tmp_path, [log.parent])
    sources = [f"s{row:04}" for row in range(5_000)]
    for turn in range(1, 4):
        targets = [f"t{turn * (row == 3_333)}" for row in range(5_000)]  # One cell differs.
        table = pd.DataFrame({"source": sources, "target": targets})
        draft = log.with_name("draft.tmp")
        if "parquet" in name:
            table.to_parquet(draft, compression=None)
        else:
            table.to_csv(draft, index=False)
        draft.replace(log.with_name(name))
        assert seen(watch) == 5_000 * turn


def test_a_half_line_in_a_folder_waits_until_it_ends_or_is_long_quiet(tmp_path, log):
    log.write_text(HEADER + "x,y\nalice,bo")
    watch = begin(tmp_path, [log.parent])
    log.with_name("newer.csv").write_text(HEADER + "p,q\n")
    assert seen(watch) == seen(watch) == 2
    add(log, "b\nlast,row")
    os.utime(log, (time.time() - 4_000,) * 2)
    assert seen(watch) == 4 and "bo" not in watch.coordinator.ids


def test_a_pattern_picks_up_new_files_and_follows_them_into_gzip(tmp_path, log):
    out = tmp_path / "out"
    pattern = log.with_name("e-*.csv")
    for day in (1, 2, 3):
        log.with_name(f"e-{day}.csv").write_text(HEADER + rows(f"d{day}-", 10))
        assert once([pattern], out) == 0
        text = log.with_name(f"e-{day}.csv").read_bytes() + f"late{day},row\n".encode()
        log.with_name(f"e-{day}.csv.gz").write_bytes(gzip.compress(text))
        log.with_name(f"e-{day}.csv").unlink()
    assert once([pattern], out) == 0 and once([pattern, log.with_name("e-*")], tmp_path / "two") == 0
    assert pd.read_csv(out / "metrics.csv")["edges_seen"].tolist() == [10, 21, 32, 33]


def test_a_link_that_is_pointed_elsewhere_keeps_the_old_files_last_rows(tmp_path, log):
    old = tmp_path / "old"
    new = tmp_path / "new"
    old.write_text(HEADER + rows("a", 5))
    log.symlink_to(old)
    watch = begin(tmp_path, [log])
    assert seen(watch) == 5
    add(old, rows("b", 5))
    new.write_text(HEADER + rows("c", 5))
    log.unlink()
    log.symlink_to(new)
    assert seen(watch) == 15


@pytest.mark.parametrize("row", ['a,b,"one\nx,y,z\nthree"\n', '"ann\nlee",b,note\n'])
def test_a_round_may_end_at_any_byte_of_a_quoted_cell(tmp_path, log, row):
    log.write_text("source,target,note\np,q,\n")
    watch = begin(tmp_path, [log])
    for sign in row:
        add(log, sign)
        last = watch.round().metrics
    assert (last["edges_seen"], last["bad_rows"], last["nodes"]) == (2, 0, 4)


@pytest.mark.parametrize(
    ("junk", "bad"),
    [
        (b"x" * 30_000_000 + b"\n", 1),
        (b"x" * 200_000 + b"\n", 1),
        (b"a,b,-\n", 1),
        (bytes(12_000_000), 0),
        (b'"a,b,+\n', 1),
    ],
    ids=["huge", "long", "deletion", "zeros", "quote"],
)
@pytest.mark.parametrize("earlier_round", [False, True])
def test_a_bad_row_blocks_nothing(tmp_path, log, junk, bad, earlier_round):
    log.write_text("source,target,op\np,q,+\n")
    watch = begin(tmp_path, [log])
    if earlier_round:
        watch.round()
    log.write_bytes(log.read_bytes() + junk + rows("a", 5, ",+").encode())
    outcome = watch.round()
    assert (outcome.metrics["edges_seen"], outcome.metrics["bad_rows"]) == (6, bad)
    assert any("e.csv, line 3" in note for note in outcome.notes) == bool(bad)


def test_a_new_header_and_cp1252_are_read_as_in_cluster(tmp_path, log):
    log.write_text("source,target,note\na,b,x\n")
    watch = begin(tmp_path, [log])
    for text in ("note,target,source\nx,c,d\n", "y,Zoë,e\n"):
        watch.round()
        log.write_bytes(log.read_bytes() + text.encode("cp1252"))
    assert seen(watch) == 3 and set(pairs(watch)) == {frozenset(pair) for pair in ("ab", "cd", ("Zoë", "e"))}


def dated(name, count, start, step=1):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(start + step * np.arange(count), "s")
    return pd.DataFrame({"source": [f"{name}{row}" for row in range(count)], "target": name, "time": times})


def in_milliseconds(frame):
    return frame.assign(time=frame["time"].astype("datetime64[ms]").astype(int))


class Feed:
    """Hands frames to the sites of a watch, or to live parties, under a half-life of 15 minutes."""

    def __init__(self, folder, transport, unit, names="ab"):
        self.folder = folder
        self.transport = transport
        self.unit = unit
        half_life = "15m" if unit == "dates" else 900_000
        self.watch = begin(folder, [folder / f"{name}.csv" for name in names], half_life=half_life)
        self.sites = {name: LiveSite(name, keep=1, half_life=half_life) for name in names}
        self.coordinator = LiveCoordinator(2, half_life=half_life)

    def __call__(self, **frames):
        for name, frame in frames.items():
            if self.unit != "dates":
                frame = in_milliseconds(frame)
            path = self.folder / f"{name}.csv"
            frame.to_csv(path, mode="a", header=not path.exists(), index=False)
            self.coordinator.receive(self.sites[name].observe(frame))
            self.sites[name].acknowledge(self.coordinator.receipt(name))
        assert all("is missing" in fault for fault in self.watch.round().faults)
        state = self.watch.coordinator if self.transport == "watch" else self.coordinator._state
        degree = pd.Series(state.graph().sum(axis=1), state.ids)
        return Counter(degree[degree > 0.1].to_dict())


@pytest.fixture(
    params=[("watch", "dates"), ("watch", "ms"), ("parties", "dates"), ("parties", "ms")], ids=str
)
def feed(request, tmp_path):
    return Feed(tmp_path, *request.param)


HOURS_4 = 4 * 3_600
pytestmark = pytest.mark.filterwarnings("ignore:the times of")


@pytest.mark.parametrize("place", ["alone", "first", "within", "last"])
def test_one_wrong_row_erases_nothing(feed, place):
    wrong = dated("w", 1, HOURS_4)
    right = dated("q", 100, 300)
    feed(a=wrong if place == "first" else dated("p", 300, 0))
    within = {"alone": [wrong], "within": [right[:50], wrong, right[50:]], "last": [right, wrong]}
    feed(a=pd.concat(within.get(place, [dated("p", 300, 0)])))
    degree = feed(a=dated("r", 100, 400))
    assert degree["p"] > 200 and degree["r"] > 90


def test_a_site_whose_clock_is_ahead_erases_nothing(feed):
    for turn in range(8):
        degree = feed(a=dated("p", 20, 60 * turn), b=dated("w", 500, HOURS_4 + 60 * turn, 0.1))
    assert degree["p"] > 120


def test_a_true_pause_does_fade_the_graph(feed):
    feed(a=dated("p", 300, 0), b=dated("q", 300, 0))
    degree = feed(a=dated("r", 200, HOURS_4), b=dated("s", 200, HOURS_4))
    assert degree["p"] == degree["q"] == 0 and min(degree["r"], degree["s"]) > 180


def test_a_site_that_returns_with_expired_rows_sends_few(tmp_path):
    feed = Feed(tmp_path, "watch", "dates", names="abc")
    feed(a=dated("p", 300, HOURS_4), c=dated("r", 5, HOURS_4), b=dated("q", 10, HOURS_4))
    assert feed(b=dated("old", 5_000, 0, 0.1))["p"] > 200
    assert feed.watch.coordinator.edges_sent < 330 and feed.coordinator._state.edges_sent < 330


def test_times_of_day_go_on_past_midnight(tmp_path, log):
    log.write_text("source,target,time\na,b,23:50:00\n")
    watch = begin(tmp_path, [log], half_life="10m")
    watch.round()
    add(log, "c,d,00:00:00\n")
    watch.round()
    assert pairs(watch) == {frozenset("ab"): 0.5, frozenset("cd"): 1}


def test_mixed_and_changed_kinds_of_time_are_refused(tmp_path, log, capsys):
    log.write_text(HEADER + "a,b\n")
    timed = log.with_name("timed.csv")
    dated("p", 5, 0).to_csv(timed, index=False)
    assert once([log, timed], tmp_path / "mixed", "--k", "1", "--half-life", "1h") == 2
    assert "e.csv go by the time of reading, and the others by a time column" in capsys.readouterr().err
    assert once([log], tmp_path / "out", "--k", "1", "--half-life", "1h") == 0
    add(log, "c,d\n")
    assert once([log], tmp_path / "out", "--k", "1", "--half-life", "3600") == 2
    assert once([log], tmp_path / "out", "--k", "1", "--half-life", "1h") == 0
    assert pd.read_csv(tmp_path / "out" / "metrics.csv")["edges_seen"].tolist() == [1, 1, 2]
    site = LiveSite("a", half_life=900)
    coordinator = LiveCoordinator(1, half_life=900)
    coordinator.receive(site.observe(dated("p", 9, 0)))
    with pytest.raises(InputError, match="finer unit"):
        site.observe(in_milliseconds(dated("p", 9, 9)))
    with pytest.raises(InputError, match="finer unit"):
        coordinator.receive(LiveSite("b", half_life=900).observe(in_milliseconds(dated("p", 9, 9))))


def test_a_workers_state_is_used_only_if_it_is_the_stored_one(tmp_path, log, monkeypatch):
    """The worker sends the ids of a round that is not stored. The same rows are then read here, in another order."""
    from distributed import Client

    drop = log.parent
    log.write_text(HEADER + rows("a", 5))
    with local_scheduler(1) as address, Client(address) as client:
        assert seen(begin(tmp_path, [drop], client)) == 5
        for name in "bc":
            (drop / f"{name}.csv").write_text(HEADER + rows(name, 9))
        with monkeypatch.context() as patch:
            patch.setattr("d2clib.live.store.save_state", lambda *_, **__: open("/", "w"))  # noqa: SIM115
            assert begin(tmp_path, [drop], client).round().faults
        os.utime(drop / "c.csv", (1, 1))
        assert seen(begin(tmp_path, [drop])) == 23
        add(log, "b0,c5\n")
        watch = begin(tmp_path, [drop], client)
        assert seen(watch) == 24
        assert frozenset(("b0", "c5")) in pairs(watch) and once_each(watch)
        assert once([tmp_path / "absent.csv"], tmp_path / "none", "--k", "1", "--scheduler", address) == 2


def test_no_flipped_bit_of_a_receipt_discards_a_report():
    site = LiveSite("a")
    coordinator = LiveCoordinator(1)
    reports = [site.observe(dated("p", 3, turn)) for turn in range(3)]
    coordinator.receive(reports[0])
    receipt = coordinator.receipt("a")
    for bit in range(8 * len(receipt)):
        damaged = bytearray(receipt)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            assert site.acknowledge(bytes(damaged)) == reports[1:]
        except InputError as error:
            assert "receipt" in str(error)
    assert [read_report(report).sequence for report in site.acknowledge(receipt)] == [1, 2]
    assert site.acknowledge(json.dumps([1, "a", 2, {}]).encode()) == reports[2:]  # format 1


def test_a_folder_of_version_1_1_goes_on(tmp_path, log):
    """That version knew a folder's files by name, and may have counted a half-written line."""
    import zlib

    from d2clib.live.follow import follow

    stored = {}
    for name in "ab":
        file = log.with_name(f"{name}.csv")
        file.write_text(HEADER + rows(name, 5))
        stat = [file.stat().st_ino, file.stat().st_size, file.stat().st_mtime_ns]
        stored[file.name] = {"stat": stat, "head": zlib.crc32(file.read_bytes()), "rows": 5, "bad": 0}
    add(file, "x,y\n")
    assert [len(new) for new in follow(str(log.parent), stored, {}, []).logs] == [1]
