"""One open serial port or socket. Only opening waits for the other end. OSError means that it is lost."""

import contextlib
import os
import socket
import sys
import time
from abc import ABC, abstractmethod
from collections import deque
from typing import Any

import serial

from firmware_bridge.link.address import NetworkAddress, SerialAddress

SLICE_BYTES = 4096
"""The most that one read returns: a fraction of a millisecond of work, after which answers go out."""

_UART_FIFO_BYTES = 16
_UART_GATHER_S = 0.001
_CONNECT_TIMEOUT_S = 3.0
_TCP_SILENCE_S = 10.0
_TCP_SEND_BUFFER_BYTES = 16_384  # a stalled peer must not be handed minutes of old commands later
_UDP_KERNEL_BYTES = 32 << 20
_UDP_QUEUE_BYTES = 8 << 20
_UDP_DATAGRAMS_PER_READ, _UDP_BYTES_PER_READ = 2000, 1 << 19
_LONGEST_DATAGRAM_BYTES = 65_535
_SO_RCVBUFFORCE = 33
_PEERS = 8
_PEER_LASTS_S = 60.0


class Transport(ABC):
    has_queued_input = False

    @abstractmethod
    def fileno(self) -> int: ...

    @abstractmethod
    def read(self) -> bytes:
        """Call only when the descriptor is readable, or input is queued."""

    @abstractmethod
    def write(self, data: bytes) -> int:
        """Return how many bytes were taken, or raise BlockingIOError."""

    @abstractmethod
    def check_silence(self, silent_s: float) -> None:
        """Raise OSError if opening afresh could end the silence."""

    @abstractmethod
    def close(self) -> None: ...


class SerialPort(Transport):
    def __init__(self, address: SerialAddress) -> None:
        self._device = address.device
        try:
            self._port = serial.Serial(address.device, address.baud, timeout=0, exclusive=True)
        except serial.SerialException as cause:
            if isinstance(cause.__context__, BlockingIOError):
                raise OSError("another program has it open") from cause
            raise OSError(os.strerror(cause.errno) if cause.errno else "not a serial port") from cause
        self._descriptor: int = self._port.fileno()

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> bytes:
        data = os.read(self._descriptor, SLICE_BYTES)
        if not data:
            raise OSError("unplugged")
        if len(data) <= _UART_FIFO_BYTES:  # waking for each few bytes would cost more than all the rest of the daemon
            time.sleep(_UART_GATHER_S)
            with contextlib.suppress(OSError):
                data += os.read(self._descriptor, SLICE_BYTES - len(data))
        return data

    def write(self, data: bytes) -> int:
        return os.write(self._descriptor, data)

    def check_silence(self, silent_s: float) -> None:
        if not os.path.samestat(os.stat(self._device), os.fstat(self._descriptor)):
            raise OSError("the name now leads to another device")

    def close(self) -> None:
        # Closing a serial port waits up to 30 s for its output to drain.
        with contextlib.suppress(Exception):
            if self._port.out_waiting:
                self._port.reset_output_buffer()
        self._port.close()


class _Socket(Transport):
    _socket: socket.socket

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()


class TcpClient(_Socket):
    def __init__(self, address: NetworkAddress) -> None:
        self._socket = socket.create_connection((address.host, address.port), _CONNECT_TIMEOUT_S)
        if self._socket.getsockname() == self._socket.getpeername():
            self.close()  # Linux connects a socket to itself when it draws the very port that nobody listens on
            raise ConnectionRefusedError("Connection refused")
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _TCP_SEND_BUFFER_BYTES)
        self._socket.setblocking(False)

    def read(self) -> bytes:
        if data := self._socket.recv(SLICE_BYTES):
            return data
        raise OSError("closed by the other end")

    def write(self, data: bytes) -> int:
        return self._socket.send(data)

    def check_silence(self, silent_s: float) -> None:
        if silent_s > _TCP_SILENCE_S:
            raise OSError(f"silent for {_TCP_SILENCE_S:g} s")


class UdpSocket(_Socket):
    """`udpin` answers the last few senders. `udpout` talks to one peer, and hears no other.

    UDP cannot slow a sender down, so each read first empties the kernel's buffer into a larger queue.
    """

    def __init__(self, address: NetworkAddress) -> None:
        found = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
        family, _, _, _, where = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._listens = address.scheme == "udpin"
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._enlarge_buffer()
            self._socket.setblocking(False)
            if self._listens:
                self._socket.bind(where)
            else:
                self._socket.connect(where)
        except OSError:
            self.close()
            raise
        self._queue: deque[bytes] = deque()
        self._queued_bytes = 0
        self._buffer = memoryview(bytearray(_UDP_BYTES_PER_READ + _LONGEST_DATAGRAM_BYTES))
        self._peers: dict[Any, float] = {}

    def _enlarge_buffer(self) -> None:
        with contextlib.suppress(OSError):  # Linux grants up to net.core.rmem_max, and more to a privileged process
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_KERNEL_BYTES)
            if sys.platform == "linux":
                self._socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _UDP_KERNEL_BYTES)

    def read(self) -> bytes:
        arrived = self._receive()
        if len(arrived) <= SLICE_BYTES and not self._queue:
            return arrived
        self._queue.extend(arrived[at : at + SLICE_BYTES] for at in range(0, len(arrived), SLICE_BYTES))
        data = self._queue.popleft()
        self._queued_bytes += len(arrived) - len(data)
        self.has_queued_input = bool(self._queue)
        return data

    def _receive(self) -> bytes:
        """All that waits, as far as there is room. The sender's address costs a third of a read, so only a listener
        asks for it.
        """
        buffer, link, listens, senders = self._buffer, self._socket, self._listens, set()
        end, room = 0, min(_UDP_QUEUE_BYTES - self._queued_bytes, _UDP_BYTES_PER_READ)
        try:
            for _ in range(_UDP_DATAGRAMS_PER_READ):
                if end >= room:
                    break
                if listens:
                    size, sender = link.recvfrom_into(buffer[end:])
                    senders.add(sender)
                    end += size
                else:
                    end += link.recv_into(buffer[end:])
        except (BlockingIOError, ConnectionError):  # ConnectionError: nobody listened to what we sent earlier
            pass
        for sender in senders:
            self._peers[sender] = time.monotonic()
        while len(self._peers) > _PEERS:
            del self._peers[min(self._peers, key=self._peers.__getitem__)]
        return bytes(buffer[:end])

    def write(self, data: bytes) -> int:
        if self._listens:
            newest = max(self._peers.values(), default=0.0)
            for peer, heard in self._peers.items():
                if newest - heard < _PEER_LASTS_S:
                    with contextlib.suppress(OSError):  # one unreachable peer must not silence the others
                        self._socket.sendto(data, peer)
        else:
            with contextlib.suppress(ConnectionError, BlockingIOError):
                self._socket.send(data)
        return len(data)

    def check_silence(self, silent_s: float) -> None:
        """A UDP socket is as good as a new one."""


def open_transport(address: SerialAddress | NetworkAddress) -> Transport:
    if isinstance(address, SerialAddress):
        return SerialPort(address)
    return TcpClient(address) if address.scheme == "tcp" else UdpSocket(address)
