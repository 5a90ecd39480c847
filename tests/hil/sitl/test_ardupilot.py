"""How each of ArduPilot's vehicles is launched. A file with the right words in it stands in for the binary."""

import statistics

import pytest

from hil.sim import World
from hil.sitl.ardupilot import FIRMWARES, prepare_launch
from hil.sitl.rig import find_firmware
from hil.sitl.station import FlightError, Station


def booted(folder, program, airframe="multicopter", **parameters):
    (folder / "binary").write_bytes(program)
    with prepare_launch(folder / "binary", folder, World(), parameters, airframe) as launch:
        lines = (folder / "boot.parm").read_text().splitlines()
    return launch.command, {name: float(value) for name, value in map(str.split, lines)}


def test_4_7_is_not_given_the_serial_option_that_stops_it_from_arming(tmp_path):
    _, old = booted(tmp_path, b"ArduCopter V4.6.2")
    _, new = booted(tmp_path, b"ArduCopter V4.7.0 use MAVn_OPTIONS bit 1")
    assert (old["SERIAL1_OPTIONS"], new["MAV2_OPTIONS"]) == (1024, 2) and "SERIAL1_OPTIONS" not in new


def test_a_renamed_parameter_is_given_under_both_names_unless_the_user_set_it(tmp_path):
    _, boot = booted(tmp_path, b"", RNGFND1_MAX_CM=4000, WPNAV_SPEED=500, WP_SPD=2)
    assert (boot["RNGFND1_MAX_CM"], boot["RNGFND1_MAX"], boot["WP_SPD"]) == (4000, 40, 2)


def test_the_airframe_chooses_the_model_and_needs_its_own_binary(tmp_path):
    command, boot = booted(tmp_path, b"ArduPlane V4.6.2", "quadplane")
    assert "--model=quadplane" in command and boot["Q_ENABLE"] == boot["ARSPD_USE"] == 1
    with pytest.raises(FlightError, match="is ArduCopter, and the scenario's plane needs arduplane"):
        booted(tmp_path, b"ArduCopter V4.6.2", "plane")


def test_an_airframe_that_an_autopilot_lacks_is_named():
    with pytest.raises(FlightError, match="cannot fly a helicopter on px4, only: multicopter"):
        find_firmware("px4", "helicopter")


def test_a_planes_airspeed_errs_by_a_few_percent():
    ratios = [FIRMWARES["plane"](Station(), World(seed=seed)).sensor_errors()["SIM_ARSPD_RATIO"] for seed in range(99)]
    scales = [(2 / ratio) ** 0.5 for ratio in ratios]
    assert (statistics.mean(scales), statistics.stdev(scales)) == pytest.approx((1, 0.03), abs=0.01)
