"""How the time and memory of `resilient-fc replay` grow with the length of a log.

A simulated flight with a 50 Hz IMU is written in each format, once 5 minutes long and once ten times that. Each is
replayed with `--csv` in a fresh process, which reports its CPU time after start-up and its peak resident memory.
The time is the least of three runs. Linear growth gives a time ratio of 10; the target allows 12 for noise.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from hil.bench.figure import Figure
from hil.log_writers import as_dataflash, as_ulog
from hil.sim import fly_bytes, fly_samples

_GROWTH = 10
_CHILD = """
import resource, sys, time
import firmware_bridge.replay.command
from resilient_fc.cli import main
start = time.process_time()
status = main(["replay", "--json", "--csv", sys.argv[1] + ".csv", sys.argv[1]])
try:  # on Linux, ru_maxrss would start from the parent's peak
    peak_kib = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
except OSError:
    peak_kib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(time.process_time() - start, peak_kib / 1024)
sys.exit(status)
"""


class _Cost(NamedTuple):
    seconds: float
    peak_mib: float


def _write_logs(duration_s: float, quick: bool) -> dict[str, bytes]:
    samples = fly_samples(duration_s, route="aggressive").samples
    logs = {"DataFlash": b"".join(as_dataflash(samples))}
    if not quick:
        logs["tlog"] = fly_bytes(duration_s, route="aggressive").tlog
        logs["DataFlash text"] = b"".join(as_dataflash(samples, as_text=True))
        logs["ULog"] = b"".join(as_ulog(samples))
    return logs


def _replay(log: bytes, runs: int) -> _Cost:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flight")
        path.write_bytes(log)
        command = [sys.executable, "-c", _CHILD, str(path)]
        outputs = [subprocess.run(command, capture_output=True, text=True, check=True).stdout for _ in range(runs)]
    return min(_Cost(*map(float, output.splitlines()[-1].split())) for output in outputs)


def measure(quick: bool) -> list[Figure]:
    duration_s, runs = (5.0, 1) if quick else (300.0, 3)
    usual, long = _write_logs(duration_s, quick), _write_logs(_GROWTH * duration_s, quick)
    figures = []
    for name in usual:
        small, large = _replay(usual[name], runs), _replay(long[name], runs)
        figures += [
            Figure(f"Replay of {name} ten times as long: time", large.seconds / small.seconds, "×", at_most=12.0),
            Figure(f"Replay of {name} ten times as long: memory", large.peak_mib / small.peak_mib, "×", at_most=1.1),
            Figure(f"Replay of {name}: peak memory", large.peak_mib, "MiB"),
            Figure(f"Replay of {name}: speed", _GROWTH * duration_s / large.seconds, "× real time"),
        ]
    return figures
