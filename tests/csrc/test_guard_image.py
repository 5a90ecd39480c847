"""The guard firmware's image: its size, and its UART under QEMU."""

import itertools
import os
from pathlib import Path

import pytest

from hil.attacks import Attack
from hil.fly import flight
from hil.port import footprint, guard
from hil.sim import fly_bytes
from tests.firmware_bridge.mavlink.wire import parse
from tests.hil.fly.test_command import SHORT, fly, scenario

from .guard_rig import in_real_time, of_daemon, recorded, texts
from .toolchains import STRICT_CMAKE, needs

RECORDINGS = Path(__file__).parents[1] / "hil" / "sitl" / "recordings"


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """A busy machine may leave it without data for seconds."""
    needs("cmake", "arm-none-eabi-gcc")
    return guard.build_guard(tmp_path_factory.mktemp("guard"), STRICT_CMAKE, "-DRFC_GUARD_STALE_AFTER_S=60")


def test_it_fits_its_flash_and_its_ram(image):
    sizes = footprint.sizes(image)
    assert sizes.flash <= guard.FLASH_LIMIT and sizes.ram <= guard.RAM_LIMIT
    assert guard.worst_stack(image) <= guard.reserved_stack(image)
    assert image.with_suffix(".bin").stat().st_size == sizes.flash


def test_it_links_no_heap_no_stdio_and_no_floating_point_in_software(image):
    ours = set().union(*map(footprint.functions, image.parents[1].rglob("*.obj")))
    integer_division = {"__aeabi_uldivmod", "__udivmoddi4", "__aeabi_idiv0", "__aeabi_ldiv0"}
    assert footprint.functions(image) - ours <= {"memcpy", "memmove", "memset", *integer_division}


@pytest.mark.parametrize("setting", ["RFC_GUARD_BAUD=9600", "RFC_GUARD_SYSTEM=one", "RFC_GUARD_TOLERANCE_M=0.5"])
def test_a_bad_setting_is_named(setting, tmp_path):
    needs("cmake", "arm-none-eabi-gcc")
    with pytest.raises(RuntimeError, match=f"{setting.split('=')[0]} must be a whole number"):
        guard.build_guard(tmp_path, f"-D{setting}")


def arducopter():
    return recorded(RECORDINGS / "arducopter-4.6.2.tlog.gz")


def px4():
    return recorded(RECORDINGS / "px4-1.14.3.tlog.gz")


def simulated_glitch():
    packets = fly_bytes(26, attack=Attack(kind="jump", start_s=14, duration_s=2), imu_hz=25).packets
    return [(t - 6, frame) for t, frame in packets if t >= 6]


def changes(messages):
    """The values at each change of mode. What is sent in between depends on the wall clock."""
    values = [message for message in messages if message.get_type() == "NAMED_VALUE_FLOAT"]
    updates = [values[at : at + 4] for at, value in enumerate(values) if value.name == "RFC_MODE"]
    firsts = [next(run) for _, run in itertools.groupby(updates, lambda update: update[0].value)]
    return [(first[0].time_boot_ms, [value.value for value in first]) for first in firsts]


def unrepeated(messages):
    return [text for text in texts(messages) if not text.startswith(("home", "estimate")) and "weakens" not in text]


@pytest.mark.parametrize(("packets_of", "counts"), [(arducopter, False), (px4, False), (simulated_glitch, True)])
def test_bytes_at_full_speed_give_the_daemons_alarms(packets_of, counts, image):
    needs("qemu-system-arm")
    packets = packets_of()
    with guard.EmulatedGuard(image, counts=counts) as board:
        board.wait_for_start()
        sent = parse(b"".join(frame.raw for frame in board.exchange(b"".join(frame for _, frame in packets))))
    wanted = of_daemon(in_real_time(packets))
    assert "GPS position jumped" in texts(sent) and any(m.get_type() == "COMMAND_LONG" for m in sent)
    assert [t.partition(", escape")[0] for t in unrepeated(sent)] == [
        t.partition(", escape")[0] for t in unrepeated(wanted)
    ]
    assert changes(sent) == [(ms, pytest.approx(values, rel=0.01, abs=0.02)) for ms, values in changes(wanted)]


class InPlaceOfTheDaemon:
    def __init__(self, board):
        self._board = board

    def exchange(self, frames):
        return self._board.exchange(b"".join(frame.raw for frame in frames))

    def close(self):
        pass


@pytest.mark.parametrize("vehicle", ["built-in", "ardupilot"])
def test_in_the_loop_it_gets_its_streams_and_raises_the_alarm(vehicle, image, monkeypatch, capsys, tmp_path):
    needs("qemu-system-arm")
    arguments = [scenario(tmp_path, SHORT)]
    if vehicle == "ardupilot":
        if "RESILIENT_FC_ARDUPILOT" not in os.environ:
            pytest.skip("RESILIENT_FC_ARDUPILOT does not name a SITL binary")
        arguments = ["hover-jump", "--ardupilot", os.environ["RESILIENT_FC_ARDUPILOT"]]
    with guard.EmulatedGuard(image, counts=False) as board:
        board.wait_for_start()
        monkeypatch.setattr(flight, "LockstepDaemon", lambda *_: InPlaceOfTheDaemon(board))
        _, (run,) = fly(capsys, *arguments, "--response", "report")
    told = [message["text"] for message in run["messages"]]
    assert run["alarm_delay_s"] < 1 and "RFC: GPS position jumped" in told
    assert run["false_alarms"] == 0 and not run["unprovoked_commands"]
    assert not any("weakens" in text or "acknowledged" in text for text in told)


def test_its_clock_runs_and_it_calls_out_without_an_autopilot(image):
    needs("qemu-system-arm")
    with guard.EmulatedGuard(image, "-icount", "shift=7,sleep=off", counts=False) as board:
        heard = [board.read_until(guard.ONBOARD_HEARTBEAT) for _ in range(4)]
    assert [header[-10] for header in heard] == [0, 1, 2, 3]  # their sequence numbers
