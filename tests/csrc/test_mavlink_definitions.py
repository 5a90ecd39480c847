"""csrc/mavlink/definitions.h against pymavlink: its generator's output, and the bytes that pymavlink really packs."""

import re
import struct

from pymavlink.generator.mavcrc import x25crc

from firmware_bridge.mavlink.dialect import FURTHER_CRC_EXTRAS, mavlink
from hil.port.definitions import HEADER, header

TEXT = HEADER.read_text(encoding="utf-8")
DEFINED = {name: int(value) for name, value in re.findall(r"#define (\w+) (\d+)u\n", TEXT)}
TABLE = [tuple(map(int, row)) for row in re.findall(r"\{(\d+),(\d+),(\d+)\}", TEXT)]
MESSAGES = {message.msgname: message for message in mavlink.mavlink_map.values()}


def packed(message, marked):
    """A frame whose fields are zero, but for the `marked` ones, in which no byte is."""
    lengths = dict(zip(message.ordered_fieldnames, message.array_lengths, strict=True))
    values = []
    for field, c_type in zip(message.fieldnames, message.fieldtypes, strict=True):
        size = int(re.sub(r"\D", "", c_type) or {"char": 8, "float": 32, "double": 64}[c_type]) // 8
        raw = bytes([0x41 * (field in marked)]) * size
        code = {"char": "s", "float": "f", "double": "d"}.get(c_type)
        value = struct.unpack(f"<{code}", raw)[0] if code else int.from_bytes(raw, "little")
        count = lengths[field]
        values.append(value if not count else value * count if c_type == "char" else [value] * count)
    return message(*values).pack(mavlink.MAVLink(None))


def test_the_header_is_current():
    is_current = header() == TEXT
    assert is_current, "the C or pymavlink has changed: run `python -m hil.port.definitions`, and commit the header"


def test_each_offset_is_where_pymavlink_puts_the_field():
    offsets = {name: value for name, value in DEFINED.items() if name.startswith("AT_")}
    assert "AT_GPS_RAW_INT_lat" in offsets
    for name, message in MESSAGES.items():
        for field in message.fieldnames:
            if (offset := offsets.pop(f"AT_{name}_{field}", None)) is not None:
                assert packed(message, [field])[10:-2].index(0x41) == offset, (name, field)
    assert not offsets


def test_each_id_length_and_seed_is_that_of_pymavlinks_frames():
    rows = {number: (seed, longest) for number, seed, longest in TABLE}
    for name, message in MESSAGES.items():
        frame = packed(message, message.fieldnames)
        number = int.from_bytes(frame[7:10], "little")
        seed, longest = rows.pop(number)
        assert x25crc(frame[1:-2] + bytes([seed])).crc.to_bytes(2, "little") == frame[-2:], name
        assert longest == DEFINED.get(f"LENGTH_{name}", longest) == frame[1], name
        assert DEFINED.get(f"ID_{name}", number) == number, name
    assert rows.keys() == FURTHER_CRC_EXTRAS.keys() - mavlink.mavlink_map.keys()


def test_the_table_can_be_bisected_and_its_ids_fit():
    numbers = [number for number, _, _ in TABLE]
    assert numbers == sorted(set(numbers))
    assert numbers[-1] < 2**16
