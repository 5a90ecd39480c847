"""Puts an onboard log's samples in time order.

Onboard logs have no checksums, so a time far from its neighbours is believed only when the next samples agree.
"""

import heapq
from collections.abc import Iterable, Iterator

from firmware_bridge.logs.damage import Damage
from resilient_fc.samples import OdometrySample, Reboot, ReceiverNews, Sample, VehicleSample

_WINDOW_S = 2.0  # recorders write their messages up to about a second out of order
_MAX_WAITING = 20_000  # bounds memory when the clock stands still
_WITNESSES = 4
_AGREEMENT_S = 10.0
_MIN_REBOOT_STEP_S = 10.0  # a shorter step back is a block of the file written twice
_MAX_TIME_S = 4e9  # PX4's simulator may start its clock at the date, in Unix time
_MAY_SHARE_A_TIME = (VehicleSample, ReceiverNews, OdometrySample)  # a position and a velocity may be logged apart


def in_time_order(samples: Iterable[Sample], damage: Damage) -> Iterator[Sample]:
    """Sort samples that are nearly in order, and drop those of a sensor whose time has not advanced."""
    waiting: list[tuple[float, int, Sample]] = []
    latest: dict[type, float] = {}
    released = 0.0

    def release(until: float) -> Iterator[Sample]:
        nonlocal released
        while waiting and (waiting[0][0] <= until or len(waiting) > _MAX_WAITING):
            t, _, sample = heapq.heappop(waiting)
            kind = type(sample)
            if t < released:
                damage.mistimed_samples += 1
            elif latest.get(kind) != t or kind in _MAY_SHARE_A_TIME:
                released = latest[kind] = t
                yield sample

    for number, sample in enumerate(_credible(samples, damage)):
        if type(sample) is Reboot:
            yield from release(_MAX_TIME_S)
            yield sample
            latest.clear()
            released = sample.t
            continue
        heapq.heappush(waiting, (sample.t, number, sample))
        if number % 64 == 0:
            yield from release(sample.t - 2 * _WINDOW_S)
    yield from release(_MAX_TIME_S)


def _credible(samples: Iterable[Sample], damage: Damage) -> Iterator[Sample]:
    """Drop samples with a stray time, and put a Reboot where the clock starts again."""
    now = -_MAX_TIME_S
    doubted: list[Sample] = []
    for sample in samples:
        t = sample.t
        if not 0.0 <= t < _MAX_TIME_S:
            damage.mistimed_samples += 1
            continue
        is_near = -_MIN_REBOOT_STEP_S <= t - now <= _WINDOW_S
        if doubted and (is_near or not -_WINDOW_S <= t - doubted[-1].t <= _AGREEMENT_S):
            damage.mistimed_samples += len(doubted)
            doubted.clear()
        if is_near:
            now = max(now, t)
            yield sample
            continue
        doubted.append(sample)
        if len(doubted) == _WITNESSES:
            if t < now:
                yield Reboot(min(witness.t for witness in doubted))
            now = max(witness.t for witness in doubted)
            yield from doubted
            doubted.clear()
    damage.mistimed_samples += len(doubted)
