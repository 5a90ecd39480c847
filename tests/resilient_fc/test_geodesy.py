import pytest
from hypothesis import given
from hypothesis import strategies as st

from resilient_fc.geodesy import to_lat_lon, to_north_east


@pytest.mark.parametrize(
    ("lat_deg", "north_km", "east_km"),
    [(0, 110.574, 111.319), (45, 111.132, 78.847), (-60, 111.412, 55.800), (75, 111.618, 28.902)],
)
def test_a_degree_has_its_length_on_the_ellipsoid(lat_deg, north_km, east_km):
    assert to_north_east(lat_deg, 10, lat_deg + 0.001, 10.001) == pytest.approx((north_km, east_km), abs=1e-3)


def test_the_date_line_is_crossed_the_short_way():
    assert to_north_east(0, 179.9995, 0, -179.9995) == pytest.approx((0, 111.319), abs=1e-3)
    assert to_lat_lon(0, -179.9995, 0, -111.319) == pytest.approx((0, 179.9995))


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(-1e5, 1e5), st.floats(-1e5, 1e5))
def test_the_two_conversions_undo_each_other(lat_deg, lon_deg, north_m, east_m):
    place = to_lat_lon(lat_deg, lon_deg, north_m, east_m)
    assert abs(place[1]) <= 180
    assert to_north_east(lat_deg, lon_deg, *place) == pytest.approx((north_m, east_m), abs=1e-6)


def test_a_pole_gives_a_valid_longitude():
    assert abs(to_lat_lon(90, 0, -10, 10)[1]) <= 180
