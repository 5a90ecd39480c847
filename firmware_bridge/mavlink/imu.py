"""One steady choice among the IMU streams of an autopilot."""

import math
import struct
from collections import Counter

from firmware_bridge.mavlink.clock import BootClock, MicrosecondClock
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import PADDING
from resilient_fc.samples import ImuSample

HIGHRES_IMU: int = mavlink.MAVLINK_MSG_ID_HIGHRES_IMU
SCALED_IMU: int = mavlink.MAVLINK_MSG_ID_SCALED_IMU
RAW_IMU: int = mavlink.MAVLINK_MSG_ID_RAW_IMU

_HIGHRES = struct.Struct("<Q6f30xB")
_SCALED = struct.Struct("<6h")
_RAW = struct.Struct("<Q6h6xB")
_MPS2_PER_MILLI_G = 9.80665e-3

_REVIEW_S = 2.0
_FAILOVER_S = 0.2
_FAILOVER_SAMPLES = 5

_Source = tuple[int, int]  # message id, sensor instance


def preferred_messages(autopilot: int) -> tuple[int, ...]:
    """The IMU messages that can be used, best first."""
    if autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
        return HIGHRES_IMU, SCALED_IMU, RAW_IMU  # only ArduPilot scales RAW_IMU
    if autopilot == mavlink.MAV_AUTOPILOT_PX4:
        return SCALED_IMU, HIGHRES_IMU  # PX4 takes the biases of the filter under attack off HIGHRES_IMU
    return HIGHRES_IMU, SCALED_IMU


class ImuSelector:
    """Stays with one stream, since each sensor has its own bias. It changes when that stream stops, when another
    is much faster, or, before arming, when a better one is as fast.
    """

    def __init__(self, clock: BootClock, autopilot: int) -> None:
        self.source: _Source | None = None
        self.microseconds = {HIGHRES_IMU: MicrosecondClock(), RAW_IMU: MicrosecondClock()}
        self._clock = clock
        self._preferred = preferred_messages(autopilot)
        self._last_t = self._review_t = -math.inf
        self._latest: dict[_Source, float] = {}
        self._counts: Counter[_Source] = Counter()
        self._passed_over = 0

    def highres(self, payload: bytes, armed: bool) -> ImuSample | None:
        stamp, ax, ay, az, gx, gy, gz, instance = _HIGHRES.unpack_from(payload + PADDING)
        t = self.microseconds[HIGHRES_IMU].place(stamp, self._clock)
        if t is None or not self._choose((HIGHRES_IMU, instance), t, armed):
            return None
        return ImuSample(t, ax, ay, az, gx, gy, gz)

    def scaled(self, t: float, payload: bytes, armed: bool) -> ImuSample | None:
        if not self._choose((SCALED_IMU, 0), t, armed):
            return None
        return _from_milli_units(t, *_SCALED.unpack_from(payload + PADDING, 4))

    def raw(self, payload: bytes, armed: bool) -> ImuSample | None:
        if RAW_IMU not in self._preferred:
            return None
        stamp, ax, ay, az, gx, gy, gz, instance = _RAW.unpack_from(payload + PADDING)
        t = self.microseconds[RAW_IMU].place(stamp, self._clock)
        if t is None or not self._choose((RAW_IMU, instance), t, armed):
            return None
        return _from_milli_units(t, ax, ay, az, gx, gy, gz)

    def _choose(self, source: _Source, t: float, armed: bool) -> bool:
        """Whether this sample is new and from the chosen stream."""
        if t <= self._latest.get(source, -1.0):
            return False
        self._latest[source] = t
        self._counts[source] += 1
        if source != self.source:
            self._passed_over += 1
            stopped = self._passed_over >= _FAILOVER_SAMPLES and t - self._last_t > _FAILOVER_S
            if self.source is not None and not stopped:
                return False
            self.source = source
        self._passed_over = 0
        if t >= self._review_t:
            self._review(source, armed)
            self._review_t = t + _REVIEW_S
        if t <= self._last_t:
            return False
        self._last_t = t
        if self._clock.now is not None and t > self._clock.now:
            self._clock.now = t
        return True

    def _review(self, current: _Source, armed: bool) -> None:
        fastest = max(self._counts.values())
        if not armed or fastest > 1.5 * self._counts[current] + 2:
            fast = (source for source, count in self._counts.items() if count >= 0.8 * fastest)
            self.source = min(fast, key=lambda source: (self._preferred.index(source[0]), source[1]))
        self._counts.clear()


def _from_milli_units(t: float, ax: int, ay: int, az: int, gx: int, gy: int, gz: int) -> ImuSample:
    scale = _MPS2_PER_MILLI_G
    return ImuSample(t, ax * scale, ay * scale, az * scale, gx / 1e3, gy / 1e3, gz / 1e3)
