import json

import pytest

from firmware_bridge.checkpoints import resume
from firmware_bridge.daemon.places import find_places
from firmware_bridge.daemon.state import State, StateWriter, read_state
from firmware_bridge.daemon.watch import Memory
from firmware_bridge.logbook import Logbook, Phase, Progress
from resilient_fc.errors import InputError
from resilient_fc.monitor import Monitor
from resilient_fc.status import Checkpoint
from tests.firmware_bridge.link.peers import PATIENCE_S

VERSION_1 = """{"version": 1, "monitor": {"t": 50.5, "lat_deg": 47.5, "lon_deg": 8.5, "velocity_north_mps": 1.0,
"velocity_east_mps": -2.0, "error_bound_m": 12.0, "alarm": true, "system": 1, "armed": true, "unix_s": 1700000000.0},
"signed_streams": [[0, 1, 1, 28000000000000]]}"""
STATE = State(Memory(Checkpoint(50.5, 47.5, 8.5, 1.0, -2.0, 12.0, True), 1, True, 1.7e9), {(0, 1, 1): 28 * 10**12})


def test_version_1_still_opens(tmp_path):
    (tmp_path / "state.json").write_text(VERSION_1)
    assert read_state(tmp_path / "state.json") == STATE


def test_what_is_written_is_read(tmp_path):
    path = tmp_path / "new" / "state.json"
    writer = StateWriter(path, read_state(path))
    writer.save(STATE._replace(memory=STATE.memory._replace(checkpoint=STATE.memory.checkpoint.with_state("opaque"))))
    writer.close(PATIENCE_S)
    assert read_state(path) == STATE
    assert read_state(path).memory.checkpoint.state == json.loads(path.read_text())["monitor"]["state"] == "opaque"


LOGBOOK = Logbook((47.4, 8.4), True, 50.0, 488.0, Progress(Phase.TRAVELLING, 40.0, 50.0, (47.4, 8.4), goal="return"))


def write_with_logbook(path):
    writer = StateWriter(path, read_state(path))
    writer.save(STATE._replace(memory=STATE.memory._replace(logbook=LOGBOOK)))
    writer.close(PATIENCE_S)


def test_home_the_ground_and_a_responses_progress_are_kept(tmp_path):
    write_with_logbook(tmp_path / "state.json")
    assert read_state(tmp_path / "state.json").memory.logbook == LOGBOOK


@pytest.mark.parametrize(
    ("sound", "damaged"), [("47.4", "147.4"), ("488.0", "NaN"), ("travelling", "flying"), ('"home"', '"house"')]
)
def test_a_damaged_logbook_does_not_cost_the_alarm(tmp_path, sound, damaged):
    path = tmp_path / "state.json"
    write_with_logbook(path)
    path.write_text(path.read_text().replace(sound, damaged))
    assert read_state(path) == STATE


@pytest.mark.parametrize("state", ["7", "[]", "{}", "false", '""', '"é"'])
def test_a_state_of_the_wrong_kind_does_not_cost_the_alarm(tmp_path, state):
    (tmp_path / "state.json").write_bytes(VERSION_1.replace('"alarm"', f'"state": {state}, "alarm"').encode())
    monitor = Monitor()
    assert "the saved state is damaged" in resume(monitor, read_state(tmp_path / "state.json").memory.checkpoint)
    assert monitor.status().cause == "alarm"


@pytest.mark.parametrize(
    "text",
    ["", "[]", "[" * 10_000, VERSION_1[:90], *(VERSION_1.replace("47.5", bad) for bad in ("NaN", "95", '"x"', "null"))],
    ids=range(8),
)
def test_a_damaged_file_is_named(tmp_path, text):
    (tmp_path / "state.json").write_text(text)
    with pytest.raises(InputError, match=r"state\.json"):
        read_state(tmp_path / "state.json")


def test_daemons_on_different_links_do_not_share_the_default_state(tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    serial, network = find_places(None, "/dev/ttyAMA0:921600"), find_places(None, "tcp:localhost:5760")
    assert serial.state == tmp_path / "resilient-fc" / "state-dev-ttyAMA0-921600.json"
    assert network.state != serial.state
    assert network.journal != serial.journal
