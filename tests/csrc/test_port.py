"""The firmware, fed over its UART, against the monitor on the host."""

import itertools
import math
import struct
import subprocess
import threading

import pytest

from firmware_bridge.logs import open_log
from hil.attacks import Attack, Spoofer
from hil.port import footprint, protocol
from hil.port.build import BOARDS, CSRC, MPS2_AN500, STM32F405
from hil.port.emulator import Emulator
from hil.port.flights import glitch_then_jump, varied_flights
from resilient_fc.config import MonitorConfig
from resilient_fc.geodesy import to_north_east
from resilient_fc.monitor import Monitor
from resilient_fc.samples import BaroSample, GpsSample
from resilient_fc.status import Mode

from .toolchains import AARCH64, MAIN_LOOP_AND_INTERRUPT_BYTES, MONITOR, PLAIN, PROGRAMS, SANITIZED, needs

POSITION_TOLERANCE_M = 0.05
RELATIVE_TOLERANCE = 0.01
ESCAPE_STEP_S = 0.014  # the last step of its bisection, which any rounding can tip
CONFIG = MonitorConfig()
PAPER = MonitorConfig(rules="paper")
both_boards = pytest.mark.parametrize("board", BOARDS, ids=lambda board: board.name)


def converse(config, flight):
    """The requests for a flight, and the status at each moment at which the firmware must reply.

    It is asked at every fix and at the end. It must speak up by itself on any event or change of mode.
    """
    monitor = Monitor(config)
    requests, expected = [protocol.start(config)], []
    for sample in flight:
        before = monitor.status().mode
        asked = isinstance(sample, GpsSample) or sample is flight[-1]
        requests.append(protocol.encode(sample, config, reply=asked))
        if monitor.update(sample) or asked or monitor.status().mode != before:
            expected.append(monitor.status())
    return b"".join(requests), expected


def assert_same(replies, expected):
    assert [(reply.time_us, reply.mode) for reply in replies] == [(round(s.t * 1e6), s.mode) for s in expected]
    for reply, status in zip(replies, expected, strict=True):
        assert reply.damaged_frames == 0
        if status.lat_deg is not None:
            apart_m = to_north_east(status.lat_deg, status.lon_deg, reply.lat_e7 / 1e7, reply.lon_e7 / 1e7)
            assert math.hypot(*apart_m) <= POSITION_TOLERANCE_M
        assert (reply.error_bound_m, reply.statistic) == pytest.approx(
            (status.error_bound_m, status.statistic), rel=RELATIVE_TOLERANCE, abs=0.01
        )
        assert reply.escape_time_s == pytest.approx(status.escape_time_s, rel=RELATIVE_TOLERANCE, abs=ESCAPE_STEP_S)


def exchange(board, image, requests, count):
    """The reply with which the firmware starts, and `count` more."""
    needs("qemu-system-arm")
    with Emulator(board, image) as emulator:
        first = emulator.read_until(protocol.END)
        assert protocol.decode(first).version == protocol.VERSION
        threading.Thread(target=emulator.write, args=[requests], daemon=True).start()
        return [first, *(emulator.read_until(protocol.END) for _ in range(count))]


def fly_on(board, image, flight, config=CONFIG):
    requests, expected = converse(config, flight)
    replies = [protocol.decode(reply) for reply in exchange(board, image, requests, len(expected))[1:]]
    assert_same(replies, expected)
    return replies


def modes(replies):
    return [mode for mode, _ in itertools.groupby(reply.mode for reply in replies) if mode != Mode.INITIALIZING]


@pytest.fixture(scope="module")
def simulated_flight():
    return glitch_then_jump(imu_hz=25)


def assert_stack_agrees(replies, folder):
    bound = max(footprint.worst_stacks(folder / "monitor_alone.elf").values())
    assert bound / 2 < replies[-1].stack_bytes < bound + MAIN_LOOP_AND_INTERRUPT_BYTES


@pytest.mark.parametrize(("board", "paper"), [(STM32F405, True), (MPS2_AN500, False)], ids=["stm32f405", "mps2_an500"])
def test_a_simulated_attack_gives_the_same_modes_and_estimates(board, paper, images, simulated_flight):
    """Under the flight rules, a build with the paper's needs no more stack than one without."""
    replies = fly_on(board, images(board, paper) / "firmware.elf", simulated_flight)
    assert modes(replies) == [Mode.NORMAL, Mode.EMERGENCY, Mode.NORMAL, Mode.EMERGENCY]
    assert_stack_agrees(replies, images(board, False))


def test_the_papers_rules_run_on_the_board(images, simulated_flight):
    around_the_glitch = [sample for sample in simulated_flight if 26 < sample.t < 36]
    replies = fly_on(STM32F405, images(STM32F405, True) / "firmware.elf", around_the_glitch, PAPER)
    assert modes(replies)[:2] == [Mode.NORMAL, Mode.EMERGENCY]
    assert_stack_agrees(replies, images(STM32F405, True))


def test_a_firmware_without_the_papers_rules_refuses_them(images):
    requests = protocol.start(CONFIG, reply=True) + protocol.start(PAPER, reply=True)
    replies = exchange(STM32F405, images(STM32F405, False) / "firmware.elf", requests, 2)
    assert [protocol.decode(reply).refused for reply in replies] == [0, 0, 1]


@both_boards
def test_a_real_flight_with_an_attack_gives_the_same_modes_and_estimates(board, images, real_logs):
    flight = list(open_log(real_logs / "ap_quad_short_no_version.bin"))
    onset_s = flight[0].t + 30
    spoofer = Spoofer(Attack(kind="jump", start_s=onset_s))
    flight = [spoofer.apply(sample) if isinstance(sample, GpsSample) else sample for sample in flight]
    replies = fly_on(board, images(board, False) / "firmware.elf", flight)
    assert modes(replies)[:2] == [Mode.NORMAL, Mode.EMERGENCY]
    assert 0 <= next(reply.time_us for reply in replies if reply.mode == Mode.EMERGENCY) / 1e6 - onset_s < 2


def build_for_host(toolchain, folder, precision):
    ports = CSRC / "ports"
    return toolchain.build(
        folder, precision, ports / "main.c", ports / "protocol.c", PROGRAMS / "host_board.c", *MONITOR
    )


def talk_to(command, requests):
    output = subprocess.run(command, input=requests, stdout=subprocess.PIPE, check=True).stdout
    return [protocol.decode(reply) for reply in output.split(protocol.END)[1:-1]]


@pytest.fixture(scope="module")
def conversations():
    return [converse(config, flight) for config, flight in varied_flights()]


@pytest.mark.parametrize("precision", ["float", "double"])
@pytest.mark.parametrize("toolchain", [SANITIZED, AARCH64], ids=["sanitized", "aarch64"])
def test_other_builds_agree_on_every_kind_of_flight(toolchain, precision, conversations, tmp_path):
    command = build_for_host(toolchain, tmp_path, precision)
    for requests, expected in conversations:
        assert_same(talk_to(command, requests), expected)


def test_damaged_and_unknown_frames_are_counted_and_change_nothing(tmp_path):
    sound = protocol.encode(BaroSample(9.0, 100.0), CONFIG)
    damaged = [sound[:5] + b"\x55" + sound[6:], sound[3:], sound[:-1] + b"\xdb\xc0", 300 * b"x" + sound]
    refused = [
        protocol.frame(99, 9.0),
        protocol.frame(4, 9.0, b"x"),
        protocol.frame(4, 9.0, bytes(5)),
        protocol.frame(0, 0.0, struct.pack("<f15x", 50)),
        protocol.encode(BaroSample(9.0, math.nan), CONFIG),
    ]
    requests = b"".join([*damaged, protocol.END, *refused, protocol.advance(1.0, reply=True)])
    (reply,) = talk_to(build_for_host(PLAIN, tmp_path, "float"), requests)
    assert (reply.time_us, reply.damaged_frames, reply.refused) == (1_000_000, len(damaged), len(refused))


def test_the_wire_format_is_the_documented_one():
    assert protocol.encode(BaroSample(1.0, -2.0), CONFIG, reply=True).hex(" ") == (
        "84 40 42 0f 00 00 00 00 00 00 00 00 db dc 2e da c0"
    )
