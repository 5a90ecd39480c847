"""Recognises a log by its content and streams its samples."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal

from firmware_bridge.logs import dataflash, dataflash_binary, dataflash_text, tlog, ulog, ulog_file
from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.source import NotALog, file_size, read_chunks
from firmware_bridge.logs.timeline import in_time_order
from resilient_fc.errors import InputError
from resilient_fc.rows import Batch, unpack
from resilient_fc.samples import Sample

Format = Literal["tlog", "dataflash", "dataflash-text", "ulog"]

_HEAD_BYTES = 1 << 18
# sdlog2 has the records of DataFlash, and may be turned into text as that is. Only it describes this message.
_SDLOG2 = re.compile(rb"\xa3\x95\x80..TIMEQ\0{15}StartTime\0|FMT, ?\d+, ?\d+, ?TIME, ?Q, ?StartTime", re.DOTALL)
# A telemetry log can carry an onboard log that was being downloaded, so traces of one count only after it.
_SIGNS: tuple[tuple[Format, Callable[[bytes], bool]], ...] = (
    ("ulog", ulog_file.recognise),
    ("dataflash", dataflash_binary.recognise),
    ("tlog", tlog.recognise),
    ("ulog", ulog_file.has_traces),
    ("dataflash", dataflash_binary.has_traces),
    ("dataflash-text", dataflash_text.recognise),
)


class Log:
    """Iterating reads the file and yields its samples; afterwards `damage` tells what was skipped.

    An onboard log's samples are in time order between reboots. A telemetry log's are in the order of the link,
    where a fix may be a little older than the sample before it.
    """

    def __init__(
        self, parts: Sequence[Path], format: Format, system: int | None, progress: Callable[[int], object]
    ) -> None:
        self.path = parts[0]
        self.format = format
        self.damage = Damage()
        self._parts = parts
        self._system = system
        self._progress = progress

    def __iter__(self) -> Iterator[Sample]:
        return unpack(self.batches())

    def batches(self) -> Iterator[Batch]:
        """The same, with the samples left packed where the reader has them so."""
        self.damage = Damage()
        try:
            chunks = (chunk for part in self._parts for chunk in read_chunks(part, self.damage, self._progress))
            yield from read_batches(self.format, chunks, self.damage, self._system)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from error


def _ignore(size: int) -> None:
    pass


def open_log(
    path: str | Path,
    system: int | None = None,
    progress: Callable[[int], object] = _ignore,
    continued_in: Sequence[str] = (),
) -> Log:
    """`system` picks a vehicle of a telemetry log. `progress` is given the number of bytes newly read.
    The files of `continued_in` are read after the first, as if they were joined to it.
    """
    path = Path(path)
    head = b""
    try:
        file_size(path)
        for chunk in read_chunks(path, Damage(), _ignore):
            head += chunk
            if len(head) >= _HEAD_BYTES:
                break
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    format = recognise(head)
    if format not in ("tlog", "ulog") and _SDLOG2.search(head):
        raise InputError(f"{path}: an sdlog2 log of PX4, which is not read: PX4's logs must be ULog (.ulg)")
    if format:
        return Log([path, *map(Path, continued_in)], format, system, progress)
    raise NotALog(f"{path}: {_describe_stranger(head)}")


def recognise(head: bytes) -> Format | None:
    return next((format for format, is_sign in _SIGNS if is_sign(head)), None)


def read_batches(format: Format, chunks: Iterable[bytes], damage: Damage, system: int | None = None) -> Iterator[Batch]:
    if format == "tlog":
        return tlog.read_batches(chunks, damage, system)
    if format == "ulog":
        return in_time_order(ulog.read_batches(ulog_file.read_records(chunks, ulog.TOPICS, damage)), damage)
    reader = dataflash_binary if format == "dataflash" else dataflash_text
    return in_time_order(dataflash.read_batches(reader.read_records(chunks, damage)), damage)


def _describe_stranger(head: bytes) -> str:
    if not head:
        return "the file is empty"
    if head.startswith((b"PK\x03\x04", b"7z\xbc\xaf", b"\xfd7zXZ", b"BZh", b"\x28\xb5\x2f\xfd", b"Rar!")):
        return "an archive: unpack it first (only gzip is read as it is)"
    if head.startswith(b"ULogEnc"):
        return "an encrypted ULog: decrypt it first"
    if head.startswith(b"version https://git-lfs"):
        return "a Git LFS pointer, not the log itself: run git lfs pull"
    return "not a tlog, DataFlash or ULog file"
