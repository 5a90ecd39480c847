"""Puts the daemon's rotated files together again, so that an attack which spans two is seen as the daemon saw it."""

import os
import re
from collections.abc import Iterable

from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.replay.files import Candidate
from firmware_bridge.replay.resuming import resume_line

_NAME = re.compile(r"[0-9]{6,12}-[0-9]{8}T[0-9]{6}Z\.(tlog|jsonl)")
_STAMP_BYTES = 8
_TAIL_BYTES = 1024
_MAX_PAUSE_US = 1_000_000  # a rotation falls between two frames; a new run of the daemon begins later


def join_recordings(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Also leaves out the event logs that lie beside the recordings in their folder."""
    joined: list[Candidate] = []
    latest = None  # the place in `joined` of the last recording
    for candidate in candidates:
        name = _NAME.fullmatch(os.path.basename(candidate.file))
        if name and name[1] == "jsonl" and not candidate.must_be_log:
            continue
        if not (name and name[1] == "tlog" and candidate.size):
            joined.append(candidate)
        elif latest is not None and _continues(joined[latest], candidate.file) and not resume_line(candidate.file):
            first = joined[latest]
            joined[latest] = first._replace(
                size=first.size + candidate.size, continued_in=(*first.continued_in, candidate.file)
            )
        else:
            latest = len(joined)
            joined.append(candidate)
    return joined


def _continues(recording: Candidate, file: str) -> bool:
    before = (recording.file, *recording.continued_in)[-1]
    (folder, name), (next_folder, next_name) = os.path.split(before), os.path.split(file)
    if folder != next_folder or int(next_name.partition("-")[0]) != int(name.partition("-")[0]) + 1:
        return False
    try:
        with open(before, "rb") as earlier, open(file, "rb") as later:
            earlier.seek(max(os.path.getsize(before) - _TAIL_BYTES, 0))
            tail, first_stamp = earlier.read(_TAIL_BYTES), later.read(_STAMP_BYTES)
    except OSError:
        return False
    framer = Framer()
    frames = framer.feed(tail) + framer.flush()
    if not frames:
        return False
    last_stamp = tail[: tail.rindex(frames[-1].raw)][-_STAMP_BYTES:]
    return 0 <= int.from_bytes(first_stamp, "big") - int.from_bytes(last_stamp, "big") <= _MAX_PAUSE_US
