"""Turns the topics of a PX4 log into samples, for PX4 from 1.8 on."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from firmware_bridge.atmosphere import pressure_altitude_m
from firmware_bridge.logs.choice import Choices, Source
from firmware_bridge.logs.layout import Fields
from firmware_bridge.logs.ulog_file import Record
from firmware_bridge.logs.vehicle import Vehicle
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.vehicle import vehicle_kind
from resilient_fc.samples import AirspeedSample, AttitudeSample, BaroSample, GpsSample, ImuSample, Sample

# From PX4's message definitions.
_INVALID_RELATIVE_TIME = 0x7FFFFFFF
_FIX_3D, _FIX_EXTRAPOLATED = 3, 8
_SPOOFING_INDICATED = 2
_ARMING_STATE_ARMED = 2
_VEHICLE_TYPE_FIXED_WING = 2

_MAX_HECTOPASCAL = 2000.0
_MAX_SAMPLE_AGE_US = 500_000
_UNKNOWN_HDOP = 99.0
_FLAG_LASTS_S = 1.5  # a topic that alone carries it may be logged at 1 Hz
_GNSS_NAMES = {
    "latitude": "latitude_deg",
    "longitude": "longitude_deg",
    "altitude_msl": "altitude_msl_m",
    "vel_north": "vel_n_m_s",
    "vel_east": "vel_e_m_s",
}
"""The fields that were renamed when the GPS topics became GNSS topics, after PX4 1.17."""
_ACCELERATION = [f"accelerometer_m_s2[{axis}]" for axis in range(3)]
_RATE = [f"gyro_rad[{axis}]" for axis in range(3)]
_QUATERNION = [f"q[{axis}]" for axis in range(4)]


def _sampled_s(f: Fields) -> float:
    """When the sensor was read, where the topic says so, and otherwise when it was published."""
    sampled = f.get("timestamp_sample", 0)
    return float(sampled if sampled and 0 <= f["timestamp"] - sampled < _MAX_SAMPLE_AGE_US else f["timestamp"]) / 1e6


class _Translator:
    """A method raises KeyError if the firmware's topic lacks a field that it needs."""

    def __init__(self) -> None:
        self.vehicle = Vehicle()
        self._choices = Choices()
        self._flagged_t = -math.inf

    def imu(self, t: float, source: Source, f: Fields) -> Sample | None:
        if f.get("accelerometer_timestamp_relative") == _INVALID_RELATIVE_TIME or source[1]:
            return None
        return ImuSample(t, *(f[name] for name in _ACCELERATION), *(f[name] for name in _RATE))

    def attitude(self, t: float, source: Source, f: Fields) -> Sample | None:
        w, x, y, z = (f[name] for name in _QUATERNION)
        norm = w * w + x * x + y * y + z * z
        if not 0.9 < norm < 1.1 or source[1]:
            return None
        roll = math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
        pitch = math.asin(min(max(2 * (w * y - x * z) / norm, -1.0), 1.0))
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return AttitudeSample(t, roll, pitch, yaw)

    def gps(self, t: float, source: Source, f: Fields) -> Sample | None:
        if f.get("spoofing_state", 0) >= _SPOOFING_INDICATED:  # whichever receiver says so, all are in its reach
            self._flagged_t = t
        has_fix = _FIX_3D <= f["fix_type"] < _FIX_EXTRAPOLATED
        if not self._choices.gps.accept(t, source, has_fix):
            return None
        if "latitude_deg" in f:  # from 1.15
            position = (f["latitude_deg"], f["longitude_deg"], f["altitude_msl_m"])
        else:
            position = (f["lat"] / 1e7, f["lon"] / 1e7, f["alt"] / 1e3)
        north, east = f.get("vel_n_m_s", math.nan), f.get("vel_e_m_s", math.nan)
        if not (f.get("vel_ned_valid", True) and math.isfinite(north + east)):
            north = east = None
        return GpsSample(
            t,
            has_fix,
            *position,
            north,
            east,
            satellites=int(f["satellites_used"]) if 0 <= f.get("satellites_used", -1) < 255 else None,
            hdop=f["hdop"] if 0 < f.get("hdop", 0) < _UNKNOWN_HDOP else None,
            accuracy_m=f["eph"] if 0 < f.get("eph", 0) < math.inf else None,
            spoofing_flag=abs(t - self._flagged_t) < _FLAG_LASTS_S,
        )

    def gnss(self, t: float, source: Source, f: Fields) -> Sample | None:
        fields = {name.removeprefix("receiver."): value for name, value in f.items()}
        return self.gps(t, source, {_GNSS_NAMES.get(name, name): value for name, value in fields.items()})

    def baro(self, t: float, source: Source, f: Fields) -> Sample | None:
        """From pressure, because the logged altitude moves with the QNH parameter."""
        pressure = f["baro_pressure_pa"] if "baro_pressure_pa" in f else f["pressure"]
        if pressure < _MAX_HECTOPASCAL:  # sensor_baro changed to pascals in 1.13
            pressure *= 100.0
        if self._choices.baro.accept(t, source, pressure > 0) and pressure > 0:
            return BaroSample(t, pressure_altitude_m(pressure))
        return None

    def airspeed(self, t: float, source: Source, f: Fields) -> Sample | None:
        """Not airspeed_validated, which falls back on ground speed less wind."""
        working = math.isfinite(f["true_airspeed_m_s"])
        if self._choices.airspeed.accept(t, source, working) and working:
            return AirspeedSample(t, f["true_airspeed_m_s"])
        return None

    def status(self, t: float, source: Source, f: Fields) -> None:
        self.vehicle.armed = f["arming_state"] == _ARMING_STATE_ARMED
        on_wing = f.get("vehicle_type") == _VEHICLE_TYPE_FIXED_WING or not f.get("is_rotary_wing", True)  # until 1.9
        vtol_state = mavlink.MAV_VTOL_STATE_FW if on_wing else mavlink.MAV_VTOL_STATE_MC
        self.vehicle.kind = vehicle_kind(f["system_type"], vtol_state if f.get("is_vtol") else 0)

    def land_detector(self, t: float, source: Source, f: Fields) -> None:
        self.vehicle.airborne = not f["landed"]


class _Topic(NamedTuple):
    translate: Callable[[_Translator, float, Source, Fields], Sample | None]
    fields: list[str]
    rank: int = 0


_GPS_FIELDS = [
    *("fix_type", "lat", "lon", "alt", "latitude_deg", "longitude_deg", "altitude_msl_m"),
    *("vel_n_m_s", "vel_e_m_s", "vel_ned_valid", "satellites_used", "hdop", "eph", "spoofing_state"),
]
_TOPICS = {
    "sensor_combined": _Topic(_Translator.imu, [*_ACCELERATION, *_RATE, "accelerometer_timestamp_relative"]),
    "vehicle_attitude": _Topic(_Translator.attitude, [*_QUATERNION, "timestamp_sample"]),
    "vehicle_gps_position": _Topic(_Translator.gps, _GPS_FIELDS),  # the receiver's report, despite its name
    "sensor_gps": _Topic(_Translator.gps, _GPS_FIELDS, rank=1),  # logged at only 1 Hz
    "vehicle_gnss": _Topic(_Translator.gnss, [f"receiver.{name}" for name in (*_GPS_FIELDS, *_GNSS_NAMES)]),
    "sensor_gnss": _Topic(_Translator.gnss, [*_GPS_FIELDS, *_GNSS_NAMES], rank=1),
    "vehicle_air_data": _Topic(_Translator.baro, ["baro_pressure_pa", "timestamp_sample"]),
    "sensor_baro": _Topic(_Translator.baro, ["pressure", "timestamp_sample"], rank=1),
    "airspeed": _Topic(_Translator.airspeed, ["true_airspeed_m_s", "timestamp_sample"]),
    "vehicle_status": _Topic(
        _Translator.status, ["arming_state", "system_type", "is_vtol", "vehicle_type", "is_rotary_wing"]
    ),
    "vehicle_land_detected": _Topic(_Translator.land_detector, ["landed"]),
}
FIELDS = {name: {"timestamp", *topic.fields} for name, topic in _TOPICS.items()}
"""The fields to decode of each topic that is used."""


def read_samples(records: Iterable[Record]) -> Iterator[Sample]:
    """Yield samples in the order of the file."""
    translator = _Translator()
    for name, instance, fields in records:
        topic = _TOPICS[name]
        try:
            sample = topic.translate(translator, _sampled_s(fields), (topic.rank, instance), fields)
        except KeyError:
            continue
        if sample and sample.t:  # a topic that was never published is logged once, with time zero
            # State topics may be logged long after they were published, so the IMU's clock dates them.
            if type(sample) is ImuSample and (report := translator.vehicle.report(sample.t)):
                yield report
            yield sample
