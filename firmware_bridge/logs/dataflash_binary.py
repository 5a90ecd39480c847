"""The records of a binary DataFlash log.

Each record is two marker bytes, a type and a packed body. FMT records describe the other types. There is no
checksum, so a record counts only if another begins where it ends.
"""

import itertools
import re
import struct
from collections.abc import Iterable, Iterator

from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.dataflash import COLUMNS, TEXT_COLUMNS, Record, is_readable
from firmware_bridge.logs.layout import Column, Layout

_MARKER = b"\xa3\x95"
_FMT_TYPE = 128
_FMT = struct.Struct("<3xBB4s16s64s")
_FMT_RECORD = re.compile(rb"\xa3\x95\x80..[A-Z][A-Z0-9_\0]{3}[A-Za-z][A-Za-z\0]{15}[A-Za-z]", re.DOTALL)
_LOOKAHEAD_BYTES = 255 + len(_MARKER)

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
    lengths = [0] * 256
    lengths[_FMT_TYPE] = _FMT.size
    layouts: dict[int, tuple[str, Layout]] = {}
    data, at = b"", 0
    for chunk in itertools.chain(chunks, [None]):
        data, at = data[at:] + (chunk or b""), 0
        stop = len(data) - (2 if chunk is None else _LOOKAHEAD_BYTES)
        while at < stop:
            kind = data[at + 2]
            end = at + lengths[kind]
            if end > at and data.startswith(_MARKER, at):
                if end > len(data):
                    break
                if data.startswith(_MARKER, end) or (chunk is None and _MARKER.startswith(data[end:])):
                    if kind in layouts:
                        name, layout = layouts[kind]
                        yield name, layout.read(data, at + 3)
                    elif kind == _FMT_TYPE and not _describe(data[at:end], lengths, layouts):
                        damage.bytes += _FMT.size
                    at = end
                    continue
            found = data.find(_MARKER, at + 1, stop + 1)
            resume = stop if found < 0 else found
            damage.bytes += resume - at
            at = resume
    damage.cut_short = data.startswith(_MARKER[:1], at)


def _describe(record: bytes, lengths: list[int], layouts: dict[int, tuple[str, Layout]]) -> bool:
    """Take in a FMT record, and say whether it made sense."""
    kind, length, *texts = _FMT.unpack(record)
    name, codes, labels = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
    if kind == _FMT_TYPE:
        return True
    if length < 3 or not all(text.isascii() and text.isprintable() for text in (name, codes)):
        return False
    lengths[kind] = length
    layouts.pop(kind, None)
    # Some releases describe a message wrongly, though with its right length. That is no damage.
    if name in COLUMNS and _CODES.keys() >= set(codes):
        columns = [Column(label.strip(), *_CODES[code]) for label, code in zip(labels.split(","), codes, strict=False)]
        layout = Layout(columns, COLUMNS[name])
        types_fit = all(c.code.endswith("s") == (c.name in TEXT_COLUMNS) for c in columns if c.name in layout.names)
        if types_fit and 3 + layout.size <= length and is_readable(name, layout.names):
            layouts[kind] = (name, layout)
    return True
