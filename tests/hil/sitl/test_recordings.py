"""Decoding and acknowledgements, against what ArduCopter and PX4 really sent. See recordings/README.md."""

import gzip
import itertools
import math
import statistics
import time
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.daemon.responding import Responding
from firmware_bridge.logs import open_log
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer, decode
from firmware_bridge.responses.responder import Responder
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.state import State
from hil.fly.witness import Witness
from hil.sitl.station import Station
from resilient_fc.geodesy import to_north_east
from resilient_fc.samples import AttitudeSample, BaroSample, GpsSample, ImuSample, VehicleSample

ANSWERS = (mavlink.MAVLINK_MSG_ID_COMMAND_ACK, mavlink.MAVLINK_MSG_ID_PARAM_VALUE)
RECORDINGS = {
    "arducopter-4.6.2": {"VISO_TYPE": 1, "ARMING_CHECK": 786430, "EK3_SRC_OPTIONS": 1},
    "px4-1.14.3": {"EKF2_GPS_CTRL": 7, "EKF2_HGT_REF": 1},
}
"""With some of the parameters that each had, before and after. PX4 sends integers bytewise."""


@pytest.fixture(scope="module", params=RECORDINGS)
def recording(request):
    path = Path(__file__).with_name("recordings") / f"{request.param}.tlog.gz"
    frames = Framer().feed(gzip.decompress(path.read_bytes()))
    station, daemon, truth = Station(), Witness(), []
    for frame in frames:
        station.receive(frame)
        if frame.component == mavlink.MAV_COMP_ID_ONBOARD_COMPUTER:
            daemon.hear(station.t, frame, station.parameters)
        if len(station.track) > len(truth):
            truth.append(station.track[-1]._replace(t=station.t))
    samples = list(open_log(path))
    fixes = [s for s in samples if type(s) is GpsSample and s.has_fix]
    offsets = [
        complex(*to_north_east(*station.origin[:2], fix.lat_deg, fix.lon_deg)) - nearest(truth, fix.t).position_m
        for fix in fixes
    ]
    return SimpleNamespace(
        parameters=RECORDINGS[request.param],
        from_autopilot=[frame for frame in frames if (frame.system, frame.component) == station.address],
        station=station,
        daemon=daemon,
        truth=truth,
        samples=samples,
        offsets=offsets,
        attack_t=next(fix.t for fix, offset in zip(fixes, offsets, strict=True) if abs(offset) > 50),
    )


def nearest(items, t):
    return min(items, key=lambda item: abs(item.t - t))


def before_attack(recording, kind, duration_s=6.0):
    return [s for s in recording.samples if type(s) is kind and 0 < recording.attack_t - s.t <= duration_s]


def respond(frames, journal, attack_t):
    """Play the autopilot's side to today's daemon. Return what it sent, what it told the pilot, and its state.

    Today's daemon may ask a moment later than the recorded one, so an answer waits for its request.
    """
    settings = ResponseSettings(action="land")
    responder = Responder(settings, journal)
    guard = Guard(Config(response=settings), responder=Responding(responder))
    sent, asked, answered, waiting = [], Counter(), Counter(), []

    def deliver(frame):
        guard.receive(frame.raw, 0.0)
        messages = [decode(output) for output in Framer().feed(b"".join(guard.take_output()))]
        sent.extend(messages)
        asked.update(order if isinstance(order[0], str) else order[0] for order in orders(messages))
        deadline = time.monotonic() + 30
        while responder._journal.writing and time.monotonic() < deadline:
            time.sleep(0.001)

    for frame in frames:
        if (guard.telemetry.now or 0.0) >= attack_t and frame.message_id in ANSWERS:
            waiting.append(frame)
        else:
            deliver(frame)
        for answer in list(waiting):
            message = decode(answer)
            is_parameter = message.get_type() == "PARAM_VALUE"
            key = (message.param_id, message.param_value) if is_parameter else message.command
            if asked[key] > (0 if is_parameter else answered[key]):
                answered[key] += 1
                waiting.remove(answer)
                deliver(answer)
    responder.close()
    return sent, [note.reason for note in guard.notes if note.kind == "response"], responder.state


def orders(sent):
    streams = (mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE)
    commands = [(m.command, m.param1, m.param2, m.param3) for m in sent if m.get_type() == "COMMAND_LONG"]
    parameters = [(m.param_id, m.param_value) for m in sent if m.get_type() == "PARAM_SET"]
    return [command for command in commands if command[0] not in streams] + parameters


def test_samples_come_at_their_rates(recording):
    for kind, rate_hz in ((ImuSample, 50), (AttitudeSample, 25), (GpsSample, 5), (BaroSample, 10)):
        assert len(before_attack(recording, kind)) == pytest.approx(6 * rate_hz, rel=0.05)


def test_a_hover_reads_as_gravity_at_the_true_tilt_and_height(recording):
    imu = before_attack(recording, ImuSample)
    assert statistics.mean(sample.accel_down_mps2 for sample in imu) == pytest.approx(-9.8, abs=0.4)
    for attitude in before_attack(recording, AttitudeSample)[::25]:
        tilt_rad = math.acos(math.cos(attitude.roll_rad) * math.cos(attitude.pitch_rad))
        assert tilt_rad == pytest.approx(nearest(recording.truth, attitude.t).tilt_rad, abs=0.06)
    ground = next(sample for sample in recording.samples if type(sample) is BaroSample)
    height_m = statistics.mean(sample.altitude_m for sample in before_attack(recording, BaroSample)) - ground.altitude_m
    assert height_m == pytest.approx(nearest(recording.truth, recording.attack_t - 3).height_m, abs=1.0)


def test_the_turn_rates_add_up_to_the_change_of_attitude(recording):
    """Through the take-off into wind and the landing, which shows sign and scale."""
    imu = [sample for sample in recording.samples if type(sample) is ImuSample]
    attitudes = [sample for sample in recording.samples if type(sample) is AttitudeSample][::10]
    turned, changed = [], []
    for start, end in itertools.pairwise(attitudes):
        rates = [sample.pitch_rate_radps for sample in imu if start.t < sample.t <= end.t]
        turned.append(statistics.mean(rates) * (end.t - start.t))
        changed.append(end.pitch_rad - start.pitch_rad)
    assert statistics.linear_regression(turned, changed, proportional=True).slope == pytest.approx(1.0, abs=0.3)


def test_gps_shows_the_truth_and_then_the_jump(recording):
    jump_m = complex(50.0, 86.6)
    assert abs(recording.offsets[0]) < 3 and abs(recording.offsets[-1] - jump_m) < 3
    assert all(min(abs(offset), abs(offset - jump_m)) < 3 for offset in recording.offsets)


def test_arming_flight_and_landing_are_read(recording):
    states = [(s.kind, s.armed, s.airborne) for s in recording.samples if type(s) is VehicleSample]
    assert ("multicopter", True, True) in states
    assert not states[0][1] and states[-1] == ("multicopter", False, False)


def test_parameters_are_read_as_numbers_and_end_as_they_began(recording):
    found, before = recording.station.parameters, recording.daemon.parameters_before
    assert {name: found[name] for name in recording.parameters} == recording.parameters
    assert before and all(found[name] == value for name, value in before.items())


def test_the_real_answers_take_a_landing_through_without_a_retry(recording, tmp_path):
    sent, notices, state = respond(recording.from_autopilot, tmp_path / "journal.json", recording.attack_t)
    assert notices == [text.removeprefix("RFC: ") for _, text in recording.daemon.texts if text[5:] in notices]
    assert "flying on the estimate" in notices[0] and "restored" in notices[-1]
    assert state == State.WATCHING
    assert len(orders(sent)) == len(set(orders(sent))) >= 5
    alarm = next(m for m in sent if m.get_type() == "NAMED_VALUE_FLOAT" and (m.name, m.value) == ("RFC_MODE", 2))
    assert 0 <= alarm.time_boot_ms / 1e3 - recording.attack_t + 1e-3 < 1


def test_without_the_answers_it_retries_and_never_claims_success(recording, tmp_path):
    t, frames = 0.0, []
    for frame in recording.from_autopilot:
        if frame.message_id == mavlink.MAVLINK_MSG_ID_ATTITUDE:
            t = decode(frame).time_boot_ms / 1e3
        if t < recording.attack_t or frame.message_id not in ANSWERS:
            frames.append(frame)
    sent, notices, _ = respond(frames, tmp_path / "journal.json", recording.attack_t)
    assert len(orders(sent)) > len(set(orders(sent)))
    assert notices and not any("flying on the estimate" in notice for notice in notices)
