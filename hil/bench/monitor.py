"""The flight monitor on emulated boards.

A step is one sample from the unpacked request to the status, with escape time, read back. Its cost is the largest met
on the flights of hil.port.flights. Flash and stack are read from the monitor linked alone with its C library.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from hil.bench.figure import Figure
from hil.bench.workload import NATIVE, write_header
from hil.port import footprint, protocol
from hil.port.build import BOARDS, STM32F405, Board, build
from hil.port.emulator import Emulator
from hil.port.flights import glitch_then_jump, varied_flights
from resilient_fc.config import MonitorConfig


def measure(quick: bool) -> Iterator[Figure]:
    for board in BOARDS[:1] if quick else BOARDS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_header(folder)
            yield from _sizes(board, build(folder, NATIVE, board=board) / "core" / "ports")
            if board is STM32F405:
                yield from _steps(folder, quick)


def _sizes(board: Board, images: Path) -> Iterator[Figure]:
    name, judged = board.processor, board is STM32F405
    monitor, estimator = images / "monitor_alone.elf", images / "estimator_alone.elf"
    stacks = footprint.worst_stacks(monitor)
    deepest = max(stacks, key=stacks.__getitem__)
    yield Figure(f"{name} monitor, flash", footprint.sizes(monitor).flash, "bytes", 16384 if judged else None)
    yield Figure(f"{name} monitor, worst stack ({deepest})", stacks[deepest], "bytes", 1024 if judged else None)
    if judged:
        state = footprint.symbol_size(images / "firmware.elf", "monitor")
        yield Figure(f"{name} monitor, state", state, "bytes", at_most=2048)
        yield Figure(f"{name} firmware, flash", footprint.sizes(images / "firmware.elf").flash, "bytes")
        yield Figure(f"{name} estimator, flash of all functions", footprint.sizes(estimator).flash, "bytes")
        step = sum(footprint.symbol_size(estimator, function) for function in ("rfc_estimator_step", "step_any"))
        yield Figure(f"{name} estimator, flash of rfc_estimator_step", step, "bytes")
        stacks = footprint.worst_stacks(estimator)
        for function in ("rfc_estimator_step", "rfc_estimator_escape_steps"):
            yield Figure(f"{name} estimator, worst stack of {function}", stacks[function], "bytes")


def _steps(folder: Path, quick: bool) -> Iterator[Figure]:
    worst = dict.fromkeys(protocol.REQUESTS, 0)
    busiest = 0.0
    recording = folder / "requests"
    for config, flight in [(MonitorConfig(), glitch_then_jump())] if quick else varied_flights():
        requests = protocol.start(config) + b"".join(protocol.encode(sample, config) for sample in flight)
        recording.write_bytes(len(requests).to_bytes(4, "little") + requests)
        loader = f"loader,file={str(recording).replace(',', ',,')},addr=0x08020000,force-raw=on"
        with Emulator(STM32F405, folder / "monitor.elf", "-device", loader) as emulator:
            for kind in worst:
                worst[kind] = max(worst[kind], emulator.instructions(emulator.read_number()))
            busiest = max(busiest, emulator.instructions(1000 * emulator.read_number()) / (flight[-1].t - flight[0].t))
    yield Figure("Cortex-M4F monitor, worst step", max(worst.values()), "instructions", at_most=10_000)
    for kind in ("imu", "gps", "attitude"):
        yield Figure(f"Cortex-M4F monitor, worst {kind} sample", worst[kind], "instructions")
    yield Figure("Cortex-M4F monitor, a second of flight with the IMU at 50 Hz", busiest, "instructions")
