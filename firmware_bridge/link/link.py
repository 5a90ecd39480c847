"""A link that stays open: it reconnects by itself, and never blocks or raises on its caller."""

import contextlib
import select
import threading
import time
from collections import deque
from queue import Empty, SimpleQueue
from typing import Self

from firmware_bridge.link.address import NetworkAddress, SerialAddress, parse_address
from firmware_bridge.link.transports import SLICE_BYTES, Transport, open_transport

_RETRY_S = 0.5
_SILENCE_CHECK_S = 1.0
_BACKLOG_WRITES = 32


def open_link(text: str) -> "Link":
    """Raises InputError for a link that is written wrongly. One that is merely absent is waited for."""
    return Link(text, parse_address(text))


class Link:
    def __init__(self, name: str, address: SerialAddress | NetworkAddress) -> None:
        self.name = name
        self.address = address
        self.connections = 0
        """How often it has been opened. When this rises, the bytes that follow do not continue the earlier ones."""
        self.problem: str | None = None
        """Why it is not open."""
        self._transport: Transport | None = None
        self._opening: SimpleQueue[Transport | Exception] | None = None
        self._retry_at = self._heard_at = 0.0
        self._backlog: deque[bytes] = deque()
        self._watched: tuple[int, ...] = ()
        self._closed = self._is_behind = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_open(self) -> bool:
        return self._transport is not None

    @property
    def congested(self) -> bool:
        """The other end has not taken what was sent before."""
        return bool(self._backlog)

    @property
    def must_speak_first(self) -> bool:
        """The other end cannot know of us until we send something."""
        return isinstance(self.address, NetworkAddress) and self.address.scheme == "udpout"

    @property
    def baud(self) -> int | None:
        return self.address.baud if isinstance(self.address, SerialAddress) else None

    def receive(self, timeout_s: float, rest_s: float = 0.0) -> bytes:
        """Let bytes gather for `rest_s`, then wait for some until `timeout_s` is up. It may return with none."""
        transport = self._transport
        if transport is None:
            self._reopen(timeout_s)
            return b""
        try:
            if not transport.has_queued_input:
                if rest_s > 0 and not (self._backlog or self._is_behind):
                    time.sleep(rest_s)
                    timeout_s = max(timeout_s - rest_s, 0.0)
                watched = self._watched
                readable, writable, _ = select.select(watched, watched if self._backlog else (), (), timeout_s)
                if writable:
                    self._write_backlog(transport)
                if not readable:
                    if (silent_s := time.monotonic() - self._heard_at) > _SILENCE_CHECK_S:
                        transport.check_silence(silent_s)
                    return b""
            self._heard_at = time.monotonic()
            data = transport.read()
            self._is_behind = len(data) >= SLICE_BYTES - 1  # more may wait; a terminal gives one byte less
            return data
        except BlockingIOError:
            return b""
        except OSError as cause:
            self._lose(cause)
            return b""

    def send(self, data: bytes) -> None:
        """Send whole frames. While the link is down they are dropped; while it is stalled, the oldest are."""
        if self._transport is None or not data:
            return
        self._backlog.append(data)
        if len(self._backlog) > _BACKLOG_WRITES:
            del self._backlog[1]  # the first may be half written
        self._write_backlog(self._transport)

    def close(self) -> None:
        self._closed = True
        with contextlib.suppress(Empty):
            if self._opening and isinstance(opened := self._opening.get_nowait(), Transport):
                self._transport = opened
        self._lose(OSError("closed"))

    def _write_backlog(self, transport: Transport) -> None:
        try:
            while self._backlog:
                written = transport.write(self._backlog[0])
                if written < len(self._backlog[0]):
                    self._backlog[0] = self._backlog[0][written:]
                    return
                self._backlog.popleft()
        except BlockingIOError:
            pass
        except OSError:
            # A peer that has gone may have left input that is still to be read. Reading finds out that it is gone.
            self._backlog.clear()

    def _lose(self, cause: Exception) -> None:
        if self._transport is not None:
            with contextlib.suppress(OSError):
                self._transport.close()
        self._transport = None
        self._backlog.clear()
        self.problem = getattr(cause, "strerror", None) or str(cause)
        self._retry_at = time.monotonic() + _RETRY_S

    def _reopen(self, timeout_s: float) -> None:
        if self._opening is None:
            if (wait_s := self._retry_at - time.monotonic()) > 0:
                time.sleep(min(wait_s, timeout_s))
                return
            # Looking up a name or connecting can take seconds.
            self._opening = SimpleQueue()
            threading.Thread(target=self._open, args=(self._opening,), name="open link", daemon=True).start()
        try:
            opened = self._opening.get(timeout=timeout_s)
        except Empty:
            return
        self._opening = None
        if isinstance(opened, Exception):
            self._lose(opened)
        else:
            self._transport, self.problem, self._heard_at = opened, None, time.monotonic()
            self._watched = (opened.fileno(),)
            self.connections += 1

    def _open(self, result: "SimpleQueue[Transport | Exception]") -> None:
        try:
            transport = open_transport(self.address)
        except Exception as cause:  # pyserial also raises ValueError and termios.error
            result.put(cause)
            return
        if self._closed:
            transport.close()
        else:
            result.put(transport)
