"""ArduPilot's SITL: which vehicle flies each airframe, and how it is launched."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from hil.sim import World
from hil.sim.world import ENDURANCE_S
from hil.sitl.ardupilot.common import ArduPilot
from hil.sitl.ardupilot.copter import ArduCopter, Helicopter
from hil.sitl.ardupilot.plane import ArduPlane, QuadPlane, Tailsitter
from hil.sitl.process import SPEED_LIMIT, Launch
from hil.sitl.sandbox import DATA_PORT, TICK_PORT
from hil.sitl.station import FlightError

__all__ = ["FIRMWARES", "ArduCopter", "prepare_launch"]

FIRMWARES: Mapping[str, type[ArduPilot]] = {
    "multicopter": ArduCopter,
    "plane": ArduPlane,
    "quadplane": QuadPlane,
    "tailsitter": Tailsitter,
    "helicopter": Helicopter,
}

_CURRENT_A = 28.0  # What the simulated multicopter draws.
_BANNER = re.compile(rb"(Ardu[A-Z][a-z]+) V\d")


@contextlib.contextmanager
def prepare_launch(
    binary: Path, folder: Path, world: World, parameters: Mapping[str, float], airframe: str = "multicopter"
) -> Iterator[Launch]:
    firmware = FIRMWARES[airframe]
    try:
        program = binary.read_bytes()
    except OSError as error:
        raise FlightError(f"cannot read {binary}: {error.strerror}") from error
    if (banner := _BANNER.search(program)) and (name := banner[1].decode()) != firmware.NAME:
        raise FlightError(f"{binary} is {name}, and the scenario's {airframe} needs {firmware.BINARY}")
    # Nothing is forwarded to the port that paces the simulation. From 4.7 the old way to say so prevents arming.
    private = {"MAV2_OPTIONS": 2} if b"MAVn_OPTIONS" in program else {"SERIAL1_OPTIONS": 1024}
    battery = {"BATT_MONITOR": 4, "BATT_CAPACITY": round(_CURRENT_A * (world.endurance_s or ENDURANCE_S) / 3.6)}
    boot = {**firmware.BOOT, **private, **battery, **parameters}
    # ArduPilot passes over the names that its version lacks.
    renamed = {other: boot[name] * factor for name, (other, factor) in firmware.RENAMED.items() if name in boot}
    (folder / "boot.parm").write_text("".join(f"{name} {value}\n" for name, value in (renamed | boot).items()))
    heading_deg = world.random("heading").randrange(360)
    options = {
        "model": firmware.MODEL,
        "defaults": "boot.parm",
        "speedup": SPEED_LIMIT,
        "home": f"{world.lat_deg},{world.lon_deg},{world.altitude_m},{heading_deg}",
        "serial0": f"udpclient:127.0.0.1:{DATA_PORT}",
        "serial1": f"udpclient:127.0.0.1:{TICK_PORT}",
        "serial2": "none",
    }
    yield Launch([str(binary), "--wipe", *(f"--{name}={value}" for name, value in options.items())], {})
