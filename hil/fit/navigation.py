"""Fits the filter: the likelihood of its errors after GPS is cut, given the bound that it claimed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from hil import batch
from hil.attacks import Attack
from hil.fit.constants import NAVIGATION
from hil.fit.core import tune
from hil.fit.flights import Flight, Trial, balanced, branches, trial_at
from hil.fit.solve import Vector, solve
from resilient_fc.config import MonitorConfig

HELD_SHARE = 0.993
"""On the flights of the fit. That leaves about 99% on others."""
IN_TIME_SHARE = 0.6
"""How often the bound reaches the tolerance no sooner than foretold. A manoeuvre can always use the time up faster."""
EARLY_SHARE = 0.02
"""How often the error itself may pass the tolerance sooner. The target for other flights is 3%."""

_CUTS = Attack(kind="jam"), Attack(kind="jump", distance_m=1e5)
"""After the second the autopilot's attitude is not trusted."""
_ONLY_THAT_JUMP = 1000.0  # as the ratio of an alarm
_HORIZONS_S = np.array([3.0, 7.0, 12.0, 18.0, 24.0, 30.0])
_FORECAST_S = 50.0
_LOGS_PER_AIRFRAME, _TRIALS_PER_LOG = 10, 12
_SHAPE = 1.5  # of the Weibull distribution of the errors; a Gaussian's would be 2
_METRES_PER_E7 = 0.011132


class _Cuts(NamedTuple):
    flight: Flight
    trials: list[Trial]
    readings: list[NDArray[np.intp]]
    """For each trial, which of its reports lie nearest to the horizons."""


def _cuts(flight: Flight, length_s: float, most: int) -> _Cuts:
    onsets = [onset for onset in flight.onsets if onset.room_s >= _HORIZONS_S[2]]
    onsets = onsets[:: max(2, -(-len(onsets) // most))]
    trials = [trial_at(flight, onset, _CUTS[i % 2], length_s) for i, onset in enumerate(onsets)]
    readings = []
    for trial in trials:
        ages_s = np.where(trial.honest[:, 2] > 0, trial.honest[:, 1] - trial.honest[0, 1], np.inf)
        apart_s = np.abs(ages_s[:, None] - _HORIZONS_S)
        readings.append(apart_s.argmin(axis=0)[apart_s.min(axis=0) < 1])
    return _Cuts(flight, trials, readings)


def _run(all_cuts: Sequence[_Cuts]) -> list[batch.Statuses]:
    return [
        batch.watch(monitor, trial.rows)
        for cuts in all_cuts
        for trial, monitor in zip(cuts.trials, branches(cuts.flight, cuts.trials), strict=True)
    ]


def _errors_m(statuses: batch.Statuses, honest: batch.Rows) -> Vector:
    lat_deg, lon_deg = honest[:, 3], honest[:, 4]
    north_e7, east_e7 = statuses["lat_e7"] - 1e7 * lat_deg, statuses["lon_e7"] - 1e7 * lon_deg
    return _METRES_PER_E7 * np.hypot(north_e7, east_e7 * np.cos(np.radians(lat_deg)))


class Readings:
    """Errors and bounds at the horizons of many cuts."""

    def __init__(self, all_cuts: Sequence[_Cuts]) -> None:
        self._cuts = all_cuts
        self._picks = [picks for cuts in all_cuts for picks in cuts.readings]
        honest = [trial.honest for cuts in all_cuts for trial in cuts.trials]
        self._truth = np.concatenate([fixes[picks] for fixes, picks in zip(honest, self._picks, strict=True)])
        self.groups = [(cuts.flight.airframe, cuts.flight.fast) for cuts in all_cuts for p in cuts.readings for _ in p]
        thinned = np.array([cuts.flight.thinned for cuts in all_cuts for picks in cuts.readings for _ in picks])
        self.weights = balanced(self.groups) * np.where(thinned, 0.5, 1)

    def at(self, values: Mapping[str, float]) -> tuple[Vector, Vector]:
        tune(values, _ONLY_THAT_JUMP)
        read = np.concatenate([run[picks] for run, picks in zip(_run(self._cuts), self._picks, strict=True)])
        return _errors_m(read, self._truth), read["error_bound_m"]

    def residuals(self, values: Mapping[str, float]) -> Vector:
        """Their squares add up to twice the negative log-likelihood, so least squares is Fisher scoring."""
        errors_m, bounds_m = self.at(values)
        errors_m = np.hypot(errors_m, 1)  # the truth is no better
        scaled = (errors_m / np.maximum(bounds_m, 1)) ** _SHAPE * -np.log(1 - HELD_SHARE)
        scaled = np.where(scaled > 8, 8 + 8 * np.log(np.maximum(scaled, 8) / 8), scaled)  # one crash must not decide
        deviance = np.sign(scaled - 1) * np.sqrt(2 * (scaled - 1 - np.log(scaled)))
        size = np.sqrt(2 * _SHAPE * np.log(2 * errors_m))
        return np.concatenate([deviance, size]) * np.tile(np.sqrt(self.weights), 2)


def _some_of(flights: Sequence[Flight]) -> list[Flight]:
    """An airframe's hundredth log costs as much as its first, and tells little."""
    alike = defaultdict(list)
    for flight in flights:
        alike[flight.airframe, flight.thinned].append(flight)
    return [flight for group in alike.values() for flight in group[:: -(-len(group) // _LOGS_PER_AIRFRAME)]]


def fit_filter(flights: Sequence[Flight], values: Mapping[str, float], rounds: int) -> dict[str, float]:
    flown = _some_of([flight for flight in flights if flight.multicopter and flight.onsets])
    readings = Readings([_cuts(flight, _HORIZONS_S[-1] + 0.5, _TRIALS_PER_LOG) for flight in flown])
    return solve(lambda trying: readings.residuals({**values, **trying}), NAVIGATION, 1.5, rounds)


def calibrate(flights: Sequence[Flight], values: Mapping[str, float]) -> dict[str, float]:
    """Widens or narrows the bound, and then the forecast, until they hold as often as they should on the real logs."""
    real = [flight for flight in flights if flight.multicopter and flight.onsets and not flight.thinned]
    all_cuts = [_cuts(flight, _FORECAST_S, 4 * _TRIALS_PER_LOG) for flight in real]
    readings, result = Readings(all_cuts), dict(values)
    fast = np.array([is_fast for _, is_fast in readings.groups])
    for _ in range(2):  # the floor of the bound does not scale
        errors_m, bounds_m = readings.at(result)
        result["BOUND_SPREAD"] *= max(
            np.quantile(
                (errors_m / np.maximum(bounds_m, 1))[part],
                HELD_SHARE,
                weights=readings.weights[part],
                method="inverted_cdf",
            )
            for part in (fast, ~fast)
            if part.any()
        )

    def spare_share(log_gain: float) -> float:
        tune({**result, "FORECAST_GAIN": np.exp(log_gain)}, _ONLY_THAT_JUMP)
        tolerance_m, early = MonitorConfig().tolerance_m, defaultdict(list)
        trials = ((cuts.flight.fast, trial) for cuts in all_cuts for trial in cuts.trials)
        for run, (is_fast, trial) in zip(_run(all_cuts), trials, strict=True):
            told = run[np.argmax(run["cause"] != 0)]
            before = run["time_us"] < told["time_us"] + 1e6 * told["escape_time_s"]
            if told["escape_time_s"] > 0 and not before[-1]:
                known = before & (trial.honest[:, 2] > 0)
                reached_m = run["error_bound_m"][before], _errors_m(run[known], trial.honest[known])
                early[is_fast].append([(metres >= tolerance_m).any() for metres in reached_m])
        allowed = np.array([1 - IN_TIME_SHARE, EARLY_SHARE])
        return min((float((allowed - np.mean(alike, axis=0)).min()) for alike in early.values()), default=1.0)

    low, high = np.log([0.1, 10])
    log_gain = (
        low if spare_share(low) >= 0 else high if spare_share(high) <= 0 else brentq(spare_share, low, high, xtol=0.03)
    )
    return {"BOUND_SPREAD": float(result["BOUND_SPREAD"]), "FORECAST_GAIN": float(np.exp(log_gain))}
