"""Hypothesis strategies for MAVLink. pymavlink packs every frame, and computes every checksum."""

import re

from hypothesis import strategies as st
from pymavlink.generator.mavcrc import x25crc

from firmware_bridge.mavlink.dialect import mavlink
from tests.firmware_bridge.mavlink.wire import Wire

BYTE = st.integers(0, 255) | st.sampled_from([0, 0xFD, 0xFE])
FORMS = st.sampled_from(["version 1", "version 2", "signed"])


def _values(c_type, count):
    if c_type == "char":
        return st.text("AZ_ 9", max_size=count or 1).map(str.encode)
    if c_type in ("float", "double"):
        one = st.floats(width=32)
    else:
        bits = int(re.sub(r"\D", "", c_type))
        low, high = (0, 2**bits - 1) if c_type.startswith("u") else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        one = st.sampled_from([0, low, high]) | st.integers(low, high)
    return st.lists(one, max_size=min(count, 4)).map(lambda some: (some + [0] * count)[:count]) if count else one


def messages(name, **chosen):
    """With any value in each field for which no strategy is `chosen`."""
    kind = getattr(mavlink, f"MAVLink_{name.lower()}_message")
    counts = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    types = zip(kind.fieldnames, kind.fieldtypes, strict=True)
    return st.builds(kind, **{field: _values(c_type, counts[field]) for field, c_type in types} | chosen)


def wire_of(form, **options):
    wire = Wire(version_1=form == "version 1", **options)
    return wire.sign_with(bytes(32), 1) if form == "signed" else wire


def sealed(header_and_payload, seed):
    return header_and_payload + x25crc(header_and_payload[1:] + bytes([seed])).crc.to_bytes(2, "little")


@st.composite
def sound_frames(draw):
    """Of any message of the dialect."""
    kind = mavlink.mavlink_map[draw(st.just(0) | st.sampled_from(sorted(mavlink.mavlink_map)))]
    form = draw(FORMS.filter(lambda form: kind.id < 256 or form != "version 1"))
    wire = wire_of(form, system=draw(st.just(1) | BYTE), component=draw(st.just(1) | BYTE))
    wire.codec.seq = draw(BYTE)
    return wire.pack(draw(messages(kind.msgname)))


@st.composite
def odd_frames(draw):
    """With a checksum that holds, but any id, length and flags."""
    number = draw(st.sampled_from([0, 3, 24, 131, 410, 0xEAFD, 60_001]) | st.integers(0, 2**24 - 1))
    payload = draw(st.binary(max_size=40) | st.binary(min_size=250, max_size=255) | sound_frames())[:255]
    seed = mavlink.mavlink_map[number].crc_extra if number in mavlink.mavlink_map else draw(st.just(160) | BYTE)
    sender = [draw(BYTE), draw(st.sampled_from([1, 1, 2])), 1]
    if number < 256 and draw(st.booleans()):
        return sealed(bytes([0xFE, len(payload), *sender, number]) + payload, seed)
    flags = draw(st.sampled_from([0, 0, 1]) | BYTE)
    header = bytes([0xFD, len(payload), flags, draw(BYTE), *sender]) + number.to_bytes(3, "little")
    return sealed(header + payload, seed) + bytes(13 * (flags & 1))


@st.composite
def damaged_frames(draw):
    frame = draw(sound_frames())
    at = draw(st.integers(1, len(frame) - 1))
    return frame[:at] + draw(st.sampled_from([b"", frame[at + 1 :], bytes([frame[at] ^ 1]) + frame[at + 1 :]]))


JUNK = (
    st.binary(max_size=30) | st.lists(BYTE, max_size=30).map(bytes) | st.sampled_from([b"\xfd\xff\0", b"\xfe\xf8" * 3])
)


@st.composite
def splits(draw, data):
    if width := draw(st.sampled_from([0, 0, 0, 1, 2, 7])):
        return [data[at : at + width] for at in range(0, len(data), width)]
    cuts = sorted(draw(st.lists(st.integers(0, len(data)), max_size=12)))
    return [data[start:end] for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True)]
