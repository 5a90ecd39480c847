"""A user's program, written against release 45a4fd5 and run there. Do not adapt it: a failure is a break.

Usage: program.py LOG SCRATCH_FOLDER
"""

import copy
import csv
import dataclasses
import json
import pickle
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np

import resilient_fc
from resilient_fc import (
    AcceptGps,
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    Checkpoint,
    CoreError,
    Estimator,
    Event,
    GpsSample,
    ImuSample,
    InputError,
    Mode,
    Model,
    Monitor,
    MonitorConfig,
    Reboot,
    Sample,
    Status,
    Trajectory,
    VehicleSample,
    paper_model,
)

LAT, LON = 47.4, 8.5
FIELDS = {
    ImuSample: "t accel_forward_mps2 accel_right_mps2 accel_down_mps2 roll_rate_radps pitch_rate_radps yaw_rate_radps",
    AttitudeSample: "t roll_rad pitch_rad yaw_rad",
    GpsSample: "t has_fix lat_deg lon_deg altitude_m velocity_north_mps velocity_east_mps satellites hdop accuracy_m "
    "spoofing_flag",
    BaroSample: "t altitude_m",
    AirspeedSample: "t airspeed_mps",
    VehicleSample: "t kind armed airborne",
    Reboot: "t",
    AcceptGps: "t",
    Event: "t kind reason",
    Checkpoint: "t lat_deg lon_deg velocity_north_mps velocity_east_mps error_bound_m alarm",
    Status: "t mode cause lat_deg lon_deg velocity_north_mps velocity_east_mps wind_north_mps wind_east_mps statistic "
    "error_bound_m escape_time_s gps_offset_m needs_operator airborne airborne_s",
    Trajectory: "states covariances statistics cusums modes",
}


def raises(error, call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except error:
        return True
    return False


def hover(monitor, start_s, end_s, lat_deg=LAT):
    """Returns the kinds of the events, less warnings."""
    events = []
    for tick in range(start_s * 50, end_s * 50):
        t = tick / 50
        samples = [AttitudeSample(t, 0.0, 0.0, 0.0), ImuSample(t, 0.0, 0.0, -9.81 + 0.5 * (-1) ** tick, 0.0, 0.0, 0.0)]
        if tick % 10 == 0:
            samples += [VehicleSample(t, "multicopter", True, True), BaroSample(t, 20.0), AirspeedSample(t, 0.0)]
            samples += [GpsSample(t, True, lat_deg, LON, 500.0, 0.0, 0.0, 14, 0.8, 1.0, False)]
        for sample in samples:
            assert isinstance(sample, Sample)
            events += monitor.update(sample)
    assert all(isinstance(t, float) and isinstance(reason, str) for t, _, reason in events)
    return [kind for _, kind, _ in events if kind != "warning"]


def names():
    assert isinstance(resilient_fc.__version__, str)
    for kind, fields in FIELDS.items():
        assert kind._fields == tuple(kind.__annotations__) == tuple(fields.split()), kind
    assert GpsSample(1.0, False, 0.0, 0.0)[4:] == (None, None, None, None, None, None, False)
    assert VehicleSample(1.0, "unknown", False).airborne is None
    assert [(mode.name, int(mode)) for mode in Mode] == [("INITIALIZING", 0), ("NORMAL", 1), ("EMERGENCY", 2)]
    assert dataclasses.astuple(MonitorConfig())[:5] == (50.0, "flight", None, None, 5000.0)
    assert raises(InputError, MonitorConfig, tolerance_m=-1)
    assert issubclass(InputError, ValueError) and issubclass(CoreError, ValueError)


def monitor(precision):
    config = MonitorConfig(tolerance_m=30, rules="flight", launch_lat_deg=LAT, launch_lon_deg=LON, launch_radius_m=900)
    watcher = Monitor(config, precision)
    assert (watcher.config, watcher.checkpoint(), watcher.status().mode) == (config, None, Mode.INITIALIZING)
    assert hover(watcher, 1, 20) == []
    t, mode, cause, lat_deg, lon_deg, *_, bound_m, escape_s, offset_m, needs_operator, airborne, _ = watcher.status()
    assert (round(t), mode, cause, needs_operator, airborne) == (20, Mode.NORMAL, "none", False, True)
    assert abs(lat_deg - LAT) + abs(lon_deg - LON) < 1e-5 and offset_m < bound_m < 30 and escape_s > 0
    assert watcher.update(BaroSample(20.0, float("nan"))) == () and watcher.rejected_samples == 1
    assert [event.kind for event in copy.copy(watcher).advance(30.0)] == ["gps_lost"]

    assert hover(watcher, 20, 22, LAT + 0.002) == ["alarm"]
    restart(watcher.checkpoint(), config, precision)
    assert [event.kind for event in copy.copy(watcher).accept_gps()] == ["recovered"]
    assert [event.kind for event in watcher.update(AcceptGps(22.0))] == ["recovered"]
    assert [event[:2] for event in watcher.update(Reboot(1.0))] == [(1.0, "reboot")]
    assert json.loads(json.dumps(watcher.status()._asdict()))["lat_deg"] is None


def restart(checkpoint, config, precision):
    t, lat_deg, lon_deg, north_mps, east_mps, bound_m, alarm = checkpoint
    types = typing.get_type_hints(Checkpoint)
    for stored in (
        checkpoint,
        Checkpoint(t, lat_deg, lon_deg, north_mps, east_mps, bound_m, alarm),
        Checkpoint(*json.loads(json.dumps(checkpoint))),
        Checkpoint(**json.loads(json.dumps(checkpoint._asdict()))),
        Checkpoint._make(kind(getattr(checkpoint, name)) for name, kind in types.items()),
        checkpoint._replace(alarm=True),
        pickle.loads(pickle.dumps(checkpoint)),
    ):
        assert type(stored) is Checkpoint and stored == checkpoint and hash(stored) == hash(checkpoint)
        resumed = Monitor(config=config, precision=precision)
        resumed.resume(stored)
        assert hover(resumed, 23, 25, LAT + 0.002) == ["alarm"]
        assert resumed.status().cause == "alarm" and resumed.status().gps_offset_m > 200
    assert raises(CoreError, Monitor().resume, checkpoint._replace(lat_deg=float("nan")))


def paper_rules():
    watcher = Monitor(MonitorConfig(rules="paper"))
    assert hover(watcher, 1, 20) == []
    assert hover(watcher, 20, 22, LAT + 0.002) == ["alarm"]


def estimator():
    usual = paper_model(step_s=0.01, process_variance=1e-4, gps_variance=1e-3, imu_variance=1e-3)
    matrices = ("transition", "control", "gps_output", "imu_output", "process_noise", "gps_noise", "imu_noise")
    model = Model(**{name: np.array(getattr(usual, name)) for name in matrices})
    core = Estimator(model, (0, 0, 0, 0), None, alpha=0.01, forgetting=0.15, precision="double")
    assert core.step((0, 0), (0, 0), (0, 0)) == core.step(control=(0, 0), gps=None, imu=(0, 0)) == Mode.NORMAL
    assert (core.state.shape, core.covariance.shape, round(core.alarm_level, 3)) == ((4,), (4, 4), 10.836)
    assert 0 < core.escape_bound(2.0) <= core.escape_steps(2.0, reading="state", alpha=0.01, degrees_of_freedom=4)
    zeros = np.zeros((5, 2))
    states, covariances, statistics, cusums, modes = copy.copy(core).run(zeros, zeros + 10, zeros, np.ones(5))
    assert (states.shape, covariances.shape, list(modes)) == ((5, 4), (5, 4, 4), [Mode.EMERGENCY] * 5)
    assert cusums[-1] >= statistics[-1] > core.statistic == core.cusum == 0 and core.mode == Mode.NORMAL
    assert raises(CoreError, core.step, (0, 0), (float("inf"), 0), (0, 0))


def command_line(log, scratch):
    command = [sys.executable, "-m", "resilient_fc", "replay"]
    flags = ["--json", "--csv", scratch / "rows.csv", "--report", scratch / "page.html", "--tolerance", "40"]
    result = json.loads(
        subprocess.run([*command, log, *flags, "--system", "1"], capture_output=True, check=True).stdout
    )
    assert (result["file"], result["format"], result["vehicle"]) == (log, "tlog", "multicopter")
    assert result["airborne_s"] > 10 and isinstance(result["notes"], list)
    (alarm,) = (event for event in result["events"] if event["kind"] == "alarm")
    assert 20 <= alarm["t"] < 21 and isinstance(alarm["reason"], str)
    with open(scratch / "rows.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert ",".join(header[:9]) == "t,lat,lon,mode,statistic,error_bound_m,escape_time_s,gps_offset_m,airborne"
    assert {row[3] for row in rows} >= {"normal", "emergency"} and rows[-1][8] == "1" and float(rows[-1][7]) > 80
    assert "Alarm" in (scratch / "page.html").read_text(encoding="utf-8")
    refused = subprocess.run([*command, scratch / "absent.tlog"], capture_output=True)
    assert (refused.returncode, refused.stderr.count(b"\n")) == (2, 1)


if __name__ == "__main__":
    names()
    monitor("double")
    monitor("float")
    paper_rules()
    estimator()
    command_line(sys.argv[1], Path(sys.argv[2]))
