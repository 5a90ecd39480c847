"""The host's end of the serial protocol in csrc/ports/protocol.c."""

import binascii
import struct
from typing import NamedTuple

from resilient_fc import samples
from resilient_fc.config import MonitorConfig

END = b"\xc0"
VERSION = 1
REQUESTS = ("start", "imu", "attitude", "gps", "baro", "airspeed", "vehicle", "advance", "accept_gps")

_START, _IMU, _ATTITUDE, _GPS, _BARO, _AIRSPEED, _VEHICLE, _ADVANCE, _ACCEPT_GPS = range(len(REQUESTS))
_WANTS_REPLY = 0x80
_REALS = {samples.ImuSample: _IMU, samples.AttitudeSample: _ATTITUDE, samples.BaroSample: _BARO}
_REALS |= {samples.AirspeedSample: _AIRSPEED, samples.AcceptGps: _ACCEPT_GPS}
_REPLY = struct.Struct("<BQ4BI2i5f4I")


class Reply(NamedTuple):
    version: int
    time_us: int
    mode: int
    cause: int
    alarm_test: int
    flags: int
    events: int
    lat_e7: int
    lon_e7: int
    north_mps: float
    east_mps: float
    statistic: float
    error_bound_m: float
    escape_time_s: float
    refused: int
    damaged_frames: int
    ticks: int
    stack_bytes: int


def frame(kind: int, t: float, fields: bytes = b"", *, reply: bool = False) -> bytes:
    body = struct.pack("<BQ", kind | _WANTS_REPLY * reply, round(t * 1e6)) + fields
    body += binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")
    return body.replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc") + END


def start(config: MonitorConfig, *, reply: bool = False) -> bytes:
    """Start the monitor afresh. The optional last field is sent only if it is set, since older firmware refuses it."""
    radius_m = 0.0 if config.launch_lat_deg is None else config.launch_radius_m
    launch = (round((degrees or 0.0) * 1e7) for degrees in (config.launch_lat_deg, config.launch_lon_deg))
    fields = struct.pack("<2f2i?", config.tolerance_m, radius_m, *launch, config.rules == "paper")
    return frame(_START, 0.0, fields + b"\x01" * (config.gps_return == "strict"), reply=reply)


def advance(t: float, *, reply: bool = False) -> bytes:
    return frame(_ADVANCE, t, reply=reply)


def encode(sample: samples.Sample, config: MonitorConfig, *, reply: bool = False) -> bytes:
    """The request for one sample. A reboot starts the monitor afresh with `config`."""
    if isinstance(sample, samples.Reboot):
        return start(config, reply=reply)
    if isinstance(sample, samples.GpsSample):
        return frame(_GPS, sample.t, _gps_fields(sample), reply=reply)
    if isinstance(sample, samples.VehicleSample):
        kind = ("unknown", "multicopter", "fixed_wing").index(sample.kind)
        airborne = (None, False, True).index(sample.airborne)
        return frame(_VEHICLE, sample.t, bytes([kind, sample.armed, airborne]), reply=reply)
    return frame(_REALS[type(sample)], sample.t, struct.pack(f"<{len(sample) - 1}f", *sample[1:]), reply=reply)


def _gps_fields(fix: samples.GpsSample) -> bytes:
    has_velocity = fix.velocity_north_mps is not None and fix.velocity_east_mps is not None
    flags = fix.has_fix | (fix.altitude_m is not None) << 1 | has_velocity << 2 | fix.spoofing_flag << 3
    position = (round(degrees * 1e7) if fix.has_fix else 0 for degrees in (fix.lat_deg, fix.lon_deg))
    reals = (fix.altitude_m, fix.velocity_north_mps, fix.velocity_east_mps, fix.hdop, fix.accuracy_m)
    return struct.pack("<2i5f2B", *position, *(real or 0.0 for real in reals), min(fix.satellites or 0, 255), flags)


def decode(data: bytes) -> Reply:
    """Read one reply, given without its END. Later versions may append fields."""
    body = data.replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", b"\xdb")
    if len(body) < _REPLY.size + 2 or binascii.crc_hqx(body, 0xFFFF):
        raise ValueError("the reply is damaged")
    return Reply(*_REPLY.unpack_from(body))
