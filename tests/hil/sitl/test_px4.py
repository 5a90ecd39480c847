"""PX4's launch, against start-up scripts in the manner of each version, and what its winged pilots send."""

import json
import lzma
import os
import subprocess

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer, decode
from hil.sim import World
from hil.sitl import px4
from hil.sitl.station import FlightError, Station, TrueState

WORLD = World(lat_deg=-33.5, lon_deg=151.25)
OLD = {"SIH_LOC_LAT0": "Int32", "SIH_LOC_LON0": "Int32", "EKF2_GPS_DELAY": "Float"}
NEW = {"SIH_LOC_LAT0": "Float", "SIH_LOC_LON0": "Float", "SENS_GPS0_DELAY": "Int32", "SIH_F_T_MAX": "Float"}
MISSION = 4 << 16 | 4 << 24


def build(folder, types):
    startup = folder / "a build" / "etc"
    for name in "init.d-posix", "extras":
        (startup / name).mkdir(parents=True)
    (startup / "init.d-posix" / "px4-rc.simulator").write_text("echo simulator starts\n")
    listed = {"parameters": [{"name": name, "type": kind} for name, kind in types.items()]}
    (startup / "extras" / "parameters.json.xz").write_bytes(lzma.compress(json.dumps(listed).encode()))
    return startup.parent / "bin" / "px4"


def boot(launch, *steps):
    """The lines that a start-up script of these steps prints."""
    script = "\n".join(['param() { echo "$@"; }', "mavlink() { :; }", *steps])
    environment = {**os.environ, **launch.environment}
    done = subprocess.run(["sh"], input=script, env=environment, text=True, capture_output=True, check=True)
    return done.stdout.splitlines()


@pytest.mark.parametrize(
    ("types", "steps", "expected"),
    [
        (OLD, [". px4-rc.params"], {"EKF2_GPS_DELAY 200", "SIH_LOC_LAT0 -335000000", "SIH_LOC_LON0 1512500000"}),
        (NEW, [], {"SENS_GPS0_DELAY 200", "SIH_LOC_LAT0 -33.5", "SIH_LOC_LON0 151.25"}),
    ],
)
def test_each_version_gets_its_own_names_and_units_before_the_simulator_starts(tmp_path, types, steps, expected):
    with px4.prepare_launch(build(tmp_path, types), tmp_path, WORLD, {}) as launch:
        *lines, last = boot(launch, *steps, ". px4-rc.simulator")
    assert {line.removeprefix("set ") for line in lines if line.startswith("set ")} == expected
    assert last == "simulator starts"


def test_a_build_without_the_replay_module_boots(tmp_path):
    with px4.prepare_launch(build(tmp_path, NEW), tmp_path, WORLD, {}) as launch:
        assert boot(launch, ". px4-rc.mavlink", "replay trystart && echo booted") == ["booted"]


def test_a_damaged_list_of_parameters_is_named(tmp_path):
    binary = build(tmp_path, NEW)
    (binary.parent.parent / "etc" / "extras" / "parameters.json.xz").write_bytes(b"junk")
    with pytest.raises(FlightError, match=r"parameters\.json\.xz"), px4.prepare_launch(binary, tmp_path, WORLD, {}):
        pass


@pytest.mark.parametrize(
    ("airframe", "model"), [("plane", "airplane"), ("quadplane", "standard_vtol"), ("tailsitter", "xvert")]
)
def test_a_wing_flies_only_in_a_version_whose_simulator_can(tmp_path, airframe, model):
    old, new = build(tmp_path / "old", OLD), build(tmp_path / "new", NEW)
    with pytest.raises(FlightError, match=r"needs PX4 1\.18"), px4.prepare_launch(old, tmp_path, WORLD, {}, airframe):
        pass
    with px4.prepare_launch(new, tmp_path, WORLD, {}, airframe) as launch:
        assert launch.environment["PX4_SIM_MODEL"] == f"sihsim_{model}"


@pytest.mark.parametrize(("height_m", "share"), [(-0.1, 0.0), (10.0, 0.5), (100.0, 1.0)])
def test_a_wing_meets_no_wind_on_the_ground_and_all_of_it_aloft(height_m, share):
    station = Station()
    station.track.append(TrueState(1.0, 0j, height_m, 0j, 0.0, 0.0))
    wind = px4.FIRMWARES["plane"](station, WORLD).wind(3 - 4j)
    assert wind == {"SIH_WIND_N": -3 * share, "SIH_WIND_E": 4 * share}  # SIH names where it blows from.


def obey(station, script):
    """Play an autopilot that does as it is told, and return what it was told."""
    encoder, told, count = Encoder(1, 1), [], 0

    def say(message):
        station.receive(*Framer().feed(encoder.encode(message)))

    def beat(mode):
        say(mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_FIXED_WING, mavlink.MAV_AUTOPILOT_PX4, 0, mode, 0, 3))

    beat(0)
    for _ in script:
        station.t += 0.5
        for message in map(decode, Framer().feed(b"".join(station.take_outgoing()))):
            told.append(message)
            if message.get_type() == "COMMAND_LONG":
                say(mavlink.MAVLink_command_ack_message(message.command, mavlink.MAV_RESULT_ACCEPTED))
                if message.command == mavlink.MAV_CMD_DO_SET_MODE:
                    beat(int(message.param2) << 16 | int(message.param3) << 24)
                continue
            count, wanted = (message.count, 0) if message.get_type() == "MISSION_COUNT" else (count, message.seq + 1)
            if wanted < count:
                say(mavlink.MAVLink_mission_request_int_message(0, 0, wanted))
            else:
                say(mavlink.MAVLink_mission_ack_message(0, 0, mavlink.MAV_MISSION_ACCEPTED))
    return told


@pytest.mark.parametrize(
    ("airframe", "landing"), [("plane", mavlink.MAV_CMD_NAV_LAND), ("quadplane", mavlink.MAV_CMD_NAV_VTOL_LAND)]
)
def test_an_approach_ends_in_the_airframes_own_landing(airframe, landing):
    station = Station()
    told = obey(station, px4.FIRMWARES[airframe](station, WORLD).fly_approach([(1.0, 2.0, 45.0), (1.0, 2.1, 0.0)]))
    items = [message.command for message in told if message.get_type() == "MISSION_ITEM_INT"]
    assert items == [mavlink.MAV_CMD_NAV_WAYPOINT, landing] and station.mode == MISSION


def test_a_vtol_flies_its_mission_on_the_wing():
    station = Station()
    told = obey(station, px4.FIRMWARES["tailsitter"](station, WORLD).start_mission([(1.0, 2.0, 45.0)], 22.0))
    assert (told[-1].command, told[-1].param1) == (mavlink.MAV_CMD_DO_VTOL_TRANSITION, mavlink.MAV_VTOL_STATE_FW)
    assert station.mode == MISSION
