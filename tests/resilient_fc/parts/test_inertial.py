"""The sums of the IMU between two steps of the filter, and the witnesses that step through them later."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from resilient_fc.reference.detection import low_pass

from .core import c, close, randoms, scatter
from .filters import new_filter, random_filter, with_states

DT, DT_US = 0.02, 20_000
NOISES = ["velocity_variance", "bias_variance", "wind_variance"]


def attitude_of(rotation=None, from_gyro=True, **members):
    return c.new(
        "rfc_attitude", body_to_earth=(rotation or Rotation.identity()).as_quat(), from_gyro=from_gyro, **members
    )


def imu_of(force_mps2=(0, 0, 0), **members):
    return c.started("rfc_imu", interval_s=DT, force_mps2=np.array(force_mps2, float)).set(**members)


def sensed(forces, attitude=None, speed2=0.0, **imu):
    """The sums from the first sample to the last."""
    inertial, attitude = c.started("rfc_inertial"), attitude or attitude_of()
    c.rfc_inertial_lean(inertial, attitude, c.new("rfc_correction"), imu_of(), c.RFC_VEHICLE_MULTICOPTER)
    for index, force in enumerate(forces):
        c.rfc_inertial_pass(inertial, DT_US, speed2)
        c.rfc_inertial_sense(inertial, imu_of(force, **imu), attitude, speed2, False)
        if index == 0:
            inertial.set(motion=c.new("rfc_motion"), thrust__roughness=0)
    return inertial


def closed(inertial, imu=None, attitude=None, climb_mps=0.0, usable=True):
    motion, air = c.new("rfc_motion"), c.new("rfc_air", usable=usable)
    c.rfc_inertial_close(inertial, imu or imu_of(), attitude or attitude_of(), air, climb_mps, 0.3, motion)
    return motion


def flat(vector):
    return complex(vector[0], vector[1])


@given(randoms)
def test_the_change_of_velocity_is_the_trapezoid_of_the_force_in_the_earths_axes(rng):
    rotation, forces = Rotation.from_euler("ZYX", rng.normal(0, [2, 0.2, 0.2])), rng.normal(0, 3, (6, 3))
    motion = closed(sensed(forces, attitude_of(rotation)))
    earth = rotation.apply(forces)
    assert motion.delta_velocity_mps == close(flat((earth[1:] + earth[:-1]).sum(axis=0) / 2 * DT))
    assert (motion.elapsed_us, motion.blind_s, motion.air_s) == (5 * DT_US, 0, close(5 * DT))
    reading, drag = motion.air_mps / motion.air_s, flat(rotation.apply(forces * [1, 1, 0]).mean(axis=0))
    assert reading * (1 + c.DRAG_CURVATURE * abs(drag)) == close(drag)


@given(randoms)
def test_without_the_gyro_thrust_is_what_holds_the_height(rng):
    yaw, pitch, roll = rng.uniform([-3, -0.5, -0.5], [3, 0.5, 0.5])
    rotation, force = Rotation.from_euler("ZYX", [yaw, pitch, roll]), np.array([*rng.normal(size=2), -c.GRAVITY_MPS2])
    attitude = attitude_of(rotation, from_gyro=False)
    inertial = sensed([rotation.inv().apply(force)], attitude)
    c.rfc_inertial_lean(inertial, attitude, c.new("rfc_correction"), imu_of(), c.RFC_VEHICLE_MULTICOPTER)
    assert inertial.thrust.value_mps2 + inertial.drag.value_mps2 == close(flat(force))
    assert (inertial.heading, inertial.upright) == (close(np.exp(1j * yaw)), True)


def test_a_gap_is_bridged_briefly_and_then_counts_as_blind():
    inertial = sensed([(2, 0, -10)])
    c.rfc_inertial_pass(inertial, 1_000_000, 0)
    held_s = 1 - inertial.motion.blind_s
    assert 4 * DT < held_s < 0.3
    assert inertial.motion.delta_velocity_mps == close(2 * held_s)
    assert inertial.motion.velocity_variance == close(c.UNSEEN_MPS2**2 * (1 - held_s))
    assert closed(inertial.but(drag__age_us=0)).air_s == close(held_s)
    assert closed(inertial.but()).air_s == 0, "drag that is stale is not read"
    lively = inertial.but(usual_activity=1)
    assert c.UNSEEN_MPS2**2 < c.rfc_inertial_blind_noise(lively, 0) < c.rfc_inertial_blind_noise(lively, 100)


def test_an_imu_that_is_set_aside_adds_nothing_but_doubt():
    inertial = sensed([(2, 0, -10)])
    for _ in range(3):
        c.rfc_inertial_sense(inertial, imu_of((50, 0, 0)), attitude_of(), 0, True)
        c.rfc_inertial_pass(inertial, DT_US, 0)
    assert (inertial.motion.delta_velocity_mps, inertial.set_aside_us) == (0, 2 * DT_US + 1)
    assert inertial.motion.velocity_variance == close((c.GRAVITY_MPS2 * c.BRIEF_S) ** 2 + c.UNSEEN_MPS2**2 * 3 * DT)


STEADY = [(0, 0, -10)] * 6
TILTED = Rotation.from_euler("y", 0.3)


@pytest.mark.parametrize(
    ("troubled", "grown"),
    [
        (lambda: closed(sensed(STEADY), imu_of(vibration=50)), ["velocity_variance"]),
        (lambda: closed(sensed(STEADY), imu_of(spin=1)), ["bias_variance"]),
        (lambda: closed(sensed(STEADY), attitude=attitude_of(wander=0.01)), ["bias_variance"]),
        (lambda: closed(sensed(STEADY), climb_mps=-3), ["wind_variance"]),
        (lambda: closed(sensed(STEADY, shock_us=1)), ["velocity_variance", "bias_variance"]),
        (lambda: closed(sensed([(1, 0, -10)] * 6)), ["velocity_variance"]),
        (lambda: closed(sensed([(0, 0, -5), (0, 0, -15)] * 3, attitude_of(TILTED))), ["velocity_variance"]),
    ],
    ids=["vibration", "spin", "wander", "climb", "shock", "rough drag", "rough thrust"],
)
def test_each_trouble_adds_to_its_own_variance_and_to_no_other(troubled, grown):
    calm, motion = closed(sensed(STEADY, attitude_of(TILTED))), troubled()
    assert [getattr(calm, name) for name in NOISES] == close(
        np.array([c.VELOCITY_NOISE, c.BIAS_NOISE, c.WIND_NOISE]) / 10
    )
    gained = {name: getattr(motion, name) - getattr(calm, name) for name in NOISES}
    assert min(gained.values()) > -1e-12
    assert [name for name in NOISES if gained[name] > 1e-12] == grown


def test_an_impact_at_speed_leaves_more_doubt():
    slow, fast = (closed(sensed(STEADY, speed2=speed2, shock_us=1)) for speed2 in (0, 100))
    assert fast.velocity_variance > slow.velocity_variance


def test_steady_drag_is_not_vibration():
    inertial = sensed([(1, 2, -10)] * 6).set(body_drag_mps2=1 + 2j)
    assert closed(inertial).air_variance == close(0)


def test_the_acceleration_goes_through_two_lags_that_share_the_latency():
    inertial, series, found = c.started("rfc_inertial"), scatter(np.random.default_rng(0), 12), []
    for value in series:
        closed(
            inertial.set(motion=c.new("rfc_motion", elapsed_us=100_000, delta_velocity_mps=value / 10)),
            imu_of(upward=[1.1, 0]),
        )
        found.append([*np.real(inertial.lagged_mps2), inertial.activity])
    once = low_pass(np.column_stack([series.real, series.imag]), 0.1, 0.15)
    activity = low_pass((once**2).sum(axis=1) + (c.GRAVITY_MPS2 / 10) ** 2, 0.1, c.RECENT_S)
    assert found == close(np.column_stack([once[:, 0], low_pass(once[:, 0], 0.1, 0.15), activity]))


def random_motion(rng):
    motion = c.new("rfc_motion")
    draws = {
        "rfc_plane": lambda: scatter(rng) / 100,
        "uint32_t": lambda: c.STEP_US,
        "double": lambda: rng.uniform(0, 0.01),
    }
    return motion.set(**{name: draws[member.type.cname]() for name, member in motion.members.items()})


@given(randoms)
def test_motions_and_corrections_add_up_in_every_member(rng):
    a, b = random_motion(rng), random_motion(rng)
    both = a.but()
    c.rfc_motion_add(both, b)
    assert [getattr(both, name) for name in a.members] == close(
        [getattr(a, name) + getattr(b, name) for name in a.members]
    )
    inertial = c.started("rfc_inertial", motion=a)
    correction = c.new("rfc_correction", tilt_mps2=1j, bias_variance=2, heading_variance=3)
    c.rfc_inertial_lean(inertial, attitude_of(), correction, imu_of(), c.RFC_VEHICLE_MULTICOPTER)
    changed = ["tilt_correction_mps2", "bias_variance", "heading_variance"]
    assert [getattr(inertial.motion, name) - getattr(a, name) for name in changed] == close([1j, 2, 3])


@given(randoms)
def test_a_witness_is_the_estimate_as_it_would_be_without_gps(rng):
    estimate, inertial, air = random_filter(rng), c.started("rfc_inertial", heading=1), c.new("rfc_air")
    monitor, motion, start = c.new("rfc_monitor"), random_motion(rng), estimate.x
    witnesses = monitor.pointer.witnesses
    c.rfc_witnesses_renew(witnesses, estimate, 0, True)
    for witness in monitor.witnesses:
        witness.coasted_m = 7j
    for _ in range(2):
        c.rfc_witnesses_step(witnesses, inertial, air, False)
        c.rfc_witnesses_feed(witnesses, motion)
    for _ in monitor.witnesses:
        c.rfc_witnesses_step(witnesses, inertial, air, False)
    c.rfc_motion_add(motion, motion.but())
    c.rfc_filter_step(estimate, motion, inertial, air, False)
    beyond_m = (estimate.x - start)[c.POSITION] - start[c.VELOCITY] * motion.elapsed_us / 1e6
    for witness in monitor.witnesses:
        assert witness.filter.x == close(estimate.x)
        assert witness.coasted_m == close(7j + beyond_m)


@given(st.lists(st.integers(0, 20), min_size=2, max_size=2, unique=True), st.integers(0, 20))
def test_witnesses_are_chosen_and_renewed_by_age(ages_s, wanted_s):
    monitor = c.new("rfc_monitor")
    for witness, age_s in zip(monitor.witnesses, ages_s, strict=True):
        witness.filter.coasted_us = age_s * 10**6
    chosen = c.rfc_witnesses_before(monitor.pointer.witnesses, wanted_s * 10**6)
    assert chosen.filter.coasted_us == min((age for age in ages_s if age >= wanted_s), default=max(ages_s)) * 10**6
    c.rfc_witnesses_renew(monitor.pointer.witnesses, with_states(new_filter(), POSITION=1), 0, False)
    renewed = [witness.filter.x[c.POSITION] == 1 for witness in monitor.witnesses]
    assert renewed == [age == max(ages_s) and min(ages_s) * 10**6 >= c.WITNESS_US for age in ages_s]


@pytest.mark.parametrize(
    ("kind", "pitch_deg", "forward_g", "upright"),
    [
        ("UNKNOWN", 90, 1, True),  # ArduPlane's tailsitter hovers
        ("FIXED_WING", -90, -1, True),  # PX4's is on the wing
        ("FIXED_WING", -100, -1, True),
        ("FIXED_WING", 85, 1, False),  # a plane climbs vertically
        ("FIXED_WING", -85, 0, False),  # or dives
        ("MULTICOPTER", -85, -1, False),  # lies on its nose
    ],
)
def test_a_tailsitter_on_end_is_upright_and_keeps_its_heading(kind, pitch_deg, forward_g, upright):
    inertial, attitude = (
        c.started("rfc_inertial"),
        attitude_of(Rotation.from_euler("ZY", [90, pitch_deg], degrees=True)),
    )
    imu = imu_of(brief_force_mps2=np.array([forward_g * c.GRAVITY_MPS2, 0, 0]))
    c.rfc_inertial_lean(inertial, attitude, c.new("rfc_correction"), imu, getattr(c, f"RFC_VEHICLE_{kind}"))
    assert inertial.upright == upright
    assert not upright or inertial.heading == close(1j)
