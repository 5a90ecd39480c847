"""The kinds of aircraft that a scenario may name."""

from types import MappingProxyType
from typing import NamedTuple

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.vehicle import MULTICOPTERS, VTOLS


class Airframe(NamedTuple):
    has_wing: bool
    hovers: bool
    mav_types: frozenset[int]
    """What its heartbeat may call it."""


# ArduPlane calls a VTOL a fixed wing, or whatever Q_MAV_TYPE says.
_VTOL = Airframe(True, True, VTOLS | MULTICOPTERS | {mavlink.MAV_TYPE_FIXED_WING})

AIRFRAMES = MappingProxyType(
    {
        "multicopter": Airframe(False, True, MULTICOPTERS),
        "plane": Airframe(True, False, frozenset({mavlink.MAV_TYPE_FIXED_WING})),
        "quadplane": _VTOL,
        "tailsitter": _VTOL,
        "helicopter": Airframe(False, True, frozenset({mavlink.MAV_TYPE_HELICOPTER})),
    }
)
