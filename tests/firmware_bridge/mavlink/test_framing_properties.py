"""The framer against pymavlink. `expected_frames` states all in which the two are meant to differ."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge.mavlink.dialect import FURTHER_CRC_EXTRAS, mavlink
from firmware_bridge.mavlink.framing import Framer
from tests.firmware_bridge.mavlink.strategies import (
    JUNK,
    damaged_frames,
    odd_frames,
    sealed,
    sound_frames,
    splits,
    wire_of,
)
from tests.firmware_bridge.mavlink.test_framing import frames_of
from tests.firmware_bridge.mavlink.wire import Wire, parse


def is_believed(message, heard_from):
    raw, number = bytes(message.get_msgbuf()), message.get_msgId()
    if number in mavlink.mavlink_map:
        # In MAVLink 1 a length beyond the message's shows junk at once, without a wait for the bytes that it claims.
        return raw[0] == 0xFD or raw[1] <= mavlink.mavlink_map[number].unpacker.size
    # pymavlink takes any bytes at all for a message of another dialect.
    body, number = raw[: 10 + raw[1]], int.from_bytes(raw[7:10], "little")
    if raw[0] == 0xFE:
        return False
    if number in FURTHER_CRC_EXTRAS:
        return raw.startswith(sealed(body, FURTHER_CRC_EXTRAS[number]))
    is_plausible = tuple(raw[5:7]) in heard_from and 0xFD not in raw[7:10]
    return is_plausible and any(raw.startswith(sealed(body, seed)) for seed in range(256))


def expected_frames(data):
    """A fresh pymavlink is asked at every byte, since one that has failed drops all the bytes that a header claimed."""
    frames, heard_from, at = [], set(), 0
    while at < len(data):
        try:
            message = mavlink.MAVLink(None).parse_char(data[at : at + 280])
        except mavlink.MAVError:
            message = None
        if message is None or not is_believed(message, heard_from):
            at += 1
            continue
        frames.append(bytes(message.get_msgbuf()))
        at += len(frames[-1])
        if message.get_type() == "HEARTBEAT":
            heard_from.add((message.get_srcSystem(), message.get_srcComponent()))
    return frames


def pymavlinks_frames(data):
    codec = mavlink.MAVLink(None)
    codec.robust_parsing = True
    return [bytes(found.get_msgbuf()) for found in codec.parse_buffer(data) or [] if found.get_type() != "BAD_DATA"]


def assert_read_alike(pieces):
    framer, messages = Framer(), parse(b"".join(pieces))
    frames = [frame for piece in pieces for frame in framer.feed(piece)]
    assert framer.skipped_bytes == 0
    for frame, message in zip(frames, messages, strict=True):
        raw = bytes(message.get_msgbuf())
        payload = raw[10 if raw[0] == 0xFD else 6 :][: message.get_header().mlen]
        assert frame == (message.get_msgId(), message.get_srcSystem(), message.get_srcComponent(), payload, raw)


@settings(max_examples=100)
@given(st.lists(sound_frames(), min_size=1, max_size=8).map(b"".join).flatmap(splits))
def test_a_sound_stream_in_any_split_gives_pymavlinks_frames_without_delay(pieces):
    assert_read_alike(pieces)


@pytest.mark.parametrize("version", [1, 2])
def test_every_message_of_the_dialect_is_found_at_its_shortest_and_longest(version):
    frames = []
    for number, kind in mavlink.mavlink_map.items():
        for length in (1, kind.unpacker.size):
            if version == 2:
                header = bytes([0xFD, length, 0, 0, 0, 1, 1]) + number.to_bytes(3, "little")
                frames.append(sealed(header + b"A" * length, kind.crc_extra))
            elif number < 256:
                frames.append(sealed(bytes([0xFE, length, 0, 1, 1, number]) + b"A" * length, kind.crc_extra))
    assert_read_alike(frames)


@settings(max_examples=300)
@given(st.lists(st.one_of(sound_frames(), odd_frames(), damaged_frames(), JUNK), min_size=2, max_size=10), st.data())
def test_any_stream_in_any_split_gives_the_frames_that_pymavlink_finds_at_any_byte(parts, data):
    stream, framer = Wire().heartbeat() + b"".join(parts), Framer()
    frames = [frame for piece in data.draw(splits(stream)) for frame in framer.feed(piece)] + framer.flush()
    assert [frame.raw for frame in frames] == expected_frames(stream)
    assert framer.skipped_bytes + sum(len(frame.raw) for frame in frames) == len(stream)


@settings(max_examples=100)
@given(st.lists(st.tuples(JUNK, sound_frames()), min_size=1, max_size=6), st.data())
def test_junk_costs_no_frame_of_any_message(pairs, data):
    pieces = data.draw(splits(b"".join(junk + frame for junk, frame in pairs)))
    assert frames_of(*pieces) == [frame for _, frame in pairs]


def test_pymavlink_loses_the_frame_after_a_cut_one_and_the_framer_does_not():
    wire = Wire()
    cut, following = wire.gps(5)[:20], [wire.attitude(t, 1) for t in range(5)]
    assert following[0] not in pymavlinks_frames(cut + b"".join(following))
    assert frames_of(cut, *following) == following


@pytest.mark.parametrize("kept", [7, 8, 9])
def test_a_header_cut_after_a_known_sender_never_passes_for_a_message_of_another_dialect(kept):
    wire = Wire()
    heartbeat = wire.heartbeat()
    for step in range(1000):
        cut, following = wire.gps(step)[:kept], [wire.attitude(step + n, 1) for n in range(3)]
        assert frames_of(heartbeat + cut + b"".join(following)) == [heartbeat, *following]


def test_a_frame_cut_within_its_signature_costs_the_next_as_in_pymavlink_and_no_more():
    wire = wire_of("signed")
    first, second, third = (wire.attitude(t, 1) for t in range(3))
    for lost in range(1, 14):
        assert frames_of(first[:-lost], second, third) == [first[:-lost] + second[:lost], third]
        assert second not in pymavlinks_frames(first[:-lost] + second + third)
