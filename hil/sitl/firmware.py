"""What differs between the autopilots, as seen from the ground station."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import ClassVar

from firmware_bridge.mavlink.dialect import mavlink
from hil.sim import Sensors, World
from hil.sitl.station import FlightError, Script, Station
from resilient_fc.samples import GpsSample

Place = tuple[float, float, float]
"""Latitude, longitude and height above home."""

ARM_TIMEOUT_S = 120.0
"""The filter must first settle on GPS, which takes ArduPilot about 40 s."""

GPS_EPOCH_UNIX_S = 315_964_800
GPS_TIME_AT_BOOT_S = 2400 * 604_800
"""Any fixed date serves."""


class Firmware(ABC):
    NAME: ClassVar[str]
    TRUTH_MESSAGE: ClassVar[int]
    GPS_FEED: ClassVar[Mapping[str, int]]
    """The parameters that it must have booted with, to take its GPS from us."""
    AGILE: ClassVar[Mapping[str, float]]
    """The parameters for aggressive flight."""
    HOMING_MODES: ClassVar[frozenset[int]]
    """The custom modes in which it ends the flight by itself."""
    RENAMED: ClassVar[Mapping[str, tuple[str, float]]] = MappingProxyType({})
    """For a parameter's name here, its name in other versions and the factor that gives its value there."""

    def __init__(self, station: Station, world: World) -> None:
        self._station, self._world = station, world

    @classmethod
    def boot_parameters(cls, sensors: Sensors) -> dict[str, float]:
        """What it must have booted with, to be fed GPS and carry these sensors. FlightError if it cannot."""
        if sensors.fitted:
            raise FlightError(
                f"{cls.NAME} SITL cannot simulate [sensors] {sensors.fitted[0]}: fly the built-in vehicle"
            )
        return dict(cls.GPS_FEED)

    def sensor_faults(self, sensors: Sensors, t: float) -> dict[str, float]:
        """The parameters that put these sensors in their condition at `t`."""
        return {}

    @abstractmethod
    def sensor_errors(self) -> dict[str, float]:
        """The simulator's parameters for sensor noise and bias."""

    @abstractmethod
    def wind(self, wind_mps: complex) -> dict[str, float]:
        """The simulator's parameters for air that moves at this velocity."""

    @abstractmethod
    def encode_fix(self, fix: GpsSample, climb_mps: float, instance: int = 0) -> bytes: ...

    @abstractmethod
    def take_off(self, height_m: float) -> Script:
        """Start a climb, after which the vehicle hovers, or circles if it cannot."""

    @abstractmethod
    def go_to(self, place: Place, speed_mps: float) -> None: ...

    @abstractmethod
    def start_mission(self, waypoints: Sequence[Place], speed_mps: float) -> Script: ...

    @abstractmethod
    def land(self) -> None: ...

    def _arm(self) -> Script:
        station = self._station
        command = mavlink.MAV_CMD_COMPONENT_ARM_DISARM
        yield from station.insist("arm", lambda: station.send_command(command, 1), lambda: station.armed, ARM_TIMEOUT_S)

    def _send_mode(self, *mode: int) -> None:
        self._station.send_command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *mode)

    def _change_speed(self, speed_mps: float) -> None:
        self._station.send_command(mavlink.MAV_CMD_DO_CHANGE_SPEED, 1, speed_mps, -1)


class Winged(Firmware):
    """A plane or a VTOL. It flies its missions on the wing, and `land` brings a VTOL down from a hover."""

    @abstractmethod
    def turn_home(self) -> None: ...

    @abstractmethod
    def fly_approach(self, pattern: Sequence[Place]) -> Script:
        """Start a mission through these places that lands at the last."""
