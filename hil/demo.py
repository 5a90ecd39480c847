"""`resilient-fc demo`: a simulated flight under attack, guarded by the real daemon over loopback MAVLink.

What it shows of the daemon arrives as it would at a ground station: routed through the autopilot, on another port.
"""

import argparse
import math
import os
import signal
import sys
import time

from firmware_bridge.mavlink.dialect import mavlink
from hil.attacks import Attack
from hil.daemon_process import DaemonProcess
from hil.sim import Copter, VehicleServer, World
from hil.sim.navigation import RESET_AFTER_S
from resilient_fc.config import MonitorConfig
from resilient_fc.errors import InputError
from resilient_fc.geodesy import to_north_east
from resilient_fc.status import Mode
from resilient_fc.text import printable

ATTACK = Attack(kind="jump", start_s=60.1, distance_m=100.0, bearing_deg=90.0)

_START_WITHIN_S = 60.0
_ALARM_WITHIN_S = 10.0
_LONGEST_COUNTDOWN_S = 120.0
# Wall time for each act. A slower machine takes longer; the flight stays the same.
_CALM_WALL_S, _ALARM_WALL_S, _COUNTDOWN_WALL_S = 4.0, 2.0, 9.0
_CALM_ROW_S, _COUNTDOWN_ROWS = 20.0, 6

_BAR_WIDTH = 16
_RED, _GREEN, _YELLOW, _BOLD, _DIM, _PLAIN = "31", "32", "33", "1", "2", "0"
_HEADER = f"{'time':>8}  {'mode':<12} {'escape time':<{_BAR_WIDTH + 7}} {'error bound':>11}  {'autopilot error':>16}"


class _Screen:
    """Lines that stay, and on a terminal one below them that is rewritten."""

    def __init__(self) -> None:
        self._live = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
        self._coloured = self._live and not os.environ.get("NO_COLOR")
        self.bar_cells = ("█", "·") if (sys.stdout.encoding or "").lower().startswith("utf") else ("#", ".")

    def say(self, text: str = "", style: str = _PLAIN) -> None:
        self._write(text, style, "\n")

    def show(self, text: str, style: str = _PLAIN) -> None:
        if self._live:
            self._write(text[: (os.get_terminal_size().columns or 80) - 1], style, "")

    def _write(self, text: str, style: str, end: str) -> None:
        erase = "\r\x1b[K" if self._live else ""
        print(erase + (f"\x1b[{style}m{text}\x1b[0m" if self._coloured else text), end=end, flush=True)


class _GroundStation:
    def __init__(self, copter: Copter, screen: _Screen) -> None:
        self._copter, self._screen = copter, screen
        self._port = copter.open_port()
        self._port.set_interval(mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 0.05)
        self._parser = mavlink.MAVLink(None)
        self._full_bar_s = 1.0
        self._values = {"RFC_MODE": 0.0, "RFC_ESC": 0.0, "RFC_ERR": 0.0}
        self.autopilot_error_m = 0.0

    @property
    def mode(self) -> Mode:
        return Mode(round(self._values["RFC_MODE"]))

    @property
    def escape_time_s(self) -> float:
        return self._values["RFC_ESC"]

    def listen(self) -> None:
        for message in self._parser.parse_buffer(self._port.read()) or ():
            if message.get_type() == "NAMED_VALUE_FLOAT":
                self._values[message.name] = message.value
            elif message.get_type() == "GLOBAL_POSITION_INT" and (message.lat or message.lon):
                truth = self._copter.truth
                error_m = to_north_east(truth.lat_deg, truth.lon_deg, message.lat / 1e7, message.lon / 1e7)
                self.autopilot_error_m = math.hypot(*error_m)
            elif message.get_type() == "STATUSTEXT":
                from_daemon = message.get_srcComponent() == mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
                urgent = from_daemon and message.severity <= mavlink.MAV_SEVERITY_WARNING
                sender = "daemon" if from_daemon else "autopilot"
                self.tell(sender, f'"{printable(message.text)}"', f"{_BOLD};{_RED}" if urgent else _DIM)
        if self.mode != Mode.EMERGENCY:
            self._full_bar_s = max(self.escape_time_s, 1.0)

    def tell(self, sender: str, text: str, style: str) -> None:
        self._screen.say(f"{self._copter.t:6.1f} s  {sender:<12} {text}", style)

    def row(self) -> tuple[str, str]:
        start = f"{self._copter.t:6.1f} s  {self.mode.name.lower():<12}"
        if self.mode == Mode.INITIALIZING:
            return start, _DIM
        full, empty = self._screen.bar_cells
        bar = (full * math.ceil(_BAR_WIDTH * min(self.escape_time_s / self._full_bar_s, 1.0))).ljust(_BAR_WIDTH, empty)
        errors = f"{self._values['RFC_ERR']:9.1f} m  {self.autopilot_error_m:14.1f} m"
        return (
            f"{start} {math.ceil(self.escape_time_s):4d} s {bar} {errors}",
            _GREEN if self.mode == Mode.NORMAL else _YELLOW,
        )


class _Show:
    def __init__(self, server: VehicleServer, daemon: DaemonProcess, screen: _Screen) -> None:
        self._server, self._daemon, self._screen = server, daemon, screen
        self._copter = server.copter
        self._station = _GroundStation(server.copter, screen)

    def play(self) -> int:
        copter, station, screen = self._copter, self._station, self._screen
        copter.attack = ATTACK
        copter.fly("mission")
        screen.say(_HEADER, _BOLD)
        self._server.speed = ATTACK.start_s / _CALM_WALL_S
        while copter.t < ATTACK.start_s - 1.0:
            self._fly_until(min(copter.t + _CALM_ROW_S, ATTACK.start_s - 1.0))
            screen.say(*station.row())
        if station.mode != Mode.NORMAL:
            return self._failed("The daemon was not in normal mode before the attack.")

        self._server.speed = 2.0 / _ALARM_WALL_S
        self._fly_until(ATTACK.start_s)
        station.tell("attacker", f"moves GPS {ATTACK.distance_m:.0f} m east", _BOLD)
        while not self._alarmed() and copter.t < ATTACK.start_s + _ALARM_WITHIN_S:
            self._advance()
        if not self._alarmed():
            return self._failed("The daemon raised no alarm.")
        delay_s = copter.t - ATTACK.start_s
        screen.say(*station.row())
        self._fly_until(copter.t + 1.0)

        self._count_down()
        screen.say()
        screen.say(f"The daemon raised the alarm {delay_s:.1f} s after the attack began.", _BOLD)
        screen.say(
            f"The autopilot took the false position, and is {station.autopilot_error_m:.0f} m from where it thinks."
        )
        screen.say("Here the daemon only reported. To see it act: resilient-fc fly --help")
        return 0

    def _count_down(self) -> None:
        copter, station = self._copter, self._station
        deadline, row_s = time.monotonic() + _COUNTDOWN_WALL_S, station.escape_time_s / _COUNTDOWN_ROWS
        shown_s = station.escape_time_s
        while station.escape_time_s > 0 and copter.t < ATTACK.start_s + _LONGEST_COUNTDOWN_S:
            self._server.speed = max(station.escape_time_s, 1.0) / max(deadline - time.monotonic(), 0.1)
            if station.escape_time_s <= shown_s - row_s:
                shown_s = station.escape_time_s
                self._screen.say(*station.row())
            self._advance()
        self._fly_until(ATTACK.start_s + RESET_AFTER_S + 1.0)
        self._screen.say(*station.row())

    def _alarmed(self) -> bool:
        return self._station.mode == Mode.EMERGENCY

    def _fly_until(self, t: float) -> None:
        while self._copter.t < t - 1e-6:
            self._advance()

    def _advance(self) -> None:
        self._server.advance()
        self._daemon.check()
        self._station.listen()
        self._screen.show(*self._station.row())

    def _failed(self, reason: str) -> int:
        self._screen.say(reason, _RED)
        return 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It needs no hardware, uses one TCP port on 127.0.0.1, and leaves no file behind."


def run(arguments: argparse.Namespace) -> int:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    screen, server = _Screen(), VehicleServer(Copter(World()))
    screen.say("A simulated multicopter flies a mission. The real daemon guards it:")
    screen.say(f"  resilient-fc run {server.link}", _DIM)
    screen.say("You see what a ground station receives, sped up. The escape time is how long")
    screen.say(f"the daemon can navigate without GPS before it may be {MonitorConfig().tolerance_m:.0f} m off.")
    screen.say("The last column is the truth, which only a simulation knows.")
    screen.say()
    try:
        with DaemonProcess(server.link, "--no-record") as daemon:
            _wait_for(daemon, server)
            return _Show(server, daemon, screen).play()
    finally:
        server.close()
        screen.show("")


def _wait_for(daemon: DaemonProcess, server: VehicleServer) -> None:
    deadline = time.monotonic() + _START_WITHIN_S
    while not server.wait_for_client(0.1):
        daemon.check()
        if time.monotonic() > deadline:
            raise InputError(f"the daemon did not connect to {server.link} within {_START_WITHIN_S:.0f} s")
