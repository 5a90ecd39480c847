"""The message layouts here are those of the firmware named in each test."""

import itertools
import math

import pytest

from hil.log_writers import COPTER_4_6, DataFlashWriter
from resilient_fc.errors import InputError
from resilient_fc.samples import (
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    GpsSample,
    ImuSample,
    RangeSample,
    ReceiverNews,
    SecondGpsSample,
    VehicleSample,
)
from tests.firmware_bridge.logs.reading import flown_log, read, states

COPTER_3_1 = {
    "IMU": "Iffffff TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ",
    "ATT": "cccccCC RollIn,Roll,PitchIn,Pitch,YawIn,Yaw,NavYaw",
    "GPS": "BIHBcLLeeEefI Status,TimeMS,Week,NSats,HDop,Lat,Lng,RelAlt,Alt,Spd,GCrs,VZ,T",
    "CTUN": "hcefhhhhh ThrIn,SonAlt,BarAlt,WPAlt,NavThr,AngBst,CRate,ThrOut,DCRate",
    "EV": "B Id",
}
COPTER_3_6 = {
    **dict.fromkeys(["IMU", "IMU2"], "QffffffIIfBBHH TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,EG,EA,T,GH,AH,GHz,AHz"),
    **dict.fromkeys(["GPS", "GPS2"], "QBIHBcLLefffB TimeUS,Status,GMS,GWk,NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ,U"),
    "GPA": "QCCCCBIH TimeUS,VDop,HAcc,VAcc,SAcc,VV,SMS,Delta",
    "ATT": "QccccCCCC TimeUS,DesRoll,Roll,DesPitch,Pitch,DesYaw,Yaw,ErrRP,ErrYaw",
    "BARO": "QffcfIff TimeUS,Alt,Press,Temp,CRt,SMS,Offset,GndTemp",
    "ACC1": "QQfff TimeUS,SampleUS,AccX,AccY,AccZ",
    "GYR1": "QQfff TimeUS,SampleUS,GyrX,GyrY,GyrZ",
}
PLANE_4_6 = COPTER_4_6 | {
    "ARSP": "QBffcffBBffB TimeUS,I,Airspeed,DiffPress,Temp,RawPress,Offset,U,H,Hp,TR,Pri",
    "STAT": "QBfBBBBBB TimeUS,isFlying,isFlyProb,Armed,Safety,Crash,Still,Stage,Hit",
    "ARM": "QBIBB TimeUS,ArmState,ArmChecks,Forced,Method",
    "AHR2": "QccCfLLffff TimeUS,Roll,Pitch,Yaw,Alt,Lat,Lng,Q1,Q2,Q3,Q4",
}
MOTION = {"GyrX": 0.125, "GyrY": 0.25, "GyrZ": 0.5, "AccX": 1.0, "AccY": 2.0, "AccZ": -9.75, "GH": 1, "AH": 1}
FIX = {
    "Status": 3,
    "NSats": 11,
    "HDop": 1.25,
    "Lat": -35.3632621,
    "Lng": 149.1652374,
    "Alt": 584.5,
    "Spd": 2,
    "GCrs": 90,
}


def log_of(formats, records, as_text=False):
    """`records` are (t, name, fields). Every kind of time column is filled in."""
    log = DataFlashWriter(formats, as_text)
    clock = {name: "T" if name.startswith("GPS") else "TimeMS" for name in formats}
    return log.header() + b"".join(
        log.record(name, **{"TimeUS": round(t * 1e6), clock[name]: round(t * 1e3), **fields})
        for t, name, fields in records
    )


def ticks(start_s, stop_s, name, fields, hz=10):
    return [(tick / hz, name, fields) for tick in range(round(start_s * hz), round(stop_s * hz))]


def merged(*streams):
    return sorted((record for stream in streams for record in stream), key=lambda record: record[0])


@pytest.mark.parametrize("as_text", [False, True], ids=["binary", "text"])
@pytest.mark.parametrize("formats", [COPTER_3_1, COPTER_3_6, COPTER_4_6], ids=["3.1", "3.6", "4.6"])
def test_every_generation_gives_the_same_units_frames_and_boot_time(formats, as_text):
    records = merged(
        ticks(100, 101, "IMU", MOTION),
        ticks(100, 101, "ATT", {"Roll": 10, "Pitch": -5, "Yaw": 270, "DesRoll": 44, "RollIn": 44}),
        [(100.5, "GPS", FIX | {"TimeMS": 308_900_200, "RelAlt": 7})],
    )
    data = log_of(formats, records, as_text)
    assert read(data, ImuSample)[0][5] == (100.5, 1.0, 2.0, -9.75, 0.125, 0.25, 0.5)
    assert read(data, AttitudeSample)[0][5] == pytest.approx((100.5, *map(math.radians, (10, -5, -90))))
    (fix,), damage = read(data, GpsSample)
    assert fix == pytest.approx(GpsSample(100.5, True, -35.3632621, 149.1652374, 584.5, 0, 2, 11, 1.25), abs=1e-9)
    assert damage.notes() == []


def test_accuracy_joins_its_fix_and_unknown_values_are_none():
    records = [
        *ticks(1, 2, "IMU", MOTION),
        (2.0, "GPS", FIX),
        (2.0, "GPA", {"HAcc": 0.75}),
        (2.2, "GPS", FIX | {"HDop": 99.99, "NSats": 255}),
        (2.2, "GPA", {"HAcc": 0}),
        (2.4, "GPS", FIX | {"Status": 2}),
    ]
    known, unknown, flat = read(log_of(COPTER_4_6, records), GpsSample)[0]
    assert known.accuracy_m == 0.75
    assert (unknown.accuracy_m, unknown.hdop, unknown.satellites) == (None, None, None)
    assert not flat.has_fix


def test_fix_logged_twice_counts_once_but_a_frozen_position_is_passed_on():
    records = [(1 + n / 10, "GPS", FIX | {"GMS": 5000 + n // 2 * 200}) for n in range(10)]
    assert [fix.t for fix in read(log_of(COPTER_4_6, records), GpsSample)[0]] == [1.0, 1.2, 1.4, 1.6, 1.8]


@pytest.mark.parametrize(("formats", "second"), [(COPTER_3_6, "IMU2"), (COPTER_4_6, "IMU")], ids=["3.6", "4.6"])
def test_second_imu_takes_over_only_when_the_first_fails_and_then_stays(formats, second):
    records = merged(
        ticks(1, 9, second, MOTION | {"I": 1, "AccX": 2.0}),
        ticks(1, 3, "IMU", MOTION) + ticks(3, 5, "IMU", MOTION | {"AH": 0}) + ticks(5, 9, "IMU", MOTION),
    )
    samples, _ = read(log_of(formats, records), ImuSample)
    assert {sample.accel_forward_mps2 for sample in samples if sample.t < 3} == {1.0}
    later = [sample for sample in samples if sample.t >= 3]
    assert {sample.accel_forward_mps2 for sample in later} == {2.0}
    assert later[0].t < 3.7


@pytest.mark.parametrize(("formats", "second"), [(COPTER_3_6, "GPS2"), (COPTER_4_6, "GPS")], ids=["3.6", "4.6"])
def test_each_receiver_keeps_its_own_sample_whatever_the_other_does(formats, second):
    records = merged(
        ticks(1, 9, second, FIX | {"I": 1, "NSats": 20}, hz=5),
        ticks(1, 4, "GPS", FIX, hz=1) + ticks(4, 9, "GPS", FIX | {"Status": 1}, hz=1),
    )
    data = log_of(formats, records)
    assert [(fix.has_fix, fix.satellites) for fix in read(data, GpsSample)[0]] == [(True, 11)] * 3 + [(False, 11)] * 5
    assert [(fix.has_fix, fix.satellites) for fix in read(data, SecondGpsSample)[0]] == [(True, 20)] * 40


def test_second_receiver_has_its_own_accuracy_and_is_silent_until_it_is_found():
    records = []
    for t, status in enumerate([0, 0, 3, 0], start=1):
        records += (t, "GPS", FIX), (t, "GPA", {"HAcc": 0.5})
        records += (t, "GPS", FIX | {"I": 1, "Status": status}), (t, "GPA", {"I": 1, "HAcc": 2})
    data = log_of(COPTER_4_6, records)
    assert [fix.accuracy_m for fix in read(data, GpsSample)[0]] == [0.5] * 4
    assert [(*fix[:2], fix.accuracy_m) for fix in read(data, SecondGpsSample)[0]] == [(3, True, 2), (4, False, 2)]


def test_blended_position_is_never_taken_for_a_receiver():
    records = merged(ticks(1, 9, "GPS", FIX | {"I": 2}), ticks(1, 9, "GPS", FIX | {"Status": 1}))
    assert {fix.has_fix for fix in read(log_of(COPTER_4_6, records), GpsSample)[0]} == {False}
    assert read(log_of(COPTER_4_6, records), SecondGpsSample)[0] == []


def test_raw_sensor_messages_stand_in_where_imu_is_not_logged():
    records = merged(ticks(1, 3, "GYR1", MOTION, hz=100), ticks(1, 3, "ACC1", MOTION, hz=100))
    assert read(log_of(COPTER_3_6, records), ImuSample)[0][-1] == (2.99, 1.0, 2.0, -9.75, 0.125, 0.25, 0.5)


def test_altitude_comes_from_pressure_and_ignores_the_zeroing_on_arming():
    records = ticks(1, 2, "BARO", {"Alt": 30, "Press": 89_874.6}) + ticks(2, 3, "BARO", {"Alt": 0, "Press": 89_874.6})
    altitudes = [sample.altitude_m for sample in read(log_of(COPTER_3_6, records), BaroSample)[0]]
    assert altitudes == pytest.approx([1000.0] * 20, abs=0.1)


def test_copter_3_1_gives_its_altitude_in_ctun():
    records = merged(ticks(1, 5, "IMU", MOTION), ticks(1, 5, "CTUN", {"BarAlt": 12.5}))
    assert read(log_of(COPTER_3_1, records), BaroSample)[0][-1] == (4.9, 12.5)


def test_airspeed_is_made_true_and_only_from_a_healthy_sensor_in_use():
    records = merged(
        ticks(1, 4, "BARO", {"Press": 79_495.2, "Health": 1}),  # 2000 m, where the air's density is 1.0065 kg/m³
        ticks(1, 2, "ARSP", {"Airspeed": 20, "U": 1, "H": 1}),
        ticks(2, 3, "ARSP", {"Airspeed": 3, "U": 0, "H": 1}),
        ticks(3, 4, "ARSP", {"Airspeed": 3, "U": 1, "H": 0}),
    )
    speeds = [sample.airspeed_mps for sample in read(log_of(PLANE_4_6, records), AirspeedSample)[0]]
    assert speeds == pytest.approx([20 * math.sqrt(1.225 / 1.0065)] * 10, abs=0.01)


def test_old_plane_without_a_sensor_gives_no_airspeed():
    formats = {"PARM": "Nf Name,Value", "ARSP": "Iffcff TimeMS,Airspeed,DiffPress,Temp,RawPress,Offset"}
    for use, count in ((0, 0), (1, 10)):
        records = [(0, "PARM", {"Name": "ARSPD_USE", "Value": use}), *ticks(1, 2, "ARSP", {"Airspeed": 3})]
        assert len(read(log_of(formats, records), AirspeedSample)[0]) == count


def vehicle_states(formats, news, start_s=100):
    return states(read(log_of(formats, merged(news, ticks(start_s, start_s + 10, "IMU", MOTION))), VehicleSample)[0])


@pytest.mark.parametrize(
    ("banner", "parameter", "kind"),
    [
        ("ArduCopter V4.5.7 (2a3dc4b7)", "", "multicopter"),
        ("APM:Copter V3.4.4 (8a196281)", "", "multicopter"),
        ("ArduPlane V4.6.2", "", "fixed_wing"),
        ("", "RTL_LOIT_TIME", "multicopter"),
        ("", "TECS_CLMB_MAX", "fixed_wing"),
        ("ArduCopter V4.6.2", "H_RSC_MODE", "unknown"),
        ("ArduPlane V4.6.2", "Q_ENABLE", "unknown"),
        ("ArduRover V4.6.2", "", "unknown"),
    ],
)
def test_kind_of_vehicle(banner, parameter, kind):
    news = [(1, "PARM", {"Name": parameter, "Value": 1}), (2, "MSG", {"Message": banner})]
    assert vehicle_states(COPTER_4_6, news) == [(kind, True, None)]


def test_copter_is_not_called_landed_until_it_says_so():
    news = [(101 + n, "EV", {"Id": event}) for n, event in enumerate([10, 28, 17, 18, 11])]
    expected = [(True, None), (True, True), (True, False), (False, False)]
    assert [state[1:] for state in vehicle_states(COPTER_4_6, news, start_s=101)] == expected


def test_plane_tells_its_state_in_stat_and_arm():
    news = [
        (99, "STAT", {}),
        (102, "ARM", {"ArmState": 1}),
        (104, "STAT", {"Armed": 1, "isFlying": 1}),
        (108, "ARM", {}),
    ]
    expected = [(False, False), (True, None), (True, True), (False, False)]
    assert [state[1:] for state in vehicle_states(PLANE_4_6, news)] == expected


@pytest.mark.parametrize(("start_s", "parameter_s", "armed"), [(3, 2, False), (3, 4, False), (500, 499, True)])
def test_log_that_runs_while_disarmed_is_disarmed_at_first_only_if_it_begins_at_boot(start_s, parameter_s, armed):
    news = [(parameter_s, "PARM", {"Name": "LOG_DISARMED", "Value": 1})]
    assert vehicle_states(COPTER_4_6, news, start_s)[-1][1] is armed


@pytest.mark.parametrize("events", [(28, 18, 10), (10,)], ids=["after a flight", "without one"])
def test_arming_again_shows_that_the_pause_before_it_was_spent_disarmed(events):
    records = [
        *ticks(10, 12, "IMU", MOTION),
        *((12, "EV", {"Id": event}) for event in events),
        *ticks(150, 152, "IMU", MOTION),
    ]
    samples, _ = read(log_of(COPTER_3_1, records), VehicleSample)
    assert [(sample.t, sample.armed) for sample in samples if 11.5 < sample.t < 150.5] == [(11.9, False), (150, True)]


def test_tailsitter_takes_the_attitude_that_matches_its_imu():
    records = merged(
        [(0, "PARM", {"Name": "Q_TAILSIT_ENABLE", "Value": 1})],
        ticks(1, 4, "ATT", {"Pitch": 0}),
        ticks(1, 4, "AHR2", {"Pitch": 89}),
    )
    samples, _ = read(log_of(PLANE_4_6, records), AttitudeSample)
    assert {round(math.degrees(sample.pitch_rad)) for sample in samples} == {89}


def test_tailsitter_without_a_second_attitude_has_its_hover_view_undone():
    records = merged(
        [(0, "PARM", {"Name": "Q_TAILSIT_ENABLE", "Value": 1})],
        ticks(1, 6, "IMU", {"AccX": 9.8, "GH": 1, "AH": 1}),
        ticks(1, 6, "ATT", {"Pitch": -5}),
    )
    samples, _ = read(log_of(PLANE_4_6, records), AttitudeSample)
    assert {round(math.degrees(sample.pitch_rad)) for sample in samples} == {85}


@pytest.mark.parametrize("tailsitter", [False, True])
def test_quadplane_is_a_fixed_wing_while_its_lifting_motors_rest(tailsitter):
    formats = PLANE_4_6 | {"QTUN": "QfBB TimeUS,ThI,Trn,Ast", "MODE": "QMBB TimeUS,Mode,ModeNum,Rsn"}
    records = merged(
        [(0, "MSG", {"Message": "ArduPlane V4.6.2"}), (0, "PARM", {"Name": "Q_ENABLE", "Value": 1})],
        [(0, "PARM", {"Name": "Q_TAILSIT_ENABLE", "Value": tailsitter}), (1, "STAT", {"Armed": 1})],
        [(5, "STAT", {"Armed": 1, "isFlying": 1}), (40, "MODE", {"ModeNum": 19})],
        ticks(1, 45, "IMU", MOTION),
        ticks(4, 10, "QTUN", {}),
        ticks(10, 20, "QTUN", {"Trn": 2}) if tailsitter else [],
        ticks(20, 30, "QTUN", {}),
    )
    samples, _ = read(log_of(formats, records), VehicleSample)
    changes = [(round(b.t), b.kind) for a, b in itertools.pairwise(samples) if a.kind != b.kind]
    assert changes == [(11, "fixed_wing"), (20, "unknown"), (31, "fixed_wing"), (40, "unknown")]


def test_layouts_of_4_7_give_the_same_samples():
    changed = {"MSG": "QBBZ TimeUS,ID,Seq,Message", "RFND": "QBfBBb TimeUS,Instance,Dist,Stat,Orient,Quality"}
    records = merged(
        [(0, "MSG", {"Message": "ArduCopter V4.7.0"})],
        ticks(1, 3, "IMU", MOTION),
        ticks(1, 3, "RFND", {"Dist": 12.5, "Stat": 4, "Orient": 25, "Quality": -1}),
    )
    samples = read(log_of(COPTER_4_6 | changed, records))[0]
    assert samples == read(log_of(COPTER_4_6, records))[0]
    assert samples[0].kind == "multicopter"
    assert {sample.distance_m for sample in samples if isinstance(sample, RangeSample)} == {12.5}


@pytest.mark.parametrize("by_text", [False, True])
def test_flags_of_an_inertial_labs_unit(by_text):
    texts = [(3, "ILAB: GNSS spoofing indicated"), (6, "ILAB: GNSS no spoofing")]
    flags = [(t, "ILB5", {"GSS": 2 if 3 <= t < 6 else 1, "GJS": 1}) for t in range(1, 10)]
    news = [(t, "MSG", {"Message": text}) for t, text in texts] if by_text else flags
    fixes = [(t + 0.5, "GPS", FIX | {"GMS": t}) for t in range(1, 10)]
    log = log_of(PLANE_4_6 | {"ILB5": "QBB TimeUS,GSS,GJS"}, merged(ticks(1, 10, "IMU", MOTION), news, fixes))
    assert [fix.t for fix in read(log, GpsSample)[0] if fix.spoofing_flag][:3] == [3.5, 4.5, 5.5]
    assert [news.reason for news in read(log, ReceiverNews)[0]] == ["the receiver trusts its signal again"]


def test_log_from_before_3_1_says_that_it_has_no_time():
    formats = {"IMU": "ffffff GyrX,GyrY,GyrZ,AccX,AccY,AccZ"}
    with pytest.raises(InputError, match="lacks the time since boot"):
        read(log_of(formats, ticks(1, 2, "IMU", MOTION), as_text=True))


def test_record_that_ends_in_erased_flash_is_not_believed():
    data = log_of(COPTER_4_6, ticks(1, 2, "IMU", MOTION))
    assert read(data[:-30] + b"\xff" * 200, ImuSample)[0] == read(data, ImuSample)[0][:-1]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\r\n", "\n").encode(),
        lambda text: text.replace("\r\n", "\r").encode(),
        lambda text: text.replace(", ", ",").encode(),
        lambda text: text.replace("\r\n", ", \r\n").encode(),
        lambda text: ("58\n\nArduCopter V3.1.5\nFree RAM: 1273\n" + text).encode(),
    ],
    ids=["bom", "utf-16", "lf", "cr", "no spaces", "trailing comma", "preamble"],
)
def test_text_log_reads_the_same_however_it_was_saved(resave):
    data = flown_log("dataflash-text")
    assert read(resave(data.decode())) == read(data)


def test_decimal_commas_are_refused_and_not_misread():
    header, separator, body = flown_log("dataflash-text").partition(b"V4.6.2")
    samples, damage = read(header + separator + body.replace(b".", b","), ImuSample)
    assert samples == []
    assert damage.lines > 1000
