import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.timeline import in_time_order
from resilient_fc.rows import unpack
from resilient_fc.samples import BaroSample, Reboot


def order(times):
    damage = Damage()
    samples = unpack(in_time_order((BaroSample(t, 0.0) for t in times), damage))
    return ["reboot" if type(sample) is Reboot else sample.t for sample in samples], damage.mistimed_samples


def steady(start, stop):
    return [tick / 10 for tick in range(start * 10, stop * 10)]


def test_samples_written_late_are_put_in_their_place():
    times = steady(100, 130)
    times.insert(160, times.pop(150))
    assert order(times) == (steady(100, 130), 0)


@pytest.mark.parametrize("stray", [0.0, 20.0, 125.0, 9e8, 1e30, -1.0, float("nan")])
@pytest.mark.parametrize("place", [0, 100, 200])
def test_stray_time_is_neither_a_reboot_nor_a_gap(stray, place):
    times = steady(100, 120)
    times.insert(place, stray)
    assert order(times) == (steady(100, 120), 1)


def test_gap_loses_nothing():
    assert order(steady(10, 12) + steady(300, 302)) == (steady(10, 12) + steady(300, 302), 0)


def test_clock_that_starts_again_is_a_reboot():
    assert order(steady(100, 102) + steady(3, 5)) == ([*steady(100, 102), "reboot", *steady(3, 5)], 0)


def test_block_written_twice_is_read_once():
    assert order(steady(100, 120) + steady(112, 130))[0] == steady(100, 130)


def test_samples_flow_although_the_clock_stands_still():
    endless = (BaroSample(5.0, 0.0) for _ in itertools.count())
    assert next(unpack(in_time_order(endless, Damage()))).t == 5.0


@given(st.lists(st.floats(0, 40) | st.floats(), max_size=300))
def test_time_only_rises_between_reboots(times):
    for before, after in itertools.pairwise(order(times)[0]):
        assert "reboot" in (before, after) or before < after
