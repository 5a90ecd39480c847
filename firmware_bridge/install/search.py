"""Finds the autopilot's port and baud rate by listening. Nothing is sent: a port may lead to anything."""

import contextlib
import os
import re
import select
import termios
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.install.ports import occupation, stable_name
from firmware_bridge.link.address import SerialAddress
from firmware_bridge.link.transports import SerialPort
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.vehicle import Autopilot, identify
from resilient_fc.errors import InputError
from resilient_fc.text import printable

BAUD_RATES = (
    921_600,
    57_600,
    115_200,
    1_500_000,
    460_800,
    500_000,
    230_400,
    1_000_000,
    2_000_000,
    38_400,
    19_200,
    9600,
)
"""The likeliest first. Never 1200, which sends some boards into their bootloader."""

LISTEN_S = 1.5
"""At each rate. Heartbeats come once a second."""

_LISTEN_ON_FACTOR = 4  # once sound frames show that the rate is right


class Heard(NamedTuple):
    link: str
    autopilot: Autopilot


def find_link(ports: Sequence[Path], root: Path) -> str:
    """Prints what each port gave. Raises InputError unless there is exactly one autopilot."""
    ports = list({os.path.realpath(port): port for port in reversed(ports)}.values())[::-1]
    if not ports:
        raise InputError(
            "there is no serial port: plug the autopilot in, turn the Pi's on with sudo raspi-config, or give --link"
        )
    print(f"Listening for an autopilot, for up to {len(BAUD_RATES) * LISTEN_S:.0f} s. Nothing is sent.", flush=True)
    stop = threading.Event()
    with ThreadPoolExecutor(len(ports)) as pool:
        try:
            results = list(pool.map(lambda port: _probe(port, root, stop), ports))
        finally:
            stop.set()
    for port, result in zip(ports, results, strict=True):
        if isinstance(result, Heard):
            result = f"{result.autopilot.name}, system {result.autopilot.system}, as {result.link}"
        print(printable(f"  {port}: {result}"), flush=True)

    heard = [result for result in results if isinstance(result, Heard)]
    if not heard:
        cause = (
            f"on {ports[0]}: {results[0]}"
            if len(ports) == 1
            else "on any port: mend what is listed above, or give --link"
        )
        raise InputError(f"no autopilot was heard {cause}")
    # Many boards offer two ports on one USB cable. Otherwise, equal system ids do not prove one vehicle.
    if len({re.sub(r"-if[0-9a-f]{2}:[0-9]+$", "", one.link) for one in heard}) > 1:
        raise InputError(
            f"several ports lead to an autopilot: choose {' or '.join(f'--link {one.link}' for one in heard)}"
        )
    return min(one.link for one in heard)


def _probe(port: Path, root: Path, stop: threading.Event) -> Heard | str:
    if cause := occupation(port, root):
        return cause
    noise = False
    try:
        with _settings_kept(port):
            for baud in BAUD_RATES:
                try:
                    serial = SerialPort(SerialAddress(str(port), baud))
                except (ValueError, termios.error):  # the driver lacks this rate
                    continue
                with contextlib.closing(serial):
                    autopilot, frames, received = _listen(serial, stop)
                if autopilot:
                    return Heard(f"{stable_name(port, root)}:{baud}", autopilot)
                if frames:
                    return f"MAVLink at {baud} baud, but no autopilot's heartbeat"
                noise |= received
    except PermissionError:
        return "permission denied: run this with sudo"
    except termios.error:
        return "not a serial port"
    except OSError as error:
        return error.strerror or str(error)
    if noise:
        return "bytes, but no MAVLink at any usual baud rate: set the autopilot's port to MAVLink, or give --link"
    if "ttyACM" in os.path.realpath(port):
        return (
            f"silent: if it is a PX4 that waits to be spoken to, give --link {stable_name(port, root)}:{BAUD_RATES[0]}"
        )
    return "silent: power the autopilot, set its port to MAVLink, and wire TX to RX"


@contextlib.contextmanager
def _settings_kept(port: Path) -> Iterator[None]:
    """Holding the port open throughout also keeps DTR from dropping between rates."""
    descriptor = os.open(port, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        settings = termios.tcgetattr(descriptor)
        try:
            yield
        finally:
            with contextlib.suppress(termios.error):
                termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    finally:
        os.close(descriptor)


def _listen(serial: SerialPort, stop: threading.Event) -> tuple[Autopilot | None, bool, bool]:
    """The autopilot, whether any frame came, and whether any byte did."""
    framer, frames, received, start = Framer(), False, False, time.monotonic()
    while not stop.is_set() and time.monotonic() - start < LISTEN_S * (_LISTEN_ON_FACTOR if frames else 1):
        if not select.select([serial], [], [], 0.05)[0]:
            continue
        with contextlib.suppress(BlockingIOError):
            received = True
            for frame in framer.feed(serial.read()):
                frames = True
                if frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT and (autopilot := identify(frame)):
                    return autopilot, True, True
    return None, frames, received
