"""A model of five sites, against which a watch must account for every row, and keep the right sites' edges.

The sites have names that look like each other's rotations. Two have clocks that jump, lag and recover. Files leave
and return, and sites are left out of the command. For a longer search, set D2C_MODEL_EXAMPLES.
"""

import os
import tempfile
import time
from collections import Counter
from itertools import count
from pathlib import Path

import pandas as pd
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from watching import add, begin, pairs

HALF_LIFE = 1_000
HEADER = "source,target,time\n"
SITES = ["web", "web-2", "web-2-3", "web.1", "drop"]  # The last is a folder, and the others share one.
STYLES = ["{stem}.csv.{number}", "{stem}.{number}0.csv", "{stem}-2026-12-{number:02}.csv"]


class Fleet:
    """The sites' files and clocks, and what has been written to them."""

    def __init__(self, folder, wrong_sites, style):
        self.folder = folder
        self.style = style
        self.offsets = dict.fromkeys(wrong_sites, 0)  # in half-lives
        self.now = 1_700_000_000
        self.written = {site: Counter() for site in SITES}  # all rows, bad ones, and self-loops
        self.times = {}  # the true time of each edge of a right site
        self.left_out = None  # of the command
        self.away = {}  # where each file that has left belongs, by where it is
        self.numbers = count(1)
        self.rotations = Counter()
        self.began = time.time() - 600
        for name in ("logs/drop", "away"):
            (folder / name).mkdir(parents=True)
        for site in SITES:
            self.write(site, 150)
        self.restart()
        self.round()

    def source(self, site):
        return self.folder / "logs" / ("drop" if site == "drop" else f"{site}.csv")

    def append(self, site, text):
        log = self.source(site)
        if site == "drop":
            log = log / f"part{next(self.numbers)}.csv"
        if log in self.away.values():
            self.come_back()
        add(log, text if log.exists() else HEADER + text)
        moment = self.began + next(self.numbers) / 100  # long enough ago for a file to count as unchanged
        os.utime(log, (moment, moment))

    def write(self, site, rows, odd=None):
        self.now += HALF_LIFE // 50
        stamp = self.now + round(self.offsets.get(site, 0) * HALF_LIFE)
        edges = [(f"hub of {site}", f"n{next(self.numbers)}") for _ in range(rows)]
        lines = [f"{hub},{leaf},{stamp}\n" for hub, leaf in edges]
        if site not in self.offsets:
            self.times |= dict.fromkeys(map(frozenset, edges), self.now)
        if odd is not None:
            ends = {"bad": "a,", "loop": "a,a", "stray": f"stray,n{next(self.numbers)}"}[odd]
            lines.append(f"{ends},{stamp + 16 * HALF_LIFE * (odd == 'stray')}\n")
            self.written[site][odd] += 1
        self.written[site]["rows"] += len(lines)
        self.append(site, "".join(lines))

    def set_clock(self, which, offset):
        """Change a wrong site's clock between two of its rows."""
        site = list(self.offsets)[which]
        self.write(site, 2)
        self.offsets[site] = offset
        self.write(site, 120)

    def night(self):
        self.come_back()
        self.round()
        self.now += 30 * HALF_LIFE

    def rotate(self, site):
        log = self.source(site)
        if log.is_file():
            self.rotations[site] += 1
            log.rename(log.with_name(self.style.format(stem=site, number=self.rotations[site])))
            self.write(site, 1)

    def leave(self, site):
        source = self.source(site)
        for file in list(source.iterdir()) if site == "drop" else [source]:
            if file.exists():
                self.away[file.rename(self.folder / "away" / file.name)] = file

    def come_back(self):
        for file, home in self.away.items():
            file.rename(home)
        self.away = {}

    def restart(self, left_out=None):
        self.left_out = left_out
        sources = [self.source(site) for site in SITES if site != left_out]
        self.watch = begin(self.folder, sources, k=1, half_life=HALF_LIFE)

    def round(self):
        self.watch.round()
        assert self.watch.coordinator.clock.now <= self.now + HALF_LIFE


SITE = st.sampled_from(SITES)
STEPS = st.one_of(
    st.tuples(
        st.just("write"), SITE, st.sampled_from([1, 3, 120]), st.sampled_from([None, "bad", "loop", "stray"])
    ),
    st.tuples(st.just("set_clock"), st.integers(0, 1), st.sampled_from([0, 0.8, 3, 20, -3, -8, -20])),
    st.tuples(st.sampled_from(["rotate", "leave"]), SITE),
    st.tuples(st.sampled_from(["round", "round", "round", "come_back", "night"])),
    st.tuples(st.sampled_from(["round", "restart", "restart without a wrong site"])),
)


@settings(
    max_examples=int(os.environ.get("D2C_MODEL_EXAMPLES", 30)),
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
@given(
    wrong_sites=st.lists(SITE, min_size=2, max_size=2, unique=True),
    style=st.sampled_from(STYLES),
    steps=st.lists(STEPS, min_size=10, max_size=25),
)
def test_the_counts_add_up_and_the_right_sites_edges_stay(wrong_sites, style, steps):
    with tempfile.TemporaryDirectory() as name:
        fleet = Fleet(Path(name), wrong_sites, style)
        for step, *details in steps:
            if step == "restart without a wrong site":
                fleet.restart(wrong_sites[0])
            else:
                getattr(fleet, step)(*details)
        fleet.come_back()
        fleet.restart()
        for site in SITES:
            fleet.write(site, 120)
        fleet.round()
        check(fleet)


def check(fleet):
    table = pd.read_csv(fleet.folder / "out" / "sites.csv", index_col="site")
    for site, written in fleet.written.items():
        row = table.loc[str(fleet.source(site))]
        assert (row["rows"], row["bad_rows"]) == (written["rows"], written["bad"])
        unsent = row["rows"] - row["bad_rows"] - row["too_old"] - row["sent"]
        assert unsent >= written["loop"]
        if site not in fleet.offsets:  # All that it offers is sent, as the budget is all rows.
            assert (unsent, row["too_old"], row["status"]) == (written["loop"], 0, "ok")

    graph = pairs(fleet.watch)
    for pair, written_at in fleet.times.items():
        age = (fleet.now - written_at) / HALF_LIFE
        assert (pair in graph) == (age < 10)  # Between two nights, a model runs for under two half-lives.
        assert graph[pair] <= 1
