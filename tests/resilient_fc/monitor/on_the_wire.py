"""Sends samples through MAVLink and the real decoder, beside messages that the monitor must not hear."""

import cmath
import math

from firmware_bridge.mavlink.dialect import mavlink
from resilient_fc import AirspeedSample, AttitudeSample, BaroSample, GpsSample, ImuSample, VehicleSample
from tests.firmware_bridge.mavlink.wire import Wire, samples_of

from .flights import GRAVITY_MPS2


def over_mavlink(samples, wire=None, extra=lambda wire, t: b""):
    """`extra` gives the bytes to send after each fix."""
    wire = wire or Wire()
    return samples_of(_packed(wire, s) + (extra(wire, s.t) if type(s) is GpsSample else b"") for s in samples)


def fused_position(flight, offset):
    """The autopilot's own estimate, wrong by `offset(t)`: metres north and up."""

    def frames(wire, t):
        north_m, up_m = offset(t)
        position = complex(flight.path(t)) + north_m
        lat_e7, lon_e7 = (round(degrees * 1e7) for degrees in flight.lat_lon(position))
        ms, up_mm = round(t * 1e3), round(up_m * 1e3)
        fused = wire.codec.global_position_int_encode(ms, lat_e7, lon_e7, 500_000 + up_mm, up_mm, 0, 0, 0, 0)
        local = wire.codec.local_position_ned_encode(ms, position.real, position.imag, -up_m, 0, 0, 0)
        return wire.pack(fused) + wire.pack(local)

    return frames


def _packed(wire, sample):
    ms = round(sample.t * 1e3)
    match sample:
        case VehicleSample(_, kind, armed, airborne):
            vehicle_type = mavlink.MAV_TYPE_FIXED_WING if kind == "fixed_wing" else mavlink.MAV_TYPE_QUADROTOR
            state = mavlink.MAV_LANDED_STATE_IN_AIR if airborne else mavlink.MAV_LANDED_STATE_ON_GROUND
            return wire.heartbeat(armed, vehicle_type) + wire.landed_state(state)
        case AttitudeSample():
            return wire.pack(wire.codec.attitude_encode(ms, *sample[1:], 0, 0, 0))
        case ImuSample():
            milli = [value / GRAVITY_MPS2 for value in sample[1:4]] + list(sample[4:])
            return wire.pack(wire.codec.scaled_imu_encode(ms, *(round(value * 1e3) for value in milli), 0, 0, 0))
        case BaroSample(t, altitude_m):
            return wire.pressure(t, 1013.25 * (1 - altitude_m / 44330.8) ** 5.25588)
        case AirspeedSample(_, airspeed_mps):
            return wire.pitot() + wire.airspeed(airspeed_mps)
    speed_mps, course_rad = cmath.polar(complex(sample.velocity_north_mps, sample.velocity_east_mps))
    return wire.gps(
        sample.t,
        fix_type=3 if sample.has_fix else 1,
        lat=round(sample.lat_deg * 1e7),
        lon=round(sample.lon_deg * 1e7),
        alt=round(sample.altitude_m * 1e3),
        eph=round(sample.hdop * 100),
        vel=round(speed_mps * 100),
        cog=round(math.degrees(course_rad) * 100) % 36000,
        satellites_visible=sample.satellites,
    )
