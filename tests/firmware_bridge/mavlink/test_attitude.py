import math

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.native import ffi, lib
from firmware_bridge.mavlink.streams import QUATERNION, StreamRequester
from firmware_bridge.mavlink.vehicle import Autopilot
from hil.sim.geometry import clamp, from_euler, inverse, multiply, rotate
from resilient_fc.samples import AttitudeSample
from tests.firmware_bridge.mavlink.test_streams import intervals
from tests.firmware_bridge.mavlink.wire import ARDUPILOT, PX4, Wire, samples_of, times

PLANE, QUADROTOR = mavlink.MAV_TYPE_FIXED_WING, mavlink.MAV_TYPE_QUADROTOR
YAW = 2.0


def apart_deg(attitude, q):
    return math.degrees(2 * math.acos(min(abs(multiply(from_euler(*attitude[1:]), inverse(q))[0]), 1.0)))


def pitch_rad(t):
    """A hover, a transition from 20 to 22 s, forward flight, and a transition back from 30 to 32 s."""
    return math.radians(90 - 85 * (clamp(t - 20, 0, 2) - clamp(t - 30, 0, 2)) / 2)


def tailsitter(start_s, rate_hz=25, tells_state=True, vehicle_type=PLANE, quaternion_hz=0, trim_rad=0.0):
    """As ArduPlane sends it: the view changes at 45 degrees, and the state follows late."""
    wire = Wire()
    frames = [wire.heartbeat(vehicle_type=vehicle_type)]
    frames += [wire.pack(wire.codec.aoa_ssa_encode(0, 0, 0))] * (vehicle_type != PLANE)
    for step, t in enumerate(times(start_s, 40, rate_hz)):
        ms, pitch, q = round(t * 1e3), pitch_rad(t), from_euler(0, pitch_rad(t), YAW)
        force_mg = [round(axis) for axis in rotate(inverse(q), (0, 0, -1000))]
        rate = (pitch_rad(t + 0.01) - pitch) / 0.01
        frames.append(wire.pack(wire.codec.scaled_imu_encode(ms, *force_mg, 0, round(rate * 1e3), 0, 0, 0, 0)))
        if tells_state and step % rate_hz == 0:
            frames.append(wire.landed_state(2, 4 if 21.5 < t < 31.5 else 3))
        shown = pitch - (trim_rad if 21 < t < 31 else math.pi / 2)
        frames.append(wire.pack(wire.codec.attitude_encode(ms, 0, shown, YAW, 0, rate, 0)))
        if quaternion_hz and step % (rate_hz // quaternion_hz) == 0:
            frames.append(wire.pack(wire.codec.attitude_quaternion_encode(ms, *q, 0, rate, 0)))
    return samples_of(frames, AttitudeSample)


def worst_deg(samples):
    return max(apart_deg(sample, from_euler(0, pitch_rad(sample.t), YAW)) for sample in samples)


@pytest.mark.parametrize("pitch", [0.3, -1.0, math.pi / 2, -math.pi / 2, math.pi / 2 - 1e-9, 2.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_quaternion_keeps_its_heading_with_the_nose_straight_up_or_down(pitch, sign):
    q = from_euler(0.4, pitch, -2.5)
    angles_rad = ffi.new("double[3]")
    assert lib.rfc_mav_angles_of([sign * round(part, 7) for part in q], angles_rad)
    assert apart_deg(AttitudeSample(0, *angles_rad), q) < 0.001


@pytest.mark.parametrize(
    "flight",
    [
        {"start_s": 10},
        {"start_s": 10, "rate_hz": 4},
        {"start_s": 10, "tells_state": False},
        {"start_s": 25},
        {"start_s": 25, "tells_state": False},
        {"start_s": 10, "vehicle_type": QUADROTOR},
        {"start_s": 10, "quaternion_hz": 1},
    ],
    ids=["fast", "slow", "no state", "begins on the wing", "both", "calls itself a quadcopter", "slow quaternion"],
)
def test_a_tailsitters_attitude_is_that_of_its_imu_in_every_phase(flight):
    samples = tailsitter(**flight)
    assert len(samples) >= (40 - flight["start_s"]) * flight.get("rate_hz", 25) - 1
    assert worst_deg(samples) < 0.1


def test_the_quaternion_is_preferred_since_it_has_no_trim():
    assert worst_deg(tailsitter(10, trim_rad=0.1)) > 5
    assert worst_deg(tailsitter(10, trim_rad=0.1, quaternion_hz=25)) < 0.1


@pytest.mark.parametrize(
    ("firmware", "vehicle_type", "vtol_state", "first_s"),
    [(ARDUPILOT, PLANE, 0, 13), (ARDUPILOT, QUADROTOR, 3, 0), (PX4, 19, 3, 0)],
    ids=["a plane under thrust", "ArduCopter", "PX4"],
)
def test_force_along_the_nose_turns_no_other_attitude(firmware, vehicle_type, vtol_state, first_s):
    wire = Wire(firmware=firmware)
    frames = [wire.heartbeat(vehicle_type=vehicle_type), wire.landed_state(2, vtol_state)]
    for t in times(10, 16, 25):
        force_mg = (1000, 0, 0) if t > first_s else (0, 0, -1000)
        frames += wire.pack(wire.codec.scaled_imu_encode(round(t * 1e3), *force_mg, *[0] * 6)), wire.attitude(t)
    assert {sample.pitch_rad for sample in samples_of(frames, AttitudeSample)} == {0.0}


def test_a_plane_whose_attitude_glitches_by_a_quarter_turn_is_not_left_turned():
    wire = Wire()
    frames = [wire.heartbeat(vehicle_type=PLANE)]
    for t in times(10, 20, 25):
        pitch = clamp(t - 15, -1.5, 0) if t >= 13 else 0
        frames += wire.scaled_imu(t), wire.pack(wire.codec.attitude_encode(round(t * 1e3), 0, pitch, 0, 0, 0, 0))
    assert {sample.pitch_rad for sample in samples_of(frames, AttitudeSample) if sample.t > 15} == {0.0}


def test_the_quaternion_is_asked_of_an_ardupilot_once_it_shows_a_wing():
    requester = StreamRequester(Autopilot(1, 1, ARDUPILOT, QUADROTOR))
    assert QUATERNION not in intervals(requester.requests(0.0, 0.0))
    requester.add_wing()
    assert {QUATERNION, mavlink.MAVLINK_MSG_ID_VFR_HUD} <= intervals(requester.requests(0.1, 0.1)).keys()
