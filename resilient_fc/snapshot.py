"""The monitor's whole state as text: its layout, a full stop, and its values, both deflated and in base 64.

The layout is JSON, and gives each member's name with its `struct` format, such as "3d". The values follow in that
order, little-endian. So it opens in either precision and on any processor, and a build with other members is
noticed. Deflating adds a checksum. The core trusts its own state, so one that comes from outside is checked here.
"""

import base64
import functools
import json
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from resilient_fc._native import Struct
from resilient_fc.errors import CoreError
from resilient_fc.status import Checkpoint

_DAMAGED = "the saved state is damaged"
_DAMAGE = (ValueError, TypeError, AttributeError, RecursionError, zlib.error, struct.error)
_FORMAT = re.compile(r"[1-9][0-9]{0,3}[bBhHiIqQfd?]")
_LARGEST_BYTES = 1 << 18
_LARGEST_NUMBER = 2**62
_LONGEST_S = 1000  # FOREVER_US of the core
_SAME_PLACE_E7 = 100  # about a metre; the two precisions round differently
_BYTE_LIMITS = {"state": 4, "test": 12, "kind": 2, "said_airborne": 2, "charge": 3, "health": 6}
_BYTE_LIMITS |= dict.fromkeys(("told", "resets", "waited", "pitot_steps"), 255)
"""Bytes pick from tables, so one that is not listed here may only be 0 or 1."""
_TRIAL_STEP_US, _TRIAL_STEPS, _STEPS_PER_FIX = 20_000, 100, 10


class _Member(NamedTuple):
    """A number, or an array of numbers."""

    offset: int
    length: int
    packing: struct.Struct


def encode(ffi: Any, monitor: Struct) -> str:
    layout, in_memory, packed = _layout(ffi)
    return f"{layout}.{_deflate(packed.pack(*in_memory.unpack_from(ffi.buffer(monitor))))}"


def values_of(state: str) -> dict[str, tuple[float, ...]]:
    """By member. For damaged text it raises any of `_DAMAGE`."""
    layout, data = map(_inflate, state.split("."))
    values, at = {}, 0
    for name, code in json.loads(layout).items():
        if not _FORMAT.fullmatch(code):
            raise ValueError(f"{name} has no format")
        values[name] = struct.unpack_from(f"<{code}", data, at)
        at += struct.calcsize(f"<{code}")
    return values


def decode(ffi: Any, lib: Any, checkpoint: Checkpoint) -> Struct:
    """Raises CoreError for a state that is damaged, or that a build with other members wrote."""
    members, monitor = _members(ffi), ffi.new("rfc_monitor *")
    try:
        values = values_of(checkpoint.state or "")
        same_build = {name: len(numbers) for name, numbers in values.items()} == {
            name: member.length for name, member in members.items()
        }
        for name, member in members.items() if same_build else ():
            low, high = _limits(name, member, values["now_us"][0])
            if not all(low <= number <= high for number in values[name]):
                raise ValueError(f"{name} is out of range")
            member.packing.pack_into(ffi.buffer(monitor), member.offset, *values[name])
    except _DAMAGE as cause:
        raise CoreError(_DAMAGED) from cause
    if not same_build:
        raise CoreError("the saved state comes from another version")
    if not _passes_trial(ffi, lib, monitor, checkpoint):
        raise CoreError(_DAMAGED)
    return monitor


@functools.cache
def _members(ffi: Any) -> dict[str, _Member]:
    def walk(ctype: Any, name: str, offset: int, count: int = 1) -> Iterator[tuple[str, _Member]]:
        if ctype.kind == "struct":
            for index in range(count):
                for member, field in ctype.fields:
                    path = f"{name}{index if count > 1 else ''}.{member}"
                    yield from walk(field.type, path, offset + index * ffi.sizeof(ctype) + field.offset)
        elif ctype.kind == "array":
            yield from walk(ctype.item, name, offset, count * ctype.length)
        else:
            whole = {1: "b", 2: "h", 4: "i", 8: "q"}[ffi.sizeof(ctype)]
            named = {"float": "f", "double": "d", "_Bool": "?"}
            code = named.get(ctype.cname, whole.upper() if ctype.cname.startswith("uint") else whole)
            yield name[1:], _Member(offset, count, struct.Struct(f"={count}{code}"))

    return dict(walk(ffi.typeof("rfc_monitor"), "", 0))


@functools.cache
def _layout(ffi: Any) -> tuple[str, struct.Struct, struct.Struct]:
    """As text; and of all values, as they lie in memory and as they are stored."""
    codes, in_memory, end = {}, "=", 0
    for name, member in _members(ffi).items():
        codes[name] = member.packing.format[1:]
        in_memory += f"{member.offset - end}x{codes[name]}"
        end = member.offset + member.packing.size
    text = _deflate(json.dumps(codes, separators=(",", ":")).encode(), level=9)
    return text, struct.Struct(in_memory), struct.Struct("<" + "".join(codes.values()))


def _deflate(data: bytes, level: int = 1) -> str:
    return base64.b64encode(zlib.compress(data, level)).decode()


def _inflate(text: str) -> bytes:
    inflater = zlib.decompressobj()
    data = inflater.decompress(base64.b64decode(text, validate=True), _LARGEST_BYTES)
    if not inflater.eof:
        raise ValueError("it is cut short")
    return data


def _limits(name: str, member: _Member, now_us: float) -> tuple[float, float]:
    """What the core's arithmetic relies on."""
    if member.packing.size == member.length:
        return 0, _BYTE_LIMITS.get(name.rpartition(".")[2], 1)
    if name.endswith("interval_s"):
        return 0, _LONGEST_S + 1
    if name.endswith(("variance", "misfit")):
        return 0, _LARGEST_NUMBER
    if name.endswith("_us"):
        largest: float = min(now_us + 1, _LARGEST_NUMBER) if member.packing.size == 8 else _LONGEST_S * 1e6
    else:
        largest = 90e7 if name.endswith("lat_e7") else 180e7 if name.endswith("lon_e7") else _LARGEST_NUMBER
    return -largest, largest


def _passes_trial(ffi: Any, lib: Any, saved: Struct, checkpoint: Checkpoint) -> bool:
    """Whether a copy is where the checkpoint's fields say, and stays finite through a made-up hover there."""
    trial, status = ffi.new("rfc_monitor *"), ffi.new("rfc_monitor_status *")
    config = ffi.new("rfc_monitor_config *", lib.rfc_monitor_defaults())
    config.paper_rules = saved.settings.paper_rules
    if lib.rfc_monitor_init(trial, config) or lib.rfc_monitor_restore(trial, saved):
        return False
    lib.rfc_monitor_read(trial, status)
    apart_e7 = math.hypot(status.lat_e7 - checkpoint.lat_deg * 1e7, status.lon_e7 - checkpoint.lon_deg * 1e7)
    agrees = apart_e7 < _SAME_PLACE_E7 and abs(status.time_us / 1e6 - checkpoint.t) < 1e-3
    if not agrees or (status.cause == lib.RFC_CAUSE_ALARM) != checkpoint.alarm:
        return False
    numbers = [status.error_bound_m, status.wind_north_mps, status.wind_east_mps]
    fix = ffi.new(
        "rfc_gps *", {"has_fix": True, "has_velocity": True, "lat_e7": status.lat_e7, "lon_e7": status.lon_e7}
    )
    for step in range(1, _TRIAL_STEPS):
        time_us = saved.now_us + step * _TRIAL_STEP_US
        lib.rfc_monitor_attitude(trial, time_us, 0.0, 0.0, 0.0)
        lib.rfc_monitor_imu(trial, time_us, 0.0, 0.0, -9.81, 0.0, 0.0, 0.0)
        if step % _STEPS_PER_FIX == 0:
            lib.rfc_monitor_gps(trial, time_us, fix)
    numbers += _layout(ffi)[1].unpack_from(ffi.buffer(trial))
    return all(map(math.isfinite, numbers))
