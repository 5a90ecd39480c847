"""The records of a binary DataFlash log.

Each record is two marker bytes, a type and a packed body. FMT records describe the other types. There is no
checksum, so a record counts only if another begins where it ends.
"""

import re
import struct
from collections.abc import Iterable, Iterator, Mapping

from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.dataflash import MEANINGS, TEXT_COLUMNS, USED, Record, columns_of, is_rare_and_readable
from firmware_bridge.logs.layout import Place
from firmware_bridge.logs.scanner import Scanner
from firmware_bridge.mavlink.native import lib

_MARKER = b"\xa3\x95"
_HEADER_BYTES = 3
_FMT_TYPE = 128
_FMT = struct.Struct("<3xBB4s16s64s")
_FMT_RECORD = re.compile(rb"\xa3\x95\x80..[A-Z][A-Z0-9_\0]{3}[A-Za-z][A-Za-z\0]{15}[A-Za-z]", re.DOTALL)

# From "Format characters" in ArduPilot's AP_Logger/LogStructure.h.
_CODES: dict[str, tuple[str, float]] = {
    **{code: (code, 1.0) for code in "bBhHiIqQfd"},
    "g": ("e", 1.0),
    "M": ("B", 1.0),
    "c": ("h", 100.0),
    "C": ("H", 100.0),
    "e": ("i", 100.0),
    "E": ("I", 100.0),
    "L": ("i", 1e7),
    "n": ("4s", 1.0),
    "N": ("16s", 1.0),
    "Z": ("64s", 1.0),
    "a": ("64s", 1.0),
}


def recognise(head: bytes) -> bool:
    return _FMT_RECORD.match(head) is not None


def has_traces(head: bytes) -> bool:
    """Whether this could be a log whose beginning is damaged."""
    return _FMT_RECORD.search(head) is not None


def read_records(chunks: Iterable[bytes], damage: Damage) -> Iterator[Record]:
    scanner = Scanner(lib.rfc_log_scan_dataflash)
    yield from scanner.scan(chunks, _Types(scanner, damage).read, damage)
    damage.cut_short = scanner.rest.startswith(_MARKER[:1])


class _RareMessage:
    def __init__(self, name: str, places: Mapping[str, Place]) -> None:
        codes, end = "<", -_HEADER_BYTES
        self._name, self._labels = name, sorted(places, key=places.__getitem__)
        for at, code, _ in sorted(places.values()):
            codes, end = f"{codes}{at - end}x{code}", at + struct.calcsize("<" + code)
        self._unpack = struct.Struct(codes).unpack_from
        self._scaled = [(label, place.divisor) for label, place in places.items() if place.divisor != 1.0]

    def read(self, record: bytes) -> Record:
        fields = dict(zip(self._labels, self._unpack(record), strict=False))
        for label, divisor in self._scaled:
            fields[label] /= divisor
        return self._name, fields


class _Types:
    def __init__(self, scanner: Scanner, damage: Damage) -> None:
        self._scanner, self._damage = scanner, damage
        self._rare: dict[int, _RareMessage] = {}
        scanner.describe(_FMT_TYPE, range(_FMT.size, _FMT.size + 1), is_for_owner=True)

    def read(self, record: bytes) -> Record | None:
        if record[2] != _FMT_TYPE:
            return self._rare[record[2]].read(record)
        kind, length, *texts = _FMT.unpack(record)
        name, codes, labels = [text.partition(b"\0")[0].decode("latin-1") for text in texts]
        if kind == _FMT_TYPE:
            return None
        if length < _HEADER_BYTES or not ((name + codes).isascii() and (name + codes).isprintable()):
            self._damage.bytes += _FMT.size
            return None
        # Some releases describe a message wrongly, though with its right length. That is no damage.
        places = _places(name, codes, labels, length) if name in USED else None
        layout = MEANINGS[name].layout(places) if places is not None and name in MEANINGS else None
        is_rare = places is not None and is_rare_and_readable(name, places)
        if places and is_rare:
            self._rare[kind] = _RareMessage(name, places)
        self._scanner.describe(kind, range(length, length + 1), layout, is_rare)
        return None


def _places(name: str, codes: str, labels: str, length: int) -> dict[str, Place] | None:
    """Of the columns that are used. None if one of them cannot be what its name says."""
    if not _CODES.keys() >= set(codes):
        return None
    wanted, places, at = columns_of(name), {}, 0
    for label, character in zip(map(str.strip, labels.split(",")), codes, strict=False):
        code, divisor = _CODES[character]
        end = at + struct.calcsize("<" + code)
        if label in wanted:
            if code.endswith("s") != (label in TEXT_COLUMNS) or _HEADER_BYTES + end > length:
                return None
            places[label] = Place(at, code, divisor)
        at = end
    return places
