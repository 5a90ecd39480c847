"""The closed forms of the error bound and the escape time, against a covariance that is stepped."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resilient_fc.reference import bound as reference
from resilient_fc.reference.filter import GUST, VELOCITY, drag_rows
from resilient_fc.reference.kalman import real_vector

from .core import c, close, randoms
from .filters import dense, new_filter, packed, random_covariance, with_states


def resolution_s():
    return c.LONGEST_ESCAPE_S / 2**c.BISECTIONS


def radius_m(position_variance=0.0, velocity_mps=0j, timing_s=0.2, receiver_m=0.0):
    now = c.new("rfc_outlook", position_variance=position_variance, velocity_mps=velocity_mps)
    return c.rfc_bound_radius(c.new("rfc_bound", receiver_m=receiver_m), now, timing_s)


@given(st.floats(0, 1e4), st.floats(0, 100))
def test_the_bound_joins_the_filters_error_and_the_receivers(variance, receiver_m):
    expected = np.hypot(c.BOUND_SPREAD * variance**0.5, max(receiver_m, c.RECEIVER_M))
    assert radius_m(variance, receiver_m=receiver_m) == close(expected)


def test_the_bound_allows_for_a_late_position_at_speed():
    assert radius_m() < radius_m(0, 20j, timing_s=0) < radius_m(0, 20j, timing_s=1)


def situation(rng):
    """A filter and its sensors, and their covariance of position, velocity and bias."""
    sigmas = rng.uniform([0.1, 0.02, 0.01], [3, 0.3, 0.1])
    correlation = np.eye(3)
    correlation[[0, 1], [1, 0]], correlation[[1, 2], [2, 1]] = rng.uniform(0, 0.7), -rng.uniform(0, 0.7)
    P = random_covariance(rng, rng.choice([0, 0.01]))
    P[:3, :3] = correlation * np.outer(sigmas, sigmas)
    f = with_states(new_filter(covariance__at=packed(P)), VELOCITY=5j, DRAG=rng.uniform(0.2, 0.5))
    noises = dict(zip(["velocity_noise", "bias_noise", "wind_noise"], rng.uniform(0, [0.1, 0.001, 0.01]), strict=True))
    return f, c.new("rfc_inertial", usual_activity=1, heading=0.6 + 0.8j, **noises), P[:3, :3].real


def escape_s(f, inertial, aided, tolerance_m):
    return c.rfc_bound_forecast(c.new("rfc_bound"), f, inertial, aided, 0.2, tolerance_m)


def stepped(f, inertial, P, t, velocity_noise):
    """What today's errors of position and velocity come to after `t`, and what the accelerometer adds to that."""
    noise = c.rfc_filter_noise(f, inertial.usual_activity)
    P = P + np.diag([0, c.variance_of(f, c.TURN) * inertial.usual_activity * c.BRIEF_S**2, 0])
    coasting = reference.on_the_accelerometer(P * np.outer([1, 1, 0], [1, 1, 0]), 0, 0, t)
    whole = reference.on_the_accelerometer(P, velocity_noise + noise.velocity, inertial.bias_noise + noise.bias, t)
    return coasting, whole - coasting


@given(randoms, st.floats(20, 500), st.sampled_from(["heard", "silent", "set aside"]))
def test_without_drag_the_escape_time_ends_where_the_stepped_covariance_reaches_the_tolerance(rng, tolerance_m, imu):
    f, inertial, P = situation(rng)
    inertial.set(drag__age_us=c.SILENCE_US * (imu == "silent"), set_aside_us=int(imu == "set aside"))
    velocity_noise = inertial.velocity_noise if imu == "heard" else c.rfc_inertial_blind_noise(inertial, 25)
    t = escape_s(f, inertial, imu != "heard", tolerance_m)
    growths = (stepped(f, inertial, P, when, velocity_noise) for when in (t, t + resolution_s()))
    before, after = (radius_m(coasting + c.FORECAST_GAIN * added, 5j) for coasting, added in growths)
    assert before <= tolerance_m * (1 + 1e-6) <= after * (1 + 2e-6)


@given(randoms, st.floats(50, 500))
def test_with_drag_the_escape_time_follows_the_stepped_wind_and_gusts(rng, tolerance_m):
    """The closed form for gusts is exact for short and for long times, and up to a quarter low in between."""
    f, inertial, P = situation(rng)
    inertial.wind_noise *= rng.choice([0, 1])
    t, noise = escape_s(f, inertial, True, tolerance_m), c.rfc_filter_noise(f, inertial.usual_activity)
    # Gusts of the second variance add up as those white noises do.
    gusts = noise.gust + (c.DRAG_READING + inertial.velocity_noise) / (2 * c.GUST_S)
    H = drag_rows(dense(f)[0], real_vector(inertial.heading), 1)
    H[:, VELOCITY] = H[:, GUST] = 0
    wind = np.trace(H @ dense(f)[1] @ H.T), inertial.wind_noise + noise.wind

    def stepped_m(when, share):
        coasting, added = stepped(f, inertial, P, when, inertial.velocity_noise)
        air = reference.on_drag(abs(f.x[c.DRAG]), *wind, share * gusts, c.GUST_S, when)
        return radius_m(coasting + c.FORECAST_GAIN * reference.joined(added, air), 5j)

    assert t > escape_s(f, inertial, False, tolerance_m)
    assert stepped_m(t, 0.75) <= tolerance_m <= stepped_m(t + resolution_s(), 1)


@given(randoms, st.floats(1, 100))
def test_the_accelerometer_and_a_wandering_wind_are_joined_as_independent_estimates(rng, t):
    velocity_noise, wind_noise, drag = rng.uniform(0.01, 1, 3)
    forecast = c.new("forecast", inertial=[velocity_noise / 3, 0, 0], wind=wind_noise / drag**2 / 3)
    inertial = reference.on_the_accelerometer(np.zeros((3, 3)), velocity_noise, 0, t)
    expected = reference.joined(inertial, reference.on_drag(drag, 0, wind_noise, 0, 1, t))
    assert c.variance_in(forecast, t) == close(c.FORECAST_GAIN * expected, 1e-6)


def test_rougher_air_shortens_the_escape_time():
    f, inertial, _ = situation(np.random.default_rng(0))
    usual = escape_s(f, inertial, True, 200)
    assert escape_s(f, inertial.but(wind_noise=1), True, 200) < usual
    assert escape_s(f.but(drag_misfit=2 * f.drag_misfit), inertial, True, 200) < usual
    assert escape_s(with_states(f, DRAG=f.x[c.DRAG] / 2), inertial, True, 200) < usual


def watched(bound=None, slip_m=0j, other_m=0.0, suspected=(0j, 0j), **fix):
    bound = bound or c.new("rfc_bound")
    suspicion = c.new("rfc_suspicion", position_m=suspected[0], velocity_mps=suspected[1])
    rough = c.rfc_bound_watch(
        bound, c.new("rfc_fix", scatter=1, interval_us=200_000, **fix), suspicion, slip_m, other_m
    )
    return bound, rough


@pytest.mark.parametrize(
    "seen",
    [
        {"step_m": 13j, "timing_variance": 100, "unseen_variance": 44},
        {"slip_m": 13j, "timing_variance": 144},
        {"other_m": 5},
        {"suspected": (5j, 0j)},
    ],
    ids=lambda seen: next(iter(seen)),
)
def test_what_a_believed_fix_shows_of_the_receivers_error_is_added_to_its_usual_one(seen):
    (bound, rough), (clean, _) = watched(**seen), watched()
    assert clean.receiver_m > 0
    added_m = bound.receiver_m - clean.receiver_m
    assert 5 <= added_m < 7.5 if "suspected" in seen else added_m == close(5), "a witness sees only most of the way"
    assert rough == ("step_m" in seen)


def test_a_step_and_a_suspicion_fade_slowly():
    before, _ = watched(step_m=5j, suspected=(5j, 5j))
    after, _ = watched(before.but())
    for name in ("wander_m", "suspected_m", "suspected_mps"):
        assert 0.9 < getattr(after, name) / getattr(before, name) < 1


def test_without_gps_the_bound_never_shrinks_and_the_escape_time_never_stalls():
    def published(radius, escape, coasting):
        bound = c.new("rfc_bound", radius_m=10, escape_s=20)
        c.rfc_bound_publish(bound, radius, escape, coasting, coasting, 1_000_000)
        return bound.radius_m, bound.escape_s

    assert published(5, 30, False) == (5, 30)
    assert published(15, 8, True) == (15, 8)
    assert published(5, 30, True)[0] == 10
    assert 19 <= published(5, 30, True)[1] < 20
