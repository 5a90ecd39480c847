"""Telemetry logs: MAVLink frames, each after eight bytes of the recorder's clock.

They take the daemon's path from bytes to samples, in the daemon's order, so both give the same events. The
recorder's clock is not used, and so a raw capture without it reads as well.
"""

from collections.abc import Iterable, Iterator

from firmware_bridge.logs.damage import Damage
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import STAMP_BYTES, Framer
from firmware_bridge.mavlink.telemetry import Telemetry
from resilient_fc.errors import InputError
from resilient_fc.rows import Batch

_FRAMES_TO_RECOGNISE = 5  # among other data, about one checksum in a megabyte holds by chance
_PIECE_BYTES = 4096  # most logs are known by the first


def recognise(head: bytes) -> bool:
    framer, sizes = Framer(), []
    for at in range(0, len(head) + _PIECE_BYTES, _PIECE_BYTES):
        frames = framer.feed(head[at : at + _PIECE_BYTES]) if at < len(head) else framer.flush()
        sizes += [len(frame.raw) for frame in frames if frame.message_id in mavlink.mavlink_map]
        if len(sizes) >= _FRAMES_TO_RECOGNISE:
            return True
    return 2 * sum(sizes) > len(head)


def read_batches(chunks: Iterable[bytes], damage: Damage, system: int | None = None) -> Iterator[Batch]:
    telemetry = Telemetry(system)
    for chunk in chunks:
        yield from telemetry.batches(chunk)
    yield from telemetry.batches(b"", has_ended=True)
    framer, count = telemetry.pump.framer, telemetry.pump.frames
    stamps = STAMP_BYTES * count if 2 * framer.skipped_bytes > STAMP_BYTES * count else 0
    damage.bytes = max(framer.skipped_bytes - stamps, 0)
    damage.other_systems = sorted(telemetry.other_systems)
    if telemetry.autopilot is None:
        wanted = "an autopilot" if system is None else f"system {system}"
        others = f" (it has system {', '.join(map(str, damage.other_systems))})" if damage.other_systems else ""
        raise InputError(f"the log lacks a HEARTBEAT from {wanted}{others}")
