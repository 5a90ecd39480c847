"""Single trials: each branches off an honest flight at an onset, tampers with its GPS, and watches the monitor.

Truth is the honest fix. Whether a trial counts depends on the honest flight alone, never on how the trial turns out:
each result carries `room_s`, how long the flight went on, and the scoring leaves out those with too little.
"""

import copy
import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hil import batch
from hil.attacks import Attack, Spoofer
from hil.evaluate.flights import Onset, Step
from resilient_fc.geodesy import to_north_east
from resilient_fc.monitor import Monitor
from resilient_fc.samples import GpsSample
from resilient_fc.status import Mode, Status

WINDOW_S = 30
"""How long an attack, the error after it, and a recovery are watched."""
ESCAPE_WINDOW_S = 60
ACCEPTED_AFTER_S = 2.0
"""A false fix that is believed so long after the first one is an acceptance, not a late alarm."""
NEVER = math.inf
_NEAR_HORIZON_S = 1.0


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


def _apart_m(fix: GpsSample, other: GpsSample | Status) -> float:
    if other.lat_deg is None or other.lon_deg is None:
        return math.inf
    return math.hypot(*to_north_east(fix.lat_deg, fix.lon_deg, other.lat_deg, other.lon_deg))


class _Horizons:
    """Keeps, for each whole second of the window, the reading at the fix nearest to it."""

    def __init__(self, start_t: float) -> None:
        self.readings: dict[int, Reading] = {}
        self._start_t = start_t
        self._next = 1
        self._earlier: tuple[float, GpsSample, Status] | None = None

    @property
    def complete(self) -> bool:
        return self._next > WINDOW_S

    def add(self, honest: GpsSample, status: Status) -> None:
        if not honest.has_fix:
            return
        latest = (honest.t - self._start_t, honest, status)
        while self._next <= min(latest[0], WINDOW_S):
            earlier = self._earlier or latest
            age_s, fix, then = earlier if self._next - earlier[0] < latest[0] - self._next else latest
            if abs(age_s - self._next) < _NEAR_HORIZON_S:
                self.readings[self._next] = Reading(_apart_m(fix, then), then.error_bound_m)
            self._next += 1
        self._earlier = latest


class Branch:
    """The point from which the trials of one onset start.

    `false_alarm_t` is when the monitor next alarms with no attack at all. An alarm from then on proves nothing.
    """

    def __init__(self, monitor: Monitor, steps: Sequence[Step], onset: Onset, false_alarm_t: float = NEVER) -> None:
        self._monitor, self._steps, self._onset = monitor, steps, onset
        self._start_t = steps[onset.step].report.t
        self._end_t = steps[onset.flight[-1]].report.t
        self._false_alarm_t = false_alarm_t

    def _spoofer(self, attack: Attack) -> Spoofer:
        """An attack's own start counts from the onset."""
        steps, first, start_t = self._steps, self._onset.step, self._start_t + attack.start_s
        spoofer = Spoofer(dataclasses.replace(attack, start_s=start_t, bearing_deg=self._onset.bearing_deg))
        if attack.kind in ("freeze", "replay"):
            heard = first
            while heard > 0 and self._start_t - attack.delay_s <= steps[heard].report.t <= self._start_t:
                heard -= 1
            for step in steps[heard:first]:
                if step.report.t < self._start_t:
                    spoofer.apply(step.report)
        return spoofer

    def _follow(self, *attacks: Attack) -> Iterator[tuple[GpsSample, GpsSample, Status]]:
        """To the end of the flight: each honest report, what the monitor got instead, and its status after that."""
        spoofers, monitor = [self._spoofer(attack) for attack in attacks], copy.copy(self._monitor)
        for index in range(self._onset.step, self._onset.flight.stop):
            before, honest = self._steps[index]
            if index > self._onset.step:
                batch.feed(monitor, before)
            false = honest
            for spoofer in spoofers:
                false = spoofer.apply(false)
            monitor.update(false)
            yield honest, false, monitor.status()

    def detection(self, attack: Attack) -> Detection:
        begun_t, offset_m = None, 0.0
        reports = self._follow(attack)
        for honest, false, status in reports:
            if not false.has_fix:
                continue
            begun_t = honest.t if begun_t is None else begun_t
            if status.t - begun_t > WINDOW_S:
                break
            offset_m = _apart_m(honest, false)
            if status.cause == "alarm":
                horizons = _Horizons(honest.t)
                for later, _, then in reports:
                    horizons.add(later, then)
                    if horizons.complete:
                        break
                held = tuple(reading.held for reading in horizons.readings.values())
                return Detection(self._room_s(begun_t), status.t - begun_t, offset_m, held)
        return Detection(self._room_s(begun_t), NEVER, offset_m)

    def _room_s(self, begun_t: float | None) -> float:
        return 0.0 if begun_t is None else min(self._end_t, self._false_alarm_t) - begun_t

    def accepted(self, *attacks: Attack) -> bool | None:
        """Whether the false fix is believed at any time before the flight ends. None if it ends too soon to tell."""
        begun_t, judged = None, None
        for honest, false, status in self._follow(*attacks):
            if not false.has_fix:
                continue
            begun_t = honest.t if begun_t is None else begun_t
            if honest.t - begun_t > ACCEPTED_AFTER_S:
                if status.cause in ("none", "imu_lost"):
                    return True
                judged = False
        return judged

    def recovery(self, attack: Attack) -> Recovery:
        over_t = self._start_t + (attack.duration_s or 0.0)
        delay_s, alarmed = NEVER, False
        for honest, _, status in self._follow(attack):
            if honest.t > over_t + WINDOW_S:
                break
            if status.cause == "alarm":
                delay_s, alarmed = NEVER, True
            elif delay_s == NEVER and honest.t >= over_t and honest.has_fix and status.mode == Mode.NORMAL:
                delay_s = status.t - over_t
        return Recovery(self._end_t - over_t, delay_s, alarmed)

    def loss(self, attack: Attack) -> Loss:
        tolerance_m = self._monitor.config.tolerance_m
        horizons = _Horizons(self._start_t)
        told: Status | None = None
        bound_s = error_s = NEVER
        for honest, _, status in self._follow(attack):
            horizons.add(honest, status)
            if told is None and status.cause == "gps_lost":
                told = status
            if told is None:
                continue
            age_s = status.t - told.t
            if age_s > max(ESCAPE_WINDOW_S, told.escape_time_s):
                break
            if status.error_bound_m >= tolerance_m:
                bound_s = min(bound_s, age_s)
            if honest.has_fix and _apart_m(honest, status) >= tolerance_m:
                error_s = min(error_s, age_s)
        if told is None:
            return Loss(horizons.readings, None, 0.0, NEVER, NEVER)
        return Loss(horizons.readings, told.escape_time_s, self._end_t - told.t, bound_s, error_s)
