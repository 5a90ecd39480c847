"""The estimator on emulated boards: instructions from call to return, as counted by QEMU."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from hil.bench.figure import Figure
from hil.bench.workload import NATIVE, write_header
from hil.port.build import BOARDS, NO_PAPER, STM32F405, Board, build
from hil.port.emulator import Emulator


def measure(quick: bool) -> Iterator[Figure]:
    for board in BOARDS[:1] if quick else BOARDS:
        with tempfile.TemporaryDirectory() as name:
            write_header(Path(name))
            yield from _measure_on(board, build(Path(name), NATIVE, NO_PAPER, board=board) / "steps.elf")


def _measure_on(board: Board, image: Path) -> Iterator[Figure]:
    with Emulator(board, image) as emulator:
        idle, known, dense, paper, *escapes = (emulator.read_number() for _ in range(8))

    def count(ticks: int) -> int:
        return emulator.instructions(ticks - idle)

    if abs(count(known) - 1000) > 1:
        raise RuntimeError(f"this QEMU counts 1,000 instructions as {count(known)}")
    limits = (1200, 470) if board is STM32F405 else (None, None)
    yield Figure(f"{board.processor} step, any model", count(dense), "instructions", at_most=limits[0])
    yield Figure(f"{board.processor} step, paper's model", count(paper), "instructions", at_most=limits[1])
    for ticks, steps in zip(escapes[::2], escapes[1::2], strict=True):
        yield Figure(f"{board.processor} escape time of {steps:,} steps", count(ticks), "instructions")
