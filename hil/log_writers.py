"""Writes onboard logs, so that tests and benchmarks need no real flights."""

import math
import struct
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hil.sim.geometry import from_euler
from resilient_fc.samples import AttitudeSample, BaroSample, GpsSample, ImuSample, Sample, VehicleSample

Value = float | str

_DATAFLASH_CODES = {"M": "B", "c": "h", "C": "H", "e": "i", "E": "I", "L": "i", "n": "4s", "N": "16s", "Z": "64s"}
_DATAFLASH_SCALES = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 10**7}
_ULOG_CODES = {"uint8_t": "B", "int32_t": "i", "uint64_t": "Q", "float": "f", "double": "d", "bool": "?"}


class DataFlashWriter:
    """`formats` gives each message's format characters and columns, as in "QB TimeUS,Id". Columns default to 0."""

    def __init__(self, formats: Mapping[str, str], as_text: bool = False) -> None:
        self._as_text = as_text
        self._messages: dict[str, tuple[int, str, list[str], struct.Struct]] = {}
        for number, (name, format) in enumerate({"FMT": "BBnNZ Type,Length,Name,Format,Columns", **formats}.items()):
            codes, columns = format.split()
            packing = struct.Struct("<" + "".join(_DATAFLASH_CODES.get(code, code) for code in codes))
            self._messages[name] = (128 + number, codes, columns.split(","), packing)

    def header(self) -> bytes:
        return b"".join(
            self.record("FMT", Type=kind, Length=3 + packing.size, Name=name, Format=codes, Columns=",".join(columns))
            for name, (kind, codes, columns, packing) in self._messages.items()
        )

    def record(self, name: str, /, **fields: Value) -> bytes:
        kind, codes, columns, packing = self._messages[name]
        values = [fields.get(column, 0) for column in columns]
        if self._as_text:
            return (", ".join(map(str, [name, *values])) + "\r\n").encode()
        return bytes([0xA3, 0x95, kind]) + packing.pack(*map(_to_dataflash, codes, values))


def _to_dataflash(code: str, value: Value) -> float | bytes:
    if isinstance(value, str):
        return value.encode()
    return value if code in "fd" else round(value * _DATAFLASH_SCALES.get(code, 1))


class ULogWriter:
    """`formats` gives each topic's fields after its timestamp, as in "float[4] q;bool valid". Fields default to 0.

    A field whose type is another topic takes a dict.
    """

    def __init__(self, formats: Mapping[str, str]) -> None:
        self._formats = {name: f"uint64_t timestamp;{fields};" for name, fields in formats.items()}
        self._subscriptions: dict[tuple[str, int], int] = {}

    def header(self) -> bytes:
        formats = (ulog_message("F", f"{name}:{fields}".encode()) for name, fields in self._formats.items())
        return b"ULog\x01\x12\x35\x01" + bytes(8) + ulog_message("B", bytes(40)) + b"".join(formats)

    def record(self, topic: str, instance: int = 0, /, **fields: Any) -> bytes:
        subscription = b""
        if (topic, instance) not in self._subscriptions:
            number = self._subscriptions[topic, instance] = len(self._subscriptions)
            subscription = ulog_message("A", struct.pack("<BH", instance, number) + topic.encode())
        body = struct.pack("<H", self._subscriptions[topic, instance]) + self._pack(topic, fields)
        return subscription + ulog_message("D", body)

    def _pack(self, topic: str, fields: Mapping[str, Any]) -> bytes:
        body = b""
        for declaration in self._formats[topic].split(";")[:-1]:
            kind, name = declaration.split()
            if kind in self._formats:
                body += self._pack(kind, fields.get(name, {}))
                continue
            kind, _, count = kind.rstrip("]").partition("[")
            value = fields.get(name, (0,) * int(count or 1))
            for number_value in value if isinstance(value, tuple) else (value,):
                code = _ULOG_CODES[kind]
                body += struct.pack("<" + code, number_value if code in "fd" else round(number_value))
        return body


def ulog_message(kind: str, body: bytes) -> bytes:
    return struct.pack("<Hc", len(body), kind.encode()) + body


COPTER_4_6 = {
    "MSG": "QZ TimeUS,Message",
    "PARM": "QNff TimeUS,Name,Value,Default",
    "EV": "QB TimeUS,Id",
    "IMU": "QBffffffIIfBBHH TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,EG,EA,T,GH,AH,GHz,AHz",
    "ATT": "QffffffB TimeUS,DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw,AEKF",
    "GPS": "QBBIHBcLLeffffB TimeUS,I,Status,GMS,GWk,NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ,Yaw,U",
    "GPA": "QBCCCCfBIHeHH TimeUS,I,VDop,HAcc,VAcc,SAcc,YAcc,VV,SMS,Delta,AEl,RTCMFU,RTCMFD",
    "BARO": "QBfffcfIffB TimeUS,I,Alt,AltAMSL,Press,Temp,CRt,SMS,Offset,GndTemp,Health",
}
PX4_1_15 = {
    "sensor_combined": "float[3] gyro_rad;int32_t accelerometer_timestamp_relative;float[3] accelerometer_m_s2",
    "vehicle_attitude": "uint64_t timestamp_sample;float[4] q",
    "vehicle_gps_position": "double latitude_deg;double longitude_deg;double altitude_msl_m;float eph;float hdop;"
    "float vel_m_s;float vel_n_m_s;float vel_e_m_s;float cog_rad;uint8_t fix_type;uint8_t spoofing_state;"
    "bool vel_ned_valid;uint8_t satellites_used",
    "vehicle_air_data": "uint64_t timestamp_sample;float baro_pressure_pa",
    "vehicle_status": "uint8_t arming_state;uint8_t vehicle_type;bool is_vtol;uint8_t system_type",
    "vehicle_land_detected": "bool landed",
}
PX4_MAIN = {name: fields for name, fields in PX4_1_15.items() if name != "vehicle_gps_position"} | {
    "sensor_gnss": "uint64_t timestamp_sample;double latitude;double longitude;double altitude_msl;float eph;"
    "float hdop;float vel_north;float vel_east;uint8_t fix_type;uint8_t spoofing_state;bool vel_ned_valid;"
    "uint8_t satellites_used;uint8_t[4] _padding0",
    "vehicle_gnss": "uint64_t timestamp_sample;sensor_gnss receiver;float[3] antenna_offset",
}


def _pressure_pa(altitude_m: float) -> float:
    return math.pow(1 - 2.25577e-5 * altitude_m, 5.25588) * 101_325


def as_dataflash(samples: Iterable[Sample], as_text: bool = False) -> Iterator[bytes]:
    """A multicopter's samples as ArduCopter 4.6 logs them."""
    log = DataFlashWriter(COPTER_4_6, as_text)
    yield log.header() + log.record("MSG", Message="ArduCopter V4.6.2")
    state = None
    for s in samples:
        us = round(s.t * 1e6)
        if isinstance(s, ImuSample):
            axes = dict(zip(("AccX", "AccY", "AccZ", "GyrX", "GyrY", "GyrZ"), s[1:], strict=True))
            yield log.record("IMU", TimeUS=us, GH=1, AH=1, **axes)
        elif isinstance(s, AttitudeSample):
            roll, pitch, yaw = map(math.degrees, s[1:])
            yield log.record("ATT", TimeUS=us, Roll=roll, Pitch=pitch, Yaw=yaw % 360)
        elif isinstance(s, GpsSample):
            north, east = s.velocity_north_mps or 0.0, s.velocity_east_mps or 0.0
            fix = {"Lat": s.lat_deg, "Lng": s.lon_deg, "Alt": s.altitude_m or 0, "NSats": s.satellites or 0}
            fix |= {"Spd": math.hypot(north, east), "GCrs": math.degrees(math.atan2(east, north)) % 360}
            yield log.record("GPS", TimeUS=us, Status=3 if s.has_fix else 1, GMS=us // 1000, HDop=s.hdop or 0, **fix)
            yield log.record("GPA", TimeUS=us, HAcc=s.accuracy_m or 0)
        elif isinstance(s, BaroSample):
            yield log.record("BARO", TimeUS=us, Press=_pressure_pa(s.altitude_m), Health=1)
        elif isinstance(s, VehicleSample) and s[2:] != state:
            state = s[2:]
            for event in (28,) if s.airborne else (10, 18) if s.armed else (11,):
                yield log.record("EV", TimeUS=us, Id=event)


def as_ulog(samples: Iterable[Sample], gnss_topics: bool = False) -> Iterator[bytes]:
    """A multicopter's samples as PX4 1.15 logs them, or with the GNSS topics of PX4's main branch."""
    log = ULogWriter(PX4_MAIN if gnss_topics else PX4_1_15)
    yield log.header()
    for s in samples:
        us = round(s.t * 1e6)
        if isinstance(s, ImuSample):
            yield log.record("sensor_combined", timestamp=us, accelerometer_m_s2=s[1:4], gyro_rad=s[4:])
        elif isinstance(s, AttitudeSample):
            yield log.record("vehicle_attitude", timestamp=us, q=from_euler(*s[1:]))
        elif isinstance(s, GpsSample):
            yield _ulog_fix(log, s, gnss_topics)
        elif isinstance(s, BaroSample):
            yield log.record("vehicle_air_data", timestamp=us, baro_pressure_pa=_pressure_pa(s.altitude_m))
        elif isinstance(s, VehicleSample):
            yield log.record("vehicle_status", timestamp=us, arming_state=1 + s.armed, vehicle_type=1, system_type=2)
            yield log.record("vehicle_land_detected", timestamp=us, landed=not s.airborne)


def _ulog_fix(log: ULogWriter, s: GpsSample, gnss_topics: bool) -> bytes:
    us = round(s.t * 1e6)
    motion = s.lat_deg, s.lon_deg, s.altitude_m or 0, s.velocity_north_mps or 0, s.velocity_east_mps or 0
    fix = {"timestamp": us, "fix_type": 3 * s.has_fix, "vel_ned_valid": 1, "spoofing_state": 1 + 2 * s.spoofing_flag}
    quality = {"eph": s.accuracy_m or 0, "hdop": s.hdop or 0, "satellites_used": s.satellites or 0}
    if gnss_topics:
        named = dict(zip(("latitude", "longitude", "altitude_msl", "vel_north", "vel_east"), motion, strict=True))
        return log.record("vehicle_gnss", timestamp=us, receiver=fix | quality | named)
    named = dict(
        zip(("latitude_deg", "longitude_deg", "altitude_msl_m", "vel_n_m_s", "vel_e_m_s"), motion, strict=True)
    )
    return log.record("vehicle_gps_position", **fix, **quality, **named)
