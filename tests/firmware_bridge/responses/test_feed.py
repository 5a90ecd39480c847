"""What the autopilot's filter is given in place of GPS."""

import math

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from resilient_fc.samples import AttitudeSample
from tests.firmware_bridge.responses.bench import MockAutopilot


def report_own_state(bench, down_m, velocity):
    position = bench.autopilot.position
    bench.extra_telemetry = lambda: [
        mavlink.MAVLink_local_position_ned_message(
            round(bench.t * 1e3), position.real, position.imag, down_m, *velocity
        )
    ]


def test_px4_gets_its_own_height_and_heading_in_case_it_still_fuses_them(make_bench):
    bench = make_bench("px4").take_off()
    report_own_state(bench, -12.5, (0, 0, 0))
    bench.responder.observe(AttitudeSample(bench.t, 0, 0, 2.0))
    bench.emergency()
    bench.run(1)
    first = bench.sent_of("ODOMETRY")[0]
    assert first.z == -12.5
    assert 2 * math.atan2(first.q[3], first.q[0]) == pytest.approx(2.0)


@pytest.mark.parametrize(("gate", "in_response"), [(3.0, 100.0), (2.5, 2.5)])
def test_px4s_velocity_gate_is_opened_if_it_can_be_put_back(make_bench, gate, in_response):
    bench = make_bench(MockAutopilot("px4", EKF2_EVV_GATE=gate)).take_off()
    bench.emergency()
    bench.run(2)
    assert bench.autopilot.is_in("steered")
    assert bench.autopilot.parameters["EKF2_EVV_GATE"] == in_response
    bench.restart(action="report")
    bench.autopilot.height_m, bench.autopilot.armed = 0, False
    bench.run(5)
    assert bench.autopilot.is_as_found


def test_arducopter_is_briefly_given_its_own_velocity_to_clear_the_test_that_a_spoofers_failed(make_bench):
    bench = make_bench("arducopter").take_off()
    report_own_state(bench, -10, (3, -4, 0.5))
    bench.emergency()
    bench.run(5)
    speeds = bench.sent_of("VISION_SPEED_ESTIMATE")
    assert {(speed.x, speed.y, speed.z) for speed in speeds} == {(3, -4, 0.5)}
    assert 3 <= len(speeds) <= 6
    assert bench.autopilot.parameters["EK3_SRC2_VELXY"] == 6
