"""Telemetry logs: MAVLink frames, each after eight bytes of the recorder's clock.

They take the daemon's path from bytes to samples, in the daemon's order, so both give the same events. The
recorder's clock is not used, and so a raw capture without it reads as well.
"""

import itertools
from collections.abc import Iterable, Iterator

from firmware_bridge.logs.damage import Damage
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.telemetry import Telemetry
from resilient_fc.errors import InputError
from resilient_fc.samples import Sample

_STAMP_BYTES = 8
_FRAMES_TO_RECOGNISE = 5  # among other data, about one checksum in a megabyte holds by chance


def recognise(head: bytes) -> bool:
    framer = Framer()
    frames = [frame for frame in framer.feed(head) + framer.flush() if frame.message_id in mavlink.mavlink_map]
    return len(frames) >= _FRAMES_TO_RECOGNISE or 2 * sum(len(frame.raw) for frame in frames) > len(head)


def read_batches(chunks: Iterable[bytes], damage: Damage, system: int | None = None) -> Iterator[Sample]:
    framer, telemetry, count = Framer(), Telemetry(system), 0
    for chunk in itertools.chain(chunks, [None]):
        frames = framer.flush() if chunk is None else framer.feed(chunk)
        count += len(frames)
        for frame in frames:
            yield from telemetry.take(frame)
    stamps = _STAMP_BYTES * count if 2 * framer.skipped_bytes > _STAMP_BYTES * count else 0
    damage.bytes = max(framer.skipped_bytes - stamps, 0)
    damage.other_systems = sorted(telemetry.other_systems)
    if telemetry.autopilot is None:
        wanted = "an autopilot" if system is None else f"system {system}"
        others = f" (it has system {', '.join(map(str, damage.other_systems))})" if damage.other_systems else ""
        raise InputError(f"the log lacks a HEARTBEAT from {wanted}{others}")
