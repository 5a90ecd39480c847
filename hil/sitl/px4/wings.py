"""PX4's planes and VTOLs."""

from collections.abc import Sequence
from typing import ClassVar

from firmware_bridge.mavlink.dialect import mavlink
from hil.sim import World, geometry
from hil.sitl.firmware import ARM_TIMEOUT_S, Place, Winged
from hil.sitl.px4.copter import AUTO, HOLD, MISSION, RETURN, Px4
from hil.sitl.station import Script, Station

_MANUAL = 1
_AIRSPEED = 0
_FULL_WIND_M = 20.0
_CLIMB_OUT_S = 60.0
_RESET_S = 3.0
_TURN_S = 5.0
_TRANSITION_S = 15.0


class _Px4Winged(Px4, Winged):
    LANDING: ClassVar[int]

    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self._wind_aloft_mps = 0j

    def wind(self, wind_mps: complex) -> dict[str, float]:
        """It dies away near SIH's ground, which has no friction: a wing there would be blown away, or spun round."""
        self._wind_aloft_mps = wind_mps
        return super().wind(wind_mps * geometry.clamp(self._height_m() / _FULL_WIND_M, 0.0, 1.0))

    def take_off(self, height_m: float) -> Script:
        station = self._station
        yield from super().take_off(height_m)
        yield from station.wait(_CLIMB_OUT_S, lambda: self._height_m() >= min(_FULL_WIND_M, height_m / 2))
        for name, value in super().wind(self._wind_aloft_mps).items():  # The rig sets a steady wind only once.
            station.send_parameter(name, value)

    def turn_home(self) -> None:
        self._send_mode(AUTO, RETURN)

    def fly_approach(self, pattern: Sequence[Place]) -> Script:
        yield from self._enter("Hold", HOLD)
        yield from self._station.upload_mission(pattern, {-1: self.LANDING})
        yield from self._enter("Mission", MISSION)

    def _change_speed(self, speed_mps: float) -> None:
        self._station.send_command(mavlink.MAV_CMD_DO_CHANGE_SPEED, _AIRSPEED, speed_mps, -1)

    def _height_m(self) -> float:
        return self._station.track[-1].height_m


class Px4Plane(_Px4Winged):
    LANDING = mavlink.MAV_CMD_NAV_LAND

    def _arm(self) -> Script:
        """Having booted in Hold without GPS, its height controller takes the ground for sea level, and would dive
        after the take-off. A moment in Manual resets it.
        """
        station = self._station
        yield from station.command("find its position", mavlink.MAV_CMD_DO_SET_HOME, 1, timeout_s=ARM_TIMEOUT_S)
        yield from station.command(
            "enter Manual", mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _MANUAL
        )
        yield from station.wait(_RESET_S)
        yield from self._enter("Hold", HOLD)
        yield from super()._arm()


class Px4Vtol(_Px4Winged):
    LANDING = mavlink.MAV_CMD_NAV_VTOL_LAND

    def start_mission(self, waypoints: Sequence[Place], speed_mps: float) -> Script:
        station = self._station
        yield from super().start_mission(waypoints, speed_mps)
        yield from station.wait(_TURN_S)
        yield from station.command(
            "go over to forward flight", mavlink.MAV_CMD_DO_VTOL_TRANSITION, mavlink.MAV_VTOL_STATE_FW
        )
        yield from station.wait(_TRANSITION_S)
        self._change_speed(speed_mps)
