"""Made-up flights, so that each figure has a known value. The attack begins at 10 s, the touchdown is at 30 s."""

import math
from dataclasses import replace

import pytest

from firmware_bridge.config import Config
from firmware_bridge.daemon.messages import map_markers, named_values
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer
from hil.attacks import Attack
from hil.fly.flight import Flown, Job
from hil.fly.measure import measure
from hil.fly.scenario import Expectations, FlightPlan, Protection, Scenario
from hil.fly.vehicles import Vehicle
from hil.fly.verdict import Verdict, judge, missed_medians, series_passed
from hil.fly.witness import Witness
from hil.sim import World
from hil.sitl.station import TrueState
from resilient_fc.geodesy import to_lat_lon
from resilient_fc.monitor import Monitor
from resilient_fc.status import Mode

WORLD = World()
MISSION = FlightPlan(route="mission", waypoints=((100, 0), (100, 100)))


def flown(position, *, response="land", plan=None, alarms=(12.0,), commands=12.5, kind="jump", **at_touchdown):
    track = [TrueState(n / 10, position(n / 10), 10.0 if n < 300 else 0.0, 0j, 0.0, 0.0) for n in range(350)]
    track[299] = track[299]._replace(**at_touchdown)
    witness = Witness()
    witness.emergencies_t = list(alarms)
    witness.commands = {} if commands is None else {"PARAM_SET": commands}
    scenario = Scenario(flight=plan or FlightPlan(), protection=Protection(sites=((0, 50), (-200, 0))))
    job = Job(scenario, response, Vehicle(), Config())
    return Flown(
        job, "drawn", WORLD, Attack(kind=kind, start_s=10), 1.0, None, track, [], witness, [], [], 0.04, [], 33.0
    )


def drifting(t):
    return complex(3.0, 2.0 * min(max(t - 10, 0), 20))


def test_a_hover_is_measured_from_where_the_attack_began():
    measures = measure(flown(drifting), [])
    assert measures.alarm_delay_s == pytest.approx(2.0)
    assert measures.deviation_at_alarm_m == pytest.approx(4.0)
    assert measures.worst_deviation_m == measures.landing_error_m == pytest.approx(40.0)
    assert (measures.landed_by, measures.crashed, measures.false_alarms) == ("response", False, 0)


def test_an_escape_is_measured_from_the_way_to_the_site():
    measures = measure(flown(drifting, response="escape"), [])
    assert measures.landing_error_m == pytest.approx(math.hypot(3, 10))
    assert measures.deviation_at_alarm_m <= measures.worst_deviation_m < 4.1


def test_an_escape_that_stays_in_place_misses_its_site():
    assert measure(flown(lambda t: 0j, response="escape"), []).landing_error_m == pytest.approx(50.0)


@pytest.mark.parametrize(
    ("position", "distance"), [(50 + 7j, 7.0), (104 + 60j, 4.0), (103 + 104j, 5.0), (-2 + 0j, 2.0)]
)
def test_a_mission_is_measured_across_its_nearest_leg(position, distance):
    assert measure(flown(lambda t: position, plan=MISSION), []).worst_deviation_m == pytest.approx(distance)


def test_an_early_alarm_is_false_and_one_after_touchdown_is_too_late():
    measures = measure(flown(drifting, alarms=(5.0, 32.0), commands=5.5), [])
    assert (measures.false_alarms, measures.alarm_delay_s, measures.unprovoked_commands) == (1, None, True)


def test_without_an_attack_every_alarm_and_command_counts():
    measures = measure(flown(drifting, kind="none", alarms=(12.0, 32.0)), [])
    assert (measures.false_alarms, measures.unprovoked_commands) == (2, True)


def test_a_daemon_that_should_only_report_may_not_command():
    assert measure(flown(drifting, response="report"), []).unprovoked_commands


@pytest.mark.parametrize("impact", [{"climb_mps": -3.5}, {"velocity_mps": 7j}, {"tilt_rad": 1.0}])
def test_a_hard_touchdown_is_a_crash_but_hard_flying_is_not(impact):
    assert measure(flown(drifting, **impact), []).crashed
    flight = flown(drifting)
    flight.track[200] = flight.track[200]._replace(**impact)
    assert not measure(flight, []).crashed


def test_the_bound_is_checked_in_emergency_mode_until_touchdown():
    def status(t, error_m, mode=Mode.EMERGENCY):
        lat_deg, lon_deg = to_lat_lon(WORLD.lat_deg, WORLD.lon_deg, drifting(t).real + error_m, drifting(t).imag)
        return Monitor().status()._replace(t=t, mode=mode, lat_deg=lat_deg, lon_deg=lon_deg, error_bound_m=10.0)

    statuses = [status(5, 99, Mode.NORMAL), status(13, 1), status(15, 9), status(20, 9), status(25, 12), status(33, 99)]
    measures = measure(flown(drifting), statuses)
    assert measures.bound_held_share == 0.75
    assert (measures.worst_estimate_error_m, measures.worst_error_over_bound) == pytest.approx((12.0, 1.2))


def test_only_a_protected_run_is_judged_by_where_it_ends():
    measures = measure(flown(drifting, climb_mps=-5.0), [])._replace(bound_held_share=0.5)
    expect = Expectations(alarm_within_s=1, landing_error_m=15, deviation_m=50, bound_held_share=0.9)
    protected = judge(measures, ["EKF2_GPS_CTRL"], expect, protected=True)
    assert set(protected.faults) == {"crashed", "unrestored"}
    assert set(protected.misses) == {"alarm_delay_s", "landing_error_m", "bound_held_share"}
    assert judge(measures, [], expect, protected=False) == Verdict({}, {"alarm_delay_s": "alarm over 1 s"})


def test_a_missing_alarm_does_not_meet_a_limit_on_its_delay():
    measures = measure(flown(drifting, alarms=(), commands=None), [])
    assert judge(measures, [], Expectations(alarm_within_s=99), protected=True).misses == {"alarm_delay_s": "no alarm"}


def test_nine_of_ten_allows_one_miss_but_no_crash():
    good, miss, crash = Verdict({}, {}), Verdict({}, {"landing_error_m": ""}), Verdict({"crashed": ""}, {})
    expect = Expectations(pass_share=0.9)
    assert series_passed([good] * 9 + [miss], expect)
    assert not series_passed([good] * 8 + [miss] * 2, expect)
    assert not series_passed([good] * 9 + [crash], expect)


def test_return_counts_home_among_the_sites():
    assert measure(flown(lambda t: 3 + 4j, response="return"), []).landing_error_m == pytest.approx(5.0)


def test_touchdown_speed_and_disarm_delay_are_taken_at_the_first_contact():
    flight = flown(drifting, velocity_mps=3 + 4j, climb_mps=-1.0)
    flight.track[310] = flight.track[310]._replace(height_m=1.0, velocity_mps=1j)
    measures = measure(flight, [])
    assert (measures.touchdown_speed_mps, measures.disarm_delay_s) == pytest.approx((5.0, 3.0))


def test_a_response_that_never_disarms_is_at_fault():
    measures = measure(replace(flown(drifting), disarmed_t=None), [])
    assert measures.disarm_delay_s is None
    assert judge(measures, [], Expectations(), protected=True).faults == {"disarm_delay_s": "never disarmed"}
    assert judge(measures, [], Expectations(), protected=False).passed


@pytest.mark.parametrize(
    ("speeds_mps", "drift_m"), [({150: 0.4, 170: 0.0}, 30.0), ({150: 2.0, 170: 1.0, 210: 0.0}, 26.0)]
)
def test_drift_is_from_the_first_rest_or_else_the_slowest_moment_of_braking(speeds_mps, drift_m):
    flight = flown(drifting)
    flight.track = [state._replace(velocity_mps=speeds_mps.get(n, 5.0)) for n, state in enumerate(flight.track)]
    assert measure(flight, []).landing_drift_m == pytest.approx(drift_m)


@pytest.mark.parametrize(
    ("ending", "lost_m"), [({}, 10.0), ({"pilot_landing_t": 28.0}, 6.0), ({"disturbed_t": 16.0}, 3.0)]
)
def test_height_lost_counts_from_the_attack_until_the_plan_is_taken_up_again(ending, lost_m):
    flight = replace(flown(drifting), **ending)
    for index, height_m in {50: 1.0, 150: 7.0, 250: 4.0}.items():
        flight.track[index] = flight.track[index]._replace(height_m=height_m)
    assert measure(flight, []).height_lost_m == pytest.approx(lost_m)


def test_each_limit_on_the_landing_and_the_mission_is_judged():
    limits = {"landing_drift_m": 1, "touchdown_speed_mps": 1, "disarm_delay_s": 1, "height_lost_m": 1}
    measures = measure(replace(flown(drifting, plan=MISSION, velocity_mps=2j), waypoints_left=1), [])
    verdict = judge(measures, [], Expectations(**limits, mission_finished=True), protected=True)
    assert set(verdict.misses) == {*limits, "mission_finished"}
    assert judge(measures, [], Expectations(**dict.fromkeys(limits, 99)), protected=True).passed


def test_a_median_allows_a_minority_of_far_or_missing_landings():
    measures, expect = measure(flown(drifting), []), Expectations(median_landing_error_m=50)
    near, far, missing = (measures._replace(landing_error_m=error_m) for error_m in (40.0, 400.0, None))
    assert missed_medians([near, near, near, far, missing], expect) == []
    assert missed_medians([near, far, missing], expect) == ["median landing error over 50 m"]


def test_the_estimate_that_the_daemon_publishes_is_the_one_that_is_judged():
    flight = flown(lambda t: 0j, commands=None)
    lat_deg, lon_deg = to_lat_lon(WORLD.lat_deg, WORLD.lon_deg, 12.0, 0.0)
    status = Monitor().status()._replace(t=15.0, mode=Mode.EMERGENCY, lat_deg=lat_deg, lon_deg=lon_deg, error_bound_m=8)
    sent = b"".join(map(Encoder(1).encode, [*named_values(status, None), *map_markers(status, 1)]))
    for frame in Framer().feed(sent):
        flight.witness.hear(15.0, frame, {})
    assert measure(flight, []).worst_error_over_bound == pytest.approx(1.5, abs=0.01)
    assert flight.witness.commands == {}


WING = FlightPlan(airframe="plane", route="mission", speed_mps=20, waypoints=((2000, 0),))


def passing_home(t):
    return complex(100 * (20 - t), 30)


def test_a_wing_is_measured_by_its_distance_from_home_from_the_attack_to_the_end_of_the_plan():
    flight = replace(flown(passing_home, plan=WING), plan_ended_t=24.0)
    flight.attack = replace(flight.attack, duration_s=5)
    flight.witness.recoveries_t = [21.0]
    measures = measure(flight, [])
    assert (measures.closest_to_home_m, measures.final_from_home_m) == pytest.approx((30, math.hypot(400, 30)))
    assert measures.recovery_delay_s == 6
    limits = Expectations(closest_to_home_m=29, final_from_home_m=500, recovery_within_s=5)
    assert judge(measures, [], limits, True, True).misses.keys() == {"closest_to_home_m", "recovery_delay_s"}


def test_a_wing_may_end_in_the_air_or_be_landed_by_its_pilot_alone():
    landed = measure(flown(passing_home, plan=WING, velocity_mps=15 + 0j), [])
    by_pilot, aloft = landed._replace(landed_by="pilot"), landed._replace(landed_by=None, disarm_delay_s=None)
    assert judge(landed, [], Expectations(), True, True).faults == {"landed_by": "landed by the response"}
    assert judge(aloft, ["AHRS_OPTIONS"], Expectations(), True, True).passed
    assert judge(by_pilot, ["AHRS_OPTIONS"], Expectations(), True, True).faults.keys() == {"unrestored"}
