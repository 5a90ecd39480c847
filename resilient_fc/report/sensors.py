"""What each sensor counted for over a flight, and the words for it."""

import math
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from resilient_fc import _native
from resilient_fc.monitor import HEALTHS, NAVIGATING, SENSORS
from resilient_fc.report.numbers import duration
from resilient_fc.status import Sensor, Status

_NAMES = {"imu": "IMU", "gps": "GPS", "second_gps": "GPS 2", "flow": "optical flow", "range": "rangefinder"}
_REASONS = {
    "unproven": "not yet proven",
    "blind": "blind or silent",
    "disagrees": "at odds with the other sensors",
    "turned": "mounted the wrong way",
    "wrong_scale": "at the wrong scale",
}


def sensor_name(sensor: str, heard: Container[str]) -> str:
    return "GPS 1" if sensor == "gps" and "second_gps" in heard else _NAMES.get(sensor, sensor)


class SensorUse(NamedTuple):
    counted_share: float | None
    """Of the time in the air. None if there was none."""
    set_aside_s: Mapping[str, float]
    """The time in the air for which it did not count, by its health."""
    escape_time_s: float | None
    """The mean while it counted, in normal mode. None for a sensor that cannot navigate by itself."""
    added_s: float | None
    """By how much that exceeded the time on the IMU alone. None for the IMU too."""

    def share_text(self) -> str:
        """It rounds to neither all nor nothing."""
        share = self.counted_share
        if share is None:
            return "no flight"
        return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"

    def escape_text(self) -> str:
        if self.added_s is not None:
            return f"+{duration(self.added_s)}"
        return "" if self.escape_time_s is None else duration(self.escape_time_s)

    def reasons(self) -> Iterator[str]:
        """The longest first."""
        for health, seconds in sorted(self.set_aside_s.items(), key=lambda entry: -entry[1]):
            yield f"{_REASONS.get(health, health)} for {duration(seconds)}"


class SensorTally:
    """Add `Monitor.sensors()` with the status of the same moment, about once a second or more often."""

    def __init__(self) -> None:
        self._ffi, self._lib = _native.load("double")
        self.sums = self._ffi.new("rfc_tally *", {"airborne_s": math.inf})
        """A replay's loop adds to them directly."""

    def add(self, status: Status, sensors: Mapping[str, Sensor]) -> None:
        given = self._ffi.new("rfc_sensors *")
        for name, (health, escape_time_s) in sensors.items():
            given.of[SENSORS[name]] = HEALTHS.index(health) + 1, escape_time_s or 0.0
        self._lib.rfc_tally_add(self.sums, given, status.mode, status.airborne, status.airborne_s)

    def uses(self) -> dict[str, SensorUse]:
        """Of every sensor that was heard."""
        heard = [(name, self.sums.of[index]) for name, index in SENSORS.items() if self.sums.of[index].roll_call]
        return {name: self._use(name, sums) for name, sums in sorted(heard, key=lambda entry: -entry[1].roll_call)}

    def _use(self, name: str, sums: _native.Struct) -> SensorUse:
        met = sorted((sums.first_at_s[n], health, sums.by_health_s[n]) for n, health in enumerate(HEALTHS, 1))
        by_health_s: dict[str, float] = {health: seconds for _, health, seconds in met if seconds}
        healthy_s, flown_s = by_health_s.pop("healthy", 0.0), self.sums.flown_s
        navigated = name in NAVIGATING and sums.weight_s
        return SensorUse(
            healthy_s / flown_s if flown_s else None,
            by_health_s,
            sums.escape_s2 / sums.weight_s if navigated else None,
            sums.added_s2 / sums.weight_s if navigated and name != "imu" else None,
        )
