"""Flies a course on the monitor's estimate, by velocity setpoints, down to the ground."""

import math

from firmware_bridge.logbook import Logbook, Phase, Progress
from firmware_bridge.responses.challenge import Challenge
from firmware_bridge.responses.course import Course
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.route import Router, Track
from firmware_bridge.responses.setpoints import velocity_setpoint
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.vehicle import Copter
from resilient_fc.geodesy import to_north_east
from resilient_fc.planning.motion import (
    Point,
    reliance_on_drag,
    slew,
    velocity_to_hold,
    velocity_to_land,
    velocity_towards,
)
from resilient_fc.planning.plan import Situation
from resilient_fc.status import Status

_SETPOINT_INTERVAL_S = 0.07
_AT_REST_MPS, _STOPPED_MPS = 0.5, 1.5
_BRAKING_LAG_S = 2.0
"""The longest that an autopilot takes to stop after it was asked to."""
_LONG_WAY_M = 150.0
_HEIGHT_LAG_S = 0.3
_HEIGHT_NOISE_M = 0.5
_CLIMB_GAIN_PER_S = 1.0
_BELOW_HEIGHT_M = 2.0
"""Lower than its height by this, the vehicle climbs before it travels or is handed back."""
_SETTLING_S, _DOUBTFUL_SETTLING_S = 1.0, 2.0
"""The vehicle stops correcting its position this long before the last metres, and longer on a poor estimate."""
_LONGEST_SETTLING_S = 8.0
_PRESSING_MPS = 1.0
"""Asked of a vehicle that has touched down, so that its motors slow and its autopilot finds that it has landed."""


class Steering:
    """One flight to the ground. It needs a position in every status, and a height from the vehicle."""

    def __init__(
        self,
        settings: ResponseSettings,
        tolerance_m: float,
        track: Track,
        logbook: Logbook,
        vehicle: Copter,
        status: Status,
        start: Progress,
    ) -> None:
        self._settings, self._vehicle = settings, vehicle
        self._router = Router(settings, tolerance_m, track, logbook, (status.lat_deg or 0.0, status.lon_deg or 0.0))
        self._limits = vehicle.autopilot.limits(settings, tolerance_m, vehicle.parameters.values)
        self.course = Course(settings, self._router, logbook, start)
        self._challenge = Challenge()
        self._velocity: Point = (status.velocity_north_mps, status.velocity_east_mps)
        self._sent_t, self._moving_t = status.t - _SETPOINT_INTERVAL_S, status.t
        self._settling_t = math.inf
        self._heading_rad: float | None = None
        self.is_descending = False
        """It is on its way down to the ground, and not just keeping a height."""

    @property
    def is_landing(self) -> bool:
        return self.course.progress.phase is Phase.LANDING

    @property
    def may_hand_back(self) -> bool:
        """Not from a landing that must go on, and not below the height at which the mission was left."""
        progress = self.course.progress
        if self.is_landing or progress.is_final:
            return False
        return self.course.has_given_up or (self._vehicle.height_m or 0.0) > progress.height_m - _BELOW_HEIGHT_M

    def _situation(self, status: Status) -> Situation:
        return Situation(
            to_north_east(*self._router.origin, status.lat_deg or 0.0, status.lon_deg or 0.0),
            (status.velocity_north_mps, status.velocity_east_mps),
            (status.wind_north_mps, status.wind_east_mps),
            self._vehicle.height_m or 0.0,
            status.escape_time_s,
            self._limits,
            self._vehicle.battery.endurance_s(status.t, self._settings.battery_reserve_percent),
        )

    def add_signal(self, status: Status, strength_db: float) -> None:
        if self.course.is_retreating and self.course.progress.phase is not Phase.DESCENDING:
            situation = self._situation(status)
            self._router.locator.add(situation.position, situation.height_m, strength_db)

    def brake(self, status: Status, outbox: Outbox) -> None:
        self.is_descending = False
        self._send(status, outbox, (0.0, 0.0), 0.0)

    def sink(self, status: Status, outbox: Outbox) -> None:
        """The last metres."""
        self.course.begin_landing()
        self.is_descending = True
        self._send(status, outbox, self._landing_velocity(status), self._limits.final_speed_mps)

    def _landing_velocity(self, status: Status) -> Point:
        clearance_m = (self._vehicle.height_m or 0.0) - self.course.progress.ground_m
        return velocity_to_land(clearance_m, (status.wind_north_mps, status.wind_east_mps), status.error_bound_m)

    def settle(self, status: Status, outbox: Outbox) -> bool:
        """On the ground any error of the estimate would make the vehicle lean, so it is held level, if it can be."""
        vehicle = self._vehicle
        level = vehicle.autopilot.level_setpoint(
            status.t, vehicle.address, vehicle.heading_rad, _PRESSING_MPS, vehicle.parameters.values
        )
        if level and self._is_due(status):
            self._sent_t, self._velocity = status.t, (0.0, 0.0)
            outbox.send(level)
        return level is not None

    def fly(self, status: Status, outbox: Outbox) -> None:
        course, situation, limits = self.course, self._situation(status), self._limits
        self._challenge.update(status, self._vehicle.has_fix)
        course.advance(status, situation, self._vehicle.aids, self._challenge, outbox)
        self._find_rest(status, situation)

        progress, target = course.progress, course.target
        wanted_m = course.wanted_height_m(situation)
        excess_m, clearance_m = situation.height_m - wanted_m, situation.height_m - progress.ground_m
        wanted, down_mps = (0.0, 0.0), 0.0
        must_climb = wanted_m == progress.height_m and excess_m < -_BELOW_HEIGHT_M
        if target and progress.phase is not Phase.TRAVELLING:
            wanted = velocity_to_hold(situation.position, target, status.error_bound_m)
        elif target and not must_climb:
            wanted = velocity_towards(situation.position, target, situation.wind, limits)
            self._face(situation.position, target)
        if self._challenge.is_running and clearance_m > self._settings.min_transit_height_m:
            outbox.tell("testing GPS with a small manoeuvre")
            wanted = (wanted[0] + self._challenge.velocity[0], wanted[1] + self._challenge.velocity[1])
        if wanted_m == progress.height_m:
            down_mps = self._levelling_mps(excess_m)
        elif excess_m > _HEIGHT_LAG_S * limits.descent_speed_mps:
            down_mps = limits.descent_speed_mps

        # Never low and fast at once, unless the estimate refuses to settle.
        above_final_m = clearance_m - limits.final_height_m - _HEIGHT_LAG_S * limits.descent_speed_mps
        is_due_down = progress.phase is Phase.DESCENDING and course.may_descend
        settling_s = _SETTLING_S + _DOUBTFUL_SETTLING_S * reliance_on_drag(status.error_bound_m)
        is_settling = is_due_down and above_final_m < settling_s * limits.descent_speed_mps
        self._settling_t = min(self._settling_t, status.t) if is_settling else math.inf
        landing = self._landing_velocity(status)
        excess_mps = max(math.dist(situation.velocity, landing), math.dist(self._velocity, landing)) - _STOPPED_MPS
        too_fast = excess_mps > 0 and status.t < self._settling_t + _LONGEST_SETTLING_S
        if too_fast and clearance_m < limits.final_height_m + 1 + excess_mps / 2:
            down_mps = min(down_mps, 0.0)
        self.is_descending = down_mps > 0 and wanted_m < progress.height_m
        if is_due_down and above_final_m <= 0 and not too_fast:
            self.sink(status, outbox)
        else:
            self._send(status, outbox, landing if is_settling else wanted, down_mps)

    def _face(self, position: Point, target: Point) -> None:
        """A turn brings out the accelerometer's bias, which straight flight has hidden in the tilt, so a short way is
        flown without one. A long way depends on the drag, and that was learned nose first.
        """
        if math.dist(position, target) > _LONG_WAY_M:
            self._heading_rad = math.atan2(target[1] - position[1], target[0] - position[0])

    def _levelling_mps(self, excess_m: float) -> float:
        """An autopilot that is asked for no climb holds its estimate of that, which without GPS can be 0.5 m/s off."""
        beyond_noise_m = math.copysign(max(abs(excess_m) - _HEIGHT_NOISE_M, 0.0), excess_m)
        limits = self._limits
        return min(max(_CLIMB_GAIN_PER_S * beyond_noise_m, -limits.climb_speed_mps), limits.descent_speed_mps)

    def _find_rest(self, status: Status, situation: Situation) -> None:
        """A vehicle with nowhere to go holds the place at which it comes to rest."""
        if self._velocity != (0.0, 0.0):
            self._moving_t = status.t
        elif self.course.target is None and (
            math.hypot(*situation.velocity) < _AT_REST_MPS or status.t > self._moving_t + _BRAKING_LAG_S
        ):
            self.course.stop_at(situation.position)

    def _is_due(self, status: Status) -> bool:
        return not 0 <= status.t - self._sent_t < _SETPOINT_INTERVAL_S - 1e-6

    def _send(self, status: Status, outbox: Outbox, wanted: Point, down_mps: float) -> None:
        if not self._is_due(status):
            return
        elapsed_s, self._sent_t = min(abs(status.t - self._sent_t), 0.5), status.t
        # A vehicle that was flying faster than the limit is asked for the limit at once.
        start, wanted = (slew((0.0, 0.0), velocity, self._limits.speed_mps) for velocity in (self._velocity, wanted))
        self._velocity = slew(start, wanted, self._limits.accel_mps2 * elapsed_s)
        outbox.send(velocity_setpoint(status.t, self._vehicle.address, self._velocity, down_mps, self._heading_rad))
