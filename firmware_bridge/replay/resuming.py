"""Starts a replay where the daemon started: from the checkpoint in the event log beside a recording."""

import contextlib
import json
import os

from firmware_bridge.checkpoints import checkpoint_from_json, resume
from firmware_bridge.daemon.watch import OVERLAP_S
from resilient_fc.monitor import Monitor
from resilient_fc.samples import Sample

_HEAD_BYTES = 1 << 20
_SAME_TIME_S = 0.001  # the event log rounds to this


def resume_line(recording: str) -> bytes | None:
    """The line of the event log that tells what the daemon resumed from when it began this recording."""
    stem, suffix = os.path.splitext(recording.removesuffix(".gz"))
    if suffix == ".tlog" and os.path.isfile(f"{stem}.jsonl"):
        with contextlib.suppress(OSError), open(f"{stem}.jsonl", "rb") as events:
            return next((line for line in events.read(_HEAD_BYTES).splitlines() if b'"checkpoint":' in line), None)
    return None


def resume_as_the_daemon_did(monitor: Monitor, recording: str, first: Sample) -> list[str]:
    """Returns the notes for the user."""
    if (line := resume_line(recording)) is None:
        return []
    try:
        note = json.loads(line)
        checkpoint = checkpoint_from_json(note["checkpoint"])
        # A checkpoint from a later time would make the monitor ignore the whole flight.
        belongs = abs(note["t"] - first.t) <= _SAME_TIME_S and checkpoint.t <= first.t + OVERLAP_S
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return ["the checkpoint in its event log is damaged; starting afresh"]
    if not belongs:
        return ["the checkpoint in its event log belongs to another recording or vehicle; starting afresh"]
    return [f"the daemon had been restarted: {resume(monitor, checkpoint)}"]
