"""The last metres, and the ground."""

import pytest

from resilient_fc.samples import ImuSample
from tests.firmware_bridge.responses.bench import DISARM, GEAR, MockAutopilot


def commands(bench, number):
    return [message for message in bench.sent_of("COMMAND_LONG") if message.command == number]


def touch_down_unnoticed(bench, ground_m=0.0):
    """The mock finds that it has landed only at a height of 0."""
    bench.autopilot.ground_m = ground_m + 0.01
    bench.emergency()
    bench.run_to_ground()


@pytest.mark.parametrize("ground_m", [0, 5, 20], ids=["as expected", "on a roof", "on a hill"])
def test_within_a_second_of_touching_it_is_held_level_and_fed_as_at_rest(make_bench, firmware, ground_m):
    bench = make_bench(firmware).take_off(height_m=30)
    touch_down_unnoticed(bench, ground_m)
    assert not bench.autopilot.is_level
    bench.autopilot.drift = 3  # The estimate runs on.
    bench.run(1)
    assert bench.autopilot.is_level
    assert bench.autopilot.down_mps == pytest.approx(1)
    bench.sent.clear()
    bench.run(3)
    fed = bench.sent_of(bench.autopilot.feed)
    assert len({message.x for message in fed}) == 1
    assert fed[-1].reset_counter > fed[0].reset_counter


@pytest.mark.parametrize(("height_m", "is_level"), [(1.0, True), (5.0, False)])
def test_a_jolt_is_a_touchdown_only_near_the_ground(make_bench, firmware, height_m, is_level):
    bench = make_bench(firmware).take_off()
    bench.emergency()
    bench.run_until(lambda: bench.autopilot.height_m < height_m)
    bench.responder.observe(ImuSample(bench.t, 40, 0, -9.81, 0, 0, 0))
    bench.run(0.2)
    assert bench.autopilot.is_level == is_level


@pytest.mark.parametrize(("bound_m", "least_mps", "most_mps"), [(20, 0, 0), (120, 1.5, 2.5)])
def test_on_a_poor_estimate_it_gives_way_to_the_wind_near_the_ground(
    make_bench, firmware, bound_m, least_mps, most_mps
):
    bench = make_bench(firmware).take_off(height_m=20)
    bench.wind, bench.bound_m = 6j, bound_m
    bench.emergency()
    bench.run_until(lambda: bench.autopilot.height_m < 10)
    assert abs(bench.autopilot.velocity) < 0.1
    bench.run_until(lambda: bench.autopilot.height_m < 0.3)
    assert least_mps <= bench.autopilot.velocity.imag <= most_mps


def test_it_is_never_disarmed_before_the_autopilot_says_that_it_has_landed(make_bench, firmware):
    bench = make_bench(firmware).take_off()
    touch_down_unnoticed(bench)
    bench.run(3)
    assert commands(bench, DISARM) == []
    bench.autopilot.ground_m = 0
    bench.run(0.3)
    assert not bench.autopilot.armed


def test_a_landing_that_the_autopilot_does_not_notice_is_left_to_land_mode_unfed(make_bench, firmware):
    bench = make_bench(firmware).take_off()
    touch_down_unnoticed(bench)
    bench.run(9)
    bench.sent.clear()
    bench.run(3)
    assert bench.autopilot.is_in("land")
    assert bench.sent == []


def test_an_updraft_that_is_taken_for_the_ground_does_no_harm(make_bench, firmware):
    bench = make_bench(firmware).take_off(height_m=30)
    touch_down_unnoticed(bench, ground_m=20)
    bench.run(1)
    assert bench.autopilot.is_level
    bench.autopilot.ground_m = 0
    bench.run(1)
    assert not bench.autopilot.is_level
    assert bench.autopilot.down_mps == 1.5
    if firmware == "px4":
        assert bench.sent_of("ODOMETRY")[-1].vz > 0.8


def test_a_pilots_landing_is_not_disarmed_by_the_daemon(make_bench, firmware):
    bench = make_bench(firmware).take_off()
    bench.emergency()
    bench.run(18)
    bench.autopilot.mode = bench.autopilot.modes["land"]
    bench.run_to_ground()
    bench.run(3)
    assert commands(bench, DISARM) == []


def test_px4_is_told_that_it_is_at_rest_until_its_landing_has_lasted(make_bench):
    bench = make_bench("px4").take_off(mode="land")
    bench.emergency()
    bench.run_to_ground()
    bench.sent.clear()
    bench.run(1.5)
    assert [(message.get_type(), message.vx, message.vy) for message in bench.sent] == [("ODOMETRY", 0, 0)] * 15


def test_arducopter_is_never_sent_a_rate_of_climb_that_it_would_take_for_thrust(make_bench):
    bench = make_bench(MockAutopilot("arducopter", GUID_OPTIONS=8)).take_off()
    touch_down_unnoticed(bench)
    bench.run(1.5)
    assert bench.sent_of("SET_ATTITUDE_TARGET") == []
    assert bench.autopilot.is_in("land")


def test_arducopter_lowers_its_gear_when_the_descent_begins(make_bench):
    bench = make_bench("arducopter").take_off()
    bench.emergency()
    bench.run(10)
    assert commands(bench, GEAR) == []
    bench.run(3)
    assert [command.param2 for command in commands(bench, GEAR)] == [0]
