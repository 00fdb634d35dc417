"""No minority of sites, and no few rows, may move the time. A true jump must be followed."""

import numpy as np
import pandas as pd
import pytest
from watching import begin

from d2clib import LiveCoordinator, LiveSite

HALF_LIFE = 900
START = 1_700_000_000
pytestmark = pytest.mark.filterwarnings("ignore:the times of")


def rows(name, count, age):
    """Return a star of edges, dated `age` half-lives after the start."""
    leaves = [f"{name}:{row}" for row in range(count)]
    return pd.DataFrame(
        {"source": leaves, "target": name, "time": START + HALF_LIFE * np.broadcast_to(age, count)}
    )


class Fleet:
    """Sites that log to the files of a watch, which is restarted for each round, or that are live parties."""

    def __init__(self, folder, transport, names):
        self.folder = folder
        self.transport = transport
        self.logs = {name: folder / f"{name}.csv" for name in names}
        self.sites = {name: LiveSite(name, keep=1, half_life=HALF_LIFE) for name in names}
        self.coordinator = LiveCoordinator(1, half_life=HALF_LIFE)
        self.round(**{name: rows(f"{name}0", 400, 0) for name in names})

    def round(self, **frames):
        if self.transport == "watch":
            for name, frame in frames.items():
                frame.to_csv(self.logs[name], mode="a", header=not self.logs[name].exists(), index=False)
            watch = begin(self.folder, self.logs.values(), k=1, half_life=HALF_LIFE)
            self.notes = watch.round().notes
            self.state = watch.coordinator
            return
        for name, frame in frames.items():
            self.sites[name].acknowledge(self.coordinator.receipt(name))
            self.coordinator.receive(self.sites[name].observe(frame))
            self.coordinator.clusters()
        self.state = self.coordinator._state

    def stars(self):
        return {node for node in self.state.clusters()["node"] if ":" not in node}

    def now(self):
        return (self.state.clock.now - START) / HALF_LIFE


@pytest.fixture(params=["watch", "parties"])
def transport(request):
    return request.param


STRAYS = {
    "one after one": [rows("c1", 1, 0.1), rows("z", 1, 16)],
    "three after twenty": [rows("c1", 20, 0.1), rows("z", 3, 16)],
    "first": [rows("z", 5, 16), rows("c1", 20, 0.1)],
    "a staircase": [rows("c1", 20, 0.1), rows("z", 9, 0.95 * np.arange(1, 10))],
    "many among more": [rows("c1", 300, 0.1), rows("z", 110, 16), rows("c1", 300, 0.1)],
}


@pytest.mark.parametrize("names", ["c", "abc"])
@pytest.mark.parametrize("strays", STRAYS)
def test_few_rows_move_nothing(tmp_path, transport, names, strays):
    fleet = Fleet(tmp_path, transport, names)
    fleet.round(c=pd.concat(STRAYS[strays]))
    assert fleet.now() <= 0.1 and fleet.stars() >= {f"{name}0" for name in names}
    assert "c1" in fleet.stars() or (transport, strays) == ("parties", "a staircase")  # A frame has one time.


@pytest.mark.parametrize("offset", [20, 2.5, -8, -20])
@pytest.mark.parametrize("are_others_quiet", [False, True])
def test_a_minority_moves_nothing_however_many_its_rows(tmp_path, transport, offset, are_others_quiet):
    fleet = Fleet(tmp_path, transport, "abc")
    for turn in range(1, 5):
        others = {} if are_others_quiet else {name: rows(f"{name}{turn}", 5, turn / 10) for name in "ab"}
        fleet.round(
            c=pd.concat([rows("c0", 20 * (turn == 1), 0.1), rows("z", 600, turn / 10 + offset)]), **others
        )
        assert 0 <= fleet.now() <= turn / 10 + 1e-6
        assert fleet.stars() >= {"a0", "b0", "c0", *(f"{name}{turn}" for name in others)}
    if transport == "watch":
        assert [note for note in fleet.notes if "the times of" in note] == [fleet.notes[-1]]
        assert "c.csv" in fleet.notes[-1]


@pytest.mark.parametrize("names", ["a", "ab", "abc"])
@pytest.mark.parametrize("right_rows_first", [0, 20])
def test_a_jump_at_all_sites_is_followed(tmp_path, transport, names, right_rows_first):
    fleet = Fleet(tmp_path, transport, names)
    before = {name: rows(f"{name}0", right_rows_first, 0.1) for name in names}
    fleet.round(**{name: pd.concat([before[name], rows(f"{name}1", 150, 40)]) for name in names})
    assert fleet.now() == 40 and fleet.stars() == {f"{name}1" for name in names}


def test_a_slow_morning_is_followed_and_loses_no_row(tmp_path, transport):
    fleet = Fleet(tmp_path, transport, "abc")
    for turn in range(1, 8):
        fleet.round(**{name: rows(f"{name}{turn}", 6, 40 + turn / 10) for name in "abc"})
    assert fleet.stars() == {f"{name}{turn}" for name in "abc" for turn in range(1, 8)}


def test_the_first_row_of_a_morning_is_not_lost_beside_a_stray(tmp_path):
    fleet = Fleet(tmp_path, "watch", "abc")
    fleet.round(a=pd.concat([rows("a1", 1, 40), rows("z", 1, 56)]))
    fleet.round(**{name: rows(f"{name}2", 150, 40.1) for name in "abc"})
    assert fleet.stars() == {"a1", "a2", "b2", "c2", "z"}


def test_all_clocks_may_be_set_back(tmp_path):
    fleet = Fleet(tmp_path, "watch", "abc")
    fleet.round(**{name: rows(f"{name}1", 150, -8) for name in "abc"})
    assert fleet.now() == -8 and fleet.stars() >= {"a1", "b1", "c1"}


def test_one_of_two_goes_on_after_a_night_and_is_not_blamed(tmp_path):
    fleet = Fleet(tmp_path, "watch", "ab")
    fleet.round(a=rows("a1", 400, 14))
    assert fleet.stars() == {"a1"} and not any("clock" in note for note in fleet.notes)


def test_a_jump_that_proves_false_is_taken_back_with_all_edges(tmp_path):
    fleet = Fleet(tmp_path, "watch", "ab")
    fleet.round(a=rows("z", 400, 30))
    fleet.round(a=rows("z", 400, 30.1), b=rows("b1", 100, 0.1))
    assert fleet.stars() >= {"a0", "b0", "b1"}
    fleet.round(a=rows("z", 400, 30.2))  # Now that b has spoken against it, the silence of b is not enough.
    assert fleet.now() == pytest.approx(0.2)


def test_the_last_site_alive_carries_the_time_on(tmp_path, transport):
    fleet = Fleet(tmp_path, transport, "abc")
    for turn in range(8):
        fleet.round(a=rows(f"a{turn + 1}", 150, 40 + turn))
        assert ("b0" in fleet.stars()) == (turn <= 5)  # That is how long its edges would last by any clock.
    assert fleet.now() == 47


def test_of_two_sites_that_disagree_neither_is_lost(tmp_path):
    fleet = Fleet(tmp_path, "watch", "ab")
    fleet.round(a=rows("a1", 200, 0.1), b=rows("b1", 200, -8))
    assert fleet.stars() == {"a0", "b0", "a1", "b1"}
