"""The records of a DataFlash log that a ground station turned into text.

Each line is a name and comma-separated values, already scaled. FMT lines name the columns.
"""

import codecs
import re
import struct
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.dataflash import MEANINGS, TEXT_COLUMNS, USED, Record, columns_of, is_rare_and_readable
from firmware_bridge.logs.dataflash_vehicle import Fields
from firmware_bridge.logs.layout import RECORD_BYTES, Place, decode
from firmware_bridge.mavlink.native import lib

MAX_LINE_CHARACTERS = 10_000
_FMT_LINE = re.compile(rb"^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?FMT, ?\d+, ?\d+, ?\w+, ?[A-Za-z]+,", re.MULTILINE)
_BANNER = re.compile(r"(Ardu|APM:)[A-Z]\w+ V\d")
_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,3}")


class _Format(NamedTuple):
    sizes: range
    places: dict[str, int]
    layout: Any
    """For its numbers, packed as doubles. None if the message is a rare one."""


def recognise(head: bytes) -> bool:
    return _FMT_LINE.search(head.replace(b"\0", b"")) is not None  # without its zeros, UTF-16 reads as ASCII


def read_records(chunks: Iterable[bytes], damage: Damage) -> Iterator[Record]:
    run = bytearray()
    for record in _records(chunks, damage):
        if run and (not isinstance(record, bytes) or len(run) == lib.RFC_LOG_RUN * RECORD_BYTES):
            yield bytes(run)
            run.clear()
        if isinstance(record, bytes):
            run += record
        else:
            yield record
    yield bytes(run)


def _records(chunks: Iterable[bytes], damage: Damage) -> Iterator[Record]:
    formats: dict[str, _Format] = {}
    for line in _lines(chunks, damage):
        name, _, rest = line.partition(",")
        if name in formats:
            try:
                fields = _read_fields(rest.rstrip(", ").split(","), formats[name])
            except ValueError:
                damage.lines += 1
            else:
                layout = formats[name].layout
                yield decode(layout, struct.pack(f"<{len(fields)}d", *fields.values())) if layout else (name, fields)
        elif name == "FMT":
            _describe([part.strip() for part in rest.split(",")], formats)
        elif _BANNER.match(line):  # logs from before 2014 name the firmware on a line of its own
            yield "MSG", {"Message": line.encode()}
        elif not (_NAME.fullmatch(name) or line.strip().isprintable()):
            damage.lines += 1


def _describe(parts: list[str], formats: dict[str, _Format]) -> None:
    if len(parts) > 4 and (name := parts[2]) in USED:
        wanted = columns_of(name)
        places = {label: place for place, label in enumerate(parts[4:]) if label in wanted}
        packed = {label: Place(8 * index, "d") for index, label in enumerate(places)}
        layout = MEANINGS[name].layout(packed) if name in MEANINGS else None
        if layout or is_rare_and_readable(name, places):
            # Some releases name fewer columns than they write. Only a message may hold commas.
            most = MAX_LINE_CHARACTERS if "Message" in places else max(len(parts[3]), len(parts) - 4)
            fewest = max(min(len(parts[3]), len(parts) - 4), max(places.values(), default=0) + 1)
            formats[name] = _Format(range(fewest, most + 1), places, layout)


def _read_fields(values: list[str], described: _Format) -> Fields:
    if len(values) not in described.sizes:  # a line end was lost, or the numbers have decimal commas
        raise ValueError("wrong number of values")
    return {
        label: values[place].strip().encode() if label in TEXT_COLUMNS else float(values[place])
        for label, place in described.places.items()
    }


def _lines(chunks: Iterable[bytes], damage: Damage) -> Iterator[str]:
    decoder, rest = None, ""
    for chunk in filter(None, chunks):
        if decoder is None:
            is_utf16 = chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            decoder = codecs.getincrementaldecoder("utf-16" if is_utf16 else "utf-8-sig")("replace")
        *lines, rest = (rest + decoder.decode(chunk)).replace("\r", "\n").split("\n")
        yield from filter(None, lines)
        if len(rest) > MAX_LINE_CHARACTERS:
            rest = "\0"  # what is left of the line will count as unreadable
    damage.cut_short = bool(rest.strip())  # its last number may have lost digits
