"""Single trials: each branches off an honest flight at an onset, tampers with its GPS, and watches the monitor.

Truth is the honest fix. Whether a trial counts depends on the honest flight alone, never on how the trial turns out:
each result carries `room_s`, how long the flight went on, and the scoring leaves out those with too little.
"""

import copy
import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil import batch
from hil.attacks import Attack
from hil.evaluate.flights import Onset, Track
from hil.evaluate.tampering import Reports, Vector, tamper
from resilient_fc.monitor import Monitor

WINDOW_S = 30
"""How long an attack, the error after it, and a recovery are watched."""
ESCAPE_WINDOW_S = 60
ACCEPTED_AFTER_S = 2.0
"""A false fix that is believed so long after the first one is an acceptance, not a late alarm."""
NEVER = math.inf
_NEAR_HORIZON_S = 1.0
_HORIZONS_S = np.arange(1, WINDOW_S + 1)


class Reading(NamedTuple):
    error_m: float
    bound_m: float

    @property
    def held(self) -> bool:
        return self.error_m <= self.bound_m


class Detection(NamedTuple):
    room_s: float
    delay_s: float
    """From the first false fix to the alarm."""
    offset_m: float
    """Between the false fix and the honest one: at the alarm, or without one when the window ends."""
    held: tuple[bool, ...] = ()
    """Whether the bound held, at each whole second after the alarm."""


class Loss(NamedTuple):
    readings: dict[int, Reading]
    """By whole seconds since the first missing fix."""
    announced_s: float | None
    """The escape time on entering emergency mode. The times below count from that moment."""
    room_s: float
    bound_reached_s: float
    error_reached_s: float


class Recovery(NamedTuple):
    room_s: float
    delay_s: float
    """From the return of honest GPS to normal mode, with no alarm after it."""
    alarmed: bool
    held: tuple[bool, ...] = ()
    """Whether the bound held, at each whole second after the return of honest GPS."""


def _first(flags: NDArray[np.bool_]) -> int:
    """The length, if none is set."""
    return int(flags.argmax()) if flags.any() else len(flags)


def _times(statuses: batch.Statuses) -> Vector:
    return statuses["time_us"] / 1e6


def _errors_m(honest: Reports, statuses: batch.Statuses) -> Vector:
    return honest.apart_m(statuses["lat_e7"] / 1e7, statuses["lon_e7"] / 1e7)


class _Run:
    """A copy of the monitor on a tampered flight. It is fed only as far as it is asked for."""

    def __init__(self, monitor: Monitor, rows: batch.Rows, places: NDArray[np.intp], false: Reports) -> None:
        self.false = false
        self._monitor, self._rows, self._places = copy.copy(monitor), rows, places
        self._statuses: batch.Statuses | None = None

    def statuses(self, count: int) -> batch.Statuses:
        """The status after each of the first `count` reports, or of all if the flight has fewer."""
        done, count = 0 if self._statuses is None else len(self._statuses), min(count, len(self._places))
        if self._statuses is None or count > done:
            first = self._places[done - 1] + 1 if done else self._places[0]
            rows = self._rows[first : self._places[count - 1] + 1].copy()
            rows[self._places[done:count] - first] = self.false.rows[done:count]
            self._statuses = batch.watch(self._monitor, rows, self._statuses)
        return self._statuses[:count]


class Branch:
    """The point from which the trials of one onset start.

    `false_alarm_t` is when the monitor next alarms with no attack at all. An alarm from then on proves nothing.
    """

    def __init__(self, monitor: Monitor, track: Track, onset: Onset, false_alarm_t: float = NEVER) -> None:
        self._monitor, self._track, self._onset = monitor, track, onset
        self._honest = track.reports.part(slice(onset.step, onset.flight.stop))
        self._t, self._fixes = self._honest.t, np.flatnonzero(self._honest.has_fix)
        self._start_t, self._end_t = float(self._t[0]), float(self._t[-1])
        self._false_alarm_t = false_alarm_t

    def _run(self, *attacks: Attack) -> _Run:
        """An attack's own start counts from the onset."""
        track, onset = self._track, self._onset
        earlier_t = track.reports.t[onset.step : 0 : -1]
        recalled_t = self._start_t - max(attack.delay_s for attack in attacks)
        recalled = _first((earlier_t < recalled_t) | (earlier_t > self._start_t))
        false = track.reports.part(slice(onset.step - recalled, onset.flight.stop))
        for attack in attacks:
            start_t = self._start_t + attack.start_s
            false = tamper(false, dataclasses.replace(attack, start_s=start_t, bearing_deg=onset.bearing_deg))
        places = track.places[onset.step : onset.flight.stop]
        return _Run(self._monitor, track.rows, places, false.part(slice(recalled, None)))

    def _readings(self, run: _Run, fixes: NDArray[np.intp], start_t: float) -> dict[int, Reading]:
        """For each whole second of the window, the reading at whichever of these honest fixes is nearest to it."""
        ages_s = self._t[fixes] - start_t
        after = np.searchsorted(np.maximum.accumulate(ages_s), _HORIZONS_S)
        horizons_s, after = _HORIZONS_S[after < len(fixes)], after[after < len(fixes)]
        before = np.maximum(after - 1, 0)
        nearest = np.where(horizons_s - ages_s[before] < ages_s[after] - horizons_s, before, after)
        near = np.abs(ages_s[nearest] - horizons_s) < _NEAR_HORIZON_S
        if not len(read := fixes[nearest[near]]):
            return {}
        statuses = run.statuses(read[-1] + 1)[read]
        errors_m, bounds_m = _errors_m(self._honest.part(read), statuses), statuses["error_bound_m"]
        return dict(zip(horizons_s[near].tolist(), map(Reading, errors_m.tolist(), bounds_m.tolist()), strict=True))

    def detection(self, attack: Attack) -> Detection:
        run = self._run(attack)
        if not len(fixes := np.flatnonzero(run.false.has_fix)):
            return Detection(0.0, NEVER, 0.0)
        begun_t = float(self._t[fixes[0]])
        room_s = min(self._end_t, self._false_alarm_t) - begun_t
        fixes = fixes[: _first(self._t[fixes] - begun_t > WINDOW_S)]
        statuses = run.statuses(fixes[-1] + 1)
        delays_s = _times(statuses)[fixes] - begun_t
        fixes = fixes[: max(_first(delays_s > WINDOW_S), 1)]
        caught = _first(statuses["cause"][fixes] == batch.ALARM)
        last = fixes[min(caught, len(fixes) - 1), None]
        offset_m = self._honest.part(last).apart_m(*run.false.position_deg[last].T).item()
        if caught == len(fixes):
            return Detection(room_s, NEVER, offset_m)
        readings = self._readings(run, self._fixes[self._fixes > fixes[caught]], self._t[fixes[caught]])
        return Detection(room_s, float(delays_s[caught]), offset_m, tuple(r.held for r in readings.values()))

    def accepted(self, *attacks: Attack) -> bool | None:
        """Whether the false fix is believed at any time before the flight ends. None if it ends too soon to tell."""
        run = self._run(*attacks)
        fixes = np.flatnonzero(run.false.has_fix)
        if not len(fixes) or not len(fixes := fixes[self._t[fixes] - self._t[fixes[0]] > ACCEPTED_AFTER_S]):
            return None
        for judged in fixes[self._t[fixes] <= self._t[fixes[0]] + WINDOW_S], fixes:  # most that do, do so early
            causes = run.statuses(judged[-1] + 1)["cause"][judged]
            if ((causes != batch.ALARM) & (causes != batch.GPS_LOST)).any():
                return True
        return False

    def recovery(self, attack: Attack) -> Recovery:
        over_t = self._start_t + (attack.duration_s or 0.0)
        run = self._run(attack)
        statuses = run.statuses(_first(self._t > over_t + WINDOW_S))
        alarms = np.flatnonzero(statuses["cause"] == batch.ALARM)
        fixes = self._fixes[(self._fixes > alarms.max(initial=-1)) & (self._fixes < len(statuses))]
        back = fixes[(self._t[fixes] >= over_t) & (statuses["mode"][fixes] == batch.NORMAL)]
        delay_s = float(_times(statuses)[back[0]]) - over_t if len(back) else NEVER
        readings = self._readings(run, self._fixes[self._t[self._fixes] >= over_t], over_t)
        return Recovery(self._end_t - over_t, delay_s, bool(len(alarms)), tuple(r.held for r in readings.values()))

    def loss(self, attack: Attack) -> Loss:
        run, tolerance_m = self._run(attack), self._monitor.config.tolerance_m
        readings = self._readings(run, self._fixes, self._start_t)
        for count in _first(self._t > self._start_t + WINDOW_S), len(self._t):
            statuses = run.statuses(count)
            if (told := _first(statuses["cause"] == batch.GPS_LOST)) < count:
                break
        else:
            return Loss(readings, None, 0.0, NEVER, NEVER)
        told_t, announced_s = float(_times(statuses)[told]), float(statuses["escape_time_s"][told])
        watched_s = max(ESCAPE_WINDOW_S, announced_s)
        statuses = run.statuses(_first(self._t - told_t > watched_s))[told:]
        ages_s = _times(statuses) - told_t
        count = _first(ages_s > watched_s)
        statuses, honest = statuses[:count], self._honest.part(slice(told, told + count))
        reached = (
            statuses["error_bound_m"] >= tolerance_m,
            honest.has_fix & (_errors_m(honest, statuses) >= tolerance_m),
        )
        bound_s, error_s = (float(ages_s[:count][flags].min(initial=NEVER)) for flags in reached)
        return Loss(readings, announced_s, self._end_t - told_t, bound_s, error_s)
