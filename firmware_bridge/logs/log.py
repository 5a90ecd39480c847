"""Recognises a log by its content and streams its samples."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.logs import dataflash, dataflash_binary, dataflash_text, ulog, ulog_file
from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.source import file_size, read_chunks
from firmware_bridge.logs.timeline import in_time_order
from resilient_fc.errors import InputError
from resilient_fc.samples import Sample

_HEAD_BYTES = 1 << 18


class NotALog(InputError):
    """The file is of no format that can be replayed."""


def _read_ulog(chunks: Iterable[bytes], damage: Damage) -> Iterator[Sample]:
    return in_time_order(ulog.read_samples(ulog_file.read_records(chunks, ulog.FIELDS, damage)), damage)


def _read_dataflash_binary(chunks: Iterable[bytes], damage: Damage) -> Iterator[Sample]:
    return in_time_order(dataflash.read_samples(dataflash_binary.read_records(chunks, damage)), damage)


def _read_dataflash_text(chunks: Iterable[bytes], damage: Damage) -> Iterator[Sample]:
    return in_time_order(dataflash.read_samples(dataflash_text.read_records(chunks, damage)), damage)


class Format(NamedTuple):
    recognise: Callable[[bytes], bool]
    read: Callable[[Iterable[bytes], Damage], Iterator[Sample]]


FORMATS = {
    "ulog": Format(ulog_file.recognise, _read_ulog),
    "dataflash": Format(dataflash_binary.recognise, _read_dataflash_binary),
    "dataflash-text": Format(dataflash_text.recognise, _read_dataflash_text),
}


class Log:
    """Each iteration reads the file again. After one, `damage` tells what was skipped."""

    def __init__(self, path: Path, format: str, progress: Callable[[int], object]) -> None:
        self.path = path
        self.format = format
        self.damage = Damage()
        self._progress = progress

    def __iter__(self) -> Iterator[Sample]:
        self.damage = Damage()
        return FORMATS[self.format].read(read_chunks(self.path, self.damage, self._progress), self.damage)


def open_log(path: str | Path, progress: Callable[[int], object] = lambda size: None) -> Log:
    """`progress` is given the number of bytes newly read. Raises InputError for a file that is not a log."""
    path = Path(path)
    file_size(path)
    head = b""
    for chunk in read_chunks(path, Damage(), lambda size: None):
        head += chunk
        if len(head) >= _HEAD_BYTES:
            break
    for name, candidate in FORMATS.items():
        if candidate.recognise(head):
            return Log(path, name, progress)
    raise NotALog(f"{path}: " + ("not a tlog, DataFlash or ULog file" if head else "the file is empty"))
