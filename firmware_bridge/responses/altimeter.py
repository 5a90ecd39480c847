"""Height and rate of climb from the barometer and the IMU. The autopilot's own may rest on GPS, or on our feed."""

import math

from resilient_fc.samples import AttitudeSample, BaroSample, ImuSample

_GRAVITY_MPS2 = 9.80665
_FOLLOW_S = 1.5
"""How slowly the barometer is followed. Its noise then shows in the rate of climb as less than 0.1 m/s."""
_STEP_M = 4.0
"""A reading that is this far off is a step of the barometer, and no motion."""
_LONGEST_GAP_S = 0.25
_STRONGEST_MPS2 = 160.0
_JOLT_MPS2 = 20.0
"""More than a working drone's thrust can change by, or a sound one vibrates."""


class Altimeter:
    """A third-order complementary filter. The barometer alone would show a touchdown a second late."""

    def __init__(self) -> None:
        self.altitude_m = self.climb_mps = 0.0
        self.baro_t = self.jolt_t = -math.inf
        self._imu_t = -math.inf
        self._bias_mps2 = 0.0
        self._down = (0.0, 0.0, 1.0)

    def lean(self, attitude: AttitudeSample) -> None:
        roll_rad, pitch_rad = attitude.roll_rad, attitude.pitch_rad
        if math.isfinite(roll_rad) and math.isfinite(pitch_rad):
            level = math.cos(pitch_rad)
            self._down = (-math.sin(pitch_rad), math.sin(roll_rad) * level, math.cos(roll_rad) * level)

    def feel(self, imu: ImuSample) -> None:
        step_s, (x, y, z) = imu.t - self._imu_t, self._down
        up_mps2 = -(x * imu[1] + y * imu[2] + z * imu[3]) - _GRAVITY_MPS2
        if 0 < step_s < _LONGEST_GAP_S and abs(up_mps2) < _STRONGEST_MPS2:
            self.climb_mps += (up_mps2 - self._bias_mps2) * step_s
        if math.hypot(imu[1], imu[2], imu[3] + _GRAVITY_MPS2) > _JOLT_MPS2:
            self.jolt_t = imu.t
        self._imu_t = imu.t

    def read(self, baro: BaroSample) -> None:
        if not (abs(baro.altitude_m) < 1e5 and self.baro_t < baro.t < math.inf):
            return
        step_s, self.baro_t = min(baro.t - self.baro_t, _FOLLOW_S), baro.t
        self.altitude_m += self.climb_mps * step_s
        error_m = baro.altitude_m - self.altitude_m
        if abs(error_m) > _STEP_M + abs(self.climb_mps) * step_s or step_s == _FOLLOW_S:
            self.altitude_m = baro.altitude_m
            self.climb_mps *= 1 - step_s / _FOLLOW_S
            return
        share = 1 - math.exp(-step_s / _FOLLOW_S)
        self.altitude_m += (1 - (1 - share) ** 3) * error_m
        self.climb_mps += 1.5 * share**2 * (2 - share) * error_m / step_s
        self._bias_mps2 -= share**3 * error_m / step_s**2
