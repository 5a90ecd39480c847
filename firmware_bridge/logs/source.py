"""A log file's bytes, in chunks, unpacked if the file is compressed."""

import stat
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from firmware_bridge.logs.damage import Damage
from resilient_fc.errors import InputError

CHUNK_BYTES = 1 << 16
MAX_LOG_BYTES = 16 << 30
"""Four times the largest file that an autopilot's FAT32 card can hold."""
MAX_EXPANSION = 200
"""Real logs shrink 2 to 10 times under gzip. A decompression bomb shrinks 1000 times."""
_EXPANSION_ALLOWANCE_BYTES = 16 << 20
_GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_PACKED_CHUNK_BYTES = 1024  # zlib withholds the output of a call that fails, so little is given to each


class NotALog(InputError):
    """The file is of no format that can be replayed."""


def file_size(path: Path) -> int:
    """The size of a file that may be read as a log. Pipes and devices are refused, as opening one can block."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(error.strerror) from error
    if not stat.S_ISREG(status.st_mode):
        raise NotALog("not a regular file")
    if status.st_size > MAX_LOG_BYTES:
        raise InputError(f"larger than the limit of {MAX_LOG_BYTES >> 30} GiB for a log")
    return status.st_size


def read_chunks(path: Path, damage: Damage, progress: Callable[[int], object]) -> Iterator[bytes]:
    """Yield the content. `progress` is given the number of bytes newly taken from the file."""
    try:
        with path.open("rb") as file:
            compressed = file.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC
            file.seek(0)
            given = taken = 0
            for chunk in _unpack(file, damage) if compressed else iter(lambda: file.read(CHUNK_BYTES), b""):
                progress(file.tell() - taken)
                given, taken = given + len(chunk), file.tell()
                if given > min(MAX_LOG_BYTES, _EXPANSION_ALLOWANCE_BYTES + MAX_EXPANSION * taken):
                    raise InputError(
                        f"unpacks beyond the limit of {MAX_EXPANSION} times its size or {MAX_LOG_BYTES >> 30} GiB"
                    )
                yield chunk
    except OSError as error:
        raise InputError(error.strerror) from error


def _unpack(file: BinaryIO, damage: Damage) -> Iterator[bytes]:
    """Unlike the gzip module, give everything that precedes a fault."""
    member = zlib.decompressobj(_GZIP_WINDOW)
    packed = b""
    while packed := packed or file.read(_PACKED_CHUNK_BYTES):
        if member.eof:
            if not (packed := packed.lstrip(b"\0")):  # padding may follow a member
                continue
            member = zlib.decompressobj(_GZIP_WINDOW)
        try:
            yield member.decompress(packed, CHUNK_BYTES)
        except zlib.error:
            break
        packed = member.unused_data if member.eof else member.unconsumed_tail
    damage.broken_gzip = not member.eof
