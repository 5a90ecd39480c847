from itertools import pairwise

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from resilient_fc.samples import AirspeedSample, AttitudeSample, BaroSample, ImuSample, VehicleSample
from tests.firmware_bridge.mavlink.wire import ARDUPILOT, PX4, Wire, samples_of, times

PLANE = mavlink.MAV_TYPE_FIXED_WING


def imu_samples(wire, streams, armed=True):
    """`streams(t, step)` gives the IMU frames of each step of 20 ms."""
    frames = [wire.heartbeat(armed)]
    for step, t in enumerate(times(10, 20, 50)):
        frames += wire.attitude(t), *streams(t, step)
    return samples_of(frames, ImuSample)


@pytest.mark.parametrize(("system", "roll"), [(None, 0.25), (9, 0.5)])
def test_only_one_autopilot_is_heard(system, roll):
    station, gimbal, script = Wire(255, 190), Wire(4, 154, mavlink.MAV_AUTOPILOT_INVALID), Wire(3, 191, 0)
    first, second = Wire(4), Wire(9)
    frames = [
        station.heartbeat(vehicle_type=mavlink.MAV_TYPE_GCS),
        gimbal.heartbeat(),
        script.heartbeat(vehicle_type=0),
    ]
    frames += first.heartbeat(), second.heartbeat()
    for t in times(10, 11, 10):
        frames += gimbal.attitude(t, 1.0), first.attitude(t, 0.25), second.attitude(t + 500, 0.5)
    assert [sample.roll_rad for sample in samples_of(frames, AttitudeSample, system)] == [roll] * 10


@pytest.mark.parametrize("message", ["raw_imu", "scaled_imu"])
def test_milli_units(message):
    wire = Wire()
    sample = imu_samples(wire, lambda t, _: [getattr(wire, message)(t, 100)])[-1]
    assert sample == pytest.approx(ImuSample(19.98, 0.980665, 0, -9.80665, 0, 0, 0.02))


def test_raw_imu_has_no_units_except_on_ardupilot():
    wire = Wire(firmware=PX4)
    assert not imu_samples(wire, lambda t, _: [wire.raw_imu(t)])


def test_interleaved_imus_are_never_mixed():
    wire = Wire()
    found = imu_samples(wire, lambda t, _: [wire.highres_imu(t + n / 1e3, n, instance=n) for n in range(3)])
    assert [sample.accel_forward_mps2 for sample in found] == [0.0] * 499


def test_a_much_faster_stream_replaces_a_slow_one():
    wire = Wire()
    found = imu_samples(
        wire, lambda t, step: [wire.highres_imu(t, 7)] * (step % 3 == 0) + [wire.scaled_imu(t)] * (t > 12)
    )
    assert found[0].accel_forward_mps2 == 7
    assert [sample.accel_forward_mps2 for sample in found if sample.t >= 17] == [0.0] * 150


def test_another_imu_takes_over_within_a_third_of_a_second():
    wire = Wire()
    found = imu_samples(wire, lambda t, _: [wire.scaled_imu(t)] * (t < 15) + [wire.raw_imu(t + 0.001)])
    assert max(later.t - earlier.t for earlier, later in pairwise(found)) < 0.33
    assert found[-1].t > 19.9


@pytest.mark.parametrize(("firmware", "forward"), [(ARDUPILOT, 7.0), (PX4, 0.0)])
def test_the_best_stream_is_chosen_before_arming(firmware, forward):
    wire = Wire(firmware=firmware)
    found = imu_samples(wire, lambda t, _: [wire.highres_imu(t, 7), wire.scaled_imu(t)], armed=False)
    assert {sample.accel_forward_mps2 for sample in found if sample.t > 13} == {forward}


@pytest.mark.parametrize(("highres", "pressure"), [(False, 898.746), (True, 898.746), (True, 89_874.6)])
def test_pressure_altitude_whichever_message_and_unit(highres, pressure):
    wire = Wire(firmware=PX4)
    frames = [wire.heartbeat(), wire.attitude(10)]
    frames.append(wire.highres_imu(10, pressure=pressure) if highres else wire.pressure(10, pressure))
    assert samples_of(frames, BaroSample) == [pytest.approx((10, 1000), abs=0.1)]


@pytest.mark.parametrize(("pitot", "expected"), [(None, []), (False, []), (True, [20.0])])
def test_airspeed_needs_a_healthy_sensor(pitot, expected):
    wire = Wire()
    frames = [wire.heartbeat(vehicle_type=PLANE), wire.attitude(10)]
    frames += [wire.pitot(pitot)] if pitot is not None else []
    assert [sample.airspeed_mps for sample in samples_of([*frames, wire.airspeed(20)], AirspeedSample)] == expected


def test_px4_airspeed_comes_from_the_pitot_pressure_and_is_true_airspeed():
    wire = Wire(firmware=PX4)
    frames = [wire.heartbeat(vehicle_type=PLANE), wire.attitude(10), wire.pitot(), wire.airspeed(99)]
    (sample,) = samples_of([*frames, wire.pressure(10.1, 898.746, 2.45)], AirspeedSample)
    assert sample.airspeed_mps == pytest.approx(20 * (1.225 / 1.1117) ** 0.5, abs=0.01)


def test_a_failsafe_does_not_land_an_ardupilot():
    wire = Wire()
    frames = [wire.heartbeat(False), wire.attitude(10)]
    for status in (mavlink.MAV_STATE_STANDBY, mavlink.MAV_STATE_ACTIVE, mavlink.MAV_STATE_CRITICAL):
        frames.append(wire.heartbeat(status=status))
    states = [sample[2:] for sample in samples_of(frames, VehicleSample)]
    assert states == [(False, False), (True, False), (True, True), (True, True)]


def test_px4_is_airborne_only_by_its_landed_state():
    wire = Wire(firmware=PX4)
    frames = [wire.heartbeat(), wire.attitude(10), *map(wire.landed_state, (1, 1, 3, 2, 4, 1))]
    assert [sample.airborne for sample in samples_of(frames, VehicleSample)] == [None, False, True, False]


def test_a_vtol_is_a_fixed_wing_only_in_forward_flight():
    wire = Wire()
    frames = [wire.heartbeat(vehicle_type=PLANE), wire.attitude(10), wire.landed_state(2, 3), wire.landed_state(2, 4)]
    assert [sample.kind for sample in samples_of(frames, VehicleSample)] == ["fixed_wing", "unknown", "fixed_wing"]
