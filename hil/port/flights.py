"""Simulated flights that take the monitor down its different paths."""

from collections.abc import Iterator

from hil.attacks import KINDS, Attack, Spoofer
from hil.sim import World, fly_samples
from resilient_fc.config import MonitorConfig
from resilient_fc.samples import AcceptGps, AirspeedSample, AttitudeSample, GpsSample, ImuSample, Sample, VehicleSample


def glitch_then_jump(imu_hz: int = 50) -> list[Sample]:
    """Normal, an alarm, recovery, and an alarm that holds."""
    glitch = Attack(kind="jump", start_s=30, duration_s=3)
    flight = fly_samples(duration_s=60, route="mission", attack=glitch, imu_hz=imu_hz)
    spoofer = Spoofer(Attack(kind="jump", start_s=50, bearing_deg=120))
    return [spoofer.apply(sample) if isinstance(sample, GpsSample) else sample for sample in flight.samples]


def _long_outage() -> list[Sample]:
    """GPS comes back after so long that the two rules for its return decide differently."""
    return fly_samples(duration_s=100, route="aggressive", attack=Attack(kind="jam", start_s=30, duration_s=45)).samples


def with_imu_dropouts(flight: list[Sample]) -> list[Sample]:
    """It has the costliest call: a fix that has to step the filter itself, because the IMU has just fallen silent."""
    return [s for s in flight if s.t < 15 or s.t % 4.03 < 2 or isinstance(s, GpsSample)]


def varied_flights() -> Iterator[tuple[MonitorConfig, list[Sample]]]:
    """Every kind of attack, and then the other ways of using the monitor."""
    default = MonitorConfig()
    for seed, kind in enumerate(KINDS[1:]):
        attack = Attack(kind=kind, start_s=40, duration_s=15, speed_mps=6, matching_velocity=seed % 2 == 0)
        yield default, fly_samples(duration_s=75, world=World(seed=seed), route="aggressive", attack=attack).samples
    flight = glitch_then_jump()
    yield default, [*flight, AcceptGps(flight[-1].t)]
    yield MonitorConfig(rules="paper", tolerance_m=100_000), flight
    outage = _long_outage()
    yield default, outage
    yield MonitorConfig(gps_return="strict"), outage
    yield default, [s for s in flight if not (isinstance(s, ImuSample | AttitudeSample) and 20 < s.t < 24)]
    yield default, [s for s in flight if not 36 < s.t < 50]
    yield default, [s for s in flight if not isinstance(s, ImuSample | AttitudeSample) or s.t % 0.5 < 0.04]
    yield default, with_imu_dropouts(flight)
    yield default, [new for sample in flight for new in _as_fixed_wing(sample)]


def _as_fixed_wing(sample: Sample) -> list[Sample]:
    if isinstance(sample, VehicleSample):
        return [sample._replace(kind="fixed_wing")]
    if isinstance(sample, GpsSample) and sample.has_fix:
        return [sample, AirspeedSample(sample.t, 12.0)]
    return [sample]
