"""The guard firmware's C, on this machine and under sanitizers, sends what the daemon sends: message for message."""

import ctypes
import math
import os
import struct
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.mavlink import interference
from firmware_bridge.mavlink.dialect import EVENT, GNSS_INTEGRITY, mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.operator import accept_gps_command
from hil.attacks import Attack
from hil.port import words
from hil.port.build import run_tool
from hil.sim import Sensors, fly_bytes
from tests.firmware_bridge.mavlink.wire import ARDUPILOT, PX4, Wire, times

from .guard_rig import GUARD, LEFT_OUT, SOURCES, assert_same, in_real_time, of_daemon, of_program, recorded, texts
from .toolchains import FUZZER, PLAIN, PROGRAMS, SANITIZED, WARNINGS, needs

RECORDINGS = Path(__file__).parents[1] / "hil" / "sitl"
JUMP_S = 30.0


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    toolchain = SANITIZED._replace(flags=[*SANITIZED.flags, "-O0", *WARNINGS, *LEFT_OUT])
    return toolchain.build(tmp_path_factory.mktemp("guard"), "double", PROGRAMS / "host_guard.c", *SOURCES)


@pytest.fixture(scope="module")
def both(program):
    def play(script, **settings):
        sent = of_program(program, script, **settings)
        assert_same(sent, of_daemon(script, **settings))
        return sent

    return play


@pytest.fixture(scope="module")
def jump():
    return fly_bytes(70, route="mission", attack=Attack(kind="jump", start_s=JUMP_S), imu_hz=25).packets


def part(packets, start_s, end_s, arriving_s=None):
    shift_s = 0 if arriving_s is None else arriving_s - start_s
    return [(t + shift_s, frame) for t, frame in packets if start_s <= t < end_s]


def of_type(messages, name):
    return [message for message in messages if message.get_type() == name]


def said(messages, words):
    return sum(words in text for text in texts(messages))


def test_the_generated_words_are_current():
    is_current = words.HEADER.read_text(encoding="utf-8") == words.header()
    assert is_current, "the daemon's texts have changed: run `python -m hil.port.words`, and commit the header"


@pytest.mark.parametrize(
    ("name", "alarms"),
    [("recordings/arducopter-4.6.2", 1), ("recordings/px4-1.14.3", 1), ("airframes/quadplane-out", 0)],
)
def test_recordings_of_real_autopilots(name, alarms, both):
    assert said(both(in_real_time(recorded(RECORDINGS / f"{name}.tlog.gz"))), "GPS position jumped") == alarms


def test_an_alarm_is_counted_down_with_the_way_home(jump, both):
    sent = both(in_real_time(jump))
    assert all(said(sent, words) for words in ("ALARM", " deg, error ", "good to land on", "escape time is up"))
    assert of_type(sent, "ADSB_VEHICLE") and of_type(sent, "NAMED_VALUE_INT")


def test_at_full_speed_the_alarm_is_not_buried(jump, both):
    sent = both([(0.0, b"".join(frame for _, frame in jump))])
    assert said(sent, "GPS position jumped") == 1 and len(of_type(sent, "HEARTBEAT")) < 20


def test_lost_gps_and_its_return(both):
    jam = fly_bytes(45, attack=Attack(kind="jam", start_s=15, duration_s=8), imu_hz=25).packets
    sent = both(in_real_time(jam))
    assert said(sent, "GPS lost") and said(sent, "GPS agrees") and said(sent, "trusted again")


def test_an_autopilot_that_follows_the_false_receiver_is_named(both):
    attack = Attack(kind="jump", start_s=25, receiver="first")
    sent = both(in_real_time(fly_bytes(45, attack=attack, imu_hz=25, sensors=Sensors(second_gps=True)).packets))
    assert said(sent, "GPS 1 disagrees: set aside") and said(sent, "autopilot follows false GPS 1")


@pytest.mark.parametrize("silent_s", [25.0, 35.0])
def test_silence_is_an_emergency_with_a_growing_bound(silent_s, jump, both):
    sent = both(in_real_time(part(jump, 0, silent_s), until_s=400))
    bounds = [value.value for value in of_type(sent, "NAMED_VALUE_FLOAT") if value.name == "RFC_ERR"]
    assert bool(said(sent, "IMU data lost")) == (silent_s < JUMP_S) and said(sent, "estimate lost")
    assert bounds[-1] > 100


def test_a_gap_in_the_link_is_no_reboot(jump, both):
    sent = both(in_real_time(part(jump, 0, 33) + part(jump, 45, 55)))
    assert not said(sent, "initializing") and not said(sent, "trusted again")


@pytest.mark.parametrize(("start_s", "end_s", "reboots"), [(12, 14.5, 0), (0, 0.9, 0), (0, 8, 1), (12, 16, 1)])
def test_only_a_clock_that_runs_alone_for_long_enough_ends_an_alarm(start_s, end_s, reboots, jump, both):
    old = part(jump, start_s, end_s, arriving_s=35)
    sent = both(in_real_time(part(jump, 0, 35) + old + part(jump, 35, 40, old[-1][0]) * (not reboots)))
    assert said(sent, "initializing") == reboots


@pytest.mark.parametrize(("back_s", "lasts_s", "reboots"), [(20, 15, 0), (100, 25, 0), (100, 35, 1)])
def test_a_late_backlog_must_run_for_longer(back_s, lasts_s, reboots, both):
    wire = Wire()
    stamps = times(490, 500, 10) + times(500 - back_s, 500 - back_s + lasts_s, 10)
    packets = [(n / 10, wire.heartbeat() + wire.attitude(t) + wire.gps(t)) for n, t in enumerate(stamps)]
    times_ms = [value.time_boot_ms for value in of_type(both(in_real_time(packets)), "NAMED_VALUE_FLOAT")]
    assert (times_ms[-1] < 490_000) == reboots


@pytest.mark.parametrize("version_1", [False, True])
def test_the_operator_accepts_gps_in_either_version(version_1, jump, both):
    autopilot, station = Encoder(1, 1), Wire(255, 190)
    autopilot.version_1 = version_1
    shorter = {0: 9, 24: 30, 27: 26, 29: 14, 30: 28, 33: 28, 245: 2}  # without the extensions
    frames = ((t, Framer().feed(raw)[0]) for t, raw in part(jump, 0, 38))
    packets = [
        (t, autopilot.frame(f.message_id, f.payload.ljust(255, b"\0")[: shorter[f.message_id]]))
        for t, f in frames
        if f.message_id in shorter
    ]
    packets += [(t, station.pack(accept_gps_command(system))) for t, system in [(0.5, 1), (33, 0), (34, 2), (35, 1)]]
    packets.append((36, station.pack(mavlink.MAVLink_ping_message(7, 8, 0, 0))))
    sent = both(in_real_time(sorted(packets, key=lambda packet: packet[0])))
    assert said(sent, "the operator accepted GPS") == 1 and len(of_type(sent, "PING")) == 1
    assert of_type(sent, "COMMAND_ACK")[-1].result == mavlink.MAV_RESULT_ACCEPTED
    assert sent[-1].get_msgbuf()[0] == (0xFE if version_1 else 0xFD)


@pytest.mark.parametrize(("system", "guarded"), [(0, 5), (7, 7), (9, 9)])
def test_it_follows_the_first_autopilot_or_the_chosen_one(system, guarded, both):
    station = Wire(255, 190, mavlink.MAV_AUTOPILOT_INVALID).heartbeat(vehicle_type=mavlink.MAV_TYPE_GCS)
    script = in_real_time([(0, station), (1, Wire(5).heartbeat()), (2, Wire(7).heartbeat())], until_s=6)
    assert {message.get_srcSystem() for message in both(script, system=system)} == {guarded}


def test_every_word_of_the_receiver_is_heard(both):
    wire, autopilot = Wire(firmware=PX4), Encoder(1, 1)
    phrases = [form % text for text in interference._TEXTS for form in (b"%s", b"[ekf2] Fail: %s\t", b"no %s")]
    news = [lambda t, text=text: wire.text(text[:50]) for text in phrases]
    for number in interference._EVENTS:
        news += [lambda t, n=number, s=s: autopilot.frame(EVENT, struct.pack("<II", n, (t - s) * 1000)) for s in (0, 9)]
    news += [
        lambda t, state=state: autopilot.frame(GNSS_INTEGRITY, bytes(10) + bytes(divmod(state, 5)))
        for state in range(25)
    ]
    draw, packets, t = np.random.default_rng(1), [(0.0, wire.heartbeat())], 10
    for index in np.concatenate([draw.permutation(len(news)) for _ in range(3)]):
        for _ in range(draw.choice([1, 2, 12, 64], p=[0.4, 0.3, 0.25, 0.05])):
            t += 1
            packets.append((t / 8, wire.attitude(t) + wire.gps(t)))
        packets.append((t / 8, news[index](t)))
    sent = both(in_real_time(packets))
    for reason in [*interference._REASONS.values(), *interference._ENDS.values(), "the receiver suspects spoofing"]:
        assert said(sent, reason), reason


@pytest.mark.parametrize("baud", [57_600, 115_200, 921_600])
@pytest.mark.parametrize("vehicle_type", [mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_TYPE_FIXED_WING])
@pytest.mark.parametrize("firmware", [ARDUPILOT, PX4])
def test_streams_are_asked_for_until_they_come(firmware, vehicle_type, baud, both):
    wire = Wire(firmware=firmware)
    accepted = wire.pack(mavlink.MAVLink_command_ack_message(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0))
    slow = {wire.attitude: 4, wire.raw_imu: 2, wire.gps: 2, lambda t: wire.gps(t, second=True): 1}
    enough = {wire.attitude: 25, wire.scaled_imu: 40, wire.gps: 5}
    packets = [(t, wire.heartbeat(vehicle_type=vehicle_type)) for t in times(0, 60, 1)] + [(30, accepted)]
    for start_s, end_s, rates_hz in [(5, 21, slow), (21, 38, enough), (38, 55, slow | {wire.highres_imu: 10})]:
        packets += [(t, make(t)) for make, rate_hz in rates_hz.items() for t in times(start_s, end_s, rate_hz)]
    sent = both(in_real_time(sorted(packets, key=lambda packet: packet[0])), baud=baud)
    assert said(sent, "not acknowledged") and said(sent, "weakens detection")
    assert len(of_type(sent, "COMMAND_LONG")) > 20


def test_the_small_libm_is_as_good_as_a_float(tmp_path):
    needs("cc")
    run_tool("cc", "-shared", "-fPIC", "-O1", *WARNINGS, GUARD / "libm.c", "-o", tmp_path / "small.so")
    small = ctypes.CDLL(str(tmp_path / "small.so"))

    def worst(name, exact, arguments):
        function = getattr(small, name)
        function.restype = ctypes.c_float
        return max(abs(function(*map(ctypes.c_float, a)) - exact(*a)) for a in np.float32(arguments).tolist())

    angles = np.linspace(-12, 12, 5001)[:, None]
    assert worst("sinf", math.sin, angles) < 2e-7 and worst("cosf", math.cos, angles) < 2e-7
    assert worst("atan2f", math.atan2, np.hstack([np.sin(angles), np.cos(angles)]) * angles) < 4e-7
    assert worst("atan2f", math.atan2, [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0), (1e-30, 1e30)]) < 2e-7
    assert worst("powf", math.pow, [(x, 0.190263) for x in np.linspace(0.009, 1.2, 5001)]) < 1.5e-7  # 7 mm of height
    assert worst("powf", math.pow, [(x, 4.25588) for x in np.linspace(0.75, 1.03, 5001)]) < 2e-7


def test_no_input_makes_it_fail_or_command_anything(tmp_path):
    """A short seeded run, or RFC_FUZZ_SECONDS with a fresh seed."""
    toolchain = FUZZER._replace(flags=[*FUZZER.flags, "-O0", *LEFT_OUT])
    command = toolchain.build(tmp_path, "float", PROGRAMS / "fuzz_guard.c", GUARD / "libm.c", *SOURCES)
    seconds = os.environ.get("RFC_FUZZ_SECONDS")
    limits = [f"-max_total_time={int(seconds)}"] if seconds else ["-seed=1", "-runs=1000"]
    run_tool(*command, *limits, "-max_len=512", "-len_control=0", f"-artifact_prefix={tmp_path}/")


@pytest.mark.parametrize(("crystal_mhz", "baud"), [(0, 921_600), (25, 460_800)])
def test_the_uart_loses_nothing_while_the_loop_is_busy_and_gets_over_an_overrun(crystal_mhz, baud, tmp_path):
    settings = [f"-DRFC_GUARD_CRYSTAL_MHZ={crystal_mhz}", f"-DRFC_GUARD_BAUD={baud}"]
    command = PLAIN._replace(flags=settings).build(tmp_path, "float", PROGRAMS / "model_wire.c")

    def run(stall_bytes, burst_bytes):
        return list(map(int, run_tool(*command, str(stall_bytes), str(burst_bytes)).split()))

    assert run(700, 1000) == [0, 0, 1000, 168_000_000, pytest.approx(baud, rel=0.002)]
    assert run(0, 1700)[:3] == [0, 0, 1700]
    lost, gaps, sent = run(3000, 3000)[:3]
    assert 2000 < lost < 5000 and (gaps, sent) == (1, 3000)
