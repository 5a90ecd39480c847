"""Measures, in real flights, the figures that size the simulator: `python -m hil.sim.sizing LOG...`.

Real flights have no ground truth, so each figure compares two sensors, and holds the errors of both. Spreads are
robust ones, so that a crash or a glitch at the end of a log does not count.
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.logs import open_log
from hil.sim import World, fly_samples
from resilient_fc.geodesy import to_north_east
from resilient_fc.samples import AttitudeSample, BaroSample, GpsSample, ImuSample, Sample, VehicleSample

Array = NDArray[Any]

_SLOWEST_IMU_HZ = 20.0
_FEWEST_FIXES = 30
_LATENCIES_S = np.arange(0.0, 0.6, 0.02)


class _Fixes:
    """Horizontal vectors are north + 1j * east."""

    def __init__(self, fixes: Sequence[GpsSample]) -> None:
        self.t = np.array([fix.t for fix in fixes])
        self.position_m = np.array([complex(*to_north_east(*fixes[0][2:4], *fix[2:4])) for fix in fixes])
        self.velocity_mps = np.array([complex(f.velocity_north_mps or 0, f.velocity_east_mps or 0) for f in fixes])

    def change(self, values: Array, over_s: float) -> Array:
        """Of values at the fixes, between each two fixes that lie about `over_s` apart."""
        step = max(round(over_s / np.median(np.diff(self.t))), 1)
        return np.asarray((values[step:] - values[:-step])[self.t[step:] - self.t[:-step] < 1.3 * over_s])

    def integral(self, t: Array, values: Array, latency_s: float = 0.0) -> Array:
        steps = (values[1:] + values[:-1]) / 2 * np.diff(t)
        return np.asarray(np.interp(self.t - latency_s, t[1:], np.cumsum(steps)))


def _spread(values: Array) -> float:
    """The standard deviation on one axis, from the median deviation."""
    if len(values) < 5:
        return float("nan")
    axes = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    return float(np.mean([1.4826 * np.median(np.abs(axis - np.median(axis))) for axis in axes]))


def _white_noise(values: Array) -> float:
    return _spread(np.diff(values, 2)) / float(np.sqrt(6))


def measure(samples: Iterable[Sample]) -> dict[str, float]:
    """Empty for a flight that is too short or too slowly logged."""
    airborne, kept = False, []
    for sample in samples:
        if isinstance(sample, VehicleSample):
            airborne = sample.kind == "multicopter" and sample.armed and sample.airborne is not False
        elif airborne:
            kept.append(sample)
    imu, attitude, baro = (
        np.array([s for s in kept if isinstance(s, kind)]).T for kind in (ImuSample, AttitudeSample, BaroSample)
    )
    usable = [sample for sample in kept if isinstance(sample, GpsSample) and sample.has_fix]
    if len(usable) < _FEWEST_FIXES or not (imu.size and attitude.size and baro.size):
        return {}
    t, forward, right, down = imu[:4]
    if np.median(np.diff(t)) > 1 / _SLOWEST_IMU_HZ:
        return {}
    gps = _Fixes(usable)
    roll, pitch, yaw = (np.interp(t, attitude[0], np.unwrap(angle)) for angle in attitude[1:])
    heading = np.exp(1j * yaw)
    ahead = np.cos(pitch) * forward + np.sin(pitch) * (np.sin(roll) * right + np.cos(roll) * down)
    accel_mps2 = (ahead + 1j * (np.cos(roll) * right - np.sin(roll) * down)) * heading

    def velocity_error(latency_s: float, over_s: float) -> Array:
        return gps.change(gps.velocity_mps - gps.integral(t, accel_mps2, latency_s), over_s)

    latency_s = float(min(_LATENCIES_S, key=lambda latency_s: np.mean(np.abs(velocity_error(latency_s, 1.0)))))
    travelled_m = gps.integral(gps.t, gps.velocity_mps)

    # The force in the rotor plane, in means over 1 s, against velocity, a steady wind and a bias that turns with it.
    spans_s = gps.change(gps.t, 1.0)
    force, turn = (gps.change(gps.integral(t, v, latency_s), 1.0) for v in ((forward + 1j * right) * heading, heading))
    causes = np.stack([gps.change(travelled_m, 1.0), spans_s, turn], axis=1) / spans_s[:, None]
    fit = np.linalg.lstsq(causes, force / spans_s, rcond=1e-2)[0]
    unexplained = force / spans_s - causes @ fit
    later = round(3.0 / np.median(np.diff(gps.t)))
    return {
        "Accelerometer vibration, horizontal, m/s²": _white_noise(forward + 1j * right),
        "Accelerometer vibration, vertical, m/s²": _white_noise(down),
        "Gyro vibration, rad/s": _white_noise(imu[4] + 1j * imu[5]),
        "Acceleration error over 10 s, m/s²": _spread(velocity_error(latency_s, 10.0)) / 10.0,
        "Barometer noise, m": _white_noise(baro[1]),
        "GPS latency, s": latency_s,
        "GPS velocity noise, m/s": _spread(velocity_error(latency_s, 0.2)) / float(np.sqrt(2)),
        "GPS wander in 1 s, m": _spread(gps.change(gps.position_m - travelled_m, 1.0)),
        "GPS wander in 30 s, m": _spread(gps.change(gps.position_m - travelled_m, 30.0)),
        "Drag, m/s² per m/s": float(-fit[0].real),
        "Force that drag leaves unexplained, m/s²": _spread(unexplained),
        "Its correlation after 3 s": float(np.corrcoef(unexplained[:-later], unexplained[later:])[0, 1].real),
    }


def main(paths: Sequence[str]) -> None:
    real = [figures for path in paths if (figures := measure(open_log(Path(path))))]
    simulated = [measure(fly_samples(200, World(seed=seed), "mission").samples) for seed in range(5)]
    print(f"| Figure | Median of {len(real)} real flights | Their quartiles | Simulated |\n| --- | --- | --- | --- |")
    for name in real[0] if real else ():
        low, median, high = np.nanpercentile([figures[name] for figures in real], [25, 50, 75])
        print(f"| {name} | {median:.2g} | {low:.2g} to {high:.2g} | {np.median([f[name] for f in simulated]):.2g} |")


if __name__ == "__main__":
    main(sys.argv[1:])
