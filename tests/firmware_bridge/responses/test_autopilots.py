"""What `check` demands of each autopilot's parameters."""

import pytest

from firmware_bridge.responses.arducopter import ArduCopter
from firmware_bridge.responses.px4 import Px4
from hil.sim.parameters import DEFAULTS
from tests.firmware_bridge.responses.bench import PX4_DEFAULTS

READY = {"arducopter": (ArduCopter(), DEFAULTS), "px4": (Px4(), PX4_DEFAULTS)}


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


def test_a_parameter_that_cannot_be_read_is_a_failure(firmware):
    autopilot, _ = READY[firmware]
    assert {finding.verdict for finding in autopilot.review({})} == {"fail"}
