"""Tells a pause of the log from a loss of GPS.

When all data stops and then resumes, the monitor cannot know why, and puts GPS on probation as after any outage. It
still does so here, so a position that has moved too far is still an alarm. But nothing was lost, so nothing is said.
Where the monitor would ask the operator, the replay answers for them: else the rest of the log would go unwatched.
"""

import math
from collections.abc import Sequence

from resilient_fc import _native
from resilient_fc.monitor import Monitor
from resilient_fc.status import Event, Mode, Status
from resilient_fc.text import counted

_SHORTEST_S = 1.0
_MOST_NOTES = 5
_PATIENCE_S = 4.5  # the monitor's own, with the slowest stream

_ffi, _lib = _native.load("double")
_NEEDS = {"gps_lost": 1 << _lib.RFC_ROW_GPS, "imu_lost": 1 << _lib.RFC_ROW_IMU | 1 << _lib.RFC_ROW_ATTITUDE}


class Pauses:
    """A loss is held back if it comes with a pause, and told after all if its stream stays away while the log runs."""

    def __init__(self, monitor: Monitor, are_excused: bool) -> None:
        self.clocks = _ffi.new("rfc_pauses *", {"shortest_s": _SHORTEST_S, "patience_s": _PATIENCE_S, "now": math.inf})
        """The replay's loop keeps them."""
        self._monitor, self._are_excused = monitor, are_excused
        self._trusted: list[str] = []
        self._held: dict[str, Event] = {}
        self._excused_s: list[float] = []
        self._in_emergency = False

    def events(self, row: _native.Struct, events: Sequence[Event]) -> Sequence[Event]:
        """Those of the monitor's events at this row that are to be told."""
        if not self._are_excused:
            return events
        if events and self._held and self._accepts_gps():
            return ()
        told = [event for event in events if not self._withholds(event)]
        _lib.rfc_pauses_follow(self.clocks, row)
        for kind, loss in self._held.items():
            if self.clocks.overdue & _NEEDS[kind]:
                self._release()
                return [*told, loss._replace(t=self.clocks.now)]
        return told

    def status(self, status: Status) -> Status:
        """While GPS serves a probation that only a pause caused, the monitor is shown as starting again."""
        self._in_emergency = status.mode == Mode.EMERGENCY
        if not self._in_emergency:
            self._release()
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
        self._release()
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
            self._excused_s += [] if was_held else [self.clocks.pause_s]
            self._held[event.kind] = event
            self.clocks.awaited |= _NEEDS[event.kind]
            return True
        self._release()
        return was_held and event.kind == "recovered"

    def _is_from_pause(self, loss: Event) -> bool:
        is_waiting = bool(_NEEDS[loss.kind] & ~self.clocks.heard)
        return is_waiting and loss.t - self.clocks.resumed_t <= _PATIENCE_S and not self._in_emergency

    def _release(self) -> None:
        self._held, self.clocks.awaited = {}, 0
