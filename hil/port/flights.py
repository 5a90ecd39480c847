"""Simulated flights that take the monitor down its different paths, and a way to fly them on a board."""

from collections.abc import Iterable, Iterator

from hil.attacks import KINDS, Attack, Spoofer
from hil.port import protocol
from hil.port.emulator import Emulator
from hil.sim import World, fly_samples
from resilient_fc.config import MonitorConfig
from resilient_fc.samples import AcceptGps, AirspeedSample, AttitudeSample, GpsSample, ImuSample, Sample, VehicleSample


def glitch_then_jump() -> list[Sample]:
    """Normal, an alarm, recovery, and an alarm that holds."""
    flight = fly_samples(duration_s=70, route="mission", attack=Attack(kind="jump", start_s=30, duration_s=3))
    spoofer = Spoofer(Attack(kind="jump", start_s=55, bearing_deg=120))
    return [spoofer.apply(sample) if isinstance(sample, GpsSample) else sample for sample in flight.samples]


def varied_flights() -> Iterator[tuple[MonitorConfig, list[Sample]]]:
    """Every kind of attack, and then the other ways of using the monitor."""
    default = MonitorConfig()
    for seed, kind in enumerate(KINDS[1:]):
        attack = Attack(kind=kind, start_s=40, duration_s=15, speed_mps=6, matching_velocity=seed % 2 == 0)
        yield default, fly_samples(duration_s=75, world=World(seed=seed), route="aggressive", attack=attack).samples
    flight = glitch_then_jump()
    yield default, [*flight, AcceptGps(flight[-1].t)]
    yield MonitorConfig(rules="paper", tolerance_m=100_000), flight
    yield default, [s for s in flight if not (isinstance(s, ImuSample | AttitudeSample) and 20 < s.t < 24)]
    yield default, [s for s in flight if not 36 < s.t < 50]
    yield default, [s for s in flight if not isinstance(s, ImuSample | AttitudeSample) or s.t % 0.5 < 0.04]
    yield default, [new for sample in flight for new in _as_fixed_wing(sample)]


def _as_fixed_wing(sample: Sample) -> list[Sample]:
    if isinstance(sample, VehicleSample):
        return [sample._replace(kind="fixed_wing")]
    if isinstance(sample, GpsSample) and sample.has_fix:
        return [sample, AirspeedSample(sample.t, 12.0)]
    return [sample]


def fly_on(emulator: Emulator, config: MonitorConfig, flight: Iterable[Sample]) -> list[protocol.Reply]:
    """The reply to each sample, from a board whose greeting has been read.

    Each request waits for the last reply, so that no interrupt falls into the ticks that the board counts.
    """
    replies = []
    for request in [protocol.start(config, reply=True), *(protocol.encode(s, config, reply=True) for s in flight)]:
        emulator.write(request)
        replies.append(protocol.decode(emulator.read_until(protocol.END)))
    return replies[1:]
