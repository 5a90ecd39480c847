"""What is no attack raises no alarm, widens the bound, and is named."""

import math

import numpy as np
import pytest

from resilient_fc import AttitudeSample, GpsSample, ImuSample, Mode

from . import troubles
from .flights import GRAVITY_MPS2, Flight, attack, attacked, changed, dash, play, shifted, weave, without
from .on_the_wire import over_mavlink
from .troubles import error_m, held_share, simulated

routes = pytest.mark.parametrize("route", ["hover", "mission", "aggressive"])


@routes
@pytest.mark.parametrize(
    ("trouble", "named"),
    [
        pytest.param(lambda s: troubles.vibration(s, 50, 65), "IMU", id="vibration"),
        pytest.param(lambda s: troubles.vibration(s, 50, 65, 15, 2 * GRAVITY_MPS2), "IMU", id="clipping"),
        pytest.param(lambda s: troubles.impact(s, 58), "impact", id="impact"),
        pytest.param(lambda s: troubles.wrong_heading(s, 120, 0, 57), "heading", id="heading reset"),
        pytest.param(lambda s: troubles.wrong_heading(s, -70, 57), "heading", id="reset to a wrong heading"),
    ],
)
def test_trouble_is_named_and_the_bound_covers_an_outage_in_it(route, trouble, named):
    flight = simulated(route)
    samples = trouble(flight.samples)
    run = play(samples)
    assert run.kinds == []
    assert any(named in warning for warning in run.warnings)
    assert len(run.warnings) == len(set(run.warnings))
    jam = attack("jam", 56)
    cut = play(attacked(samples, jam))
    assert held_share(flight, cut.statuses) >= 0.98
    assert cut.at(66).error_bound_m > play(attacked(flight.samples, jam)).at(66).error_bound_m


@routes
@pytest.mark.parametrize("trouble", [lambda s: troubles.vibration(s, 50, 90), lambda s: troubles.impact(s, 60)])
def test_trouble_does_not_hide_a_jump(route, trouble):
    run = play(attacked(trouble(simulated(route).samples), attack("jump", 60.5, distance_m=30)))
    assert run.kinds == ["alarm"]
    assert run.first("alarm").t < 61


@routes
@pytest.mark.parametrize("degrees", [45, 120, 180])
@pytest.mark.parametrize("reset_s", [14, 40, math.inf])
def test_a_heading_that_is_wrong_from_take_off_raises_no_alarm(route, degrees, reset_s):
    flight = simulated(route)
    run = play(troubles.wrong_heading(flight.samples, degrees, 0, reset_s))
    assert run.kinds == []
    assert held_share(flight, run.statuses) >= 0.98


@pytest.mark.parametrize("speed_mps", [3, 8])
def test_nor_does_a_lurch_before_the_heading_is_reset(speed_mps):
    flight = Flight(path=dash(20, speed_mps, rise_s=0.5), end_s=60)
    run = play(troubles.wrong_heading(flight.samples(), 120, 0, 22))
    assert (run.kinds, run.warnings) == ([], ["compass heading was reset"])
    assert all(flight.error_m(status) < status.error_bound_m for status in run.between(11))


def test_a_heading_reset_does_not_end_or_bend_an_alarm():
    """A spoofed autopilot may reset its heading to fit the false track."""
    flight = Flight(path=weave, end_s=100)
    samples = flight.samples(attack("ramp", speed_mps=8, matching_velocity=True))
    run = play(troubles.wrong_heading(samples, 90, 66))
    assert run.kinds == ["alarm"]
    assert flight.error_m(run.last) == pytest.approx(flight.error_m(play(samples).last), abs=1)


@routes
@pytest.mark.parametrize("hover_s", [(0, math.inf), (0, 40), (40, 60)], ids=["always", "first", "in between"])
def test_a_tailsitters_axes_are_understood(route, hover_s):
    flight = simulated(route)
    samples = troubles.mounted(flight.samples, lambda x, y, z: (-z, y, x), *hover_s)
    assert play(samples).kinds == []
    ramp = attack("ramp", 80, speed_mps=8, matching_velocity=True)
    run, plain = play(attacked(samples, ramp)), play(attacked(flight.samples, ramp))
    assert 80 < run.first("alarm").t < 85
    assert error_m(flight, run.last) < error_m(flight, plain.last) + 10


@pytest.mark.parametrize("route", ["mission", "aggressive"])
@pytest.mark.parametrize(
    "axes",
    [
        pytest.param(lambda x, y, z: (x, -y, -z), id="upside down"),
        pytest.param(lambda x, y, z: (x, z, -y), id="on its side"),
        pytest.param(lambda x, y, z: (z, y, -x), id="nose down"),
        pytest.param(lambda x, y, z: (y, -x, z), id="turned right"),
        pytest.param(lambda x, y, z: (-x, -y, z), id="backwards"),
        pytest.param(lambda x, y, z: ((x - z) / 2**0.5, y, (x + z) / 2**0.5), id="pitched 45 degrees"),
    ],
)
def test_other_axes_are_named_and_not_blamed_on_gps(route, axes):
    flight = simulated(route)
    run = play(attacked(troubles.mounted(flight.samples, axes), attack("jump", 70)))
    assert "IMU axes disagree with the attitude" in run.warnings
    assert [round(event.t) for event in run.events if event.kind != "warning"] == [70]
    assert held_share(flight, run.statuses) >= 0.98


def test_a_held_course_raises_no_alarm_and_is_named():
    flight = Flight(path=lambda t: 3 * np.sin(0.3 * t) + 2j * np.sin(0.2 * t), end_s=130)
    run = play(attacked(over_mavlink(troubles.held_course(flight.samples())), attack("jam", 100)))
    assert (run.kinds, run.warnings) == (["gps_lost"], ["GPS receiver holds a stale course"])
    assert all(flight.error_m(status) < min(status.error_bound_m, 15) for status in run.between(12))


def test_a_held_course_does_not_hide_a_sliding_position():
    samples = troubles.held_course(simulated().samples)
    assert 60 < play(attacked(samples, attack("ramp", speed_mps=1))).first("alarm").t < 75


@pytest.mark.parametrize("every_s", [7, 40])
def test_the_bound_covers_rtk_that_steps_between_fixed_and_float(every_s):
    flight = simulated("mission", 150)
    run = play(changed(flight.samples, GpsSample, lambda f: shifted(f, (3 + 4j) * (f.t // every_s % 2)), 30))
    assert (run.kinds, run.warnings) == ([], ["GPS receiver steps by metres"])
    assert held_share(flight, run.statuses) >= 0.99


@pytest.mark.parametrize("route", ["hover", "mission"])
@pytest.mark.parametrize("matching", [False, True])
@pytest.mark.parametrize("start_s", [50, 53, 56])
def test_the_bound_covers_a_receiver_that_wanders_and_then_fails(route, matching, start_s):
    flight = simulated(route)
    samples = troubles.wandering(flight.samples, start_s, 8, 25, matching)
    assert held_share(flight, play(attacked(samples, attack("jam", start_s + 8))).statuses) >= 0.98


def standing_on_a_slope(samples, start_s):
    """The motors are killed and the autopilot still says airborne. Gravity now looks like a strong wind."""
    rng, pitch = np.random.default_rng(0), 0.2
    force = GRAVITY_MPS2 * np.array([math.sin(pitch), 0, -math.cos(pitch)])

    def still(sample):
        return ImuSample(sample.t, *(force + rng.normal(0, 0.02, 3)).tolist(), 0, 0, 0)

    def tipping(sample):
        share = (sample.t - start_s + 1) * pitch
        return ImuSample(sample.t, GRAVITY_MPS2 * math.sin(share), 0, -GRAVITY_MPS2 * math.cos(share), 0, pitch, 0)

    samples = changed(changed(samples, ImuSample, still, start_s), ImuSample, tipping, start_s - 1, start_s)
    return changed(
        samples, AttitudeSample, lambda s: s._replace(pitch_rad=min(s.t - start_s + 1, 1) * pitch), start_s - 1
    )


def test_a_landing_that_the_autopilot_has_not_noticed_is_named_and_holds_the_estimate():
    flight = Flight(wind_mps=0j, end_s=180)
    run = play(standing_on_a_slope(flight.samples(attack("jam", 100)), 60))
    assert (run.kinds, run.warnings) == (["gps_lost"], ["IMU says landed, autopilot does not"])
    assert flight.error_m(run.last) == pytest.approx(flight.error_m(run.at(104)), abs=0.01)
    assert flight.error_m(run.last) < 3


@pytest.mark.parametrize("noise", [0, 0.2, 1])
def test_a_smooth_cruise_is_not_taken_for_a_landing(noise):
    flight = Flight(path=dash(30, 10), noise=noise, end_s=130)
    run = play(flight.samples(attack("jam", 100)))
    assert (run.kinds, run.warnings) == (["gps_lost"], [])
    assert flight.error_m(run.last) < 30


def test_one_vibrating_sample_does_not_stand_in_for_a_gap_in_a_fast_log():
    samples = changed(Flight(imu_hz=200).samples(), ImuSample, lambda s: troubles.pushed(s, (8, 0, 0)), 59.994, 60)
    run = play(without(samples, 60, 61.3))
    assert run.events == []
    assert max(status.statistic for status in run.statuses) < 0.5


@pytest.mark.parametrize("route", ["hover", "mission"])
@pytest.mark.parametrize(("for_s", "mps2"), [(0.4, 15), (1, 6), (2, 5)])
def test_an_alarm_that_the_imu_caused_ends_by_itself(route, for_s, mps2):
    flight = simulated(route, 150)
    run = play(troubles.silent_imu_fault(flight.samples, 60, 60 + for_s, mps2))
    assert run.kinds in ([], ["alarm", "recovered"])
    assert run.at(90 + for_s).mode is Mode.NORMAL
    assert error_m(flight, run.last) < 3


def test_an_alarm_that_the_imu_caused_ends_when_rest_refutes_the_estimate():
    flight = Flight(kind="unknown", landed_s=90, end_s=125)
    run = play(troubles.silent_imu_fault(flight.samples(), 60, 61, 9))
    assert run.kinds == ["alarm", "recovered"]
    assert flight.error_m(run.at(89)) > 100
    assert 90 < run.first("recovered").t < 120
    assert all(flight.error_m(status) < status.error_bound_m for status in run.between(92))
