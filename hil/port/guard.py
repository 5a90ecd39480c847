"""The guard firmware, which speaks MAVLink: its build, its use of memory, and its image under QEMU."""

import threading
from pathlib import Path

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Frame, Framer
from hil.port import footprint
from hil.port.build import CSRC, STM32F405, build, run_tool
from hil.port.emulator import Emulator

FLASH_LIMIT, RAM_LIMIT = 64 * 1024, 16 * 1024

_EXCEPTION_FRAME_BYTES = 108  # with the floating-point registers, and aligned
ONBOARD_HEARTBEAT = bytes([mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID])


def build_guard(folder: Path, *options: str) -> Path:
    return build(folder, CSRC, "-DRFC_GUARD=ON", *options, board=STM32F405) / "ports" / "guard.elf"


def worst_stack(image: Path) -> int:
    """The deepest call, with an interrupt on top. The handlers share one priority, so they do not nest."""
    stacks = footprint.worst_stacks(image, "on_")
    return stacks.pop("on_reset") + _EXCEPTION_FRAME_BYTES + max(stacks.values())


def reserved_stack(image: Path) -> int:
    """It is part of the image's RAM."""
    rows = map(str.split, run_tool("arm-none-eabi-size", "-A", image).splitlines())
    return next(int(row[1]) for row in rows if ".stack" in row)


class EmulatedGuard(Emulator):
    def __init__(self, image: Path, *options: str, counts: bool = True) -> None:
        super().__init__(STM32F405, image, *options, counts=counts)
        self._encoder = Encoder(255, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self._pings = 0

    def wait_for_start(self) -> None:
        self.read_until(ONBOARD_HEARTBEAT)

    def exchange(self, data: bytes = b"") -> list[Frame]:
        """Send bytes as fast as they are taken, and return all that the guard has sent when it has dealt with them.

        It must have heard an autopilot by then, or it does not answer the PING that follows them.
        """
        self._pings += 1
        marker = b"ping" + self._pings.to_bytes(4, "big")
        ping = self._encoder.encode(mavlink.MAVLink_ping_message(int.from_bytes(marker, "little"), 0, 0, 0))
        threading.Thread(target=self.write, args=[data + ping], daemon=True).start()
        framer = Framer()
        return framer.feed(self.read_until(marker)) + framer.flush()
