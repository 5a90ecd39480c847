"""The rests between fixes, on a clock that the test runs."""

import random
from bisect import bisect_right
from itertools import accumulate, cycle, islice

import pytest

from firmware_bridge.config import Config
from firmware_bridge.daemon.responding import responding_for
from firmware_bridge.daemon.rest import LONGEST_REST_S, Rest
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.settings import ResponseSettings
from resilient_fc.status import Mode
from tests.firmware_bridge.daemon.rig import JUMP_S, Bench, between
from tests.firmware_bridge.mavlink.wire import Wire

DRAW = random.Random(1)


def steady(period_s, jitter_s=0.0, start_s=0.0):
    return [start_s + beat * period_s + DRAW.uniform(0, jitter_s) for beat in range(round(60 / period_s))]


def run(**arrivals):
    """With an IMU at 200 Hz beside them. Returns how long each arrival waited, and the wakes in a second."""
    urgent = sorted((wall, kind) for kind, walls in arrivals.items() for wall in walls)
    anything = sorted([*(wall for wall, _ in urgent), *steady(0.005), 61.0])
    rest, wall, waits_s, wakes = Rest(), -1.0, [], 0
    while urgent:
        wall, wakes = max(wall + rest.allowed_s(wall), anything[bisect_right(anything, wall)]), wakes + 1
        while urgent and urgent[0][0] <= wall:
            came, kind = urgent.pop(0)
            waits_s.append(wall - came)
            rest.hear(kind, wall)
    return waits_s, wakes / wall


@pytest.mark.parametrize(
    "arrivals",
    [
        {"gps": steady(0.2)},
        {"gps": steady(1.0, 0.005)},
        {"gps": steady(0.1, 0.005)},
        {"gps": steady(0.2, 0.005), "second": steady(0.125, 0.005, start_s=0.07)},
        {"gps": list(accumulate(islice(cycle([0.2, 0.2, 0.1]), 350)))},
        {"gps": [wall + 0.03 * (beat == 150) for beat, wall in enumerate(steady(0.2))]},
        {"gps": [wall for beat, wall in enumerate(steady(0.2)) if beat % 7 != 6]},
    ],
    ids=["5 Hz", "1 Hz", "10 Hz", "two receivers", "6 Hz in a stream of 10", "one is late", "some are lost"],
)
def test_no_fix_waits_and_most_wakes_are_saved(arrivals):
    waits_s, wakes_hz = run(**arrivals)
    assert max(waits_s) < 0.003
    assert wakes_hz < 200 / 2


def test_fixes_off_the_beat_wait_no_longer_than_the_longest_rest_and_then_not_at_all():
    waits_s, _ = run(gps=steady(1.0)[:30] + steady(0.1, start_s=29.41)[:300])
    assert 0.005 < max(waits_s) <= LONGEST_REST_S
    assert max(waits_s[-280:]) == 0


def test_there_is_no_rest_before_a_beat_is_known_while_a_fix_is_overdue_or_at_full_speed():
    rest = Rest()
    for wall in steady(0.2)[:3]:
        rest.hear("gps", wall)
    assert rest.allowed_s(0.41) == 0
    for wall in steady(0.2)[3:10]:
        rest.hear("gps", wall)
    assert [rest.allowed_s(wall) for wall in (1.81, 2.0, 3.0, 99.0)] == [LONGEST_REST_S, 0, 0, 0]
    for wall in (2.0, 2.0001):
        rest.hear("gps", wall)
    assert rest.allowed_s(2.0002) == 0


@pytest.mark.parametrize(
    ("peer", "calm_s", "alarmed_s"),
    [("plain", LONGEST_REST_S, LONGEST_REST_S), ("in lockstep", 0, 0), ("with a response", 0.025, 0)],
)
def test_the_daemon_rests_unless_something_keeps_time_with_it(attacked, tmp_path, peer, calm_s, alarmed_s):
    config = Config(response=ResponseSettings(action="land" if peer == "with a response" else "report"))
    responder = responding_for(config, tmp_path / "journal")
    bench, allowed_s = Bench(config, responder=responder), {mode: [] for mode in Mode}
    ping = Wire(255, 190).pack(mavlink.MAVLink_ping_message(0, 0, 0, 0))
    bench.feed(*between(attacked, 0, JUMP_S - 12))
    for step in range(round(500 * (JUMP_S - 12)), round(500 * (JUMP_S + 2))):
        bench.wall += 0.002
        bench.feed(*between(attacked, step / 500, (step + 1) / 500), *[ping] * (peer == "in lockstep"))
        allowed_s[bench.guard.status.mode].append(bench.guard.rest_s(bench.wall))
    assert (max(allowed_s[Mode.NORMAL]), max(allowed_s[Mode.EMERGENCY])) == (calm_s, alarmed_s)
    if responder:
        responder.close()
