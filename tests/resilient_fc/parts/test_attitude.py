"""The gyro's attitude and the autopilot's corrections of it, against SciPy's rotations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from .core import c, close, randoms

STEP_S, STEP_US = 0.02, 20_000


def gyro(rate_radps=(0, 0, 0)):
    return c.started("rfc_imu", interval_s=STEP_S, rate_radps=np.array(rate_radps, float))


def carried(rotation, **members):
    quaternion = rotation.as_quat()
    return c.started("rfc_attitude", body_to_earth=quaternion, reported=quaternion, from_gyro=True, **members)


def any_rotation(rng):
    return Rotation.from_quat(rng.normal(size=4))


def apart_rad(attitude, rotation):
    return (Rotation.from_quat(attitude.body_to_earth) * rotation.inv()).magnitude()


@given(randoms)
def test_the_gyro_turns_the_body_by_the_trapezoid_of_its_rates_less_their_bias(rng):
    start, (before, now, bias) = any_rotation(rng), rng.normal(size=(3, 3))
    own = carried(start, rate_radps=before, rate_bias_radps=bias)
    c.rfc_attitude_turn(own, gyro(now), STEP_US, True)
    assert apart_rad(own, start * Rotation.from_rotvec(((before + now) / 2 - bias) * STEP_S)) < 1e-6
    assert own.from_gyro


@pytest.mark.parametrize("fault", ["gap", "slow link", "silent autopilot"])
def test_a_gyro_that_cannot_carry_the_attitude_gives_way_to_the_autopilot(fault):
    own, reported = carried(Rotation.identity()), Rotation.from_rotvec([0.1, 0.05, 0.2])
    imu = gyro().but(interval_s=1) if fault == "slow link" else gyro()
    c.rfc_attitude_turn(own, imu, c.GYRO_GAP_US + 1 if fault == "gap" else STEP_US, fault != "silent autopilot")
    correction = c.rfc_attitude_follow(own, imu, reported.as_quat(), 0, STEP_US, False, False)
    assert apart_rad(own, reported) < 1e-9
    assert (correction.tilt_mps2, correction.events, own.from_gyro) == (0, 0, fault != "slow link")


@given(randoms, st.floats(-0.1, 0.1), st.sampled_from([1, -1]))
def test_a_report_is_brought_up_to_date_and_followed_slowly(rng, age_s, sign):
    start, error, rate = any_rotation(rng), 0.02 * rng.normal(size=3), 0.5 * rng.normal(size=3)
    reported = Rotation.from_rotvec(error) * start * Rotation.from_rotvec(-rate * age_s)
    own = carried(start, rate_radps=rate)
    correction = c.rfc_attitude_follow(own, gyro(rate), sign * reported.as_quat(), age_s, STEP_US, False, False)
    turn = Rotation.from_rotvec(error * STEP_S / (STEP_S + c.FOLLOW_S))
    assert apart_rad(own, turn * start) < 1e-6
    north, east, _ = turn.apply([0, 0, -c.GRAVITY_MPS2])
    assert correction.tilt_mps2 == close(complex(north, east), 1e-5), "what the turn does to the force of a hover"


@given(randoms, st.sampled_from([1, -1]))
def test_a_suspect_autopilot_can_neither_turn_the_heading_nor_teach_the_gyro(rng, sign):
    start = any_rotation(rng)
    own, reported = carried(start), Rotation.from_rotvec([0, 0, rng.uniform(-3, 3)]) * start
    assert c.rfc_attitude_follow(own, gyro(), sign * reported.as_quat(), 0, STEP_US, True, False).events == 0
    assert apart_rad(own, start) < 1e-6
    assert not own.rate_bias_radps.any()


@pytest.mark.parametrize(("axis", "event"), [(0, "ATTITUDE"), (1, "ATTITUDE"), (2, "HEADING")])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_step_of_the_autopilots_attitude_is_taken_and_counted_as_doubt(axis, event, sign):
    angle = 1.2 * c.ATTITUDE_STEP_RAD
    own, reported = carried(Rotation.identity()), Rotation.from_rotvec(sign * angle * np.eye(3)[axis])
    correction = c.rfc_attitude_follow(own, gyro(), reported.as_quat(), 0, STEP_US, False, False)
    assert apart_rad(own, reported) < 1e-9
    assert correction.events == getattr(c, f"RFC_EVENT_{event}_STEP")
    expected = (0, angle**2) if axis == 2 else ((c.GRAVITY_MPS2 * angle) ** 2, 0)
    assert (correction.bias_variance, correction.heading_variance) == pytest.approx(expected, rel=0.05, abs=1e-12)


def test_a_reset_of_the_heading_is_reported_as_its_bearing():
    start = Rotation.from_euler("ZYX", [2, 0.3, -0.4])
    reported = (Rotation.from_euler("z", -1) * start).as_quat()
    assert c.rfc_attitude_follow(carried(start), gyro(), reported, 0, STEP_US, False, False).heading_step == close(
        np.exp(-1j)
    )


def test_a_small_step_of_heading_adds_up_to_its_square():
    own, reported = carried(Rotation.identity()), Rotation.from_rotvec([0, 0, 0.2]).as_quat()
    own.followed_s, imu = 1e9, gyro()
    total = sum(
        c.rfc_attitude_follow(own, imu, reported, 0, 100_000, False, False).heading_variance for _ in range(200)
    )
    assert total == pytest.approx(0.2**2, rel=0.05)


def test_the_bias_of_the_gyro_is_learned_in_the_bodys_axes():
    truth, bias = Rotation.from_euler("ZYX", [2, 0.3, -0.4]), np.array([0.004, -0.003, 0.002])
    own, imu = carried(truth), gyro(bias)
    for _ in range(600):
        c.rfc_attitude_turn(own, imu, 100_000, True)
        c.rfc_attitude_follow(own, imu, truth.as_quat(), 0, 100_000, False, False)
    assert own.rate_bias_radps == close(bias, 6e-4)
    assert 0 < own.wander < (np.linalg.norm(bias) * c.FOLLOW_S) ** 2


def test_the_first_small_error_teaches_the_gyro_no_more_than_it_could_have_drifted():
    own, error_rad = carried(Rotation.identity()), 0.02
    c.rfc_attitude_follow(own, gyro(), Rotation.from_rotvec([error_rad, 0, 0]).as_quat(), 0, STEP_US, False, False)
    assert 0 < -own.rate_bias_radps[0] < error_rad / c.FOLLOW_S / 10


@pytest.mark.parametrize(("mounted_deg", "misaligned"), [(0, False), (30, False), (90, True), (180, True)])
def test_an_imu_that_is_turned_about_the_vertical_shows_in_how_it_rolls(mounted_deg, misaligned):
    t = np.arange(300) * STEP_S
    axis, mounting = np.array([0.6, 0.8, 0]), Rotation.from_euler("z", mounted_deg, degrees=True)
    heading = Rotation.from_euler("z", 2)
    reports = (heading * Rotation.from_rotvec(np.outer(0.1 * np.sin(3 * t), axis))).as_quat()
    own, imu = carried(heading), gyro()
    for rate, reported in zip(mounting.apply(np.outer(0.3 * np.cos(3 * t), axis)), reports, strict=True):
        c.rfc_attitude_turn(own, imu.set(rate_radps=rate), STEP_US, True)
        c.rfc_attitude_follow(own, imu, reported, 0, STEP_US, False, False)
    assert c.rfc_attitude_misaligned(own) == misaligned
    assert own.swing_match / own.swing_power == close(np.cos(np.radians(mounted_deg)), 0.02)


@pytest.mark.parametrize(("apart", "follows"), [(0.3, True), (-0.3, True), (0.7, False), (4, False)])
def test_a_suspect_wing_keeps_to_the_compass_unless_that_was_reset(apart, follows):
    own, reported = carried(Rotation.identity()), Rotation.from_rotvec([0, 0, apart * c.ATTITUDE_STEP_RAD])
    for _ in range(300):
        c.rfc_attitude_follow(own, gyro(), reported.as_quat(), 0, 100_000, True, True)
    assert apart_rad(own, reported if follows else Rotation.identity()) < 1e-3
    assert not own.rate_bias_radps.any()
