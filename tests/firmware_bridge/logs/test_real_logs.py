"""Our readers against pymavlink's and pyulog's, on real flights."""

import math
import statistics

import pytest
from pymavlink import DFReader
from pyulog import ULog

from firmware_bridge.logs import open_log
from resilient_fc.samples import AttitudeSample, GpsSample, ImuSample

# These three flew with an accelerometer that reads low, so the file itself holds less than gravity.
MEDIAN_DOWN_MPS2 = {"erle_quad_11_5a60.bin": -8.1, "erle_quad_37_66d5.bin": -8.3, "erle_quad_83_ae7f.bin": -7.8}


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


def assert_as_pyulog_reads(path, samples):
    ulog = ULog(str(path), ["sensor_combined", "vehicle_gps_position"])
    imu, gps = ulog.get_dataset("sensor_combined").data, ulog.get_dataset("vehicle_gps_position").data
    found = [sample.accel_down_mps2 for sample in samples if type(sample) is ImuSample]
    assert found == imu["accelerometer_m_s2[2]"].tolist(), path.name
    latitudes = gps["lat"] / 1e7 if "lat" in gps else gps["latitude_deg"]
    expected = list(zip(gps["timestamp"] / 1e6, latitudes, strict=True))
    assert [(fix.t, fix.lat_deg) for fix in samples if type(fix) is GpsSample] == expected, path.name


def median_force_down_mps2(samples):
    attitude, down = None, []
    for sample in samples:
        if type(sample) is AttitudeSample:
            attitude = sample
        elif type(sample) is ImuSample and attitude:
            level = sample[2] * math.sin(attitude.roll_rad) + sample[3] * math.cos(attitude.roll_rad)
            down.append(level * math.cos(attitude.pitch_rad) - sample[1] * math.sin(attitude.pitch_rad))
    return statistics.median(down)


@pytest.mark.parametrize("suffix", ["bin", "tlog", "ulg"])
def test_every_log_gives_imu_and_attitude_in_one_frame_and_a_ulog_what_pyulog_reads(suffix, real_log_folders):
    """Over a flight, specific force turned into earth axes must come to gravity's opposite."""
    for path in (path for folder in real_log_folders for path in sorted(folder.glob(f"*.{suffix}"))):
        samples = list(open_log(path))
        expected, slack = (MEDIAN_DOWN_MPS2[path.name], 0.1) if path.name in MEDIAN_DOWN_MPS2 else (-9.81, 1.5)
        assert median_force_down_mps2(samples) == pytest.approx(expected, abs=slack), path.name
        if suffix == "ulg":
            assert_as_pyulog_reads(path, samples)


def test_flag_that_only_sensor_gps_carries_reaches_the_fixes(real_log_folders):
    path = real_log_folders[1] / "x500_2025_log_1_42a1.ulg"
    slow = ULog(str(path), ["sensor_gps"]).get_dataset("sensor_gps").data
    first_s = slow["timestamp"][slow["spoofing_state"] >= 2][0] / 1e6
    assert 0 <= next(fix.t for fix in samples_of(path, GpsSample) if fix.spoofing_flag) - first_s < 1


def test_text_made_by_pymavlinks_reader_gives_the_samples_of_the_binary(real_logs, tmp_path):
    path = real_logs / "ap_quad_short_no_version.bin"
    with DFReader.DFReader_binary(str(path)) as reader, open(tmp_path / "flight.log", "w") as text:
        while record := reader.recv_msg():
            print(record.get_type(), *(getattr(record, name) for name in record.get_fieldnames()), sep=", ", file=text)
    for from_text, from_binary in zip(open_log(tmp_path / "flight.log"), open_log(path), strict=True):
        assert from_text == pytest.approx(from_binary, abs=1e-9)
