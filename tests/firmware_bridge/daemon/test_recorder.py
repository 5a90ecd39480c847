import json
import os
import shutil
import threading
from types import SimpleNamespace

from firmware_bridge.daemon.notes import Note
from firmware_bridge.daemon.recorder import Recorder
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.vehicle import Autopilot
from tests.firmware_bridge.link.peers import PATIENCE_S, wait_for

AUTOPILOT = Autopilot(1, 1, 3, 2)


def as_tlog(frames):
    return b"".join(bytes(8) + frame.raw for frame in frames)


def record(recorder, frames):
    for at in range(0, len(frames), 50):
        recorder.add_input(as_tlog(frames[at : at + 50]), AUTOPILOT)
        recorder.tick(at)


def test_rotation_keeps_the_newest_under_the_cap_and_leaves_other_files(attacked, tmp_path):
    (tmp_path / "000000-mine.tlog").write_bytes(b"keep me")
    frames, recorder = Framer().feed(attacked.stream), Recorder(tmp_path, 100_000)
    record(recorder, frames)
    recorder.close(PATIENCE_S)
    mine, *segments = sorted(tmp_path.glob("*.tlog"))
    assert mine.read_bytes() == b"keep me"
    assert 80_000 < sum(path.stat().st_size for path in segments) <= 100_000
    parts = [Framer().feed(path.read_bytes()) for path in segments]
    assert {part[0].message_id for part in parts} == {0}
    kept = [frame for part in parts for frame in part]
    assert kept == frames[-len(kept) :]


def test_a_new_run_overwrites_nothing(tmp_path):
    for run in range(3):
        recorder = Recorder(tmp_path, 100_000)
        recorder.add_note(Note(run, "warning", "one\nline"))
        recorder.close(PATIENCE_S)
    lines = [json.loads(path.read_text()) for path in sorted(tmp_path.iterdir())]
    assert [line["t"] for line in lines] == [0, 1, 2]
    assert set(lines[0]) == {"version", "utc", "t", "kind", "reason"}


def test_input_is_synced_to_disk_within_a_second(attacked, tmp_path, monkeypatch):
    synced_sizes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced_sizes.append(os.fstat(descriptor).st_size))
    frame, recorder = Framer().feed(attacked.stream)[0], Recorder(tmp_path, 100_000)
    recorder.tick(0.0)
    recorder.add_input(as_tlog([frame]), AUTOPILOT)
    recorder.tick(0.5)
    assert wait_for(lambda: 8 + len(frame.raw) in synced_sizes)
    recorder.close(PATIENCE_S)


def test_a_hung_disk_costs_data_but_neither_time_nor_unbounded_memory(attacked, tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: released.wait())
    frames, recorder = Framer().feed(attacked.stream), Recorder(tmp_path, 10**9)
    for _ in range(100):
        recorder.add_input(as_tlog(frames), AUTOPILOT)
    assert recorder.problem == "the disk is too slow"
    released.set()
    recorder.close(PATIENCE_S)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 10 << 20


def test_a_full_disk_is_reported_and_recording_resumes(attacked, tmp_path, monkeypatch):
    disk = SimpleNamespace(free=1 << 20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    frames, recorder = Framer().feed(attacked.stream), Recorder(tmp_path, 10**9)
    record(recorder, frames[:50])
    assert wait_for(lambda: recorder.problem) == "the disk is full"
    disk.free = 1 << 30
    recorder.add_input(as_tlog(frames[50:60]), AUTOPILOT)
    recorder.close(PATIENCE_S)
    assert recorder.problem is None
    assert Framer().feed(next(tmp_path.glob("*.tlog")).read_bytes()) == frames[50:60]
