"""The daemon as a real process on loopback, with recording on and the default `report` response.

The input is a synthetic hover: HIGHRES_IMU at 200 Hz, attitude at 25 Hz, GPS and barometer at 10 Hz, and 60 messages
a second that the daemon does not use.

- Message rate: messages per second of the daemon's processor time (all threads, kernel included) while TCP delivers
  them as fast as it takes them, against a bare pymavlink `recv_msg` loop over the same bytes in a file.
- Load: its processor time over wall time, while UDP delivers one datagram per message in real time.
- Memory: its resident size after the first and the last of 10 hours of one flight, and its peak.
- Latency: from sending the fix that decides an alarm to receiving `RFC_MODE` 2, over UDP, as the sender sees it.

It reads /proc, so it needs Linux.
"""

import contextlib
import random
import re
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer
from hil.bench.figure import Figure
from resilient_fc.status import Mode

_IMU_HZ = 200
_PATIENCE_S = 60.0
_UNUSED_IDS = (33, 32, 36, 65, 62, 241)  # fused position, servos, radio, navigation and vibration, each at 10 Hz
_EMERGENCY = struct.pack("<f", Mode.EMERGENCY) + b"RFC_MODE"
_RECV_MSG = """
import os, sys, time
os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil
log, count, start = mavutil.mavlogfile(sys.argv[1], notimestamps=True), 0, time.process_time()
while log.recv_msg():
    count += 1
print(count / (time.process_time() - start))
"""


def _hover(duration_s: int, jump_s: float = float("inf")) -> Iterator[list[bytes]]:
    """The frames of each step of the IMU."""
    frame, draw = Encoder(1, 1).frame, random.Random(1)
    readings = [
        struct.pack("<6f28xH", *(draw.gauss(mean, 0.1) for mean in (0, 0, -9.81)), 0, 0, 0, 63) for _ in range(997)
    ]
    unused = [(id_, b"\x01" * mavlink.mavlink_map[id_].unpacker.size) for id_ in _UNUSED_IDS]
    fix = b""
    for step in range(_IMU_HZ, (duration_s + 1) * _IMU_HZ):
        us = step * 1_000_000 // _IMU_HZ
        frames = [frame(105, us.to_bytes(8, "little") + readings[step % len(readings)])]
        if step % _IMU_HZ == 0:
            frames.append(frame(0, struct.pack("<I5B", 5, 2, 3, 128, 4, 3)))
        if step % 8 == 0:
            frames.append(frame(30, struct.pack("<I24x", us // 1000)))
        if step % 40 == 0:
            lat = 473_977_000 + draw.randint(-5, 5) + 9000 * (us >= jump_s * 1e6)
            fix = struct.pack("<Q3i4H2B", us, lat, 85_456_000, 500_000, 80, 120, draw.randint(0, 5), 0, 3, 14)
        if step % 20 == 0:
            frames += frame(24, fix), frame(29, struct.pack("<Iffh", us // 1000, 955.0, 0, 2000))
        if step % 20 == 10:
            frames += (frame(id_, payload) for id_, payload in unused)
        yield frames


class _Daemon:
    """A running daemon, and the autopilot's end of its link."""

    def __init__(self, process: "subprocess.Popen[bytes]", connection: socket.socket) -> None:
        self._proc = Path("/proc", str(process.pid))
        self.connection = connection
        self._encoder = Encoder(255, 190)
        self._pings = 0

    def processor_s(self) -> float:
        return sum(int(path.read_text().split()[0]) for path in self._proc.glob("task/*/schedstat")) / 1e9

    def memory_mib(self, field: str) -> float:
        return int(re.findall(rf"{field}:\s*(\d+)", (self._proc / "status").read_text())[0]) / 1024

    def feed(self, frames: Iterable[bytes]) -> None:
        """Send, and wait until the daemon has dealt with all of it."""
        self.connection.sendall(b"".join(frames))
        self._pings += 1
        ping = self._encoder.encode(mavlink.MAVLink_ping_message(2**64 - self._pings, 0, 0, 0))
        self.connection.sendall(ping)
        self.wait_for(ping[10:18])

    def wait_for(self, marker: bytes) -> None:
        received = b""
        while marker not in received:
            if not (data := self.connection.recv(65_536)):
                raise ConnectionError("the daemon closed the link")
            received = received[-len(marker) :] + data


@contextlib.contextmanager
def _daemon(kind: socket.SocketKind) -> Iterator[_Daemon]:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "config.toml").write_text("[daemon]\nrecording_cap_mb = 50\n")
        server = stack.enter_context(socket.socket(type=kind))
        server.bind(("127.0.0.1", 0))
        server.settimeout(_PATIENCE_S)
        link = f"{'tcp' if kind == socket.SOCK_STREAM else 'udpout'}:127.0.0.1:{server.getsockname()[1]}"
        if kind == socket.SOCK_STREAM:
            server.listen()
        command = [sys.executable, "-m", "resilient_fc", "run", link, "--state-dir", folder]
        process = subprocess.Popen(
            [*map(str, command), "--config", str(folder / "config.toml")],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        stack.callback(process.wait)
        stack.callback(process.terminate)
        if kind == socket.SOCK_STREAM:
            server = stack.enter_context(server.accept()[0])
            server.settimeout(_PATIENCE_S)
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            server.connect(server.recvfrom(65_536)[1])
        yield _Daemon(process, server)


def _rate(duration_s: int) -> list[Figure]:
    frames = [frame for step in _hover(duration_s) for frame in step]
    with _daemon(socket.SOCK_STREAM) as daemon:
        before_s = daemon.processor_s()
        daemon.feed(frames)
        ours = len(frames) / (daemon.processor_s() - before_s)
    with tempfile.NamedTemporaryFile() as file:
        file.write(b"".join(frames))
        file.flush()
        theirs = float(subprocess.check_output([sys.executable, "-c", _RECV_MSG, file.name]))
    return [
        Figure("daemon, bytes in to status out", ours, "messages/s"),
        Figure("pymavlink recv_msg alone", theirs, "messages/s"),
        Figure("daemon against recv_msg", ours / theirs, "×", at_least=3.0),
    ]


def _load(duration_s: float) -> list[Figure]:
    steps = list(_hover(10 + int(duration_s) + 1))
    with _daemon(socket.SOCK_DGRAM) as daemon:
        for second in range(10):
            daemon.feed(frame for step in steps[second * _IMU_HZ : (second + 1) * _IMU_HZ] for frame in step)
        before_s, start_s = daemon.processor_s(), time.monotonic()
        for count, step in enumerate(steps[10 * _IMU_HZ :][: round(duration_s * _IMU_HZ)]):
            time.sleep(max(start_s + count / _IMU_HZ - time.monotonic(), 0.0))
            for frame in step:
                daemon.connection.send(frame)
        share = (daemon.processor_s() - before_s) / (time.monotonic() - start_s)
    return [Figure("daemon's load at 200 Hz IMU", 100 * share, "% of a core", at_most=3.0)]


def _memory(duration_s: int) -> list[Figure]:
    early_mib = 0.0
    batch: list[bytes] = []
    with _daemon(socket.SOCK_STREAM) as daemon:
        for count, step in enumerate(_hover(duration_s), 1):
            batch += step
            if count % (10 * _IMU_HZ) == 0:
                daemon.feed(batch)
                batch.clear()
                if count <= duration_s * _IMU_HZ / 10:
                    early_mib = daemon.memory_mib("VmRSS")
        return [
            Figure(f"daemon's peak memory over {duration_s / 3600:.2g} h", daemon.memory_mib("VmHWM"), "MiB", 45.0),
            Figure("its growth after the first tenth", daemon.memory_mib("VmRSS") - early_mib, "MiB", at_most=1.0),
        ]


def _latency(trials: int) -> list[Figure]:
    """Each trial is the same flight on a new boot."""
    frames = [frame for step in _hover(30, jump_s=25) for frame in step]
    guard = Guard(Config())
    deciding = next(
        at for at, frame in enumerate(frames) if guard.receive(frame, 0.0) and guard.status.cause == "alarm"
    )
    if Framer().feed(frames[deciding])[0].message_id != mavlink.MAVLINK_MSG_ID_GPS_RAW_INT:
        raise RuntimeError("the alarm was not decided by a fix")
    latencies_ms = []
    with _daemon(socket.SOCK_DGRAM) as daemon:
        for _ in range(trials):
            for at in range(0, deciding, 500):
                daemon.feed(frames[at : min(at + 500, deciding)])
            time.sleep(1 / _IMU_HZ)  # as between two samples, the daemon has gone to sleep
            start_s = time.perf_counter()
            daemon.connection.send(frames[deciding])
            daemon.wait_for(_EMERGENCY)
            latencies_ms.append(1e3 * (time.perf_counter() - start_s))
    worst_ms = statistics.quantiles(latencies_ms, n=100, method="inclusive")[-1]
    return [
        Figure("deciding fix to status, median", statistics.median(latencies_ms), "ms"),
        Figure("deciding fix to status, 99th percentile", worst_ms, "ms", at_most=5.0),
    ]


def measure(quick: bool) -> list[Figure]:
    if quick:
        return _rate(20) + _load(0.3) + _memory(100) + _latency(2)
    return _rate(600) + _load(20) + _memory(36_000) + _latency(300)
