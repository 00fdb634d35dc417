"""What an operator sees of each site, and a fleet that changes."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from watching import HEADER, add, begin, once, pairs

from d2clib import InputError
from d2clib.live import store

ALL = ("--k", "1", "--keep", "1")
TIMED = "source,target,time\n"


def ring(name, count, rest=""):
    return "".join(f"{name}{row},{name}{(row + 1) % count}{rest}\n" for row in range(count))


def sites(out):
    table = pd.read_csv(out / "sites.csv")
    return table.set_index(table["site"].map(lambda site: Path(site).stem))


def test_each_kind_of_unwell_site_is_named_in_the_table_the_report_and_on_the_screen(tmp_path, capsys):
    names = ["well", "also", "third", "late", "early", "silent", "junk", "wide", "absent"]
    logs = {name: tmp_path / f"{name}.csv" for name in names}
    out = tmp_path / "out"
    for name in names[:-2]:
        logs[name].write_text(TIMED)
    logs["wide"].write_text("alpha,beta,gamma,delta\n" + "x,y,z,w\n" * 9)
    add(logs["silent"], ring("s", 40, ",1700000000"))
    for turn in range(4):
        now = 1_700_000_000 + 60 * turn
        for name, offset in [("well", 0), ("also", 0), ("third", 0), ("late", -7_200), ("early", 14_400)]:
            add(logs[name], ring(name, 40, f",{now + offset}"))
        add(logs["junk"], f"a,b,{now}\nloop,loop,{now}\n" + "a,,soon\n" * 5)
        assert once(logs.values(), out, *ALL, "--half-life", "15m") == 2

    table = sites(out)
    assert list(table.columns) == ["site", "rows", "sent", "bad_rows", "too_old", "last_time", "status"]
    assert table[["rows", "sent", "bad_rows", "too_old", "status"]].T.to_dict("list") == {
        "well": [160, 160, 0, 0, "ok"],
        "also": [160, 160, 0, 0, "ok"],
        "third": [160, 160, 0, 0, "ok"],
        "late": [160, 0, 0, 160, "behind"],
        "early": [160, 160, 0, 0, "ahead"],
        "silent": [40, 40, 0, 0, "silent"],
        "junk": [28, 4, 20, 0, "mostly bad"],
        "wide": [0, 0, 0, 0, "unreadable"],
        "absent": [0, 0, 0, 0, "missing"],
    }
    assert table.loc["late", "last_time"] == now - 7_200
    last_line = capsys.readouterr().out.splitlines()[-1]
    top, _ = (out / "report.html").read_text().split("<h2>How the input was read")
    for name, status in table["status"][3:].items():
        assert f"{status}: {name}.csv" in last_line
        assert any(f"{name}.csv" in line for line in top.splitlines() if 'class="warning"' in line)
    assert "well.csv" not in last_line and top.count('class="unwell"') == 6
    assert "half-life 15m" in (out / "report.html").read_text()


def test_a_site_that_recovers_is_well_again(tmp_path):
    log = tmp_path / "a.csv"
    out = tmp_path / "out"
    assert once([log], out, *ALL) == 2
    for text, status in [(HEADER + "a,b\n", "ok"), ("a,\n" * 3, "mostly bad"), (ring("b", 5), "ok")]:
        add(log, text)
        assert once([log], out, *ALL) == 0 and sites(out).loc["a", "status"] == status


@pytest.mark.parametrize("source", ["typo.csv", "nowhere/e.csv", "e-*.csv", "in/e.csv", "in", "in/*.csv"])
def test_once_exits_with_2_if_nothing_could_be_read(tmp_path, source):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "e.csv").write_text("alpha,beta,gamma,delta\n" + "x,y,z,w\n" * 9)
    assert once([tmp_path / source], tmp_path / "out") == 2


def test_corrected_columns_read_the_bad_rows_again(tmp_path, capsys):
    log = tmp_path / "a.csv"
    out = tmp_path / "out"
    log.write_text(ring("a", 500, ",ok"))
    assert once([log], out, *ALL, "--columns", "source,target,weight") == 2
    assert "correct it" in capsys.readouterr().err
    log.rename(tmp_path / "a.csv.1")
    log.write_text(ring("b", 100, ",ok"))
    for _ in range(2):
        assert once([log], out, *ALL, "--columns", "source,target,-") == 0
        assert sites(out).loc["a", ["rows", "sent", "bad_rows"]].tolist() == [600, 600, 0]
    assert pd.read_csv(out / "metrics.csv")["bad_rows"].tolist() == [500, 0, 0]
    assert once([log], out, *ALL, "--columns", "target,source") == 2


@pytest.mark.parametrize("change", [{"k": 3}, {"k": "auto"}, {"method": "spectral"}, {"keep": 0.5}])
def test_other_settings_keep_the_sample_and_the_tracks(tmp_path, change):
    log = tmp_path / "a.csv"
    cliques = [f"{name}{u},{name}{v}\n" for name in "abc" for u in range(8) for v in range(u)]
    log.write_text(HEADER + "".join(cliques) + "a0,b0\na1,b1\nb2,c2\n")
    before = begin(tmp_path, [log])
    before.round()
    after = begin(tmp_path, [log], **change)
    outcome = after.round()
    [(name, value)] = change.items()
    assert outcome.notes[0].startswith(f"going on with --{name} {value} in place of")
    assert pairs(after) == pairs(before) and outcome.metrics["clusters"] == (3 if name == "k" else 2)
    old, new = (watch.coordinator.clusters().set_index("node")["track"] for watch in (before, after))
    assert old["c5"] == new["c5"] and old["a5"] in (new["a5"], new["b5"])
    assert not begin(tmp_path, [log], **change).round().notes


def test_another_resolution_clusters_again_with_no_new_row(tmp_path):
    log = tmp_path / "a.csv"
    cliques = [f"{name}{u},{name}{v}\n" for name in "abcd" for u in range(8) for v in range(u)]
    halves = [
        f"{one}{u},{other}{(u + step) % 8}\n"
        for one, other in ("ab", "cd")
        for u in range(8)
        for step in (0, 1)
    ]
    log.write_text(HEADER + "".join(cliques + halves) + "a0,c0\n")
    found = [
        begin(tmp_path, [log], k="auto", resolution=value).round().metrics["clusters"] for value in (1, 0.3)
    ]
    assert found == [4, 2]


def test_sites_join_leave_and_return(tmp_path, capsys):
    a, b, c = (tmp_path / f"{name}.csv" for name in ("web", "web-2", "db"))
    out = tmp_path / "out"
    for log in (a, b, c):
        log.write_text(HEADER + ring(log.stem, 10))
    assert once([a, b], out, *ALL) == 0
    add(b, ring("more", 5))
    assert once([a, c], out, *ALL) == 0
    told = capsys.readouterr().err
    assert f"further site {c}" in told and f"without the site {b}" in told
    assert sites(out)[["rows", "status"]].to_numpy().tolist() == [[10, "ok"], [10, "dropped"], [10, "ok"]]
    assert once([b], out, *ALL) == 0
    assert sites(out)["rows"].tolist() == [10, 15, 10] and len(pd.read_csv(out / "clusters.csv")) == 35
    assert once([tmp_path / "other.csv"], out, *ALL) == 2
    assert "name at least one of its sites" in capsys.readouterr().err


def test_a_log_that_is_moved_and_moved_back_is_not_read_again(tmp_path):
    stays, log, moved = (tmp_path / name for name in ("a.csv", "b.csv", "new/b.csv"))
    moved.parent.mkdir()
    stays.write_text(HEADER + ring("a", 10))
    log.write_text(HEADER + ring("b", 10))
    begin(tmp_path, [stays, log]).round()
    for turn, (old, new, source) in enumerate([(log, moved, moved.parent), (moved, log, log)], 1):
        old.rename(new)
        add(new, ring(f"turn{turn}-", 5))
        watch = begin(tmp_path, [stays, source])
        assert watch.round().metrics["edges_seen"] == 20 + 5 * turn
    assert set(pairs(watch).values()) == {1}


@pytest.mark.parametrize("is_made_again", [False, True])
def test_a_folder_that_is_moved_under_a_running_watch_stops_it_and_stays_whole(
    tmp_path, monkeypatch, is_made_again
):
    monkeypatch.setattr(store, "MANY_EDGES", 5)
    log = tmp_path / "a.csv"
    log.write_text(HEADER + ring("a", 50))
    watch = begin(tmp_path, [log])
    watch.round()
    (tmp_path / "kept").mkdir()
    os.rename(tmp_path / "out", tmp_path / "kept" / "out")
    if is_made_again:
        (tmp_path / "out").mkdir()
    add(log, "x,y\n")
    with pytest.raises(InputError, match="was moved or removed"):
        watch.round()
    assert not list(tmp_path.glob("out/*"))
    assert begin(tmp_path / "kept", [log]).round().metrics["edges_seen"] == 51


def test_edges_fade_by_the_time_of_reading_when_all_is_silent(tmp_path, monkeypatch):
    log = tmp_path / "a.csv"
    log.write_text(HEADER + ring("a", 20))
    watch = begin(tmp_path, [log], half_life="1h")
    assert watch.round().metrics["nodes"] == 20
    later = watch.coordinator.clock.now + 20 * 3_600
    monkeypatch.setattr("time.time", lambda: later)
    assert watch.round().metrics["nodes"] == 0
    add(log, ring("b", 5))
    assert watch.round().metrics["nodes"] == 5


def test_events_bear_the_time_of_the_log(tmp_path):
    log = tmp_path / "a.csv"
    log.write_text(TIMED + ring("a", 20, ",2024-03-01") + ring("b", 20, ",2024-03-01"))
    watch = begin(tmp_path, [log], half_life="1d")
    watch.round()
    add(log, ring("c", 20, ",2024-03-20") + ring("d", 20, ",2024-03-20"))
    watch.round()
    assert "By 2024-03-20T00:00:00Z (round 2)" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize("version", ["2", "3", "4"])
def test_a_stored_watch_gets_its_counts_and_takes_a_further_site(version, tmp_path):
    """Its log was /logs/a.csv, with two rows."""
    (tmp_path / "out").mkdir()
    shutil.copy(Path(__file__).parents[1] / "formats" / version / "watch.npz", tmp_path / "out" / store.STATE)
    log = tmp_path / "b.csv"
    log.write_text(HEADER + ring("b", 5))
    assert begin(tmp_path, ["/logs/a.csv", log], k=3).round().metrics["edges_seen"] == 7
    table = sites(tmp_path / "out")
    assert table[["rows", "sent", "status"]].to_numpy().tolist() == [[2, 2, "missing"], [5, 5, "ok"]]
