"""From MAVLink to the monitor's samples. The daemon and the tlog reader share this path.

C takes the sensors and the vehicle's state. This chooses the vehicle, judges a clock that steps, and takes the
receiver's news and the operator's word.
"""

import math
import struct
from collections.abc import Callable, Iterator

from firmware_bridge.mavlink.clock import MILLISECOND_WRAP_S, RivalClock, Verdict
from firmware_bridge.mavlink.dialect import EVENT, GNSS_INTEGRITY, mavlink
from firmware_bridge.mavlink.framing import PADDING, Frame, describe
from firmware_bridge.mavlink.interference import STATES, Interference
from firmware_bridge.mavlink.native import lib
from firmware_bridge.mavlink.operator import COMMAND_LONG, accepts_gps
from firmware_bridge.mavlink.pump import OTHERS, OURS, Fed, Pump, Stray
from firmware_bridge.mavlink.vehicle import Autopilot, VehicleState, identify
from resilient_fc.rows import Batch, unpack
from resilient_fc.samples import AcceptGps, Reboot, Sample

HEARTBEAT: int = mavlink.MAVLINK_MSG_ID_HEARTBEAT

_INTEGRITY = struct.Struct("<10xBB")  # jamming_state, spoofing_state
_EVENT = struct.Struct("<II")  # id, event_time_boot_ms

_FLAG_LASTS_S = 3.0  # GNSS_INTEGRITY comes at 1 Hz
_OLDEST_EVENT_S = 5.0  # a ground station may ask for old ones again

_Samples = tuple[Sample, ...]


class Telemetry:
    """Listens to one autopilot: the first that sends a heartbeat, or the first of the given `system`."""

    def __init__(self, system: int | None = None) -> None:
        self.autopilot: Autopilot | None = None
        self.other_systems: set[int] = set()
        """The system ids of the other vehicles on the link."""
        self.pump = Pump()
        self._reader = self.pump.reader
        self._boot = self._reader.boot
        self.vehicle = VehicleState(self._reader.vehicle)
        self._wanted_system = system
        self._address = (-1, -1)
        self._rival = RivalClock()
        self._interference = Interference(_FLAG_LASTS_S)
        self._news: dict[int, Callable[[float, bytes], _Samples]] = {
            GNSS_INTEGRITY: self._gnss_integrity,
            EVENT: self._event,
            mavlink.MAVLINK_MSG_ID_STATUSTEXT: self._text,
        }
        self.pump.want(self._news, OURS)
        self.pump.want([HEARTBEAT, COMMAND_LONG], OTHERS)

    @property
    def now(self) -> float | None:
        """The autopilot's time since boot in seconds, once it has shown it."""
        now_us: int = self._boot.clock.now_us
        return now_us / 1e6 if self.autopilot and now_us >= 0 else None

    def read(self, source: bytes | list[Frame], has_ended: bool = False) -> Iterator[Batch | Fed | Frame]:
        """Everything in the order of the stream. A frame that is wanted of the pump follows its samples."""
        for item in self.pump.run(source, has_ended):
            if isinstance(item, Stray):
                yield from self._judge_clock()
                continue
            if type(item) is Frame:
                yield from self._from_autopilot(item) if item[1:3] == self._address else self._from_other(item)
            yield item

    def batches(self, source: bytes | list[Frame], has_ended: bool = False) -> Iterator[Batch]:
        return (item for item in self.read(source, has_ended) if not isinstance(item, (Frame, Fed)))

    def take(self, frame: Frame) -> _Samples:
        """Return the samples that a frame yields, usually none or one."""
        return tuple(unpack(self.batches([frame])))

    def _judge_clock(self) -> _Samples:
        verdict = self._rival.weigh(self._boot.clock, self.vehicle.armed)
        if verdict is Verdict.DOUBT:
            return ()
        self.pump.take_again()
        if verdict is Verdict.LEAP:
            lib.rfc_mav_leap(self._reader)
            return ()
        self.pump.reboot()
        self._interference = Interference(_FLAG_LASTS_S)
        return (Reboot(self._rival.first_t),)

    def _from_autopilot(self, frame: Frame) -> _Samples:
        now, hear = self.now, self._news.get(frame.message_id)
        if now is None or hear is None:
            return ()
        news = hear(now, frame.payload)
        self._boot.gps.spoofed_until_us = round(max(self._interference.spoofed_until_t, -1.0) * 1e6)
        return news

    def _from_other(self, frame: Frame) -> _Samples:
        if frame.message_id == HEARTBEAT:
            self._meet(frame)
        elif frame.message_id == COMMAND_LONG and self._boot.told and accepts_gps(frame, self._address[0]):
            return (AcceptGps(self.now or 0.0),)
        return ()

    def _meet(self, heartbeat: Frame) -> None:
        found = identify(heartbeat)
        if found is None or found.system == self._address[0]:
            return
        if self.autopilot is not None or self._wanted_system not in (None, found.system):
            self.other_systems.add(found.system)
            if self.autopilot is not None:  # a recording lacks the heartbeats from before
                self.pump.note_neighbour()
            return
        self.autopilot, self._address = found, found[:2]
        lib.rfc_mav_follow(self._reader, describe(heartbeat.raw))

    def _gnss_integrity(self, now: float, payload: bytes) -> _Samples:
        jamming, spoofing = _INTEGRITY.unpack_from(payload + PADDING)
        return self._interference.states(now, STATES.get(spoofing), STATES.get(jamming))

    def _event(self, now: float, payload: bytes) -> _Samples:
        event_id, time_boot_ms = _EVENT.unpack_from(payload + PADDING)
        is_old = math.remainder(now - time_boot_ms / 1e3, MILLISECOND_WRAP_S) > _OLDEST_EVENT_S
        return () if is_old else self._interference.event(now, event_id)

    def _text(self, now: float, payload: bytes) -> _Samples:
        return self._interference.text(now, payload[1:51])
