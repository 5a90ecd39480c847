"""What `check` demands of each autopilot's parameters."""

import pytest

from firmware_bridge.responses.arducopter import ArduCopter
from firmware_bridge.responses.arduplane import ArduPlane
from firmware_bridge.responses.px4 import Px4
from firmware_bridge.responses.px4_plane import Px4Plane
from tests.firmware_bridge.responses.bench import VERSIONS
from tests.firmware_bridge.responses.planes import PLANES

AUTOPILOTS = {"arducopter": ArduCopter(), "px4": Px4()}
READY = {name: (AUTOPILOTS[name.split("-")[0]], parameters) for name, parameters in VERSIONS.items()}
READY |= {"arduplane": (ArduPlane(), PLANES["arduplane"]), "px4-plane": (Px4Plane(), PLANES["px4"])}
NEEDS_OWNER = {"AHRS_EKF_TYPE", "EK3_SRC1_POSXY", "EK3_SRC1_YAW", "EKF2_GPS_CTRL", "EKF2_MAG_TYPE"}
NEEDS_OWNER |= {"ARSPD_USE", "EKF2_ARSP_THR", "EKF2_FUSE_BETA"}


def problems(autopilot, parameters):
    return [finding for finding in autopilot.review(parameters) if finding.verdict != "ok"]


@pytest.mark.parametrize(
    ("firmware", "name", "value"),
    [
        ("arducopter", "AHRS_EKF_TYPE", 2),
        ("arducopter", "VISO_TYPE", 2),
        ("arducopter", "EK3_SRC2_POSXY", 0),
        ("arducopter", "VISO_SCALE", 0.5),
        ("arducopter", "ARMING_CHECK", 1),
        ("arducopter", "ARMING_CHECK", 1 << 18 | 2),
        ("arducopter", "EK3_SRC1_POSXY", 6),
        ("arducopter", "EK3_SRC1_YAW", 2),
        ("arducopter", "FS_EKF_ACTION", 0),
        ("arducopter", "FS_EKF_THRESH", 0),
        ("arducopter-4.7", "ARMING_SKIPCHK", 0),
        ("arducopter-4.7", "VISO_QUAL_MIN", 10),
        ("arducopter-4.7", "EK3_SRC_OPTIONS", 9),
        ("arduplane", "ARSPD_USE", 0),
        ("arduplane", "EK3_SRC_OPTIONS", 8),
        ("px4-1.18", "EKF2_SENS_EN", 8191 - 8),
        ("px4-1.18", "EKF2_MAG_TYPE", 6),
        ("px4-plane", "EKF2_ARSP_THR", 0),
        ("px4-plane", "EKF2_FUSE_BETA", 0),
        ("px4", "EKF2_GPS_CTRL", 0),
        ("px4", "EKF2_EV_QMIN", 50),
        ("px4", "EKF2_BARO_CTRL", 0),
        ("px4", "EKF2_MAG_TYPE", 5),
        ("px4", "COM_OF_LOSS_T", 60),
    ],
)
def test_a_wrong_parameter_is_named_and_its_remedy_mends_it(firmware, name, value):
    autopilot, parameters = READY[firmware]
    (problem,) = problems(autopilot, parameters | {name: value})
    words = problem.remedy.split()
    assert words[:3] == ["set", name, "="]
    assert problems(autopilot, parameters | {name: float(words[3].rstrip(";:,"))}) == []
    assert (problem.change is None) == (name in NEEDS_OWNER)
    assert problem.change is None or problem.change[:2] == (name, float(words[3].rstrip(";")))


def test_skipping_the_vision_check_keeps_the_owners_other_choices():
    autopilot, parameters = READY["arducopter-4.7"]
    (problem,) = problems(autopilot, parameters | {"ARMING_SKIPCHK": 1 << 10})
    assert problem.change.value == 1 << 10 | 262144
    assert problems(autopilot, parameters | {"ARMING_SKIPCHK": -1}) == []


@pytest.mark.parametrize("firmware", READY)
def test_every_parameter_that_is_missing_is_named_unless_it_is_optional(firmware):
    autopilot, parameters = READY[firmware]
    assert problems(autopilot, parameters) == []
    for name in set(autopilot.parameter_names) & set(parameters):
        found = problems(autopilot, {other: value for other, value in parameters.items() if other != name})
        assert [name in finding.subject.split() for finding in found] == [True] * (name not in autopilot.optional)


def test_a_copter_that_would_return_on_drag_if_the_daemon_died_is_pointed_out():
    autopilot, parameters = READY["arducopter"]
    assert problems(autopilot, parameters | {"FS_DR_ENABLE": 2, "EK3_DRAG_MCOEF": 0.0}) == []
    assert problems(autopilot, parameters | {"FS_DR_ENABLE": 1, "EK3_DRAG_MCOEF": 0.2}) == []
    (problem,) = problems(autopilot, parameters | {"FS_DR_ENABLE": 2, "EK3_DRAG_MCOEF": 0.2})
    assert (problem.verdict, problem.change) == ("warn", None) and "its own return" in problem.detail


def test_a_parameter_that_cannot_be_read_is_a_failure(firmware):
    autopilot, _ = READY[firmware]
    assert {finding.verdict for finding in autopilot.review({})} == {"fail"}
