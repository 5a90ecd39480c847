"""Starts a replay as the daemon started: with the calibration and checkpoint in the event log beside a recording."""

import contextlib
import json
import os
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from firmware_bridge.calibration_file import Stored, stored_from_json
from firmware_bridge.checkpoints import checkpoint_from_json, resume
from firmware_bridge.daemon.watch import OVERLAP_S
from resilient_fc.monitor import Monitor
from resilient_fc.samples import Reboot, Sample

_LONGEST_LINE_BYTES = 1 << 20
_SAME_TIME_S = 0.001  # the event log rounds to this
_DAMAGE = (ValueError, KeyError, TypeError, OverflowError, RecursionError)


def event_log(recording: str) -> str | None:
    """The file that the daemon wrote beside a recording, if this is one."""
    stem, suffix = os.path.splitext(recording.removesuffix(".gz"))
    return f"{stem}.jsonl" if suffix == ".tlog" and os.path.isfile(f"{stem}.jsonl") else None


def _lines_with(key: bytes, recording: str) -> Iterator[bytes]:
    if path := event_log(recording):
        with contextlib.suppress(OSError), open(path, "rb") as events:
            while line := events.readline(_LONGEST_LINE_BYTES):
                if b'"%s":' % key in line:
                    yield line


def resume_line(recording: str) -> bytes | None:
    """The line of the event log that tells what the daemon resumed from when it began this recording."""
    return next(_lines_with(b"checkpoint", recording), None)


def resume_as_the_daemon_did(monitor: Monitor, recording: str, first: Sample) -> list[str]:
    """Returns the notes for the user."""
    if (line := resume_line(recording)) is None:
        return []
    try:
        note = json.loads(line)
        checkpoint = checkpoint_from_json(note["checkpoint"])
        # A checkpoint from a later time would make the monitor ignore the whole flight.
        belongs = abs(note["t"] - first.t) <= _SAME_TIME_S and checkpoint.t <= first.t + OVERLAP_S
    except _DAMAGE:
        return ["the checkpoint in its event log is damaged; starting afresh"]
    if not belongs:
        return ["the checkpoint in its event log belongs to another recording or vehicle; starting afresh"]
    return [f"the daemon had been restarted: {resume(monitor, checkpoint)}"]


class Calibrations:
    """Gives a monitor the calibration that the daemon had at the start of a recording, and after each reboot."""

    def __init__(self, monitor: Monitor, recordings: Sequence[str], system: int | None) -> None:
        self.notes: list[str] = []
        """For the user."""
        self._monitor, self._system = monitor, system
        self._at_reboots: deque[tuple[float, Stored]] = deque()
        for recording in recordings:
            for line in _lines_with(b"calibration", recording):
                try:
                    self._take(json.loads(line), recording == recordings[0])
                except _DAMAGE:
                    self._tell("a calibration in its event log is damaged or from a later release, and was left out")

    def follow(self, reboot: Reboot) -> None:
        """Call it once the monitor has taken the sample."""
        if self._at_reboots and abs(self._at_reboots[0][0] - reboot.t) <= _SAME_TIME_S:
            self.use(self._at_reboots.popleft()[1])

    def _take(self, note: dict[str, Any], is_first_file: bool) -> None:
        stored = stored_from_json(note["calibration"])
        if note.get("after_reboot"):
            self._at_reboots.append((float(note["t"]), stored))
        elif is_first_file:
            self.use(stored)

    def use(self, stored: Stored, words: str = "calibrated as the daemon was") -> None:
        if misfit := stored.misfit(self._system, "unknown"):
            self._tell(f"the calibration is that {misfit}, and was left out")
        else:
            self._monitor.calibrate(stored.calibration)
            self._tell(f"{words}: {stored.describe()}")

    def _tell(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
