"""`fly` as a user runs it: the built-in vehicle and the real daemon."""

import itertools
import json
import os

import pytest

from firmware_bridge.config import Config, load_config
from firmware_bridge.logs import open_log
from firmware_bridge.responses.settings import ResponseSettings, Site
from hil.fly.daemon import config_as_toml
from resilient_fc.cli import main
from resilient_fc.config import MonitorConfig

SHORT = '[flight]\nduration_s = 12\nheight_m = 4\n[attack]\nkind = "jump"\nstart_s = 10\n'


def fly(capsys, *arguments):
    status = main(["fly", "--json", *map(str, arguments)])
    return status, [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def scenario(tmp_path, text):
    (tmp_path / "scenario.toml").write_text(text)
    return tmp_path / "scenario.toml"


def assert_saved_from_the_jump(status, runs):
    land, unprotected = runs
    assert status == 0
    assert land["landed_by"] == "response" and land["landing_error_m"] < 15 and land["alarm_delay_s"] < 1
    assert land["bound_held_share"] > 0.9 and land["longest_step_s"] < 0.25
    assert unprotected["landed_by"] == "pilot" and unprotected["landing_error_m"] == pytest.approx(100, abs=10)


def test_land_saves_a_vehicle_that_would_follow_the_jump(capsys, tmp_path):
    status, runs = fly(capsys, "hover-jump", "--report", tmp_path / "r.html", "--keep", tmp_path)
    assert_saved_from_the_jump(status, runs)
    page = (tmp_path / "r.html").read_text()
    assert "land, seed 0" in page and "unprotected, seed 0" in page and "Touchdown" in page

    assert main(["replay", "--json", str(tmp_path / "land-0" / "flight.tlog")]) == 0
    alarm = next(event for event in json.loads(capsys.readouterr().out)["events"] if event["kind"] == "alarm")
    assert alarm["t"] == pytest.approx(runs[0]["attack_t"] + runs[0]["alarm_delay_s"], abs=0.1)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_land_saves_a_real_autopilot(capsys, autopilot):
    variable = f"RESILIENT_FC_{autopilot.upper()}"
    if variable not in os.environ:
        pytest.skip(f"{variable} does not name a SITL binary")
    assert_saved_from_the_jump(*fly(capsys, "hover-jump", f"--{autopilot}", os.environ[variable]))


def test_escape_leaves_a_jammed_mission_for_the_site(capsys):
    status, (run,) = fly(capsys, "mission-jam", "--response", "escape", "--tolerance", 200)
    assert status == 0
    assert run["landed_by"] == "response" and run["landing_error_m"] < 15


def test_a_clean_aggressive_flight_has_no_alarm_and_no_command(capsys, tmp_path):
    text = '[flight]\nroute = "aggressive"\nspeed_mps = 15\nduration_s = 40'
    status, (run,) = fly(capsys, scenario(tmp_path, text))
    assert (status, run["false_alarms"], run["unprovoked_commands"], run["landed_by"]) == (0, 0, False, "pilot")
    assert run["flown_s"] > 40


def test_a_missed_limit_gives_status_1_and_is_named(capsys, tmp_path):
    path = scenario(
        tmp_path, SHORT + "[protection]\ntolerance_m = 77\n[expect]\nlanding_error_m = 0\nmedian_landing_error_m = 0"
    )
    assert main(["fly", str(path), "--response", "land", "--runs", "2", "--jobs", "2"]) == 1
    printed = capsys.readouterr().out
    assert printed.count("FAIL: landing error over 0 m") == 2 and "FAIL: land: median landing error over 0 m" in printed
    assert "tolerance 77 m" in printed and "0 of 2 passed" in printed and printed.endswith("Failed.\n")


def test_an_unnoticed_attack_is_never_just_a_pass(capsys, tmp_path):
    assert main(["fly", str(scenario(tmp_path, SHORT + "distance_m = 0.1")), "--response", "land"]) == 0
    printed = capsys.readouterr().out
    assert "attack not noticed" in printed and "but an attack went unnoticed" in printed


def test_a_fault_is_flown_from_its_time_and_judged_by_the_warning(capsys, tmp_path):
    text = "[flight]\nduration_s = 26\nheight_m = 4\n[sensors]\nflow = true\nrange = true\n"
    text += '[[sensors.faults]]\nsensor = "flow"\nkind = "blind"\nstart_s = 20\n[expect]\nwarning_within_s = 0'
    status, (run,) = fly(capsys, scenario(tmp_path, text))
    assert (status, run["problems"]) == (1, ["warning over 0 s"]) and run["warning_delay_s"] < 6
    assert any("flow" in message["text"].lower() for message in run["messages"])


def test_a_restarted_daemon_misses_the_gap_and_resumes_its_alarm(capsys, tmp_path):
    path = scenario(tmp_path, SHORT + "[restart]\ndown_s = 2")
    status, (run,) = fly(capsys, path, "--response", "report", "--restart", 11, "--keep", tmp_path)
    assert status == 0 and run["restart_t"] == pytest.approx(run["attack_t"] + 1, abs=0.1)
    first, second = (tmp_path / "unprotected-0" / "daemon.log").read_text().split("killed by the test")
    assert "alarm" in first and "stopped" not in first and "in an alarm" in second
    times = sorted(sample.t for sample in open_log(tmp_path / "unprotected-0" / "flight.tlog"))
    assert 2 <= max(later - earlier for earlier, later in itertools.pairwise(times)) < 3.1
    assert run["bound_held_share"] == 1 and 0 < run["disarm_delay_s"] < 4


def test_a_seed_repeats_its_run(capsys, tmp_path):
    arguments = scenario(tmp_path, SHORT), "--response", "land"
    _, (first, second) = fly(capsys, *arguments, "--runs", 2)
    _, (again,) = fly(capsys, *arguments, "--seed", 1)
    assert first["wind_from_deg"] != second["wind_from_deg"] == again["wind_from_deg"]
    assert again["landing_error_m"] == pytest.approx(second["landing_error_m"], abs=0.2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--runs", "0"], "--runs must be from 1"),
        (["--restart", "9:5"], "or a span"),
        (["--restart", "nan"], "or a span"),
        (["--ardupilot", "absent"], "not an executable file"),
        (["--px4", "a", "--link", "b"], "not allowed with"),
        (["--link", "nonsense:1"], "nonsense"),
        (["--link", "nonsense:1", "--jobs", "2"], "only one vehicle"),
        (["--set", "A=1;true"], "a parameter's name and a number"),
        (["--set", "NO_SUCH=1"], "has no parameter NO_SUCH"),
        (["--report", "absent/r.html"], "does not exist"),
    ],
)
def test_bad_usage_gets_one_line(capsys, arguments, cause):
    assert main(["fly", "hover-jump", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_the_built_in_vehicle_refuses_another_airframe(capsys):
    assert main(["fly", "plane-jump"]) == 2
    assert "the built-in vehicle is a multicopter: a plane needs --ardupilot" in capsys.readouterr().err


def test_nothing_is_overwritten(capsys, tmp_path):
    path = scenario(tmp_path, SHORT)
    (tmp_path / "unprotected-0").mkdir()
    assert main(["fly", str(path), "--report", str(path)]) == main(["fly", str(path), "--keep", str(tmp_path)]) == 2
    assert capsys.readouterr().err.count("would be overwritten") == 2
    assert path.read_text() == SHORT and not (tmp_path / "land-0").exists()


def test_the_daemon_gets_the_settings_that_were_given(tmp_path):
    response = ResponseSettings(action="escape", use_home=False, sites=(Site(name='a "b"', lat_deg=1e-7, lon_deg=2.0),))
    config = Config(monitor=MonitorConfig(tolerance_m=80.0), response=response)
    (tmp_path / "c.toml").write_text(config_as_toml(config))
    loaded = load_config(tmp_path / "c.toml")
    assert (loaded.monitor, loaded.response) == (config.monitor, config.response)
