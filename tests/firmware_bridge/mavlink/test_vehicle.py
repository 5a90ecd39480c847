"""The kind of vehicle, from what its heartbeat calls it and from its phase of flight."""

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.telemetry import Telemetry
from tests.firmware_bridge.mavlink.wire import Wire

UNDEFINED, TO_WING, TO_HOVER, HOVER, WING = range(5)
PLANE, QUADCOPTER, HELICOPTER, TAILSITTER = 1, 2, 4, 20


def vehicle(mav_type):
    telemetry, wire = Telemetry(), Wire()
    list(telemetry.read(wire.heartbeat(vehicle_type=mav_type) + wire.attitude(10.0)))
    return telemetry


def kind_in(telemetry, phase):
    list(telemetry.read(Wire().landed_state(mavlink.MAV_LANDED_STATE_IN_AIR, phase)))
    return telemetry.vehicle.sample(10.0).kind


@pytest.mark.parametrize("mav_type", [PLANE, QUADCOPTER, HELICOPTER, TAILSITTER])
def test_a_vtol_is_a_fixed_wing_only_on_the_wing_whatever_it_calls_itself(mav_type):
    state = vehicle(mav_type)
    kinds = [kind_in(state, phase) for phase in (WING, HOVER, TO_WING, WING, TO_HOVER, HOVER, UNDEFINED)]
    assert kinds == ["fixed_wing", "unknown", "unknown", "fixed_wing", "unknown", "unknown", "unknown"]
    assert state.vehicle.has_wing


@pytest.mark.parametrize(
    ("mav_type", "phase", "kind"),
    [
        (QUADCOPTER, HOVER, "multicopter"),  # as ArduCopter always says
        (QUADCOPTER, UNDEFINED, "multicopter"),
        (QUADCOPTER, 200, "multicopter"),
        (HELICOPTER, HOVER, "unknown"),
        (PLANE, UNDEFINED, "fixed_wing"),
    ],
)
def test_the_others_are_what_their_heartbeat_says(mav_type, phase, kind):
    state = vehicle(mav_type)
    assert (kind_in(state, phase), state.vehicle.sample(99.0).kind, state.vehicle.has_wing) == (
        kind,
        kind,
        mav_type == PLANE,
    )


def test_a_phase_that_is_no_longer_told_is_not_known():
    state = vehicle(PLANE)
    assert [kind_in(state, WING), state.vehicle.sample(14.0).kind, state.vehicle.sample(16.0).kind] == [
        "fixed_wing"
    ] * 2 + ["unknown"]
