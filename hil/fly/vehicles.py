"""The vehicles that a test can fly: the built-in one, a SITL that it launches, or whatever is behind a link."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from hil.attacks import Attack
from hil.sim import STEP_S, Copter, Sensors, World
from hil.sitl import ardupilot, px4
from hil.sitl.link import LinkConnection
from hil.sitl.process import SitlProcess
from hil.sitl.rig import Rig, find_firmware
from hil.sitl.station import TRUTH_INTERVAL_S, FlightError, Script


class Vehicle(NamedTuple):
    kind: Literal["built-in", "ardupilot", "px4", "link"] = "built-in"
    source: str = ""
    """The binary or the link."""
    parameters: Mapping[str, float] = {}


class _BuiltInConnection:
    def __init__(self, copter: Copter) -> None:
        self._copter = copter
        self._port = copter.open_port()

    def exchange(self, frames: Sequence[bytes]) -> bytes:
        self._port.write(b"".join(frames))
        for _ in range(round(TRUTH_INTERVAL_S / STEP_S)):
            self._copter.step()
        return self._port.read()

    def close(self) -> None:
        self._copter.close_port(self._port)


class _BuiltInRig(Rig):
    """The built-in vehicle brings its own weather and GPS receiver."""

    def __init__(self, world: World, parameters: Mapping[str, float], sensors: Sensors) -> None:
        self._copter = Copter(world, sensors)
        super().__init__(_BuiltInConnection(self._copter), world, parameters, gusts=True)

    def begin_attack(self, attack: Attack) -> None:
        self._copter.attack = attack

    def begin_faults(self, sensors: Sensors) -> None:
        self._copter.payload.sensors = sensors

    def _simulate_surroundings(self) -> Script:
        yield


@contextlib.contextmanager
def open_rig(
    vehicle: Vehicle, world: World, sensors: Sensors, folder: Path, airframe: str = "multicopter"
) -> Iterator[Rig]:
    if vehicle.kind == "built-in":
        if airframe != "multicopter":
            raise FlightError(f"the built-in vehicle is a multicopter: a {airframe} needs --ardupilot, --px4 or --link")
        yield _BuiltInRig(world, vehicle.parameters, sensors)
    elif vehicle.kind == "link":
        # No gusts: each would be a write to the parameter store, and this may be a real board.
        with contextlib.closing(LinkConnection(vehicle.source)) as link:
            yield Rig(link, world, vehicle.parameters, gusts=False, sensors=sensors, airframe=airframe)
    else:
        prepare_launch = ardupilot.prepare_launch if vehicle.kind == "ardupilot" else px4.prepare_launch
        firmware = find_firmware(vehicle.kind, airframe)
        boot = {**firmware.boot_parameters(sensors), **vehicle.parameters}
        with (
            prepare_launch(Path(vehicle.source), folder, world, boot, airframe) as launch,
            contextlib.closing(SitlProcess(launch, folder)) as process,
        ):
            yield Rig(process, world, vehicle.parameters, gusts=True, sensors=sensors, airframe=airframe)
