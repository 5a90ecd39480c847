"""The old values of parameters, in the file that the autopilot's usual ground station loads."""

import itertools
import os
import struct
import time
from collections.abc import Mapping
from pathlib import Path

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.vehicle import Autopilot
from firmware_bridge.storage import sync_folder
from resilient_fc.errors import InputError


def as_sent(value: float) -> float:
    """Rounded to the 32 bits of a parameter."""
    return float(struct.unpack("<f", struct.pack("<f", value))[0])


def as_text(value: float) -> str:
    """The shortest that loads as the same value."""
    if value == int(value):
        return str(int(value))
    return next(text for digits in range(1, 10) if as_sent(float(text := f"{value:.{digits}g}")) == as_sent(value))


def backup_text(found: Autopilot, values: Mapping[str, float], types: Mapping[str, int]) -> str:
    """QGroundControl's five columns for PX4; else Mission Planner's two, which MAVProxy loads too."""
    lines = [f"# {found.name}, system {found.system}: the values from before resilient-fc check --fix"]
    if found.firmware == mavlink.MAV_AUTOPILOT_PX4:
        lines.append("# Vehicle-Id Component-Id Name Value Type")
        lines += (f"{found.system}\t{found.component}\t{n}\t{as_text(v)}\t{types[n]}" for n, v in values.items())
    else:
        lines += (f"{name},{as_text(value)}" for name, value in values.items())
    return "\n".join(lines) + "\n"


def save_backup(text: str, chosen: Path | None) -> Path:
    """In a new file, by default in the working folder. It is on the disk when this returns."""
    stem = time.strftime("before-fix-%Y%m%d-%H%M%S")
    names = itertools.chain([f"{stem}.param"], (f"{stem}-{number}.param" for number in itertools.count(2)))
    path = chosen or Path(next(name for name in names if not os.path.lexists(name)))
    try:
        with path.open("x", encoding="ascii") as file:
            try:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            except OSError:
                path.unlink()
                raise
        sync_folder(path.parent)
    except OSError as cause:
        remedy = "name another file with --backup. Nothing was changed"
        raise InputError(f"cannot save the old values in {path}: {cause.strerror}; {remedy}") from None
    return path.absolute()
