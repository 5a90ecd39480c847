"""A program and files of release 45a4fd5 keep working. Never regenerate them: add those of later releases beside them.

That release's daemon wrote the recording, its event log and the state file on a simulated hover with a 100 m jump at
20 s, and its responder wrote the journal on a mock PX4. It shipped the scenario. The configuration sets each of its
keys, and `as-read.json` holds what it read from those two.
"""

import dataclasses
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from firmware_bridge.config import load_config
from firmware_bridge.daemon.state import read_state
from hil.attacks import Attack
from hil.fly.scenario import load_scenario
from hil.sim import fly_bytes
from resilient_fc.cli import main
from tests.firmware_bridge.daemon import rig
from tests.firmware_bridge.responses.bench import Bench, MockAutopilot

FILES = Path(__file__).with_name("files")
(RECORDING,) = FILES.glob("*.tlog")


def as_far_as(then, now):
    """`now`, less the keys that were added since."""
    if isinstance(then, dict):
        return {key: as_far_as(value, now[key]) for key, value in then.items()}
    if isinstance(then, list):
        return [as_far_as(*pair) for pair in zip(then, now, strict=True)]
    return str(now) if isinstance(now, Path) else now


def test_the_program_runs(tmp_path):
    command = [sys.executable, "-W", "error", FILES.with_name("program.py"), RECORDING, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(("name", "load"), [("config.toml", load_config), ("scenario.toml", load_scenario)])
def test_settings_and_their_defaults_mean_what_they_meant(name, load):
    then = json.loads((FILES / "as-read.json").read_text())[name]
    assert as_far_as(then, dataclasses.asdict(load(str(FILES / name)))) == then


def test_the_recordings_folder_replays_to_the_alarm_in_its_event_log(tmp_path, capsys):
    for path in (RECORDING, RECORDING.with_suffix(".jsonl")):
        shutil.copy(path, tmp_path)
    assert main(["replay", "--json", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    log = json.loads(out)
    lines = map(json.loads, RECORDING.with_suffix(".jsonl").read_text().splitlines())
    reported = [(line["t"], line["kind"]) for line in lines if line["kind"] not in ("link", "service")]
    assert [(event["t"], event["kind"]) for event in log["events"]] == reported == [(20.01, "alarm")]
    assert err == ""
    assert [note for note in log["notes"] if "skipped" in note or "truncated" in note] == []


def test_the_state_file_carries_the_alarm_over_an_upgrade_in_flight():
    saved, memory = json.loads((FILES / "state.json").read_text())["monitor"], read_state(FILES / "state.json").memory
    assert memory.checkpoint._asdict() | dict(zip(("system", "armed", "unix_s"), memory[1:], strict=False)) == saved
    daemon = rig.Bench(memory=memory)
    daemon.feed(*rig.between(fly_bytes(30, attack=Attack(kind="jump", start_s=20), imu_hz=20), 24, 30))
    assert "resuming from 23.0 s, in an alarm\n" in daemon.reasons
    assert daemon.guard.status.cause == "alarm"
    assert daemon.guard.status.gps_offset_m > 50


def test_every_parameter_in_the_journal_is_put_back(tmp_path):
    journal = Path(shutil.copy(FILES / "response-journal.json", tmp_path))
    autopilot = MockAutopilot("px4")
    autopilot.parameters |= {"EKF2_HGT_REF": 0, "EKF2_GPS_CTRL": 0, "EKF2_EV_CTRL": 5}
    autopilot.parameters |= {"COM_OBL_RC_ACT": 4, "COM_RC_OVERRIDE": 3}
    bench = Bench(journal, autopilot, action="report")
    bench.run(5)
    bench.responder.close()
    assert autopilot.is_as_found
    assert not journal.exists()
