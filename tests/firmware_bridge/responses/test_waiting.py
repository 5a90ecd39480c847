"""A fault that soon ends costs nothing, and one that lasts is met in the place where the vehicle stopped."""

import itertools
import math

import pytest

from tests.firmware_bridge.responses.bench import site

RESPONSES = ("land", "escape", "return")


def lowest_during(bench, duration_s):
    lowest_m = bench.autopilot.height_m
    for _ in range(round(10 * duration_s)):
        bench.step()
        lowest_m = min(lowest_m, bench.autopilot.height_m)
    return lowest_m


def jam(bench):
    bench.has_fix = False
    bench.run(2)
    bench.emergency("gps_lost")


def end_fault(bench, probation_s):
    bench.has_fix, bench.statistic = True, 0.3
    lowest_m = lowest_during(bench, probation_s)
    bench.recover()
    return min(lowest_m, lowest_during(bench, 20))


@pytest.mark.parametrize("action", RESPONSES)
@pytest.mark.parametrize("probation_s", [2, 16])
def test_a_glitch_of_10_s_costs_no_height_and_the_mission_goes_on(make_bench, firmware, action, probation_s):
    bench = make_bench(firmware, action=action, sites=(site("a", 20),)).take_off()
    bench.emergency()
    assert min(lowest_during(bench, 10), end_fault(bench, probation_s)) == 10
    assert bench.autopilot.is_in("mission")
    assert bench.autopilot.is_as_found


@pytest.mark.parametrize("action", RESPONSES)
def test_after_an_outage_of_20_s_the_mission_goes_on_from_its_own_height(make_bench, firmware, action):
    bench = make_bench(firmware, action=action).take_off(height_m=50)
    bench.cruise(10, 30)
    jam(bench)
    bench.run(18)
    height_m = bench.autopilot.height_m
    bench.has_fix, bench.statistic = True, 0.3
    assert lowest_during(bench, 5) > height_m - 0.5
    bench.recover()
    bench.run_until(lambda: bench.autopilot.is_in("mission"))
    assert bench.autopilot.height_m > 47.5


def test_height_that_a_failsafe_gave_away_is_won_back(make_bench):
    bench = make_bench("px4").take_off()
    jam(bench)
    bench.autopilot.down_mps = 1.5
    bench.run(1)
    assert bench.autopilot.height_m < 9
    bench.run(7)
    assert bench.autopilot.height_m > 9.3


def test_an_autopilot_that_climbs_unasked_is_brought_back(make_bench, firmware):
    bench = make_bench(firmware, wait_s=60).take_off(height_m=50)
    bench.emergency()
    for _ in range(300):
        bench.step()
        bench.autopilot.height_m += 0.05
    assert bench.autopilot.height_m == pytest.approx(50, abs=1.5)


@pytest.mark.parametrize(("bound_m", "within_m"), [(10, 1), (200, 6)])
def test_land_holds_the_place_where_it_stopped(make_bench, firmware, bound_m, within_m):
    bench = make_bench(firmware).take_off(height_m=50)
    bench.autopilot.velocity, bench.bound_m = 9j, bound_m
    bench.emergency()
    bench.run_until(lambda: bench.autopilot.velocity == 0)
    stop = bench.autopilot.position
    bench.run(1)
    bench.autopilot.drift = 0.5
    bench.run_until(lambda: bench.autopilot.height_m < 5)
    assert abs(bench.autopilot.position - stop) < within_m


def test_a_step_of_the_estimate_is_followed_gently(make_bench, firmware):
    bench = make_bench(firmware).take_off(height_m=50)
    bench.emergency()
    bench.run(3)
    bench.autopilot.position += 40
    bench.run(10)
    speeds = [math.hypot(s.vx, s.vy) for s in bench.sent_of("SET_POSITION_TARGET_LOCAL_NED")]
    assert max(speeds) == pytest.approx(2)


def manoeuvre(bench, duration_s):
    track = []
    for _ in range(10 * duration_s):
        bench.step()
        track.append(bench.autopilot.position)
    return track


def test_gps_that_looks_right_is_tested_with_a_small_manoeuvre_that_never_repeats(make_bench, firmware):
    tracks = []
    for _ in range(2):
        bench = make_bench(firmware).take_off(height_m=30)
        bench.emergency()
        assert set(manoeuvre(bench, 3)) == {0}
        bench.statistic = 0.3
        tracks.append(manoeuvre(bench, 10))
        assert bench.was_told("testing GPS")
        assert max(map(abs, tracks[-1])) < 3
        assert sum(abs(b - a) for a, b in itertools.pairwise(tracks[-1])) > 5
        bench.run_to_ground()
        bench.run(3)
    assert max(abs(a - b) for a, b in zip(*tracks, strict=True)) > 0.1


def test_there_is_no_manoeuvre_without_a_fix_or_near_the_ground(make_bench, firmware):
    for height_m, has_fix in ((30, False), (4, True)):
        bench = make_bench(firmware).take_off(height_m)
        bench.statistic, bench.has_fix = 0.3, has_fix
        bench.emergency()
        assert set(manoeuvre(bench, 8)) == {0}
        bench.run_to_ground()
        bench.run(3)


def test_a_spoofer_that_looks_right_for_ever_does_not_keep_the_vehicle_up(make_bench, firmware):
    bench = make_bench(firmware).take_off()
    bench.statistic = 0.3
    bench.emergency()
    began_t = bench.t
    bench.run_to_ground()
    assert bench.t - began_t < 32


def test_a_short_battery_ends_the_wait_and_the_landing_goes_on_when_gps_is_back(make_bench, firmware):
    bench = make_bench(firmware).take_off(height_m=30)
    bench.autopilot.battery_percent = 11
    bench.emergency()
    bench.run(4)
    assert bench.was_told("battery low")
    assert bench.autopilot.height_m < 28
    bench.recover()
    bench.run_to_ground()
