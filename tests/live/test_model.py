"""A model of a writer and of logrotate, against which a watch must count every row exactly once.

For a longer search, set D2C_MODEL_EXAMPLES.
"""

import bz2
import gzip
import lzma
import os
import shutil
import tempfile
import time
from collections import Counter
from itertools import count
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from watching import begin, pairs

from d2clib.live import follow, new_rows, store

PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
NAMES = {
    "number": "e.csv.{}",
    "infix": "e.{}.csv",
    "date": "e-2026-12-{:04}.csv",
    "dateext": "e.csv-2026{:04}",
}


class Logs:
    """One site's files, and what has been written to them."""

    def __init__(self, folder, kind, style, banner):
        self.folder = folder / "logs"
        self.kind = kind
        self.style = style
        self.banner = banner
        self.folder.mkdir()
        self.log = self.folder / "e.csv"
        self.source = {
            "log": self.log,
            "link": self.log,
            "folder": self.folder,
            "pattern": self.folder / "e*.csv",
        }[kind]
        self.written = Counter()  # rows, by pair
        self.destroyed = set()  # pairs that a truncation took before any round could see them
        self.uncopied = None  # between a copy and its truncation: the pairs that were written since
        self.rest = b""  # of a half-written row
        self.rotations = []  # oldest first
        self.packing = None  # a half-compressed file, and the bytes that it is to have
        self.is_seen = False  # A link's target is found again only if a stored round has read a row of it.
        self.rows = count()
        self.ticks = count()
        self.began = time.time() - 600
        self.begin()

    def touch(self, path):
        """Give every change a time of its own, long enough ago that a file can count as unchanged."""
        moment = self.began + next(self.ticks) / 10
        os.utime(path, (moment, moment))

    def append(self, data):
        with self.log.open("ab") as file:
            file.write(data)
        self.touch(self.log)

    def begin(self):
        if self.kind == "link":
            target = self.folder.parent / f"target{next(self.ticks)}"
            target.touch()
            self.log.unlink(missing_ok=True)
            self.log.symlink_to(target)
        self.append(b"# a long banner\n" * self.banner + b"source,target,note\n")

    def write(self, rows, cut=0):
        """Finish the last row and add more. Hold back `cut` bytes of the last one."""
        if self.uncopied is not None and (self.rest or cut):
            return  # Half a row would be destroyed, and nothing can know the other half for what it is.
        data = self.rest
        for row in (next(self.rows) for _ in range(rows)):
            pair = f"n{row % 7}", f"é{row % 5 if self.uncopied is None else row + 5}"
            self.written[frozenset(pair)] += 1
            data += f"{pair[0]},{pair[1]},{row}\n".encode()
            if self.uncopied is not None:
                self.uncopied.append(frozenset(pair))
        self.rest = data[-cut:] if cut else b""
        self.append(data.removesuffix(self.rest))

    def next_name(self):
        self.pack(".gz", finish_only=True)
        if self.style in ("date", "dateext"):
            return self.folder / NAMES[self.style].format(len(self.rotations))
        for index, old in enumerate(self.rotations):
            packed = old.suffix if old.suffix in PACKERS else ""
            name = NAMES[self.style].format(len(self.rotations) - index + 1) + packed
            self.rotations[index] = old.rename(self.folder / name)
        return self.folder / NAMES[self.style].format(1)

    def rename(self, line_end):
        """The writer finishes its row in the old file, and begins a new one. A link is pointed elsewhere."""
        if self.uncopied is None and (self.kind != "link" or self.is_seen):
            line_end |= self.kind == "link" or b"\n" not in self.log.read_bytes()
            self.append(self.rest if line_end else self.rest.removesuffix(b"\n"))
            self.rest = b""
            self.is_seen = False
            if self.kind != "link":
                rotation = self.next_name()
                self.log.rename(rotation)
                self.rotations.append(rotation)
            self.begin()

    def copy(self):
        if self.uncopied is None:
            self.rotations.append(Path(shutil.copyfile(self.log, self.next_name())))
            self.touch(self.rotations[-1])
            self.uncopied = []

    def truncate(self, zeros):
        """Without O_APPEND, a writer leaves zeros where the old rows were."""
        self.copy()
        self.destroyed |= set(self.uncopied)
        size = self.log.stat().st_size
        self.uncopied = None
        self.is_seen = False
        self.log.write_bytes(bytes(size) if zeros else b"")
        self.touch(self.log)

    def pack(self, ending, finish_only=False):
        """Compress the latest rotation halfway, or finish that."""
        if self.packing:
            plain = self.rotations[-1]
            packed, data = self.packing
            self.packing = None
            packed.write_bytes(data)
            shutil.copystat(plain, packed)
            plain.unlink()
            self.rotations[-1] = packed
        elif (
            self.rotations
            and self.rotations[-1].suffix not in PACKERS
            and not finish_only
            and self.uncopied is None
        ):
            data = PACKERS[ending](self.rotations[-1].read_bytes())
            self.packing = Path(f"{self.rotations[-1]}{ending}"), data
            self.packing[0].write_bytes(data[: 2 * len(data) // 3])
            self.touch(self.packing[0])


CHANGES = st.one_of(
    st.tuples(st.just("write"), st.sampled_from([1, 2, 5, 150]), st.integers(0, 7)),
    st.tuples(st.just("write"), st.sampled_from([1, 40])),
    st.tuples(st.just("rename"), st.booleans()),
    st.tuples(st.just("copy")),
    st.tuples(st.just("truncate"), st.booleans()),
    st.tuples(st.just("pack"), st.sampled_from(list(PACKERS))),
)
ROUNDS = st.tuples(
    st.just("round"),
    st.sampled_from(["stored", "stored", "restart", "disk full", "dies before the state", "dies after it"]),
    # These are changes in mid-round, each at some step of it.
    st.lists(st.tuples(st.integers(0, 12), CHANGES), max_size=3),
)


FAILING = {  # the function of `store` that fails, under each fate of a round
    "stored": None,
    "restart": None,
    "disk full": "save_state",
    "dies before the state": "save_state",
    "dies after it": "write_table",
}


def run_round(watch, logs, fate, meanwhile):
    steps = count()
    failing = FAILING[fate]

    def interrupted(function):
        def call(*arguments, **options):
            step = next(steps)
            for _, (change, *details) in (item for item in meanwhile if item[0] == step):
                getattr(logs, change)(*details)
            return function(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for module, name in (
            (new_rows, "open_content"),
            (follow, "read_on"),
            (new_rows, "build_log"),
            (new_rows, "checksum_between"),
        ):
            patch.setattr(module, name, interrupted(getattr(module, name)))
        if failing:
            patch.setattr(store, failing, lambda *_, **__: open("/", "w"))  # noqa: SIM115 - an OSError
        faults = watch.round().faults
    assert [fault.endswith("no row is lost") for fault in faults] == ([True] if failing else [])
    if not meanwhile and not failing:
        logs.is_seen = logs.log.read_bytes().count(b"\n") > logs.banner + 2
        if logs.uncopied:
            logs.uncopied = []  # They were seen in time.


@settings(
    max_examples=int(os.environ.get("D2C_MODEL_EXAMPLES", 200)),
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
@given(
    kind=st.sampled_from(["log", "log", "link", "folder", "pattern"]),
    style=st.sampled_from(list(NAMES)),
    banner=st.sampled_from([0, 100]),
    steps=st.lists(st.one_of(CHANGES, CHANGES, ROUNDS), min_size=8, max_size=30),
)
def test_every_row_counts_once(kind, style, banner, steps):
    play(kind, style, banner, steps)


@pytest.mark.parametrize(
    "steps",
    [
        [("write", 1, 3), ("rename", False), ("rename", False)],
        [
            ("write", 1, 1),
            ("truncate", False),
            ("rename", True),
            ("write", 5, 1),
            ("copy",),
            ("round", "restart", []),
        ],
        [("write", 5, 1), ("truncate", False), ("write", 1, 1), ("copy",)],
    ],
)
def test_a_row_with_no_end_is_not_hidden_by_files_that_begin_alike(steps):
    play("log", "infix", 0, steps)


def play(kind, style, banner, steps):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        logs = Logs(folder, kind, style, banner)
        watch = begin(folder, [logs.source], k=1)
        watch.round()
        for step, *details in steps:
            if step != "round":
                getattr(logs, step)(*details)
                continue
            run_round(watch, logs, *details)
            if details[0] not in ("stored", "disk full"):
                watch = begin(folder, [logs.source], k=1)
        if logs.uncopied is not None:
            logs.truncate(False)
        logs.write(1)
        last = watch.round().metrics
        counted = pairs(watch)
        assert counted == Counter(
            {pair: n for pair, n in logs.written.items() if pair in counted or pair not in logs.destroyed}
        )
        assert (last["edges_seen"], last["bad_rows"]) == (counted.total(), 0)
        assert pd.read_csv(folder / "out" / "metrics.csv")["time"].tolist() == list(
            range(1, last["time"] + 1)
        )
