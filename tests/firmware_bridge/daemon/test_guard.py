import math
import time
from itertools import pairwise, product
from typing import get_args

import pytest

from firmware_bridge.config import Config
from firmware_bridge.daemon.messages import status_text
from firmware_bridge.daemon.publisher import Publisher
from firmware_bridge.daemon.responding import responding_for
from firmware_bridge.daemon.settings import DaemonSettings
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer, decode, with_checksum
from firmware_bridge.mavlink.operator import accept_gps_command
from firmware_bridge.mavlink.signing import Signing
from firmware_bridge.responses.responder import Responder
from firmware_bridge.responses.settings import ResponseSettings
from hil.attacks import Attack
from hil.sim import fly_bytes
from resilient_fc import Monitor, events
from resilient_fc.config import MonitorConfig
from resilient_fc.status import Event, Health, Mode
from tests.firmware_bridge.daemon.rig import JUMP_S, Bench, between, replayed
from tests.firmware_bridge.mavlink.test_signing import KEY, MINUTE, timestamp_now
from tests.firmware_bridge.mavlink.wire import Wire, parse, samples_of


def signed(frames, wire):
    return [wire.pack(decode(frame)) for frame in Framer().feed(b"".join(frames))]


def test_it_publishes_at_2_hz_and_at_once_on_a_change(attacked):
    bench = Bench()
    bench.play(attacked, 0, 60)
    ((alarm_t, kind),) = bench.events
    assert kind == "alarm"
    modes = [(m.time_boot_ms / 1e3, m.value) for m in bench.of("NAMED_VALUE_FLOAT") if m.name == "RFC_MODE"]
    assert 115 <= len(modes) <= 135
    assert next(t for t, mode in modes if mode == Mode.EMERGENCY) == pytest.approx(alarm_t, abs=0.002)
    assert 57 <= len(bench.of("HEARTBEAT")) <= 66
    assert {(m.get_srcSystem(), m.get_srcComponent()) for m in bench.messages} == {(1, 191)}
    assert len(bench.values("RFC_ERR")) == len(bench.values("RFC_STAT")) == len(modes)
    countdown = [left for left, (_, mode) in zip(bench.values("RFC_ESC"), modes, strict=True) if mode == Mode.EMERGENCY]
    assert countdown[-1] < countdown[0] - 10


def test_the_pilot_is_told_of_the_alarm_and_as_time_runs_out(attacked):
    bench = Bench()
    bench.play(attacked, 0, 60)
    bench.wait(300)
    alarms = [text for text in bench.texts if "ALARM" in text]
    assert any(text.endswith("escape time 5 s") for text in alarms)
    assert alarms[-1].endswith("escape time is up")
    guidance = [text for text in bench.texts if text.startswith(("RFC: home", "RFC: estimate"))]
    assert len(bench.texts) - len(guidance) < 30
    assert 0 < len(guidance) <= 320 / 10 + 320 / 30 + 4


def test_the_pilot_is_told_how_large_an_offset_could_hide_in_gps_that_was_taken_back():
    bench = Bench()
    bench.feed(fly_bytes(45, attack=Attack(kind="jam", start_s=25, duration_s=8)).stream)
    assert [kind for _, kind in bench.events] == ["gps_lost", "recovered"]
    hidden_m = math.ceil(bench.guard.watch.monitor.hidden_offset_m())
    assert bench.texts[-2:] == ["RFC: normal, GPS trusted again", f"RFC: GPS agrees; up to {hidden_m} m could hide"]


def test_every_reason_reaches_the_pilot_whole():
    hidden_m = [0, 0.1, 9998.5, 9999, 2e7, 1e30, math.inf, math.nan]
    healths = [dict.fromkeys(["gps", "second_gps", "flow", "odometry"], health) for health in get_args(Health)]
    cases = product(range(len(events.ALARMS)), hidden_m, healths)
    reasons = sorted({reason for case in cases for _, reason in events.describe(-1, *case) if reason})
    status = Monitor().status()
    messages = Publisher().messages(status, [Event(0.0, "warning", reason) for reason in reasons], 0.0)
    assert [m.text for m in messages if m.get_type() == "STATUSTEXT"] == [f"RFC: {reason}" for reason in reasons]


def test_a_sites_name_reaches_the_pilot_without_its_accents():
    assert status_text(0, "flying to Pré\u00a0carré 北").text == "RFC: flying to Pre carre ?"


def test_the_papers_rules_guard_a_live_link(attacked):
    bench = Bench(Config(monitor=MonitorConfig(rules="paper")))
    bench.play(attacked, 0, JUMP_S + 5)
    ((t, kind),) = bench.events
    assert kind == "alarm"
    assert JUMP_S <= t < JUMP_S + 1
    assert "RFC: the paper's CUSUM is over threshold" in bench.texts
    assert bench.values("RFC_MODE")[-1] == Mode.EMERGENCY
    assert bench.values("RFC_STAT")[-1] > 1
    bound_m = bench.values("RFC_ERR")[-1]
    bench.wait(90)
    assert bound_m < bench.values("RFC_ERR")[-1] < math.inf
    assert bench.values("RFC_ESC")[-1] == 0


def test_by_default_it_asks_for_streams_and_commands_nothing(attacked):
    bench = Bench()
    bench.feed(attacked.stream)
    assert bench.stream_requests == bench.of("COMMAND_LONG") != []
    reports = {"HEARTBEAT", "NAMED_VALUE_FLOAT", "NAMED_VALUE_INT", "ADSB_VEHICLE", "STATUSTEXT"}
    assert {m.get_type() for m in bench.messages} == reports | {"COMMAND_LONG"}


def test_with_request_streams_off_it_only_talks(attacked):
    bench = Bench(Config(daemon=DaemonSettings(request_streams=False)))
    bench.play(attacked, 0, 10)
    assert {m.get_type() for m in bench.messages} == {"HEARTBEAT", "NAMED_VALUE_FLOAT", "STATUSTEXT"}


@pytest.mark.parametrize("left_over", ["nothing", "heartbeats", "old packets"])
def test_stale_data_is_never_normal_and_leaves_no_trace(attacked, left_over):
    bench = Bench()
    bench.play(attacked, 0, 30)
    assert bench.guard.status.mode == Mode.NORMAL
    asked = len(bench.stream_requests)
    for second in range(8):
        bench.feed(
            *{"nothing": [], "heartbeats": [Wire().heartbeat()], "old packets": between(attacked, 29, 30)}[left_over]
        )
        bench.wait(1)
        if second == 2:
            bench.messages = bench.stream_requests
    assert set(bench.values("RFC_MODE")) == {Mode.EMERGENCY}
    assert all(later > earlier for earlier, later in pairwise(bench.values("RFC_ERR")))
    assert len(bench.stream_requests) > asked
    bench.play(attacked, 30, 39)
    assert bench.guard.status.mode == Mode.NORMAL
    bench.play(attacked, 39, 60)
    assert bench.events == replayed(attacked.stream)


def test_a_burst_is_not_answered_with_a_flood(attacked):
    bench = Bench()
    bench.feed(attacked.stream)
    assert bench.events == replayed(attacked.stream)
    assert len(bench.values("RFC_MODE")) < 25
    assert bench.values("RFC_MODE")[-1] == Mode.EMERGENCY


def test_a_mavlink_1_autopilot_is_answered_in_mavlink_1_under_its_system_id():
    bench = Bench()
    bench.feed(Wire(42, version_1=True).heartbeat())
    assert {(m.get_msgbuf()[0], m.get_srcSystem()) for m in bench.messages} == {(0xFE, 42)}


def test_a_recording_follows_the_chosen_vehicle_and_holds_no_key(attacked):
    bench, other = Bench(Config(daemon=DaemonSettings(system_id=1))), Wire(2)
    key_message = Wire(255, 190).pack(mavlink.MAVLink_setup_signing_message(1, 1, KEY, 0))
    bench.feed(other.heartbeat(), other.attitude(5), key_message, attacked.stream, other.heartbeat(), key_message)
    recording = b"".join(bench.recorded)
    assert replayed(recording) == bench.events != []
    assert KEY not in recording


def test_the_operator_accepts_gps_from_a_ground_station(attacked):
    bench, station = Bench(), Wire(255, 190)
    bench.feed(*between(attacked, 0, 50))
    for target in ((2, 191), (0, 0), (1, 1)):
        bench.feed(station.pack(mavlink.MAVLink_command_long_message(*target, 31010, 0, 1, 0, 0, 0, 0, 0, 0)))
    assert bench.guard.status.mode == Mode.EMERGENCY
    assert not bench.of("COMMAND_ACK")
    bench.feed(station.pack(accept_gps_command(1)), *between(attacked, 50, 52))
    assert [(ack.command, ack.result, ack.target_system) for ack in bench.of("COMMAND_ACK")] == [(31010, 0, 255)]
    assert [kind for _, kind in bench.events] == ["alarm", "recovered"]
    assert replayed(b"".join(bench.recorded)) == bench.events


def test_with_a_key_unsigned_and_replayed_messages_change_nothing(attacked):
    bench, autopilot = Bench(signing=Signing(KEY)), Wire().sign_with(KEY, timestamp_now())
    bench.feed(Wire(2).heartbeat(), *between(attacked, 0, 5))
    assert bench.guard.telemetry.autopilot is None
    genuine = signed(between(attacked, 0, 50), autopilot)
    bench.feed(*genuine)
    before = bench.guard.watch.monitor.status()
    bench.feed(*genuine, *between(attacked, 50, 60), Wire(255, 190).pack(accept_gps_command(1)))
    bench.wait(0.1)
    assert bench.guard.watch.monitor.status() == before
    assert [kind for _, kind in bench.events] == ["alarm"]
    assert bench.recorded == genuine
    assert "unsigned" in bench.reasons
    assert "repeated" in bench.reasons


def test_a_frame_inside_a_signed_one_is_not_taken_for_signed():
    """The outer one is of another dialect, and only an unsigned heartbeat made its sender known."""
    autopilot, bench = Wire().sign_with(KEY, timestamp_now()), Bench(signing=Signing(KEY))
    inner = Wire().attitude(13.0)
    outer = with_checksum(bytes([0xFD, len(inner), 1, 0, 0, 1, 50, 0x99, 0x99, 0]) + inner)
    outer += Signing(KEY).signature(outer)
    bench.feed(autopilot.heartbeat(), autopilot.attitude(10.0), Wire(1, 50).heartbeat(), outer)
    assert bench.recorded[-1] == outer
    assert bench.guard.telemetry.now == 10.0


def test_with_a_late_clock_its_requests_are_heard_and_a_missing_acknowledgement_is_reported():
    autopilot = Wire().sign_with(KEY, timestamp_now() + 10 * MINUTE)
    bench = Bench(signing=Signing(KEY))
    bench.guard.receive(autopilot.heartbeat(), bench.wall)
    heard = [autopilot.codec.decode(bytearray(frame)) for frame in bench.guard.take_output()]
    assert any(message.get_type() == "COMMAND_LONG" and message.get_signed() for message in heard)
    for _ in range(15):
        bench.feed(autopilot.heartbeat())
        bench.wait(1)
    assert bench.texts.count("RFC: stream requests are not acknowledged") == 1


@pytest.mark.parametrize("piece_bytes", [7, 4096, 10**9])
def test_events_and_recording_do_not_depend_on_how_the_input_is_cut(attacked, piece_bytes):
    by_frame, by_piece = Bench(), Bench()
    for frame in Framer().feed(attacked.stream):
        by_frame.feed(frame.raw)
    for at in range(0, len(attacked.stream), piece_bytes):
        by_piece.feed(attacked.stream[at : at + piece_bytes])
    assert b"".join(by_piece.recorded) == b"".join(by_frame.recorded) == attacked.stream
    assert by_piece.guard.notes == by_frame.guard.notes
    assert [note.kind for note in by_piece.guard.notes].count("alarm") == 1
    assert by_piece.guard.status == by_frame.guard.status


@pytest.mark.parametrize("method", ["receive", "observe", "tick"])
def test_a_responder_that_fails_is_reported_and_the_alarm_still_comes(attacked, tmp_path, monkeypatch, method):
    monkeypatch.setattr(Responder, method, lambda *_: 1 / 0)
    bench = Bench(responder=responding_for(Config(response=ResponseSettings(action="land")), tmp_path / "journal"))
    bench.feed(attacked.stream)
    assert bench.texts.count("RFC: response failed: reporting only") == 1
    assert "ZeroDivisionError" in bench.reasons
    assert bench.values("RFC_MODE")[-1] == Mode.EMERGENCY


def test_with_report_there_is_a_responder_only_to_undo_an_earlier_response(tmp_path):
    assert responding_for(Config(), tmp_path / "journal") is None
    (tmp_path / "journal").touch()
    assert responding_for(Config(), tmp_path / "journal") is not None


def test_a_wrong_baud_rate_is_named():
    bench = Bench()
    bench.feed(bytes(range(250)))
    bench.wait(20)
    assert bench.reasons.count("baud rate") == 1


def test_only_udpout_speaks_before_it_has_listened():
    for speak_first, expected in ((True, 1), (False, 0)):
        bench = Bench()
        bench.guard.link_opened(bench.wall, speak_first)
        bench.guard.tick(bench.wall)
        assert len(parse(b"".join(bench.guard.take_output()))) == expected


@pytest.mark.parametrize("stopped_s", [JUMP_S - 1, JUMP_S + 3], ids=["attack begins while down", "in mid-attack"])
def test_a_restart_does_not_adopt_the_spoofed_position(attacked, stopped_s):
    first = Bench()
    first.feed(*between(attacked, 0, stopped_s))
    second = Bench(memory=first.guard.memory())
    assert second.guard.memory() == first.guard.memory()
    second.play(attacked, stopped_s + 1.5, 55)
    assert second.guard.status.cause == "alarm"
    assert second.guard.status.gps_offset_m > 50


@pytest.mark.parametrize("back_s", [29, 30, 31.3, 34], ids=["overlap", "at once", "soon", "late"])
def test_a_restart_costs_no_more_than_the_data_that_was_missed(attacked, back_s):
    before, after = between(attacked, 0, 30), between(attacked, back_s, 50)
    first, unbroken = Bench(), Monitor()
    first.feed(*before)
    second = Bench(memory=first.guard.memory())
    second.feed(*after)
    heartbeat = next(frame for frame in after if parse(frame)[0].get_type() == "HEARTBEAT")
    after.remove(heartbeat)  # What came before it is kept, and read after it.
    samples = samples_of(before) + samples_of([heartbeat, *after])
    events = [event for sample in samples for event in unbroken.update(sample)]
    assert second.events == [(round(event.t, 3), event.kind) for event in events]
    assert second.guard.watch.monitor.status() == unbroken.status()


@pytest.mark.parametrize(("request_streams", "asked"), [(True, [(7, 1, 512, 0)]), (False, [])])
def test_after_a_restart_in_flight_it_speaks_before_the_next_heartbeat_and_asks_for_one(
    attacked, request_streams, asked
):
    first, wire = Bench(), Wire(7)
    first.feed(*between(attacked, 0, 45))
    config = Config(daemon=DaemonSettings(request_streams=request_streams))
    second = Bench(config, memory=first.guard.memory()._replace(system=7))
    second.feed(Wire(8).attitude(46), Wire(7, 100).attitude(46))
    assert second.messages == []
    for t in (46.0, 46.1):
        second.feed(wire.attitude(t))
    assert second.values("RFC_MODE") == [Mode.INITIALIZING]
    assert {message.get_srcSystem() for message in second.messages} == {7}
    assert [(m.target_system, m.target_component, m.command, m.param1) for m in second.of("COMMAND_LONG")] == asked
    second.feed(wire.heartbeat())
    assert second.values("RFC_MODE")[-1] == Mode.EMERGENCY


def test_with_a_damaged_state_it_says_so_and_still_holds_the_place_and_the_alarm(attacked):
    first = Bench()
    first.feed(*between(attacked, 0, 45))
    memory = first.guard.memory()
    second = Bench(memory=memory._replace(checkpoint=memory.checkpoint.with_state(memory.checkpoint.state[:-40])))
    second.feed(*between(attacked, 46, 55))
    assert "in an alarm, with the position and velocity only: the saved state is damaged" in second.reasons
    assert second.guard.status.cause == "alarm"
    assert second.guard.status.gps_offset_m > 50


def test_a_checkpoint_of_no_use_at_all_is_told_and_the_alarm_still_comes(attacked):
    first = Bench()
    first.feed(*between(attacked, 0, 20))
    memory = first.guard.memory()
    second = Bench(memory=memory._replace(checkpoint=memory.checkpoint._replace(velocity_east_mps=1e6)))
    second.feed(*between(attacked, 21, 45))
    assert "s: a value is out of range; starting afresh" in second.reasons
    assert [kind for _, kind in second.events] == ["alarm"]


def test_a_restart_in_a_clean_flight_returns_to_normal(attacked):
    first = Bench()
    first.feed(*between(attacked, 0, 20))
    second = Bench(memory=first.guard.memory())
    second.feed(*between(attacked, 22, JUMP_S - 1))
    assert second.guard.status.mode == Mode.NORMAL
    assert "alarm" not in dict(second.events).values()


@pytest.mark.parametrize(
    ("t", "system", "armed", "wall_s", "resumes"),
    [
        (52, 1, True, 2, True),
        (52, 1, True, 86_400, True),  # the computer's clock was set meanwhile
        (52, 1, False, 2, True),
        (52, 1, False, 600, False),  # a new boot that has run for longer than the old
        (20, 1, True, 2, False),
        (650, 1, True, 600, True),
        (650, 1, True, 2, False),  # another recording, played into the same link
        (52, 2, True, 2, False),
    ],
)
def test_a_checkpoint_serves_only_the_boot_it_came_from(attacked, t, system, armed, wall_s, resumes):
    first, wire = Bench(), Wire(system)
    first.feed(*between(attacked, 0, 50))
    second = Bench(memory=first.guard.memory()._replace(unix_s=time.time() - wall_s))
    second.feed(wire.heartbeat(armed), wire.attitude(t))
    assert ("resuming" in second.reasons) == resumes
