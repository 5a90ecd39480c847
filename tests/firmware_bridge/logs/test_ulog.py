"""The topic layouts here are those of the PX4 release named in each test, less the fields that are not read."""

import math
import struct
import subprocess
import sys

import pytest

from hil.log_writers import PX4_1_15, PX4_MAIN, ULogWriter, ulog_message
from resilient_fc.errors import InputError
from resilient_fc.samples import (
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    GpsSample,
    ImuSample,
    ReceiverNews,
    SecondGpsSample,
    VehicleSample,
)
from tests.firmware_bridge.logs.reading import flown_log, read, states

OLD_GPS = (
    "int32_t lat;int32_t lon;int32_t alt;float eph;float hdop;float vel_n_m_s;float vel_e_m_s;"
    "uint8_t fix_type;bool vel_ned_valid;uint8_t satellites_used"
)
PX4_1_8 = PX4_1_15 | {
    "vehicle_gps_position": OLD_GPS,
    "vehicle_attitude": "float rollspeed;float[4] q",
    "vehicle_status": "uint8_t arming_state;uint8_t system_type;bool is_rotary_wing;bool is_vtol",
    "sensor_baro": "float pressure",
    "airspeed": "float indicated_airspeed_m_s;float true_airspeed_m_s",
}
PX4_1_12 = PX4_1_15 | {"vehicle_gps_position": OLD_GPS, "sensor_gps": OLD_GPS}
FIX = {"lat": 473_977_420, "lon": -85_455_940, "alt": 488_250}
FIX |= {"latitude_deg": 47.397742, "longitude_deg": -8.545594, "altitude_msl_m": 488.25}
FIX |= {
    "eph": 0.5,
    "hdop": 0.75,
    "vel_n_m_s": 1,
    "vel_e_m_s": -2,
    "vel_ned_valid": 1,
    "fix_type": 3,
    "satellites_used": 14,
}
GNSS_FIX = FIX | {"latitude": 47.397742, "longitude": -8.545594, "altitude_msl": 488.25, "vel_north": 1, "vel_east": -2}


def log_of(formats, records, start_s=10, stop_s=20):
    """`records` are (t, topic, fields) or (t, topic, fields, instance); a 10 Hz IMU is added."""
    log = ULogWriter(formats)
    imu = [(tick / 10, "sensor_combined", {}) for tick in range(start_s * 10, stop_s * 10)]
    return log.header() + b"".join(
        log.record(topic, *instance, **{"timestamp": round(t * 1e6), **fields})
        for t, topic, fields, *instance in sorted(records + imu, key=lambda record: record[0])
    )


@pytest.mark.parametrize("formats", [PX4_1_8, PX4_1_15], ids=["1.8", "1.15"])
def test_position_is_read_from_integers_and_from_doubles(formats):
    (fix,), _ = read(log_of(formats, [(12, "vehicle_gps_position", FIX)]), GpsSample)
    assert fix == GpsSample(12.0, True, 47.397742, -8.545594, 488.25, 1.0, -2.0, 14, 0.75, 0.5)


@pytest.mark.parametrize(
    ("change", "field", "value"),
    [
        ({"fix_type": 2}, "has_fix", False),
        ({"fix_type": 6}, "has_fix", True),
        ({"fix_type": 8}, "has_fix", False),
        ({"spoofing_state": 1}, "spoofing_flag", False),
        ({"spoofing_state": 2}, "spoofing_flag", True),
        ({"spoofing_state": 3}, "spoofing_flag", True),
        ({"vel_ned_valid": 0}, "velocity_north_mps", None),
        ({"vel_e_m_s": math.nan}, "velocity_north_mps", None),
        ({"eph": math.nan}, "accuracy_m", None),
        ({"hdop": 0}, "hdop", None),
    ],
)
def test_flags_and_sentinels_of_a_fix(change, field, value):
    (fix,), _ = read(log_of(PX4_1_15, [(12, "vehicle_gps_position", FIX | change)]), GpsSample)
    assert getattr(fix, field) is value


def test_slow_copy_of_the_fixes_is_used_only_while_the_fast_one_is_absent():
    fast = [(tick / 5, "vehicle_gps_position", FIX) for tick in [*range(50, 60), *range(90, 100)]]
    slow = [(t, "sensor_gps", FIX) for t in range(10, 20)]
    times = [fix.t for fix in read(log_of(PX4_1_12, fast + slow), GpsSample)[0]]
    assert times == [tick / 5 for tick in [*range(50, 60), 70, 75, 80, 85, *range(90, 100)]]


@pytest.mark.parametrize(
    ("topic", "fields"), [("vehicle_gnss", {"receiver": GNSS_FIX | {"timestamp": 1}}), ("sensor_gnss", GNSS_FIX)]
)
def test_gnss_topics_give_the_same_fix(topic, fields):
    fixes, damage = read(log_of(PX4_MAIN, [(t, topic, fields) for t in range(10, 20)]), GpsSample)
    assert fixes[-1] == GpsSample(19.0, True, 47.397742, -8.545594, 488.25, 1.0, -2.0, 14, 0.75, 0.5)
    assert damage.notes() == []


def test_nested_fix_is_preferred_and_gives_its_flag():
    fast = [(n / 5, "vehicle_gnss", {"receiver": GNSS_FIX | {"spoofing_state": 3 * (n >= 75)}}) for n in range(50, 100)]
    fixes = read(log_of(PX4_MAIN, fast + [(t + 0.1, "sensor_gnss", GNSS_FIX) for t in range(10, 20)]), GpsSample)[0]
    assert [(fix.t, fix.spoofing_flag) for fix in fixes] == [(n / 5, n >= 75) for n in range(50, 100)]


@pytest.mark.parametrize("ahead_us", [0, 50_000], ids=["in order", "stamped after the next fix"])
def test_flag_that_only_the_slow_topic_carries_holds_between_its_records_and_then_ends(ahead_us):
    formats = PX4_1_12 | {"sensor_gps": f"{OLD_GPS};uint8_t spoofing_state"}
    fast = [(tick / 5, "vehicle_gps_position", FIX) for tick in range(50, 100)]
    flagged = [FIX | {"spoofing_state": 2, "timestamp": t * 10**6 + ahead_us} for t in (12, 13, 14)]
    slow = [(t - 0.01, "sensor_gps", fields) for t, fields in zip((12, 13, 14), flagged, strict=True)]
    fixes = read(log_of(formats, fast + slow), GpsSample)[0]
    assert [fix.t for fix in fixes if fix.spoofing_flag] == [tick / 5 for tick in range(60, 78)]


def flags_of(log):
    return any(fix.spoofing_flag for fix in read(log, GpsSample)[0]), [n.reason for n in read(log, ReceiverNews)[0]]


@pytest.mark.parametrize(
    ("minor", "field", "mitigated"), [(16, "", False), (17, "", True), (0, ";uint8_t authentication_state", True)]
)
def test_state_2_is_mitigated_from_1_17(minor, field, mitigated):
    formats = PX4_1_15 | {"vehicle_gps_position": PX4_1_15["vehicle_gps_position"] + field}
    log = log_of(formats, [(t, "vehicle_gps_position", FIX | {"spoofing_state": 2}) for t in range(10, 20)])
    release = ulog_message("I", b"\x17uint32_t ver_sw_release" + bytes([255, 0, minor, 1]))
    at = len(ULogWriter(formats).header())
    expected = (False, ["the receiver has mitigated spoofing"]) if mitigated else (True, [])
    assert flags_of(log[:at] + release + log[at:]) == expected


def test_jamming_that_flickers_is_told_once_and_so_is_its_end():
    formats = PX4_MAIN | {"sensor_gnss": "uint8_t jamming_state;" + PX4_MAIN["sensor_gnss"]}
    records = [(t, "sensor_gnss", GNSS_FIX | {"jamming_state": 3 if t in (15, 17, 20) else 1}) for t in range(10, 40)]
    told = ["the receiver reports jamming", "the receiver's interference has ended"]
    assert flags_of(log_of(formats, records)) == (False, told)


@pytest.mark.parametrize(
    ("topic", "format", "fields"),
    [
        ("estimator_status", "uint32_t gps_check_fail_flags", {"gps_check_fail_flags": 1024}),
        ("estimator_gps_status", "bool check_fail_spoofed_gps", {"check_fail_spoofed_gps": 1}),
        ("event", "uint32_t id", {"id": 2**24 + 9_180_535}),
    ],
)
def test_flag_that_only_the_estimator_or_an_event_carries(topic, format, fields):
    fixes = [(t, "vehicle_gps_position", FIX) for t in range(10, 20)]
    assert flags_of(log_of(PX4_1_15 | {topic: format}, [*fixes, (14.5, topic, fields)])) == (True, [])
    assert flags_of(log_of(PX4_1_15 | {topic: format}, [*fixes, (14.5, topic, {})])) == (False, [])


def test_flag_that_only_a_logged_text_carries():
    log = log_of(PX4_1_15, [(t, "vehicle_gps_position", FIX) for t in range(10, 20)])
    text = ulog_message("L", struct.pack("<BQ", 50, 19_000_000) + b"[health_and_arming_checks] GNSS signal jammed\t")
    assert flags_of(log + text) == (False, ["the receiver reports jamming"])


def test_vtol_is_a_fixed_wing_only_between_its_transitions():
    formats = PX4_1_15 | {"vehicle_status": PX4_1_15["vehicle_status"] + ";bool in_transition_mode"}
    vtol = {"arming_state": 2, "is_vtol": 1, "system_type": 22}
    phases = enumerate([(1, 0), (1, 1), (2, 0), (2, 1), (1, 0)], 10)
    records = [
        (t, "vehicle_status", vtol | {"vehicle_type": kind, "in_transition_mode": on}) for t, (kind, on) in phases
    ]
    samples, _ = read(
        log_of(formats, records + [(t + 0.5, "sensor_combined", {}) for t in range(10, 15)]), VehicleSample
    )
    assert [sample.t for sample in samples if sample.kind == "fixed_wing"] == [12.0]


def test_old_releases_have_an_instance_for_each_receiver():
    records = [(t, "vehicle_gps_position", FIX | {"satellites_used": 9 + n}, n) for t in range(10, 20) for n in (1, 0)]
    assert [fix.satellites for fix in read(log_of(PX4_1_8, records), GpsSample)[0]] == [9] * 10
    assert [fix.satellites for fix in read(log_of(PX4_1_8, records), SecondGpsSample)[0]] == [10] * 10


def two_receivers(formats, selected, second=None):
    """The times of each receiver's samples. `selected(t)` gives the device id and satellites of the fast topic."""
    records = []
    for t in (tick / 5 for tick in range(50, 100)):
        device, satellites = selected(t)
        records += [(t, "vehicle_gps_position", FIX | {"device_id": device, "satellites_used": satellites})]
    for t in range(10, 20):
        records += [(t + 0.4, "sensor_gps", FIX | {"device_id": 5, "satellites_used": 1}, 0)]
        records += [(t + 0.6, "sensor_gps", FIX | {"device_id": 6, "satellites_used": 2} | (second or {}), 1)]
    first, other = (read(log_of(formats, records), kind)[0] for kind in (GpsSample, SecondGpsSample))
    assert {fix.satellites for fix in first} <= {1} and {fix.satellites for fix in other} <= {2}
    return [fix.t for fix in first], [fix.t for fix in other]


FAST = [tick / 5 for tick in range(50, 100)]
SLOW_FIRST, SLOW_SECOND = ([t + late_s for t in range(10, 20)] for late_s in (0.4, 0.6))


def test_fast_topic_goes_to_the_receiver_that_it_names_from_its_first_record():
    assert two_receivers(PX4_1_15, lambda t: (5, 1)) == (FAST, SLOW_SECOND)
    assert two_receivers(PX4_1_15, lambda t: (6, 2)) == (SLOW_FIRST, FAST)


def test_change_of_the_selected_receiver_mixes_no_fixes():
    first, second = two_receivers(PX4_1_15, lambda t: (5, 1) if t < 15 else (6, 2))
    assert (first, second) == (FAST[:25] + SLOW_FIRST[6:], SLOW_SECOND[:5] + FAST[25:])


@pytest.mark.parametrize("formats", [PX4_1_12, PX4_1_15], ids=["1.12", "1.15"])
def test_blend_is_never_taken_for_a_receiver(formats):
    assert two_receivers(formats, lambda t: (0, 3)) == (SLOW_FIRST, SLOW_SECOND)


def test_second_receiver_that_is_not_fitted_gives_nothing_and_costs_the_first_nothing():
    assert two_receivers(PX4_1_12, lambda t: (0, 1), {"fix_type": 0}) == (FAST, [])


def test_attitude_is_a_hamilton_quaternion_dated_by_its_sample():
    half = math.sqrt(0.5)
    records = [
        (11, "vehicle_attitude", {"q": (half, 0, 0, half), "timestamp_sample": 10_998_000}),
        (12, "vehicle_attitude", {"q": (math.cos(0.1), 0, math.sin(0.1), 0)}),
        (13, "vehicle_attitude", {"q": (0.5, 0.5, 0.5, 0.5)}),
        (14, "vehicle_attitude", {"q": (0, 0, 0, 0)}),
    ]
    east, nose_up, on_its_side = read(log_of(PX4_1_15, records), AttitudeSample)[0]
    assert east == pytest.approx((10.998, 0, 0, math.pi / 2), abs=1e-6)
    assert nose_up == pytest.approx((12, 0, 0.2, 0), abs=1e-6)
    assert on_its_side == pytest.approx((13, math.pi / 2, 0, math.pi / 2), abs=1e-6)


@pytest.mark.parametrize("pressure", [898.746, 89_874.6], ids=["hectopascals", "pascals"])
def test_sensor_baro_stands_in_whatever_its_unit(pressure):
    records = [(t, "sensor_baro", {"pressure": pressure}) for t in range(10, 20)]
    assert read(log_of(PX4_1_8, records), BaroSample)[0][-1] == pytest.approx((19, 1000), abs=0.1)


def test_airspeed_is_the_sensors_true_airspeed():
    records = [(12, "airspeed", {"indicated_airspeed_m_s": 18, "true_airspeed_m_s": 20})]
    assert read(log_of(PX4_1_8, records), AirspeedSample)[0] == [(12, 20)]


def test_imu_sample_with_an_invalid_accelerometer_is_left_out():
    records = [(12.05, "sensor_combined", {"accelerometer_timestamp_relative": 0x7FFFFFFF})]
    assert len(read(log_of(PX4_1_15, records), ImuSample)[0]) == 100


@pytest.mark.parametrize(
    ("formats", "status", "kind"),
    [
        (PX4_1_8, {"system_type": 13, "is_rotary_wing": 1}, "multicopter"),
        (PX4_1_8, {"system_type": 1}, "fixed_wing"),
        (PX4_1_8, {"system_type": 22, "is_vtol": 1, "is_rotary_wing": 1}, "unknown"),
        (PX4_1_8, {"system_type": 22, "is_vtol": 1}, "fixed_wing"),
        (PX4_1_15, {"system_type": 22, "is_vtol": 1, "vehicle_type": 1}, "unknown"),
        (PX4_1_15, {"system_type": 22, "is_vtol": 1, "vehicle_type": 2}, "fixed_wing"),
        (PX4_1_15, {"system_type": 10, "vehicle_type": 3}, "unknown"),
    ],
)
def test_kind_of_vehicle(formats, status, kind):
    assert read(log_of(formats, [(9, "vehicle_status", status)]), VehicleSample)[0][-1].kind == kind


def test_state_published_long_before_the_log_began_holds_from_its_start():
    records = [
        (1, "vehicle_land_detected", {"landed": 1}),
        (2, "vehicle_status", {"arming_state": 2, "system_type": 2}),
        (503, "vehicle_land_detected", {"landed": 0}),
        (508, "vehicle_status", {"arming_state": 1, "system_type": 2}),
    ]
    samples, damage = read(log_of(PX4_1_15, records, 500, 510), VehicleSample)
    assert samples[0].t == 500
    assert [state[1:] for state in states(samples)] == [(True, False), (True, True), (False, False)]
    assert damage.notes() == []


def test_simulator_clock_that_starts_at_the_date_is_kept():
    samples, _ = read(log_of(PX4_1_15, [], 1_710_773_350, 1_710_773_360), ImuSample)
    assert (len(samples), samples[0].t) == (100, 1_710_773_350)


def test_nested_types_and_padding_shift_the_fields_after_them():
    header = ULogWriter({}).header() + ulog_message("F", b"inner:uint16_t[3] a;uint8_t[2] _padding0;")
    header += ulog_message("F", b"airspeed:uint64_t timestamp;inner[2] b;float true_airspeed_m_s;uint8_t[4] _padding0;")
    data = header + ulog_message("A", b"\0\0\0airspeed")
    for t in range(1, 7):
        body = bytes(2) + (t * 10**6).to_bytes(8, "little") + b"\xff" * 16 + b"\0\0\xa0\x41"
        data += ulog_message("D", body + bytes(4 * (t % 2)))
    assert read(data)[0] == [(t, 20.0) for t in range(1, 7)]


def test_type_that_contains_itself_is_skipped():
    bomb = ulog_message("F", b"airspeed:airspeed[60000] a;airspeed[60000] b;") + ulog_message("A", b"\0\x63\0airspeed")
    data, header = flown_log("ulog"), ULogWriter(PX4_1_15).header()
    assert read(header + bomb + data[len(header) :])[0] == read(data)[0]


def test_receiver_that_contains_itself_is_skipped():
    bomb = ulog_message("F", b"vehicle_gnss:vehicle_gnss receiver;") + ulog_message("A", b"\0\x63\0vehicle_gnss")
    data, header = flown_log("ulog"), ULogWriter(PX4_1_15).header()
    assert read(header + bomb + data[len(header) :])[0] == read(data)[0]


def test_dropouts_are_told_and_an_appended_crash_report_is_no_damage():
    report = ulog_message("M", b"\0\x1bchar[70000] hardfault_plain" + b"r0:0x00000000 D" * 4000)
    samples, damage = read(flown_log("ulog") + ulog_message("O", b"\x10\0") + report)
    assert samples == read(flown_log("ulog"))[0]
    assert damage.notes() == ["the recorder reported 1 dropout"]


@pytest.mark.parametrize("chunk_bytes", [100, 1 << 16])
def test_log_of_an_incompatible_later_version_is_refused(chunk_bytes):
    data = bytearray(flown_log("ulog"))
    data[16 + 3 + 8] = 0x80
    with pytest.raises(InputError, match="incompatible"):
        read(bytes(data), chunk_bytes=chunk_bytes)


def test_replay_needs_neither_pyulog_nor_numpy(tmp_path):
    """Importing them takes longer than replaying a usual log."""
    (tmp_path / "flight.ulg").write_bytes(flown_log("ulog"))
    program = "import sys; sys.modules.update(pyulog=None, numpy=None); from resilient_fc.cli import main"
    command = [sys.executable, "-c", f"{program}; sys.exit(main(sys.argv[1:]))", "replay", tmp_path / "flight.ulg"]
    assert "ULog; multicopter" in subprocess.check_output(command, text=True)
