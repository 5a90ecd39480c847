"""What a replay says of each sensor."""

import re

import pytest

from firmware_bridge.mavlink.framing import Framer
from hil.attacks import Attack
from hil.log_writers import as_dataflash, as_ulog
from hil.sim import fly_bytes, fly_samples
from hil.sim.equipment import Fault, Sensors
from resilient_fc.samples import GpsSample
from tests.firmware_bridge.mavlink.wire import Wire


@pytest.fixture
def log(tmp_path):
    def write(attack, sensors):
        path = tmp_path / "flight.tlog"
        path.write_bytes(fly_bytes(90, route="mission", attack=attack, sensors=sensors).tlog)
        return path

    return write


def test_summary_json_and_report_say_which_sensors_counted_and_why_not(log, replay, tmp_path):
    sensors = Sensors(flow=True, range=True, second_gps=True, faults=(Fault(start_s=70),))
    path, report = log(Attack(kind="jump", start_s=60, receiver="second"), sensors), tmp_path / "report.html"
    found = replay("--json", path).logs[0]["sensors"]
    assert list(found) == ["imu", "gps", "second_gps", "flow", "range"]
    assert found["gps"]["counted_share"] == 1
    assert found["second_gps"]["set_aside_s"]["disagrees"] == pytest.approx(30, abs=2)
    assert found["flow"]["set_aside_s"]["blind"] == pytest.approx(20, abs=2)
    assert 0.3 < found["flow"]["counted_share"] < 0.8
    assert found["flow"]["escape_time_s"] > found["flow"]["added_escape_time_s"] > found["imu"]["escape_time_s"]

    text = replay(path, "--report", report).out
    assert re.search(r"GPS 2 \d+% \(at odds .*; optical flow \d+% \(escape time \+\d.*blind or silent for", text)
    page = report.read_text(encoding="utf-8")
    for shown in ("Optical flow", 'class="second_gps"', "GPS against optical flow", "One receiver against the other"):
        assert shown in page
    assert "GPS against odometry" not in page


def test_a_log_whose_only_fixes_are_the_second_receivers_is_replayed(replay, tmp_path):
    samples = fly_samples(40, route="mission", sensors=Sensors(second_gps=True)).samples
    path = tmp_path / "second.bin"
    path.write_bytes(b"".join(as_dataflash(s._replace(has_fix=False) if type(s) is GpsSample else s for s in samples)))
    outcome = replay("--json", "--report", tmp_path / "report.html", path)
    assert outcome.status == 0
    assert outcome.logs[0]["sensors"]["second_gps"]["counted_share"] == 1
    assert 'class="second_gps"' in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("format", ["tlog", "dataflash", "ulog"])
@pytest.mark.parametrize(
    ("first_has_fix", "told"), [(True, ["GPS 2 disagrees: set aside"]), (False, ["GPS position jumped"])]
)
def test_a_jump_of_the_second_receiver_is_seen_whichever_the_autopilot_flies_on(
    format, first_has_fix, told, replay, tmp_path
):
    """GPS_AUTO_SWITCH changes neither message nor instance: GPS_RAW_INT and instance 0 stay the first receiver."""
    flight = {"attack": Attack(kind="jump", start_s=30, receiver="second"), "sensors": Sensors(second_gps=True)}
    if format == "tlog":
        wire, frames = Wire(), Framer().feed(fly_bytes(35, route="mission", **flight).tlog)
        data = b"".join(wire.gps(0, fix_type=1) if f.message_id == 24 and not first_has_fix else f.raw for f in frames)
    else:
        flown = fly_samples(35, route="mission", **flight).samples
        samples = (s._replace(has_fix=first_has_fix) if type(s) is GpsSample else s for s in flown)
        data = b"".join(as_ulog(samples) if format == "ulog" else as_dataflash(samples))
    (tmp_path / "flight").write_bytes(data)
    events = replay("--json", tmp_path / "flight").logs[0]["events"]
    assert [event["reason"] for event in events if event["t"] >= 29.5] == told
    assert [event for event in events if event["t"] < 29.5 and event["kind"] != "warning"] == []
