"""The monitor's whole state as text: its members by name, as JSON, deflated, in base 64.

By name, so that it opens in either precision and in a release with more members. Deflating adds a checksum.
"""

import base64
import functools
import json
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from resilient_fc._native import Struct

_LARGEST_BYTES = 1 << 18
_LARGEST_NUMBER = 2**62


@functools.cache
def _members(ffi: Any) -> dict[str, tuple[int, struct.Struct]]:
    """The offset and the packing of each number, and of each array of numbers."""

    def walk(ctype: Any, name: str, offset: int, count: int = 1) -> Iterator[tuple[str, tuple[int, struct.Struct]]]:
        if ctype.kind == "struct":
            for index in range(count):
                for member, field in ctype.fields:
                    path = f"{name}{index if count > 1 else ''}.{member}"
                    yield from walk(field.type, path, offset + index * ffi.sizeof(ctype) + field.offset)
        elif ctype.kind == "array":
            yield from walk(ctype.item, name, offset, count * ctype.length)
        else:
            whole = {1: "b", 4: "i", 8: "q"}[ffi.sizeof(ctype)]
            named = {"float": "f", "double": "d", "_Bool": "?"}
            code = named.get(ctype.cname, whole.upper() if ctype.cname.startswith("uint") else whole)
            yield name[1:], (offset, struct.Struct(f"={count}{code}"))

    return dict(walk(ffi.typeof("rfc_monitor"), "", 0))


def encode(ffi: Any, monitor: Struct) -> str:
    data = ffi.buffer(monitor)[:]
    members = {name: packing.unpack_from(data, offset) for name, (offset, packing) in _members(ffi).items()}
    return base64.b64encode(zlib.compress(json.dumps(members, separators=(",", ":")).encode(), 1)).decode()


def decode(ffi: Any, text: str, monitor: Struct) -> None:
    """Overwrites the members that the text names. Raises ValueError if it is damaged."""
    try:
        inflater = zlib.decompressobj()
        members = json.loads(inflater.decompress(base64.b64decode(text, validate=True), _LARGEST_BYTES))
        if not inflater.eof:
            raise ValueError("it is cut short")
        for name, values in members.items():
            if not all(abs(value) <= _LARGEST_NUMBER for value in values):
                raise ValueError(f"{name} is out of range")
            if name in _members(ffi):
                offset, packing = _members(ffi)[name]
                packing.pack_into(ffi.buffer(monitor), offset, *values)
    except (ValueError, TypeError, AttributeError, RecursionError, zlib.error, struct.error) as cause:
        raise ValueError(f"the checkpoint's state is damaged: {cause}") from cause
