"""The top level hands each part the right numbers. On a flight without noise, the answers are known exactly."""

import pytest

from .core import c, close
from .cruise import HOME, SPEED_MPS, Cruise
from .filters import diagonal, with_states


@pytest.mark.parametrize("age_s", [0, 0.15])
def test_from_the_first_fix_on_and_as_the_frame_follows_the_estimate_is_the_truth(age_s):
    cruise = Cruise(0)
    for duration_s in (0.2, 1, 15):
        status = cruise.fly(duration_s, age_s=age_s)
        assert max(abs(cruise.error_m), status.gps_offset_m, status.statistic) < 0.05
        assert complex(status.north_mps, status.east_mps) == close(SPEED_MPS, 1e-3)
    assert abs(cruise.monitor.estimate.x[c.POSITION]) < c.FOLLOW_BEYOND_M


def test_a_jump_is_measured_and_left_out_and_the_operator_can_adopt_it():
    cruise = Cruise()
    refused = cruise.fly(1, 60j)
    assert (refused.alarm_test, refused.gps_offset_m) == (c.RFC_TEST_JUMP, close(60, 1e-3))
    assert abs(cruise.error_m) < 0.05
    assert cruise.monitor.recovery.offset_m == close(60j, 1e-3)
    assert refused.statistic == max(refused.ratios) > 1
    assert c.rfc_monitor_accept_gps(cruise.monitor) == c.RFC_OK
    assert cruise.read().hidden_offset_m == close(60 + refused.error_bound_m, 1e-2)
    assert abs(cruise.error_m - 60j) < 0.05
    assert cruise.read().statistic == 0
    assert c.rfc_monitor_accept_gps(cruise.monitor) == c.RFC_OUT_OF_RANGE


def test_a_slip_of_the_position_alone_is_taken_out_of_the_estimate():
    cruise = Cruise(20)
    slipped = next(step * 0.4j for step in range(1, 100) if cruise.fly(0.2, step * 0.4j).cause == c.RFC_CAUSE_ALARM)
    status = cruise.read()
    assert status.alarm_test == c.RFC_TEST_SLIP
    assert abs(cruise.error_m) < abs(slipped) / 10
    assert status.gps_offset_m == close(abs(slipped - SPEED_MPS * c.LATENCY_S / 2), 0.15)


def test_a_velocity_that_the_imu_did_not_feel_is_an_alarm_and_leaves_the_estimate():
    cruise, false_mps = Cruise(20), 0.9j * c.DRIFT_MPS  # too slow for the drift test
    for step in range(10):
        status = cruise.fly(0.2, (step + 0.5) * 0.2 * false_mps, false_mps=false_mps)
    assert (status.cause, status.alarm_test) == (c.RFC_CAUSE_ALARM, c.RFC_TEST_VELOCITY)
    assert abs(cruise.error_m) < 0.1


@pytest.mark.parametrize("cause", ["NONE", "ALARM"])
def test_an_alarm_that_is_resumed_on_the_ground_is_not_excused_as_a_first_fix(cause):
    monitor, saved = Cruise(0).monitor, Cruise(0.2).read().set(airborne=False, cause=getattr(c, f"RFC_CAUSE_{cause}"))
    c.rfc_monitor_resume(monitor, saved)
    assert monitor.vehicle.has_flown == (cause == "ALARM")


def test_an_alarm_stands_at_the_threshold_until_its_probation_begins():
    cruise = Cruise()
    c.conclude(cruise.monitor, c.GPS_FAILED, c.RFC_TEST_ALTITUDE)
    assert cruise.read().statistic == 1
    assert cruise.fly(1).statistic < 1


def test_a_receiver_that_says_it_is_poor_widens_the_bound_to_twice_its_accuracy():
    cruise = Cruise()
    cruise.fly(0.2, accuracy_m=4)
    assert cruise.monitor.bound.receiver_m == close(8)


def test_what_could_hide_after_an_outage_is_the_offset_and_the_bound():
    cruise = Cruise()
    before = cruise.fly(5, silent="gps")
    assert (before.cause, before.hidden_offset_m) == (c.RFC_CAUSE_GPS_LOST, 0)
    for _ in range(50):
        if (status := cruise.fly(0.2, 5j)).mode == c.RFC_MODE_NORMAL:
            break
        before = status
    assert status.hidden_offset_m == close(5 + before.error_bound_m, 0.06)


def test_the_status_gives_the_wind_in_metres_a_second_and_the_time_in_the_air_past_32_bits():
    cruise = Cruise(0.2)
    estimate = with_states(cruise.monitor.estimate, DRAG=0.3 + 0.1j, WIND=(0.3 + 0.1j) * (4 - 3j))
    cruise.monitor.set(estimate=estimate, air__usable=True, vehicle__airborne_us=5_000_000_000)
    status = cruise.read()
    assert [status.wind_north_mps, status.wind_east_mps, status.airborne_s] == close([4, -3, 5000])


def test_only_time_in_the_air_counts_as_airborne():
    cruise = Cruise(0.2).tell(airborne="NO")
    cruise.fly(1)
    assert cruise.tell().fly(2).airborne_s == close(2)


def test_the_estimates_speed_tells_flight_where_the_autopilot_does_not():
    assert Cruise(0.4).tell("FIXED_WING", airborne="UNKNOWN").read().airborne


def test_an_imu_that_is_upside_down_is_named():
    monitor = Cruise(0).monitor
    for t_us in range(50_000, 4_000_000, 50_000):
        c.rfc_monitor_attitude(monitor, t_us, 0, 0, 0)
        c.rfc_monitor_imu(monitor, t_us, 0, 0, 9.8, 0, 0, 0)
    assert c.rfc_monitor_take_events(monitor) == c.RFC_EVENT_IMU_AXES


def test_between_two_steps_the_escape_time_counts_down_and_the_bound_grows():
    cruise = Cruise()
    cruise.fly(3, silent="gps")
    before = cruise.read()
    c.rfc_monitor_advance(cruise.monitor, before.time_us + 40_000)
    after = cruise.read()
    assert 0 < before.escape_time_s - after.escape_time_s <= 0.04
    assert after.error_bound_m > before.error_bound_m


@pytest.mark.parametrize("lead_us", [-40_000, 40_000])
def test_an_attitude_is_compared_with_the_gyros_at_its_own_time(lead_us):
    monitor = Cruise(0).monitor
    for t_us in range(100_000, 3_000_000, 50_000):
        c.rfc_monitor_imu(monitor, t_us, 0, 0, -9.8, 0, 0, 1)
        c.rfc_monitor_attitude(monitor, t_us + lead_us, 0, 0, (t_us + lead_us) / 1e6)
    assert monitor.attitude.from_gyro
    assert monitor.attitude.body_to_earth == close(c.rfc_quaternion_of_euler(0, 0, t_us / 1e6), 1e-3)


def test_a_heading_that_gps_has_had_to_turn_is_unproven_for_the_witnesses():
    monitor = Cruise(0.2).monitor.set(velocity__heading_unproven=0)
    for turn, unproven in [(1, 0), (-1, 1)]:
        c.renew_witnesses(monitor.set(estimate=with_states(monitor.estimate, TURN=turn)), True)
        assert monitor.witnesses[0].heading_unproven == unproven


def test_a_monitor_that_resumes_from_a_status_has_its_place_speed_and_bound():
    cruise = Cruise()
    cruise.monitor.estimate.covariance.at = diagonal(POSITION=400)
    saved = cruise.read()
    c.rfc_monitor_init(cruise.monitor, c.rfc_monitor_defaults())
    assert c.rfc_monitor_resume(cruise.monitor, saved) == c.RFC_OK
    resumed = cruise.read()
    assert abs(cruise.error_m) < 0.05
    assert (resumed.north_mps, resumed.cause) == (close(SPEED_MPS.real, 1e-3), c.RFC_CAUSE_GPS_LOST)
    assert saved.error_bound_m <= resumed.error_bound_m < 1.1 * saved.error_bound_m


def marked(cruise):
    """Gives each witness a bias of its own, by which it is known again: 1 for the older, 2 for the younger."""
    for witness, mark, age_s in zip(cruise.monitor.witnesses, (1, 2), (13, 5), strict=True):
        witness.set(filter=with_states(cruise.monitor.estimate, BIAS=mark).set(coasted_us=age_s * 10**6))
        witness.pending = c.new("rfc_motion")
    return cruise.monitor


@pytest.mark.parametrize(
    ("test", "mark"), [("JUMP", 0), ("ALTITUDE", 0), ("VELOCITY", 2), ("DRIFT", 1), ("STANDSTILL", 1), ("SLIP", 1)]
)
def test_after_a_gradual_attack_a_witness_from_before_it_takes_over(test, mark):
    monitor = marked(Cruise(0.2))
    c.fall_back(monitor, c.new("rfc_fix"), getattr(c, f"RFC_TEST_{test}"))
    assert monitor.estimate.x[c.BIAS] == mark
    assert (c.variance_of(monitor.estimate, c.POSITION) > 1e9) == (test == "STANDSTILL"), "it was never sound"


def test_a_witness_that_takes_over_catches_up_first():
    monitor = marked(Cruise(0.2))
    monitor.witnesses[0].set(pending__elapsed_us=100_000, pending__blind_s=0.1)
    before_m = monitor.estimate.x[c.POSITION]
    c.fall_back(monitor, c.new("rfc_fix"), c.RFC_TEST_DRIFT)
    assert monitor.estimate.x[c.POSITION] - before_m == close(SPEED_MPS / 10)


@pytest.mark.parametrize(("false_mps", "believed", "doubt"), [(0j, True, 0.25), (-2j, True, 1), (-4j, False, 0)])
def test_a_witness_says_whether_the_position_or_the_velocity_slipped(false_mps, believed, doubt):
    monitor = Cruise(0.2).monitor.set(slip__recent_mps=4j, slip__sum_m=20j)
    fix = c.new("rfc_fix", has_velocity=True, velocity_mps=SPEED_MPS + false_mps, position_m=20j)
    before = c.variance_of(monitor.estimate, c.POSITION)
    assert c.take_out_slip(monitor, monitor.witnesses[0], fix) == believed
    assert c.variance_of(monitor.estimate, c.POSITION) - before == close((20 * doubt / c.BOUND_SPREAD) ** 2)


@pytest.mark.parametrize(
    ("ratios", "worst"),
    [
        ({"SLIP": 0.3, "DRIFT": 0.2}, "SLIP"),
        ({"JUMP": 2, "DRIFT": 9}, "JUMP"),
        ({"JUMP": 9, "LAUNCH_AREA": 2}, "LAUNCH_AREA"),
    ],
)
def test_an_alarm_is_named_for_what_happened(ratios, worst):
    monitor = Cruise(0).monitor
    for test, ratio in ratios.items():
        monitor.pointer.ratios[getattr(c, f"RFC_TEST_{test}")] = ratio
    assert c.worst_test(monitor) == getattr(c, f"RFC_TEST_{worst}")


@pytest.mark.parametrize(("north_e7", "alarm"), [(80_000, False), (100_000, True)])
def test_a_first_fix_outside_the_launch_area_is_refused_and_says_nothing_of_the_place(north_e7, alarm):
    cruise = Cruise(0.4, launch_lat_e7=HOME[0] + north_e7, launch_lon_e7=HOME[1], launch_radius_m=1000)
    status = cruise.read()
    assert (status.alarm_test == c.RFC_TEST_LAUNCH_AREA, status.error_bound_m > 1e5) == (alarm, alarm)


def test_a_jump_before_the_first_flight_is_adopted_and_told():
    cruise = Cruise(0).tell(armed=False, airborne="NO")
    cruise.fly(0.4)
    assert (cruise.fly(0.2, 300j).mode, cruise.events()) == (c.RFC_MODE_NORMAL, c.RFC_EVENT_MOVED_ON_GROUND)
    assert abs(cruise.error_m - 300j) < 0.05


def test_gps_that_comes_back_in_the_wrong_place_is_an_alarm():
    cruise = Cruise()
    cruise.fly(5, silent="gps")
    status = cruise.fly(0.2, 500j)
    assert (status.cause, status.alarm_test) == (c.RFC_CAUSE_ALARM, c.RFC_TEST_RETURN)


def test_the_speed_that_was_suspected_when_gps_fell_silent_is_doubted_once():
    clean, suspected = Cruise(), Cruise()
    suspected.monitor.bound.suspected_mps = 3
    for cruise in (clean, suspected):
        cruise.monitor.receiver.age_us = c.SILENCE_US + 1
        for _ in range(3):
            c.notice_silence(cruise.monitor)
    gained = c.variance_of(suspected.monitor.estimate, c.VELOCITY) - c.variance_of(clean.monitor.estimate, c.VELOCITY)
    assert gained == close((3 / c.BOUND_SPREAD) ** 2)


@pytest.mark.parametrize(
    ("silent", "cause"), [("gps", "GPS_LOST"), ("imu", "IMU_LOST"), ("attitude", "IMU_LOST"), ("all", "GPS_LOST")]
)
def test_a_sensor_that_falls_silent_is_named_within_five_seconds_and_a_failed_link_only_once(silent, cause):
    cruise = Cruise()
    assert cruise.fly(1.6, silent=silent).mode == c.RFC_MODE_NORMAL
    assert cruise.fly(3.4, silent=silent).cause == getattr(c, f"RFC_CAUSE_{cause}")
    assert cruise.events() == getattr(c, f"RFC_EVENT_{cause}")
    assert abs(cruise.error_m) < 0.05
    assert cruise.fly(8).mode == c.RFC_MODE_NORMAL


def test_the_wind_is_learned_anew_at_take_off_and_the_drag_for_another_airframe():
    cruise = Cruise(0.2).tell(airborne="NO")
    for kind, drag in [("MULTICOPTER", 0.5), ("FIXED_WING", c.DRAG_PRIOR)]:
        cruise.monitor.estimate = with_states(cruise.monitor.estimate, WIND=1, DRAG=0.5)
        assert cruise.tell(kind).monitor.estimate.x[[c.WIND, c.DRAG]] == close([0, drag])
    cruise.monitor.estimate = with_states(cruise.monitor.estimate, WIND=1)
    assert cruise.tell("FIXED_WING").monitor.estimate.x[c.WIND] == 1


def test_a_heading_that_the_autopilot_resets_is_told_and_learned_anew():
    cruise = Cruise().tell()
    monitor = cruise.monitor.set(estimate=with_states(cruise.monitor.estimate, TURN=1j), velocity__heading_unproven=0)
    c.rfc_monitor_attitude(monitor, monitor.now_us + 1, 0, 0, 1)
    assert cruise.events() == c.RFC_EVENT_HEADING_STEP
    assert (monitor.estimate.x[c.TURN], monitor.velocity.heading_unproven) == (1, 1)


def test_under_the_papers_rules_the_emergency_lasts_as_long_as_the_cusum_is_high():
    cruise = Cruise(paper_rules=True)
    assert (cruise.read().mode, abs(cruise.error_m) < 0.1) == (c.RFC_MODE_NORMAL, True)
    assert cruise.fly(1, 60j).alarm_test == c.RFC_TEST_CUSUM
    assert cruise.fly(2).mode == c.RFC_MODE_NORMAL
