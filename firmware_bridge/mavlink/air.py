"""Barometric altitude, and true airspeed that no GPS has touched."""

import math
import struct
from collections import deque

from firmware_bridge.atmosphere import pressure_altitude_m, true_airspeed_mps
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import PADDING
from resilient_fc.samples import AirspeedSample, BaroSample, Sample

PITOT_OFFSET = b"SENS_DPRES_OFF"
"""The parameter of PX4 that holds the zero of its pitot sensor, in pascals."""

_PARAMETER = struct.Struct("<f4x16s")
_SENSOR_BITS = struct.Struct("<III")  # present, enabled, healthy
_PRESSURES = struct.Struct("<4xff")
_HIGHRES_PRESSURE = struct.Struct("<44xf")
_AIRSPEED = struct.Struct("<f")

_SEA_LEVEL_DENSITY_KGPM3 = 1.225
_LOWEST_HPA, _HIGHEST_HPA = 10.0, 1200.0
_STAND_IN_AFTER_S = 5.0
_STAND_IN_PERIOD_S = 0.2
_OFFSET_READINGS = 15
_LARGEST_OFFSET_PA = 500.0
_SAME_MOMENT_S = 0.3


class _PitotOffset:
    """PX4 sends the pitot's pressure with its offset still in it.

    VFR_HUD is free of that, but it is scaled by what GPS says of the wind, and before 1.17 may be made from GPS alone.
    So it only stands in for the parameter: on the ground, or in the first seconds of a link that begins in flight.
    """

    def __init__(self) -> None:
        self.pascals = 0.0
        self._is_read = False
        self._readings: deque[float] = deque(maxlen=_OFFSET_READINGS)

    def read(self, pascals: float) -> None:
        if math.isfinite(pascals):
            self.pascals, self._is_read = pascals, True

    def compare(self, raw_pa: float, calibrated_mps: float, armed: bool) -> None:
        pascals = raw_pa - _SEA_LEVEL_DENSITY_KGPM3 / 2 * calibrated_mps * abs(calibrated_mps)
        is_settled = self._is_read or (armed and len(self._readings) == _OFFSET_READINGS)
        if not is_settled and abs(pascals) < _LARGEST_OFFSET_PA:
            self._readings.append(pascals)
            self.pascals = sorted(self._readings)[len(self._readings) // 2]


class AirData:
    def __init__(self, autopilot: int) -> None:
        self._is_px4 = autopilot == mavlink.MAV_AUTOPILOT_PX4
        self._has_pitot = self._sends_pitot = False
        self._altitude_m = self._pitot_pa = 0.0
        self._offset = _PitotOffset()
        self._pressure_t = self._baro_t = self._airspeed_t = -math.inf

    def system_status(self, payload: bytes) -> None:
        present, enabled, healthy = _SENSOR_BITS.unpack_from(payload + PADDING)
        self._has_pitot = bool(present & enabled & healthy & mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE)

    def parameter(self, payload: bytes) -> None:
        value, name = _PARAMETER.unpack_from(payload + PADDING)
        if name.partition(b"\0")[0] == PITOT_OFFSET:
            self._offset.read(value)

    def scaled_pressure(self, t: float, payload: bytes) -> tuple[Sample, ...]:
        absolute_hpa, differential_hpa = _PRESSURES.unpack_from(payload + PADDING)
        self._pressure_t, self._pitot_pa = t, 100 * differential_hpa
        samples = self._altitude(t, absolute_hpa)
        self._sends_pitot |= differential_hpa != 0
        if self._is_px4 and self._has_pitot and self._sends_pitot:
            dynamic_pa = max(self._pitot_pa - self._offset.pascals, 0.0)
            samples += self._airspeed(t, math.sqrt(2 * dynamic_pa / _SEA_LEVEL_DENSITY_KGPM3))
        return samples

    def highres_imu(self, t: float, payload: bytes) -> tuple[Sample, ...]:
        """The pressure in HIGHRES_IMU stands in where SCALED_PRESSURE is not sent, as in PX4's default streams."""
        if t - self._pressure_t < _STAND_IN_AFTER_S or t - self._baro_t < _STAND_IN_PERIOD_S:
            return ()
        (pressure,) = _HIGHRES_PRESSURE.unpack_from(payload + PADDING)
        return self._altitude(t, pressure / 100 if pressure > _HIGHEST_HPA else pressure)  # PX4 1.14 sends pascals

    def vfr_hud(self, t: float, payload: bytes, armed: bool) -> tuple[Sample, ...]:
        """Without a healthy sensor ArduPilot fills this airspeed from GPS. PX4 may do so even with one."""
        if not self._has_pitot:
            return ()
        (calibrated_mps,) = _AIRSPEED.unpack_from(payload + PADDING)
        if not self._is_px4:
            return self._airspeed(t, calibrated_mps)
        if t - self._pressure_t <= _SAME_MOMENT_S:
            if not self._sends_pitot:  # a healthy sensor that gives a speed but no pressure, as in PX4's own simulator
                return self._airspeed(t, calibrated_mps)
            self._offset.compare(self._pitot_pa, calibrated_mps, armed)
        return ()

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
