import gzip
import json
import re
import time

import pytest

from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.daemon.recorder import Recorder
from firmware_bridge.mavlink.dialect import mavlink
from hil.attacks import Attack
from hil.sim import fly_bytes

START_NS = 1_800_000_000 * 10**9


def record(folder, packets, start_ns=START_NS, memory=None):
    """Runs the daemon's guard and recorder, with files of 100 kB."""
    guard, recorder = Guard(Config(), memory=memory), Recorder(folder, cap_bytes=1_000_000)
    written = 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "time_ns", lambda: start_ns + round(t * 1e9))
        for t, frame in packets:
            recorder.add_input(guard.receive(frame, t), guard.telemetry.autopilot)
            for note in guard.notes[written:]:
                recorder.add_note(note)
            written = len(guard.notes)
        recorder.close(60.0)
    return guard


def reported(guard):
    return [(round(note.t, 6), note.kind, note.reason) for note in guard.notes if not note.is_diagnostic]


def found(log):
    return [tuple(event.values()) for event in log["events"]]


def test_rotated_recording_replays_to_the_daemons_events_and_each_run_stands_alone(tmp_path, replay):
    glitch, jam = Attack(kind="jump", start_s=25, duration_s=3), Attack(kind="jam", start_s=25)
    first = reported(record(tmp_path, fly_bytes(50, attack=glitch).packets))
    second = reported(record(tmp_path, fly_bytes(30, attack=jam).packets, START_NS + 60 * 10**9))
    assert [kind for _, kind, _ in first + second] == ["alarm", "recovered", "gps_lost"]
    assert len(list(tmp_path.glob("*.tlog"))) >= 4

    outcome = replay(tmp_path, "--json")
    assert (outcome.status, outcome.err) == (0, "")
    assert [found(log) for log in outcome.logs] == [first, second]
    assert "read as one" in outcome.logs[0]["notes"][0]


def restart(folder, packets, stopped_s):
    """The daemon is down for less than the pause that tells two runs apart."""
    first = record(folder, [packet for packet in packets if packet[0] < stopped_s])
    before = set(folder.glob("*.tlog"))
    second = record(folder, [packet for packet in packets if packet[0] >= stopped_s + 0.3], memory=first.memory())
    return first, second, min(set(folder.glob("*.tlog")) - before)


@pytest.fixture(scope="module")
def spoofed():
    return fly_bytes(42, attack=Attack(kind="jump", start_s=25)).packets


def test_recording_that_began_with_a_resume_replays_the_same(tmp_path, spoofed, replay, replay_rows):
    first, second, _ = restart(tmp_path, spoofed, 28)
    logs = replay(tmp_path, "--json").logs
    assert [found(log) for log in logs] == [reported(first), reported(second)]
    assert [kind for _, kind, _ in reported(second)] == ["alarm"]
    assert "the daemon had been restarted: resuming from 28.0 s, in an alarm" in logs[1]["notes"]
    last = second.status
    assert sum(log["airborne_s"] for log in logs) == pytest.approx(last.airborne_s, abs=0.4)
    row = replay_rows(tmp_path)[1][-1]
    assert (row["t"], row["lat"], row["lon"]) == pytest.approx((last.t, last.lat_deg, last.lon_deg), abs=1e-8)
    assert row["error_bound_m"] == pytest.approx(last.error_bound_m, abs=0.01)


def test_pair_that_was_renamed_and_packed_still_resumes(tmp_path, spoofed, replay):
    _, second, recording = restart(tmp_path, spoofed, 33)
    (tmp_path / "kept.tlog.gz").write_bytes(gzip.compress(recording.read_bytes(), 1))
    recording.with_suffix(".jsonl").rename(tmp_path / "kept.jsonl")
    assert found(replay(tmp_path / "kept.tlog.gz", "--json").logs[0]) == reported(second) != []


@pytest.mark.parametrize(
    ("spoil", "told", "alarms"),
    [
        (lambda note: note["checkpoint"].update(state="AAAA"), "the saved state is damaged", 1),
        (lambda note: note["checkpoint"].update(lat_deg="north"), "is damaged; starting afresh", 0),
        (lambda note: note.update(checkpoint=[]), "is damaged; starting afresh", 0),
        (lambda note: note["checkpoint"].update(t=1e6), "belongs to another recording", 0),
        (lambda note: note.update(t=note["t"] + 1), "belongs to another recording", 0),
    ],
    ids=["state", "field", "all", "future", "other"],
)
def test_unusable_checkpoint_is_told_and_the_flight_is_still_replayed(spoil, told, alarms, tmp_path, spoofed, replay):
    recording = restart(tmp_path, spoofed, 33)[2]
    notes = [json.loads(line) for line in recording.with_suffix(".jsonl").read_text().splitlines()]
    spoil(next(note for note in notes if "checkpoint" in note))
    recording.with_suffix(".jsonl").write_text("\n".join(map(json.dumps, notes)))
    (log,) = replay(recording, "--json").logs
    assert told in log["notes"][0]
    assert [event["kind"] for event in log["events"]] == ["alarm"] * alarms
    assert log["airborne_s"] > 5


def test_summary_of_a_recording_that_began_in_an_outage_describes_the_next_emergency(tmp_path, replay):
    packets = fly_bytes(45, attack=Attack(kind="jam", start_s=22, duration_s=5)).packets
    is_fix = mavlink.MAVLINK_MSG_ID_GPS_RAW_INT
    restart(tmp_path, [(t, frame) for t, frame in packets if t < 40 or frame[7] != is_fix], 25)
    assert re.search(r"recovered .*\n.* gps_lost .*\n +emergency for", replay(tmp_path).out)
