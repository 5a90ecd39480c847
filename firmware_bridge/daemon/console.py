"""Events on standard output, diagnostics on standard error, and on a terminal a live status line."""

import contextlib
import os
from functools import partial

from firmware_bridge.daemon.notes import Note
from firmware_bridge.daemon.worker import Worker
from resilient_fc.status import Mode, Status

_STDOUT, _STDERR = 1, 2
_ERASE_LINE = "\r\x1b[K"
_WAITING_LINES = 1000
_CAUSES = {"alarm": "GPS not trusted", "gps_lost": "GPS lost", "imu_lost": "no IMU data", "none": ""}


def describe(status: Status) -> str:
    if status.mode == Mode.INITIALIZING:
        return "initializing: waiting for IMU, attitude and a GPS fix"
    mode = "normal" if status.mode == Mode.NORMAL else f"EMERGENCY, {_CAUSES[status.cause]}"
    return (
        f"{mode} | escape {status.escape_time_s:.0f} s | error {status.error_bound_m:.1f} m"
        f" | test {status.statistic:.2f}"
    )


class Console:
    """Writes on its own thread: a full pipe, or a terminal paused with Ctrl-S, costs lines and nothing else."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._worker = Worker("console", _WAITING_LINES)
        self.is_live = os.isatty(_STDERR) and os.environ.get("TERM") != "dumb"
        self._line = ""

    def show(self, note: Note) -> None:
        self._set_line("")
        to_stdout = self._as_json or not note.is_diagnostic
        text = note.as_json() if self._as_json else note.as_text()
        self._worker.submit(partial(_write, _STDOUT if to_stdout else _STDERR, text + "\n"))

    def show_status(self, line: str) -> None:
        if self._worker.idle:
            with contextlib.suppress(OSError):
                line = line[: (os.get_terminal_size(_STDERR).columns or 80) - 1]
            self._set_line(line)

    def close(self, timeout_s: float) -> None:
        self._set_line("")
        self._worker.close(timeout_s)

    def _set_line(self, line: str) -> None:
        if self.is_live and line != self._line:
            self._line = line
            self._worker.submit(partial(_write, _STDERR, _ERASE_LINE + line))


def _write(descriptor: int, text: str) -> None:
    # Not through sys.stdout, whose lock a blocked thread would still hold when the interpreter exits.
    data = text.encode(errors="replace")
    with contextlib.suppress(OSError):
        while data:
            data = data[os.write(descriptor, data) :]
