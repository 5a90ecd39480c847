"""What the messages of an ArduPilot DataFlash log mean, for Copter and Plane from 3.1 on.

Names changed over the years. Time is `TimeUS` from Copter 3.3, before that `TimeMS`, and absent from some
messages. Further sensors are `IMU2`, `GPS2` and so on up to 4.0, and from then an instance column `I`.
csrc/logs/ardupilot.c turns those of the sensors into rows. The rest are rare, and are read here.
"""

import math
from collections.abc import Collection, Iterable, Iterator

from firmware_bridge.logs.dataflash_vehicle import Fields, VehicleNews
from firmware_bridge.logs.layout import Meaning, Records
from firmware_bridge.logs.scanner import RowBuffer
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.interference import STATES, UBLOX_SPOOFING, Interference
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc.errors import InputError
from resilient_fc.rows import Batch

Record = Records | tuple[str, Fields]
"""Up to `RFC_LOG_RUN` records of sensors, or the name and fields of a rare message."""

_FLAG_LASTS_S = 1.5
_DOWN = mavlink.MAV_SENSOR_ROTATION_PITCH_270
_TIME = "TimeUS/1e6|TimeMS/1e3=0"
_GPS_TIME = "TimeUS/1e6|T/1e3=0"  # the TimeMS of an old one is the receiver's time of week, which a spoofer controls
_FORCE, _RATE = "AccX AccY AccZ", "GyrX GyrY GyrZ"
_FIX = "Status Lat Lng Alt=0 Spd=0 GCrs=0 NSats=-1 HDop=0 GMS|TimeMS=0"
# Up to 3.6 a record holds two sensors. Before 3.6 it has no status, and before 3.5 all look down. 4 is "good".
_RANGES = f"Quality=-1 Dist|Dist1=0 Stat|Stat1=4 Orient|Orient1={_DOWN} Dist2=0 Stat2=4 Orient2={_DOWN}"
_SENDER = "Rst|RstCnt=0 Q=0"


def _family(names: str, role: int, words: str, is_stand_in: bool = False, time: str = _TIME) -> dict[str, Meaning]:
    return {name: Meaning(role, f"{time} I={i} {words}", is_stand_in) for i, name in enumerate(names.split())}


MEANINGS = {
    **_family("IMU IMU2 IMU3", lib.RFC_AP_IMU, f"{_FORCE} {_RATE} GH|GyHlt=1 AH|AcHlt=1"),
    **_family("GYR", lib.RFC_AP_GYRO, _RATE, is_stand_in=True),
    **_family("GYR1 GYR2 GYR3", lib.RFC_AP_GYRO, _RATE, is_stand_in=True),
    **_family("ACC", lib.RFC_AP_FORCE, _FORCE, is_stand_in=True),
    **_family("ACC1 ACC2 ACC3", lib.RFC_AP_FORCE, _FORCE, is_stand_in=True),
    **_family("ATT", lib.RFC_AP_ATTITUDE, "Roll Pitch Yaw"),
    **_family("AHR2", lib.RFC_AP_ATTITUDE, "Roll Pitch Yaw", is_stand_in=True),
    **_family("GPS GPS2", lib.RFC_AP_GPS, _FIX, time=_GPS_TIME),
    **_family("GPA GPA2", lib.RFC_AP_GPS_ACCURACY, "HAcc"),
    **_family("BARO BAR2 BAR3", lib.RFC_AP_PRESSURE, "Press Health|H=1"),
    **_family("CTUN", lib.RFC_AP_ALTITUDE, "BarAlt", is_stand_in=True),  # of old Copter
    **_family("ARSP ASP2", lib.RFC_AP_AIRSPEED, "Airspeed H|Health=1 U=1"),
    **_family("OF", lib.RFC_AP_FLOW, "flowX flowY bodyX bodyY Qual"),
    **_family("VISP", lib.RFC_AP_POSE, f"RTimeUS/1e6|RemTimeUS/1e6=0 {_SENDER} PX PY PZ Roll|R=0 Pitch|P=0 Yaw|Y=0"),
    **_family("VISV", lib.RFC_AP_SPEED, f"RTimeUS/1e6 {_SENDER} VX VY"),
    "RFND": Meaning(lib.RFC_AP_RANGE, f"TimeUS/1e6 Instance|I=0 {_RANGES}"),
    "QTUN": Meaning(lib.RFC_AP_LIFT, "=0 =0 Trn=-1"),
}
# ILB5 has the flags of an Inertial Labs unit. UBX1.jamInd is a noise level, and no flag.
_RARE = VehicleNews.COLUMNS | {"ILB5": ["GSS", "GJS"]}
USED = MEANINGS.keys() | _RARE.keys()
TEXT_COLUMNS = {"Message", "Name"}


def columns_of(name: str) -> set[str]:
    """Those that must be sound, in a message that is used."""
    return {"TimeUS", "TimeMS", *(MEANINGS[name].names if name in MEANINGS else _RARE[name])}


def is_rare_and_readable(name: str, columns: Collection[str]) -> bool:
    return name in _RARE and all(column in columns for column in _RARE[name])


def read_batches(records: Iterable[Record]) -> Iterator[Batch]:
    """Yield samples in the order of the file."""
    log, rows = ffi.new("rfc_log_ardupilot *"), RowBuffer()
    log.spoofed_until_t = -math.inf
    news, interference = VehicleNews(log, rows), Interference(_FLAG_LASTS_S)
    for record in records:
        if isinstance(record, bytes):
            run = ffi.from_buffer("rfc_log_record[]", record)
            lib.rfc_ardupilot_translate(log, run, len(run), rows.state)
            yield rows.take()
            continue
        name, fields = record
        if log.holds_fix:
            lib.rfc_ardupilot_release_fix(log, rows.state)
        news.take(name, fields)
        if rows.state.count:
            yield rows.take()
        if name in ("ILB5", "MSG") and (now := log.now_t):
            if name == "MSG":
                yield from interference.text(now, fields["Message"])
            else:
                yield from interference.states(now, UBLOX_SPOOFING.get(fields["GSS"]), STATES.get(fields["GJS"]))
            log.spoofed_until_t = interference.spoofed_until_t
    lib.rfc_ardupilot_release_fix(log, rows.state)
    yield rows.take()
    if log.has_sensors and not log.has_time:
        raise InputError("the log lacks the time since boot, which ArduCopter writes from 3.1 on")
