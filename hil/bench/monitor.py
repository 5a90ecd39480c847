"""The flight monitor on emulated boards.

A step is one sample from the unpacked request to the status, with escape time, read back. Its cost is the largest met
on the flights of hil.port.flights. Flash and stack are read from the monitor linked alone with its C library.
Flow, odometry, the second receiver and calibration are left out, and their size is given apart. The targets for size
are for a build without the paper's rules too. The steps are counted with those rules.
"""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hil.bench.figure import Figure
from hil.bench.workload import NATIVE, write_header
from hil.port import footprint, protocol
from hil.port.build import CSRC, MPS2_AN500, NO_EXTRAS, NO_PAPER, STM32F405, build, run_tool
from hil.port.emulator import Emulator
from hil.port.flights import glitch_then_jump, varied_flights, with_imu_dropouts
from resilient_fc.config import MonitorConfig
from resilient_fc.samples import Sample

_LIMITS = {"flash": 16_384, "stack": 1024, "state": 2048}
_KINDS = {
    "constants and padding": r"\.|nop",
    "floating-point arithmetic": r"v(?!ld|st|push|pop|mov)",
    "loads and stores": r"v?(ld|st|push|pop)",
    "moves into registers": r"v?mov|mvn",
    "calls and branches": r"b(?!ic|f)|cb|it|tb",
    "integer arithmetic": r"",
}
"""Of Thumb instructions. The first whose pattern fits the start of the mnemonic counts."""


def measure(quick: bool) -> Iterator[Figure]:
    for board, paper in [(STM32F405, True)] if quick else [(STM32F405, False), (STM32F405, True), (MPS2_AN500, False)]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_header(folder)
            images = build(folder, NATIVE, *NO_EXTRAS, *([] if paper else [NO_PAPER]), board=board) / "core" / "ports"
            title = f"{board.processor} monitor{' with paper' if paper else ''}"
            yield from _monitor_sizes(title, images, _LIMITS if board is STM32F405 and not paper else {})
            if paper:
                yield from _estimator_sizes(f"{board.processor} estimator", images / "estimator_alone.elf")
                yield from _steps(folder, quick)
    if not quick:
        with tempfile.TemporaryDirectory() as name:
            images = build(Path(name), CSRC, NO_PAPER, board=STM32F405) / "ports"
            yield from _monitor_sizes("Cortex-M4F monitor with every sensor and calibration", images, {})
        with tempfile.TemporaryDirectory() as name:
            for share, size in (item for shares in flash_shares(Path(name)) for item in shares.most_common()):
                yield Figure(f"Cortex-M4F monitor, flash for {share}", size, "bytes")


def flash_shares(folder: Path) -> tuple[Counter[str], Counter[str]]:
    """The bytes of the smallest build, by the folder of the source and by kind of instruction."""
    options = *NO_EXTRAS, NO_PAPER, "-DCMAKE_C_FLAGS_RELEASE=-Os -g"
    image = build(folder, CSRC, *options, board=STM32F405) / "ports" / "monitor_alone.elf"
    code = re.findall(r"^ *(\w+):\t([\w ]+)\t(\S+)", run_tool("arm-none-eabi-objdump", "--disassemble", image), re.M)
    origins = run_tool("arm-none-eabi-addr2line", "--addresses", "--inlines", "-e", image, *(row[0] for row in code))
    parts, kinds = Counter[str](), Counter[str]()
    for (_, digits, mnemonic), origin in zip(code, re.split(r"^0x\w+\n", origins, flags=re.M)[1:], strict=True):
        size = len(digits.replace(" ", "")) // 2
        parts[_part_of(origin)] += size
        kinds[next(kind for kind, start in _KINDS.items() if re.match(start, mnemonic))] += size
    tables = footprint.sizes(image).flash - kinds.total()
    return parts + Counter({"tables and padding": tables}), kinds + Counter({"constants and padding": tables})


def _part_of(origin: str) -> str:
    """`origin` has a line for each level of inlining, innermost first. Inlined arithmetic counts for its user."""
    files = [Path(line.rpartition(":")[0]).resolve() for line in origin.splitlines()]
    file = next((file for file in files if file.name != "arithmetic.h"), files[0])
    return f"csrc/{file.parent.name}" if file.parent.parent == CSRC else "the C library"


def _monitor_sizes(title: str, images: Path, limits: dict[str, int]) -> Iterator[Figure]:
    monitor, firmware = images / "monitor_alone.elf", images / "firmware.elf"
    yield Figure(f"{title}, flash", footprint.sizes(monitor).flash, "bytes", limits.get("flash"))
    yield Figure(f"{title}, worst stack", max(footprint.worst_stacks(monitor).values()), "bytes", limits.get("stack"))
    yield Figure(f"{title}, state", footprint.symbol_size(firmware, "monitor"), "bytes", limits.get("state"))
    yield Figure(f"{title}, flash of the reference firmware", footprint.sizes(firmware).flash, "bytes")


def _estimator_sizes(title: str, image: Path) -> Iterator[Figure]:
    yield Figure(f"{title}, flash of all functions", footprint.sizes(image).flash, "bytes")
    step = sum(footprint.symbol_size(image, function) for function in ("rfc_estimator_step", "step_any"))
    yield Figure(f"{title}, flash of rfc_estimator_step", step, "bytes")
    stacks = footprint.worst_stacks(image)
    yield Figure(f"{title}, worst stack of rfc_estimator_step", stacks["rfc_estimator_step"], "bytes")
    yield Figure(f"{title}, worst stack of all functions", max(stacks.values()), "bytes")


class _Cost(NamedTuple):
    worst: dict[str, int]
    per_second: float


def _fly(folder: Path, config: MonitorConfig, flight: list[Sample]) -> _Cost:
    requests = protocol.start(config) + b"".join(protocol.encode(sample, config) for sample in flight)
    recording = folder / "requests"
    recording.write_bytes(len(requests).to_bytes(4, "little") + requests)
    loader = f"loader,file={str(recording).replace(',', ',,')},addr=0x08020000,force-raw=on"
    with Emulator(STM32F405, folder / "monitor.elf", "-device", loader) as emulator:
        worst = {kind: emulator.instructions(emulator.read_number()) for kind in protocol.REQUESTS}
        return _Cost(worst, emulator.instructions(1000 * emulator.read_number()) / (flight[-1].t - flight[0].t))


def _steps(folder: Path, quick: bool) -> Iterator[Figure]:
    flights = [(MonitorConfig(), with_imu_dropouts(glitch_then_jump()))] if quick else list(varied_flights())
    costs = [_fly(folder, config, flight) for config, flight in flights if config.rules == "flight"]
    worst = {kind: max(cost.worst[kind] for cost in costs) for kind in protocol.REQUESTS}
    yield Figure("Cortex-M4F monitor, worst step", max(worst.values()), "instructions", at_most=10_000)
    for kind in ("imu", "gps", "attitude"):
        yield Figure(f"Cortex-M4F monitor, worst {kind} sample", worst[kind], "instructions")
    busiest = max(cost.per_second for cost in costs)
    yield Figure("Cortex-M4F monitor, a second of flight with the IMU at 50 Hz", busiest, "instructions")
    if not quick:
        paper = _fly(folder, MonitorConfig(rules="paper"), glitch_then_jump())
        yield Figure(
            "Cortex-M4F monitor, worst step under the paper's rules", max(paper.worst.values()), "instructions"
        )
