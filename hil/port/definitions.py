"""Writes `csrc/mavlink/definitions.h` from pymavlink's definitions: `python -m hil.port.definitions`.

It holds every message's checksum seed, and those of these names that the C uses: `ID_<MESSAGE>`,
`AT_<MESSAGE>_<field>` (an offset in the payload), `LENGTH_<MESSAGE>` and MAVLink's own constants.
"""

import re
import struct
import textwrap
from collections.abc import Iterator

from firmware_bridge.mavlink.dialect import EVENT, FURTHER_CRC_EXTRAS, GNSS_INTEGRITY, mavlink
from firmware_bridge.mavlink.streams import PITOT_OFFSET
from firmware_bridge.mavlink.vehicle import MULTICOPTERS, VEHICLES, VTOLS
from hil.port.build import CSRC

HEADER = CSRC / "mavlink" / "definitions.h"
_TYPES = {"VEHICLES": VEHICLES, "MULTICOPTERS": MULTICOPTERS, "VTOLS": VTOLS}


def _known() -> Iterator[tuple[str, int]]:
    yield from {"ID_EVENT": EVENT, "ID_GNSS_INTEGRITY": GNSS_INTEGRITY}.items()
    for number, message in mavlink.mavlink_map.items():
        yield f"ID_{message.msgname}", number
        yield f"LENGTH_{message.msgname}", message.unpacker.size
        offset = 0
        for field, code in zip(message.ordered_fieldnames, re.findall(r"\d*\w", message.unpacker.format), strict=True):
            yield f"AT_{message.msgname}_{field}", offset
            offset += struct.calcsize(f"<{code}")
    for enum in mavlink.enums.values():
        yield from ((entry.name, value) for value, entry in enum.items())


def _used() -> re.Pattern[str]:
    """A macro may paste a field's name on, as in `AT_GPS2_RAW_##field`."""
    text = "".join(path.read_text(encoding="utf-8") for path in CSRC.glob("**/*.[ch]") if path != HEADER)
    words = re.findall(r"\b[A-Z][A-Z0-9]*_\w+(?:##)?", re.sub(r"/\*.*?\*/", "", text, flags=re.S))
    return re.compile("|".join({word.replace("##", r"[a-z]\w*") for word in words}))


def header() -> str:
    seeds = {number: (seed, 0) for number, seed in FURTHER_CRC_EXTRAS.items()}
    seeds |= {number: (message.crc_extra, message.unpacker.size) for number, message in mavlink.mavlink_map.items()}
    table = " ".join(f"{{{number},{seed},{longest}}}," for number, (seed, longest) in sorted(seeds.items()))
    is_used = _used().fullmatch
    return "\n".join(
        [
            "/* Generated from pymavlink's definitions by `python -m hil.port.definitions`. Do not edit. */",
            "#ifndef RFC_MAVLINK_DEFINITIONS_H\n#define RFC_MAVLINK_DEFINITIONS_H\n",
            *(f"#define {name} {value}u" for name, value in sorted(_known()) if is_used(name)),
            f'\n#define PX4_PITOT_OFFSET "{PITOT_OFFSET.decode()}"',
            "\n/* One bit for each value of MAV_TYPE. */",
            *(f"#define TYPES_OF_{name} {sum(1 << n for n in types):#x}ull" for name, types in _TYPES.items()),
            "\n/* Of each message: its id, the seed of its checksum, and its longest payload. */",
            " \\\n    ".join(["#define MAV_DEFINITIONS", *textwrap.wrap(table, 112)]),
            "\n#endif\n",
        ]
    )


if __name__ == "__main__":
    HEADER.write_text(header(), encoding="utf-8")
