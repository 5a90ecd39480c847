"""Cuts a log into its flights, and picks the onsets of the attacks."""

import math
import random
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil import batch
from hil.evaluate.tampering import Reports
from resilient_fc.geodesy import to_north_east
from resilient_fc.monitor import Monitor
from resilient_fc.samples import AcceptGps, GpsSample, Reboot, ReceiverNews, Sample, VehicleSample
from resilient_fc.status import Event

SETTLING_S = 10.0
"""No attack begins sooner after take-off."""
_UNWATCHED_S = 5.0
"""A longer silence does not count as time in the air, because no false alarm could have come in it."""


class Track(NamedTuple):
    """A log as the trials take it."""

    rows: batch.Rows
    places: NDArray[np.intp]
    """Which of the rows is each step's report."""
    reports: Reports
    vouched: list[int]
    """How many rows came before each time that the operator accepted GPS."""

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> "Track":
        rows = batch.pack(samples)
        places = np.flatnonzero(rows[:, 0] == batch.GPS)
        counted = () if len(rows) == len(samples) else (s for s in samples if type(s) is not ReceiverNews)  # no row
        words = [i for i, s in enumerate(counted) if type(s) is AcceptGps]
        return cls(rows, places, Reports.of(rows[places]), [index - before for before, index in enumerate(words)])


@dataclass
class HonestRun:
    """What the monitor makes of a log as it was recorded."""

    events: list[tuple[int, Event]] = field(default_factory=list)
    """Each with the number of the step that brought it about."""
    flights: list[range] = field(default_factory=list)
    """The steps between each take-off and its landing."""
    airborne_s: float = 0.0
    held: list[bool] = field(default_factory=list)
    """Whether the bound held at each fix in the air, whatever the mode."""


def split_clean(samples: Sequence[Sample], clean_until_s: float) -> tuple[Sequence[Sample], Sequence[Sample]]:
    """The samples before that time is first reached, and all the rest, later boots included."""
    cut = next((index for index, sample in enumerate(samples) if sample.t >= clean_until_s), len(samples))
    return samples[:cut], samples[cut:]


def into_steps(samples: Iterable[Sample]) -> list[GpsSample]:
    """A step is one report of the receiver."""
    return [sample for sample in samples if type(sample) is GpsSample]


def run_honestly(monitor: Monitor, samples: Iterable[Sample]) -> HonestRun:
    run = HonestRun()
    step, flying, last = 0, False, monitor.status()
    for sample in samples:
        if events := monitor.update(sample):
            run.events += ((step, event) for event in events)
        if type(sample) not in (GpsSample, VehicleSample, Reboot):
            continue
        status = monitor.status()
        if last.airborne and 0 < status.t - last.t <= _UNWATCHED_S and type(sample) is not Reboot:
            run.airborne_s += status.t - last.t
        last = status
        flying = flying and status.airborne
        if type(sample) is GpsSample:
            if status.airborne:
                first = run.flights.pop().start if flying else step
                run.flights.append(range(first, step + 1))
                flying = True
                if sample.has_fix and status.lat_deg is not None and status.lon_deg is not None:
                    apart_m = to_north_east(status.lat_deg, status.lon_deg, sample.lat_deg, sample.lon_deg)
                    run.held.append(math.hypot(*apart_m) <= status.error_bound_m)
            step += 1
    return run


class Onset(NamedTuple):
    step: int
    """The first report that is tampered with."""
    flight: range
    bearing_deg: float


def pick_onsets(steps: Sequence[GpsSample], flights: Iterable[range], every_s: float, seed: int) -> Iterator[Onset]:
    """One random time in every slot of `every_s`, moved on to the next fix, each with a random bearing."""
    for flight in flights:
        fixes = [step for step in flight if steps[step].has_fix]
        take_off = steps[flight.start]
        # Seeded by the flight itself, so that neither the file's name nor the other logs change its trials.
        chance = random.Random(f"{seed} {take_off.t:.0f} {take_off.lat_deg:.4f}")
        slot_t = take_off.t + SETTLING_S
        due_t = slot_t + chance.uniform(0, every_s)
        for step in fixes:
            t = steps[step].t
            if t >= due_t:
                yield Onset(step, flight, chance.uniform(0, 360))
            while t >= due_t:
                slot_t += every_s
                due_t = slot_t + chance.uniform(0, every_s)


def monitors_at(monitor: Monitor, track: Track, onsets: Iterable[Onset]) -> Iterator[Monitor]:
    """A new monitor as it stands just before each onset's report. It is the same object each time: copy it."""
    fed, vouched = 0, deque(track.vouched)
    for onset in onsets:
        place = int(track.places[onset.step])
        while vouched and vouched[0] <= place:
            batch.feed(monitor, track.rows[fed : vouched[0]])
            monitor.accept_gps()
            fed = vouched.popleft()
        batch.feed(monitor, track.rows[fed:place])
        fed = place
        yield monitor
