"""The flight monitor on emulated boards.

A step is one sample from the unpacked request to the status, with escape time, read back. Its cost is the largest met
on the flights of hil.port.flights. Flash and stack are read from the monitor linked alone with its C library.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from hil.bench.figure import Figure
from hil.port import footprint, protocol
from hil.port.build import BOARDS, STM32F405, Board, build
from hil.port.emulator import Emulator
from hil.port.flights import fly_on, glitch_then_jump, varied_flights
from resilient_fc.config import MonitorConfig


def measure(quick: bool) -> Iterator[Figure]:
    for board in BOARDS[:1] if quick else BOARDS:
        with tempfile.TemporaryDirectory() as name:
            images = build(Path(name), board=board) / "ports"
            yield from _sizes(board, images)
            if board is STM32F405:
                yield from _steps(board, images / "firmware.elf", quick)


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
        stacks = footprint.worst_stacks(estimator)
        for function in ("rfc_estimator_step", "rfc_estimator_escape_steps"):
            yield Figure(f"{name} estimator, worst stack of {function}", stacks[function], "bytes")


def _steps(board: Board, image: Path, quick: bool) -> Iterator[Figure]:
    flights = [(MonitorConfig(), glitch_then_jump())] if quick else varied_flights()
    worst: dict[str, int] = {}
    total = seconds = 0.0
    with Emulator(board, image) as emulator:
        emulator.read_until(protocol.END)
        for index, (config, flight) in enumerate(flights):
            counts = [emulator.instructions(reply.ticks) for reply in fly_on(emulator, config, flight)]
            for sample, count in zip(flight, counts, strict=True):
                kind = type(sample).__name__
                worst[kind] = max(worst.get(kind, 0), count)
            if index == 0:
                total, seconds = sum(counts), flight[-1].t - flight[0].t
    yield Figure(f"{board.processor} monitor, worst step", max(worst.values()), "instructions", at_most=10_000)
    for kind, count in sorted(worst.items(), key=lambda item: -item[1])[:4]:
        yield Figure(f"  worst {kind}", count, "instructions")
    yield Figure(f"{board.processor} monitor, a second of flight with the IMU at 50 Hz", total / seconds, "instructions")
