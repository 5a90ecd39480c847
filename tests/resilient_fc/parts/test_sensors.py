"""What each sensor's model makes of readings whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from resilient_fc.reference import detection as reference

from .core import c, close, randoms, scatter

G = 9.80665


def measured(moved_m=0j, velocity_mps=None, receiver=(), **around):
    receiver = c.started("rfc_receiver", age_us=200_000, interval_s=0.2).set(**dict(receiver))
    report, fix = c.new("rfc_gps", has_fix=True), c.new("rfc_fix", moved_m=moved_m)
    if velocity_mps is not None:
        report.set(has_velocity=True, north_mps=velocity_mps.real, east_mps=velocity_mps.imag)
    c.rfc_receiver_measure(receiver, report, c.new("rfc_circumstances", armed=True).set(**around), fix)
    return fix


@given(randoms, st.integers(50_000, 1_000_000), st.integers(0, 40_000))
def test_the_step_is_what_the_trapezoid_of_the_velocities_leaves_of_the_move(rng, interval_us, age_us):
    moved_m, before, now = 5 * scatter(rng, 3)
    fix = measured(moved_m, now, {"velocity_mps": before, "age_us": interval_us + age_us}, age_us=age_us)
    positions, velocities = (np.array([[z.real, z.imag] for z in pair]) for pair in ((0j, moved_m), (before, now)))
    assert fix.step_m == close(complex(*reference.steps(positions, velocities, interval_us / 1e6)[0]))
    assert (fix.interval_us, fix.age_s) == (interval_us, close(age_us / 1e6))


@pytest.mark.parametrize(
    "trouble",
    [{"coarseness": 1}, {"armed": False}, {"shocked": True}, {"tumbled": True}, {"receiver": {"age_us": 10**7}}],
    ids=str,
)
def test_an_honest_receiver_scatters_more_in_trouble(trouble):
    assert measured().scatter == 1
    assert measured(**trouble).scatter == close(1 + c.ROUGH_SCATTER)


def test_a_speed_widens_the_step_only_as_far_as_the_estimate_shares_it():
    def variance(claimed_mps, expected_mps):
        return measured(0j, claimed_mps, {"velocity_mps": claimed_mps}, expected_mps=expected_mps).timing_variance

    assert variance(20j, 20j) == close((20 * c.LATENCY_S) ** 2)
    assert 0 < variance(20j, 0j) == variance(500j, 0j) < variance(20j, 20j) / 10


def test_what_may_have_happened_between_fixes_grows_with_activity_and_without_a_velocity():
    least = measured(0j, 0j).unseen_variance
    assert 0 < least < min(measured(0j, 0j, activity=1).unseen_variance, measured(0j).unseen_variance)


def test_a_held_course_gives_way_to_the_positions():
    held = {"course_mps": 0.6 + 0.8j}
    fix = measured(1 + 0j, 0.9 + 1.2j, held)
    assert (fix.velocity_mps, fix.velocity_variance > 0) == (close(1.5), True)
    for reported in (0.9 + 1.21j, -0.9 - 1.2j, 9 + 12j):
        assert measured(1 + 0j, reported, held).velocity_mps == reported


@pytest.mark.parametrize(("moved_m", "told"), [(0.3j, False), (0.3 + 0j, True), (0.3j + 0.05, False)])
def test_a_held_course_is_told_only_if_it_misleads(moved_m, told):
    receiver = c.started("rfc_receiver", course_mps=1.5j, interval_s=0.2)
    report, around = c.new("rfc_gps", has_velocity=True, east_mps=1.5), c.new("rfc_circumstances", armed=True)
    for _ in range(100):
        events = c.rfc_receiver_measure(receiver.set(age_us=200_000), report, around, c.new("rfc_fix", moved_m=moved_m))
    assert bool(events) == told


@pytest.mark.parametrize("latency_s", [0.08, 0.5])
def test_the_latency_is_learned_from_how_gps_trails(latency_s):
    receiver, fix, report = c.started("rfc_receiver"), c.new("rfc_fix", scatter=1, interval_us=10**6), c.new("rfc_gps")
    for acceleration in 2 * np.exp(1j * np.arange(100)):
        c.rfc_receiver_learn(receiver, report, fix, (receiver.latency_s - latency_s) * acceleration, acceleration)
    assert receiver.latency_s == close(latency_s, 0.01)


@pytest.mark.parametrize(
    ("hdop", "satellites", "usable"), [(1, 12, True), (0, 0, True), (1, 5, True), (1, 4, False), (99, 12, False)]
)
def test_a_fix_that_the_receiver_cannot_check_is_not_usable(hdop, satellites, usable):
    assert c.rfc_receiver_usable(c.new("rfc_gps", has_fix=True, hdop=hdop, satellites=satellites)) == usable


def felt(forces, rate=(0, 0, 0), down=(0, 0, 1), step_us=20_000, imu=None, may_turn=True):
    imu, events = imu or c.started("rfc_imu"), 0
    for index, force in enumerate(forces):
        since_us = step_us if index or imu.compared else int(c.FOREVER_US)
        events |= c.rfc_imu_sample(imu, np.array(force, float), np.array(rate, float), since_us, True)
        c.rfc_imu_check_axes(imu, np.array(down, float), since_us, True, may_turn)
    return imu, events


def test_vibration_is_the_variance_of_the_force():
    forces = np.random.default_rng(0).normal([0, 0, -G], 1, (150, 3))
    imu, events = felt(forces)
    assert (imu.vibration, imu.interval_s, events) == (close(3, 0.3), close(0.02, 1e-4), 0)
    assert (c.rfc_imu_coarseness(imu), c.rfc_imu_coarseness(imu.but(interval_s=1))) == (0, 1)
    assert felt(np.array([[6, 0, -G], [-6, 0, -G]] * 50))[1] == c.RFC_EVENT_IMU_VIBRATION


def test_an_imu_is_steady_until_it_is_pushed_or_turned_or_falls_silent():
    imu, _ = felt([(0, 0, -G)] * 51)
    assert imu.steady_us == 10**6
    assert felt([(3, 0, -G)] * 10, imu=imu.but())[0].steady_us == 0
    assert felt([(0, 0, -G)] * 10, (0, 0, 0.2), imu=imu.but())[0].steady_us == 0
    assert felt([(0, 0, -G)], step_us=10**7, imu=imu.but())[0].steady_us == 0


def test_a_slow_link_is_learned_and_one_gap_is_not_taken_for_one():
    assert felt([(0, 0, -G)] * 60, step_us=500_000)[0].interval_s == close(0.5, 0.01)
    assert c.rfc_imu_carries_attitude(felt([(0, 0, -G)], step_us=10**6, imu=felt([(0, 0, -G)] * 60)[0])[0])


@pytest.mark.parametrize(("force", "rate"), [((0, 60, 0), (0, 0, 0)), ((0, 0, -G), (0, 9, 0))])
def test_an_impact_or_a_tumble_is_a_shock_that_passes(force, rate):
    imu, events = felt([force], rate, imu=felt([(0, 0, -G)] * 30)[0])
    assert (events, imu.shock_us > 0) == (c.RFC_EVENT_IMU_SHOCK, True)
    assert felt([(0, 0, -G)] * 100, imu=imu)[0].shock_us == 0


@pytest.mark.parametrize(
    ("mounted_deg", "misaligned", "tailsitter"),
    [((0, 0), 0, 0), ((8, 8), 0, 0), ((30, 0), 1, 0), ((180, 0), 1, 0), ((90, 0), 1, 0), ((0, 90), 0, 1)],
)
def test_gravity_shows_an_imu_that_does_not_share_the_attitudes_axes(mounted_deg, misaligned, tailsitter):
    down = Rotation.from_euler("xy", [0.2, -0.3]).apply([0, 0, 1])
    force = Rotation.from_euler("xy", mounted_deg, degrees=True).inv().apply(-G * down)
    imu, _ = felt([force] * 80, down=down, step_us=50_000)
    assert (c.rfc_imu_misaligned(imu), imu.tailsitter) == (misaligned, tailsitter)
    assert imu.upward[0] == close(1 if tailsitter else -force @ down / G, 1e-3)
    assert c.rfc_imu_heave(imu) == close((G * (1 - imu.upward[0])) ** 2)


def test_a_tailsitter_that_levels_off_is_read_as_it_is_again():
    imu, _ = felt([(0, 0, -G)] * 120, step_us=50_000, imu=felt([(G, 0, 0)] * 40, step_us=50_000)[0])
    assert (imu.tailsitter, c.rfc_imu_misaligned(imu)) == (False, False)


def test_the_barometer_gives_the_rate_of_climb_and_tells_a_step_from_it():
    barometer, vehicle = c.new("rfc_barometer"), c.new("rfc_vehicle", armed=True, airborne=True)
    for step in range(60):
        c.rfc_barometer_pass(barometer, 200_000)
        stepped = c.rfc_barometer_sample(barometer, 500 - 0.6 * step, vehicle)
    assert (barometer.climb_mps, barometer.ground_m, stepped) == (close(-3, 1e-3), 500, False)
    for age_us, change_m, is_step in [(0, 0.9, False), (0, -1.1, True), (10**6, 1.1, False)]:
        altitude_m = barometer.altitude_m + change_m * c.AIRFLOW_M
        assert c.rfc_barometer_sample(barometer.but(age_us=age_us), altitude_m, vehicle) == is_step
    assert c.rfc_barometer_current(barometer)
    assert not c.rfc_barometer_current(barometer.but(age_us=c.SILENCE_US))


def test_a_planes_air_is_its_airspeed_against_its_heading():
    assert c.rfc_air_reading(c.new("rfc_air", winged=True, airspeed_mps=20), 5 + 0j, 1j) == close(-20j * c.DRAG_PRIOR)


@pytest.mark.parametrize(("kind", "usable"), [("MULTICOPTER", True), ("FIXED_WING", False), ("UNKNOWN", False)])
def test_only_a_multicopter_may_be_flying_too_low_to_tell(kind, usable):
    air = c.new("rfc_air")
    c.rfc_air_review(air, c.new("rfc_vehicle", kind=getattr(c, f"RFC_VEHICLE_{kind}"), armed=True))
    assert air.usable == usable


def test_a_pitot_tube_steadies_the_trim_until_it_falls_silent():
    air, plane = c.new("rfc_air", winged=True), c.new("rfc_vehicle", kind=c.RFC_VEHICLE_FIXED_WING)
    without = c.rfc_air_model_of(air).trim_noise
    c.rfc_air_sample(air, 20, False)
    assert c.rfc_air_model_of(air).trim_noise == without, "not on a slow link"
    c.rfc_air_sample(air, 20, True)
    noises = []
    for _ in range(int(c.HOLD_US // c.STEP_US)):
        noises.append(c.rfc_air_model_of(air).trim_noise)
        c.rfc_air_review(air, plane)
    assert 0 < max(noises) < without / 10 and c.rfc_air_model_of(air).trim_noise == without


@pytest.mark.parametrize(("kind", "winged"), [("UNKNOWN", True), ("MULTICOPTER", False)])
def test_a_vtol_keeps_its_wing_through_a_hover_but_does_not_use_it(kind, winged):
    air = c.new("rfc_air", winged=True)
    c.rfc_air_review(air, c.new("rfc_vehicle", kind=getattr(c, f"RFC_VEHICLE_{kind}"), armed=True, airborne=True))
    assert (air.winged, air.usable) == (winged, not winged)


def test_thrust_along_the_nose_turns_the_axes_only_where_a_hover_may_be_shown():
    assert [felt([(G, 0, -3)] * 80, may_turn=may)[0].tailsitter for may in (True, False)] == [True, False]


def test_a_moments_tilt_in_flight_is_not_taken_for_a_crooked_imu():
    imu, _ = felt([G * np.array([0, 0.5, -(0.75**0.5)])] * 60, rate=(0, 0, 0.3))
    assert not c.rfc_imu_misaligned(imu)


def reviewed(kind="MULTICOPTER", said="UNKNOWN", height_m=0.0, speed_mps=0.0, climb_mps=0.0, imu=(), **members):
    vehicle = c.new("rfc_vehicle", kind=getattr(c, f"RFC_VEHICLE_{kind}"), armed=True).set(**members)
    vehicle.said_airborne = getattr(c, f"RFC_AIRBORNE_{said}")
    barometer = c.new("rfc_barometer", altitude_m=100 + height_m, ground_m=100, climb_mps=climb_mps)
    c.rfc_vehicle_review(vehicle, c.started("rfc_imu", **dict(imu)), barometer, speed_mps, True)
    return vehicle


@pytest.mark.parametrize(
    ("seen", "airborne"),
    [
        ({}, False),
        ({"said": "YES"}, True),
        ({"said": "YES", "armed": False}, False),
        ({"said": "NO", "height_m": 5}, False),
        ({"height_m": 5}, True),
        ({"speed_mps": 6}, True),
        ({"kind": "FIXED_WING", "speed_mps": 6}, False),
        ({"kind": "FIXED_WING", "speed_mps": 15, "said": "NO"}, True),
        ({"kind": "FIXED_WING", "speed_mps": 6, "airborne": True}, True),
        ({"kind": "FIXED_WING", "height_m": 50, "airborne": True}, True),
        ({"kind": "FIXED_WING", "airborne": True}, False),
    ],
    ids=str,
)
def test_where_the_autopilot_does_not_say_height_and_speed_tell_flight(seen, airborne):
    assert reviewed(**seen).airborne == airborne


STOPPED = {"steady_us": 10**7, "vibration": 0.005, "flight_vibration": 1}
RUNNING = {**STOPPED, "vibration": 1}


@pytest.mark.parametrize(
    ("seen", "resting"),
    [
        ({"imu": STOPPED}, True),
        ({"imu": RUNNING}, False),
        ({"imu": RUNNING, "said": "NO"}, True),
        ({"imu": RUNNING, "said": "NO", "kind": "FIXED_WING"}, False),
        ({"imu": {**RUNNING, "recent_force_mps2": [0, 0, G]}}, True),
        ({"imu": {**STOPPED, "steady_us": 0}}, False),
        ({"imu": {**STOPPED, "spin": 0.01}}, False),
        ({"imu": {**STOPPED, "flight_vibration": 0.12}}, False),
        ({"imu": STOPPED, "climb_mps": -2}, False),
    ],
    ids=str,
)
def test_a_steady_imu_means_rest_only_if_something_else_says_that_the_vehicle_is_down(seen, resting):
    assert reviewed(**{"said": "YES", **seen}).resting == resting
