"""What the LINK argument means."""

import re
import stat
from pathlib import Path
from typing import NamedTuple

from resilient_fc.errors import InputError

LINK_FORMS = "/dev/ttyAMA0:921600, udpin:HOST:PORT, udpout:HOST:PORT or tcp:HOST:PORT"

_DEFAULT_BAUD = 115_200
_BAUD_RANGE = range(1200, 12_000_001)


class SerialAddress(NamedTuple):
    device: str
    baud: int


class NetworkAddress(NamedTuple):
    scheme: str
    host: str
    port: int


def parse_address(text: str) -> SerialAddress | NetworkAddress:
    scheme, _, rest = text.partition(":")
    if not text.isprintable():
        raise InputError(f"the link {text} holds a control character")
    scheme = scheme.lower()
    if scheme in ("udpin", "udpout", "tcp"):
        return _network(scheme, rest)
    if scheme == "udp":
        raise InputError(f"say udpin:{rest} to listen there, or udpout:{rest} to send there")
    if "/" not in scheme:
        raise InputError(f"{text!r} is not a link: give {LINK_FORMS}")
    return _serial(text)


def _network(scheme: str, rest: str) -> NetworkAddress:
    host, _, port = rest.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not host or not re.fullmatch(r"[0-9]{1,5}", port) or not 0 < int(port) < 65536:
        raise InputError(f"the link {scheme}:{rest} must be {scheme}:HOST:PORT, with a port from 1 to 65535")
    try:
        host.encode("idna")
    except UnicodeError:
        raise InputError(f"{host!r} is not a host name") from None
    return NetworkAddress(scheme, host, int(port))


def _serial(text: str) -> SerialAddress:
    # Names under /dev/serial/by-path hold colons of their own, so only a number at the very end is a baud rate.
    match = re.fullmatch(r"(.+)[:,]([0-9]{1,12})", text)
    device, baud = (match[1], int(match[2])) if match else (text, _DEFAULT_BAUD)
    if baud not in _BAUD_RANGE or re.search(r"[:,]([a-zA-Z]*|-[0-9]+)$", device):
        raise InputError(f"the baud rate in {text} must be a number from {_BAUD_RANGE[0]} to {_BAUD_RANGE[-1]}")
    try:
        is_device = stat.S_ISCHR(Path(device).stat().st_mode)
    except OSError:
        is_device = True  # it may be plugged in later
    if not is_device:
        raise InputError(f"{device} is not a serial device; to read a log, use resilient-fc replay")
    return SerialAddress(device, baud)
