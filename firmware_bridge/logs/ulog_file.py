"""The records of a ULog file, as a stream. Its definitions are read here, and its data by the C scanner.

Unlike pyulog, this holds little in memory, says how much it skipped, and refuses a record that damage cuts through.
"""

import re
import struct
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.layout import Meaning, Place, Records
from firmware_bridge.logs.scanner import Scanner
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc.errors import InputError


class Text(NamedTuple):
    t: float
    text: bytes


class Release(NamedTuple):
    major: int
    minor: int


Record = Records | Text | Release
Topics = Mapping[str, Sequence[Meaning]]
"""Of each topic that is used, the first meaning that fits counts. Its words leave out the time and the instance."""

_MAGIC = b"ULog\x01\x12\x35"
_FILE_HEADER_BYTES, _HEADER_BYTES, _SUBSCRIPTION_BYTES = 16, 3, 2
_SUBSCRIBE, _FORMAT, _FLAGS = b"AFB"
_TEXT_STAMP_AT = {ord("L"): 4, ord("C"): 6}
_RELEASE = re.compile(rb"..I\x17uint32_t ver_sw_release..(.)(.)", re.DOTALL)  # type, patch, minor, major
_INCOMPATIBLE_FLAGS = struct.Struct("<11xQ24x")
_DATA_APPENDED = 1
_FORMAT_TEXT = re.compile(rb"(\w+):((?:\w+(?:\[\d{1,5}\])? \w+;)+)")
_FIELD = re.compile(r"(\w+)\[?(\d*)\]? (\w+);")
_TOO_LONG: int = lib.RFC_ULOG_TOO_LONG
_MAX_DEFINITION_BYTES = 4 << 20
_MAX_NESTING = 8
_CODES = {
    "int8_t": "b",
    "uint8_t": "B",
    "int16_t": "h",
    "uint16_t": "H",
    "int32_t": "i",
    "uint32_t": "I",
    "int64_t": "q",
    "uint64_t": "Q",
    "float": "f",
    "double": "d",
    "bool": "?",
    "char": "B",
}


def recognise(head: bytes) -> bool:
    return head.startswith(_MAGIC)


def has_traces(head: bytes) -> bool:
    """Whether this could be a log whose beginning is damaged."""
    return b"Fsensor_combined:uint64_t timestamp;" in head


def read_records(chunks: Iterable[bytes], topics: Topics, damage: Damage) -> Iterator[Record]:
    """Yield them in the order of the file."""
    scanner = Scanner(lib.rfc_log_scan_ulog, _FILE_HEADER_BYTES)
    yield from scanner.scan(chunks, _Messages(scanner, topics).read, damage)
    damage.cut_short = not (scanner.state.is_out_of_step or scanner.is_at_end)


class _Formats:
    """The definitions of types. A field is its type, its count or "", and its name."""

    def __init__(self) -> None:
        self.texts: dict[str, str] = {}
        self._fields: dict[str, list[tuple[str, str, str]]] = {}
        self._sizes = {name: struct.calcsize("<" + code) for name, code in _CODES.items()}

    def lengths(self, name: str, wanted: Collection[str], places: dict[str, Place]) -> range | None:
        """Those that a topic's messages may have, with and without their padding. Fills in the `wanted` places."""
        size = _SUBSCRIPTION_BYTES + self._size_of(name, -1)
        if size >= _TOO_LONG:
            return None
        return range(_SUBSCRIPTION_BYTES + self._walk(name, "", 0, wanted, places), size + 1)

    def _fields_of(self, name: str) -> list[tuple[str, str, str]]:
        if name not in self._fields:
            self._fields[name] = _FIELD.findall(self.texts[name])
        return self._fields[name]

    def _walk(self, name: str, prefix: str, at: int, wanted: Collection[str], places: dict[str, Place]) -> int:
        """Returns where the last number ends that is no padding. A nested field is named `outer.inner`."""
        end, stems = 0, {label[len(prefix) :].partition("[")[0] for label in wanted if label.startswith(prefix)}
        for type_name, digits, field in self._fields_of(name):
            size, count = self._sizes[type_name], int(digits) if digits else 0
            if type_name not in _CODES:
                if not count and any(stem.startswith(f"{field}.") for stem in stems):
                    end = self._walk(type_name, f"{prefix}{field}.", at, wanted, places) or end
            elif not field.startswith("_padding"):
                end = at + size * (count or 1)
                if field in stems:
                    labels = [f"{prefix}{field}[{index}]" for index in range(count)] or [prefix + field]
                    places |= {label: Place(at + size * i, _CODES[type_name]) for i, label in enumerate(labels)}
            at += size * (count or 1)
        return end

    def _size_of(self, type_name: str, depth: int) -> int:
        """A type that is undefined or contains itself is too large."""
        sizes = self._sizes
        if type_name not in sizes:
            sizes[type_name] = _TOO_LONG
            if depth < _MAX_NESTING and type_name in self.texts:
                size = 0
                for inner, digits, _ in self._fields_of(type_name):
                    one = sizes.get(inner) or self._size_of(inner, depth + 1)
                    size += one * (int(digits) or 1) if digits else one
                sizes[type_name] = min(size, _TOO_LONG)
        return sizes[type_name]


class _Messages:
    """Reads all but data: the definitions, the subscriptions that give each topic a number, and texts."""

    def __init__(self, scanner: Scanner, topics: Topics) -> None:
        self._scanner, self._topics = scanner, topics
        self._formats = _Formats()
        self._definition_bytes = _FILE_HEADER_BYTES
        self._is_compatible = self._takes_definitions = True
        self._shapes: dict[str, tuple[range | None, Any]] = {}

    def read(self, message: bytes) -> Text | Release | None:
        kind = message[2]
        if kind in (_SUBSCRIBE, _FORMAT):
            if not (self._subscribe(message) if kind == _SUBSCRIBE else self._define(message)):
                self._scanner.refuse()
        elif kind == _FLAGS and self._scanner.message_at == _FILE_HEADER_BYTES:
            if len(message) >= _INCOMPATIBLE_FLAGS.size:
                self._is_compatible = not _INCOMPATIBLE_FLAGS.unpack_from(message)[0] & ~_DATA_APPENDED
        elif kind in _TEXT_STAMP_AT and (text_at := _TEXT_STAMP_AT[kind] + 8) < len(message):
            return Text(int.from_bytes(message[text_at - 8 : text_at], "little") / 1e6, message[text_at:])
        elif release := _RELEASE.fullmatch(message):
            return Release(ord(release[2]), ord(release[1]))
        return None

    def _define(self, message: bytes) -> bool:
        """Take in a format, and say whether it made sense."""
        definition = _FORMAT_TEXT.fullmatch(message, _HEADER_BYTES)
        if definition and self._takes_definitions:
            self._formats.texts[definition[1].decode()] = definition[2].decode()
            self._definition_bytes += len(message)
            if self._definition_bytes > _MAX_DEFINITION_BYTES:
                raise InputError(f"its definitions exceed the limit of {_MAX_DEFINITION_BYTES >> 20} MiB")
        return definition is not None

    def _subscribe(self, message: bytes) -> bool:
        """Take in a subscription, and say whether it made sense."""
        name = message[_HEADER_BYTES + 3 :].decode("latin-1")
        if not name.isidentifier():
            return False
        if not self._is_compatible:
            raise InputError("it has an unknown incompatible flag: a later version of ULog, or a damaged header")
        self._takes_definitions = False
        if name not in self._formats.texts or name in _CODES:
            return False
        if name not in self._shapes:
            self._shapes[name] = self._shape(name)
        lengths, layout = self._shapes[name]
        if lengths is None:
            return False
        instance, number = struct.unpack_from("<BH", message, _HEADER_BYTES)
        if layout and instance:
            layout = ffi.new("rfc_log_layout *", layout[0])
            layout.blank.values[1] = instance
        self._scanner.describe(number, lengths, layout)
        return True

    def _shape(self, name: str) -> tuple[range | None, Any]:
        meanings = [meaning._replace(words=f"timestamp =0 {meaning.words}") for meaning in self._topics.get(name, ())]
        places: dict[str, Place] = {}
        lengths = self._formats.lengths(name, {label for meaning in meanings for label in meaning.names}, places)
        return lengths, next(filter(None, (meaning.layout(places) for meaning in meanings)), None)
