"""Made-up flights whose truth is exact, and a way to play them to a monitor.

Unlike hil.sim, these fly no controller, so any airframe, rate or fault can be had, and an hour costs little.
A horizontal vector is the complex number north + 1j * east.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hil.attacks import Attack, Spoofer
from resilient_fc import AirspeedSample, AttitudeSample, BaroSample, GpsSample, ImuSample, Monitor, VehicleSample
from resilient_fc.geodesy import to_lat_lon, to_north_east

GRAVITY_MPS2 = 9.80665
START_S = 10.0
_NUDGE_S = 0.005


def hover(t):
    return 0j * t


def cruise(velocity_mps):
    return lambda t: complex(velocity_mps) * t


def circle(radius_m, speed_mps):
    return lambda t: radius_m * (np.exp(1j * t * speed_mps / radius_m) - 1)


def weave(t):
    """Speeds up, turns and stops all the time: up to 9 m/s and 3 m/s²."""
    return 20 * np.sin(0.3 * t) + 12j * np.sin(0.47 * t)


def dash(start_s, velocity_mps, rise_s=1.5):
    """A hover, and from about `start_s` on a cruise."""
    return lambda t: velocity_mps * rise_s * np.logaddexp(0, (t - start_s) / rise_s)


@dataclass(frozen=True, kw_only=True)
class Flight:
    end_s: float = 90.0
    path: object = hover
    kind: str = "multicopter"
    armed: bool = True
    airborne: bool | None = True
    landed_s: float = math.inf
    """From then on it stands disarmed. Use it with a path that has stopped by then."""
    wind_mps: complex = 2 - 2j
    yaw_radps: float = 0.0
    drag_per_s: float = 0.3
    false_drag: object = hover
    """A sideways force in m/s² over time that is no drag, such as that of a swinging load."""
    imu_hz: float = 50.0
    gps_hz: float = 5.0
    has_gps_velocity: bool = True
    has_airspeed: bool = False
    latency_s: float = 0.2
    accel_bias_mps2: complex = 0j
    gyro_bias_radps: float = 0.0
    compass_error_rad: float = 0.0
    noise: float = 1.0
    lat_deg: float = 47.4
    lon_deg: float = 8.5
    seed: int = 0

    def but(self, **changes):
        return replace(self, **changes)

    def velocity(self, t):
        return (self.path(t + _NUDGE_S) - self.path(t - _NUDGE_S)) / (2 * _NUDGE_S)

    def lat_lon(self, position_m):
        return to_lat_lon(self.lat_deg, self.lon_deg, position_m.real, position_m.imag)

    def error_m(self, status):
        truth = self.lat_lon(complex(self.path(status.t)))
        return math.hypot(*to_north_east(*truth, status.lat_deg, status.lon_deg))

    def samples(self, *attacks):
        rng = np.random.default_rng(self.seed)
        samples = [*self._states(), *self._attitudes(), *self._imu(rng), *self._air(rng), *self._fixes(rng)]
        return attacked(sorted(samples, key=lambda sample: sample.t), *attacks)

    def _times(self, rate_hz, offset_s=0.0):
        return np.arange(START_S + offset_s, self.end_s, 1 / rate_hz).round(6)

    def _flying(self, t):
        return (t < self.landed_s) & self.armed & (self.airborne is not False)

    def _force(self, t):
        acceleration = (self.velocity(t + _NUDGE_S) - self.velocity(t - _NUDGE_S)) / (2 * _NUDGE_S)
        return acceleration, np.stack([acceleration.real, acceleration.imag, 0 * t - GRAVITY_MPS2], axis=-1)

    def _body_axes(self, t):
        """Forward, right and down as rows. Thrust or lift, along the last, gives what drag does not."""
        airspeed = self.velocity(t) - self.wind_mps
        thrust, _ = self._force(t)
        heading = np.exp(1j * np.angle(airspeed))
        if self.kind != "fixed_wing":
            thrust = thrust + (self.drag_per_s * airspeed - self.false_drag(t)) * self._flying(t)
            heading = np.exp(1j * (0.7 + self.yaw_radps * t))
        down = _unit(np.stack([-thrust.real, -thrust.imag, 0 * t + GRAVITY_MPS2], axis=-1))
        right = _unit(np.cross(down, np.stack([heading.real, heading.imag, 0 * t], axis=-1)))
        return np.stack([np.cross(right, down), right, down], axis=1)

    def _states(self):
        for t in self._times(1).tolist():
            landed = t >= self.landed_s
            yield VehicleSample(t, self.kind, self.armed and not landed, False if landed else self.airborne)

    def _attitudes(self):
        t = self._times(min(self.imu_hz, 25))
        axes = self._body_axes(t)
        roll, pitch = np.arctan2(axes[:, 1, 2], axes[:, 2, 2]), -np.arcsin(axes[:, 0, 2])
        yaw = np.arctan2(axes[:, 0, 1], axes[:, 0, 0]) + self.compass_error_rad
        return map(AttitudeSample._make, np.column_stack([t, roll, pitch, yaw]).tolist())

    def _imu(self, rng):
        t = self._times(self.imu_hz)
        level = self.noise * np.where(self._flying(t), 1.0, 0.1)[:, None]
        force = np.einsum("nij,nj->ni", self._body_axes(t), self._force(t)[1])
        force += [self.accel_bias_mps2.real, self.accel_bias_mps2.imag, 0] + level * rng.normal(0, 0.2, force.shape)
        turn = np.einsum("nik,njk->nij", self._body_axes(t), self._body_axes(t + 1e-4))
        rates = np.column_stack([turn[:, 2, 1], turn[:, 0, 2], turn[:, 1, 0]]) / 1e-4
        rates += self.gyro_bias_radps + level * rng.normal(0, 0.005, rates.shape)
        return map(ImuSample._make, np.column_stack([t, force, rates]).tolist())

    def _air(self, rng):
        for t in self._times(min(self.imu_hz, 2), 0.003).tolist():
            yield BaroSample(t, 100 + self.noise * rng.normal(0, 0.15))
            if self.has_airspeed:
                yield AirspeedSample(t, float(abs(self.velocity(t) - self.wind_mps) + self.noise * rng.normal(0, 0.3)))

    def _fixes(self, rng):
        t = self._times(self.gps_hz, 0.007)
        scatter = self.noise * (rng.normal(size=(2, len(t))) + 1j * rng.normal(size=(2, len(t))))
        positions = self.path(t - self.latency_s) + 0.05 * scatter[0]
        velocities = self.velocity(t - self.latency_s) + 0.05 * scatter[1]
        for when, position, velocity in zip(t.tolist(), positions.tolist(), velocities.tolist(), strict=True):
            reported = (velocity.real, velocity.imag) if self.has_gps_velocity else (None, None)
            yield GpsSample(when, True, *self.lat_lon(position), 500.0, *reported, 14, 0.8, 1.0)


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


PLANE = Flight(kind="fixed_wing", path=circle(150, 18), has_airspeed=True)
PARKED = Flight(armed=False, airborne=False, end_s=50)


def attack(kind, start_s=60.0, **settings):
    return Attack(kind=kind, start_s=start_s, **{"bearing_deg": 60, **settings})


def attacked(samples, *attacks):
    for spoofer in map(Spoofer, attacks):
        samples = changed(samples, GpsSample, spoofer.apply)
    return samples


def changed(samples, kind, change, start_s=0.0, end_s=math.inf):
    """`change` is a function of a sample, or the fields to replace."""
    apply = change if callable(change) else lambda sample: sample._replace(**change)
    return [apply(s) if type(s) is kind and start_s <= s.t < end_s else s for s in samples]


def without(samples, start_s, end_s=math.inf, kinds=object):
    return [s for s in samples if not (start_s <= s.t < end_s and isinstance(s, kinds))]


def shifted(fix, metres=0j, mps=0j):
    lat_deg, lon_deg = to_lat_lon(fix.lat_deg, fix.lon_deg, metres.real, metres.imag)
    north_mps, east_mps = fix.velocity_north_mps + mps.real, fix.velocity_east_mps + mps.imag
    return fix._replace(lat_deg=lat_deg, lon_deg=lon_deg, velocity_north_mps=north_mps, velocity_east_mps=east_mps)


class Run(NamedTuple):
    monitor: Monitor
    events: list
    statuses: list
    """One after each sample that is not of the IMU or the attitude."""

    @property
    def kinds(self):
        """The changes of mode, without the warnings."""
        return [event.kind for event in self.events if event.kind != "warning"]

    @property
    def warnings(self):
        return [event.reason for event in self.events if event.kind == "warning"]

    @property
    def last(self):
        return self.monitor.status()

    def first(self, kind):
        found = [event for event in self.events if event.kind == kind]
        assert found, f"no {kind} in {self.events}"
        return found[0]

    def at(self, t):
        return next(status for status in self.statuses if status.t >= t)

    def between(self, start_s, end_s=math.inf):
        found = [status for status in self.statuses if start_s <= status.t < end_s]
        assert found
        return found


def play(samples, monitor=None):
    run = Run(monitor or Monitor(), [], [])
    for sample in samples:
        run.events.extend(run.monitor.update(sample))
        if type(sample) not in (ImuSample, AttitudeSample):
            run.statuses.append(run.monitor.status())
    return run
