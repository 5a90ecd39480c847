import time

from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.daemon.recorder import Recorder
from hil.attacks import Attack
from hil.sim import fly_bytes


def record(folder, flight, start_ns, monkeypatch):
    """Runs the daemon's guard and recorder, with files of 100 kB, and returns the monitor's events."""
    guard, recorder = Guard(Config()), Recorder(folder, cap_bytes=1_000_000)
    for t, frame in flight.packets:
        monkeypatch.setattr(time, "time_ns", lambda t=t: start_ns + round(t * 1e9))
        recorder.add_frames(guard.receive(frame, t), guard.telemetry.autopilot)
    recorder.close(60.0)
    monkeypatch.undo()
    return [(round(note.t, 6), note.kind, note[2]) for note in guard.notes if note.kind not in ("link", "service")]


def test_rotated_recording_replays_to_the_daemons_events_and_each_run_stands_alone(tmp_path, replay, monkeypatch):
    glitch = Attack(kind="jump", start_s=25, duration_s=3)
    first = record(tmp_path, fly_bytes(50, attack=glitch), 1_800_000_000 * 10**9, monkeypatch)
    second = record(tmp_path, fly_bytes(30, attack=Attack(kind="jam", start_s=25)), 1_800_000_060 * 10**9, monkeypatch)
    assert [kind for _, kind, _ in first + second] == ["alarm", "recovered", "gps_lost"]
    assert len(list(tmp_path.glob("*.tlog"))) >= 4

    outcome = replay(tmp_path, "--json")
    assert (outcome.status, outcome.err) == (0, "")
    assert [[tuple(event.values()) for event in log["events"]] for log in outcome.logs] == [first, second]
    assert "read as one" in outcome.logs[0]["notes"][0]
