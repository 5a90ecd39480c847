"""Readiness, status and watchdog messages for systemd, as sd_notify(3) describes them."""

import contextlib
import os
import socket

# `install` and `check` read these in the status line before they stop the service.
WAITING = "waiting for "
ARMED = " | armed"
DISARMED = " | disarmed"


class Notifier:
    """Does nothing unless systemd started this process."""

    def __init__(self) -> None:
        name = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + name[1:] if name.startswith("@") else name
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if name else None
        if self._socket:
            self._socket.setblocking(False)
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        self._period_s = min(int(watchdog_us) / 4e6, 1.0) if watchdog_us.isdecimal() else 1.0
        self._due_wall = 0.0

    def ready(self) -> None:
        self._send("READY=1")

    def is_due(self, wall: float) -> bool:
        return self._socket is not None and wall >= self._due_wall

    def alive(self, wall: float, status: str) -> None:
        """Call from the loop that monitors, so that the watchdog fires when that loop hangs."""
        self._due_wall = wall + self._period_s
        self._send(f"WATCHDOG=1\nSTATUS={status}")

    def close(self) -> None:
        self._send("STOPPING=1")
        if self._socket:
            self._socket.close()

    def _send(self, text: str) -> None:
        if self._socket:
            with contextlib.suppress(OSError):
                self._socket.sendto(text.encode(errors="replace"), self._address)
