"""The firmware, fed over its UART, against the monitor on the host."""

import itertools
import math
import subprocess
import threading

import pytest

from firmware_bridge.logs import open_log
from hil.attacks import Attack, Spoofer
from hil.port import footprint, protocol
from hil.port.build import BOARDS, CSRC, STM32F405
from hil.port.emulator import Emulator
from hil.port.flights import glitch_then_jump, varied_flights
from resilient_fc.config import MonitorConfig
from resilient_fc.geodesy import to_north_east
from resilient_fc.monitor import Monitor
from resilient_fc.samples import BaroSample, GpsSample
from resilient_fc.status import Mode

from .toolchains import AARCH64, MONITOR, OPTIMISED, PROGRAMS, SANITIZED, needs

POSITION_TOLERANCE_M = 0.05
RELATIVE_TOLERANCE = 0.01
CONFIG = MonitorConfig()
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
        assert (reply.error_bound_m, reply.escape_time_s, reply.statistic) == pytest.approx(
            (status.error_bound_m, status.escape_time_s, status.statistic), rel=RELATIVE_TOLERANCE, abs=0.01
        )


def fly_on(board, image, flight):
    needs("qemu-system-arm")
    requests, expected = converse(CONFIG, flight)
    with Emulator(board, image) as emulator:
        assert protocol.decode(emulator.read_until(protocol.END)).version == protocol.VERSION
        threading.Thread(target=emulator.write, args=[requests], daemon=True).start()
        replies = [protocol.decode(emulator.read_until(protocol.END)) for _ in expected]
    assert_same(replies, expected)
    return replies


def modes(replies):
    return [mode for mode, _ in itertools.groupby(reply.mode for reply in replies) if mode != Mode.INITIALIZING]


@pytest.fixture(scope="module")
def simulated_flight():
    return glitch_then_jump(imu_hz=25)


@both_boards
def test_a_simulated_attack_gives_the_same_modes_and_estimates(board, images, simulated_flight):
    replies = fly_on(board, images(board) / "firmware.elf", simulated_flight)
    assert modes(replies) == [Mode.NORMAL, Mode.EMERGENCY, Mode.NORMAL, Mode.EMERGENCY]
    bound = max(footprint.worst_stacks(images(board) / "monitor_alone.elf").values())
    main_loop_and_interrupt = 300
    assert bound / 2 < replies[-1].stack_bytes < bound + main_loop_and_interrupt


@both_boards
def test_a_real_flight_with_an_attack_gives_the_same_modes_and_estimates(board, images, real_logs):
    flight = list(open_log(real_logs / "ap_quad_short_no_version.bin"))
    onset_s = flight[0].t + 30
    spoofer = Spoofer(Attack(kind="jump", start_s=onset_s))
    flight = [spoofer.apply(sample) if isinstance(sample, GpsSample) else sample for sample in flight]
    replies = fly_on(board, images(board) / "firmware.elf", flight)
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
        protocol.encode(BaroSample(9.0, math.nan), CONFIG),
    ]
    requests = b"".join([*damaged, protocol.END, *refused, protocol.advance(1.0, reply=True)])
    (reply,) = talk_to(build_for_host(OPTIMISED, tmp_path, "float"), requests)
    assert (reply.time_us, reply.damaged_frames, reply.refused) == (1_000_000, len(damaged), len(refused))


def test_the_wire_format_is_the_documented_one():
    assert protocol.encode(BaroSample(1.0, -2.0), CONFIG, reply=True).hex(" ") == (
        "84 40 42 0f 00 00 00 00 00 00 00 00 db dc 2e da c0"
    )


@both_boards
@pytest.mark.parametrize("image", ["firmware", "monitor_alone", "estimator_alone"])
def test_nothing_is_linked_but_the_core_and_the_memory_functions(board, image, images):
    """So there is no heap, no stdio, no libm and no arithmetic in software, whether on doubles or not."""
    folder = images(board)
    ours = set().union(*map(footprint.functions, folder.parent.rglob("*.obj")))
    foreign = footprint.functions(folder / f"{image}.elf") - ours
    assert foreign <= {"memcpy", "memmove", "memset"}


@pytest.mark.parametrize("image", ["monitor_alone", "estimator_alone"])
def test_the_core_has_no_global_state_and_a_bounded_stack(image, images):
    path = images(STM32F405) / f"{image}.elf"
    objects = list(path.parents[1].rglob(image.replace("alone", "*.obj")))
    assert objects and all(footprint.sizes(compiled).ram == 0 for compiled in objects)
    assert 0 < max(footprint.worst_stacks(path).values()) < 4096


def test_the_monitor_does_not_grow_further_past_its_flash_target(images):
    """The target is 16 KiB, and the benchmark reports it as missed. Lower this ceiling as the monitor shrinks."""
    assert footprint.sizes(images(STM32F405) / "monitor_alone.elf").flash <= 22 * 1024


def test_the_monitor_keeps_to_its_budgets_of_state_and_stack(images):
    folder = images(STM32F405)
    assert footprint.symbol_size(folder / "firmware.elf", "monitor") <= 2 * 1024
    assert max(footprint.worst_stacks(folder / "monitor_alone.elf").values()) <= 1024
