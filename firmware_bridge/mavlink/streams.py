"""Asks the autopilot for the messages that the monitor needs, and asks again while they come too slowly."""

import math
from collections import Counter
from collections.abc import Mapping

from firmware_bridge.mavlink.dialect import GNSS_INTEGRITY, Message, mavlink
from firmware_bridge.mavlink.framing import PADDING, Frame
from firmware_bridge.mavlink.vehicle import MULTICOPTERS, Autopilot

PITOT_OFFSET = b"SENS_DPRES_OFF"
"""The parameter of PX4 that holds the zero of its pitot sensor, in pascals."""

HIGHRES_IMU, SCALED_IMU = mavlink.MAVLINK_MSG_ID_HIGHRES_IMU, mavlink.MAVLINK_MSG_ID_SCALED_IMU
QUATERNION = mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION
_IMUS = {
    mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: (HIGHRES_IMU, SCALED_IMU, mavlink.MAVLINK_MSG_ID_RAW_IMU),
    mavlink.MAV_AUTOPILOT_PX4: (SCALED_IMU, HIGHRES_IMU),
}
"""The messages that the reader can use, best first: see `csrc/mavlink/imu.c`."""
_ATTITUDE, _GPS = mavlink.MAVLINK_MSG_ID_ATTITUDE, mavlink.MAVLINK_MSG_ID_GPS_RAW_INT
_PRESSURE, _PARAMETER = mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE, mavlink.MAVLINK_MSG_ID_PARAM_VALUE
_RATES_HZ = {
    _ATTITUDE: 25.0,
    _GPS: 10.0,  # twice the usual receiver's rate, so that no fix is skipped
    _PRESSURE: 10.0,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2.0,
}
_AIRSPEED_RATES_HZ = {mavlink.MAVLINK_MSG_ID_SYS_STATUS: 1.0, mavlink.MAVLINK_MSG_ID_VFR_HUD: 5.0}
_FILTER_REPORTS = {
    mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
    mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: mavlink.MAV_AUTOPILOT_PX4,
}
"""And who sends each."""
_ALWAYS_SENT = frozenset(
    {
        *_FILTER_REPORTS,
        _PRESSURE,
        mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE,
        mavlink.MAVLINK_MSG_ID_VFR_HUD,
        mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
        mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED,
    }
)
"""A response depends on these, so with one they are asked for until they come."""
_ROUNDS_BETWEEN_LATE_TRIES = 8
_NARROW_OPTIONAL_RATE_HZ = 5.0
_FAST_FLOW_RATE_HZ = 25.0  # each message holds one reading, not the mean since the last message
_FLOW_RATE_HZ = _RANGE_RATE_HZ = 10.0
_OPTIONAL_TRIES = 2
_ENOUGH = 0.6  # of the rate that was asked for

# The autopilots send single samples of the IMU, not averages, so more of them means less noise.
_FAST_IMU_RATE_HZ = 200.0
_FAST_PX4_IMU_RATE_HZ = 250.0  # its samples come every 4 ms, and a longer interval gets only every second one
_FAST_BAUD = 460_800  # the streams then take about 18 kB/s
_USUAL_IMU_RATE_HZ = 50.0
_USUAL_BAUD = 115_200  # about 6 kB/s
_NARROW_IMU_RATE_HZ = 25.0
_PLANE_IMU_RATE_HZ = 40.0  # ArduPilot refuses more than 0.8 of its loop rate, which is 50 Hz on Plane

_REFUSALS_TO_SLOW_DOWN = 2
_WINDOW_S = 2.0
_LONGEST_WINDOW_S = 16.0
_LEAST_WALL_S = 0.25  # a recording played at full speed never answers, and must not cause a flood


def _best_imu_rate_hz(autopilot: Autopilot, chosen_hz: float | None, baud: int | None) -> float:
    if baud is not None and baud < _USUAL_BAUD:
        return min(chosen_hz or _NARROW_IMU_RATE_HZ, _NARROW_IMU_RATE_HZ)
    if chosen_hz is not None:
        return chosen_hz
    if autopilot.firmware == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA and autopilot.vehicle_type not in MULTICOPTERS:
        return _PLANE_IMU_RATE_HZ
    if baud is not None and baud < _FAST_BAUD:
        return _USUAL_IMU_RATE_HZ
    return _FAST_PX4_IMU_RATE_HZ if autopilot.firmware == mavlink.MAV_AUTOPILOT_PX4 else _FAST_IMU_RATE_HZ


def _optional_rates_hz(autopilot: Autopilot, baud: int | None) -> dict[int, float]:
    """The streams of sensors that may not be fitted. Both autopilots accept the request and then send nothing."""
    is_ardupilot = autopilot.firmware == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    flow = mavlink.MAVLINK_MSG_ID_OPTICAL_FLOW if is_ardupilot else mavlink.MAVLINK_MSG_ID_OPTICAL_FLOW_RAD
    rates_hz = {
        mavlink.MAVLINK_MSG_ID_GPS2_RAW: _RATES_HZ[_GPS],
        flow: _FAST_FLOW_RATE_HZ if baud is None or baud >= _FAST_BAUD else _FLOW_RATE_HZ,
        mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: _RANGE_RATE_HZ,
    }
    return dict.fromkeys(rates_hz, _NARROW_OPTIONAL_RATE_HZ) if baud is not None and baud < _USUAL_BAUD else rates_hz


def rate_request(target: tuple[int, int], message_id: int, rate_hz: float) -> Message:
    command, interval_us = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, round(1e6 / rate_hz)
    return mavlink.MAVLink_command_long_message(*target, command, 0, message_id, interval_us, 0, 0, 0, 0, 0)


class StreamRequester:
    """Count every frame of the autopilot in `counts`, pass on its COMMAND_ACKs, and call `requests` often."""

    def __init__(
        self,
        autopilot: Autopilot,
        imu_rate_hz: float | None = None,
        extra_hz: Mapping[int, float] | None = None,
        baud: int | None = None,
    ) -> None:
        self.counts: Counter[int] = Counter()
        self.acknowledged = False
        """Whether the autopilot has answered any request since the last `restart`."""
        self.may_ask_by_group = True
        """Whether to fall back on REQUEST_DATA_STREAM, whose rates Plane stores in its SRn parameters."""
        self.failed_rounds = 0
        self.shortfall = ""
        """The first stream that was too slow in the last round, in words."""
        self._autopilot = autopilot
        self._imus = _IMUS.get(autopilot.firmware, (HIGHRES_IMU, SCALED_IMU))
        self._best_imu_rate_hz = _best_imu_rate_hz(autopilot, imu_rate_hz, baud)
        self._imu_rate_hz = self._best_imu_rate_hz
        self._imus_to_ask = [id_ for id_ in self._imus if id_ in (HIGHRES_IMU, SCALED_IMU)]
        if baud is not None and baud < _USUAL_BAUD:
            self._imus_to_ask = [SCALED_IMU]
        self._rates_hz = dict(_RATES_HZ)
        if autopilot.firmware == mavlink.MAV_AUTOPILOT_PX4:
            self._rates_hz[GNSS_INTEGRITY] = 1.0
        self._optional_hz = _optional_rates_hz(autopilot, baud)
        self._has_wing = False
        self._window_wall = self._progress_wall = -math.inf
        if autopilot.vehicle_type not in MULTICOPTERS:
            self.add_wing()
        for id_, rate_hz in (extra_hz or {}).items():
            if _FILTER_REPORTS.get(id_, autopilot.firmware) != autopilot.firmware:
                continue
            rates_hz = self._optional_hz if id_ in self._optional_hz else self._rates_hz
            rates_hz[id_] = max(rate_hz, rates_hz.get(id_, 0.0))
        self._awaited = sorted(_ALWAYS_SENT & self._rates_hz.keys()) if extra_hz else []
        self._fitted: set[int] = set()
        self._tries: Counter[int] = Counter()
        self._accepted = False
        self._refusals = 0
        self._window_t: float | None = None
        self._last_t: float | None = None

    def add_wing(self) -> None:
        """Ask for what a plane has as well. With Q_MAV_TYPE, a QuadPlane's heartbeat does not show that it is one."""
        if self._has_wing:
            return
        self._has_wing, self._window_wall = True, -math.inf
        self._rates_hz |= {id_: max(hz, self._rates_hz.get(id_, 0.0)) for id_, hz in _AIRSPEED_RATES_HZ.items()}
        if self._is_ardupilot:
            self._optional_hz[QUATERNION] = _RATES_HZ[_ATTITUDE]

    def restart(self) -> None:
        """Ask for everything at the next call: the link is new, or the autopilot has rebooted."""
        self._window_wall = -math.inf
        self.acknowledged = self._accepted = False
        self._imu_rate_hz, self._refusals = self._best_imu_rate_hz, 0
        self.failed_rounds = 0
        self._tries.clear()

    def acknowledgement(self, frame: Frame) -> None:
        payload = frame.payload + PADDING
        if int.from_bytes(payload[:2], "little") == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            self.acknowledged = True
            self._accepted |= payload[2] == mavlink.MAV_RESULT_ACCEPTED

    def requests(self, t: float | None, wall: float) -> list[Message]:
        """What to send now. Rates are measured on the autopilot's clock `t`; `wall` counts only while that stands."""
        if t != self._last_t:
            self._last_t, self._progress_wall = t, wall
        if self._window_wall == -math.inf:
            self._open_window(t, wall)
            rates_hz = {self._imus_to_ask[0]: self._imu_rate_hz} | self._rates_hz | self._optional_hz
            return self._intervals(rates_hz) + self._pitot_offset()
        if self._window_t is None and t is not None:
            self._open_window(t, wall)

        window_s = min(_WINDOW_S * 2 ** min(max(self.failed_rounds - 1, 0), 8), _LONGEST_WINDOW_S)
        elapsed_s = 0.0 if t is None or self._window_t is None else t - self._window_t
        link_works = bool(self.counts)
        if wall - max(self._progress_wall, self._window_wall) >= min(window_s, 2 * _WINDOW_S):
            self.counts.clear()
            elapsed_s = window_s
        if elapsed_s < window_s or wall - self._window_wall < _LEAST_WALL_S:
            return []
        messages = self._review(elapsed_s, link_works) + (self._pitot_offset() if link_works else [])
        self._open_window(t, wall)
        return messages

    def _open_window(self, t: float | None, wall: float) -> None:
        self._window_t, self._window_wall = t, wall
        self.counts.clear()

    def _review(self, elapsed_s: float, link_works: bool) -> list[Message]:
        imu_hz = max(self.counts[id_] for id_ in self._imus) / elapsed_s
        usual_hz = min(self._imu_rate_hz, _USUAL_IMU_RATE_HZ)
        needs = (
            ("IMU", imu_hz, usual_hz),
            ("attitude", self.counts[_ATTITUDE] / elapsed_s, self._rates_hz[_ATTITUDE]),
            ("GPS", self.counts[_GPS] / elapsed_s, 5.0 if self._is_ardupilot else 0.8),  # PX4 sends only new fixes
        )
        slow = [f"{name} at {got_hz:.0f} Hz" for name, got_hz, wanted_hz in needs if got_hz < _ENOUGH * wanted_hz]
        self.shortfall = slow[0] if slow else ""
        optional_hz = self._optional_to_ask(elapsed_s, bool(slow), link_works)
        if not slow:
            self.failed_rounds = self._refusals = 0
            return self._intervals(optional_hz | self._silent())
        self.failed_rounds += 1
        rates_hz = {id_: hz for id_, hz in self._rates_hz.items() if self.counts[id_] < _ENOUGH * hz * elapsed_s}
        self._refusals = self._refusals + 1 if link_works else 0
        if self._refusals >= _REFUSALS_TO_SLOW_DOWN and self._imu_rate_hz > usual_hz:
            self._imu_rate_hz = usual_hz  # the autopilot refuses the fast rate, or the link cannot carry it
            rates_hz |= {id_: usual_hz for id_ in self._imus_to_ask if self.counts[id_] or not imu_hz}
        if imu_hz < _ENOUGH * self._imu_rate_hz:
            rates_hz[self._imus_to_ask[0]] = self._imu_rate_hz
            if not self.counts[self._imus_to_ask[0]]:  # HIGHRES_IMU is a build option of ArduPilot
                rates_hz[self._imus_to_ask[-1]] = self._imu_rate_hz
        by_group = self.may_ask_by_group and self._is_ardupilot and not self._accepted
        return self._intervals(rates_hz | optional_hz) + (self._groups() if by_group else [])

    def _silent(self) -> dict[int, float]:
        """The streams whose request must have been lost, since every autopilot can send them."""
        rates_hz = {}
        for id_ in self._awaited:
            rounds = self._tries[id_] = 0 if self.counts[id_] else self._tries[id_] + 1
            if rounds and (rounds <= _OPTIONAL_TRIES or rounds % _ROUNDS_BETWEEN_LATE_TRIES == 0):
                rates_hz[id_] = self._rates_hz[id_]
        return rates_hz

    def _optional_to_ask(self, elapsed_s: float, others_slow: bool, link_works: bool) -> dict[int, float]:
        """A sensor may be absent, or slow by nature, so its stream alone is no shortfall and gets only a few tries."""
        rates_hz = {}
        for id_, rate_hz in self._optional_hz.items():
            if self.counts[id_]:
                self._fitted.add(id_)
            fitted, has_tries = id_ in self._fitted, self._tries[id_] < _OPTIONAL_TRIES
            if self.counts[id_] >= _ENOUGH * rate_hz * elapsed_s:
                self._tries[id_] = 0
            elif (fitted and others_slow) or (has_tries and (fitted or others_slow)):
                self._tries[id_] += link_works
                rates_hz[id_] = rate_hz
        return rates_hz

    @property
    def _is_ardupilot(self) -> bool:
        return bool(self._autopilot.firmware == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA)

    def _intervals(self, rates_hz: Mapping[int, float]) -> list[Message]:
        return [rate_request(self._autopilot[:2], id_, rate_hz) for id_, rate_hz in rates_hz.items()]

    def _pitot_offset(self) -> list[Message]:
        """Any parameter's answer looks the same from here, so this is simply asked a few times."""
        is_needed = self._has_wing and self._autopilot.firmware == mavlink.MAV_AUTOPILOT_PX4
        if not is_needed or self._tries[_PARAMETER] > _OPTIONAL_TRIES:
            return []
        self._tries[_PARAMETER] += 1
        return [mavlink.MAVLink_param_request_read_message(*self._autopilot[:2], PITOT_OFFSET, -1)]

    def _groups(self) -> list[Message]:
        """ArduPilot before 4.0 sets rates only for whole groups of messages."""
        groups = {
            mavlink.MAV_DATA_STREAM_RAW_SENSORS: min(self._imu_rate_hz, _USUAL_IMU_RATE_HZ),
            mavlink.MAV_DATA_STREAM_EXTENDED_STATUS: 5,
            mavlink.MAV_DATA_STREAM_EXTRA1: self._rates_hz[_ATTITUDE],
            mavlink.MAV_DATA_STREAM_EXTRA2: 5,
        }
        return [
            mavlink.MAVLink_request_data_stream_message(*self._autopilot[:2], group, round(rate_hz), 1)
            for group, rate_hz in groups.items()
        ]
