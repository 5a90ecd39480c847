"""The daemon learns from flight to flight, and its recordings replay with what it knew."""

import dataclasses
import json

import pytest

from firmware_bridge.calibration_file import Stored, read_calibration, write_calibration
from firmware_bridge.config import Config
from firmware_bridge.daemon.recorder import Recorder
from firmware_bridge.daemon.settings import DaemonSettings
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.replay import flight as replaying
from hil.attacks import Attack
from hil.sim import fly_bytes
from resilient_fc import Calibration, Monitor
from resilient_fc.cli import main
from tests.firmware_bridge.daemon.rig import Bench
from tests.firmware_bridge.link.peers import PATIENCE_S, UdpPeer
from tests.firmware_bridge.mavlink.wire import Wire

END_S = 55.0
KNOWN = Stored(Calibration(airborne_s=600.0, drag_per_s=0.15, gps_latency_s=0.15, gps_noise_mps=0.1), 5, 1)


def disarmed_at(end_s, **options):
    """The frames of a flight, with the heartbeats from `end_s` on saying that it is over."""
    standby = mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, mavlink.MAV_STATE_STANDBY, 3)
    return [
        Wire().pack(standby) if t >= end_s and Framer().feed(frame)[0].message_id == 0 else frame
        for t, frame in fly_bytes(end_s + 2, route="mission", **options).packets
    ]


@pytest.fixture(scope="module")
def clean():
    return disarmed_at(END_S)


def test_a_flight_is_learned_once_and_only_when_it_has_ended(clean):
    bench, saved = Bench(calibration=KNOWN), []
    for frame in clean:
        bench.feed(frame)
        if learned := bench.guard.learned:
            saved.append((bench.guard.status.t, learned))
            bench.guard.learned = None
    ((t, stored),) = saved
    assert t >= END_S - 0.1
    assert (stored.flights, stored.system) == (6, 1)
    assert stored.calibration.airborne_s == pytest.approx(600 + bench.guard.status.airborne_s, abs=10)


def test_after_a_change_of_payload_flights_and_time_count_afresh(clean):
    bench = Bench(calibration=KNOWN._replace(calibration=dataclasses.replace(KNOWN.calibration, drag_per_s=0.4)))
    bench.feed(*clean)
    assert "payload has changed" in bench.reasons
    assert bench.guard.learned.flights == 1
    assert bench.guard.learned.calibration.airborne_s < END_S


@pytest.mark.parametrize(("end_s", "kind"), [(END_S, "jump"), (END_S, "jam"), (20.0, "none")])
def test_nothing_is_learned_from_an_alarm_an_outage_or_a_hop(end_s, kind):
    bench = Bench()
    bench.feed(*disarmed_at(end_s, attack=Attack(kind=kind, start_s=50)))
    assert not bench.guard.status.airborne
    assert bench.guard.learned is None


def test_nothing_is_learned_from_a_flight_that_a_reboot_cut_off(clean):
    bench = Bench()
    bench.feed(*clean[: len(clean) * 9 // 10], *disarmed_at(20.0))
    assert "reboot" in [kind for _, kind in bench.events]
    assert bench.guard.learned is None


def test_with_learning_off_the_calibration_is_still_used(clean):
    bench = Bench(Config(daemon=DaemonSettings(learn=False)), calibration=KNOWN)
    bench.feed(*clean)
    assert bench.guard.learned is None
    assert bench.guard.watch.monitor.learned().airborne_s > 600


@pytest.mark.parametrize("other", [KNOWN._replace(system=2), Stored(Calibration(kind="fixed_wing", airborne_s=600.0))])
def test_another_vehicles_calibration_is_neither_used_nor_updated(other, clean):
    bench = Bench(calibration=other)
    bench.feed(*clean)
    assert "neither used nor updated" in bench.reasons
    assert bench.guard.learned is None
    assert bench.guard.watch.monitor.learned().airborne_s < END_S


@pytest.fixture
def recorded(clean, tmp_path):
    """Two boots of a calibrated vehicle, in files of 200 kB."""
    guard, recorder = Bench(calibration=KNOWN).guard, Recorder(tmp_path, 2_000_000)
    for frame in clean + clean[: len(clean) // 2]:
        recorder.add_input(guard.receive(frame, 0.0), guard.telemetry.autopilot)
        while guard.notes:
            recorder.add_note(guard.notes.pop(0))
    recorder.close(PATIENCE_S)
    return guard


@pytest.fixture
def replayed(monkeypatch, capsys):
    """Gives the monitor as the replay left it, and the notes."""

    def replayed(*arguments):
        monitor = Monitor()
        monkeypatch.setattr(replaying, "Monitor", lambda config: monitor)
        assert main(["replay", "--json", *map(str, arguments)]) == 0
        return monitor, "\n".join(json.loads(capsys.readouterr().out)["notes"])

    return replayed


def test_a_recording_replays_with_the_calibration_of_each_boot(recorded, replayed, tmp_path):
    monitor, notes = replayed(tmp_path)
    assert monitor.status() == recorded.watch.monitor.status()
    assert "as the daemon was: 5 flights" in notes
    assert "as the daemon was: 6 flights" in notes


def test_each_rotated_file_knows_the_calibration(recorded, replayed, tmp_path):
    _, second, *_ = sorted(tmp_path.glob("*.tlog"))
    assert "as the daemon was: 5 flights" in replayed(second)[1]


def test_a_named_calibration_replaces_the_recordings_own(recorded, replayed, tmp_path):
    write_calibration(tmp_path / ".other.json", Stored(Calibration(), 2))
    monitor, notes = replayed(tmp_path, "--calibration", tmp_path / ".other.json")
    assert monitor.status() != recorded.watch.monitor.status()
    assert "calibrated: 2 flights" in notes
    assert "as the daemon was" not in notes


def test_a_damaged_line_is_told_and_the_flight_is_still_replayed(recorded, replayed, tmp_path):
    events = min(tmp_path.glob("*.jsonl"))
    events.write_text(events.read_text().replace("multicopter", "boat"))
    assert "is damaged" in replayed(tmp_path)[1]


def test_with_no_configuration_it_sets_damage_aside_saves_and_builds_on_that(clean, start, tmp_path):
    path = tmp_path / "state" / "calibration.json"
    path.parent.mkdir()
    path.write_text('{"version": 1, "cal')
    for flights, told in enumerate(["set aside", "calibrated: 1 flight"], 1):
        daemon = start(UdpPeer())
        daemon.feed(clean)
        daemon.wait_for_note("saved the calibration")
        daemon.wait_for_note(told)
        daemon.stop()
        assert read_calibration(path).flights == flights
    assert path.with_suffix(".json.damaged-1").read_text() == '{"version": 1, "cal'


@pytest.mark.parametrize(("flags", "flights"), [([], 6), (["--no-learn"], 5)])
def test_a_named_file_is_used_and_updated_unless_learning_is_off(flags, flights, clean, start, tmp_path):
    write_calibration(tmp_path / "quad.json", KNOWN)
    daemon = start(UdpPeer(), "--calibration", tmp_path / "quad.json", *flags)
    daemon.feed(clean)
    daemon.wait_for_note("calibrated: 5 flights")
    daemon.wait_for_note("saved the calibration", count=flights - 5)
    daemon.stop()
    assert read_calibration(tmp_path / "quad.json").flights == flights
    assert not (daemon.state_dir / "calibration.json").exists()
