"""The records of a ULog file.

pyulog reads the definitions. The data is then streamed, because pyulog would hold all of it in memory, does not say
how much it skipped, and accepts a record that damage cuts through. Here a record counts only if another follows it.
"""

import contextlib
import io
import itertools
import re
import struct
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.layout import Column, Fields, Layout
from resilient_fc.errors import InputError, require_extra

Record = tuple[str, int, Fields]
"""Topic, instance and fields."""
TEXT, RELEASE = "logged text", "firmware release"
"""Records that are no topic's. One has a `timestamp` and a `text`, the other a `version` such as (1, 17)."""

_MAGIC = b"ULog\x01\x12\x35"
_FILE_HEADER_BYTES = 16
_HEADER = struct.Struct("<HBH")  # size, type, and in a data message the subscription
_DATA, _SUBSCRIBE, _FORMAT, _FLAGS, _DROPOUT, _INFO = b"DAFBOI"
_TEXT_STAMP_AT = {ord("L"): 4, ord("C"): 6}
_RELEASE = re.compile(rb"\x17uint32_t ver_sw_release..(.)(.)", re.DOTALL)  # type, patch, minor, major
_MAX_MESSAGE_BYTES = 0x2800  # pyulog takes anything above 10,000 bytes for damage
_LONG_TEXT = re.compile(rb"..M..char\[", re.DOTALL)  # except that the report of a crash may be longer
_MESSAGE_START = re.compile(rb".[\0-\x27][A-Z]|" + _LONG_TEXT.pattern, re.DOTALL)
_LANDMARK = re.compile(rb"(?=.[\0-\x27][DAF])", re.DOTALL)
_FORMAT_TEXT = re.compile(rb"\w+:(?:\w+(?:\[\d{1,5}\])? \w+;)+")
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


class _Topics:
    """The definitions, and the subscriptions that give each topic a number."""

    def __init__(self, wanted: Mapping[str, Collection[str]]) -> None:
        self.sizes: dict[int, range] = {}
        self.layouts: dict[int, tuple[str, int, Layout]] = {}
        self._wanted = wanted
        self._definitions = bytearray(_MAGIC.ljust(_FILE_HEADER_BYTES, b"\0"))
        self._formats: dict[str, Any] | None = None
        self._type_sizes = {name: struct.calcsize("<" + code) for name, code in _CODES.items()}
        self._shapes: dict[str, tuple[range, Layout | None] | None] = {}

    def define(self, message: bytes) -> None:
        if self._formats is None:
            self._definitions += message
            if len(self._definitions) > _MAX_DEFINITION_BYTES:
                raise InputError(f"its definitions exceed the limit of {_MAX_DEFINITION_BYTES >> 20} MiB")

    def subscribe(self, body: bytes) -> bool:
        """Take in a subscription, and say whether it made sense."""
        name = body[3:].decode("latin-1")
        if not name.isidentifier() or name not in self._read_formats():
            return False
        if name not in self._shapes:
            self._shapes[name] = self._shape(name)
        if (shape := self._shapes[name]) is None:
            return False
        instance, number = struct.unpack_from("<BH", body)
        self.sizes[number], layout = shape
        self.layouts.pop(number, None)
        if layout:
            self.layouts[number] = (name, instance, layout)
        return True

    def _read_formats(self) -> dict[str, Any]:
        if self._formats is None:
            pyulog = require_extra("pyulog", "reading a ULog file")
            try:
                with contextlib.redirect_stdout(io.StringIO()):  # it prints its warnings
                    self._formats = pyulog.ULog(io.BytesIO(self._definitions)).message_formats
            except Exception as error:  # each release of pyulog raises other types
                raise InputError(f"pyulog cannot read its definitions: {error}") from error
        return self._formats

    def _shape(self, name: str) -> tuple[range, Layout | None] | None:
        """The sizes that the topic's messages may have, with and without their padding, and its layout."""
        wanted = self._wanted.get(name, ())
        if 2 + self._size_of(name, -1) >= _MAX_MESSAGE_BYTES:
            return None
        columns, size, unpadded = [], 2, 2
        for column, column_size in self._columns(name, "", wanted):
            columns.append(column)
            size += column_size
            unpadded = size if column.name else unpadded
        return range(unpadded, size + 1), Layout(columns, wanted) if wanted else None

    def _columns(self, name: str, prefix: str, wanted: Collection[str]) -> Iterator[tuple[Column, int]]:
        """Each with its size. The fields of a nested type are named `outer.inner`, where one of them is wanted."""
        for type_name, count, field in self._read_formats()[name].fields:
            size, path = self._size_of(type_name, 0), prefix + field
            if type_name in _CODES and not field.startswith("_padding"):
                labels = [f"{path}[{index}]" for index in range(count)] or [path]
                yield from ((Column(label, _CODES[type_name]), size) for label in labels)
            elif type_name not in _CODES and not count and any(label.startswith(f"{path}.") for label in wanted):
                yield from self._columns(type_name, f"{path}.", wanted)
            else:
                yield Column("", f"{size * max(count, 1)}x"), size * max(count, 1)

    def _size_of(self, type_name: str, depth: int) -> int:
        """A type that is undefined or contains itself is too large."""
        if type_name not in self._type_sizes:
            self._type_sizes[type_name] = _MAX_MESSAGE_BYTES
            if depth < _MAX_NESTING and (described := self._read_formats().get(type_name)):
                size = sum(self._size_of(inner, depth + 1) * max(count, 1) for inner, count, _ in described.fields)
                self._type_sizes[type_name] = min(size, _MAX_MESSAGE_BYTES)
        return self._type_sizes[type_name]


def read_records(chunks: Iterable[bytes], wanted: Mapping[str, Collection[str]], damage: Damage) -> Iterator[Record]:
    """Yield, in the order of the file, those of the `wanted` fields that each wanted topic has."""
    topics = _Topics(wanted)
    data, at, in_step = b"", _FILE_HEADER_BYTES, True
    for chunk in itertools.chain(chunks, [None]):
        passed = min(at, len(data))
        data, at = data[passed:] + (chunk or b""), at - passed
        stop = len(data) - (_HEADER.size - 1 if chunk is None else _MAX_MESSAGE_BYTES + 4 * _HEADER.size)
        while at < stop:
            size, kind, number = _HEADER.unpack_from(data, at)
            end = at + 3 + size
            if size >= _MAX_MESSAGE_BYTES:
                in_step = _LONG_TEXT.match(data, at) is not None
            elif in_step and end > len(data) and _MESSAGE_START.match(data, at):
                break
            elif not (_MESSAGE_START.match(data, end) or 0 <= len(data) - end < 3):
                in_step = False
            elif kind == _DATA:
                if (in_step := size in topics.sizes.get(number, ())) and number in topics.layouts:
                    name, instance, layout = topics.layouts[number]
                    yield name, instance, layout.read(data, at + _HEADER.size)
            elif kind == _SUBSCRIBE:
                in_step = topics.subscribe(data[at + 3 : end])
            elif kind == _FORMAT:
                if in_step := _FORMAT_TEXT.fullmatch(data, at + 3, end) is not None:
                    topics.define(data[at:end])
            elif kind == _FLAGS and passed == 0 and at == _FILE_HEADER_BYTES:
                topics.define(data[at:end])
            elif kind == _DROPOUT and in_step:
                damage.dropouts += 1
            elif kind in _TEXT_STAMP_AT and in_step and (text_at := at + _TEXT_STAMP_AT[kind] + 8) < end:
                stamp = int.from_bytes(data[text_at - 8 : text_at], "little")
                yield TEXT, 0, {"timestamp": stamp, "text": data[text_at:end]}
            elif kind == _INFO and (release := _RELEASE.fullmatch(data, at + 3, end)):
                yield RELEASE, 0, {"timestamp": 0, "version": (ord(release[2]), ord(release[1]))}
            if not in_step:
                landmark = _LANDMARK.search(data, at + 1, stop + 2)
                end = landmark.start() if landmark else stop
                damage.bytes += end - at
            at = end
    damage.cut_short = in_step and at != len(data)
