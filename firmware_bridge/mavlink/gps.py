"""Each new raw fix once, from both receivers, at the time it reached the autopilot."""

import math
import struct
from collections import deque

from firmware_bridge.mavlink.clock import LATE_S, LEAP_S, MICROSECOND_WRAP_S, BootClock
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import PADDING, Frame
from firmware_bridge.mavlink.interference import Interference
from resilient_fc.samples import FIX_TYPES, GpsSample, SecondGpsSample

# time_usec, lat, lon, alt, eph, vel, cog, fix_type, satellites_visible, h_acc
_LAYOUTS = (struct.Struct("<QiiiH2xHHBB4xI"), struct.Struct("<Qiii4xH2xHHBB7xI"))
_UNKNOWN_16, _UNKNOWN_8, _UNKNOWN_32 = 0xFFFF, 0xFF, 0xFFFFFFFF

# No receiver can report a date before 1980 (3e14), so a smaller stamp is the autopilot's own and no attacker's.
_SMALLEST_DATE_US = 10**14
_NO_FIX_PERIOD_S = 0.1


def has_boot_stamp(frame: Frame) -> bool:
    return 0 < int.from_bytes(frame.payload[:8], "little") < _SMALLEST_DATE_US


class _Receiver:
    """Tells a receiver's new fixes from repeated and late ones."""

    def __init__(self) -> None:
        self.is_fitted = False
        self._fix_t = self._no_fix_t = -math.inf
        self._stamp = 0
        self._position = (0, 0)
        self._on_boot_clock_t = -math.inf
        self._recent_frames: deque[bytes] = deque(maxlen=16)

    def is_overtaken(self, stamp: int) -> bool:
        """Ask only of a packet that is out of sequence: the receiver's date may step back, and a spoofer's will."""
        return 0 < self._stamp - stamp <= LATE_S * 1e6

    def time_of_new_fix(self, stamp: int, position: tuple[int, int], frame: Frame, now: float) -> float | None:
        if has_boot_stamp(frame):
            t = self._from_boot_stamp(stamp, position, now)
        elif stamp and frame.raw in self._recent_frames:
            t = None
        else:
            self._recent_frames.append(frame.raw)
            t = now
        if t is None:
            return None
        self._stamp, self._position = stamp, position
        if t <= self._fix_t:
            return None
        self._fix_t = t
        return t

    def time_of_no_fix(self, now: float) -> float | None:
        if now - self._no_fix_t < _NO_FIX_PERIOD_S:
            return None
        self._no_fix_t = now
        return now

    def _from_boot_stamp(self, stamp: int, position: tuple[int, int], now: float) -> float | None:
        if stamp == self._stamp:  # ArduPilot sends a fix again until the next arrives
            return None if position == self._position else now
        t = stamp / 1e6
        t += round((now - t) / MICROSECOND_WRAP_S) * MICROSECOND_WRAP_S
        if now - LATE_S <= t <= now + LEAP_S:
            self._on_boot_clock_t = now
            return t if t > self._fix_t else None
        # One stray stamp is a late packet. If none fits, they are on some other clock.
        return now if now - self._on_boot_clock_t > LEAP_S else None


class Receivers:
    """GPS_RAW_INT is always the first receiver and GPS2_RAW the second. Neither is ever a blend."""

    def __init__(self, clock: BootClock, interference: Interference) -> None:
        self._clock, self._interference = clock, interference
        self._receivers = (_Receiver(), _Receiver())

    def report(self, frame: Frame, now: float, out_of_sequence: bool) -> GpsSample | SecondGpsSample | None:
        """Take a GPS_RAW_INT or a GPS2_RAW that stands at `now` in the stream."""
        index = int(frame.message_id == mavlink.MAVLINK_MSG_ID_GPS2_RAW)
        fields = _LAYOUTS[index].unpack_from(frame.payload + PADDING)
        stamp, lat, lon, altitude_mm, eph, speed_cmps, course_cdeg, fix_type, satellites, accuracy_mm = fields
        receiver = self._receivers[index]
        on_earth = abs(lat) <= 900_000_000 and abs(lon) <= 1_800_000_000 and (lat, lon) != (0, 0)
        has_fix = fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX and on_earth
        receiver.is_fitted |= index == 0 or fix_type != mavlink.GPS_FIX_TYPE_NO_GPS
        if has_fix and out_of_sequence and receiver.is_overtaken(stamp):
            return None
        t = receiver.time_of_new_fix(stamp, (lat, lon), frame, now) if has_fix else receiver.time_of_no_fix(now)
        if t is None or not receiver.is_fitted:
            return None
        self._clock.now = max(self._clock.now or 0.0, t)

        north_mps = east_mps = None
        if speed_cmps == 0:
            north_mps = east_mps = 0.0
        elif _UNKNOWN_16 not in (speed_cmps, course_cdeg):
            course_rad = math.radians(course_cdeg / 100)
            north_mps, east_mps = speed_cmps / 100 * math.cos(course_rad), speed_cmps / 100 * math.sin(course_rad)
        return FIX_TYPES[index](
            t,
            has_fix,
            lat / 1e7,
            lon / 1e7,
            altitude_mm / 1e3,
            north_mps,
            east_mps,
            None if satellites == _UNKNOWN_8 else satellites,
            None if eph in (0, _UNKNOWN_16) else eph / 100,
            None if accuracy_mm in (0, _UNKNOWN_32) else accuracy_mm / 1e3,
            self._interference.is_spoofed(now),
        )
