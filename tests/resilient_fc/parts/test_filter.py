"""The filter's steps against a dense extended Kalman filter.

How large a noise or a weight is, is tuning. So each is first read off the C with a covariance that isolates it, and
the step from a full covariance must then be the textbook's. Of the noises, it is asked that every source adds to them.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resilient_fc.reference import filter as reference
from resilient_fc.reference import kalman
from resilient_fc.reference.kalman import real_covariance, real_matrix, real_vector

from .core import c, close, randoms, scatter
from .filters import dense, diagonal, microseconds, new_filter, packed, random_filter, unpacked, with_states

steps_s = st.sampled_from([0.1, 0.2, 1.0])


def certain(f, **variances):
    return f.but(covariance__at=diagonal(**variances))


def after(step, f, *arguments):
    f = f.but()
    step(f, *arguments)
    return f


def assert_is(f, x, P):
    assert dense(f)[0] == close(x)
    assert dense(f)[1] == close(P, 1e-11)


def motion_of(h, sensed_mps2=0j, **members):
    return c.new("rfc_motion", elapsed_us=microseconds(h), delta_velocity_mps=sensed_mps2 * h, **members)


def sensing(acceleration_mps2=0j):
    return c.started("rfc_inertial", lagged_mps2=[acceleration_mps2] * 2, heading=1)


def turn_weight(f, motion, inertial):
    P = unpacked(after(c.time_update, certain(f, TURN=1), motion, inertial, True).covariance)
    net_mps = motion.delta_velocity_mps - f.x[c.BIAS] * (motion.elapsed_us / 1e6 - motion.blind_s)
    return (P[c.VELOCITY, c.TURN] / net_mps).real


@given(randoms, steps_s, st.sampled_from([1, 0.6]), st.booleans())
def test_the_time_update_is_f_p_f_transposed_plus_q(rng, h, seen, has_gps):
    f, sensed, inertial = random_filter(rng), scatter(rng), sensing(scatter(rng) / 10)
    motion = motion_of(h, sensed, blind_s=h * (1 - seen), velocity_variance=0.01, heading_variance=0.001)
    gained = np.diag(after(c.time_update, certain(f), motion, inertial, has_gps).covariance.at)
    weights = {"seen": seen, "gust_s": c.GUST_S, "turn_weight": turn_weight(f, motion, inertial)}
    expected = reference.time_update(*dense(f), reference.process_noise(gained, h), h, real_vector(sensed), **weights)
    assert_is(after(c.time_update, f, motion, inertial, has_gps), *expected)


def test_only_a_real_acceleration_tells_of_the_compass():
    f, motion = with_states(new_filter(), BIAS=0.5j), motion_of(0.1, 1 + 0j)
    noisy = sensing(3 + 0.5j).but(velocity_noise=1)
    hovering, shaken, flying = (turn_weight(f, motion, each) for each in (sensing(0.5j), noisy, sensing(3 + 0.5j)))
    assert 0 <= hovering < 0.1 < shaken < flying < 1
    assert flying > 0.9


def noise_of(f, motion=None, inertial=None, has_gps=True):
    stepped = after(c.time_update, certain(f), motion or motion_of(0.1), inertial or sensing(), has_gps)
    return np.diag(stepped.covariance.at)


@pytest.mark.parametrize(("source", "state"), [("velocity",) * 2, ("bias",) * 2, ("wind",) * 2, ("heading", "turn")])
def test_what_the_sensors_may_have_missed_is_process_noise(source, state):
    f = new_filter()
    gained = noise_of(f, motion_of(0.1, **{f"{source}_variance": 0.3})) - noise_of(f)
    assert gained[getattr(c, state.upper())] == close(0.3)
    assert gained[c.DRAG] == close(0.3 * abs(f.x[c.DRAG]) ** 2 if source == "heading" else 0)


def test_a_bad_fit_and_a_manoeuvre_each_add_process_noise():
    f, hard = new_filter(velocity_misfit=0.1, usual_misfit=0, drag_misfit=0.1), sensing(3 + 0j)
    calm, manoeuvre = noise_of(f), noise_of(f, inertial=hard)
    assert (noise_of(f.but(velocity_misfit=1)) > calm)[[c.VELOCITY, c.BIAS, c.TURN]].all()
    assert (noise_of(f.but(drag_misfit=1)) > calm)[[c.WIND, c.GUST]].all()
    assert (manoeuvre > calm)[[c.VELOCITY, c.GUST]].all()
    assert noise_of(f.but(usual_misfit=1), inertial=hard)[c.VELOCITY] > manoeuvre[c.VELOCITY]
    assert noise_of(f, has_gps=False)[c.TURN] == 0


@given(steps_s)
def test_gusts_keep_their_stationary_variance(h):
    f = new_filter()
    stationary = c.rfc_filter_noise(f, 0).gust
    stepped = after(c.time_update, certain(f, GUST=stationary), motion_of(h), sensing(), True)
    assert c.variance_of(stepped, c.GUST) == close(stationary)


def read_drag(f, heading, innovation, h=0.1, variance=0.0, has_gps=True, winged=False):
    """The filter after a reading, of this variance, that differs by `innovation` from what the reference expects."""
    reading = complex(*reference.drag(dense(f)[0], real_vector(heading))) + innovation
    motion = motion_of(h, air_mps=reading * h * 0.8, air_s=h * 0.8, air_variance=variance * (h * 0.8) ** 2)
    return after(c.fuse_air, f, motion, heading, c.new("rfc_air", usable=True, winged=winged), has_gps)


def reading_noise(f, innovation=1e-3, **conditions):
    """With a wind of unit variance and all else certain, the gain is 1 / (1 + noise)."""
    return (innovation / (read_drag(certain(f, WIND=1), 1 + 0j, innovation, **conditions).x - f.x)[c.WIND]).real - 1


def drag_weight(f, has_gps=True):
    """Read from the covariance, which shows it also when the coefficient gets no gain."""
    P = unpacked(read_drag(certain(f, WIND=1, DRAG=1), 1 + 0j, 0, has_gps=has_gps).covariance)
    return (P[c.WIND, c.DRAG] / (1 - P[c.WIND, c.WIND]) / f.x[c.VELOCITY]).real


@given(randoms, steps_s, st.sampled_from([0, 0.5]), st.booleans())
def test_the_drag_update_is_josephs_with_noise_that_the_velocity_shares(rng, h, variance, has_gps):
    f, heading, innovation = random_filter(rng), np.exp(1j * rng.uniform(-3, 3)), scatter(rng) / 30
    summed = reference.process_noise(np.diag(diagonal(VELOCITY=variance * (0.8 * h) ** 2)), h)
    f.covariance.at = packed(unpacked(f.covariance) + 2 * summed[::2, ::2])
    conditions = {"h": h, "variance": variance, "has_gps": has_gps}
    x, P = dense(f)
    H = reference.drag_rows(x, real_vector(heading), drag_weight(f, has_gps))
    C = reference.shared_noise(x, (1 - c.SCALE_ERROR) * variance, h, 0.8 * h)
    R = real_covariance(reading_noise(f, **conditions)) - H @ C - C.T @ H.T
    assert real_covariance(reading_noise(f, h=h, has_gps=has_gps) + variance) == close(R, 1e-6)
    expected = kalman.update(x, P, real_vector(innovation), H, R, C, None if has_gps else reference.DRAG.start)
    assert_is(read_drag(f, heading, innovation, **conditions), *expected)


def test_the_drag_coefficient_is_learned_at_speed_and_not_in_a_hover():
    slow, fast = (drag_weight(with_states(new_filter(), VELOCITY=speed * 1j)) for speed in (0.1, 30))
    assert 0 <= slow < 0.1 < 0.9 < fast <= 1


def test_a_reading_counts_for_less_if_it_is_short_or_of_a_plane_or_does_not_fit():
    f = new_filter()
    assert reading_noise(f, h=0.1) == close(10 * reading_noise(f, h=1.0), 1e-6)
    assert 0 < reading_noise(f) < min(reading_noise(f, winged=True), reading_noise(f, innovation=30))
    assert c.variance_of(read_drag(certain(f), 1 + 0j, 0, winged=True), c.TRIM) > 0, "a plane changes its airspeed"


def test_the_misfit_of_drag_is_learned_only_beside_gps_and_leaves_out_vibration():
    f = certain(new_filter(drag_misfit=0.5))
    assert read_drag(f, 1 + 0j, 1.2).drag_misfit > 0.5 > read_drag(f, 1 + 0j, 0.3).drag_misfit
    assert read_drag(f, 1 + 0j, 1.2, variance=1.3).drag_misfit < 0.5
    assert read_drag(f, 1 + 0j, 1.2, has_gps=False).drag_misfit == 0.5
    assert read_drag(f, 1 + 0j, 100, variance=5).drag_misfit == close(read_drag(f, 1 + 0j, 200).drag_misfit)


@pytest.mark.parametrize(("misfit", "has_gps", "doubts"), [(2.4, False, True), (0.1, False, False), (2.4, True, False)])
def test_drag_that_keeps_disagreeing_without_gps_makes_the_estimate_doubt_itself(misfit, has_gps, doubts):
    f = certain(new_filter(velocity_misfit=0, drag_misfit=0.02))
    for _ in range(10):
        f = read_drag(f, 1 + 0j, misfit, h=1.0, has_gps=has_gps)
    assert (f.velocity_misfit > 0) == doubts


def fix_of(position_m, velocity_mps=None, **members):
    fix = c.new("rfc_fix", position_m=position_m, interval_us=200_000, **members)
    return fix if velocity_mps is None else fix.set(velocity_mps=velocity_mps, has_velocity=True)


def expectation(f, inertial, age_s=0.0, latency_s=0.0):
    expected = c.new("rfc_outlook")
    c.rfc_filter_expect(f, inertial.motion, inertial, age_s, latency_s, expected)
    return expected


def noise_behind(variance_after, variance_before=1.0):
    return 1 / (1 / variance_after - 1 / variance_before)


def velocity_noise(f, inertial, fix):
    return noise_behind(c.variance_of(after(c.rfc_filter_fuse, certain(f, VELOCITY=1), inertial, fix, 0), c.VELOCITY))


def position_noises(f):
    """The wander that a fix adds, and its noise, from the gain and the variance that it leaves."""
    wanted_m = expectation(f, sensing()).position_m + 1
    fused = after(c.rfc_filter_fuse, certain(f), sensing(), fix_of(wanted_m), 0)
    gain, variance = (fused.x - f.x)[c.POSITION].real, c.variance_of(fused, c.POSITION)
    return variance / (1 - gain), variance / gain


@given(randoms, st.booleans())
def test_a_fix_is_fused_velocity_first_and_its_position_then_moves_nothing_else(rng, has_velocity):
    f = random_filter(rng, coasted_us=1)
    fix = fix_of(f.x[c.POSITION] + scatter(rng), f.x[c.VELOCITY] + scatter(rng) / 5 if has_velocity else None)
    x, P = dense(f)
    if has_velocity:
        H, R = reference.rows_of(reference.VELOCITY), real_covariance(velocity_noise(f, sensing(), fix))
        x, P = kalman.update(x, P, real_vector(fix.velocity_mps) - H @ x, H, R)
    wander, noise = position_noises(with_states(f, VELOCITY=complex(*x[reference.VELOCITY])))
    assert min(wander, noise) > 0
    H, late_m = reference.rows_of(reference.POSITION), x[reference.VELOCITY] * c.LATENCY_S / 2
    innovation = real_vector(fix.position_m) - (H @ x - late_m)
    P = P + H.T @ real_covariance(wander) @ H
    fused = after(c.rfc_filter_fuse, f, sensing(), fix, 0)
    x, P = kalman.update(x, P, innovation, H, real_covariance(noise), free=2 if has_velocity else None)
    assert_is(fused, dense(after(c.confine, fused.but(x=x[::2] + 1j * x[1::2])))[0], P)
    assert fused.coasted_us == 0


def test_a_fix_counts_for_less_with_each_source_of_doubt():
    f, fix = new_filter(velocity_misfit=0), fix_of(0j, 0j)
    least = velocity_noise(f, sensing(), fix)
    assert least > 0
    assert velocity_noise(f, sensing(), fix.but(velocity_variance=0.3)) == close(least + 0.3)
    assert velocity_noise(f, sensing().set(motion__velocity_variance=0.3), fix) == close(least + 0.3)
    assert velocity_noise(f, sensing(), fix_of(0j, 1 + 0j)) > least
    assert position_noises(with_states(f, VELOCITY=20))[1] > position_noises(f)[1]


@given(randoms, steps_s)
def test_looking_ahead_is_a_time_update_that_leaves_the_filter_alone(rng, h):
    P = diagonal(POSITION=2, VELOCITY=1)
    P[c.POSITION, c.VELOCITY] = P[c.VELOCITY, c.POSITION] = rng.uniform(0, 1)
    f, sensed, now = random_filter(rng, covariance__at=packed(P)), scatter(rng), c.new("rfc_outlook")
    c.rfc_filter_look(f, motion_of(h, sensed, velocity_variance=0.3), now)
    Q = reference.process_noise(np.diag(diagonal(VELOCITY=0.3)), h)
    x, P = reference.time_update(*dense(f), Q, h, real_vector(sensed), seen=1, gust_s=1, turn_weight=0)
    assert real_vector([now.position_m, now.velocity_mps]) == close(x[:4])
    assert [now.position_variance, now.velocity_variance] == close([2 * P[0, 0], 2 * P[2, 2]])


@given(randoms, st.floats(0, 1), st.floats(0, 1))
def test_an_honest_receiver_is_expected_to_tell_the_past(rng, age_s, latency_s):
    f, sensed = random_filter(rng), scatter(rng)
    expected, acceleration = expectation(f, sensing(sensed), age_s, latency_s), f.x[c.TURN] * (sensed - f.x[c.BIAS])
    assert expected.velocity_mps == close(f.x[c.VELOCITY] - acceleration * (age_s + latency_s))
    assert expected.position_m == close(f.x[c.POSITION] - f.x[c.VELOCITY] * (age_s + c.LATENCY_S / 2))


@given(randoms)
def test_doubt_of_the_velocity_is_an_error_that_drag_cannot_see(rng):
    f, metres, mps = random_filter(rng), scatter(rng), scatter(rng)
    x, before = dense(f)
    added = dense(after(c.rfc_filter_doubt, f, metres, mps))[1] - before
    H = reference.drag_rows(x, np.array([1.0, 0]), 1)
    assert H @ added @ H.T == close(np.zeros((2, 2)))
    assert c.BOUND_SPREAD * np.sqrt(2 * np.diag(added)[[0, 2]]) == close([abs(metres), abs(mps)])


@given(randoms, steps_s)
def test_a_filter_that_is_placed_is_there_and_expects_the_same_drag(rng, h):
    f, unstepped, now = random_filter(rng), motion_of(h, scatter(rng)), c.new("rfc_outlook")
    where = c.new("rfc_outlook", position_m=scatter(rng), velocity_mps=scatter(rng), velocity_variance=2)
    placed = after(c.rfc_filter_place, f, unstepped, where)
    c.rfc_filter_look(placed, unstepped, now)
    assert [now.position_m, now.velocity_mps] == close([where.position_m, where.velocity_mps])
    assert reference.drag(dense(placed)[0], np.ones(2)) == close(reference.drag(dense(f)[0], np.ones(2)))
    moved = abs(f.x[c.DRAG]) ** 2 * (abs((placed.x - f.x)[c.VELOCITY]) ** 2 + 2)
    assert c.variance_of(placed, c.WIND) == close(c.variance_of(f, c.WIND) + moved)


@pytest.mark.parametrize(("speed", "variance", "refuted"), [(0.2, 1e-3, False), (3, 9, False), (3, 0.01, True)])
def test_rest_stops_the_estimate_and_refutes_one_that_was_sure_of_moving(speed, variance, refuted):
    f = with_states(certain(new_filter(coasted_us=10**7), POSITION=1, VELOCITY=variance), VELOCITY=speed * 1j)
    assert c.rfc_filter_rest(f) == refuted
    assert abs(f.x[c.VELOCITY]) < speed / 3
    assert (c.BOUND_SPREAD**2 * c.variance_of(f, c.POSITION) > (10 * speed) ** 2) >= refuted
    assert after(c.time_update, f, motion_of(0.1, 1j), sensing(), False).x[c.POSITION] == f.x[c.POSITION]


@given(randoms, st.sampled_from([0.5, 1.5]))
def test_a_state_beyond_its_limits_is_brought_back_as_by_a_perfect_measurement(rng, scale):
    f = random_filter(rng, covariance__at=packed(unpacked(random_filter(rng).covariance) * 1e4))
    wanted, H = f.x[c.TURN] * np.clip(scale, 0.9, 1.1), reference.rows_of(reference.TURN)
    x, _ = kalman.update(*dense(f), real_vector(wanted - f.x[c.TURN]), H, np.zeros((2, 2)))
    assert dense(after(c.constrain, f, c.TURN, f.x[c.TURN] * scale, 0.9, 1.1))[0] == close(x, 1e-6)


@given(randoms, st.sampled_from([0.01, 1, 1e4]))
def test_whatever_it_was_taught_the_filter_stays_physical(rng, size):
    f = after(c.confine, certain(new_filter(x=scatter(rng, 8) * size), VELOCITY=1e9, WIND=1))
    turn, drag = f.x[c.TURN], f.x[c.DRAG]
    assert abs(abs(turn) - 1) <= c.SCALE_ERROR + 1e-9
    assert size == 1 or np.sign(abs(turn) - 1) == np.sign(size - 1), "the nearer limit"
    assert c.LEAST_DRAG - 1e-9 <= abs(drag) <= c.MOST_DRAG + 1e-9
    assert (drag * turn).real > 0, "drag opposes the airspeed"
    assert c.variance_of(f, c.VELOCITY) < 1e6
    assert c.variance_of(f, c.WIND) == 1


@pytest.mark.parametrize("trusts_autopilot", [False, True])
@pytest.mark.parametrize("pull_mps2", [0.001j, 0.5j])
def test_a_correction_of_the_tilt_is_undone_unless_it_is_trusted_and_as_slow_as_a_gyros_drift(
    trusts_autopilot, pull_mps2
):
    motion = motion_of(0.1, tilt_correction_mps2=pull_mps2)
    f = after(c.rfc_filter_step, new_filter(), motion, sensing(), c.new("rfc_air"), trusts_autopilot)
    allowed = c.GYRO_DRIFT_RADPS * c.GRAVITY_MPS2 * 0.1 * trusts_autopilot
    assert f.x[c.BIAS] == close(1j * max(abs(pull_mps2) - allowed, 0))
    assert f.coasted_us == 100_000


@pytest.mark.parametrize(("coasted_s", "learns"), [(0.2, True), (5, False)])
def test_the_compass_and_the_drag_coefficient_are_learned_only_beside_gps(coasted_s, learns):
    f = with_states(new_filter(coasted_us=microseconds(coasted_s)), VELOCITY=5)
    motion = motion_of(0.1, air_mps=-0.15 + 0j, air_s=0.1)
    stepped = after(c.rfc_filter_step, f, motion, sensing(), c.new("rfc_air"), True)
    assert (abs(stepped.x[c.DRAG] - f.x[c.DRAG]) > 1e-9) == learns
    assert (c.variance_of(stepped, c.TURN) > c.variance_of(f, c.TURN)) == learns


@given(randoms)
def test_rest_is_a_measurement_of_the_velocity_that_teaches_the_bias_and_nothing_of_the_air(rng):
    f = with_states(random_filter(rng), VELOCITY=0.01 * scatter(rng))
    noise = noise_behind(c.variance_of(after(c.rfc_filter_rest, certain(f, VELOCITY=1e-3)), c.VELOCITY), 1e-3)
    (x, P), H = dense(f), reference.rows_of(reference.VELOCITY)
    x, _ = kalman.update(x, P, -H @ x, H, real_covariance(noise), free=reference.BIAS.stop)
    assert dense(after(c.rfc_filter_rest, f))[0] == close(x)


def test_corrections_that_are_undone_leave_doubt_of_the_bias_with_the_square_of_their_sum():
    def doubt(pulls_mps2, trusts_autopilot=False):
        f = certain(new_filter())
        for pull_mps2 in pulls_mps2:
            c.undo_corrections(f, motion_of(0.1, tilt_correction_mps2=pull_mps2), trusts_autopilot)
        return c.variance_of(f, c.BIAS)

    assert doubt([1e-4j] * 10) / doubt([1e-4j]) == close(100)
    assert doubt([1j]) == close(doubt([2j])), "no more than a gyro can drift"
    assert doubt([1e-4j], True) == 0


def test_complex_products_are_the_references_rotations():
    assert real_matrix(2 + 3j) == close(reference.rotation(np.array([2.0, 3])))
    assert c.turned(2 + 3j, 0.5 - 1j) == close((2 + 3j) * (0.5 - 1j))
