"""The serial ports that could lead to an autopilot, and who else is using them."""

import contextlib
import os
import re
import stat
from pathlib import Path

from firmware_bridge.install.layout import NAME, under

_KINDS = ("ACM", "USB", "AMA", "S", "THS", "mxc")
_PSEUDO_TERMINAL_MAJOR = 136
_BY_ID = Path("/dev/serial/by-id")
_CONSOLE_REMEDY = (
    "in sudo raspi-config, under Interface Options and Serial Port, turn the login shell off and the hardware on, "
    "then reboot"
)


def candidates(root: Path) -> list[Path]:
    ports = [port for kind in _KINDS for port in sorted(under(root, Path("/dev")).glob(f"tty{kind}[0-9]*"))]
    # The 8250 driver makes devices for ports that are not there, and gives them type 0.
    return [port for port in ports if _read(under(root, Path("/sys/class/tty", port.name, "type"))).strip() != "0"]


def stable_name(port: Path, root: Path) -> str:
    """The name to store, as the system in `root` sees it. USB devices are numbered anew when they are plugged in."""
    if re.fullmatch(r"tty[A-Za-z]+[0-9]+|[0-9]+", port.name):  # any other is a name that somebody chose
        aliases = sorted(under(root, _BY_ID).glob("*"))
        port = next((alias for alias in aliases if os.path.realpath(alias) == os.path.realpath(port)), port)
    return str("/" / port.relative_to(root) if port.is_relative_to(under(root, Path("/dev"))) else port)


def occupation(port: Path, root: Path, but_for_service: bool = False) -> str | None:
    """Why the port is not free, with the remedy. Two readers would each get half of its bytes."""
    device = os.path.realpath(port)
    consoles = _read(under(root, Path("/sys/class/tty/console/active"))).split()
    if port.name in consoles or os.path.basename(device) in consoles:
        return f"it is the system's console: {_CONSOLE_REMEDY}"
    for process in Path("/proc").glob("[0-9]*"):
        if int(process.name) == os.getpid() or not _holds(process, device):
            continue
        name = _read(process / "comm").strip()
        unit = re.search(r"/system\.slice/(?:.*/)?([^/\n]+)\.service$", _read(process / "cgroup"), re.MULTILINE)
        if unit and unit[1] == NAME:
            if but_for_service:
                continue
            return f"the service has it open: on the ground, run sudo systemctl stop {NAME}"
        if name.endswith("getty") or name == "login":
            return f"a login console runs on it: {_CONSOLE_REMEDY}"
        stop = f"run sudo systemctl disable --now {unit[1]}" if unit else "stop it"
        return (
            f"{name} (process {process.name}) has it open: {stop}, "
            "or if it is a MAVLink router, give one of its endpoints with --link"
        )
    return None


def _holds(process: Path, device: str) -> bool:
    """A process that also has the other end of a pseudo-terminal, as socat has, is the cable and no rival."""
    holds = False
    with contextlib.suppress(OSError):
        identity = _identity(device)
        for descriptor in (process / "fd").iterdir():
            with contextlib.suppress(OSError):
                name = os.readlink(descriptor)
                if name.endswith("/ptmx"):
                    info = _read(process / "fdinfo" / descriptor.name)
                    if f"tty-index:\t{device.removeprefix('/dev/pts/')}\n" in info:
                        return False
                elif name.startswith("/dev/"):
                    holds |= _identity(descriptor) == identity
    return holds


def _identity(path: str | Path) -> tuple[int, int]:
    """A container has its own name for a serial port, and its own pseudo-terminals under the usual names."""
    status = os.stat(path)
    is_serial = stat.S_ISCHR(status.st_mode) and os.major(status.st_rdev) != _PSEUDO_TERMINAL_MAJOR
    return (0, status.st_rdev) if is_serial else (status.st_dev, status.st_ino)


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
