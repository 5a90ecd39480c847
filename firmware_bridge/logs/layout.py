"""Tells the C scanner where the fields of a log's message lie, and what they mean."""

import functools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from firmware_bridge.mavlink.native import ffi, lib

Records = bytes
"""Whole `rfc_log_record`s, one after the other."""
RECORD_BYTES: int = ffi.sizeof("rfc_log_record")


class Place(NamedTuple):
    at: int
    code: str
    """Its format for the struct module."""
    divisor: float = 1.0


class _Value(NamedTuple):
    divisors: dict[str, float]
    """By each name that its field has had."""
    default: float | None


class Meaning(NamedTuple):
    """What a message is: a role in csrc/logs/logs.h, and a word for each of the values that are listed there.

    `Lat` is a field that the message must have. `latitude|lat/1e7` is the first of two that it has, the second to be
    divided. `Health=1` may be missing, and is then 1. `=1` is always 1.
    """

    role: int
    words: str
    is_stand_in: bool = False

    @property
    def names(self) -> set[str]:
        return {name for value in _parse(self.words) for name in value.divisors}

    def layout(self, places: Mapping[str, Place]) -> Any:
        """An `rfc_log_layout`, or None if a field that it must have is not among `places`."""
        columns, defaults, present = [], [], 0
        for slot, (divisors, default) in enumerate(_parse(self.words)):
            if found := [name for name in divisors if name in places]:
                at, code, divisor = places[found[0]]
                columns.append((divisor * divisors[found[0]], at, slot, code.encode()))
            elif default is None:
                return None
            present |= bool(found or not divisors) << slot
            defaults.append(default or 0.0)
        return ffi.new("rfc_log_layout *", ((self.role, self.is_stand_in, present, defaults), columns, len(columns)))


@functools.cache
def _parse(words: str) -> list[_Value]:
    values = []
    for word in words.split():
        names, _, default = word.partition("=")
        divisors = {name: float(divisor or 1) for name, divisor in re.findall(r"([^|/]+)/?([^|]*)", names)}
        values.append(_Value(divisors, float(default) if default else None))
    return values


def decode(layout: Any, body: bytes) -> Records:
    record = ffi.new("rfc_log_record *")
    lib.rfc_log_decode(layout, body, len(body), record)
    return bytes(ffi.buffer(record))
