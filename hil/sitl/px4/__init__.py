"""PX4 with its own simulator, SIH."""

from collections.abc import Mapping
from types import MappingProxyType

from hil.sitl.firmware import Firmware
from hil.sitl.px4.copter import Px4
from hil.sitl.px4.launch import prepare_launch
from hil.sitl.px4.wings import Px4Plane, Px4Vtol

__all__ = ["FIRMWARES", "Px4", "prepare_launch"]

FIRMWARES: Mapping[str, type[Firmware]] = MappingProxyType(
    {"multicopter": Px4, "plane": Px4Plane, "quadplane": Px4Vtol, "tailsitter": Px4Vtol}
)
