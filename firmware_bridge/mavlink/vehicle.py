"""Which heartbeat is an autopilot's, and what it says about the vehicle."""

import struct
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import PADDING, Frame, describe
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc._native import Struct
from resilient_fc.rows import AIRBORNE, VEHICLE_KINDS
from resilient_fc.samples import VehicleSample

_HEARTBEAT = struct.Struct("<4xBB")  # type, autopilot

# Values of MAV_TYPE. Numbers, because the names of several have changed between pymavlink releases.
MULTICOPTERS = frozenset({2, 13, 14, 15, 29, 35, 43})
VTOLS = frozenset({*range(19, 26), 47})
_OTHER_VEHICLES = frozenset({0, 3, 4, *range(7, 13), 16, 17, 28})
VEHICLES = MULTICOPTERS | VTOLS | _OTHER_VEHICLES | {mavlink.MAV_TYPE_FIXED_WING}
"""The reader's C gets these sets through its generated definitions."""


class Autopilot(NamedTuple):
    system: int
    component: int
    firmware: int
    """A value of MAV_AUTOPILOT."""
    vehicle_type: int
    """A value of MAV_TYPE."""

    @property
    def name(self) -> str:
        names = {mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduPilot", mavlink.MAV_AUTOPILOT_PX4: "PX4"}
        return names.get(self.firmware, "autopilot")


def identify(heartbeat: Frame) -> Autopilot | None:
    """The autopilot that sent a heartbeat, if one did."""
    if not lib.rfc_mav_is_autopilot(describe(heartbeat.raw)):
        return None
    vehicle_type, firmware = _HEARTBEAT.unpack_from(heartbeat.payload + PADDING)
    return Autopilot(heartbeat.system, heartbeat.component, firmware, vehicle_type)


class VehicleState:
    """What the reader has learned from HEARTBEAT and EXTENDED_SYS_STATE: a view of its `rfc_mav_vehicle`."""

    def __init__(self, state: Struct) -> None:
        self._state = ffi.addressof(state)

    @property
    def armed(self) -> bool:
        return bool(self._state.armed)

    @property
    def speaks_version_1(self) -> bool:
        return bool(self._state.speaks_version_1)

    @property
    def has_wing(self) -> bool:
        return bool(self._state.has_wing)

    def sample(self, t: float) -> VehicleSample:
        now = lib.rfc_mav_vehicle_at(self._state, round(t * 1e6))
        return VehicleSample(t, VEHICLE_KINDS[now.kind], now.armed, AIRBORNE[now.airborne])
