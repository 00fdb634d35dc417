"""A site's files: each row that is theirs counts once, as an edge, a bad row or no edge, and no other row does."""

import gzip
import json
import os
import shutil
import time
from collections import Counter
from dataclasses import asdict

import pandas as pd
import pytest
from watching import HEADER, add

from d2clib.live import cursor, index, locations, new_rows
from d2clib.live.follow import follow, rewound
from d2clib.readers import opening, read_log

TWO_HOURS = 7_200


class Site:
    """Rounds of `follow`, whose cursors pass through JSON as they do in the store."""

    def __init__(self, source, others=(), orphans=()):
        self.source = str(source)
        self.others = [str(other) for other in others]
        self.orphans = orphans
        self.options = {}
        self.stored = None
        self.pairs = Counter()
        self.bad_rows = 0
        self.no_edges = 0

    def round(self):
        new = follow(self.source, self.stored, self.options, self.others, self.orphans)
        self.stored = json.loads(json.dumps(new.cursors))
        for log in new.logs:
            self.pairs.update(zip(log.nodes[log.source[:]], log.nodes[log.target[:]], strict=True))
        self.bad_rows += new.bad_rows
        self.no_edges += new.no_edges
        return new

    def seen(self):
        """Run a round, and return the number of edges so far, none of which may be there twice."""
        assert not self.round().faults
        assert set(self.pairs.values()) <= {1}
        return self.pairs.total()


def rows(name, count, rest=""):
    return "".join(f"{name}{row},{name}{row + 1}{rest}\n" for row in range(count))


def objects(name, count, **more):
    records = [{"source": f"{name}{row}", "target": f"{name}{row + 1}"} | more for row in range(count)]
    return "".join(json.dumps(record) + "\n" for record in records)


def write(path, content, age=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    os.utime(path, (time.time() - age,) * 2)
    return path


def rotate(log, name, text, age=0):
    os.utime(log, (time.time() - age,) * 2)
    (log.parent / name).parent.mkdir(exist_ok=True)
    log.rename(log.parent / name)
    write(log, HEADER + text)


def said(new, words):
    return any(words in line for line in new.notes + new.faults)


@pytest.fixture
def log(tmp_path):
    return write(tmp_path / "logs" / "web.csv", HEADER + rows("a", 5))


def calls_of(monkeypatch, module, name):
    calls = []
    function = getattr(module, name)

    def counted(*arguments):
        calls.append(arguments)
        return function(*arguments)

    monkeypatch.setattr(module, name, counted)
    return calls


# Files that leave, and files that are not the site's


def test_many_files_leave_and_return(tmp_path, log):
    for number in range(105):
        write(log.parent / "old" / f"{number}.csv", HEADER + f"n{number},x\n")
    site = Site(log.parent)
    first = site.round()
    assert len(first.logs) == 1 and len(first.notes) == 4 and said(first, "103 more new files")
    (log.parent / "old").rename(tmp_path / "away")
    assert site.seen() == 110
    shutil.copytree(tmp_path / "away", log.parent / "back")
    assert site.seen() == 110


def test_a_note_tells_when_lost_files_are_forgotten(log, monkeypatch):
    monkeypatch.setattr(locations, "LOST_CURSORS", 1)
    files = [write(log.with_name(f"{name}.csv"), HEADER + rows(name, 2)) for name in "xy"]
    site = Site(log.parent)
    site.round()
    files[0].unlink()
    assert not site.round().notes
    files[1].unlink()
    assert said(site.round(), "forgotten") and len(site.stored) == 2


@pytest.mark.parametrize("other", ["web-2.csv", "web-2*.csv"])
@pytest.mark.parametrize("name", ["web-2.1.csv", "web-2.csv.1.gz", "web-2-20261221.csv.gz"])
def test_another_sites_rotations_are_not_read(log, other, name):
    site = Site(log, [log.with_name(other)])
    site.round()
    text = (HEADER + rows("theirs", 7)).encode()
    write(log.with_name(name), gzip.compress(text) if name.endswith(".gz") else text)
    write(log.with_name("web-2.csv"), HEADER + rows("new", 7))
    rotate(log, "web.1.csv", rows("b", 5))
    assert site.seen() == 10


@pytest.mark.parametrize("other", ["web.csv", "web*.csv"])
def test_own_rotations_are_read_beside_a_shorter_name_or_a_dropped_pattern(log, other):
    own = write(log.with_name("web-2.csv"), HEADER + rows("b", 5))
    site = Site(own, [log.with_name(other)])
    site.round()
    add(own, rows("c", 5))
    rotate(own, "web-2.1.csv", rows("d", 5))
    assert site.seen() == 15


def test_a_stranger_is_not_read_even_when_both_logs_are_rotated(log):
    site = Site(log)
    site.round()
    stranger = write(log.with_name("web-2.csv"), HEADER + rows("theirs", 7))
    add(log, rows("b", 5))
    assert said(site.round(), "web-2.csv is not read")
    add(stranger, rows("more", 7))
    assert site.seen() == 10
    rotate(stranger, "web-2.1.csv", rows("newer", 7))
    rotate(log, "web.2.csv", rows("c", 5), age=20)
    rotate(log, "web.1.csv", rows("d", 5), age=10)
    assert site.seen() == 20


def test_a_rotation_that_could_not_be_read_at_first_is_no_stranger(log):
    site = Site(log)
    site.round()
    packed = gzip.compress((HEADER + rows("b", 5)).encode())
    rotate(log, "web.csv.2", rows("c", 5))
    write(log.with_name("web.csv.1.gz"), packed[:12])
    assert site.seen() == site.seen() == 10
    write(log.with_name("web.csv.1.gz"), packed)
    assert site.seen() == 15


def test_an_unrelated_archive_is_not_opened_when_idle_nor_ever_unpacked_whole(log, monkeypatch):
    archive = write(log.with_name("web-backup.tar.gz"), gzip.compress(b"ann,bo\n" * 2_000_000, 1))
    unpacked = []
    unpack = opening._unpack

    def measured(packed, file, *more):
        unpack(packed, file, *more)
        unpacked.append(file.tell())

    monkeypatch.setattr(opening, "_unpack", measured)
    opened = calls_of(monkeypatch, new_rows, "open_content")
    site = Site(log)
    assert site.seen() == site.seen() == 5 and archive not in [call[0] for call in opened]
    write(log, HEADER + rows("b", 5))
    assert said(site.round(), "no rotation of it") and 0 < max(unpacked) <= 2**20
    opened.clear()
    assert site.seen() == 10 and archive not in [call[0] for call in opened]


def test_a_log_that_is_packed_under_any_like_name_is_read_to_its_end(log):
    site = Site(log)
    site.round()
    write(log.with_name("web-backup.gz"), gzip.compress(log.read_bytes() + rows("b", 5).encode()))
    write(log, HEADER + rows("c", 5))
    assert site.seen() == 15


@pytest.mark.parametrize("way", ["rename", "copytruncate", "gzip"])
def test_rotations_into_a_folder_below(log, way):
    def turn(name, text, age):
        if way == "rename":
            rotate(log, name, text, age)
            return
        if way == "gzip":
            write(log.parent / f"{name}.gz", gzip.compress(log.read_bytes()), age)
        else:
            write(log.parent / name, log.read_bytes(), age)
        write(log, HEADER + text)

    write(log.parent / "old" / "web.csv.9", HEADER + rows("before", 7), age=500)
    site = Site(log)
    site.round()
    add(log, rows("b", 5))
    turn("old/web.csv.4", rows("c", 5), age=40)
    turn("old/web.csv.3", "", age=30)
    assert not said(site.round(), "no rotation") and site.seen() == 15
    add(log, rows("d", 5))  # No round sees these in the log.
    turn("old/web.csv.2", rows("e", 5), age=20)
    assert site.seen() == 25


def test_a_log_that_is_moved_further_away_gets_a_note(tmp_path, log):
    site = Site(log)
    site.round()
    rotate(log, "../web.csv.1", rows("b", 5))
    assert said(site.round(), "no rotation of it is found")


# Layouts


def test_a_first_row_does_not_settle_the_roles(log):
    write(log, "source,target,action\nx,y,add\n")
    site = Site(log)
    site.round()
    add(log, rows("a", 2, ",add") + rows("b", 8, ",view") + "too,wide,a,row\n")
    assert said(site.round(), "read differently from line 3")
    add(log, rows("c", 2, ",view"))
    assert not site.round().notes
    fresh = Site(log)
    assert fresh.seen() == 13 and (site.pairs, site.bad_rows) == (fresh.pairs, 1)


def test_a_json_log_that_opens_with_no_edge(log):
    write(log, '{"ts":1700000000,"msg":"logger started"}\n')
    site = Site(log)
    site.round()
    add(log, objects("a", 20, ts=1700000001))
    assert (site.seen(), site.bad_rows) == (20, 1)


@pytest.mark.parametrize("before", [1, 1_200])
@pytest.mark.parametrize("key", ["op", "action"])
def test_a_late_json_key_never_lets_a_deletion_insert(log, before, key):
    write(log, objects("a", before))
    site = Site(log)
    site.round()
    add(log, objects("b", 3, **{key: "add"}) + objects("c", 4, **{key: "delete"}))
    assert said(site.round(), "no deletions") and (site.pairs.total(), site.bad_rows) == (before + 3, 4)


def test_a_late_json_weight_is_taken_up_or_named(log):
    write(log, objects("a", 1))
    site = Site(log)
    site.round()
    add(log, objects("b", 2, weight=3))
    assert site.round().logs[0].weight.tolist() == [3, 3]

    write(log, objects("c", 1_200))
    site = Site(log)
    site.round()
    add(log, objects("d", 2, weight=3))
    assert said(site.round(), "the key 'weight'")
    add(log, objects("e", 2, weight=3))
    assert not site.round().notes and site.seen() == 1_204


def test_rewound_cursors_read_all_again_but_old_rotations(log):
    write(log.with_name("web.csv.5"), rows("before", 7, ",ok"))
    write(log, rows("a", 5, ",ok"))
    site = Site(log)
    site.options = {"columns": "source,target,weight"}
    site.round()
    log.rename(log.with_name("web.csv.1"))
    write(log, rows("b", 5, ",ok"))
    assert (site.seen(), site.bad_rows) == (0, 10)
    site.options = {"columns": "source,target,-"}
    site.stored = rewound(site.stored)
    assert site.seen() == 10 and rewound(None) is None


def test_partitions_give_columns_as_in_read(tmp_path):
    parts = [
        write(tmp_path / f"date=2026-01-0{day}" / "part-0.csv", HEADER + "a,b\n", 60 - day) for day in (1, 2)
    ]
    site = Site(tmp_path)
    expected = read_log(tmp_path)
    assert site.round().logs[0].clock.tolist() == expected.clock.tolist()
    add(parts[1], "c,d\n")
    assert site.round().logs[0].clock.tolist() == [expected.clock[1]]


def test_a_folder_of_format_3_goes_on_without_partitions(tmp_path):
    part = write(tmp_path / "date=2026-01-01" / "part-0.csv", HEADER + rows("a", 5))
    fields = asdict(cursor.from_stored(Site(part).round().cursors[0]))
    site = Site(tmp_path)
    site.stored = [dict(list(fields.items())[: list(fields).index("unchanged") + 1])]
    for day in (2, 3):
        write(tmp_path / f"date=2026-01-0{day}" / "part-0.csv", HEADER + rows(f"d{day}-", 2))
        [new] = site.round().logs
        assert len(new) == 2 and new.clock is None


# Counts, bad rows and faults


@pytest.mark.parametrize("before", [0, 1_200])
def test_the_counts_add_up_whatever_a_round_holds(log, before):
    write(log, "source,target,weight\n" + rows("a", before, ",1"))
    site = Site(log)
    for text in ("x,x,1\n", "x,y,0\n", "x,,1\n", "x,y,2\ny,y,0\n", "x,y,z,w\n", "p,q,1\nq,q,1\nq,r,no\n"):
        site.round()
        add(log, text)
    assert (site.seen(), site.bad_rows, site.no_edges) == (before + 2, 3, 4)


@pytest.mark.parametrize("before", [5, 1_200])
def test_a_deep_or_empty_json_line_is_a_bad_row(log, before):
    write(log, objects("a", before))
    site = Site(log)
    site.round()
    add(log, '{"source":"x","target":"y","body":' + "[" * 50_000 + "]" * 50_000 + "}\n" + objects("b", 5))
    assert (site.seen(), site.bad_rows) == (before + 5, 1)
    add(log, "{}\n")
    assert (site.seen(), site.bad_rows) == (before + 5, 2)


@pytest.mark.parametrize("before", [5, 1_200])
def test_one_unclear_cell_is_a_bad_row_but_more_wait_for_the_flag(log, before):
    write(log, "source,target,weight\n" + rows("a", before, ",1"))
    site = Site(log)
    site.round()
    add(log, 'x,y,"1,234"\n')
    assert (site.seen(), site.bad_rows) == (before, 1)
    add(log, 'x,z,"1,234"\n')
    new = site.round()
    assert "--decimal" in new.faults[0] and not new.notes
    site.options = {"decimal": ","}
    assert (site.seen(), site.bad_rows) == (before + 1, 1)


def test_many_rows_with_one_unclear_date_wait(log):
    write(log, "source,target,time\n" + rows("a", 5, ",01/01/2024"))
    site = Site(log)
    site.round()
    add(log, rows("b", 5, ",02/01/2024"))
    assert "--dates" in site.round().faults[0] and not site.bad_rows


@pytest.mark.parametrize("step", ["open_content", "build_log"])
def test_a_failed_read_loses_no_cursor(log, monkeypatch, step):
    def full(*_):
        raise OSError(28, "No space left on device")

    site = Site(log)
    site.round()
    add(log, rows("b", 5))
    stored = site.stored
    with monkeypatch.context() as patch:
        patch.setattr(new_rows, step, full)
        new = site.round()
    assert "no space" in new.faults[0] and not new.notes and site.stored == stored
    assert site.seen() == 10


@pytest.mark.parametrize("source", [".", "*.*"])
def test_a_refused_or_damaged_file_is_a_fault_unless_it_is_being_written(log, source):
    site = Site(log.parent / source)
    parquet = pd.DataFrame({"source": ["x"], "target": ["y"]}).to_parquet()
    packed = gzip.compress((HEADER + rows("b", 5)).encode())
    for age, faults in ((0, 0), (TWO_HOURS, 2)):
        write(log.with_name("half.parquet"), parquet[:-20], age)
        write(log.with_name("half.csv.gz"), packed[:-4], age)
        assert len(site.round().faults) == faults
    write(log.with_name("refused.csv"), "alpha,beta,gamma,delta\n" + "x,y,z,w\n" * 9)
    assert sum("refused.csv" in fault for fault in site.round().faults) == 1
    assert site.pairs.total() == 10


@pytest.mark.parametrize("source", [".", "web.csv", "web*.csv"])
def test_an_old_damaged_rotation_is_no_fault_but_a_new_one_is(log, source):
    damaged = b"\x1f\x8bjunkjunkjunk"
    write(log.with_name("web.csv.9.gz"), damaged, TWO_HOURS)
    site = Site(log.parent / source)
    assert site.seen() == 5 and not site.round().notes
    rotate(log, "web.csv.2", rows("b", 5))
    write(log.with_name("web.csv.1.gz"), damaged, TWO_HOURS)
    for _ in range(2):
        [fault] = site.round().faults
        assert "web.csv.1.gz" in fault


def test_what_is_missing(tmp_path, log):
    (tmp_path / "empty").mkdir()
    write(log.with_name("gone.csv.1"), HEADER)
    write(log.with_name("typo-notes.txt"), HEADER)
    missing = ["logs/typo.csv", "nowhere/web.csv", "nowhere", "logs/*.tsv"]
    for source in [*missing, "empty", "logs/web.csv", "logs/gone.csv", "logs/*.csv"]:
        new = Site(tmp_path / source).round()
        assert new.is_missing == (source in missing) and not said(new, "waiting")


# Orphans


@pytest.mark.parametrize("source", ["new/web.csv", "new"])
def test_a_site_goes_on_from_a_dropped_sites_cursor(tmp_path, log, source):
    dropped = Site(log)
    dropped.round()
    unrelated = Site(write(tmp_path / "other.csv", HEADER + rows("x", 5))).round().cursors
    orphans = unrelated + dropped.stored
    add(log, rows("b", 5))
    rotate(log, "web.csv.2", rows("c", 5), age=20)
    rotate(log, "web.csv.1", rows("d", 5), age=10)
    shutil.copytree(log.parent, tmp_path / "new")
    site = Site(tmp_path / source, orphans=orphans)
    new = site.round()
    assert new.adopted == [1] and len(site.stored) == 3 and not said(new, "other.csv")
    assert site.seen() == 15 and not site.pairs & dropped.pairs


def test_an_old_copy_of_a_dropped_sites_log_is_not_read(log):
    write(log.with_name("web.csv.1"), log.read_text(), age=60)
    add(log, rows("b", 5))
    [read] = [fields for fields in Site(log).round().cursors if not fields.get("ignored")]
    add(log, rows("c", 5))
    assert Site(log.parent, orphans=[read]).seen() == 5


def test_a_dropped_sites_log_is_not_adopted_as_a_rotation(log):
    other = write(log.with_name("web-2.csv"), HEADER + rows("x", 5))
    site = Site(log, orphans=Site(other).round().cursors)
    add(other, rows("y", 5))
    assert not site.round().adopted and site.seen() == 5


# Cost


def test_the_work_grows_as_the_files_do(tmp_path, monkeypatch):
    """All files have the same first row, so that the first mark tells none from another."""
    checks = [calls_of(monkeypatch, module, "checksum_between") for module in (cursor, index)]
    work = []
    for count in (20, 80):
        for number in range(count):
            write(tmp_path / str(count) / f"{number}.csv", f"{HEADER}a,b\nn{number:02},x\n", age=60)
        before = sum(map(len, checks))
        site = Site(tmp_path / str(count))
        assert len(site.round().logs[0]) == 2 * count
        work.append(sum(map(len, checks)) - before)
    assert work[1] < 5 * work[0]
    opened = calls_of(monkeypatch, new_rows, "open_content")
    assert not site.round().logs and not opened
    assert len(json.dumps(site.stored)) < 80 * (500 + len(str(tmp_path)))


def test_joined_files_keep_their_weights_and_order(tmp_path):
    write(tmp_path / "1.csv", HEADER + "a,b\n", age=30)
    write(tmp_path / "2.csv", "source,target,weight\nb,7,2.5\n", age=20)
    pd.DataFrame({"source": [7], "target": [8]}).to_parquet(tmp_path / "3.parquet")
    site = Site(tmp_path)
    [joined] = site.round().logs
    assert list(site.pairs) == [("a", "b"), ("b", "7"), ("7", "8")] and joined.weight.tolist() == [1, 2.5, 1]
