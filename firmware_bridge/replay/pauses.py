"""Tells a pause of the log from a loss of GPS.

When all data stops and then resumes, the monitor cannot know why, and puts GPS on probation as after any outage. It
still does so here, so a position that has moved too far is still an alarm. But nothing was lost, so nothing is said.
Where the monitor would ask the operator, the replay answers for them: else the rest of the log would go unwatched.
"""

import math
from collections.abc import Sequence

from resilient_fc.monitor import Monitor
from resilient_fc.samples import FIX_TYPES, AttitudeSample, ImuSample, Reboot, Sample
from resilient_fc.status import Event, Mode, Status
from resilient_fc.text import counted

_SHORTEST_S = 1.0
_MOST_NOTES = 5
_PATIENCE_S = 4.5  # the monitor's own, with the slowest stream
_STREAMS: dict[type, str] = {ImuSample: "imu", AttitudeSample: "attitude"} | dict.fromkeys(FIX_TYPES, "gps")
_NEEDS = {"gps_lost": ("gps",), "imu_lost": ("imu", "attitude")}
_FEWEST_SATELLITES, _UNUSABLE_HDOP = 5, 20.0  # as in csrc/sensors/receiver.c


def _is_usable(sample: Sample) -> bool:
    if not isinstance(sample, FIX_TYPES):
        return True
    enough = not sample.satellites or sample.satellites >= _FEWEST_SATELLITES
    return sample.has_fix and enough and (sample.hdop or 0.0) < _UNUSABLE_HDOP


class Pauses:
    """A loss is held back if it comes with a pause, and told after all if its stream stays away while the log runs."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._trusted: list[str] = []
        self._now = math.inf
        self._pause_s, self._resumed_t = 0.0, -math.inf
        self._silent_s = dict.fromkeys(_STREAMS.values(), 0.0)
        """Of each stream. A pause counts as no more than the shortest."""
        self._has_data = dict.fromkeys(_STREAMS.values(), False)
        """Since the pause."""
        self._held: dict[str, Event] = {}
        self._excused_s: list[float] = []
        self._in_emergency = False

    def events(self, sample: Sample, events: Sequence[Event]) -> Sequence[Event]:
        """Those of the monitor's events at this sample that are to be told."""
        if sample.t - self._now >= _SHORTEST_S:
            self._pause_s, self._resumed_t = sample.t - self._now, sample.t
            self._has_data = dict.fromkeys(self._has_data, False)
        if events and self._held and self._accepts_gps():
            return ()
        told = [event for event in events if not self._withholds(event)]
        self._follow(sample)
        for kind, loss in self._held.items():
            if any(self._silent_s[stream] > _PATIENCE_S for stream in _NEEDS[kind]):
                self._held = {}
                return [*told, loss._replace(t=self._now)]
        return told

    def status(self, status: Status) -> Status:
        """While GPS serves a probation that only a pause caused, the monitor is shown as starting again."""
        self._in_emergency = status.mode == Mode.EMERGENCY
        if not self._in_emergency:
            self._held = {}
        return status._replace(mode=Mode.INITIALIZING, cause="none") if self._held else status

    def notes(self) -> list[str]:
        if not self._excused_s:
            return []
        pauses = f"{counted(len(self._excused_s), 'pause')}, of up to {max(self._excused_s):.1f} s"
        note = f"the log has {pauses}: that is no loss of GPS, but an attack that began in one may go unseen"
        return [note, *self._trusted[:_MOST_NOTES]]

    def _accepts_gps(self) -> bool:
        status = self._monitor.status()
        if not status.needs_operator or status.cause == "alarm" or self._monitor.config.gps_return == "strict":
            return False
        self._monitor.accept_gps()
        self._held = {}
        self._trusted.append(
            f"after a pause GPS could not be verified, and was taken on trust at {status.t:.1f} s, "
            f"{status.gps_offset_m:.0f} m from the estimate"
        )
        return True

    def _withholds(self, event: Event) -> bool:
        if event.kind == "warning":
            return False
        was_held = bool(self._held)
        if event.kind in _NEEDS and (was_held or self._is_from_pause(event)):
            self._excused_s += [] if was_held else [self._pause_s]
            self._held[event.kind] = event
            return True
        self._held = {}
        return was_held and event.kind == "recovered"

    def _is_from_pause(self, loss: Event) -> bool:
        is_waiting = not all(self._has_data[stream] for stream in _NEEDS[loss.kind])
        return is_waiting and loss.t - self._resumed_t <= _PATIENCE_S and not self._in_emergency

    def _follow(self, sample: Sample) -> None:
        if type(sample) is Reboot or self._now == math.inf:
            self._now, self._resumed_t = sample.t, -math.inf
        elif sample.t > self._now:
            step_s, self._now = min(sample.t - self._now, _SHORTEST_S), sample.t
            for stream in self._silent_s:
                self._silent_s[stream] += step_s
        if (heard := _STREAMS.get(type(sample))) and _is_usable(sample):
            self._silent_s[heard], self._has_data[heard] = 0.0, True
