from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from helpers import edges_of, random_log

import d2clib
from d2clib import Blackboard, Coordinator, Edges, InputError, Message, Site
from d2clib.formats.message import as_message
from d2clib.parties.ledger import Ledger


@pytest.mark.parametrize("algorithm", ["cntrl", "camp", "cabl", "stmp", "stbl"])
def test_the_count_of_traffic_equals_the_messages(algorithm, monkeypatch):
    wire, receive = [], Ledger.receive

    def over_the_wire(self, message):
        if message is not None:
            wire.append(as_message(message).to_bytes())
            return receive(self, Message.from_bytes(wire[-1]))

    monkeypatch.setattr(Ledger, "receive", over_the_wire)
    run = d2clib.simulate(d2clib.from_frame(random_log(0)).stream(sites=3, times=4), algorithm, k=None)
    messages = [Message.from_bytes(data) for data in wire]
    for row in run.metrics.itertuples():
        so_far = [message for message in messages if message.time <= row.time]
        assert row.edges_sent == sum(len(message.edges) for message in so_far) > 0
        assert row.bytes_sent == sum(len(message.to_bytes()) for message in so_far)
    assert np.array_equal(run.sent["weight"], np.concatenate([message.edges.weight for message in messages]))


def test_a_repeat_is_ignored_and_a_gap_is_reported():
    site, coordinator = Site(4, 3), Coordinator(3)
    first, second, third = (site.observe(Edges([0], [1]), time) for time in (1, 2, 3))
    assert [coordinator.receive(first), coordinator.receive(first)] == [True, False]
    with pytest.raises(InputError, match="gap at site 4: message 1"):
        coordinator.receive(third)
    assert coordinator.receive(second) and coordinator.receive(third)
    assert coordinator.graph()[0, 1] == coordinator.edges_received == 3


@pytest.mark.parametrize(
    "edges", [Edges([0], [3]), Edges([-1], [1]), Edges([1], [1]), Edges([0], [1], [np.nan])]
)
def test_bad_edges_are_refused_and_change_nothing(edges):
    site, coordinator = Site(0, 3, d2clib.Degree(9, 1)), Coordinator(3)
    with pytest.raises(InputError, match="edge 0"):
        site.observe(edges, 1)
    with pytest.raises(InputError, match="edge 0"):
        coordinator.receive(Message(0, 0, 1, edges))
    assert coordinator.receive(site.observe(Edges([0], [1]), 1))


@pytest.mark.parametrize(
    ("sampler", "shared"),
    [(d2clib.BSS(0.9, 5), False), (d2clib.Spanner(7, "elkin"), False), (None, False)]
    + [
        (kind(1, 1), shared)
        for kind in (d2clib.Leverage, d2clib.Sketch, d2clib.Balanced)
        for shared in (False, True)
    ],
    ids=str,
)
def test_saved_parties_go_on_exactly(sampler, shared, tmp_path):
    def play(restart):
        site, receiver = Site(0, 60, sampler), (Blackboard if shared else Coordinator)(60)
        for time in range(4):
            receiver.receive(site.observe(edges_of(random_log(time, 60)), time, receiver if shared else None))
            if restart:
                site.save(tmp_path / "site")
                receiver.save(tmp_path / "receiver")
                site, receiver = Site.load(tmp_path / "site"), type(receiver).load(tmp_path / "receiver")
        return receiver.graph().toarray().tolist(), receiver.bytes_received, receiver.messages_received

    assert play(True) == play(False)


def test_a_wrong_or_damaged_state_file_is_refused(tmp_path):
    Coordinator(3).save(path := tmp_path / "state")
    with pytest.raises(InputError, match="holds a saved coordinator"):
        Site.load(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged"):
        Coordinator.load(path)


@pytest.mark.parametrize("saved_after", [0, 1])
def test_a_restarted_site_loses_nothing_in_silence(saved_after, tmp_path):
    site, coordinator = Site(0, 9), Coordinator(9)
    for time in range(3):
        if time == saved_after:
            site.save(tmp_path / "site")
        coordinator.receive(site.observe(Edges([time], [8]), time))
    coordinator.save(tmp_path / "coordinator")
    site, coordinator = Site.load(tmp_path / "site"), Coordinator.load(tmp_path / "coordinator")
    assert not coordinator.receive(site.observe(Edges([saved_after], [8]), saved_after))  # a true repeat
    message = site.observe(Edges([5], [6]), 3)
    with pytest.raises(InputError, match=r"restarted.*3 of its messages, up to time 2"):
        coordinator.receive(message)
    assert coordinator.position(0) == (3, 2) and coordinator.edges_received == 3
    assert coordinator.receive(site.rejoin(coordinator.position(0).sequence, message))
    assert coordinator.receive(site.observe(Edges([6], [7]), 4))
    assert coordinator.graph().sum() == 10


def test_a_coordinator_of_format_1_tells_a_repeat_from_another_message():
    coordinator = Coordinator.load(Path(__file__).parents[1] / "formats" / "1" / "coordinator.npz")
    with pytest.raises(InputError, match="restarted"):
        coordinator.receive(Message(2, 0, 1, Edges([0], [1], [7.0])))


@pytest.mark.parametrize("repeats", ["sum", "first"])
def test_a_batch_that_the_sampler_refuses_leaves_no_trace(repeats):
    tried, fresh = (Site(0, 3, d2clib.Leverage(1, 1e-12), repeats=repeats) for _ in range(2))
    with pytest.raises(InputError, match="too small"):
        tried.observe(Edges([0, 1], [1, 2], [1e-6, 1e6]), 1)
    good = Edges([0], [1], [1e-6])
    assert tried.observe(good, 1).to_bytes() == fresh.observe(good, 1).to_bytes()
    with pytest.raises(InputError, match="does not hold"):
        tried.delete(Edges([1], [2]), 2)


@dataclass(frozen=True)
class Between(d2clib.Sampler):
    limits: tuple = (1, 2)

    def sample(self, edges, coins, view):
        return self.toss(edges, coins, np.clip(edges.weight, *self.limits) / 4)


def test_a_sampler_with_a_tuple_can_be_loaded_and_resumed(tmp_path):
    Site(0, 3, Between()).save(tmp_path / "site")
    assert Site.load(tmp_path / "site", Between()).sampler == Between()
    with pytest.raises(InputError, match="was saved with"):
        Site.load(tmp_path / "site", Between((1, 3)))
    stream = d2clib.from_frame(random_log(0)).stream()
    first, resumed = (
        d2clib.simulate(stream, k=None, sampler=Between(), checkpoint=tmp_path / "c") for _ in range(2)
    )
    assert resumed.sent.equals(first.sent) and resumed.sampler == Between()
    with pytest.raises(InputError, match="constants was"):
        d2clib.simulate(stream, k=None, sampler=Between((1, 3)), checkpoint=tmp_path / "c")
