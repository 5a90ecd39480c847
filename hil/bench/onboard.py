"""`resilient-fc replay` on onboard logs, against pymavlink and pyulog merely reading the same messages.

Each contender runs in a fresh process and reports its own processor time: after its imports, and as a whole. They take
turns, and the least of three runs counts. The written logs are simulated flights of ten minutes in which every record
is used. The real ones are those in `../shared`, where that is present, and most of their records are skipped.
"""

import statistics
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.logs import dataflash, ulog
from hil.bench.figure import Figure
from hil.bench.replay import REPLAY, Program, costs
from hil.log_writers import as_dataflash, as_ulog
from hil.sim import fly_samples
from hil.sim.equipment import Sensors
from resilient_fc.samples import Sample

_SHARED = Path(__file__).parents[3] / "shared"
_GROWTH = 10
_EVERY_SENSOR = Sensors(flow=True, range=True, odometry="odometry", second_gps=True)


class _Format(NamedTuple):
    name: str
    suffix: str
    write: Callable[[Iterable[Sample]], Iterator[bytes]]
    rival: Program
    target: float


_FORMATS = (
    _Format(
        "DataFlash against pymavlink",
        ".bin",
        as_dataflash,
        Program(
            "from pymavlink import DFReader",
            f"log, types = DFReader.DFReader_binary(path), set({sorted(dataflash.USED)})\n"
            "while log.recv_match(type=types): pass",
        ),
        3.0,
    ),
    _Format(
        "ULog against pyulog",
        ".ulg",
        as_ulog,
        Program("import pyulog", f"pyulog.ULog(path, message_name_filter_list={list(ulog.TOPICS)})"),
        1.0,
    ),
)


def _ratios(format: _Format, log: bytes, runs: int) -> tuple[float, float]:
    """Of the work, and of the whole process."""
    theirs, ours = costs(log, [format.rival, REPLAY], runs)
    return theirs.seconds / ours.seconds, theirs.process_seconds / ours.process_seconds


def _written(duration_s: float, runs: int) -> Iterator[Figure]:
    flights = {
        "IMU at 50 Hz": fly_samples(duration_s, route="aggressive"),
        "IMU at 200 Hz": fly_samples(duration_s, route="aggressive", imu_hz=200),
        "every sensor": fly_samples(duration_s, route="aggressive", sensors=_EVERY_SENSOR),
    }
    for format in _FORMATS:
        for name, flight in flights.items():
            work, whole = _ratios(format, b"".join(format.write(flight.samples)), runs)
            yield Figure(f"{format.name}, {name}", work, "×", at_least=format.target)
            yield Figure(f"{format.name}, {name}, start-up", whole, "×")


def _growth(duration_s: float) -> Iterator[Figure]:
    flights = [fly_samples(length_s, route="aggressive").samples for length_s in (duration_s, _GROWTH * duration_s)]
    for format in _FORMATS:
        (small,), (large,) = (costs(b"".join(format.write(samples)), [REPLAY], 1) for samples in flights)
        name = f"{format.name.split()[0]} ten times as long"
        yield Figure(f"{name}: memory", large.peak_mib / small.peak_mib, "×", at_most=1.1)
        yield Figure(f"{name}: peak memory", large.peak_mib, "MiB")


def _real(most: int | None, runs: int) -> Iterator[Figure]:
    for format in _FORMATS:
        if paths := sorted(_SHARED.glob(f"*logs/*{format.suffix}"))[:most]:
            work, whole = zip(*(_ratios(format, path.read_bytes(), runs) for path in paths), strict=True)
            name = f"{format.name}, {len(paths)} real logs"
            yield Figure(f"{name}: median", statistics.median(work), "×", at_least=format.target)
            yield Figure(f"{name}: worst", min(work), "×", at_least=format.target)
            yield Figure(f"{name}: median, start-up", statistics.median(whole), "×")


def measure(quick: bool) -> Iterator[Figure]:
    duration_s, runs = (5.0, 1) if quick else (600.0, 3)
    yield from _written(duration_s, runs)
    yield from _growth(duration_s / 2)
    yield from _real(1 if quick else None, runs)
