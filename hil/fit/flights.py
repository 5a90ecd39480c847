"""Turns logs into what the fit runs on: packed samples, and attacks that branch off them."""

import copy
import dataclasses
import math
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.replay.quality import FAST_IMU_HZ, Quality
from hil import batch
from hil.attacks import Attack, Spoofer
from hil.evaluate.flights import into_steps, pick_onsets, run_honestly
from hil.fit.core import TunedMonitor
from resilient_fc.samples import AttitudeSample, BaroSample, GpsSample, ImuSample, Sample

_EVERY_S = 6.0
_TELEMETRY_HZ = (1, 2, 4)


class Flight(NamedTuple):
    """The clean part of one log."""

    airframe: str
    multicopter: bool
    fast: bool
    thinned: bool
    rows: batch.Rows
    onsets: list["Onset"]


class Onset(NamedTuple):
    row: int
    room_s: float
    bearing_deg: float


class Trial(NamedTuple):
    row: int
    rows: batch.Rows
    honest: batch.Rows
    """The reports of GPS before they were tampered with."""


def flights_of(samples: Sequence[Sample], airframe: str) -> Iterator[Flight]:
    """A fast log serves twice: few airframes have slow logs, so it is also thinned as a telemetry radio would."""
    flight = _flight(samples, airframe, False)
    yield flight
    if flight.fast:
        rate_hz = _TELEMETRY_HZ[zlib.crc32(flight.rows[:9].tobytes()) % len(_TELEMETRY_HZ)]
        yield _flight(list(thinned(samples, rate_hz)), airframe, True)


def thinned(samples: Sequence[Sample], rate_hz: float) -> Iterator[Sample]:
    slots: dict[type, int] = {}
    for sample in samples:
        kind = type(sample)
        if kind in (ImuSample, AttitudeSample, BaroSample, GpsSample):
            slot = math.floor(sample.t * (min(rate_hz, 2) if kind is GpsSample else rate_hz))
            if slots.get(kind) == slot:
                continue
            slots[kind] = slot
        yield sample


def _flight(samples: Sequence[Sample], airframe: str, is_thinned: bool) -> Flight:
    quality = Quality.of(samples)
    steps, rows = into_steps(samples), batch.pack(samples)
    reports = np.flatnonzero(rows[:, 0] == batch.GPS)
    onsets = [
        Onset(int(reports[onset.step]), steps[onset.flight[-1]].t - steps[onset.step].t, onset.bearing_deg)
        for onset in pick_onsets(steps, run_honestly(TunedMonitor(), samples).flights, _EVERY_S, seed=1)
    ]
    fast = quality.rates_hz()["IMU"] >= FAST_IMU_HZ
    return Flight(airframe, quality.vehicle == "multicopter", fast, is_thinned, rows, onsets)


def trial_at(flight: Flight, onset: Onset, attack: Attack, length_s: float) -> Trial:
    rest = flight.rows[onset.row :]
    start_s = rest[0, 1]
    over = rest[:, 1] > start_s + min(length_s, onset.room_s)
    rows = rest[: int(np.argmax(over)) if over.any() else len(rest)].copy()
    is_report = rows[:, 0] == batch.GPS
    honest = rows[is_report]
    spoofer = Spoofer(dataclasses.replace(attack, start_s=start_s, bearing_deg=onset.bearing_deg))
    reports = (GpsSample._make(None if math.isnan(v) else v for v in row[1:]) for row in honest.tolist())
    rows[is_report] = batch.pack(map(spoofer.apply, reports))
    return Trial(onset.row, rows, honest)


def branches(flight: Flight, trials: Sequence[Trial]) -> Iterator[TunedMonitor]:
    """A copy of the monitor as the honest flight leaves it at each trial. The trials must be in order."""
    monitor, fed = TunedMonitor(), 0
    for trial in trials:
        batch.feed(monitor, flight.rows[fed : trial.row])
        fed = trial.row
        yield copy.copy(monitor)


def balanced(groups: Sequence[object]) -> NDArray[np.float64]:
    """Weights with a mean of one, by which a group counts with the root of its size: its cases are much alike."""
    sizes = Counter(groups)
    weights = np.array([sizes[group] ** -0.5 for group in groups])
    return weights / weights.mean() if len(weights) else weights
