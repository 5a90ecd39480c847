"""Flies a plan on the monitor's estimate, by velocity setpoints: along its waypoints, then down."""

import math

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.route import FlightMemory, Router
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.vehicle import Vehicle
from resilient_fc.geodesy import to_north_east
from resilient_fc.planning.motion import ARRIVAL_RADIUS_M, Limits, Point, approach_height_m, slew, velocity_towards
from resilient_fc.planning.plan import Plan, Situation
from resilient_fc.status import Status

_VELOCITY_AND_YAW_RATE = 0b0101_1100_0111
"""A `POSITION_TARGET_TYPEMASK`. The heading is held, because a turn would bring out the accelerometer's bias, which in
straight flight cannot be told from tilt and so has been cancelled by it."""
_SETPOINT_INTERVAL_S = 0.07
_REPLAN_INTERVAL_S = 2.0
_DESCENT_RADIUS_M = 6.0
"""The descent begins this near the last waypoint, while the vehicle is still slowing."""
_STOPPED_MPS = 1.5
_HEIGHT_LAG_S = 0.3
_LATENESS_S = 3.0
"""Both the escape time and the time to a site are forecasts. They must disagree by this much to give it up."""
_WAIT_FOR_GPS_S = 15.0
"""How long to hover at the end of a retreat, time allowing, for the monitor to believe GPS again."""
_SETTLING_S = 1.5
"""Close to the ground the vehicle only brakes: it stops correcting its position this long before Land mode."""
_LONGEST_SETTLING_S = 8.0


def velocity_setpoint(t: float, address: tuple[int, int], velocity: Point, down_mps: float) -> Message:
    time_ms = round(t * 1000) % 2**32
    fields = (0, 0, 0, *velocity, down_mps, 0, 0, 0, 0, 0)
    frame = mavlink.MAV_FRAME_LOCAL_NED
    return mavlink.MAVLink_set_position_target_local_ned_message(
        time_ms, *address, frame, _VELOCITY_AND_YAW_RATE, *fields
    )


class Steering:
    """One flight to the ground. It needs a position in every status, and a height from the vehicle."""

    def __init__(
        self, settings: ResponseSettings, tolerance_m: float, memory: FlightMemory, vehicle: Vehicle, status: Status
    ) -> None:
        self._settings, self._vehicle = settings, vehicle
        self._origin = (status.lat_deg or 0.0, status.lon_deg or 0.0)
        self._router = Router(settings, tolerance_m, memory, self._origin)
        wanted = Limits(
            settings.max_speed_mps,
            settings.max_airspeed_mps,
            settings.max_accel_mps2,
            settings.descent_speed_mps,
            settings.descent_speed_mps,
            settings.final_height_m,
            math.tan(math.radians(settings.approach_angle_deg)),
            tolerance_m,
        )
        self._limits = vehicle.autopilot.limit(wanted, vehicle.parameters.values)
        self._plan: Plan | None = None
        self._waypoints: list[Point] = []
        self._velocity: Point = (status.velocity_north_mps, status.velocity_east_mps)
        self._sent_t = status.t - _SETPOINT_INTERVAL_S
        self._planned_t = self._arrived_t = self._settling_t = math.inf
        self._begun = self._descending = False
        self.retreated = False
        self.is_descending = self.ready_to_land = False

    def _situation(self, status: Status) -> Situation:
        return Situation(
            to_north_east(*self._origin, status.lat_deg or 0.0, status.lon_deg or 0.0),
            (status.velocity_north_mps, status.velocity_east_mps),
            (status.wind_north_mps, status.wind_east_mps),
            self._vehicle.height_m or 0.0,
            status.escape_time_s,
            self._limits,
        )

    def add_signal(self, status: Status, strength_db: float) -> None:
        if self.retreated and not self._descending:
            situation = self._situation(status)
            self._router.locator.add(situation.position, situation.height_m, strength_db)

    def brake(self, status: Status, outbox: Outbox, down_mps: float = 0.0) -> None:
        self._send(status, outbox, (0.0, 0.0), down_mps)

    def sink(self, status: Status, outbox: Outbox) -> None:
        """Come down as the Land mode would."""
        self.brake(status, outbox, self._limits.final_speed_mps)

    def fly(self, status: Status, outbox: Outbox) -> None:
        situation = self._situation(status)
        if not self._begun:
            self._begun = True
            escaping = self._settings.action == "escape"
            self._follow(self._router.first_plan(status.t, situation) if escaping else None, situation, outbox)
        if not self._descending:
            self._progress(situation, outbox)

        limits, clearance_m = self._limits, situation.height_m - self.ground_m
        wanted, floor_m = (0.0, 0.0), math.inf
        if self._waypoints:
            wanted = velocity_towards(situation.position, self._waypoints[0], situation.wind, limits)
        if self._descending:
            floor_m = limits.final_height_m
        elif self._plan and not self.retreated:
            floor_m = approach_height_m(math.dist(situation.position, self._waypoints[0]), limits)
        above_floor_m = clearance_m - floor_m - _HEIGHT_LAG_S * limits.descent_speed_mps
        if self._descending and above_floor_m < _SETTLING_S * limits.descent_speed_mps:
            self._settling_t = min(self._settling_t, status.t)
        if status.t >= self._settling_t:
            wanted = (0.0, 0.0)
        # Never low and fast at once, unless the estimate refuses to settle.
        excess_mps = max(math.hypot(*situation.velocity), math.hypot(*self._velocity)) - _STOPPED_MPS
        too_fast = excess_mps > 0 and status.t < self._settling_t + _LONGEST_SETTLING_S
        self.ready_to_land = self._descending and above_floor_m <= 0 and not too_fast
        may_sink = above_floor_m > 0 and not (too_fast and clearance_m < limits.final_height_m + 1 + excess_mps / 2)
        self._send(status, outbox, wanted, limits.descent_speed_mps if may_sink else 0.0)

    @property
    def ground_m(self) -> float:
        """The level of the ground that is to be landed on, above the take-off point."""
        return self._plan.elevation_m if self._plan else 0.0

    def _progress(self, situation: Situation, outbox: Outbox) -> None:
        if self._plan and outbox.t >= self._planned_t + _REPLAN_INTERVAL_S:
            self._planned_t = outbox.t
            if better := self._router.better_plan(situation, self._plan):
                self._follow(better, situation, outbox)
        if self._plan is None:
            self._descending = True
            return
        distance_m = math.dist(situation.position, self._waypoints[0])
        out_of_time = self._is_out_of_time(situation)
        if len(self._waypoints) == 1 and distance_m < _DESCENT_RADIUS_M:
            self._arrived_t = min(self._arrived_t, outbox.t)
            if not self.retreated or out_of_time or outbox.t > self._arrived_t + _WAIT_FOR_GPS_S:
                outbox.tell("arrived, descending")
                self._descending = True
        elif out_of_time and not self._stops_at_site_anyway(situation, distance_m):
            outbox.alert("out of time, landing in place")
            self._plan, self._waypoints = None, []
            self._descending = True
        elif distance_m < ARRIVAL_RADIUS_M:
            del self._waypoints[0]

    def _is_out_of_time(self, situation: Situation) -> bool:
        """A retreat ends while there is time to come down. A site is worth a late descent, but not a late arrival."""
        if self.retreated:
            return situation.time_to_fly_s() <= 0
        late_s = situation.time_to_s(self._waypoints[0]) - situation.escape_time_s
        return situation.escape_time_s <= 0 or late_s > _LATENESS_S

    def _stops_at_site_anyway(self, situation: Situation, distance_m: float) -> bool:
        braking_m = math.hypot(*situation.velocity) ** 2 / self._limits.accel_mps2
        return not self.retreated and distance_m < braking_m + _DESCENT_RADIUS_M

    def _follow(self, plan: Plan | None, situation: Situation, outbox: Outbox) -> None:
        self._plan, self._waypoints = plan, list(plan.waypoints) if plan else []
        self._planned_t, self._arrived_t = outbox.t, math.inf
        if plan is None:
            outbox.alert(
                "no site in reach, landing in place" if self._settings.action == "escape" else "landing in place"
            )
            return
        self.retreated = plan.kind != "site"
        distance_m = math.dist(situation.position, plan.waypoints[-1])
        if plan.probability is not None:
            belief = self._router.locator.belief()
            north_m, east_m = (spoofer - own for spoofer, own in zip(belief.mean(), situation.position, strict=True))
            bearing_deg = math.degrees(math.atan2(east_m, north_m)) % 360
            radius_m = belief.radius_m(self._settings.safe_probability)
            outbox.tell(f"spoofer {math.hypot(north_m, east_m):.0f} m at {bearing_deg:.0f} deg, +-{radius_m:.0f} m")
            outbox.alert(f"flying clear, {distance_m:.0f} m, {math.floor(100 * plan.probability)}% sure")
        elif plan.kind == "site":
            outbox.alert(f"escaping {distance_m:.0f} m to {plan.name}")
        else:
            way = "back along the track" if plan.kind == "backtrack" else "to locate the spoofer"
            outbox.alert(f"flying {distance_m:.0f} m {way}")

    def _send(self, status: Status, outbox: Outbox, wanted: Point, down_mps: float) -> None:
        elapsed_s = status.t - self._sent_t
        if 0 <= elapsed_s < _SETPOINT_INTERVAL_S - 1e-6:
            return
        self._sent_t, self.is_descending = status.t, down_mps > 0
        # A vehicle that was flying faster than the limit is asked for the limit at once.
        start = slew((0.0, 0.0), self._velocity, self._limits.speed_mps)
        self._velocity = slew(start, wanted, self._limits.accel_mps2 * min(abs(elapsed_s), 0.5))
        outbox.send(velocity_setpoint(status.t, self._vehicle.address, self._velocity, down_mps))
