"""A real camera and the feed never share the autopilot's input."""

import cmath
import math

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from resilient_fc.samples import OdometrySample
from resilient_fc.status import Sensor
from tests.firmware_bridge.responses.bench import site


@pytest.fixture
def filmed(make_bench, firmware):
    def make(turn_deg=0.0, origin=0j, health="healthy", says=None, **settings):
        bench = make_bench(firmware, action="escape", sites=(site("a", 100),), use_home=False, **settings)
        turn_rad = math.radians(turn_deg)

        def pose():
            seen = (bench.autopilot.position - origin) * cmath.rect(1, turn_rad)
            return [OdometrySample(bench.t, seen.real, seen.imag, yaw_rad=turn_rad)]

        bench.extra_samples, bench.sensors = pose, {"odometry": Sensor(health, None)}
        if says is not None:
            sensors = mavlink.MAV_SYS_STATUS_SENSOR_VISION_POSITION
            bench.extra_telemetry = lambda: [
                mavlink.MAVLink_sys_status_message(sensors, sensors, sensors * says(bench), *[0] * 10)
            ]
        bench.take_off().emergency(escape_time_s=200)
        return bench

    return make


def fuses_external_position(autopilot):
    parameters = autopilot.parameters
    return parameters["EKF2_EV_CTRL"] != 0 if autopilot.px4 else parameters["EK3_SRC2_POSXY"] != 0


def lands_at(bench):
    bench.run_to_ground()
    place = bench.autopilot.position
    bench.autopilot.armed = False
    bench.run(3)
    assert bench.autopilot.is_as_found
    return place


@pytest.mark.parametrize("turn_deg", [0, 350])
def test_the_autopilot_is_steered_on_a_sound_camera_and_is_fed_nothing(filmed, turn_deg):
    bench = filmed(turn_deg)
    bench.run(2)
    assert not bench.autopilot.uses_gps and fuses_external_position(bench.autopilot)
    assert abs(lands_at(bench) - 100) < 3
    assert bench.was_told("flying on the camera")
    assert bench.sent_of(bench.autopilot.feed) == []


@pytest.mark.parametrize("fault", [{"turn_deg": 90}, {"origin": 200j}, {"health": "wrong_scale"}], ids=str)
def test_an_unfit_camera_is_shut_out_and_the_vehicle_lands_without_a_position(filmed, fault):
    bench = filmed(**fault)
    bench.run(2)
    assert bench.autopilot.is_in("land")
    assert not bench.autopilot.uses_gps and not fuses_external_position(bench.autopilot)
    assert abs(lands_at(bench)) < 1
    assert bench.was_told("camera unfit")
    assert bench.sent_of(bench.autopilot.feed) == []


def test_a_disputed_camera_is_shut_out_once_it_leaves_the_error_bound(filmed):
    bench = filmed()
    bench.run(1)
    bench.sensors, bench.bound_m = {"odometry": Sensor("disagrees", None)}, 25
    bench.extra_samples = lambda: [OdometrySample(bench.t, bench.autopilot.position.real, 20.0)]
    bench.run(3)
    assert bench.autopilot.is_in("steered")
    bench.extra_samples = lambda: [OdometrySample(bench.t, bench.autopilot.position.real, 30.0)]
    bench.run(2)
    assert bench.autopilot.is_in("land") and not fuses_external_position(bench.autopilot)
    assert lands_at(bench).real < 60


def test_the_feed_stands_in_while_the_camera_is_silent(filmed):
    bench = filmed()
    bench.run(3)
    pose, bench.extra_samples = bench.extra_samples, list
    bench.run(4)
    fed = len(bench.sent_of(bench.autopilot.feed))
    bench.extra_samples = pose
    assert abs(lands_at(bench) - 100) < 3
    assert 20 < fed == len(bench.sent_of(bench.autopilot.feed))


@pytest.mark.parametrize("is_received", [True, False])
def test_ardupilot_shows_whether_it_gets_the_camera_and_px4_is_taken_to(filmed, is_received):
    """Once the feed runs, that makes the input healthy too."""
    bench = filmed(says=lambda bench: is_received or bool(bench.sent_of(bench.autopilot.feed)))
    bench.run(10)
    fed = len(bench.sent_of(bench.autopilot.feed))
    assert fed == 0 if is_received or bench.autopilot.px4 else fed > 45


def test_a_camera_that_only_the_daemon_hears_may_have_any_frame(filmed):
    bench = filmed(turn_deg=90, camera_reaches_autopilot=False)
    assert abs(lands_at(bench) - 100) < 3
    assert bench.sent_of(bench.autopilot.feed)
