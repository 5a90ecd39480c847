"""The speed of `resilient-fc replay`, and how its time and memory grow with the length of a log.

The flights are simulated. Each contender runs in a fresh process, which reports its own processor time and peak
resident memory. They take turns, and the least of three runs counts.

- Speed: a tlog in which every message is used, against a bare pymavlink `recv_msg` loop over the same file. Both are
  timed after their imports, and once as whole processes. Attitude comes at 25 Hz, GPS and barometer at 10 Hz.
- Growth: a flight with a 50 Hz IMU in each format, once 5 minutes long and once ten times that, replayed with `--csv`.
  Linear growth gives a time ratio of 10; the target allows 12 for noise.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer
from hil.bench.figure import Figure
from hil.log_writers import as_dataflash, as_ulog
from hil.sim import fly_bytes, fly_samples
from hil.sim.equipment import NO_SENSORS, Sensors

_GROWTH = 10
_UNUSED = (mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, mavlink.MAVLINK_MSG_ID_STATUSTEXT)
_EVERY_SENSOR = Sensors(flow=True, range=True, odometry="odometry", second_gps=True)
_CHILD = """
import resource, sys, time
path = sys.argv[1]
{imports}
start = time.process_time()
{work}
end = time.process_time()
try:  # on Linux, ru_maxrss would start from the parent's peak
    peak_kib = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
except OSError:
    peak_kib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(end - start, end, peak_kib / 1024)
"""


class Program(NamedTuple):
    """Python source, which finds the log's name in `path`."""

    imports: str
    work: str


class Cost(NamedTuple):
    seconds: float
    """Of the work alone."""
    process_seconds: float
    peak_mib: float


_IMPORTS = "import firmware_bridge.replay.command\nfrom resilient_fc.cli import main"
REPLAY = Program(_IMPORTS, 'if main(["replay", "--json", path]): sys.exit(1)')
_REPLAY_TO_CSV = Program(_IMPORTS, 'if main(["replay", "--json", "--csv", path + ".csv", path]): sys.exit(1)')
_RECV_MSG = Program(
    'import os\nos.environ["MAVLINK20"] = "1"\nfrom pymavlink import mavutil',
    "log = mavutil.mavlogfile(path)\nwhile log.recv_msg(): pass",
)


def costs(log: bytes, programs: Sequence[Program], runs: int) -> list[Cost]:
    """The least of each program's."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flight")
        path.write_bytes(log)
        rounds = [[_run(program, path) for program in programs] for _ in range(runs)]
    return [Cost(*map(min, zip(*of_one, strict=True))) for of_one in zip(*rounds, strict=True)]


def _run(program: Program, path: Path) -> Cost:
    output = subprocess.check_output([sys.executable, "-c", _CHILD.format(**program._asdict()), path], text=True)
    return Cost(*map(float, output.splitlines()[-1].split()))


def _used_tlog(duration_s: float, imu_hz: float, sensors: Sensors = NO_SENSORS) -> bytes:
    flight = fly_bytes(duration_s, route="aggressive", imu_hz=imu_hz, sensors=sensors)
    frames = Framer().feed(flight.stream)
    flight.packets = [p for p, frame in zip(flight.packets, frames, strict=True) if frame.message_id not in _UNUSED]
    return flight.tlog


def _speed(minute_s: float, runs: int) -> Iterator[Figure]:
    for imu_hz in (50, 200):
        name, programs = f"Replay of tlog against recv_msg, IMU at {imu_hz} Hz", [_RECV_MSG, REPLAY, _REPLAY_TO_CSV]
        theirs, ours, with_csv = costs(_used_tlog(10 * minute_s, imu_hz), programs, runs)
        yield Figure(name, theirs.seconds / ours.seconds, "×", at_least=10.0)
        yield Figure(f"{name}, --csv", theirs.seconds / with_csv.seconds, "×")
        yield Figure(f"{name}, 10 min, start-up", theirs.process_seconds / ours.process_seconds, "×")
    theirs, ours = costs(_used_tlog(60 * minute_s, 50), [_RECV_MSG, REPLAY], runs)
    name = "Replay of tlog against recv_msg"
    yield Figure(f"{name}, IMU at 50 Hz, 1 h, start-up", theirs.process_seconds / ours.process_seconds, "×")
    theirs, ours = costs(_used_tlog(10 * minute_s, 50, _EVERY_SENSOR), [_RECV_MSG, REPLAY], runs)
    yield Figure(f"{name}, every optional sensor", theirs.seconds / ours.seconds, "×", at_least=10.0)


def _write_logs(duration_s: float, quick: bool) -> dict[str, bytes]:
    samples = fly_samples(duration_s, route="aggressive").samples
    logs = {"DataFlash": b"".join(as_dataflash(samples))}
    if not quick:
        logs["tlog"] = fly_bytes(duration_s, route="aggressive").tlog
        logs["DataFlash text"] = b"".join(as_dataflash(samples, as_text=True))
        logs["ULog"] = b"".join(as_ulog(samples))
    return logs


def measure(quick: bool) -> list[Figure]:
    duration_s, runs = (5.0, 1) if quick else (300.0, 3)
    usual, long = _write_logs(duration_s, quick), _write_logs(_GROWTH * duration_s, quick)
    figures = list(_speed(0.5 if quick else 60.0, runs))
    for name in usual:
        (small,), (large,) = (costs(logs[name], [_REPLAY_TO_CSV], runs) for logs in (usual, long))
        figures += [
            Figure(f"Replay of {name} ten times as long: time", large.seconds / small.seconds, "×", at_most=12.0),
            Figure(f"Replay of {name} ten times as long: memory", large.peak_mib / small.peak_mib, "×", at_most=1.1),
            Figure(f"Replay of {name}: peak memory", large.peak_mib, "MiB"),
            Figure(f"Replay of {name}: speed", _GROWTH * duration_s / large.seconds, "× real time"),
        ]
    return figures
