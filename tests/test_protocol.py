import zlib
from contextlib import suppress

import numpy as np
import pytest
from helpers import edges_of, laplacian, random_log
from hypothesis import given
from hypothesis import strategies as st

import d2clib
from d2clib import Blackboard, Coordinator, Edges, InputError, Message, Site

NODE = st.integers(0, 2**31 - 2) | st.integers(0, 5)
WEIGHT = st.floats(allow_nan=False, allow_infinity=False).filter(bool) | st.sampled_from([1.0, -1.0, 2.5])
ROWS = st.lists(st.tuples(NODE, NODE, WEIGHT).filter(lambda row: row[0] != row[1]), max_size=12)


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


@given(rows=ROWS, number=st.integers(0, 2**31 - 1), note=st.none() | st.floats(allow_nan=False))
def test_a_message_survives_encoding_exactly(rows, number, note):
    back = Message.from_bytes(Message(number, 3, 4, Edges(*zip(*rows, strict=True)), note).to_bytes())
    assert (back.site, back.sequence, back.time, back.note) == (number, 3, 4, note)
    expected = sorted(((min(u, v), max(u, v), w) for u, v, w in rows), key=lambda row: row[:2])
    assert list(zip(*back.edges.columns()[:3], strict=True)) == expected


def test_a_long_message_is_sorted_stably():
    log = random_log(0, 10, 2_000)
    edges = Message.from_bytes(Message(0, 0, 1, edges_of(log)).to_bytes()).edges
    low, high = np.sort(log[["source", "target"]], axis=1).T
    assert np.array_equal(edges.weight, log["weight"][np.lexsort((high, low))])


@given(rows=ROWS, data=st.data())
def test_damage_is_rejected(rows, data):
    good = Message(1, 2, 3, Edges(*zip(*rows, strict=True))).to_bytes()
    at, mask = data.draw(st.integers(0, len(good) - 1)), data.draw(st.integers(1, 255))
    flipped = good[:at] + bytes([good[at] ^ mask]) + good[at + 1 :]
    for bad in (flipped, good[:at], good + b"\0", sealed(good[:-4] + b"\0")):
        with pytest.raises(InputError):
            Message.from_bytes(bad)
    with suppress(InputError):  # With a fresh checksum it is refused, or is another valid message.
        assert Message.from_bytes(sealed(flipped[:-4])).to_bytes() == sealed(flipped[:-4])


def test_oversized_and_future_messages_are_rejected(monkeypatch):
    with pytest.raises(InputError, match="damaged"):
        Message.from_bytes(sealed(b"\x10\0\0\0" + b"\xff" * 8 + b"\x7f\x34"))  # claims 2^63 edges
    with pytest.raises(InputError, match="format 2"):
        Message.from_bytes(sealed(b"\x22\0\0\0\0\x34"))
    monkeypatch.setattr("d2clib.message.MAX_BYTES", 20)
    with pytest.raises(InputError, match="10 to 20 bytes"):
        Message.from_bytes(Message(0, 0, 0, edges_of(random_log(0))).to_bytes())


@pytest.mark.parametrize("algorithm", ["cntrl", "camp", "cabl", "stmp", "stbl"])
def test_the_count_of_traffic_equals_the_messages(algorithm, monkeypatch):
    wire, receive = [], Coordinator.receive

    def over_the_wire(self, message):
        if message is not None:
            wire.append(message.to_bytes())
            return receive(self, wire[-1])

    monkeypatch.setattr(Coordinator, "receive", over_the_wire)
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


@pytest.mark.parametrize("algorithm", ["stmp", "stbl"])
def test_static_algorithms_pay_again_and_hold_a_sparsifier(algorithm):
    stream = d2clib.datasets.blocks(30, 40_000, k=2).stream(sites=3, times=4)
    run = d2clib.simulate(stream, algorithm, k=None, sampler=d2clib.Sketch(60, 1, 64))
    costs = np.diff(run.metrics["edges_sent"], prepend=0)
    assert costs.min() > 0.6 * costs.max() and run.graph().nnz / 2 < costs[-1]
    for time in (1, 4):
        ratios = np.linalg.eigvals(
            np.linalg.solve(*(laplacian(g.graph(time)) + 1 for g in (stream, run)))
        ).real
        assert 0.55 < ratios.min() < ratios.max() < 1.6


def test_stbl_halves_its_ridge_from_above_the_spectrum(monkeypatch):
    from d2clib import resistance

    ridges, potentials = [], resistance.potentials
    monkeypatch.setattr(
        resistance, "potentials", lambda g, ridge, *rest: ridges.append(ridge) or potentials(g, ridge, *rest)
    )
    stream = d2clib.from_frame(random_log(0)).stream(sites=3, times=1)
    d2clib.simulate(stream, "stbl", k=None, sampler=d2clib.Sketch(2, 0.5))
    assert ridges[0] >= np.linalg.eigvalsh(laplacian(stream.graph())).max()
    assert np.allclose(np.diff(np.log2(ridges)), -1) and ridges[-1] / 2 <= 0.5 < ridges[-1]


@pytest.mark.parametrize("end", [2**32 + 1, 2.9, "a", np.nan])
def test_an_end_is_never_cast_silently(end):
    with pytest.raises(InputError, match="node numbers"):
        Edges([end], [0])
