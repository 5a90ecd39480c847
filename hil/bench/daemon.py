"""The daemon at full speed, fed `hil.bench.hover` over TCP as fast as it takes it.

- Message rate: messages per second of its processor time, against a bare pymavlink `recv_msg` loop over the same
  bytes in a file.
- Memory: its resident size after the first and the last of 10 hours of one flight, and its peak.

It reads /proc, so it needs Linux.
"""

import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from hil.bench.figure import Figure
from hil.bench.hover import IMU_HZ, connected_daemon, hover, processor_s

_RECV_MSG = """
import os, sys, time
os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil
log, count, start = mavutil.mavlogfile(sys.argv[1], notimestamps=True), 0, time.process_time()
while log.recv_msg():
    count += 1
print(count / (time.process_time() - start))
"""


def _rate(duration_s: int) -> list[Figure]:
    frames = [frame for step in hover(duration_s) for frame in step]
    with tempfile.TemporaryDirectory() as folder, connected_daemon(socket.SOCK_STREAM, Path(folder)) as daemon:
        before_s = processor_s(daemon.process)
        daemon.feed(frames)
        ours = len(frames) / (processor_s(daemon.process) - before_s)
    with tempfile.NamedTemporaryFile() as file:
        file.write(b"".join(frames))
        file.flush()
        theirs = float(subprocess.check_output([sys.executable, "-c", _RECV_MSG, file.name]))
    return [
        Figure("daemon, bytes in to status out", ours, "messages/s"),
        Figure("pymavlink recv_msg alone", theirs, "messages/s"),
        Figure("daemon against recv_msg", ours / theirs, "×", at_least=3.0),
    ]


def _memory(duration_s: int) -> list[Figure]:
    early_mib = 0.0
    batch: list[bytes] = []
    with tempfile.TemporaryDirectory() as folder, connected_daemon(socket.SOCK_STREAM, Path(folder)) as daemon:
        for count, step in enumerate(hover(duration_s), 1):
            batch += step
            if count % (10 * IMU_HZ) == 0:
                daemon.feed(batch)
                batch.clear()
                if count <= duration_s * IMU_HZ / 10:
                    early_mib = daemon.memory_mib("VmRSS")
        return [
            Figure(f"daemon's peak memory over {duration_s / 3600:.2g} h", daemon.memory_mib("VmHWM"), "MiB", 45.0),
            Figure("its growth after the first tenth", daemon.memory_mib("VmRSS") - early_mib, "MiB", at_most=1.0),
        ]


def measure(quick: bool) -> list[Figure]:
    return _rate(20) + _memory(100) if quick else _rate(600) + _memory(36_000)
