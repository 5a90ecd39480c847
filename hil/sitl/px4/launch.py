"""The start-up of a PX4 SITL, of any version from 1.14."""

import contextlib
import fcntl
import json
import lzma
import os
import shlex
import socket
from collections.abc import Iterator, Mapping
from pathlib import Path

from hil.sim import World
from hil.sim.world import ENDURANCE_S
from hil.sitl.process import SPEED_LIMIT, Launch
from hil.sitl.px4.models import MODELS, Model
from hil.sitl.sandbox import DATA_PORT, TICK_PORT
from hil.sitl.station import FlightError

_INSTANCES = range(20, 200)
"""Above those that people start by hand. The system id is the instance plus one."""

_BOOT = {
    "EKF2_GPS_DELAY": 200,
    "SENS_GPS0_DELAY": 200,  # Its name from 1.18.
    "EKF2_REQ_GPS_H": 10,  # As on hardware; SITL shortens it.
    "EKF2_MULTI_IMU": 0,  # SIH has one IMU.
    "SENS_IMU_MODE": 1,
    "COM_RC_IN_MODE": 4,  # No sticks.
    "SIM_BAT_MIN_PCT": 0,
    "BAT1_V_LOAD_DROP": 0,  # The simulated voltage does not sag, so correcting for that would show a full battery.
    "SDLOG_MODE": -1,
    "SDLOG_BACKEND": 0,  # Where the mode can no longer turn the log off.
}
"""For every version. A build is given those that it has."""
_STRETCHED_BY_SPEED = "COM_DL_LOSS_T COM_RC_LOSS_T COM_OF_LOSS_T COM_OBC_LOSS_T"
"""PX4 multiplies these timeouts by the speed factor, for companions that do not run in lockstep."""


@contextlib.contextmanager
def prepare_launch(
    binary: Path, folder: Path, world: World, parameters: Mapping[str, float], airframe: str = "multicopter"
) -> Iterator[Launch]:
    startup, model = binary.parent.parent / "etc", MODELS[airframe]
    if not (startup / "init.d-posix").is_dir():
        raise FlightError(f"{startup} does not hold PX4's start-up scripts: name bin/px4 inside its build folder")
    types = _parameter_types(startup)
    if model.needs is not None and model.needs not in types:
        raise FlightError(f"this PX4's simulator lacks {model.needs}: a {airframe} needs PX4 1.18 or later")
    boot = {**_boot_defaults(types, model, world), **parameters}
    # The start-up script takes these files from PATH. Newer ones do not look for the first, so the second reads it.
    (folder / "px4-rc.params").write_text(
        f"param reset {_STRETCHED_BY_SPEED}\n" + "".join(f"param set {name} {value}\n" for name, value in boot.items())
    )
    simulator = startup.absolute() / "init.d-posix" / "px4-rc.simulator"
    (folder / simulator.name).write_text(f". px4-rc.params\n. {shlex.quote(str(simulator))}\n")
    (folder / "px4-rc.mavlink").write_text(
        f"mavlink start -u 14580 -o {DATA_PORT} -r 4000000 -m onboard\n"
        f"mavlink start -u 14581 -o {TICK_PORT} -r 4000000 -m custom\n"
        "alias replay=:\n"  # The script's last command, which would fail it in a build without that module.
    )
    environment = {
        "PATH": f"{folder}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
        "PX4_SIM_MODEL": model.name,
        "PX4_SIMULATOR": "sihsim",
        "PX4_SIM_SPEED_FACTOR": str(SPEED_LIMIT),
    }
    with _free_instance() as instance:
        yield Launch([str(binary), "-d", "-i", str(instance), "-w", str(folder), str(startup)], environment, "sih")


def _parameter_types(startup: Path) -> dict[str, str]:
    """From the list that a build keeps for ground stations. Empty if it has none."""
    path = startup / "extras" / "parameters.json.xz"
    try:
        return {each["name"]: each["type"] for each in json.loads(lzma.decompress(path.read_bytes()))["parameters"]}
    except FileNotFoundError:
        return {}
    except (OSError, lzma.LZMAError, ValueError, LookupError, TypeError):
        raise FlightError(f"{path} is not a list of PX4's parameters: build it again") from None


def _boot_defaults(types: Mapping[str, str], model: Model, world: World) -> dict[str, float]:
    home_deg = {"SIH_LOC_LAT0": world.lat_deg, "SIH_LOC_LON0": world.lon_deg}
    values = {
        **_BOOT,
        **model.parameters,
        **{name: value if types.get(name) == "Float" else round(value * 1e7) for name, value in home_deg.items()},
        "SIH_LOC_H0": world.altitude_m,
        "SIM_BAT_DRAIN": world.endurance_s or ENDURANCE_S,
    }
    return {name: value for name, value in values.items() if name in types or not types}


@contextlib.contextmanager
def _free_instance() -> Iterator[int]:
    """Instances share /tmp across network namespaces. A bound abstract socket reserves one, and leaves no file."""
    for instance in _INSTANCES:
        with socket.socket(socket.AF_UNIX) as reservation:
            try:
                reservation.bind(f"\0resilient-fc-px4-{instance}")
                with contextlib.suppress(FileNotFoundError), open(f"/tmp/px4_lock-{instance}", "rb+") as lock:
                    fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                continue
            yield instance
            return
    raise FlightError("no PX4 instance number is free: see /tmp/px4_lock-*")
