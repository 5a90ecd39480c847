"""`resilient-fc check` against the built-in vehicle, over TCP on loopback."""

import json
import re
import socket

import pytest

from firmware_bridge.check.prospects import Drift
from firmware_bridge.mavlink.dialect import mavlink
from hil.attacks import Attack
from hil.sim import Copter, VehicleServer, World, commands, telemetry
from resilient_fc.cli import main
from resilient_fc.geodesy import to_lat_lon


@pytest.fixture
def copter():
    return Copter(World(seed=1))


@pytest.fixture
def check(copter, tmp_path, capsys):
    def run(*flags):
        with VehicleServer(copter, speed=15) as server:
            status = main(["check", server.link, "--state-dir", str(tmp_path), "--timeout", "60", *flags])
        return status, capsys.readouterr().out

    return run


def test_a_prepared_vehicle_is_ready_and_hears_only_questions(check, monkeypatch):
    heard, handle = set(), commands.handle

    def listen(copter, port, message):
        heard.add(getattr(message, "command", message.get_type()))
        handle(copter, port, message)

    monkeypatch.setattr(commands, "handle", listen)
    status, text = check("--response", "escape")
    assert status == 0, text
    assert text.endswith("Ready for --response escape.\n")
    assert "give --height and --distance" in text
    questions = {mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE}
    assert heard == {"HEARTBEAT", "PARAM_REQUEST_READ", "MISSION_REQUEST_LIST", *questions}


def test_a_stock_vehicle_is_told_what_to_set_for_a_response_only(check, copter):
    copter.parameters.update(VISO_TYPE=0, ARMING_CHECK=1, FS_EKF_ACTION=2)
    status, text = check("--response", "land", "--json")
    failures = {row["subject"]: row["remedy"] for row in json.loads(text)["findings"] if row["verdict"] == "fail"}
    assert status == 1
    assert failures.keys() == {"VISO_TYPE", "ARMING_CHECK", "FS_EKF_ACTION"}
    assert failures["ARMING_CHECK"].startswith("set ARMING_CHECK = 1835006;")
    assert check()[0] == 0


def by_subject(text):
    return {row["subject"]: row for row in json.loads(text)["findings"]}


def test_escape_cannot_work_on_a_high_survey_and_return_is_advised(check):
    status, text = check("--response", "escape", "--height", "50", "--distance", "310", "--json")
    rows = by_subject(text)
    assert status == 1
    assert [rows[action]["verdict"] for action in ("land", "escape", "return")] == ["note", "fail", "note"]
    assert rows["escape"]["remedy"].startswith("use --response return")
    assert rows["escape time"]["detail"].startswith(f"about {Drift.at(200).escape_time_s(50):.0f} s in flight")


def test_a_plain_check_judges_the_stored_mission_at_the_autopilots_speed_and_is_ready(check, copter, monkeypatch):
    handle = commands.handle
    place = [round(degrees * 1e7) for degrees in to_lat_lon(copter.world.lat_deg, copter.world.lon_deg, 0, 300)]

    def answer(copter, port, message):
        asker = message.get_srcSystem(), message.get_srcComponent()
        if message.get_type() == "MISSION_REQUEST_LIST":
            port.send(mavlink.MAVLink_mission_count_message(*asker, 2))
        elif message.get_type() == "MISSION_REQUEST_INT":
            item = (message.seq, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, mavlink.MAV_CMD_NAV_WAYPOINT, 0, 1, 0, 0, 0, 0)
            port.send(mavlink.MAVLink_mission_item_int_message(*asker, *item, *place, 50))
        else:
            handle(copter, port, message)

    monkeypatch.setattr(commands, "handle", answer)
    copter.parameters.update(WPNAV_SPEED=200)
    status, text = check("--json", "--duration", "3")
    rows = by_subject(text)
    assert status == 0
    assert re.match(r"up to 50 m high and (29|30)\d m from here", rows["planned flight"]["detail"])
    assert re.match(r"arrives in 17\d s", rows["return"]["detail"])  # 150 s of it at 2 m/s


@pytest.mark.parametrize("is_reported", [True, False])
def test_return_says_whether_charge_and_home_are_reported(check, monkeypatch, is_reported):
    if not is_reported:
        for message_id in (mavlink.MAVLINK_MSG_ID_BATTERY_STATUS, mavlink.MAVLINK_MSG_ID_HOME_POSITION):
            monkeypatch.setitem(telemetry.BUILDERS, message_id, lambda vehicle: None)
    status, text = check("--response", "return", "--json", "--duration", "3")
    rows = by_subject(text)
    assert status == 0
    assert rows["battery charge"]["verdict"] == rows["autopilot's home"]["verdict"] == ("ok" if is_reported else "note")


@pytest.mark.parametrize(("flag", "value"), [("--height", "-1"), ("--height", "nan"), ("--distance", "inf")])
def test_an_impossible_plan_is_an_error(flag, value, capsys):
    assert main(["check", flag, value]) == 2
    assert f"{flag} must be from 0 to" in capsys.readouterr().err


def test_it_fails_when_gps_moves_while_the_vehicle_stands_still(check, copter):
    copter.attack = Attack(kind="ramp", start_s=0, speed_mps=10, matching_velocity=True)
    status, text = check()
    assert status == 1
    assert "do not take off" in text


def test_it_fails_far_from_the_launch_area(check, copter, tmp_path):
    config = tmp_path / "rfc.toml"
    config.write_text(
        f"[monitor]\nlaunch_lat_deg = {copter.world.lat_deg + 2}\nlaunch_lon_deg = {copter.world.lon_deg}"
    )
    status, text = check("--config", str(config))
    assert status == 1
    assert "do not take off" in text


def test_it_fails_without_a_fix(check, copter):
    copter.attack = Attack(kind="jam", start_s=0)
    status, text = check()
    assert status == 1
    assert "no 3D fix" in text


def test_an_autopilot_that_hears_nothing_is_never_ready(check, monkeypatch):
    monkeypatch.setattr(commands, "handle", lambda copter, port, message: None)
    status, text = check("--response", "land", "--timeout", "3")
    assert status == 1
    assert "not acknowledged" in text
    assert "SRn_RAW_SENS = 50" in text


def test_a_journal_that_was_left_behind_is_named_with_its_values(check, tmp_path):
    entry = {"autopilot": "arducopter", "system": 1, "parameters": {"EK3_SRC_OPTIONS": 1}, "switches": [], "mode": 3}
    (tmp_path / "response-journal.json").write_text(json.dumps({"version": 1, **entry}))
    status, text = check()
    assert status == 1
    assert "EK3_SRC_OPTIONS = 1" in text


def test_a_silent_link_is_an_error_that_names_the_cause(capsys, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = f"tcp:127.0.0.1:{server.getsockname()[1]}"
        assert main(["check", link, "--timeout", "1", "--state-dir", str(tmp_path)]) == 2
    assert f"no autopilot on {link}" in capsys.readouterr().err
