import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.generator.mavcrc import x25crc

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer, decode
from tests.firmware_bridge.mavlink.wire import Wire, parse


def frames_of(*pieces):
    framer = Framer()
    return [frame.raw for piece in pieces for frame in framer.feed(piece)] + [frame.raw for frame in framer.flush()]


def mixture():
    wires = Wire(version_1=True), Wire(), Wire().sign_with(bytes(32), 1)
    return [frame for wire in wires for frame in (wire.heartbeat(), wire.attitude(0.0), wire.gps(5), wire.raw_imu(5))]


def test_reads_both_versions_and_signed_frames():
    frames = Framer().feed(b"".join(mixture()))
    assert [frame.raw for frame in frames] == mixture()
    assert [decode(frame).get_type() for frame in frames] == ["HEARTBEAT", "ATTITUDE", "GPS_RAW_INT", "RAW_IMU"] * 3


@given(
    st.lists(st.binary(max_size=20) | st.sampled_from([b"\xfd\xff\0", b"\xfe\x1c"]), min_size=12, max_size=12),
    st.integers(1, 64),
)
def test_junk_and_chunking_lose_no_frame(junk, size):
    data = b"".join(noise + frame for noise, frame in zip(junk, mixture(), strict=True))
    assert frames_of(*(data[at : at + size] for at in range(0, len(data), size))) == mixture()


def test_a_cut_off_frame_does_not_swallow_the_next():
    wire = Wire()
    cut, whole = wire.gps(5), wire.attitude(5)
    for length in range(1, len(cut)):
        assert frames_of(cut[:length] + whole) == [whole]


def test_any_flipped_bit_drops_the_frame():
    frame = Wire().gps(5)
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame, "big") ^ 1 << bit).to_bytes(len(frame), "big")
        assert not [found for found in Framer().feed(damaged) if found.message_id == 24]


def test_a_frame_inside_a_message_of_another_dialect_is_not_taken_for_one():
    inner = Wire().gps(5)
    body = bytes([len(inner), 0, 0, 0, 1, 1]) + (60_001).to_bytes(3, "little") + inner
    outer = b"\xfd" + body + x25crc(body + b"\x77").crc.to_bytes(2, "little")
    assert frames_of(Wire().heartbeat(), outer)[1:] == [outer]


def test_a_start_byte_before_a_short_frame_never_passes_for_a_message_of_another_dialect():
    wire = Wire()
    for step in range(1500):
        frames = [wire.pack(wire.codec.mission_current_encode(1)), *(wire.attitude(step + n, 1) for n in range(14))]
        assert frames_of(b"\xfd" + b"".join(frames)) == frames


def test_junk_is_counted_and_not_kept():
    framer = Framer()
    for _ in range(100):
        assert framer.feed(b"\xfe\xfd\0" * 1000) == []
    assert 300_000 - 280 <= framer.skipped_bytes <= 300_000


@pytest.mark.parametrize("version_1", [False, True])
def test_pymavlink_reads_what_is_encoded(version_1):
    encoder = Encoder(7)
    encoder.version_1 = version_1
    frames = [encoder.encode(mavlink.MAVLink_statustext_message(2, b"x" * 50)) for _ in range(257)]
    messages = parse(b"".join(frames))
    assert [message.get_seq() for message in messages] == [*range(256), 0]
    assert (messages[0].get_srcSystem(), messages[0].get_srcComponent(), messages[0].text) == (7, 191, "x" * 50)
    assert frames[0][:2] == bytes([0xFE if version_1 else 0xFD, 51])
