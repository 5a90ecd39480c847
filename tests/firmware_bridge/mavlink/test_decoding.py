"""For any values of the fields, in either version, the samples hold what pymavlink decodes from the same frame."""

import cmath
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from firmware_bridge.mavlink.dialect import mavlink
from resilient_fc.samples import (
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    GpsSample,
    ImuSample,
    SecondGpsSample,
    VehicleSample,
)
from tests.firmware_bridge.mavlink.strategies import FORMS, messages, sealed, wire_of
from tests.firmware_bridge.mavlink.wire import parse, samples_of

T = 10.5
MILLISECONDS, MICROSECONDS = st.just(10_500), st.just(10_500_000)
KEPT_BYTES = st.just(255) | st.integers(8, 64)


def same(*values):
    return pytest.approx(values, rel=1e-12, abs=1e-12, nan_ok=True)


def cut_to(frame, kept, kind):
    """The same frame with a shorter payload, as from a sender whose definition has fewer fields."""
    header = 10 if frame[0] == 0xFD else 6
    length = min(kept, frame[1])
    signature = frame[header + frame[1] + 2 :]
    return sealed(frame[:1] + bytes([length]) + frame[2 : header + length], kind.crc_extra) + signature


def read(message, form, kind, kept=255, prelude=lambda wire: [], **heartbeat):
    """What pymavlink makes of the message, and the samples that it gives at the time T."""
    wire = wire_of(form)
    frames = [wire.heartbeat(**heartbeat), wire.attitude(T - 0.2), *prelude(wire), wire.attitude(T - 0.1)]
    frames.append(cut_to(wire.pack(message), kept, message))
    before = len(samples_of(frames[:-1], kind))
    return parse(frames[-1])[0], samples_of(frames, kind)[before:]


def milli_units(m):
    return [9.80665e-3 * mg for mg in (m.xacc, m.yacc, m.zacc)] + [mrad / 1e3 for mrad in (m.xgyro, m.ygyro, m.zgyro)]


@given(messages("ATTITUDE", time_boot_ms=MILLISECONDS), FORMS, KEPT_BYTES)
def test_attitude(message, form, kept):
    m, (sample,) = read(message, form, AttitudeSample, kept)
    assert sample == same(T, m.roll, m.pitch, m.yaw)


@given(st.tuples(*[st.floats(-3.125, 3.125)] * 3), FORMS)
def test_the_quaternion_of_a_plane(turn, form):
    def quaternion(codec, ms):
        x, y, z, w = Rotation.from_rotvec(turn).as_quat()
        return codec.attitude_quaternion_encode(ms, w, x, y, z, 0, 0, 0)

    m, (sample,) = read(
        quaternion(mavlink.MAVLink(None), 10_500),
        form,
        AttitudeSample,
        prelude=lambda wire: [wire.pack(quaternion(wire.codec, ms)) for ms in (10_310, 10_320)],
        vehicle_type=mavlink.MAV_TYPE_FIXED_WING,
    )
    ours = Rotation.from_euler("ZYX", [sample.yaw_rad, sample.pitch_rad, sample.roll_rad])
    assert (ours * Rotation.from_quat([m.q2, m.q3, m.q4, m.q1]).inv()).magnitude() < 1e-9


@given(messages("SCALED_IMU", time_boot_ms=MILLISECONDS), FORMS, KEPT_BYTES)
def test_scaled_imu(message, form, kept):
    m, (sample,) = read(message, form, ImuSample, kept)
    assert sample == same(T, *milli_units(m))


@given(messages("RAW_IMU", time_usec=MICROSECONDS), FORMS, KEPT_BYTES)
def test_raw_imu(message, form, kept):
    m, (sample,) = read(message, form, ImuSample, kept, lambda wire: [wire.raw_imu(T - 0.15)])
    assert sample == same(T, *milli_units(m))


@given(messages("HIGHRES_IMU", time_usec=MICROSECONDS), FORMS, KEPT_BYTES)
def test_highres_imu(message, form, kept):
    m, (sample,) = read(message, form, ImuSample, kept, lambda wire: [wire.highres_imu(T - 0.15)])
    assert sample == same(T, m.xacc, m.yacc, m.zacc, m.xgyro, m.ygyro, m.zgyro)


def fixes(name):
    on_earth = {"lat": st.integers(-900_000_001, 900_000_001), "fix_type": st.integers(2, 6)}
    return messages(name, time_usec=MICROSECONDS) | messages(name, time_usec=MICROSECONDS, **on_earth)


@settings(max_examples=200)
@given(fixes("GPS_RAW_INT") | fixes("GPS2_RAW"), FORMS, KEPT_BYTES)
def test_gps(message, form, kept):
    is_second = message.get_type() == "GPS2_RAW"
    m, samples = read(message, form, SecondGpsSample if is_second else GpsSample, kept)
    if is_second and m.fix_type == mavlink.GPS_FIX_TYPE_NO_GPS:
        assert samples == []
        return
    (sample,) = samples
    has_fix = m.fix_type >= 3 and abs(m.lat) <= 90e7 and abs(m.lon) <= 180e7 and (m.lat, m.lon) != (0, 0)
    assert sample[:5] == same(T if has_fix else T - 0.1, has_fix, m.lat / 1e7, m.lon / 1e7, m.alt / 1e3)
    velocity = cmath.rect(m.vel / 100, math.radians(m.cog / 100))
    is_known = m.vel == 0 or 0xFFFF not in (m.vel, m.cog)
    assert sample[5:7] == (same(velocity.real, velocity.imag) if is_known else (None, None))
    assert sample.satellites == (None if m.satellites_visible in (0, 0xFF) else m.satellites_visible)
    assert sample.hdop == (None if m.eph in (0, 0xFFFF) else m.eph / 100)
    assert sample.accuracy_m == (None if m.h_acc in (0, 0xFFFFFFFF) else m.h_acc / 1e3)


@given(
    messages("SCALED_PRESSURE", time_boot_ms=MILLISECONDS, press_abs=st.floats(5, 1300) | st.floats(width=32)),
    FORMS,
    KEPT_BYTES,
)
def test_pressure(message, form, kept):
    m, samples = read(message, form, BaroSample, kept)
    assert len(samples) == (10 < m.press_abs < 1200)
    for sample in samples:
        assert 1013.25 * (1 - 0.0065 * sample.altitude_m / 288.15) ** 5.25588 == pytest.approx(m.press_abs, rel=1e-4)


@given(messages("VFR_HUD"), FORMS)
def test_airspeed_at_sea_level(message, form):
    m, samples = read(message, form, AirspeedSample, prelude=lambda wire: [wire.pitot()])
    assert samples == [same(T - 0.1, m.airspeed)] * math.isfinite(m.airspeed)


@given(messages("HEARTBEAT", type=st.sampled_from([1, 2, 4, 13]), autopilot=st.just(3)), FORMS)
def test_heartbeat(message, form):
    m, (sample,) = read(message, form, VehicleSample)
    assert sample.armed == bool(m.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
    assert sample.kind == {1: "fixed_wing", 4: "unknown"}.get(m.type, "multicopter")
