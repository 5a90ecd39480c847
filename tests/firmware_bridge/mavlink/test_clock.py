import random

import pytest

from resilient_fc.samples import AttitudeSample, GpsSample, ImuSample, Reboot
from tests.firmware_bridge.mavlink.wire import Wire, samples_of, times

WRAP_MS_S, WRAP_US_S = 2**32 / 1e3, 2**32 / 1e6


def stamps(frames, kind):
    return [sample.t for sample in samples_of(frames, kind)]


def attitudes(*spans, armed=True):
    wire = Wire()
    return [wire.heartbeat(armed)] + [wire.attitude(t) for start, end in spans for t in times(start, end, 10)]


def test_the_millisecond_clock_wraps_without_a_reboot():
    frames = attitudes((WRAP_MS_S - 1, WRAP_MS_S + 6))
    assert stamps(frames, AttitudeSample) == pytest.approx(times(WRAP_MS_S - 1, WRAP_MS_S + 6, 10), abs=1e-3)
    assert not stamps(frames, Reboot)


def test_32_bit_microseconds_wrap_for_imu_and_fixes():
    wire, flight = Wire(), times(WRAP_US_S - 3.004296, WRAP_US_S + 3, 10)
    frames = [wire.heartbeat()]
    for t in flight:
        frames += wire.attitude(t), wire.raw_imu(t % WRAP_US_S), wire.gps((t - 0.05) % WRAP_US_S)
    assert stamps(frames, ImuSample) == pytest.approx(flight[1:], abs=1e-5)
    assert stamps(frames, GpsSample) == pytest.approx([t - 0.05 for t in flight], abs=1e-5)


@pytest.mark.parametrize("offset_s", [-4.467, 3.0, 1.7e9])
def test_an_imu_on_a_clock_of_its_own_is_put_on_the_boot_clock(offset_s):
    wire = Wire()
    frames = [wire.heartbeat()]
    for t in times(100, 110, 2):
        frames += wire.attitude(t), wire.raw_imu(t + 0.2 + offset_s), wire.pressure(t + 0.2)
    assert stamps(frames, ImuSample) == pytest.approx(times(100.7, 110.2, 2), abs=1e-3)


def test_an_imu_clock_that_turns_into_a_date_moves_nothing():
    wire = Wire()
    frames = [wire.heartbeat()]
    for t in times(100, 110, 10):
        frames += wire.attitude(t), wire.highres_imu(t + 0.05 + (1.7e9 if t >= 105 else 0))
    samples = samples_of(frames)
    assert max(sample.t for sample in samples) < 110.1
    assert len([s for s in samples if isinstance(s, ImuSample) and s.t > 106]) >= 39


@pytest.mark.parametrize(("armed", "delay_s"), [(False, 1.0), (True, 3.0)])
def test_a_clock_that_starts_again_is_one_reboot(armed, delay_s):
    samples = samples_of(attitudes((300, 305), (4, 10), armed=armed), Reboot | AttitudeSample)
    assert [sample for sample in samples if isinstance(sample, Reboot)] == [Reboot(4.0)]
    assert samples[51].t == pytest.approx(4.0 + delay_s)


@pytest.mark.parametrize("old", [(20, 22.5), (280, 290), (100, 125)])
def test_a_burst_of_old_packets_in_flight_is_no_reboot(old):
    frames = attitudes((300, 305), old, (305, 306))
    assert stamps(frames, Reboot | AttitudeSample) == pytest.approx(times(300, 306, 10))


def test_a_second_route_that_lags_by_a_minute_changes_nothing():
    wire = Wire()
    frames = [wire.heartbeat()] + [wire.attitude(t - lag) for t in times(70, 80, 10) for lag in (0, 60)]
    assert stamps(frames, Reboot | AttitudeSample) == pytest.approx(times(70, 80, 10))


def test_one_stamp_from_the_future_is_dropped_but_a_gap_is_followed():
    frames = attitudes((10, 11), (9000, 9000.1), (11, 12), (150, 151))
    assert stamps(frames, Reboot | AttitudeSample) == pytest.approx(times(10, 12, 10) + times(150.1, 151, 10))


def test_repeated_and_reordered_packets_give_each_kind_rising_times():
    wire, draw = Wire(), random.Random(1)
    sent = [(t, frame) for t in times(10, 30, 20) for frame in (wire.attitude(t), wire.raw_imu(t), wire.gps(t))]
    shuffled = sorted(sent + sent[::3], key=lambda packet: packet[0] + draw.uniform(0, 0.12))
    frames = [wire.heartbeat()] + [frame for _, frame in shuffled]
    assert not stamps(frames, Reboot)
    for kind in (AttitudeSample, ImuSample, GpsSample):
        found = stamps(frames, kind)
        assert found == sorted(set(found))
        assert set(found) <= set(times(10, 30, 20))
        assert len(found) > 300
