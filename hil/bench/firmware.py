"""The guard firmware, which speaks MAVLink, as it is shipped, on an emulated STM32F405.

Instructions are all that QEMU executes, interrupts included, while the UART is fed 5 ms of flight at a time, no faster
than real time. The flight is the daemon's synthetic hover, with HIGHRES_IMU at 200 Hz and 60 unused messages a second.
The busier of two stretches counts: one with GPS trusted, and one that holds a jump and the alarm.
"""

import json
import socket
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from hil.bench.figure import Figure
from hil.bench.hover import hover
from hil.port import footprint, guard

_IMU_HZ = 200
_SETTLE_S = 2
_STEPS_BETWEEN_PINGS = 100


class _Counter:
    """QEMU's count of instructions, over its machine protocol."""

    def __init__(self, connection: socket.socket) -> None:
        self._stream = connection.makefile("rw")
        self._ask("qmp_capabilities")

    def _ask(self, command: str) -> dict[str, int]:
        print(json.dumps({"execute": command}), file=self._stream, flush=True)
        return dict(next(line["return"] for line in map(json.loads, self._stream) if "return" in line))

    def read(self) -> int:
        return self._ask("query-replay")["icount"]


def _play(board: guard.EmulatedGuard, steps: Sequence[bytes]) -> bytes:
    sent = b""
    for count, step in enumerate(steps, 1):
        board.write(step)
        time.sleep(1 / _IMU_HZ)
        if count % _STEPS_BETWEEN_PINGS == 0:
            sent += b"".join(frame.raw for frame in board.exchange())
    return sent


def _load(image: Path, stretch_s: int) -> Iterator[Figure]:
    flight = hover(_SETTLE_S + 2 * stretch_s, jumps=lambda t: t >= 1.5 + _SETTLE_S + stretch_s)
    steps = [b"".join(frames) for frames in flight]
    settling, trusted, alarmed = (_IMU_HZ * (_SETTLE_S + n * stretch_s) for n in range(3))
    address = image.with_name("qmp")
    with guard.EmulatedGuard(image, "-qmp", f"unix:{address},server=on,wait=off") as board:
        board.wait_for_start()
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(address))
            counter, counts = _Counter(connection), []
            for stretch in steps[:settling], steps[settling:trusted], steps[trusted:alarmed]:
                sent = _play(board, stretch)
                counts.append(counter.read())
    if b"ALARM" not in sent:
        raise RuntimeError("the firmware did not raise the alarm")
    busiest = max(counts[1] - counts[0], counts[2] - counts[1]) / stretch_s
    yield Figure("guard firmware, its input", sum(map(len, steps)) * _IMU_HZ / len(steps), "bytes/s")
    yield Figure("guard firmware, a second with the IMU at 200 Hz", busiest, "instructions", at_most=2_000_000)


def measure(quick: bool) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        image = guard.build_guard(Path(name))
        sizes = footprint.sizes(image)
        yield Figure("guard firmware, flash", sizes.flash, "bytes", at_most=guard.FLASH_LIMIT)
        yield Figure("guard firmware, RAM with its stack", sizes.ram, "bytes", at_most=guard.RAM_LIMIT)
        yield Figure("guard firmware, worst stack", guard.worst_stack(image), "bytes", guard.reserved_stack(image))
        yield from _load(image, 1 if quick else 10)
