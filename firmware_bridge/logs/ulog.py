"""What the topics of a PX4 log mean, for PX4 from 1.8 on.

csrc/logs/px4.c turns them into rows. What a receiver says of spoofing and jamming is judged here.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from firmware_bridge.logs.layout import RECORD_BYTES, Meaning
from firmware_bridge.logs.scanner import RowBuffer
from firmware_bridge.logs.ulog_file import Record, Release, Text, Topics
from firmware_bridge.mavlink.interference import STATES, UBLOX_SPOOFING, Interference, Level
from firmware_bridge.mavlink.native import ffi, lib
from resilient_fc.rows import Batch
from resilient_fc.samples import ReceiverNews

# From PX4's message definitions.
_CHECK_FAIL_SPOOFED, _CHECK_FAIL_JAMMED = 1 << 10, 1 << 11
_MITIGATES_FROM = (1, 17)

_OPENING_US, _MOST_OPENING_RECORDS = 1.2e6, 10_000
_FLAG_LASTS_S = 1.5  # a topic that alone carries it may be logged at 1 Hz


def _array(name: str, count: int) -> str:
    return " ".join(f"{name}[{index}]" for index in range(count))


def _topic(role: int, *choices: str, sampled: bool = False, is_stand_in: bool = False) -> list[Meaning]:
    """With `sampled`, the topic may tell when its sensor was read."""
    return [Meaning(role, f"{'timestamp_sample' * sampled}=0 {words}", is_stand_in) for words in choices]


def _fix(mitigation: str, within: str = "") -> str:
    """Position was in integers until 1.14, and was renamed again when GPS became GNSS, after 1.17."""
    position = "latitude|latitude_deg|lat/1e7=0 longitude|longitude_deg|lon/1e7=0 altitude_msl|altitude_msl_m|alt/1e3=0"
    velocity = "vel_north|vel_n_m_s=0 vel_east|vel_e_m_s=0 vel_ned_valid=1"
    words = f"spoofing_state=0 jamming_state=0 {mitigation} fix_type=0 device_id=0 {position} {velocity}"
    words += " satellites_used=-1 hdop=0 eph=0"
    return " ".join(w if w[0] == "=" else within + w.replace("|", f"|{within}") for w in words.split())


_GPS = _fix("authentication_state=0")  # that came with the new meaning, and a fork's version may say anything
_IMU = f"{_array('accelerometer_m_s2', 3)} {_array('gyro_rad', 3)} accelerometer_timestamp_relative=0"
_FLOW = "pixel_flow[0]=0 pixel_flow[1]=0 delta_angle[0]=0 delta_angle[1]=0 integration_timespan_us/1e6=0 quality=0"
_FLOW_UNTIL_1_13 = (
    "pixel_flow_x_integral pixel_flow_y_integral gyro_x_rate_integral gyro_y_rate_integral integration_timespan/1e6"
)
_ATTITUDE = _array("q", 4)
_SENDER = f"{_ATTITUDE} orientation_variance[0]|pose_covariance[15]=0 reset_counter=0 quality=0"
_ODOMETRY = (
    f"{_array('position', 3)} {_array('velocity', 3)} pose_frame velocity_frame =1 =2 {_SENDER}",
    f"x y z vx vy vz local_frame velocity_frame|local_frame =0 =1 {_SENDER}",  # until 1.13
)
_STATUS = "arming_state system_type=0 vehicle_type=0 is_rotary_wing=1 is_vtol=0 in_transition_mode=0"

TOPICS: Topics = {
    "sensor_combined": _topic(lib.RFC_PX4_IMU, _IMU),
    "vehicle_attitude": _topic(lib.RFC_PX4_ATTITUDE, _ATTITUDE, sampled=True),
    "vehicle_gps_position": _topic(lib.RFC_PX4_GPS, _GPS),  # the receiver's report, despite its name
    "sensor_gps": _topic(lib.RFC_PX4_GPS, _GPS, is_stand_in=True),
    "vehicle_gnss": _topic(lib.RFC_PX4_GPS, _fix("=1", within="receiver.")),
    "sensor_gnss": _topic(lib.RFC_PX4_GPS, _fix("=1"), is_stand_in=True),
    # The estimator's copy of the flags. One that is down says nothing, since older releases have none.
    "estimator_status": _topic(
        lib.RFC_PX4_CHECKS, f"gps_check_fail_flags ={_CHECK_FAIL_SPOOFED} ={_CHECK_FAIL_JAMMED}"
    ),
    "estimator_gps_status": _topic(lib.RFC_PX4_CHECKS, "check_fail_spoofed_gps =255 =0"),
    "event": _topic(lib.RFC_PX4_EVENT, "id"),
    "vehicle_air_data": _topic(lib.RFC_PX4_BARO, "baro_pressure_pa", sampled=True),
    "sensor_baro": _topic(lib.RFC_PX4_BARO, "pressure", sampled=True, is_stand_in=True),  # in pascals from 1.13
    # Not airspeed_validated, which falls back on ground speed less wind.
    "airspeed": _topic(lib.RFC_PX4_AIRSPEED, "true_airspeed_m_s", sampled=True),
    "vehicle_optical_flow": _topic(lib.RFC_PX4_FLOW, f"{_FLOW} distance_m=0", sampled=True),
    "optical_flow": _topic(lib.RFC_PX4_FLOW, f"{_FLOW_UNTIL_1_13} quality"),
    "distance_sensor": _topic(
        lib.RFC_PX4_RANGE, "current_distance min_distance max_distance orientation signal_quality=-1"
    ),
    "vehicle_visual_odometry": _topic(lib.RFC_PX4_ODOMETRY, *_ODOMETRY, sampled=True),
    "vehicle_mocap_odometry": _topic(lib.RFC_PX4_ODOMETRY, *_ODOMETRY, sampled=True, is_stand_in=True),
    "vehicle_status": _topic(lib.RFC_PX4_STATUS, _STATUS),
    "vehicle_land_detected": _topic(lib.RFC_PX4_LANDED, "landed"),
}


class _Translator:
    def __init__(self) -> None:
        self._log, self._rows = ffi.new("rfc_log_px4 *"), RowBuffer()
        self._log.calm_after_t, self._log.first_fix_t = -math.inf, math.inf
        self._log.clear_t = math.nan, math.nan
        self._interference = Interference(_FLAG_LASTS_S)

    def preview(self, records: list[Record]) -> None:
        """To tell whose the very first fixes are."""
        runs = [ffi.from_buffer("rfc_log_record[]", record) for record in records if isinstance(record, bytes)]
        for stand_ins, run in itertools.product((True, False), runs):
            lib.rfc_px4_preview(self._log, run, len(run), stand_ins)

    def take(self, record: Record) -> Iterator[Batch]:
        if isinstance(record, Release):
            self._log.tells_of_mitigation |= record >= _MITIGATES_FROM
            return
        if isinstance(record, Text):
            yield from self._told(self._caught_up().text(*record))
            return
        run, at = ffi.from_buffer("rfc_log_record[]", record), 0
        while (at := at + lib.rfc_px4_translate(self._log, run + at, len(run) - at, self._rows.state)) < len(run):
            if news := self._judge(run + at):
                yield self._rows.take()
                yield from news
            at += 1
        yield self._rows.take()

    def _judge(self, record: Any) -> list[ReceiverNews]:
        stamp_us, _, _, first, second, third = record.values[0:6]
        t, interference = stamp_us / 1e6, self._caught_up()
        if record.role == lib.RFC_PX4_GPS:
            spoofing_states = STATES if self._log.tells_of_mitigation else UBLOX_SPOOFING
            news = interference.states(t, spoofing_states.get(first), STATES.get(second))
            lib.rfc_px4_fix(self._log, record, interference.is_spoofed(t), self._rows.state)
        elif record.role == lib.RFC_PX4_CHECKS:
            failed = int(first) if math.isfinite(first) else 0
            news = interference.states(t, *(Level.DETECTED if failed & int(bits) else None for bits in (second, third)))
        else:  # a log begins with the events that were queued before it
            news = interference.event(t, first) if t >= self._log.first_fix_t else ()
        return self._told(news)

    def _caught_up(self) -> Interference:
        """Of the calm reports that C has taken meanwhile, only the last ones matter."""
        spoofing_t, jamming_t = self._log.clear_t
        if not math.isnan(spoofing_t):
            self._interference.states(spoofing_t, Level.CLEAR, None)
        if not math.isnan(jamming_t):
            self._interference.states(jamming_t, None, Level.CLEAR)
        self._log.clear_t = math.nan, math.nan
        return self._interference

    def _told(self, news: Iterable[ReceiverNews]) -> list[ReceiverNews]:
        self._log.calm_after_t = self._interference.calm_after_t
        return [item for item in news if item.t]  # a topic that was never published is logged once, with time zero


def _opening(records: Iterator[Record]) -> tuple[list[Record], list[Record]]:
    """The first records, up to where a topic that is logged at 1 Hz must have appeared, and the rest of their run."""
    opening: list[Record] = []
    first_us = count = 0
    for record in records:
        if not isinstance(record, bytes):
            opening.append(record)
            if (count := count + 1) >= _MOST_OPENING_RECORDS:
                break
            continue
        for size, one in enumerate(ffi.from_buffer("rfc_log_record[]", record), 1):
            stamp_us = one.values[0] if one.role == lib.RFC_PX4_IMU else first_us
            first_us, count = first_us or stamp_us, count + 1
            if stamp_us - first_us > _OPENING_US or count >= _MOST_OPENING_RECORDS:
                return [*opening, record[: size * RECORD_BYTES]], [record[size * RECORD_BYTES :]]
        opening.append(record)
    return opening, []


def read_batches(records: Iterable[Record]) -> Iterator[Batch]:
    """Yield samples in the order of the file."""
    translator, records = _Translator(), iter(records)
    opening, rest = _opening(records)
    translator.preview(opening)
    for record in itertools.chain(opening, rest, records):
        yield from translator.take(record)
