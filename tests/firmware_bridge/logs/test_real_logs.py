"""Our readers against pymavlink's and pyulog's, on real flights."""

import math
import statistics

import pytest
from pymavlink import DFReader
from pyulog import ULog

from firmware_bridge.logs import open_log
from resilient_fc.samples import AttitudeSample, GpsSample, ImuSample


def samples_of(path, kind):
    return [sample for sample in open_log(path) if type(sample) is kind]


@pytest.mark.parametrize("name", ["ap33_erle_gps_dropouts.bin", "ap344_quad_low_battery.bin", "ap457_quiver_clean.bin"])
def test_dataflash_fixes_are_those_that_pymavlink_reads(name, real_logs):
    expected = []
    with DFReader.DFReader_binary(str(real_logs / name)) as reader:
        while fix := reader.recv_match(type="GPS", strict=True):
            expected += [fix.TimeUS / 1e6 if hasattr(fix, "TimeUS") else fix.T / 1e3, fix.Lat, fix.Lng, fix.Alt]
    found = [value for fix in samples_of(real_logs / name, GpsSample) for value in (fix.t, *fix[2:5])]
    assert found == pytest.approx(expected, abs=1e-9)


def test_ulog_imu_and_fixes_are_those_that_pyulog_reads(real_logs):
    for path in real_logs.glob("*.ulg"):
        ulog = ULog(str(path), ["sensor_combined", "vehicle_gps_position"])
        imu, gps = ulog.get_dataset("sensor_combined").data, ulog.get_dataset("vehicle_gps_position").data
        assert [sample.accel_down_mps2 for sample in samples_of(path, ImuSample)] == list(imu["accelerometer_m_s2[2]"])
        latitudes = gps["lat"] / 1e7 if "lat" in gps else gps["latitude_deg"]
        expected = list(zip(gps["timestamp"] / 1e6, latitudes, strict=True))
        assert [(fix.t, fix.lat_deg) for fix in samples_of(path, GpsSample)] == expected


def test_imu_and_attitude_share_their_frame_and_units_in_every_log(real_logs):
    """Over a flight, specific force turned into earth axes must come to gravity's opposite."""
    for path in (path for path in real_logs.iterdir() if path.suffix != ".csv"):
        attitude, down = None, []
        for sample in open_log(path):
            if type(sample) is AttitudeSample:
                attitude = sample
            elif type(sample) is ImuSample and attitude:
                level = sample[2] * math.sin(attitude.roll_rad) + sample[3] * math.cos(attitude.roll_rad)
                down.append(level * math.cos(attitude.pitch_rad) - sample[1] * math.sin(attitude.pitch_rad))
        assert statistics.median(down) == pytest.approx(-9.81, abs=1.5), path.name


def test_text_made_by_pymavlinks_reader_gives_the_samples_of_the_binary(real_logs, tmp_path):
    path = real_logs / "ap_quad_short_no_version.bin"
    with DFReader.DFReader_binary(str(path)) as reader, open(tmp_path / "flight.log", "w") as text:
        while record := reader.recv_msg():
            print(record.get_type(), *(getattr(record, name) for name in record.get_fieldnames()), sep=", ", file=text)
    for from_text, from_binary in zip(open_log(tmp_path / "flight.log"), open_log(path), strict=True):
        assert from_text == pytest.approx(from_binary, abs=1e-9)
