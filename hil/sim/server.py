"""Serves the simulated vehicle on a loopback TCP port, faster than real time but never ahead of its clients.

After every `SLICE_S` of simulated time the vehicle sends a PING. A client that has answered one is waited for from
then on, so a loaded machine slows the flight down and does not change it. Other clients are not waited for.
"""

import selectors
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

from firmware_bridge.mavlink.dialect import mavlink
from hil.sim.copter import Copter
from hil.sim.port import Port
from hil.sim.telemetry import BUILDERS
from hil.sim.world import STEP_S

SLICE_S = 0.05
PATIENCE_S = 30.0
"""Wall time after which a client that stopped answering is left behind."""
_MAX_BACKLOG_BYTES = 1 << 22


@dataclass
class _Client:
    connection: socket.socket
    port: Port
    backlog: bytearray = field(default_factory=bytearray)


class VehicleServer:
    """Either call `advance` in a loop and then `close`, or use `with`, which does so in a thread."""

    def __init__(self, copter: Copter, speed: float = 1.0) -> None:
        self.copter = copter
        self.speed = speed
        """The most simulated seconds per second. It may be changed, and may be infinite."""
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.link = f"tcp:127.0.0.1:{self._listener.getsockname()[1]}"
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._clients: list[_Client] = []
        self._ping = 0
        self._slice_due = 0.0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="vehicle", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.close()

    @property
    def clients_in_step(self) -> int:
        return sum(client.port.answered_ping is not None for client in self._clients)

    def wait_for_client(self, timeout_s: float) -> bool:
        """Call this until it returns true, before `advance` or `with`: a client has then answered a PING. The
        vehicle's clock stands still meanwhile, so the flight does not depend on how long that client took to start."""
        for client in self._clients:
            client.port.send(BUILDERS[mavlink.MAVLINK_MSG_ID_HEARTBEAT](self.copter))
        self._send_pings()
        self._serve_until(lambda: self.clients_in_step > 0, time.monotonic() + timeout_s)
        return self.clients_in_step > 0

    def advance(self) -> None:
        """Simulate one slice, and wait for the clients and the wall clock."""
        self._slice_due = max(self._slice_due + SLICE_S / self.speed, time.monotonic())
        for _ in range(round(SLICE_S / STEP_S)):
            self.copter.step()
        self._send_pings()
        self._serve_until(lambda: not self._behind(), time.monotonic() + PATIENCE_S)
        for client in self._behind():
            client.port.answered_ping = None
        self._serve_until(lambda: False, self._slice_due)

    def close(self) -> None:
        for client in list(self._clients):
            self._drop(client)
        self._selector.close()
        self._listener.close()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self.advance()

    def _send_pings(self) -> None:
        self._ping += 1
        for client in self._clients:
            client.port.send(mavlink.MAVLink_ping_message(round(self.copter.t * 1e6), self._ping, 0, 0))
            client.backlog += client.port.read()

    def _behind(self) -> list[_Client]:
        return [client for client in self._clients if client.port.answered_ping not in (None, self._ping)]

    def _serve_until(self, done: Callable[[], bool], deadline: float) -> None:
        while True:
            for client in list(self._clients):
                self._flush(client)
            timeout_s = 0.0 if done() else min(max(deadline - time.monotonic(), 0.0), 0.05)
            for key, _ in self._selector.select(timeout_s):
                if key.data is None:
                    self._accept()
                else:
                    self._receive(key.data)
            if done() or time.monotonic() >= deadline or self._stopping.is_set():
                return

    def _accept(self) -> None:
        connection, _ = self._listener.accept()
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.append(_Client(connection, self.copter.open_port()))
        self._selector.register(connection, selectors.EVENT_READ, self._clients[-1])

    def _receive(self, client: _Client) -> None:
        try:
            data = client.connection.recv(1 << 16)
        except OSError:
            data = b""
        if data:
            client.port.write(data)
        else:
            self._drop(client)

    def _flush(self, client: _Client) -> None:
        try:
            if client.backlog:
                del client.backlog[: client.connection.send(client.backlog)]
        except BlockingIOError:
            if len(client.backlog) > _MAX_BACKLOG_BYTES:
                self._drop(client)
        except OSError:
            self._drop(client)

    def _drop(self, client: _Client) -> None:
        self._clients.remove(client)
        self._selector.unregister(client.connection)
        self.copter.close_port(client.port)
        client.connection.close()
