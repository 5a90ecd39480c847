"""The estimate, its bound and the escape time."""

import itertools

import numpy as np
import pytest

from resilient_fc import AttitudeSample, GpsSample, ImuSample, Mode, Monitor, MonitorConfig

from .flights import PARKED, PLANE, Flight, attack, changed, cruise, dash, hover, play, weave, without

INERTIAL = ImuSample, AttitudeSample


def assert_bound_holds(flight, statuses):
    assert all(flight.error_m(status) < status.error_bound_m for status in statuses)


@pytest.mark.parametrize("cause", ["no fix", "silence", "jump"])
@pytest.mark.parametrize("path", [hover, weave])
def test_the_escape_time_counts_down_to_when_the_bound_reaches_the_tolerance(path, cause):
    flight = Flight(path=path, end_s=180, imu_hz=25)
    samples = flight.samples(attack("jump" if cause == "jump" else "jam"))
    run = play(without(samples, 60, kinds=GpsSample) if cause == "silence" else samples)
    assert run.kinds == ["alarm" if cause == "jump" else "gps_lost"]
    assert run.events[0].t < 62.5
    statuses = run.between(run.events[0].t + 0.01)
    for earlier, later in itertools.pairwise(statuses):
        assert later.escape_time_s <= earlier.escape_time_s + 1e-9
        assert later.error_bound_m >= 0.99 * earlier.error_bound_m
    assert all(status.escape_time_s == 0 for status in statuses if status.error_bound_m >= 50)
    took_s = next(status.t for status in statuses if status.error_bound_m >= 50) - 60
    assert 0.4 * took_s < run.at(59.5).escape_time_s < 1.1 * took_s
    assert_bound_holds(flight, statuses)


def test_a_larger_tolerance_gives_more_time_and_one_below_the_bound_gives_none():
    samples = Flight(end_s=60).samples()
    times_s = [play(samples, Monitor(MonitorConfig(tolerance_m=m))).last.escape_time_s for m in (1, 10, 50, 500, 1e5)]
    assert 0 == times_s[0] < times_s[1] < times_s[2] < times_s[3] < times_s[4] <= 3600


def test_the_bound_stops_growing_once_the_vehicle_has_landed():
    run = play(Flight(landed_s=70, end_s=200, imu_hz=25).samples(attack("jump")))
    assert run.last.error_bound_m == pytest.approx(run.at(80).error_bound_m, rel=0.01)
    assert run.last.escape_time_s > 0


@pytest.mark.parametrize("gap_s", [3, 6, 15])
@pytest.mark.parametrize("kinds", [INERTIAL, ImuSample], ids=["IMU and attitude", "IMU"])
def test_the_bound_widens_over_a_gap_in_the_imu_and_covers_a_dash_that_was_missed(kinds, gap_s):
    steady = Flight(path=cruise(8), imu_hz=25).samples(attack("jam"))
    with_gap, whole = play(without(steady, 65, 65 + gap_s, kinds)), play(steady)
    assert with_gap.at(66 + gap_s).error_bound_m > (1 + gap_s / 30) * whole.at(66 + gap_s).error_bound_m
    flight = Flight(path=dash(67, 6, rise_s=0.7))
    assert_bound_holds(flight, play(without(flight.samples(attack("jam")), 65, 65 + gap_s, kinds)).between(60))


@pytest.mark.parametrize(("kinds", "within_s"), [(INERTIAL, 2.1), (ImuSample, 2.1), (AttitudeSample, 4.6)])
def test_a_silent_imu_or_attitude_is_an_emergency_until_it_returns(kinds, within_s):
    flight = Flight(path=weave)
    run = play(without(flight.samples(), 60, 70, kinds))
    assert run.kinds == ["imu_lost", "recovered"]
    assert run.events[0].t < 60 + within_s
    assert (run.at(65).mode, run.at(65).cause) == (Mode.EMERGENCY, "imu_lost")
    assert_bound_holds(flight, run.between(60))


def test_time_that_passes_without_samples_loses_gps_and_widens_the_bound():
    monitor = play(Flight(end_s=60).samples()).monitor
    assert monitor.advance(61) == ()
    assert [event.kind for event in monitor.advance(63)] == ["gps_lost"]
    soon = monitor.status()
    assert monitor.advance(120) == ()
    assert monitor.status().error_bound_m > max(50, soon.error_bound_m)
    assert monitor.status().escape_time_s == 0


def test_drag_holds_the_estimate_where_the_accelerometer_alone_would_drift():
    def error_m(kind):
        flight = Flight(path=weave, kind=kind, end_s=120)
        samples = flight.samples(attack("jam"))
        warmed = changed(samples, ImuSample, lambda s: s._replace(accel_right_mps2=s.accel_right_mps2 + 0.1), 60)
        return flight.error_m(play(warmed).last)

    assert error_m("multicopter") < 0.4 * error_m("unknown")


@pytest.mark.parametrize(
    "misfit",
    [
        pytest.param({"false_drag": lambda t: 1.5 * np.sin(0.15 * t) + 1j * np.sin(0.4 * t)}, id="other forces"),
        pytest.param({"drag_per_s": 0.0}, id="no drag at all"),
        pytest.param({"drag_per_s": -0.2}, id="drag of the wrong sign"),
        pytest.param({"drag_per_s": 1.2}, id="more drag than any rotor has"),
    ],
)
def test_drag_that_does_not_fit_is_not_relied_on(misfit):
    flight = Flight(path=weave, end_s=150, imu_hz=25, **misfit)
    run = play(flight.samples(attack("jam", 120)))
    assert run.kinds == ["gps_lost"]
    assert flight.error_m(run.at(130)) < 10
    assert_bound_holds(flight, run.between(120))


@pytest.mark.parametrize("has_airspeed", [True, False])
@pytest.mark.parametrize("imu_hz", [50, 2])
def test_a_plane_navigates_without_gps(imu_hz, has_airspeed):
    flight = PLANE.but(has_airspeed=has_airspeed, imu_hz=imu_hz, end_s=150)
    run = play(flight.samples(attack("jam", 120)))
    assert run.kinds == ["gps_lost"]
    assert flight.error_m(run.last) < 60
    assert_bound_holds(flight, run.between(120))


def test_airspeed_tells_a_plane_of_a_change_of_speed_that_a_slow_link_missed():
    def error_m(has_airspeed):
        flight = PLANE.but(path=lambda t: 16 * t + dash(126, 8)(t), has_airspeed=has_airspeed, imu_hz=2, end_s=160)
        return flight.error_m(play(without(flight.samples(attack("jam", 120)), 122, 130, INERTIAL)).last)

    assert error_m(True) < 0.5 * error_m(False)


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "velocity_mps"),
    [(-17, 179.992, 12j), (52, -179.985, -12j), (-0.006, -0.006, 9 + 9j), (88.5, 20, 12j), (-88.5, 179.8, 12j)],
    ids=["date line eastwards", "date line westwards", "equator and meridian", "near the north pole", "south pole"],
)
def test_every_place_on_earth_is_alike(lat_deg, lon_deg, velocity_mps, precision):
    flight = Flight(path=cruise(velocity_mps), lat_deg=lat_deg, lon_deg=lon_deg, end_s=130, imu_hz=25)
    run = play(flight.samples(attack("jump", 70, duration_s=3), attack("jam", 115)), Monitor(precision=precision))
    assert run.kinds == ["alarm", "recovered", "gps_lost"]
    assert all(abs(status.lon_deg) <= 180 and flight.error_m(status) < 10 for status in run.between(20))


@pytest.mark.parametrize("precision", ["double", "float"])
def test_accuracy_lasts_100_km_from_the_start(precision):
    flight = PLANE.but(path=cruise(50), latency_s=0.1, imu_hz=2, gps_hz=2, end_s=2020)
    run = play(flight.samples(attack("jump", 2010)), Monitor(precision=precision))
    assert [(event.kind, round(event.t)) for event in run.events] == [("alarm", 2010)]
    assert flight.error_m(run.at(2009)) < 2


def test_time_in_the_air_counts_from_take_off_to_landing():
    assert play(Flight(landed_s=70).samples()).last[-2:] == (False, pytest.approx(60, abs=0.1))
    assert play(PARKED.samples()).last[-2:] == (False, 0)
