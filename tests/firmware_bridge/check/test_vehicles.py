"""What `resilient-fc check` says of each airframe and firmware, and of the refusal to arm."""

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from tests.firmware_bridge.check.conftest import Parked
from tests.firmware_bridge.mavlink.wire import ARDUPILOT, PX4

PLANE, HELICOPTER, TAILSITTER = mavlink.MAV_TYPE_FIXED_WING, mavlink.MAV_TYPE_HELICOPTER, 19


@pytest.mark.parametrize("firmware", [ARDUPILOT, PX4])
def test_a_plane_needs_airspeed_for_a_return_and_hears_nothing_of_landing(run, firmware):
    plane = Parked(firmware, PLANE)
    assert run(plane)[1]["airspeed"]["verdict"] == "warn"
    assert run(plane, "--response", "return")[1]["airspeed"]["verdict"] == "fail"
    plane.has_pitot = True
    status, report = run(plane, "--response", "return", "--height", "100", "--distance", "2000")
    assert status == 0, report["text"]
    assert not any(word in report["text"] for word in ("land", "hover", "escape", "VISO"))


@pytest.mark.parametrize(
    ("vehicle", "action", "detail", "remedy"),
    [
        ((ARDUPILOT, PLANE), "land", "land does not exist for this plane", "use --response return or report"),
        ((PX4, TAILSITTER), "escape", "escape does not exist for this VTOL", "use --response return or report"),
        ((ARDUPILOT, HELICOPTER), "return", "return does not exist for this helicopter", "use --response report"),
    ],
)
def test_a_response_that_the_airframe_lacks_fails_and_fixes_nothing(run, vehicle, action, detail, remedy):
    parked = Parked(*vehicle, EK3_SRC1_POSXY=0, EKF2_BARO_CTRL=0)
    status, report = run(parked, "--response", action, "--fix", "--yes")
    assert (status, report["responses"]["remedy"], parked.written) == (1, remedy, [])
    assert report["responses"]["detail"].startswith(detail)


@pytest.mark.parametrize("vehicle_type", [PLANE, mavlink.MAV_TYPE_QUADROTOR])
def test_a_quadplane_has_no_response_in_a_hover_whatever_it_calls_itself(run, vehicle_type):
    quadplane = Parked(ARDUPILOT, PLANE, Q_ENABLE=1)
    quadplane.vehicle_type, quadplane.has_pitot = vehicle_type, True
    status, report = run(quadplane, "--response", "return")
    assert (status, report["vehicle"]["detail"]) == (0, "ArduPilot, system 7, a VTOL")
    assert "no response in a hover" in report["hover"]["detail"]


@pytest.mark.parametrize(
    ("firmware", "version", "verdict"),
    [
        *((ARDUPILOT, (4, minor, 1), verdict) for minor, verdict in {4: "warn", 5: "ok", 7: "ok", 8: "warn"}.items()),
        *((PX4, (1, minor, 1), verdict) for minor, verdict in {13: "warn", 14: "ok", 18: "ok", 19: "warn"}.items()),
        (PX4, (0, 0, 0), "note"),
        (ARDUPILOT, None, "note"),
    ],
)
def test_a_version_outside_the_supported_ones_warns(run, firmware, version, verdict):
    vehicle = Parked(firmware)
    vehicle.version = version
    status, report = run(vehicle)
    assert (status, report["firmware"]["verdict"]) == (0, verdict)


@pytest.mark.parametrize(
    ("version", "parameters", "setting"),
    [
        ((4, 6, 2), {}, "SRn_RAW_SENS = 50"),
        ((4, 7, 0), {"ARMING_CHECK": None}, "MAVn_RAW_SENS = 50"),
        (None, {"ARMING_CHECK": None, "ARMING_SKIPCHK": 0}, "MAVn_RAW_SENS = 50"),
        (None, {"ARMING_CHECK": None}, "SRn_RAW_SENS = 50 (from 4.7, MAVn_RAW_SENS = 50)"),
    ],
)
def test_a_remedy_names_the_parameters_of_the_firmware_in_hand(run, version, parameters, setting):
    vehicle = Parked(**parameters)
    vehicle.version, vehicle.has_barometer = version, False
    assert f"set {setting} for this port" in run(vehicle)[1]["barometer"]["remedy"]


def test_an_autopilot_that_waits_to_be_spoken_to_is_heard(run):
    vehicle = Parked(PX4)
    vehicle.is_shy = True
    assert run(vehicle)[0] == 0


@pytest.mark.parametrize(("authorizer", "is_undone"), [(191, True), (10, False)])
def test_px4_that_asks_in_vain_is_warned_of_and_only_our_own_request_is_undone(run, authorizer, is_undone):
    vehicle = Parked(PX4, COM_ARM_AUTH_REQ=1, COM_ARM_AUTH_ID=authorizer)
    assert run(vehicle)[1]["COM_ARM_AUTH_REQ"]["verdict"] == "warn"
    run(vehicle, "--fix", "--yes")
    assert vehicle.parameters["COM_ARM_AUTH_REQ"] == (not is_undone)


def test_another_authorizer_is_not_displaced(run):
    vehicle = Parked(PX4, COM_ARM_AUTH_REQ=1, COM_ARM_AUTH_ID=42)
    status, report = run(vehicle, "--fix", "--yes", refuse_arming=True)
    assert (status, vehicle.written) == (1, [])
    assert "system 42" in report["refusal to arm"]["detail"]


@pytest.mark.parametrize(
    ("parameters", "verdict", "detail"),
    [
        ({}, "ok", "is loaded"),
        ({"SCR_ENABLE": None}, "fail", "SCR_ENABLE is not readable"),
        ({"RFC_REFUSE_S": None}, "fail", "is not loaded"),
        ({"ARMING_CHECK": 0}, "fail", "ARMING_CHECK leaves out"),
        ({"ARMING_CHECK": 2}, "warn", "ARMING_CHECK leaves out"),
        ({"ARMING_CHECK": None, "ARMING_SKIPCHK": 1 << 18}, "ok", "is loaded"),
        ({"ARMING_CHECK": None, "ARMING_SKIPCHK": -1}, "fail", "ARMING_SKIPCHK leaves out"),
        ({"ARMING_REQUIRE": 0}, "fail", "always armed"),
    ],
)
def test_ardupilots_script_is_looked_for_even_where_there_is_no_response(run, parameters, verdict, detail):
    helicopter = Parked(ARDUPILOT, HELICOPTER, **{"SCR_ENABLE": 1, "RFC_REFUSE_S": 0.0} | parameters)
    status, report = run(helicopter, refuse_arming=True)
    assert (status, report["refusal to arm"]["verdict"]) == (verdict == "fail", verdict)
    assert detail in report["refusal to arm"]["detail"]
    assert "there is none for this helicopter" in report["responses"]["detail"]
