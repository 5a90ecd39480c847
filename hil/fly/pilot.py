"""The pilot of a test: takes off, flies the route, lets a response do its work, and otherwise lands."""

import cmath
import dataclasses
import math
from collections.abc import Callable

from hil.attacks import Attack
from hil.fly.scenario import Scenario
from hil.sitl.airframes import AIRFRAMES
from hil.sitl.firmware import Place, Winged
from hil.sitl.rig import Rig
from hil.sitl.station import FlightError, Script
from resilient_fc.geodesy import to_lat_lon

GROUND_M = 0.15
"""Below this true height the vehicle is on the ground."""

_DISARM_S = 20.0
"""An autopilot that believes a moving GPS never finds that it has landed."""
_TIDY_UP_S = 5.0
_WAYPOINT_M = 10.0
"""Within this true distance a waypoint is passed. The autopilots cut corners, and honest GPS errs."""
_WING_SCALE = 10.0
"""A wing's turns, and so its waypoints and dashes, are this much wider than a multicopter's."""
_APPROACH = (1100.0, 60.0), (600.0, 45.0), (0.0, 0.0)
"""Metres downwind of home, and heights."""
_ARRIVAL_S = 3.0
_SLOWEST_CLIMB_MPS = 0.4


class Pilot:
    def __init__(self, rig: Rig, scenario: Scenario, responding: Callable[[], bool]) -> None:
        self.start_t = math.inf
        """When the height was reached."""
        self.attack = Attack()
        """On the autopilot's clock."""
        self.landing_t: float | None = None
        """When the pilot asked to land, if that was needed."""
        self.plan_ended_t = math.inf
        """When the plan was flown, or its time was up."""
        self.disturbed_t = 0.0
        """The last moment at which an attack, a response or a failsafe kept the vehicle from its plan."""
        self.waypoints_left = [complex(*point) for point in scenario.flight.waypoints]
        self._rig, self._station, self._scenario, self._plan = rig, rig.station, scenario, scenario.flight
        self._responding = responding
        self._scale = _WING_SCALE if self._plan.on_the_wing else 1.0

    def fly(self) -> Script:
        station, plan = self._station, self._plan
        yield from self._take_off()
        self.start_t = station.t
        self.attack = dataclasses.replace(self._scenario.attack, start_s=station.t + self._scenario.attack.start_s)
        self._rig.begin_attack(self.attack)
        self._rig.begin_faults(self._scenario.sensors.delayed(station.t))

        end_t = station.t + plan.duration_s
        if plan.route == "mission":
            waypoints = [self._place(complex(*point), plan.height_m) for point in plan.waypoints]
            yield from self._rig.firmware.start_mission(waypoints, plan.speed_mps)
        elif plan.route == "aggressive":
            yield from self._dash_about(end_t)
        elif not AIRFRAMES[plan.airframe].has_wing:
            # Without a target of its own, ArduCopter would move the hover along with a reset of its filter.
            self._rig.firmware.go_to(self._place(0j, plan.height_m), plan.speed_mps)
        yield from self._watch(end_t)
        self.plan_ended_t = station.t
        if self._is_down() or not (plan.on_the_wing and self.attack.active(station.t)):  # No approach without GPS.
            yield from self.land()

    def _watch(self, end_t: float) -> Script:
        """Until the plan is flown or its time is up.

        A response that will end in a landing stops that clock, for as long as a battery lasts.
        """
        station, firmware, plan = self._station, self._rig.firmware, self._plan
        last_t, planned_mode = station.t, station.mode
        home_t = math.inf if plan.turn_home_s is None else self.start_t + plan.turn_home_s
        flat_t = max(self.start_t + self._scenario.endurance_s, end_t + self._vertical_s())
        while not self._is_down() and station.t < flat_t:
            responding = self._responding()
            if station.t >= home_t and isinstance(firmware, Winged):
                home_t = math.inf
                if not responding or station.mode == planned_mode:
                    firmware.turn_home()
            if responding and not plan.on_the_wing:
                end_t += station.t - last_t
            elif station.t >= end_t:
                return
            last_t = station.t
            if station.t < self.attack.start_s:
                planned_mode = station.mode
            elif responding or self.attack.active(station.t) or station.mode != planned_mode:
                self.disturbed_t = station.t
            self._tick_off_waypoint()
            attack_is_over = self.attack.kind == "none" or station.t >= (self.attack.end_s or math.inf)
            if self._plan.waypoints and not self.waypoints_left and attack_is_over:
                end_t = min(end_t, station.t + _ARRIVAL_S)
            yield

    def _tick_off_waypoint(self) -> None:
        state = self._station.track[-1]
        if self.waypoints_left and abs(state.position_m - self.waypoints_left[0]) < self._scale * _WAYPOINT_M:
            del self.waypoints_left[0]

    def land(self) -> Script:
        station, firmware = self._station, self._rig.firmware
        if self._is_down():
            pass
        elif self._plan.on_the_wing and isinstance(firmware, Winged):
            yield from self._approach(firmware)
        else:
            if station.mode not in firmware.HOMING_MODES:  # Otherwise a failsafe has the credit.
                self.landing_t = station.t
            firmware.land()
            yield from station.wait(self._vertical_s(), self._is_down)
        yield from station.wait(_DISARM_S, lambda: not station.armed)
        yield from station.wait(_TIDY_UP_S)

    def _approach(self, firmware: Winged) -> Script:
        """Land at home, into the wind."""
        station = self._station
        self.landing_t = station.t
        downwind = -cmath.rect(1.0, math.radians(self._rig.world.wind_from_deg))
        yield from firmware.fly_approach([self._place(way_m * downwind, height_m) for way_m, height_m in _APPROACH])
        way_m = abs(station.track[-1].position_m) + 2 * _APPROACH[0][0]
        yield from station.wait(2 * way_m / self._plan.speed_mps + self._vertical_s(), self._is_down)

    def _take_off(self) -> Script:
        station, firmware, height_m = self._station, self._rig.firmware, self._plan.height_m
        if self._plan.route == "aggressive":
            yield from self._rig.set_parameters((yield from self._rig.in_its_names(firmware.AGILE)))
        yield from firmware.take_off(height_m)

        def levelled_off() -> bool:
            return station.track[-1].height_m > 0.7 * height_m and station.track[-1].climb_mps < 0.1

        if not (yield from station.wait(self._vertical_s(), levelled_off)):
            raise FlightError(f"the vehicle did not climb to {height_m:g} m")

    def _dash_about(self, end_t: float) -> Script:
        station, plan, rng = self._station, self._plan, self._rig.world.random("pilot")
        while station.t < end_t and not self._is_down():
            if not self._responding():
                position_m = self._scale * cmath.rect(rng.uniform(30.0, 150.0), rng.uniform(0.0, math.tau))
                self._rig.firmware.go_to(self._place(position_m, rng.uniform(1, 3) * plan.height_m), plan.speed_mps)
            yield from station.wait(min(rng.uniform(3.0, 10.0), end_t - station.t))

    def _is_down(self) -> bool:
        return self._station.track[-1].height_m < GROUND_M

    def _vertical_s(self) -> float:
        """Ample time to climb or to come down."""
        return 30.0 + max(self._plan.height_m, self._station.track[-1].height_m) / _SLOWEST_CLIMB_MPS

    def _place(self, position_m: complex, height_m: float) -> Place:
        world = self._rig.world
        return *to_lat_lon(world.lat_deg, world.lon_deg, position_m.real, position_m.imag), height_m
