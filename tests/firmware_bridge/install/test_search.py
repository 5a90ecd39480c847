"""On pseudo-terminals that, like a wire, are understood only at the right baud rate."""

import os
import select
import subprocess
import termios
import threading
import tty

import pytest

from firmware_bridge.install import search
from firmware_bridge.install.ports import candidates, occupation
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from resilient_fc.errors import InputError

AUTOPILOT = Encoder(1, 1).encode(mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, 3, 3))
STATION = Encoder(255, 190).encode(mavlink.MAVLink_heartbeat_message(6, 8, 0, 0, 3, 3))
NMEA = b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n"


@pytest.fixture
def plug(root, monkeypatch):
    """Plugs a device into `root`. It speaks each time the search looks, and each look is a step of its clock."""
    devices, clock = [], threading.local()

    def plug_in(name, says, speed=termios.B57600, by_id=None):
        master, slave = os.openpty()
        tty.setraw(slave)
        (root / "dev/serial/by-id").mkdir(parents=True, exist_ok=True)
        (port := root / "dev" / name).symlink_to(os.ttyname(slave))
        if by_id:
            (root / "dev/serial/by-id" / by_id).symlink_to(f"../../{name}")
        devices.append((master, slave, says, speed, termios.tcgetattr(slave)))
        return port

    def look(serials, *_):
        clock.now = now() + 0.5
        master, slave, says, speed, _ = next(d for d in devices if os.ttyname(d[1]) == os.ttyname(serials[0].fileno()))
        os.write(master, says if termios.tcgetattr(slave)[4] == speed else b"\xf8" * len(says))
        return select.select(serials, [], [], 60 if says else 0)

    def now():
        return getattr(clock, "now", 0.0)

    monkeypatch.setattr(search, "select", type("select", (), {"select": look}))
    monkeypatch.setattr(search, "time", type("time", (), {"monotonic": now}))
    yield plug_in
    for master, slave, _, _, settings in devices:
        assert not select.select([master], [], [], 0)[0], "something was sent"
        assert termios.tcgetattr(slave) == settings
        os.close(master)
        os.close(slave)


def test_the_autopilot_is_found_among_other_devices_under_its_stable_name(plug, install):
    plug("ttyAMA0", b"")
    plug("ttyUSB0", NMEA)
    plug("ttyUSB1", STATION)
    plug("ttyACM0", AUTOPILOT, termios.B460800, "usb-Cube-if02")
    plug("ttyACM1", AUTOPILOT, termios.B460800, "usb-Cube-if00")
    status, said = install("--dry-run")
    assert status == 0
    for text in ("AMA0: silent", "USB0: bytes, but no MAVLink", "USB1: MAVLink at 57600 baud, but no autopilot"):
        assert text in said
    assert "with link /dev/serial/by-id/usb-Cube-if00:460800," in said


def test_between_two_autopilots_the_user_chooses(plug, install):
    plug("ttyAMA0", AUTOPILOT, termios.B921600)
    radio = plug("ttyUSB0", AUTOPILOT)
    status, said = install("--dry-run")
    assert status == 2
    assert "--link /dev/ttyUSB0:57600 or --link /dev/ttyAMA0:921600" in said
    assert "with link /dev/ttyUSB0:57600," in install("--dry-run", "--port", radio, "--port", radio)[1]


def test_the_console_is_left_alone_and_absent_uarts_are_no_candidates(plug, root):
    port = plug("ttyAMA0", AUTOPILOT)
    plug("ttyS1", b"")
    for name, text in {"console/active": "tty1 ttyAMA0\n", "ttyS1/type": "0\n"}.items():
        (root / "sys/class/tty" / name).parent.mkdir(parents=True)
        (root / "sys/class/tty" / name).write_text(text)
    assert candidates(root) == [port]
    with pytest.raises(InputError, match=r"system's console: .*raspi-config"):
        search.find_link([port], root)


def test_a_program_that_holds_the_port_is_named_unless_it_is_the_other_end(root):
    master, slave = os.openpty()
    (port := root / "port").symlink_to(os.ttyname(slave))
    for held, is_rival in (([slave], True), ([slave, master], False)):
        with subprocess.Popen(["cat"], stdin=subprocess.PIPE, pass_fds=held) as holder:
            assert (f"(process {holder.pid}) has it open" in (occupation(port, root) or "")) == is_rival
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize(("name", "cause"), [("absent", "No such file"), (".", "not a serial port")])
def test_what_is_no_port_is_named(name, cause, root):
    with pytest.raises(InputError, match=cause):
        search.find_link([root / name], root)
