"""The daemon in real time, fed `hil.bench.hover` over UDP with one datagram for each message.

- Load: its processor time, against that of a Python loop that gets the same datagrams and only calls `recv`.
- Latency, in that same run: GPS jumps every few seconds, and the operator accepts it. It is the time from sending the
  fix that decides an alarm to receiving `RFC_MODE` 2. So the load includes all that these alarms cause.
- Restart: from starting the process, with the state of a flight in progress, to its first status with an estimate,
  against a whole process that only imports `pymavlink.mavutil`. The autopilot answers a request for its heartbeat.

It reads /proc, so it needs Linux.
"""

import contextlib
import select
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer, decode
from firmware_bridge.mavlink.operator import accept_gps_command
from hil.bench.figure import Figure
from hil.bench.hover import HEARTBEAT, IMU_HZ, PATIENCE_S, connected_daemon, hover, processor_s, run_daemon, running
from resilient_fc.status import Mode

_RECEIVE_ONLY = "import socket, sys\nreceive = socket.socket(fileno=int(sys.argv[1])).recv\nwhile True: receive(65535)"
_ALARM_EVERY_S = 4
_ACCEPT_AFTER_STEPS = IMU_HZ // 2
_SETTLE_S = 20

_Steps = list[list[bytes]]


def _says(mode: Mode) -> bytes:
    return struct.pack("<f", mode) + b"RFC_MODE"


def _attacked_hover(alarms: int) -> tuple[_Steps, set[bytes]]:
    """Also the fixes that decide the alarms."""
    first_s = _SETTLE_S + 2  # the hover's clock starts at 1 s
    duration_s = _SETTLE_S + alarms * _ALARM_EVERY_S
    steps = list(hover(duration_s, lambda t: int(t >= first_s and (t - first_s) // _ALARM_EVERY_S % 2 == 0)))
    guard, deciding, accept = Guard(Config()), set(), Encoder(255, 190).encode(accept_gps_command(1))
    for number, step in enumerate(steps):
        for frame in step:
            guard.receive(frame, 0.0)
            if any(note.kind == "alarm" for note in guard.notes):
                if Framer().feed(frame)[0].message_id != mavlink.MAVLINK_MSG_ID_GPS_RAW_INT:
                    raise RuntimeError("an alarm was not decided by a fix")
                deciding.add(frame)
                steps[number + _ACCEPT_AFTER_STEPS].append(accept)
            guard.notes.clear()
    return steps, deciding


def _answers_until(connection: socket.socket, deadline_s: float) -> Iterator[bytes]:
    while select.select([connection], [], [], max(deadline_s - time.monotonic(), 0.0))[0]:
        with contextlib.suppress(ConnectionError):  # the daemon is not up yet
            yield connection.recv(65_536)


class _Run(NamedTuple):
    load: float
    bare_load: float
    latencies_ms: list[float]


def _fly(steps: _Steps, deciding: set[bytes], paced_from_s: int, *flags: str | Path) -> _Run:
    """The load is taken from `_SETTLE_S` on."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        listener, to_bare = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        listener.bind(("127.0.0.1", 0))
        to_bare.connect(listener.getsockname())
        bare = stack.enter_context(running("-c", _RECEIVE_ONLY, str(listener.fileno()), pass_fds=(listener.fileno(),)))
        daemon = stack.enter_context(connected_daemon(socket.SOCK_DGRAM, folder, *flags))
        for second in range(paced_from_s):
            daemon.feed(frame for step in steps[second * IMU_HZ : (second + 1) * IMU_HZ] for frame in step)
        latencies_ms, sent_s, start_s, before_s = [], [], time.monotonic(), (0.0, 0.0)
        for count, step in enumerate(steps[paced_from_s * IMU_HZ :]):
            if count == (_SETTLE_S - paced_from_s) * IMU_HZ:
                before_s = processor_s(daemon.process), processor_s(bare)
            for frame in step:
                sent_s += [time.monotonic()] * (frame in deciding)
                daemon.connection.send(frame)
            for frame in step:
                to_bare.send(frame)
            for answer in _answers_until(daemon.connection, start_s + (count + 1) / IMU_HZ):
                if sent_s and _says(Mode.EMERGENCY) in answer:
                    latencies_ms.append(1e3 * (time.monotonic() - sent_s.pop()))
        used_s = processor_s(daemon.process) - before_s[0], processor_s(bare) - before_s[1]
        late = _answers_until(daemon.connection, time.monotonic() + PATIENCE_S)
        if sent_s and any(_says(Mode.EMERGENCY) in answer for answer in late):
            latencies_ms.append(1e3 * (time.monotonic() - sent_s.pop()))
        if len(latencies_ms) != len(deciding):
            raise RuntimeError(f"{len(latencies_ms)} of {len(deciding)} alarms were told")
        span_s = len(steps) / IMU_HZ - _SETTLE_S
        return _Run(used_s[0] / span_s, used_s[1] / span_s, latencies_ms)


def _load_and_latency(quick: bool) -> Iterator[Figure]:
    paced_from_s = _SETTLE_S if quick else 5
    run = _fly(*_attacked_hover(1 if quick else 100), paced_from_s)
    ordered_ms = sorted(run.latencies_ms * 2)  # so that one alone has quantiles too
    yield Figure("load at 200 Hz IMU, with the alarms", 100 * run.load, "% of a core", at_most=3.0)
    yield Figure("load of a loop that only receives", 100 * run.bare_load, "% of a core")
    yield Figure("daemon against that loop", run.load / run.bare_load, "×", at_most=1.3)
    yield Figure("deciding fix to status, median", statistics.median(ordered_ms), "ms")
    worst_ms = statistics.quantiles(ordered_ms, n=100, method="inclusive")[-1]
    yield Figure("deciding fix to status, 99th percentile", worst_ms, "ms", at_most=5.0)
    for name, flags in () if quick else (("without alarms", ()), ("with a response enabled", ("--response", "land"))):
        run = _fly(list(hover(_SETTLE_S + 40)), set(), paced_from_s, *flags)
        yield Figure(f"daemon against that loop, {name}", run.load / run.bare_load, "×")


def _asks_for_heartbeat(answer: bytes) -> bool:
    commands = (m for m in map(decode, Framer().feed(answer)) if m and m.get_type() == "COMMAND_LONG")
    return any((command.command, command.param1) == (mavlink.MAV_CMD_REQUEST_MESSAGE, 0) for command in commands)


def _restart_s(steps: Iterator[list[bytes]], folder: Path) -> float:
    """The hover goes on while the daemon starts, and then for long enough that it saves its state."""
    with socket.socket(type=socket.SOCK_DGRAM) as connection:
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            address = free.getsockname()
        connection.connect(address)
        start_s, took_s = time.monotonic(), None
        with run_daemon(f"udpin:127.0.0.1:{address[1]}", folder):
            for count, step in enumerate(steps, 1):
                for answer in _answers_until(connection, start_s + count / IMU_HZ):
                    if _asks_for_heartbeat(answer):
                        step.insert(0, Encoder(1, 1).frame(0, HEARTBEAT))
                    if took_s is None and any(_says(mode) in answer for mode in (Mode.NORMAL, Mode.EMERGENCY)):
                        took_s = time.monotonic() - start_s
                with contextlib.suppress(ConnectionError):
                    for frame in step:
                        connection.send(frame)
                if took_s and count / IMU_HZ > took_s + 1.3:
                    return took_s
    raise RuntimeError("the daemon sent no status")


def _restart(trials: int) -> Iterator[Figure]:
    steps, ours_s, theirs_s = hover(600), [], []
    with tempfile.TemporaryDirectory() as name:
        _restart_s(steps, Path(name))
        for _ in range(trials):
            start_s = time.monotonic()
            subprocess.run([sys.executable, "-c", "import pymavlink.mavutil"], check=True)
            theirs_s.append(time.monotonic() - start_s)
            for _ in range(round(theirs_s[-1] * IMU_HZ)):
                next(steps)
            ours_s.append(_restart_s(steps, Path(name)))
    ours, theirs = statistics.median(ours_s), statistics.median(theirs_s)
    yield Figure("restart to first status, median", 1e3 * ours, "ms")
    yield Figure("import pymavlink.mavutil, median", 1e3 * theirs, "ms")
    yield Figure("restart against that import", ours / theirs, "×", at_most=2.0)


def measure(quick: bool) -> Iterator[Figure]:
    yield from _load_and_latency(quick)
    yield from _restart(1 if quick else 15)
