"""A daemon that is killed at any moment of a response, and comes back with its state file."""

import random

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from tests.firmware_bridge.responses.bench import site

MOMENTS = [random.Random(seed).random() for seed in range(5)]
"""As shares of the response's duration."""


def fly(make_bench, firmware, action, restart_after_s=None):
    bench = make_bench(firmware, action=action, sites=(site("a", 130),), pilot_wait_s=10).take_off(height_m=20)
    bench.cruise(10, 18 if action == "escape" else 5)
    bench.emergency()
    began_t = bench.t
    if restart_after_s is not None:
        bench.run(restart_after_s)
        bench.restart(remembers=True)
    bench.run_to_ground()
    duration_s = bench.t - began_t
    bench.run(3)
    assert not bench.autopilot.armed
    assert bench.autopilot.is_as_found
    return bench.autopilot.position, duration_s


@pytest.mark.parametrize("action", ["land", "escape", "return"])
def test_it_goes_on_where_it_left_off(make_bench, firmware, action):
    place, duration_s = fly(make_bench, firmware, action)
    for share in MOMENTS:
        restarted_place, restarted_s = fly(make_bench, firmware, action, share * (duration_s - 2))
        assert abs(restarted_place - place) < 2
        assert restarted_s == pytest.approx(duration_s, abs=3)


def test_a_restart_just_after_gps_came_back_gives_the_mission_back(make_bench, firmware):
    bench = make_bench(firmware).take_off(height_m=20)
    bench.emergency()
    bench.run(3)
    bench.recover()
    bench.run(2)
    bench.restart(remembers=True)
    bench.run(8)
    assert bench.autopilot.is_in("mission")
    assert bench.autopilot.is_as_found
    assert bench.autopilot.height_m == 20


@pytest.mark.parametrize(
    ("state", "expected"), [(mavlink.MAV_STATE_CRITICAL, "steered"), (mavlink.MAV_STATE_ACTIVE, "land")]
)
def test_a_landing_that_began_meanwhile_is_taken_over_unless_it_is_the_pilots(make_bench, firmware, state, expected):
    bench = make_bench(firmware).take_off(height_m=20)
    bench.emergency()
    bench.run(3)
    bench.restart(remembers=True)
    bench.autopilot.mode, bench.autopilot.state = bench.autopilot.modes["land"], state
    bench.run(4)
    assert bench.autopilot.is_in(expected)


def test_without_its_state_it_takes_the_height_from_the_autopilot_and_still_disarms(make_bench, firmware):
    bench = make_bench(firmware).take_off(height_m=20)
    bench.emergency()
    bench.run(3)
    bench.restart()
    bench.run_to_ground()
    assert bench.autopilot.down_mps <= 0.7
    bench.run(1)
    assert not bench.autopilot.armed
