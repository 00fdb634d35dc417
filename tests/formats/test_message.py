import zlib
from contextlib import suppress

import numpy as np
import pytest
from helpers import edges_of, random_log
from hypothesis import given
from hypothesis import strategies as st

from d2clib import Edges, InputError, Message, Quota, Site
from d2clib.formats.packing import pack, unpack

NODE = st.integers(0, 2**31 - 2) | st.integers(0, 5)

WEIGHT = st.floats(allow_nan=False, allow_infinity=False).filter(bool) | st.sampled_from([1.0, -1.0, 2.5])

ROWS = st.lists(st.tuples(NODE, NODE, WEIGHT).filter(lambda row: row[0] != row[1]), max_size=12)


def edges_from(rows):
    return Edges(*zip(*rows, strict=True))


def sealed(body):
    """Return the body with a checksum that matches it."""
    return body + zlib.crc32(body).to_bytes(4, "little")


@given(rows=ROWS, number=st.integers(0, 2**31 - 1), note=st.none() | st.floats(allow_nan=False))
def test_a_message_survives_encoding_exactly(rows, number, note):
    sent = Message(number, 3, 4, edges_from(rows), note)
    back = Message.from_bytes(sent.to_bytes())
    assert (back.site, back.sequence, back.time, back.note) == (number, 3, 4, note)
    expected = sorted(((min(u, v), max(u, v), w) for u, v, w in rows), key=lambda row: row[:2])
    assert list(zip(back.edges.source, back.edges.target, back.edges.weight, strict=True)) == expected


def test_a_long_message_is_sorted_stably():
    log = random_log(0, 10, 2_000)
    edges = Message.from_bytes(Message(0, 0, 1, edges_of(log)).to_bytes()).edges
    low, high = np.sort(log[["source", "target"]], axis=1).T
    assert np.array_equal(edges.weight, log["weight"][np.lexsort((high, low))])


@given(rows=ROWS, data=st.data())
def test_damage_is_rejected(rows, data):
    good = Message(1, 2, 3, edges_from(rows)).to_bytes()
    at = data.draw(st.integers(0, len(good) - 1))
    mask = data.draw(st.integers(1, 255))
    flipped = good[:at] + bytes([good[at] ^ mask]) + good[at + 1 :]
    for bad in (flipped, good[:at], good + b"\0", sealed(good[:-4] + b"\0")):
        with pytest.raises(InputError):
            Message.from_bytes(bad)
    resealed = sealed(flipped[:-4])
    with suppress(InputError):  # With a fresh checksum it is refused, or is another valid message.
        assert Message.from_bytes(resealed).to_bytes() == resealed


def test_oversized_and_future_messages_are_rejected(monkeypatch):
    with pytest.raises(InputError, match="damaged"):
        Message.from_bytes(sealed(b"\x10\0\0\0" + b"\xff" * 8 + b"\x7f\x34"))  # claims 2^63 edges
    with pytest.raises(InputError, match="format 3"):
        Message.from_bytes(sealed(b"\x32\0\0\0\0\x34"))
    monkeypatch.setattr("d2clib.formats.encoding.MAX_BYTES", 20)
    with pytest.raises(InputError, match="10 to 20 bytes"):
        Message.from_bytes(Message(0, 0, 0, edges_of(random_log(0))).to_bytes())


@given(st.lists(st.lists(st.integers(0, 2**62 - 1) | st.integers(0, 9), max_size=9), min_size=1, max_size=4))
def test_packing_is_undone(columns):
    lengths = [len(column) for column in columns]
    unpacked = unpack(pack(*columns), *lengths)
    assert [column.tolist() for column in unpacked] == columns


@pytest.mark.parametrize("unit", [1, 0.1, 3e-200])
def test_equal_weights_are_free_and_rounded_ones_take_under_a_byte(unit):
    edges = edges_of(random_log(0, 1_000, 5_000, weighted=False))
    bare = len(Message(0, 0, 1, edges).to_bytes())
    assert len(Message(0, 0, 1, edges.with_weight(edges.weight * unit)).to_bytes()) <= bare + 16
    varied = edges_of(random_log(0, 1_000, 5_000))
    message = Site(0, 1_000, Quota(0.99)).observe(varied.with_weight(varied.weight * unit), 1)
    assert len(message.to_bytes()) < bare + 5_000
    assert np.array_equal(Message.from_bytes(message.to_bytes()).edges.weight, message.edges.weight)
