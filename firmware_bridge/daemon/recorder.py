"""Records the input as `.tlog` and the events as `.jsonl`, in numbered pairs of files under a size cap."""

import contextlib
import errno
import os
import re
import shutil
import time
from functools import partial
from pathlib import Path

from firmware_bridge.daemon.notes import Note
from firmware_bridge.daemon.worker import Worker
from firmware_bridge.mavlink.framing import STAMP_BYTES, describe
from firmware_bridge.mavlink.telemetry import HEARTBEAT
from firmware_bridge.mavlink.vehicle import Autopilot
from firmware_bridge.storage import sync_folder

_FLUSH_S = 0.4  # with the write and the sync, under the one second that a power cut may lose
_BATCH_BYTES = 256 << 10
_WAITING_BYTES = 8 << 20
_SEGMENTS = 10
_LONGEST_HEADER_BYTES = 10
_RESERVE_BYTES = 16 << 20  # left free for the state and the response journal, which matter more
# The number orders the files: a Raspberry Pi without a network does not know the date.
_NAME = re.compile(r"([0-9]{6,})-[0-9]{8}T[0-9]{6}Z\.(?:tlog|jsonl)")


class Recorder:
    """Collects in memory on the caller's thread, and writes on another."""

    def __init__(self, folder: Path, cap_bytes: int) -> None:
        self._files = _Files(folder, cap_bytes)
        self._worker = Worker("recorder", _WAITING_BYTES)
        self._segment_bytes = cap_bytes // _SEGMENTS
        self._segment = self._size = 0
        self._tlog, self._events = bytearray(), bytearray()
        self._flush_wall = 0.0
        self._overrun = False
        self._calibrated: Note | None = None

    @property
    def problem(self) -> str | None:
        """Why data is being lost, if it is."""
        return "the disk is too slow" if self._overrun else self._files.problem

    def add_input(self, tlog: bytes, autopilot: Autopilot | None) -> None:
        if self._size >= self._segment_bytes and (cut := self._find_cut(tlog, autopilot)) is not None:
            self._append(tlog[:cut])
            self._flush()
            self._segment, self._size, tlog = self._segment + 1, 0, tlog[cut:]
            if self._calibrated:  # each file can be replayed alone
                self.add_note(self._calibrated._replace(t=None, after_reboot=False))
        self._append(tlog)
        if len(self._tlog) >= _BATCH_BYTES:
            self._flush()

    def add_note(self, note: Note) -> None:
        if note.calibration:
            self._calibrated = note
        line = note.as_json().encode() + b"\n"
        self._events += line
        self._size += len(line)

    def tick(self, wall: float) -> None:
        if wall >= self._flush_wall:
            self._flush_wall = wall + _FLUSH_S
            if self._size >= 2 * self._segment_bytes:
                self.add_input(b"", None)
            self._flush()

    def close(self, timeout_s: float) -> None:
        self._flush()
        self._worker.submit(self._files.close)
        self._worker.close(timeout_s)

    def _find_cut(self, tlog: bytes, autopilot: Autopilot | None) -> int | None:
        """A file begins with the autopilot's heartbeat, so that it follows the same vehicle when replayed alone."""
        at = 0
        while autopilot and at < len(tlog):
            frame = describe(tlog[at + STAMP_BYTES : at + STAMP_BYTES + _LONGEST_HEADER_BYTES])
            if (frame.id, frame.system, frame.component) == (HEARTBEAT, autopilot.system, autopilot.component):
                return at
            at += STAMP_BYTES + frame.size
        return 0 if self._size >= 2 * self._segment_bytes else None

    def _append(self, tlog: bytes) -> None:
        self._tlog += tlog
        self._size += len(tlog)

    def _flush(self) -> None:
        tlog, events = self._tlog, self._events
        if tlog or events:
            self._tlog, self._events = bytearray(), bytearray()
            job = partial(self._files.write, self._segment, tlog, events)
            self._overrun = not self._worker.submit(job, len(tlog) + len(events))


class _Files:
    """The recorder's side of the disk. It deletes only files whose names it could have made."""

    def __init__(self, folder: Path, cap_bytes: int) -> None:
        self.problem: str | None = None
        self._folder, self._cap_bytes = folder, cap_bytes
        self._segment = -1
        self._stem = ""
        self._descriptors: dict[str, int] = {}
        self._older: list[tuple[int, Path, int]] = []  # number, path, size
        self._total_bytes = 0

    def write(self, segment: int, tlog: bytearray, events: bytearray) -> None:
        try:
            if segment != self._segment:
                self._begin(segment)
            self._make_room(len(tlog) + len(events))
            self._append(".jsonl", events)
            if shutil.disk_usage(self._folder).free < _RESERVE_BYTES:
                raise OSError(errno.ENOSPC, "the disk is full")
            self._append(".tlog", tlog)
            self.problem = None
        except OSError as cause:
            self.problem = cause.strerror or str(cause)
            if cause.errno != errno.ENOSPC:  # the folder may have been removed, or its disk mounted anew
                self._segment = -1 if not self._folder.is_dir() else self._segment
                self.close()

    def close(self) -> None:
        while self._descriptors:
            with contextlib.suppress(OSError):
                os.close(self._descriptors.popitem()[1])

    def _begin(self, segment: int) -> None:
        self.close()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._older = []
        for path in self._folder.iterdir():
            if match := _NAME.fullmatch(path.name):
                with contextlib.suppress(FileNotFoundError):
                    self._older.append((int(match[1]), path, path.stat().st_size))
        self._older.sort(reverse=True)
        self._total_bytes = sum(size for _, _, size in self._older)
        number = self._older[0][0] + 1 if self._older else 1
        while True:  # another daemon may share the folder
            self._stem = f"{number:06d}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
            with contextlib.suppress(FileExistsError):
                (self._folder / f"{self._stem}.jsonl").touch(exist_ok=False)
                break
            number += 1
        self._segment = segment

    def _make_room(self, size: int) -> None:
        while self._older and self._total_bytes + size > self._cap_bytes:
            oldest = self._older[-1][0]
            while self._older and self._older[-1][0] == oldest:
                _, path, freed = self._older.pop()
                path.unlink(missing_ok=True)
                self._total_bytes -= freed

    def _append(self, suffix: str, data: bytearray) -> None:
        if not data:
            return
        if suffix not in self._descriptors:
            path = self._folder / (self._stem + suffix)
            self._descriptors[suffix] = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)
            sync_folder(self._folder)
        descriptor = self._descriptors[suffix]
        written = os.write(descriptor, data)
        if written < len(data):  # leave no half record for the next one to run into
            os.ftruncate(descriptor, os.fstat(descriptor).st_size - written)
            raise OSError(errno.ENOSPC, "the disk is full")
        self._total_bytes += written
        os.fsync(descriptor)
