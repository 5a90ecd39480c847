"""Runs a program in a network namespace that has only loopback, because SITL listens on every interface.

    python sandbox.py CHANNEL_FD PROGRAM ARGUMENT...

Before it becomes PROGRAM, it binds `PORTS` inside the namespace and sends those sockets out over the channel.
They are the only way in. It runs as a script, so it imports nothing from the project.
"""

import ctypes
import fcntl
import os
import signal
import socket
import struct
import sys
from pathlib import Path

PORTS = DATA_PORT, TICK_PORT = 14550, 14551

_CLONE_NEWUSER, _CLONE_NEWNET = 0x1000_0000, 0x4000_0000
_PR_SET_PDEATHSIG = 1
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 0x1


def _isolate() -> None:
    user, group = os.geteuid(), os.getegid()
    if ctypes.CDLL(None, use_errno=True).unshare(_CLONE_NEWUSER | _CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    Path("/proc/self/setgroups").write_text("deny")
    Path("/proc/self/uid_map").write_text(f"{user} {user} 1")
    Path("/proc/self/gid_map").write_text(f"{group} {group} 1")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))


def _main(channel_fd: str, *command: str) -> None:
    with socket.socket(fileno=int(channel_fd)) as channel:
        try:
            _isolate()
        except OSError as error:
            channel.send(str(error.strerror).encode())
            sys.exit(1)
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # No other signal ends a stopped orphan.
        sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in PORTS]
        for udp, port in zip(sockets, PORTS, strict=True):
            udp.bind(("127.0.0.1", port))
        socket.send_fds(channel, [b"ready"], [udp.fileno() for udp in sockets])
    try:
        os.execv(command[0], command)
    except OSError as error:
        sys.exit(error.strerror)


if __name__ == "__main__":
    _main(*sys.argv[1:])
