"""Plays one script to the daemon and to the guard firmware's C, and compares all that they send.

A script is a list of (wall time, bytes), in which no bytes stand for a tick.
"""

import gzip
import itertools
import struct
import subprocess
from unittest import mock

import pytest

from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.daemon.settings import DaemonSettings
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.streams import StreamRequester
from firmware_bridge.mavlink.telemetry import Telemetry
from hil.port.build import CSRC
from tests.firmware_bridge.mavlink.wire import parse

from .toolchains import FRAMER, MONITOR, READER

GUARD = CSRC / "ports" / "guard"
SOURCES = [GUARD / "guard.c", FRAMER, READER, *MONITOR]
LEFT_OUT = ["-DRFC_NO_PAPER", "-DRFC_NO_CALIBRATION", "-DRFC_NO_ODOMETERS"]
TICK_S = 0.125  # exact in binary, so that no comparison of wall times is a matter of rounding
NOT_READ = {
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in ("OPTICAL_FLOW", "OPTICAL_FLOW_RAD", "DISTANCE_SENSOR", "ODOMETRY", "VISION_POSITION_ESTIMATE")
}


def in_real_time(packets, until_s=0.0):
    """The script for (time, frame) pairs that arrive at those times."""
    script = []
    ticks = {tick: [frame for _, frame in due] for tick, due in itertools.groupby(packets, lambda p: p[0] // TICK_S)}
    for tick in range(int(max(*ticks, until_s // TICK_S)) + 1):
        script += [(tick * TICK_S, b"".join(ticks[tick]))] if tick in ticks else []
        script.append((tick * TICK_S, b""))
    return script


def recorded(path):
    """The (time, frame) pairs of a tlog, timed by the autopilot's clock, without the sensors that the guard lacks."""
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    telemetry, packets, wall, last_t = Telemetry(), [], 0.0, None
    for frame in Framer().feed(data):
        if frame.message_id not in NOT_READ:
            for _ in telemetry.batches(frame.raw):
                pass
            if telemetry.now is not None:
                wall += min(max(telemetry.now - (last_t or telemetry.now), 0), 10)
                last_t = telemetry.now
            packets.append((wall, frame.raw))
    return packets


class _Microseconds(float):
    def __sub__(self, other):
        return round(float(self) - other, 6)


def _requests(requester, t, wall, requests=StreamRequester.requests):
    """Whether a window of exactly 2 s is over must not depend on how seconds round."""
    return requests(requester, t and _Microseconds(t), wall)


@mock.patch.object(StreamRequester, "requests", _requests)
def of_daemon(script, baud=921_600, system=0):
    guard = Guard(Config(daemon=DaemonSettings(system_id=system or None)), baud=baud)
    guard.link_opened(0.0)
    for wall, data in script:
        guard.receive(data, wall) if data else guard.tick(wall)
    return [message for message in parse(b"".join(guard.take_output())) if not asks_for(message, NOT_READ)]


def of_program(command, script, baud=921_600, system=0):
    """Without the heartbeat with which the board shows that it has started."""
    records = b"".join(struct.pack("=qI", round(wall * 1e6), len(data)) + data for wall, data in script)
    done = subprocess.run([*command, str(baud), str(system)], input=records, stdout=subprocess.PIPE, check=True)
    first, *messages = parse(done.stdout)
    assert first.get_type() == "HEARTBEAT"
    assert [message.get_seq() for message in messages] == [number % 256 for number in range(1, len(messages) + 1)]
    return messages


def asks_for(message, ids):
    return message.get_type() == "COMMAND_LONG" and message.param1 in ids


def texts(messages):
    return [message.text.removeprefix("RFC: ") for message in messages if message.get_type() == "STATUSTEXT"]


def _fields(messages):
    """The order within one round of requests does not matter."""
    for are_requests, run in itertools.groupby(messages, lambda message: message.get_type() == "COMMAND_LONG"):
        for message in sorted(run, key=lambda message: (message.param1, message.param2)) if are_requests else run:
            sender = message.get_msgbuf()[0], message.get_srcSystem(), message.get_srcComponent()
            yield message.to_dict() | {"sender": sender}


def assert_same(ours, daemons):
    """Message for message. Python rounds half a millisecond to the even one."""
    assert texts(ours) == texts(daemons)
    for got, wanted in zip(_fields(ours), _fields(daemons), strict=True):
        if "time_boot_ms" in wanted:
            wanted["time_boot_ms"] = pytest.approx(wanted["time_boot_ms"], abs=1)
        if wanted["mavpackettype"] == "NAMED_VALUE_FLOAT":
            wanted["value"] = pytest.approx(wanted["value"], rel=1e-5, abs=1e-5)
        assert got == wanted, f"{got} is not {wanted}"
