"""The monitor through each phase of flight, on what ArduPilot really sent. See airframes/README.md."""

import copy
import functools
import gzip
import itertools
from pathlib import Path

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.telemetry import Telemetry
from resilient_fc import GpsSample, Mode, Monitor, VehicleSample
from resilient_fc.geodesy import to_lat_lon

HOVER, WING = "unknown", "fixed_wing"
PHASES = {
    "plane-out": [WING],
    "plane-back": [WING],
    "quadplane-out": [HOVER, WING],
    "quadplane-back": [WING, HOVER],
    "tailsitter-out": [HOVER, WING],
    "tailsitter-back": [WING, HOVER],
}
SETTLING_S = 2.0
"""A recording may begin in flight, before the phase is told."""


@functools.cache
def samples(name, without=None):
    frames = Framer().feed(gzip.decompress((Path(__file__).with_name("airframes") / f"{name}.tlog.gz").read_bytes()))
    telemetry = Telemetry()
    return [sample for frame in frames if frame.message_id != without for sample in telemetry.take(frame)]


def events(samples, monitor):
    return [event for sample in samples for event in monitor.update(sample)]


@pytest.mark.parametrize("name", PHASES)
def test_the_kind_follows_the_phase(name):
    settled_t = samples(name)[0].t + SETTLING_S
    kinds = (s.kind for s in samples(name) if type(s) is VehicleSample and s.airborne and s.t > settled_t)
    assert [kind for kind, _ in itertools.groupby(kinds)] == PHASES[name]


@pytest.mark.parametrize("name", PHASES)
def test_no_phase_gives_an_alarm_or_a_false_warning(name):
    monitor = Monitor()
    said = [event.reason for event in events(samples(name), monitor)]
    assert said == ["IMU says landed, autopilot does not"] * (name == "plane-back")  # ArduPlane is slow to say so.
    assert monitor.status().mode == Mode.NORMAL


@pytest.mark.parametrize("name", ["tailsitter-out", "tailsitter-back"])
def test_a_tailsitter_is_followed_from_its_pilots_view_alone(name):
    assert events(samples(name, mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION), Monitor()) == []


def jumped(sample, north_m):
    if type(sample) is not GpsSample:
        return sample
    return sample._replace(lat_deg=to_lat_lon(sample.lat_deg, sample.lon_deg, north_m, 0)[0])


@pytest.mark.parametrize("name", PHASES)
def test_a_jump_of_20_m_is_caught_at_once_at_every_moment_of_the_flight(name):
    flight, monitor, caught = samples(name), Monitor(), []
    for index, sample in enumerate(flight[:-60]):
        if index % 50 == 0 and sample.t > flight[0].t + SETTLING_S and monitor.status().airborne:
            attacked = [jumped(later, 20) for later in flight[index : index + 60] if later.t < sample.t + 0.5]
            caught.append("alarm" in [event.kind for event in events(attacked, copy.copy(monitor))])
        monitor.update(sample)
    assert len(caught) > 20 and all(caught)
