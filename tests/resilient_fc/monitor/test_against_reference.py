"""The C monitor against the NumPy reference, sample by sample."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from hil.attacks import KINDS, Attack
from resilient_fc import AcceptGps, AttitudeSample, BaroSample, GpsSample, ImuSample, Monitor, MonitorConfig
from resilient_fc.geodesy import to_north_east
from resilient_fc.monitor import _ALARMS, _EVENTS
from resilient_fc.reference.monitor import ReferenceMonitor, read_tuning
from resilient_fc.samples import VehicleSample

from .flights import PARKED, PLANE, Flight, attack, changed, circle, cruise, dash, hover, play, shifted, weave, without

TUNING = read_tuning(Path(__file__).parents[3] / "csrc" / "monitor_tuning.h")
DEFAULTS = MonitorConfig()


class Accuracy(NamedTuple):
    numbers: float
    """Relative, and absolute near zero."""
    position_m: float
    """Positions are rounded to 1e-7 degrees, about a centimetre."""
    escape_s: float
    """The escape time is found to 14 ms."""


ACCURACY = {"double": Accuracy(1e-6, 0.016, 0.014), "float": Accuracy(5e-3, 0.05, 0.05)}


def assert_same_status(got, want, accuracy):
    assert (got.mode, got.cause, got.needs_operator, got.airborne) == (*want[1:3], want.needs_operator, want.airborne)
    if want.lat_deg is not None:
        apart_m = math.hypot(*to_north_east(want.lat_deg, want.lon_deg, got.lat_deg, got.lon_deg))
        assert apart_m <= accuracy.position_m + accuracy.numbers * want.error_bound_m
    for name, value in want._asdict().items():
        if isinstance(value, float) and not name.endswith("_deg"):
            slack = accuracy.escape_s if name == "escape_time_s" else 0
            assert abs(getattr(got, name) - value) <= accuracy.numbers * (1 + abs(value)) + slack, (name, got, want)


def assert_mirrored(samples, config=DEFAULTS, checkpoint=None):
    """Returns the events."""
    reference, cores = ReferenceMonitor(TUNING, config), {name: Monitor(config, name) for name in ACCURACY}
    if checkpoint:
        for monitor in reference, *cores.values():
            monitor.resume(checkpoint)
    events = []
    for sample in samples:
        want = [_EVENTS[notice] for notice in reference.update(sample)]
        want = [(kind, reason or _ALARMS[reference.trust.test]) for kind, reason in want]
        status = reference.status() if want or type(sample) not in (ImuSample, AttitudeSample) else None
        for precision, core in cores.items():
            got = core.update(sample)
            assert [event.kind for event in got] == [kind for kind, _ in want], (precision, sample)
            assert type(sample) is AcceptGps or [event[1:] for event in got] == want, (precision, sample)
            if status:
                assert_same_status(core.status(), status, ACCURACY[precision])
        events += got
    return events


def with_sample(samples, extra):
    return sorted([*samples, extra], key=lambda sample: sample.t)


def stamped_early(samples, kind, early_s):
    """They keep their place in the stream, as on a link."""
    return changed(samples, kind, lambda sample: sample._replace(t=round(sample.t - early_s, 6)))


FLIGHTS = st.builds(
    Flight,
    end_s=st.just(45),
    path=st.sampled_from([weave, hover, cruise(14 - 9j), circle(25, 8), dash(25, 8j)]),
    kind=st.sampled_from(["multicopter", "multicopter", "fixed_wing", "unknown"]),
    airborne=st.sampled_from([True, None]),
    landed_s=st.sampled_from([math.inf, math.inf, 36]),
    wind_mps=st.complex_numbers(min_magnitude=1, max_magnitude=8),
    yaw_radps=st.sampled_from([0, 0.4]),
    drag_per_s=st.floats(-0.1, 0.9),
    imu_hz=st.sampled_from([25, 20, 40, 10, 4, 1]),
    gps_hz=st.sampled_from([5, 2, 1]),
    has_gps_velocity=st.sampled_from([True, True, False]),
    has_airspeed=st.booleans(),
    latency_s=st.floats(0, 0.5),
    accel_bias_mps2=st.complex_numbers(max_magnitude=0.5),
    gyro_bias_radps=st.floats(-0.01, 0.01),
    compass_error_rad=st.floats(-0.4, 0.4),
    noise=st.floats(0.3, 5),
    lat_deg=st.floats(-80, 80),
    lon_deg=st.floats(-180, 180),
    seed=st.integers(0, 1000),
)
ATTACKS = st.builds(
    Attack,
    kind=st.sampled_from(KINDS),
    start_s=st.floats(12, 35),
    duration_s=st.none() | st.floats(1, 15),
    bearing_deg=st.floats(0, 360),
    distance_m=st.sampled_from([100, 5, 15, 40, 3000]),
    speed_mps=st.floats(0.5, 15),
    acceleration_mps2=st.floats(0.1, 2),
    outage_s=st.floats(1, 10),
    matching_velocity=st.booleans(),
)
GAPS = st.tuples(st.floats(10, 40), st.floats(0.1, 8), st.sampled_from([object, ImuSample, AttitudeSample, GpsSample]))
CONFIGS = st.builds(
    MonitorConfig, tolerance_m=st.sampled_from([50, 10, 500]), rules=st.sampled_from(["flight"] * 5 + ["paper"])
)


@settings(max_examples=30, phases=[Phase.generate])  # Shrinking would take minutes.
@given(FLIGHTS, st.lists(ATTACKS, min_size=1, max_size=2), st.lists(GAPS, max_size=2), CONFIGS, st.booleans())
def test_random_flights_attacks_and_gaps(flight, attacks, gaps, config, out_of_order):
    samples = flight.samples(*attacks)
    for start_s, length_s, kinds in gaps:
        samples = without(samples, start_s, start_s + length_s, kinds)
    if out_of_order:
        samples = stamped_early(stamped_early(samples, GpsSample, 0.11), AttitudeSample, 0.013)
    assert_mirrored(samples, config)


SHORT = Flight(path=weave, imu_hz=20, end_s=50)
HOVER = SHORT.but(path=hover)
STANDING = PARKED.but(imu_hz=10, end_s=40)
TAXIING = STANDING.but(kind="fixed_wing", armed=True)
LAUNCH_AREA = MonitorConfig(launch_lat_deg=SHORT.lat_deg, launch_lon_deg=SHORT.lon_deg)


def take_off():
    samples = SHORT.but(path=dash(40, 6), airborne=None).samples(attack("jam", 44))
    samples = changed(samples, VehicleSample, {"armed": False}, 0, 15)
    return changed(samples, BaroSample, lambda baro: baro._replace(altitude_m=baro.altitude_m + baro.t - 20), 20)


def rolled_over():
    rng = np.random.default_rng(0)
    samples = changed(SHORT.but(imu_hz=4).samples(), AttitudeSample, {"roll_rad": 2.0}, 30, 32)
    return changed(samples, ImuSample, lambda imu: imu._replace(accel_right_mps2=rng.normal(0, 20)), 30, 33)


def pulled_attitude():
    samples = SHORT.samples(attack("ramp", 32, speed_mps=6, matching_velocity=True))
    return changed(
        samples, AttitudeSample, lambda a: a._replace(roll_rad=a.roll_rad + 0.1, yaw_rad=a.yaw_rad + 0.5), 30
    )


def slipping_and_snapping_back():
    return changed(SHORT.samples(), GpsSample, lambda fix: shifted(fix, 0.45 * (fix.t - 15)), 15, 42)


# What random flights seldom reach: the samples, and words of an event that shows that it was reached.
RARE = {
    "slip": (lambda: SHORT.samples(attack("ramp", 30, speed_mps=3, duration_s=9)), "position and velocity"),
    "false velocity": (lambda: changed(SHORT.samples(), GpsSample, lambda f: shifted(f, mps=2j), 30), "and velocity"),
    "velocity glitch": (lambda: changed(SHORT.samples(), GpsSample, lambda f: shifted(f, mps=9), 30, 33), "again"),
    "drift": (lambda: changed(HOVER.samples(), GpsSample, lambda fix: shifted(fix, mps=12), 30), "drifts"),
    "pulled attitude": (pulled_attitude, "IMU"),
    "glitch": (lambda: SHORT.samples(attack("jump", 30, duration_s=3)), "again"),
    "late end": (lambda: SHORT.samples(attack("jump", 20, duration_s=20)), "again"),
    "return": (lambda: SHORT.samples(attack("outage_spoof", 25, outage_s=4, duration_s=8)), "wrong place"),
    "self-correction": (slipping_and_snapping_back, None),
    "altitude": (lambda: changed(SHORT.samples(), GpsSample, {"altitude_m": 560.0}, 30, 34), "barometer"),
    "barometer step": (lambda: changed(SHORT.samples(), BaroSample, {"altitude_m": 300.0}, 30), None),
    "flag": (lambda: changed(SHORT.samples(), GpsSample, {"spoofing_flag": True, "accuracy_m": 4.0}, 30), "suspects"),
    "few satellites": (lambda: changed(SHORT.samples(), GpsSample, {"satellites": 3}, 30, 35), "no usable"),
    "poor HDOP": (lambda: changed(SHORT.samples(), GpsSample, {"hdop": 25.0}, 30, 35), "no usable"),
    "operator": (lambda: with_sample(SHORT.samples(attack("jump", 12, distance_m=20)), AcceptGps(45)), "decides"),
    "silent IMU": (lambda: without(SHORT.samples(), 25, 32, (ImuSample, AttitudeSample)), "no IMU"),
    "silent attitude": (lambda: without(SHORT.samples(), 25, 35, AttitudeSample), "no IMU"),
    "link gap": (lambda: without(SHORT.but(path=cruise(5)).samples(), 22, 38), "again"),
    "plane's link gap": (lambda: without(PLANE.but(imu_hz=4, end_s=50).samples(), 25, 37), "no usable"),
    "standstill": (lambda: STANDING.samples(attack("ramp", 12, speed_mps=9, duration_s=12)), "still"),
    "moved": (lambda: STANDING.samples(attack("jump", 20)), "check home"),
    "carried": (lambda: STANDING.samples(attack("outage_spoof", 20, outage_s=6)), "check home"),
    "paused log": (lambda: without(STANDING.samples(), 15, 30), None),
    "landing": (lambda: HOVER.but(landed_s=30).samples(attack("outage_spoof", 25)), "no usable"),
    "taxiing plane": (lambda: TAXIING.samples(attack("ramp", 15, speed_mps=2), attack("jam", 30)), "no usable"),
    "take-off": (take_off, "no usable"),
    "rolled over": (rolled_over, None),
}


@pytest.mark.parametrize("name", RARE)
def test_rare_situations(name):
    make_samples, words = RARE[name]
    events = assert_mirrored(make_samples())
    assert words is None or any(words in event.reason for event in events)


def test_a_launch_area():
    events = assert_mirrored(STANDING.samples(attack("jump", 0, distance_m=6000, duration_s=20)), LAUNCH_AREA)
    assert (events[0].kind, events[-1].kind) == ("alarm", "recovered")


@pytest.mark.parametrize("spoof", [attack("none"), attack("jump", 25), attack("jump", 25, duration_s=8)])
def test_a_resumed_monitor(spoof):
    samples = SHORT.samples(spoof)
    assert assert_mirrored(without(samples, 0, 30), checkpoint=play(without(samples, 28)).monitor.checkpoint())
