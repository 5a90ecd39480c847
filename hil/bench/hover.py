"""The daemon as a real process on loopback, with recording on, and a synthetic hover to feed it.

The hover has HIGHRES_IMU at 200 Hz, attitude at 25 Hz, GPS and barometer at 10 Hz, and 60 messages a second that the
daemon does not use. The receiver has five new fixes a second, and each report comes up to 5 ms late.
"""

import contextlib
import random
import re
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder

IMU_HZ = 200
HEARTBEAT = struct.pack("<I5B", 5, 2, 3, 128, 4, 3)
PATIENCE_S = 60.0
_UNUSED_IDS = (33, 32, 36, 65, 62, 241)  # fused position, servos, radio, navigation and vibration, each at 10 Hz


def hover(duration_s: int, jumps: Callable[[float], int] = lambda t: 0) -> Iterator[list[bytes]]:
    """The frames of each step of the IMU, from 1 s on. `jumps` gives the offset of GPS at a time, in 100 m."""
    frame, draw = Encoder(1, 1).frame, random.Random(1)
    readings = [
        struct.pack("<6f28xH", *(draw.gauss(mean, 0.1) for mean in (0, 0, -9.81)), 0, 0, 0, 63) for _ in range(997)
    ]
    unused = [(id_, b"\x01" * mavlink.mavlink_map[id_].unpacker.size) for id_ in _UNUSED_IDS]
    fix, report_step = b"", 0
    for step in range(IMU_HZ, (duration_s + 1) * IMU_HZ):
        us = step * 1_000_000 // IMU_HZ
        frames = [frame(105, us.to_bytes(8, "little") + readings[step % len(readings)])]
        if step % IMU_HZ == 0:
            frames.append(frame(0, HEARTBEAT))
        if step % 8 == 0:
            frames.append(frame(30, struct.pack("<I24x", us // 1000)))
        if step % 40 == 0:
            lat = 473_977_000 + draw.randint(-5, 5) + 9000 * jumps(us / 1e6)
            fix = struct.pack("<Q3i4H2B", us, lat, 85_456_000, 500_000, 80, 120, draw.randint(0, 5), 0, 3, 14)
        if step % 20 == 0:
            frames.append(frame(29, struct.pack("<Iffh", us // 1000, 955.0, 0, 2000)))
            report_step = step + draw.randint(0, 1)
        if step == report_step:
            frames.append(frame(24, fix))
        if step % 20 == 10:
            frames += (frame(id_, payload) for id_, payload in unused)
        yield frames


def processor_s(process: "subprocess.Popen[bytes]") -> float:
    """Of all its threads, the kernel's share included."""
    return time.clock_gettime(~process.pid << 3 | 2)  # Linux's clock_getcpuclockid


@contextlib.contextmanager
def running(*arguments: str | Path, pass_fds: tuple[int, ...] = ()) -> Iterator["subprocess.Popen[bytes]"]:
    """A Python process, which is killed at the end."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, *arguments], stdout=quiet, stderr=quiet, pass_fds=pass_fds) as process:
        try:
            yield process
        finally:
            process.kill()


def run_daemon(
    link: str, folder: Path, *flags: str | Path
) -> contextlib.AbstractContextManager["subprocess.Popen[bytes]"]:
    (folder / "config.toml").write_text("[daemon]\nrecording_cap_mb = 50\n")
    return running("-m", "resilient_fc", "run", link, "--state-dir", folder, "--config", folder / "config.toml", *flags)


class Daemon:
    """A running daemon, and the autopilot's end of its link."""

    def __init__(self, process: "subprocess.Popen[bytes]", connection: socket.socket) -> None:
        self.process, self.connection = process, connection
        self._encoder = Encoder(255, 190)
        self._pings = 0

    def memory_mib(self, field: str) -> float:
        status = Path("/proc", str(self.process.pid), "status").read_text()
        return int(re.findall(rf"{field}:\s*(\d+)", status)[0]) / 1024

    def feed(self, frames: Iterable[bytes]) -> None:
        """Send, and wait until the daemon has dealt with all of it."""
        self.connection.sendall(b"".join(frames))
        self._pings += 1
        ping = self._encoder.encode(mavlink.MAVLink_ping_message(2**64 - self._pings, 0, 0, 0))
        self.connection.sendall(ping)
        received, marker = b"", ping[10:18]
        while marker not in received:
            if not (data := self.connection.recv(65_536)):
                raise ConnectionError("the daemon closed the link")
            received = received[-len(marker) :] + data


@contextlib.contextmanager
def connected_daemon(kind: socket.SocketKind, folder: Path, *flags: str | Path) -> Iterator[Daemon]:
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(socket.socket(type=kind))
        server.bind(("127.0.0.1", 0))
        server.settimeout(PATIENCE_S)
        link = f"{'tcp' if kind == socket.SOCK_STREAM else 'udpout'}:127.0.0.1:{server.getsockname()[1]}"
        if kind == socket.SOCK_STREAM:
            server.listen()
        process = stack.enter_context(run_daemon(link, folder, *flags))
        if kind == socket.SOCK_STREAM:
            server = stack.enter_context(server.accept()[0])
            server.settimeout(PATIENCE_S)
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            server.connect(server.recvfrom(65_536)[1])
        yield Daemon(process, server)
