"""An unmodified SITL binary, isolated from the network and advanced in steps.

Neither autopilot waits for a companion computer, so on a busy machine a fast simulation would leave the daemon
and the GPS feed behind. Here the SITL sends one message per step on a port of its own, and that socket has the
kernel stop the SITL as the message arrives (`F_SETSIG`). It stays stopped until the next step is asked for.
"""

import contextlib
import ctypes
import fcntl
import os
import random
import select
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer
from hil.sitl import sandbox
from hil.sitl.station import GROUND_STATION, TRUTH_INTERVAL_S, FlightError

SPEED_LIMIT = 25
"""Times real time. The pauses that it leaves let the autopilot's other threads keep up with its clock."""

_TICK_MESSAGE = mavlink.MAVLINK_MSG_ID_SYSTEM_TIME
_POLL_S = 0.5
_EXIT_S = 5.0
_LIBC = ctypes.CDLL(None)


class Launch(NamedTuple):
    command: Sequence[str]
    environment: Mapping[str, str]
    clock_thread: str | None = None
    """The thread that advances simulated time, where it does not wait for all the others."""


class SitlProcess:
    def __init__(self, launch: Launch, folder: Path) -> None:
        if sys.platform != "linux":
            raise FlightError("launching a SITL needs Linux: start it yourself and use --link")
        self._name = Path(launch.command[0]).name
        self._log = folder / "sitl.log"
        self._data, self._tick = self._start(launch, folder)
        self._peer: tuple[str, int] | None = None
        self._ticking = False
        self._clock_thread = launch.clock_thread
        self._data.setblocking(False)
        self._data.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        fcntl.fcntl(self._tick, fcntl.F_SETOWN, self._process.pid)
        fcntl.fcntl(self._tick, fcntl.F_SETSIG, signal.SIGSTOP)
        fcntl.fcntl(self._tick, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)

    def _start(self, launch: Launch, folder: Path) -> tuple[socket.socket, socket.socket]:
        ours, theirs = socket.socketpair()
        with ours:
            with theirs, self._log.open("wb") as log:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", sandbox.__file__, str(theirs.fileno()), *launch.command],
                    cwd=folder,
                    env={**os.environ, **launch.environment},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                )
            answer, descriptors, _, _ = socket.recv_fds(ours, 1024, len(sandbox.PORTS))
        if not descriptors:
            self._process.wait()
            raise FlightError(
                f"cannot make a network namespace ({answer.decode() or self._last_words()}), and SITL would listen on "
                "every interface: start it yourself where that is safe, and use --link"
            )
        data, tick = descriptors
        return socket.socket(fileno=data), socket.socket(fileno=tick)

    def exchange(self, frames: Sequence[bytes]) -> bytes:
        """Send frames, let one step pass, and return what the autopilot sent. A slow step may take several calls."""
        if self._peer is not None:
            for frame in frames:
                self._data.sendto(frame, self._peer)
        self._resume()
        if select.select([self._tick], [], [], _POLL_S)[0]:
            self._take_ticks()
        elif self._process.poll() is not None:
            raise FlightError(f"{self._name} ended with status {self._process.returncode}: {self._last_words()}")
        datagrams = []
        with contextlib.suppress(BlockingIOError):
            while True:
                datagram, self._peer = self._data.recvfrom(65536)
                datagrams.append(datagram)
        return b"".join(datagrams)

    def _resume(self) -> None:
        """PX4 handles SIGCONT, so it must go to the idle main thread. Any other would see its `poll` fail."""
        if self._process.returncode is None:
            _LIBC.tgkill(self._process.pid, self._process.pid, signal.SIGCONT)

    def _take_ticks(self) -> None:
        with contextlib.suppress(BlockingIOError):
            while True:
                datagram, peer = self._tick.recvfrom(65536)
                if not self._ticking:
                    self._ask_for_ticks(datagram, peer)

    def _ask_for_ticks(self, datagram: bytes, peer: tuple[str, int]) -> None:
        for frame in Framer().feed(datagram):
            if frame.message_id == _TICK_MESSAGE:
                self._ticking = True
                self._make_clock_wait()
            elif frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                values = _TICK_MESSAGE, TRUTH_INTERVAL_S * 1e6, 0, 0, 0, 0, 0
                command = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
                request = mavlink.MAVLink_command_long_message(frame.system, frame.component, command, 0, *values)
                self._tick.sendto(Encoder(*GROUND_STATION).encode(request), peer)

    def _make_clock_wait(self) -> None:
        """On one processor and at the lowest priority, the clock advances only when the other threads are done.

        Those must not preempt each other on waking: PX4 loses timers when a worker interrupts its timer thread.
        """
        if self._clock_thread is None:
            return
        processor = random.choice(list(os.sched_getaffinity(0)))
        for thread in Path(f"/proc/{self._process.pid}/task").iterdir():
            with contextlib.suppress(OSError):  # The thread has ended.
                os.sched_setaffinity(int(thread.name), {processor})
                is_clock = (thread / "comm").read_text().strip() == self._clock_thread
                os.sched_setscheduler(
                    int(thread.name), os.SCHED_IDLE if is_clock else os.SCHED_BATCH, os.sched_param(0)
                )

    def _last_words(self) -> str:
        lines = self._log.read_text(errors="replace").strip().splitlines()
        return lines[-1][:200] if lines else "it printed nothing"

    def close(self) -> None:
        """Ask first, so that PX4 removes its socket from /tmp."""
        self._tick.close()
        self._data.close()
        deadline = time.monotonic() + _EXIT_S
        self._process.terminate()
        while self._process.poll() is None and time.monotonic() < deadline:
            self._resume()
            time.sleep(0.02)
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
