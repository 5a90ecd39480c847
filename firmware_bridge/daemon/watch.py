"""The monitor, kept honest while its data is stale and across a restart of the daemon."""

import copy
import time
from typing import NamedTuple

from firmware_bridge.logbook import Logbook
from resilient_fc.config import MonitorConfig
from resilient_fc.monitor import Monitor
from resilient_fc.samples import VehicleSample
from resilient_fc.status import Checkpoint, Mode, Status

OVERLAP_S = 2.0  # a router may hand a restarted daemon data from just before the checkpoint
_CLOCKS_AGREE_S = 20.0
_LONGEST_RESTART_S = 120.0  # the computer itself may have rebooted, and its wall clock then says nothing


class Memory(NamedTuple):
    """A checkpoint, and what is needed to tell whether it belongs to the autopilot's present boot."""

    checkpoint: Checkpoint
    system: int
    armed: bool
    unix_s: float
    logbook: Logbook | None = None

    def continues_in(self, system: int, first: VehicleSample) -> bool:
        """Doubt counts as yes in flight, where forgetting an attack costs more than a needless alarm."""
        passed_s = first.t - self.checkpoint.t
        if system != self.system or passed_s < -OVERLAP_S:
            return False
        if first.armed and self.armed and passed_s <= _LONGEST_RESTART_S:
            return True
        # An autopilot that rebooted, and then ran past the checkpoint's time, has lost time against the wall.
        lost_s = time.time() - self.unix_s - passed_s
        return (self.checkpoint.alarm or first.armed) and abs(lost_s) < _CLOCKS_AGREE_S


class Watch:
    """Wall time never reaches the real monitor, so that its events depend on the data alone. While no data comes, a
    copy of it runs on and is reported instead.
    """

    def __init__(self, config: MonitorConfig, stale_after_s: float) -> None:
        self.monitor = Monitor(config)
        self._stale_after_s = stale_after_s
        self._forecast: Monitor | None = None
        self._fresh_t: float | None = None
        self._fresh_wall = 0.0

    @property
    def stale(self) -> bool:
        return self._forecast is not None

    def status(self, wall: float) -> Status:
        status = self.monitor.status()
        if status.t != self._fresh_t:
            self._fresh_t, self._fresh_wall, self._forecast = status.t, wall, None
        silent_s = wall - self._fresh_wall
        if silent_s < self._stale_after_s or status.mode == Mode.INITIALIZING:
            return status
        if self._forecast is None:
            self._forecast = copy.copy(self.monitor)
        self._forecast.advance(status.t + silent_s)
        forecast = self._forecast.status()
        return forecast._replace(mode=Mode.EMERGENCY, cause="alarm" if status.cause == "alarm" else "imu_lost")
