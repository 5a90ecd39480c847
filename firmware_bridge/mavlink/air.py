"""Barometric altitude, and true airspeed that no GPS has touched."""

import math
import struct

from firmware_bridge.atmosphere import pressure_altitude_m, true_airspeed_mps
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import PADDING
from resilient_fc.samples import AirspeedSample, BaroSample, Sample

_SENSOR_BITS = struct.Struct("<III")  # present, enabled, healthy
_PRESSURES = struct.Struct("<4xff")
_HIGHRES_PRESSURE = struct.Struct("<44xf")
_AIRSPEED = struct.Struct("<f")

_SEA_LEVEL_DENSITY_KGPM3 = 1.225
_LOWEST_HPA, _HIGHEST_HPA = 10.0, 1200.0
_STAND_IN_AFTER_S = 5.0
_STAND_IN_PERIOD_S = 0.2


class AirData:
    def __init__(self, autopilot: int) -> None:
        self._is_px4 = autopilot == mavlink.MAV_AUTOPILOT_PX4
        self._has_pitot = False
        self._altitude_m = 0.0
        self._pressure_t = self._baro_t = self._airspeed_t = -math.inf

    def system_status(self, payload: bytes) -> None:
        present, enabled, healthy = _SENSOR_BITS.unpack_from(payload + PADDING)
        self._has_pitot = bool(present & enabled & healthy & mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE)

    def scaled_pressure(self, t: float, payload: bytes) -> tuple[Sample, ...]:
        absolute_hpa, differential_hpa = _PRESSURES.unpack_from(payload + PADDING)
        self._pressure_t = t
        samples = self._altitude(t, absolute_hpa)
        if self._is_px4 and self._has_pitot:
            samples += self._airspeed(t, math.sqrt(200 * max(differential_hpa, 0.0) / _SEA_LEVEL_DENSITY_KGPM3))
        return samples

    def highres_imu(self, t: float, payload: bytes) -> tuple[Sample, ...]:
        """The pressure in HIGHRES_IMU stands in where SCALED_PRESSURE is not sent, as in PX4's default streams."""
        if t - self._pressure_t < _STAND_IN_AFTER_S or t - self._baro_t < _STAND_IN_PERIOD_S:
            return ()
        (pressure,) = _HIGHRES_PRESSURE.unpack_from(payload + PADDING)
        return self._altitude(t, pressure / 100 if pressure > _HIGHEST_HPA else pressure)  # PX4 1.14 sends pascals

    def vfr_hud(self, t: float, payload: bytes) -> tuple[Sample, ...]:
        """Without a healthy sensor ArduPilot fills this airspeed from GPS. PX4 may do so even with one."""
        if self._is_px4 or not self._has_pitot:
            return ()
        return self._airspeed(t, *_AIRSPEED.unpack_from(payload + PADDING))

    def _altitude(self, t: float, pressure_hpa: float) -> tuple[Sample, ...]:
        if t <= self._baro_t or not _LOWEST_HPA < pressure_hpa < _HIGHEST_HPA:
            return ()
        self._baro_t, self._altitude_m = t, pressure_altitude_m(100 * pressure_hpa)
        return (BaroSample(t, self._altitude_m),)

    def _airspeed(self, t: float, indicated_mps: float) -> tuple[Sample, ...]:
        if t <= self._airspeed_t or not math.isfinite(indicated_mps):
            return ()
        self._airspeed_t = t
        return (AirspeedSample(t, true_airspeed_mps(indicated_mps, self._altitude_m)),)
