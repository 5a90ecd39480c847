"""Which heartbeat is an autopilot's, and what it says about the vehicle."""

import struct
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import PADDING, START_V1, Frame
from resilient_fc.samples import VehicleKind, VehicleSample

_HEARTBEAT = struct.Struct("<4xBBBB")  # type, autopilot, base_mode, system_status

# Values of MAV_TYPE. Numbers, because the names of several have changed between pymavlink releases.
MULTICOPTERS = frozenset({2, 13, 14, 15, 29, 35, 43})
VTOLS = frozenset({*range(19, 26), 47})
_OTHER_VEHICLES = frozenset({0, 3, 4, *range(7, 13), 16, 17, 28})
VEHICLES = MULTICOPTERS | VTOLS | _OTHER_VEHICLES | {mavlink.MAV_TYPE_FIXED_WING}

_EXTENDED_STATE_LASTS_S = 5.0
_WINGED_STATES = (
    mavlink.MAV_VTOL_STATE_FW,
    mavlink.MAV_VTOL_STATE_TRANSITION_TO_FW,
    mavlink.MAV_VTOL_STATE_TRANSITION_TO_MC,
)
"""ArduCopter always reports MAV_VTOL_STATE_MC, so that says nothing of a wing."""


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
    """The autopilot that sent a heartbeat. Old ground stations name an autopilot too, so the type must fit."""
    vehicle_type, firmware, _, _ = _HEARTBEAT.unpack_from(heartbeat.payload + PADDING)
    if firmware == mavlink.MAV_AUTOPILOT_INVALID or vehicle_type not in VEHICLES or heartbeat.system == 0:
        return None
    if firmware == mavlink.MAV_AUTOPILOT_GENERIC and heartbeat.component > mavlink.MAV_COMP_ID_AUTOPILOT1:
        return None  # a script that left its heartbeat's fields at zero
    return Autopilot(heartbeat.system, heartbeat.component, firmware, vehicle_type)


def vehicle_kind(mav_type: int, vtol_state: int = 0) -> VehicleKind:
    """A VTOL is a fixed wing while it flies as one. In a hover its wing spoils the multicopter's drag model."""
    if mav_type in MULTICOPTERS and vtol_state not in _WINGED_STATES:
        return "multicopter"
    plane = mav_type == mavlink.MAV_TYPE_FIXED_WING and vtol_state == mavlink.MAV_VTOL_STATE_UNDEFINED
    return "fixed_wing" if plane or vtol_state == mavlink.MAV_VTOL_STATE_FW else "unknown"


class VehicleState:
    """Kind, armed and airborne, from HEARTBEAT and EXTENDED_SYS_STATE."""

    def __init__(self) -> None:
        self.armed = False
        self.speaks_version_1 = False
        self.has_wing = False
        """By its type or by what it has done. With Q_MAV_TYPE, a QuadPlane's heartbeat may call it anything."""
        self._type = 0
        self._is_vtol = False
        self._vtol_state = mavlink.MAV_VTOL_STATE_UNDEFINED
        self._active: bool | None = None
        self._seen_standby = False
        self._in_air: bool | None = None
        self._extended_t = 0.0

    def heartbeat(self, frame: Frame) -> None:
        self._type, firmware, base_mode, status = _HEARTBEAT.unpack_from(frame.payload + PADDING)
        self.armed = bool(base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self.speaks_version_1 = frame.raw[0] == START_V1
        self.has_wing |= self._type in VTOLS or self._type == mavlink.MAV_TYPE_FIXED_WING
        if firmware != mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            return
        # ArduPilot is on standby while landed, except old Plane, which is always active. A failsafe hides both.
        if status == mavlink.MAV_STATE_STANDBY:
            self._active, self._seen_standby = False, True
        elif status == mavlink.MAV_STATE_ACTIVE:
            self._active = True if self._seen_standby or self._type in MULTICOPTERS else None
        elif not self._active:
            self._active = None

    def extended_state(self, payload: bytes, t: float) -> None:
        self._vtol_state, landed_state = (payload + PADDING)[:2]
        self.has_wing |= self._vtol_state in _WINGED_STATES
        self._is_vtol |= self.has_wing and self._vtol_state != mavlink.MAV_VTOL_STATE_UNDEFINED
        known = landed_state != mavlink.MAV_LANDED_STATE_UNDEFINED
        self._in_air = landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND if known else None
        self._extended_t = t

    def sample(self, t: float) -> VehicleSample:
        is_current = t - self._extended_t <= _EXTENDED_STATE_LASTS_S
        said = self._in_air is not None and is_current
        airborne = (self._in_air if said else self._active) if self.armed else False
        mav_type = min(VTOLS) if self._is_vtol else self._type
        kind = vehicle_kind(mav_type, self._vtol_state if is_current else mavlink.MAV_VTOL_STATE_UNDEFINED)
        return VehicleSample(t, kind, self.armed, airborne)
