import math

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.streams import StreamRequester
from firmware_bridge.mavlink.vehicle import Autopilot
from resilient_fc.samples import AirspeedSample
from tests.firmware_bridge.mavlink.test_streams import HEALTHY, run
from tests.firmware_bridge.mavlink.wire import PX4, Wire, samples_of, times

PLANE = mavlink.MAV_TYPE_FIXED_WING
PITOT_HPA = 1.225 / 2 * 16**2 / 100


def px4_airspeeds(pitot_hpa, shown_mps, offset_pa=None):
    wire = Wire(firmware=PX4)
    frames = [wire.heartbeat(vehicle_type=PLANE), wire.attitude(10), wire.pitot(), wire.parameter(b"OTHER", 77)]
    frames += [] if offset_pa is None else [wire.parameter(b"SENS_DPRES_OFF", offset_pa)]
    for t in times(10, 30, 5):
        frames += wire.pressure(t, 1013.25, pitot_hpa), wire.airspeed(shown_mps(t))
    return [sample.airspeed_mps for sample in samples_of(frames, AirspeedSample)]


@pytest.mark.parametrize("offset_pa", [30, -200])
@pytest.mark.parametrize("shown_mps", [25, math.nan])
def test_px4s_pitot_offset_comes_from_its_parameter(offset_pa, shown_mps):
    assert px4_airspeeds(PITOT_HPA + offset_pa / 100, lambda t: shown_mps, offset_pa) == pytest.approx([16] * 100)


def test_without_the_parameter_it_is_learned_once_and_a_later_spoof_cannot_move_it():
    assert px4_airspeeds(PITOT_HPA + 0.3, lambda t: 16 if t < 15 else 22)[1:] == pytest.approx([16] * 99)


def test_a_pressure_that_was_never_anything_but_zero_is_no_airspeed():
    assert px4_airspeeds(0.0, lambda t: 16) == pytest.approx([16] * 100)
    assert px4_airspeeds(0.0, lambda t: math.nan) == []


@pytest.mark.parametrize(("vehicle_type", "asked"), [(PLANE, 3), (mavlink.MAV_TYPE_QUADROTOR, 0)])
def test_the_offset_is_asked_for_a_few_times_and_only_of_a_plane(vehicle_type, asked):
    messages = run(StreamRequester(Autopilot(1, 1, PX4, vehicle_type)), 0, 60, HEALTHY)
    assert [m.param_id for m in messages if m.get_type() == "PARAM_REQUEST_READ"] == ["SENS_DPRES_OFF"] * asked
