"""The loop in C against a monitor that is given one sample at a time, and the counts that the loop keeps."""

import functools
import io
import math
import subprocess
import sys

import pytest

from firmware_bridge.replay.pauses import Pauses
from firmware_bridge.replay.quality import Quality
from firmware_bridge.replay.resuming import Calibrations
from firmware_bridge.replay.table import Table
from firmware_bridge.replay.watch import Watch
from hil.attacks import Attack
from hil.sim import fly_samples
from hil.sim.equipment import Sensors
from resilient_fc import AcceptGps, BaroSample, GpsSample, ImuSample, Mode, Monitor, Reboot, VehicleSample
from resilient_fc.report import Recorder, SensorTally
from resilient_fc.rows import row_of
from resilient_fc.samples import FIX_TYPES, ReceiverNews
from tests.firmware_bridge.logs.reading import flown_log, flown_samples


@functools.cache
def eventful():
    """The first receiver fails, then both; an attack, the operator's word, bad values, and a second boot."""
    sensors = Sensors(flow=True, range=True, odometry="odometry", second_gps=True)
    flown = fly_samples(90, attack=Attack(kind="jump", start_s=60, distance_m=200), sensors=sensors).samples

    def between(start_s, end_s, lost=()):
        return [sample for sample in flown if start_s <= sample.t < end_s and type(sample) not in lost]

    return [
        *between(0, 20),
        *between(20, 30, [GpsSample]),
        *between(30, 36, FIX_TYPES),
        ReceiverNews(36.0, "the receiver reports jamming"),
        *(BaroSample(36.0, math.nan), BaroSample(-1.0, 0.0), GpsSample(36.0, True, math.nan, 0.0)),
        *between(36, 80),
        AcceptGps(80.0),
        *between(80, 90),
        Reboot(0.0),
        *flown_samples(120.0),
    ]


def packed(samples, size):
    for at in range(0, len(samples), size):
        rows = [row_of(sample) for sample in samples[at : at + size]]
        yield from [b"".join(rows), b""] if all(rows) else samples[at : at + size]


def watched(batches, recorder=None, excuses_pauses=False):
    monitor, output = Monitor(), io.StringIO()
    pauses = Pauses(monitor, excuses_pauses)
    watch = Watch(monitor, Calibrations(monitor, [], None), pauses, Table(output, None), recorder)
    watch.take(batches)
    return watch, [line.split(",") for line in output.getvalue().splitlines()]


@pytest.mark.parametrize("size", [1, 7, 5000])
def test_it_agrees_with_a_monitor_that_is_given_one_sample_at_a_time(size):
    monitor, tally, events, statuses, due_t = Monitor(), SensorTally(), [], [], -math.inf
    for sample in eventful():
        events += (found := monitor.update(sample))
        is_fix = type(sample) is FIX_TYPES[monitor.receiver_in_use() - 1]
        if found or is_fix or sample.t >= due_t:
            statuses.append(monitor.status())
            tally.add(statuses[-1], monitor.sensors())
            due_t = statuses[-1].t + (0.75 if is_fix else 0.2)
    assert {"gps_lost", "alarm", "recovered", "warning", "reboot"} <= {event.kind for event in events}

    watch, rows = watched(packed(eventful(), size))
    assert watch.events == events
    assert [(row[0], row[1], row[3], row[6]) for row in rows] == [
        (f"{s.t:.3f}", f"{s.lat_deg:.8f}" if s.lat_deg else "", s.mode.name.lower(), f"{s.escape_time_s:.2f}")
        for s in statuses
    ]
    assert watch.tally.uses() == tally.uses()
    assert watch.rejected_samples() == monitor.rejected_samples == 3
    assert watch.airborne_s() == monitor.status().airborne_s
    alarmed = [status for status in statuses if status.cause == "alarm"]
    assert watch.emergencies[-1].last == alarmed[-1]
    assert watch.emergencies[-1].largest_offset_m == max(status.gps_offset_m for status in alarmed)


def test_asking_for_a_report_changes_nothing_else():
    """With one, Python sees every status; without, C keeps most to itself."""
    samples = [sample for sample in eventful() if not 10 < sample.t < 13]
    (fast, fast_rows), (slow, slow_rows) = (watched(samples, r, excuses_pauses=True) for r in (None, Recorder()))
    assert (fast_rows, fast.events, fast.emergencies) == (slow_rows, slow.events, slow.emergencies)
    assert fast.tally.uses() == slow.tally.uses()


def test_no_status_is_lost_when_more_are_due_than_the_loop_can_store():
    fixes = [GpsSample(t / 10, False, 0.0, 0.0) for t in range(3000)]
    _, rows = watched([b"".join(map(row_of, fixes))])
    assert [(row[0], row[3]) for row in rows] == [(f"{fix.t:.3f}", Mode.INITIALIZING.name.lower()) for fix in fixes]


def test_python_does_nothing_for_an_ordinary_sample():
    samples, calls = flown_samples(120.0), []
    rows, monitor = b"".join(map(row_of, samples)), Monitor()
    watch = Watch(monitor, Calibrations(monitor, [], None), Pauses(monitor, True), None, None)
    sys.setprofile(lambda frame, event, _: calls.append(event == "call"))
    try:
        watch.take([rows])
    finally:
        sys.setprofile(None)
    assert watch.has_started and sum(calls) < len(samples) / 50


def test_a_gap_counts_only_while_armed_and_within_one_boot():
    def imu(*times):
        return [ImuSample(t, 0, 0, -9.81, 0, 0, 0) for t in times]

    disarming, arming = VehicleSample(4.0, "fixed_wing", False), VehicleSample(19.0, "multicopter", True)
    quality = Quality.of([*imu(0, 0.5, 3.5, 4), disarming, *imu(10), arming, *imu(20, 20.5), Reboot(0), *imu(30)])
    assert quality.rates_hz()["IMU"] == 2.0
    assert quality.notes()[-1] == "the IMU data has a gap of 3.0 s while armed"
    assert quality.vehicle == "fixed_wing"  # of two that are as common, the first


def test_a_plain_replay_loads_neither_the_report_nor_a_process_pool(tmp_path):
    (tmp_path / "flight.tlog").write_bytes(flown_log("tlog"))
    program = "import sys; from resilient_fc.cli import main; main(['replay', sys.argv[1]]); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", program, tmp_path / "flight.tlog"], text=True).split()
    assert "airborne" in words
    assert not {"numpy", "multiprocessing", "resilient_fc.report.page", "resilient_fc.report.record"} & set(words)
