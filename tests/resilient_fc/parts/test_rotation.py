"""Angles, quaternions and the flat frame, against SciPy and the ellipsoid in space."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from .core import c, close, planes, randoms
from .frames import frame_at, to_global

angles = st.floats(-7, 7)
latitudes = randoms.map(lambda rng: int(rng.integers(-850_000_000, 850_000_000)))  # Hypothesis favours the equator.
longitudes = st.integers(-1_800_000_000, 1_800_000_000) | st.sampled_from([-1_799_999_990, 1_799_999_990])


def matrix(quaternion):
    assert np.linalg.norm(quaternion) == close(1)
    return Rotation.from_quat(quaternion).as_matrix()


@given(st.floats(-4, 4))
def test_a_bearing_is_its_cosine_and_sine(angle):
    assert c.rfc_bearing(angle) == close(np.exp(1j * angle), 1e-13)


@given(angles, angles, angles)
def test_euler_angles_are_yaw_then_pitch_then_roll(roll, pitch, yaw):
    expected = Rotation.from_euler("ZYX", [yaw, pitch, roll])
    assert matrix(c.rfc_quaternion_of_euler(roll, pitch, yaw)) == close(expected.as_matrix())


@given(randoms)
def test_quaternions_compose_invert_and_rotate(rng):
    a, b, vector = Rotation.from_quat(rng.normal(size=4)), Rotation.from_quat(rng.normal(size=4)), rng.normal(size=3)
    assert matrix(c.rfc_quaternion_product(a.as_quat(), b.as_quat())) == close((a * b).as_matrix())
    assert matrix(c.inverse(a.as_quat())) == close(a.inv().as_matrix())
    assert c.rfc_rotated(a.as_quat(), vector) == close(a.apply(vector))
    assert c.rfc_quaternion_normalized(3 * a.as_quat()) == close(a.as_quat())


@given(randoms, st.floats(1e-3, 0.3))
def test_a_small_turn_is_right_to_the_fourth_order(rng, size):
    turn = size * rng.normal(size=3)
    error = Rotation.from_quat(c.rfc_quaternion_of_turn(turn)) * Rotation.from_rotvec(-turn)
    assert error.magnitude() < np.linalg.norm(turn) ** 5 / 100 + 1e-15


def in_space(lat_e7, lon_e7):
    """A point of WGS 84 in axes fixed to the earth, from its defining radius and flattening."""
    lat, lon, equator_m, squash = np.radians(lat_e7 / 1e7), np.radians(lon_e7 / 1e7), 6378137, 1 - 1 / 298.257223563
    reduced = np.arctan(squash * np.tan(lat))
    return equator_m * np.array(
        [np.cos(reduced) * np.cos(lon), np.cos(reduced) * np.sin(lon), squash * np.sin(reduced)]
    )


def north_east(origin, point):
    ned_to_earth = Rotation.from_euler("ZY", [origin[1] / 1e7, -origin[0] / 1e7 - 90], degrees=True)
    north, east, _ = ned_to_earth.inv().apply(in_space(*point) - in_space(*origin))
    return complex(north, east)


@given(latitudes, longitudes, st.floats(0, 7).map(lambda bearing: 100 * np.exp(1j * bearing)))
def test_the_frame_is_the_tangent_plane_of_the_ellipsoid(lat_e7, lon_e7, position_m):
    frame = frame_at(lat_e7, lon_e7)
    point = to_global(frame, position_m)
    back_m = c.rfc_frame_to_local(frame, *point)
    assert abs(point[1]) <= 1_800_000_000
    assert abs(back_m - north_east((lat_e7, lon_e7), point)) < 0.02
    assert max(abs((back_m - position_m).real), abs((back_m - position_m).imag)) < 0.0056, "rounds to the nearest"


@given(latitudes, longitudes, planes(1000))
def test_the_frame_follows_a_vehicle_that_is_far_from_its_origin(lat_e7, lon_e7, position_m):
    frame = frame_at(lat_e7, lon_e7)
    before = to_global(frame, position_m)
    left_m = position_m - c.rfc_frame_follow(frame, position_m)
    assert abs(left_m) < 0.01 if abs(position_m) > c.FOLLOW_BEYOND_M + 1e-6 else abs(left_m) < c.FOLLOW_BEYOND_M + 1
    assert to_global(frame, left_m) == pytest.approx(before, abs=1)


@pytest.mark.parametrize("pole", [1, -1])
def test_the_latitude_stops_at_the_pole(pole):
    assert to_global(frame_at(pole * 899_999_000, 0), pole * 1000 + 0j) == (pole * 900_000_000, 0)
