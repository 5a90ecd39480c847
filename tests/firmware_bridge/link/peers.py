"""The far end of a link, on loopback or a pseudo-terminal."""

import contextlib
import os
import select
import socket
import time
import tty
from pathlib import Path

PATIENCE_S = 60.0


def wait_for(condition, meanwhile=lambda: time.sleep(0.01)):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        meanwhile()
    return result


def free_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _readable(source, timeout_s):
    return bool(select.select([source], [], [], timeout_s)[0])


class UdpPeer:
    def __init__(self):
        self.address = ("127.0.0.1", free_port(socket.SOCK_DGRAM))
        self.link = f"udpin:127.0.0.1:{self.address[1]}"
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))

    def write(self, data):
        self.socket.sendto(data, self.address)

    def read(self, timeout_s=0.0):
        return self.socket.recv(65_535) if _readable(self.socket, timeout_s) else b""

    def all_delivered(self):
        rows = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()]
        return all(row[4].endswith(":00000000") for row in rows if row[1].endswith(f":{self.address[1]:04X}"))

    def close(self):
        self.socket.close()


class PtyPeer:
    """A serial device behind a symlink, as udev makes one."""

    def __init__(self, symlink):
        self.symlink, self.link = symlink, f"{symlink}:921600"
        self.plug_in()

    def plug_in(self):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.symlink.symlink_to(os.ttyname(self.slave))

    def write(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def read(self, timeout_s=0.0):
        return os.read(self.master, 65_536) if _readable(self.master, timeout_s) else b""

    def close(self):
        if self.symlink.is_symlink():
            self.symlink.unlink()
            os.close(self.master)
            os.close(self.slave)


class TcpPeer:
    """Its port stays bound while it refuses connections, so that no other test can take it."""

    def __init__(self):
        self.connection = self.listener = None
        self.holder = self._bound(0)
        self.port = self.holder.getsockname()[1]
        self.link = f"tcp:127.0.0.1:{self.port}"
        self.listen()

    def listen(self):
        self.listener = self._bound(self.port)
        self.listener.listen()
        self.listener.settimeout(PATIENCE_S)

    def write(self, data):
        self._connected().sendall(data)

    def read(self, timeout_s=0.0):
        return self.connection.recv(65_536) if _readable(self._connected(), timeout_s) else b""

    def refuse(self):
        for open_socket in (self.listener, self.connection):
            with contextlib.suppress(AttributeError):
                open_socket.close()
        self.connection = self.listener = None

    def close(self):
        self.refuse()
        self.holder.close()

    def _connected(self):
        if self.connection is None:
            self.connection = self.listener.accept()[0]
            self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self.connection

    @staticmethod
    def _bound(port):
        bound = socket.socket()
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(("127.0.0.1", port))
        return bound
