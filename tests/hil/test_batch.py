"""One call with many samples leaves the monitor as one call for each does."""

import math

import numpy as np
import pytest

from hil import batch
from hil.attacks import Attack
from hil.sim import fly_samples
from resilient_fc import Mode, Monitor, MonitorConfig
from resilient_fc.samples import AcceptGps, AirspeedSample, GpsSample, ImuSample, Reboot, VehicleSample


@pytest.fixture(scope="module")
def samples():
    """Every kind of sample, with values that are absent or bad, an alarm, an outage and a reboot."""
    flown = fly_samples(duration_s=30, route="mission", attack=Attack(kind="jump", start_s=24)).samples
    changes = {
        8: {"altitude_m": None, "satellites": None, "hdop": None, "accuracy_m": None},
        9: {"velocity_north_mps": None, "spoofing_flag": True},
        10: {"hdop": math.nan},
        11: {"lat_deg": 1e3},
        12: {"velocity_east_mps": math.nan},
        13: {"satellites": 300},
        15: {"has_fix": False},
        16: {"has_fix": False},
    }
    copter = [s._replace(**changes.get(int(s.t), {})) if type(s) is GpsSample else s for s in flown]
    copter[500:500] = ImuSample(math.nan, 0, 0, 0, 0, 0, 0), ImuSample(copter[500].t, math.inf, 0, 0, 0, 0, 0)
    plane = []
    for sample in flown[: len(flown) // 2]:
        plane.append(sample._replace(kind="fixed_wing", airborne=None) if type(sample) is VehicleSample else sample)
        if type(sample) is GpsSample:
            plane.append(AirspeedSample(sample.t, 12.0))
    return [*copter, Reboot(0.0), *plane]


@pytest.mark.parametrize("precision", ["float", "double"])
@pytest.mark.parametrize("rules", ["flight", "paper"])
def test_status_after_each_report_is_that_of_sample_by_sample(samples, rules, precision):
    single, whole = (Monitor(MonitorConfig(rules=rules), precision) for _ in range(2))
    expected = []
    for sample in samples:
        single.update(sample)
        if type(sample) is GpsSample:
            s = single.status()
            flags = s.mode == Mode.NORMAL, s.cause == "alarm", s.cause == "gps_lost", s.airborne
            expected.append((s.t, *flags, s.lat_deg or 0, s.wind_north_mps, s.error_bound_m, s.escape_time_s))

    s = batch.watch(whole, batch.pack(samples))
    flags = s["mode"] == batch.NORMAL, s["cause"] == batch.ALARM, s["cause"] == batch.GPS_LOST, s["airborne"]
    figures = s["lat_e7"] / 1e7, s["wind_north_mps"], s["error_bound_m"], s["escape_time_s"]
    np.testing.assert_array_equal(np.column_stack([s["time_us"] / 1e6, *flags, *figures]), expected)
    assert flags[0].any()
    assert flags[1].any()
    assert single.rejected_samples > 2
    assert whole.ratios() == single.ratios()


def test_rows_can_be_fed_in_parts_with_or_without_statuses(samples):
    rows, whole, parted, unwatched = batch.pack(samples), Monitor(), Monitor(), Monitor()
    expected = batch.watch(whole, rows)
    statuses = None
    for part in rows[:0], rows[:1000], rows[1000:1001], rows[1001:]:
        statuses = batch.watch(parted, part, statuses)
        batch.feed(unwatched, part)
    np.testing.assert_array_equal(statuses, expected)
    assert whole.status() == parted.status() == unwatched.status()


def test_the_operators_word_has_no_row():
    assert batch.pack([AcceptGps(1.0)]).shape == (0, 12)
