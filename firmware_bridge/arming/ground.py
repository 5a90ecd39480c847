"""Whether a disarmed vehicle is on the ground. Autopilots call it landed even as it falls, and GPS may be false."""

import math

from resilient_fc.samples import BaroSample, Reboot, Sample, VehicleSample

_STEADY_M, _STEADY_S = 3.0, 10.0
"""The best glider sinks faster than this, and the weather moves a barometer more slowly."""
_LONGEST_GLIDE_S = 600.0
"""Stands in for a barometer that is not heard."""


class Ground:
    def __init__(self) -> None:
        self._armed = self._has_landed = False
        self._t = 0.0
        self._aloft_until_t = self._baro_t = -math.inf
        self._level: BaroSample | None = None

    @property
    def is_parked(self) -> bool:
        """As of the last sample: time without data is no evidence of a landing."""
        return not self._armed and self._t >= self._aloft_until_t

    def observe(self, sample: Sample) -> None:
        if isinstance(sample, BaroSample):
            self._baro_t = sample.t
            has_moved = self._level is not None and abs(sample.altitude_m - self._level.altitude_m) > _STEADY_M
            if has_moved:
                self._aloft_until_t = sample.t + _STEADY_S
            if has_moved or self._level is None or sample.t > self._level.t + 2 * _STEADY_S:
                self._level = sample
        elif isinstance(sample, VehicleSample):
            # A disarm in the air can show as a landing before the heartbeat tells of it. So one report is not enough.
            had_landed, self._has_landed = self._has_landed, sample.armed and sample.airborne is False
            if had_landed and self._has_landed:
                self._aloft_until_t = -math.inf
            elif sample.armed and not self._has_landed:
                has_baro = sample.t < self._baro_t + _STEADY_S
                self._aloft_until_t = sample.t + (_STEADY_S if has_baro else _LONGEST_GLIDE_S)
            self._armed = sample.armed
        elif isinstance(sample, Reboot):  # It may have happened in the air.
            self._aloft_until_t += sample.t - self._t
            self._baro_t, self._level = -math.inf, None
        self._t = sample.t
