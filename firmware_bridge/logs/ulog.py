"""Turns the topics of a PX4 log into samples, for PX4 from 1.8 on."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from firmware_bridge.atmosphere import pressure_altitude_m
from firmware_bridge.logs.choice import Choices
from firmware_bridge.logs.layout import Fields, first_of
from firmware_bridge.logs.ulog_file import RELEASE, TEXT, Record
from firmware_bridge.logs.ulog_receivers import Receivers
from firmware_bridge.logs.vehicle import Vehicle
from firmware_bridge.mavlink import odometry
from firmware_bridge.mavlink.attitude import from_quaternion
from firmware_bridge.mavlink.choice import Source
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.downward import DOWN, IntegratedFlow, Rangefinders
from firmware_bridge.mavlink.interference import STATES, UBLOX_SPOOFING, Interference, Level
from firmware_bridge.mavlink.vehicle import vehicle_kind
from resilient_fc.samples import (
    FIX_TYPES,
    AirspeedSample,
    BaroSample,
    ImuSample,
    Sample,
)

# From PX4's message definitions.
_INVALID_RELATIVE_TIME = 0x7FFFFFFF
_NO_GPS, _FIX_3D, _FIX_EXTRAPOLATED = 0, 3, 8
_CHECK_FAIL_SPOOFED, _CHECK_FAIL_JAMMED = 1 << 10, 1 << 11
_MITIGATES_FROM = (1, 17)
_ARMING_STATE_ARMED = 2
_VEHICLE_TYPE_FIXED_WING = 2
_AXES: dict[int, odometry.Axes] = {1: "ned", 2: "frd", 3: "body"}
_AXES_UNTIL_1_13: dict[int, odometry.Axes] = {0: "ned", 1: "frd", 3: "body"}

_RAW = 1  # the rank of the GPS topics that have an instance for each receiver
_OPENING_S, _MOST_OPENING_RECORDS = 1.2, 10_000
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
_POSITION = [f"position[{axis}]" for axis in range(3)]
_VELOCITY = [f"velocity[{axis}]" for axis in range(3)]
_FLOW = ["pixel_flow[0]", "pixel_flow[1]", "delta_angle[0]", "delta_angle[1]", "integration_timespan_us"]
_FLOW_UNTIL_1_13 = [
    *("pixel_flow_x_integral", "pixel_flow_y_integral", "gyro_x_rate_integral", "gyro_y_rate_integral"),
    "integration_timespan",
]


def _sampled_s(f: Fields) -> float:
    """When the sensor was read, where the topic says so, and otherwise when it was published."""
    sampled = f.get("timestamp_sample", 0)
    return float(sampled if sampled and 0 <= f["timestamp"] - sampled < _MAX_SAMPLE_AGE_US else f["timestamp"]) / 1e6


def _has_fix(f: Fields) -> bool:
    return bool(_FIX_3D <= f["fix_type"] < _FIX_EXTRAPOLATED)


class _Translator:
    """A method raises KeyError if the firmware's topic lacks a field that it needs."""

    def __init__(self) -> None:
        self.vehicle = Vehicle()
        self.news: list[Sample] = []
        """What a record tells besides its sample. The owner empties it."""
        self._receivers = Receivers()
        self._choices = Choices()
        self._integrated, self._rangefinders = IntegratedFlow(), Rangefinders()
        self._odometers = odometry.Odometers()
        self._has_second_receiver = False
        self._first_report_t = math.inf
        self._interference, self._spoofing_states = Interference(_FLAG_LASTS_S), UBLOX_SPOOFING

    def imu(self, t: float, source: Source, f: Fields) -> Sample | None:
        if f.get("accelerometer_timestamp_relative") == _INVALID_RELATIVE_TIME or source[1]:
            return None
        sample = ImuSample(t, *(f[name] for name in _ACCELERATION), *(f[name] for name in _RATE))
        self._integrated.imu.append(sample)
        return sample

    def attitude(self, t: float, source: Source, f: Fields) -> Sample | None:
        return None if source[1] else from_quaternion(t, [f[name] for name in _QUATERNION])

    def receiver(self, t: float, source: Source, f: Fields) -> int | None:
        device = first_of(f, "device_id", "receiver.device_id")
        if source[0] == _RAW:
            return self._receivers.raw(t, source[1], device, _has_fix(f))
        return self._receivers.selected(t, source[1], device)

    def gps(self, t: float, source: Source, f: Fields) -> Sample | None:
        self._first_report_t = min(self._first_report_t, t)
        if "authentication_state" in f:  # it came with the new meaning, and a fork's version may say anything
            self._spoofing_states = STATES
        spoofing, jamming = self._spoofing_states.get(f.get("spoofing_state", 0)), STATES.get(f.get("jamming_state", 0))
        self.news += self._interference.states(t, spoofing, jamming)
        receiver = self.receiver(t, source, f)
        self._has_second_receiver |= receiver == 1 and f["fix_type"] != _NO_GPS
        if receiver is None or (receiver and not self._has_second_receiver):
            return None
        if "latitude_deg" in f:  # from 1.15
            position = (f["latitude_deg"], f["longitude_deg"], f["altitude_msl_m"])
        else:
            position = (f["lat"] / 1e7, f["lon"] / 1e7, f["alt"] / 1e3)
        north, east = f.get("vel_n_m_s", math.nan), f.get("vel_e_m_s", math.nan)
        if not (f.get("vel_ned_valid", True) and math.isfinite(north + east)):
            north = east = None
        return FIX_TYPES[receiver](
            t,
            _has_fix(f),
            *position,
            north,
            east,
            satellites=int(f["satellites_used"]) if 0 <= f.get("satellites_used", -1) < 255 else None,
            hdop=f["hdop"] if 0 < f.get("hdop", 0) < _UNKNOWN_HDOP else None,
            accuracy_m=f["eph"] if 0 < f.get("eph", 0) < math.inf else None,
            spoofing_flag=self._interference.is_spoofed(t),
        )

    def gnss(self, t: float, source: Source, f: Fields) -> Sample | None:
        self._spoofing_states = STATES
        fields = {name.removeprefix("receiver."): value for name, value in f.items()}
        return self.gps(t, source, {_GNSS_NAMES.get(name, name): value for name, value in fields.items()})

    def gps_checks(self, t: float, source: Source, f: Fields) -> None:
        """The estimator's copy of the flags. One that is down says nothing, since older releases have none."""
        failed = flags if isinstance(flags := f.get("gps_check_fail_flags"), int) else 0
        spoofed = failed & _CHECK_FAIL_SPOOFED or f.get("check_fail_spoofed_gps")
        levels = (Level.DETECTED if raised else None for raised in (spoofed, failed & _CHECK_FAIL_JAMMED))
        self.news += self._interference.states(t, *levels)

    def event(self, t: float, source: Source, f: Fields) -> None:
        if t >= self._first_report_t:  # a log begins with those that were queued before it
            self.news += self._interference.event(t, f["id"])

    def text(self, t: float, source: Source, f: Fields) -> None:
        self.news += self._interference.text(t, f["text"])

    def release(self, t: float, source: Source, f: Fields) -> None:
        if f["version"] >= _MITIGATES_FROM:
            self._spoofing_states = STATES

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

    def flow(self, t: float, source: Source, f: Fields) -> Sample | None:
        x, y, gyro_x, gyro_y, span_us = (f[name] for name in (_FLOW if _FLOW[0] in f else _FLOW_UNTIL_1_13))
        return None if source[1] else self._integrated.sample(t, span_us / 1e6, (x, y), (gyro_x, gyro_y), f["quality"])

    def range_beside_flow(self, t: float, source: Source, f: Fields) -> Sample | None:
        return self._rangefinders.beside_flow(t, source, f["distance_m"])

    def rangefinder(self, t: float, source: Source, f: Fields) -> Sample | None:
        if f["orientation"] != DOWN:
            return None
        limits_m = f["min_distance"], f["max_distance"]
        return self._rangefinders.reading(t, source, f["current_distance"], f.get("signal_quality") != 0, limits_m)

    def vision(self, t: float, source: Source, f: Fields) -> Sample | None:
        """Dated by its arrival. `timestamp_sample` is the sender's time, where PX4 knows the sender's clock."""
        q = [f[name] for name in _QUATERNION]
        if odometry.OwnFeed.is_odometry(q, first_of(f, "orientation_variance[0]", "pose_covariance[15]")):
            return None
        if _POSITION[0] in f:
            position, velocity = [f[name] for name in _POSITION], [f[name] for name in _VELOCITY]
            axes, twist_axes = _AXES.get(f["pose_frame"]), _AXES.get(f["velocity_frame"])
        else:
            position, velocity = [f["x"], f["y"], f["z"]], [f["vx"], f["vy"], f["vz"]]
            axes = _AXES_UNTIL_1_13.get(f["local_frame"])
            twist_axes = _AXES_UNTIL_1_13.get(first_of(f, "velocity_frame", "local_frame"))
        motion = odometry.pose_and_twist(position, q, axes, velocity, twist_axes)
        told = f.get("timestamp_sample", 0) / 1e6, f.get("reset_counter", 0), f.get("quality", 0)
        return self._odometers.sample(f["timestamp"] / 1e6, source, "pose", motion, *told)

    def status(self, t: float, source: Source, f: Fields) -> None:
        self.vehicle.armed = f["arming_state"] == _ARMING_STATE_ARMED
        on_wing = f.get("vehicle_type") == _VEHICLE_TYPE_FIXED_WING or not f.get("is_rotary_wing", True)  # until 1.9
        vtol_state = mavlink.MAV_VTOL_STATE_FW if on_wing else mavlink.MAV_VTOL_STATE_MC
        if f.get("in_transition_mode"):
            to_wing = f.get("in_transition_to_fw")
            vtol_state = mavlink.MAV_VTOL_STATE_TRANSITION_TO_FW if to_wing else mavlink.MAV_VTOL_STATE_TRANSITION_TO_MC
        self.vehicle.kind = vehicle_kind(f["system_type"], vtol_state if f.get("is_vtol") else 0)

    def land_detector(self, t: float, source: Source, f: Fields) -> None:
        self.vehicle.airborne = not f["landed"]


class _Topic(NamedTuple):
    translate: Callable[[_Translator, float, Source, Fields], Sample | None]
    fields: list[str]
    rank: int = 0
    also: Callable[[_Translator, float, Source, Fields], Sample | None] | None = None


_GPS_FIELDS = [
    *("fix_type", "lat", "lon", "alt", "latitude_deg", "longitude_deg", "altitude_msl_m"),
    *("vel_n_m_s", "vel_e_m_s", "vel_ned_valid", "satellites_used", "hdop", "eph", "device_id"),
    *("spoofing_state", "jamming_state", "authentication_state"),
]
_ODOMETRY_FIELDS = [
    *(*_POSITION, *_VELOCITY, *_QUATERNION, "pose_frame", "velocity_frame", "orientation_variance[0]"),
    *("x", "y", "z", "vx", "vy", "vz", "local_frame", "pose_covariance[15]"),
    *("timestamp_sample", "reset_counter", "quality"),
]
_STATUS_FIELDS = [
    *("arming_state", "system_type", "vehicle_type", "is_rotary_wing"),
    *("is_vtol", "in_transition_mode", "in_transition_to_fw"),
]
_TOPICS = {
    "sensor_combined": _Topic(_Translator.imu, [*_ACCELERATION, *_RATE, "accelerometer_timestamp_relative"]),
    "vehicle_attitude": _Topic(_Translator.attitude, [*_QUATERNION, "timestamp_sample"]),
    "vehicle_gps_position": _Topic(_Translator.gps, _GPS_FIELDS),  # the receiver's report, despite its name
    "sensor_gps": _Topic(_Translator.gps, _GPS_FIELDS, rank=_RAW),  # logged at only 1 Hz
    "vehicle_gnss": _Topic(_Translator.gnss, [f"receiver.{name}" for name in (*_GPS_FIELDS, *_GNSS_NAMES)]),
    "sensor_gnss": _Topic(_Translator.gnss, [*_GPS_FIELDS, *_GNSS_NAMES], rank=_RAW),
    "estimator_status": _Topic(_Translator.gps_checks, ["gps_check_fail_flags"]),
    "estimator_gps_status": _Topic(_Translator.gps_checks, ["check_fail_spoofed_gps"]),
    "event": _Topic(_Translator.event, ["id"]),
    TEXT: _Topic(_Translator.text, []),
    RELEASE: _Topic(_Translator.release, []),
    "vehicle_air_data": _Topic(_Translator.baro, ["baro_pressure_pa", "timestamp_sample"]),
    "sensor_baro": _Topic(_Translator.baro, ["pressure", "timestamp_sample"], rank=1),
    "airspeed": _Topic(_Translator.airspeed, ["true_airspeed_m_s", "timestamp_sample"]),
    "vehicle_optical_flow": _Topic(
        _Translator.flow, [*_FLOW, "quality", "distance_m", "timestamp_sample"], also=_Translator.range_beside_flow
    ),
    "optical_flow": _Topic(_Translator.flow, [*_FLOW_UNTIL_1_13, "quality"]),
    "distance_sensor": _Topic(
        _Translator.rangefinder, ["current_distance", "min_distance", "max_distance", "orientation", "signal_quality"]
    ),
    "vehicle_visual_odometry": _Topic(_Translator.vision, _ODOMETRY_FIELDS),
    "vehicle_mocap_odometry": _Topic(_Translator.vision, _ODOMETRY_FIELDS, rank=1),
    "vehicle_status": _Topic(_Translator.status, _STATUS_FIELDS),
    "vehicle_land_detected": _Topic(_Translator.land_detector, ["landed"]),
}
FIELDS = {name: {"timestamp", *topic.fields} for name, topic in _TOPICS.items()}
"""The fields to decode of each topic that is used."""


def _opening(records: Iterator[Record]) -> list[Record]:
    """The first records, up to where a topic that is logged at 1 Hz must have appeared."""
    opening, first_us = [], None
    for name, instance, fields in itertools.islice(records, _MOST_OPENING_RECORDS):
        opening.append((name, instance, fields))
        if name == "sensor_combined" and "timestamp" in fields:
            first_us = first_us or fields["timestamp"]
            if fields["timestamp"] - first_us > _OPENING_S * 1e6:
                break
    return opening


def read_samples(records: Iterable[Record]) -> Iterator[Sample]:
    """Yield samples in the order of the file."""
    translator, records = _Translator(), iter(records)
    opening = _opening(records)
    for name, instance, fields in sorted(opening, key=lambda record: _TOPICS[record[0]].rank != _RAW):
        if _TOPICS[name].translate in (_Translator.gps, _Translator.gnss):  # to tell whose the very first fixes are
            with contextlib.suppress(KeyError):
                translator.receiver(_sampled_s(fields), (_TOPICS[name].rank, instance), fields)
    for name, instance, fields in itertools.chain(opening, records):
        topic = _TOPICS[name]
        for translate in (topic.also, topic.translate) if topic.also else (topic.translate,):
            try:
                sample = translate(translator, _sampled_s(fields), (topic.rank, instance), fields)
            except KeyError:
                continue
            if sample and sample.t:  # a topic that was never published is logged once, with time zero
                # State topics may be logged long after they were published, so the IMU's clock dates them.
                if type(sample) is ImuSample and (report := translator.vehicle.report(sample.t)):
                    yield report
                yield sample
        if translator.news:
            yield from (news for news in translator.news if news.t)
            translator.news.clear()
