"""The simulated autopilot's flight modes, arming and failsafe, after ArduCopter's. The sticks are always centred."""

import cmath
import math
from collections.abc import Mapping
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from hil.sim.aiding import Aiding
from hil.sim.control import Controller
from hil.sim.geometry import Quaternion, clamp, from_euler, limited
from hil.sim.navigation import Navigator
from hil.sim.physics import MAX_THRUST_MPS2, Actuation
from hil.sim.world import GRAVITY_MPS2, STEP_S

FAILSAFE_AFTER_S = 1.0
FAILSAFE_LAND_PAUSE_S = 4.0
MAYBE_LANDED_AFTER_S = 0.2
LANDED_AFTER_S = 1.0
LANDED_LEAN_RAD = math.radians(15)  # ArduCopter's LAND_CHECK_LARGE_ANGLE_CD.
IDLE_DISARM_S = 10.0
_THRUST_AS_THRUST = 8  # A bit of GUID_OPTIONS.

CRITICAL, WARNING, INFO = 2, 4, 6  # MAV_SEVERITY


class FlightMode(IntEnum):
    STABILIZE = 0
    ALT_HOLD = 2
    AUTO = 3
    GUIDED = 4
    LOITER = 5
    RTL = 6
    LAND = 9
    POSHOLD = 16
    BRAKE = 17

    @property
    def needs_position(self) -> bool:
        return self not in (FlightMode.STABILIZE, FlightMode.ALT_HOLD, FlightMode.LAND)


class _Return(Enum):
    """The stages of RTL."""

    CLIMB = auto()
    FLY = auto()
    LOITER = auto()
    LAND = auto()


class Waypoint(NamedTuple):
    position_m: complex
    height_m: float


class Autopilot:
    def __init__(self, navigator: Navigator, parameters: Mapping[str, float]) -> None:
        self.navigator = navigator
        self.parameters = parameters
        self.aiding = Aiding(navigator, parameters)
        self.controller = Controller(navigator)
        self.mode = FlightMode.STABILIZE
        self.armed = False
        self.landed = True
        self.taking_off = False
        self.failsafe = False
        self.home_m = 0j
        self.mission: list[Waypoint] = []
        """What AUTO has still to fly. It holds at the last."""
        self.speed_mps: float | None = None
        """Replaces WPNAV_SPEED until the mode changes."""
        self.texts: list[tuple[int, str]] = []
        """Severity and text of announcements, for the caller to take."""
        self._t = 0.0
        self._hold_m: complex | None = None
        self._hold_follows_resets = True
        self._hold_height_m = 0.0
        self._velocity: tuple[complex, float] | None = None
        self._attitude: tuple[Quaternion, float] | None = None
        self._return = _Return.CLIMB
        self._guided_until_t = self._loiter_until_t = self._pause_until_t = self._armed_t = 0.0
        self._steers = False
        self._glitching = False
        self._seen_resets_m = 0j
        self._unhealthy_s = self._grounded_s = 0.0

    @property
    def position_ok(self) -> bool:
        return self.navigator.has_position and not self.failsafe

    @property
    def landing(self) -> bool:
        return self.mode == FlightMode.LAND or (self.mode == FlightMode.RTL and self._return == _Return.LAND)

    def set_mode(self, mode: FlightMode) -> bool:
        if mode == self.mode:
            return True
        if self.armed and mode.needs_position and not self.position_ok:
            self.texts.append((WARNING, f"Mode change to {mode.name} failed: requires position"))
            return False
        if mode == FlightMode.AUTO and not self.mission:
            self.texts.append((WARNING, "Mode change to AUTO failed: init failed"))
            return False
        self.mode, self.speed_mps, self.taking_off, self._pause_until_t = mode, None, False, 0.0
        self._steers = mode.needs_position or (mode == FlightMode.LAND and self.position_ok)
        self._return = _Return.CLIMB
        self.stop()
        return True

    def arm(self) -> bool:
        if self.armed:
            return True
        if self.mode.needs_position and not self.position_ok:
            self.texts.append((CRITICAL, "Arm: Need Position Estimate"))
        elif self.mode in (FlightMode.AUTO, FlightMode.RTL, FlightMode.LAND, FlightMode.BRAKE):
            self.texts.append((CRITICAL, f"Arm: {self.mode.name} mode not armable"))
        else:
            self.armed, self._armed_t, self.home_m = True, self._t, self.navigator.position_m
            self.texts.append((INFO, "Arming motors"))
        return self.armed

    def disarm(self, force: bool = False) -> bool:
        if self.armed and (self.landed or force):
            self.armed, self.landed, self.taking_off = False, True, False
            self.texts.append((INFO, "Disarming motors"))
        return not self.armed

    def take_off(self, height_m: float) -> bool:
        if not (self.armed and self.landed and self.mode == FlightMode.GUIDED and height_m > 0.0):
            return False
        self.go_to(Waypoint(self.navigator.position_m, height_m))
        self.landed, self.taking_off = False, True
        return True

    def go_to(self, waypoint: Waypoint) -> None:
        self._hold_m, self._hold_height_m = waypoint
        self._hold_follows_resets, self._velocity, self._attitude = False, None, None

    def move_at(self, velocity_mps: complex, climb_mps: float) -> None:
        self._velocity, self._attitude = (velocity_mps, climb_mps), None
        self._guided_until_t = self._t + self.parameters["GUID_TIMEOUT"]

    def hold_attitude(self, attitude: Quaternion, thrust: float) -> None:
        """`thrust` is a climb rate, with 0.5 for none, unless GUID_OPTIONS says otherwise."""
        self._velocity, self._attitude = None, (attitude, clamp(thrust, 0.0, 1.0))
        self._guided_until_t = self._t + self.parameters["GUID_TIMEOUT"]
        if self.armed and thrust > (0.0 if self._takes_thrust() else 0.5):
            self.landed = False

    def stop(self) -> None:
        self._hold_m, self._hold_follows_resets, self._velocity, self._attitude = None, True, None, None
        self._hold_height_m = self.navigator.height_m

    def step(self, t: float) -> Actuation:
        self._t = t
        self._watch_filter()
        reset_m, self._seen_resets_m = self.navigator.resets_m - self._seen_resets_m, self.navigator.resets_m
        if self._hold_m is not None and self._hold_follows_resets:
            self._hold_m += reset_m
        if self.landed:
            self.controller.rest()
            if self.armed and (self.landing or t - self._armed_t > IDLE_DISARM_S):
                self.disarm()
            return Actuation()
        self._choose_target()
        self._steer()
        self._climb()
        self._detect_landing()
        return self.controller.actuate()

    def _metres(self, parameter: str) -> float:
        return self.parameters[parameter] / 100

    def _takes_thrust(self) -> bool:
        return bool(int(self.parameters["GUID_OPTIONS"]) & _THRUST_AS_THRUST) and self._t <= self._guided_until_t

    def _choose_target(self) -> None:
        navigator = self.navigator
        if self._velocity and self._t > self._guided_until_t:
            self.stop()
        if self._attitude and self._t > self._guided_until_t:
            self._attitude = from_euler(0.0, 0.0, self.controller.heading_rad), 0.5  # Level, and so adrift.
        if self.taking_off and navigator.height_m > self._hold_height_m - 1.0:
            self.taking_off = False
        if self.mode == FlightMode.AUTO and self.mission:
            self.go_to(self.mission[0])
            if abs(self.mission[0].position_m - navigator.position_m) < self._metres("WPNAV_RADIUS"):
                del self.mission[0]
        elif self.mode == FlightMode.RTL:
            self._return_to_launch()

    def _return_to_launch(self) -> None:
        navigator, near_m = self.navigator, self._metres("WPNAV_RADIUS")
        if self._return == _Return.CLIMB:
            self._hold_height_m = max(self._hold_height_m, self._metres("RTL_ALT"))
            if self._hold_height_m - navigator.height_m < near_m:
                self._return = _Return.FLY
                self.go_to(Waypoint(self.home_m, self._hold_height_m))
        elif self._return == _Return.FLY and abs(self.home_m - navigator.position_m) < near_m:
            self._return, self._loiter_until_t = _Return.LOITER, self._t + self.parameters["RTL_LOIT_TIME"] / 1000
        elif self._return == _Return.LOITER and self._t >= self._loiter_until_t:
            self._return = _Return.LAND

    def _steer(self) -> None:
        controller, navigator = self.controller, self.navigator
        speed_mps, accel_mps2 = self.speed_mps or self._metres("WPNAV_SPEED"), self._metres("WPNAV_ACCEL")
        controller.max_tilt_rad = cmath.pi * self.parameters["ANGLE_MAX"] / 18000
        if not self._steers or (navigator.height_m < 0.3 and self.taking_off):
            controller.lean(0.0, 0.0)
        elif self._attitude:
            controller.hold_attitude(self._attitude[0])
        elif self.landing and self._grounded_s >= MAYBE_LANDED_AFTER_S:
            self._hold_m = navigator.position_m
            controller.soften()
        elif self._velocity:
            controller.fly_at(limited(self._velocity[0], speed_mps), accel_mps2)
        elif self._hold_m is None:
            controller.fly_at(0j, accel_mps2)
            if abs(navigator.velocity_mps) < 0.5:
                self._hold_m = navigator.position_m
        else:
            controller.fly_to(self._hold_m, speed_mps, accel_mps2)
            if abs(self._hold_m - navigator.position_m) > 10.0 and not self._hold_follows_resets:
                controller.heading_rad = cmath.phase(self._hold_m - navigator.position_m)

    def _climb(self) -> None:
        up_mps, down_mps = self._metres("WPNAV_SPEED_UP"), self._metres("WPNAV_SPEED_DN")
        if self.landing and self._t >= self._pause_until_t:
            is_low = self.navigator.height_m <= self._metres("LAND_ALT_LOW")
            self.controller.climb_at(-self._metres("LAND_SPEED") if is_low else -down_mps)
        elif self._attitude and self._takes_thrust():
            self.controller.thrust_mps2 = self._attitude[1] * MAX_THRUST_MPS2
        elif self._attitude:
            share = 2 * self._attitude[1] - 1
            self.controller.climb_at(share * (up_mps if share > 0 else down_mps))
        elif self._velocity:
            self.controller.climb_at(min(max(self._velocity[1], -down_mps), up_mps))
        else:
            self.controller.climb_to(self._hold_height_m, up_mps, down_mps)

    def _detect_landing(self) -> None:
        resting = self.controller.thrust_mps2 < 0.6 * GRAVITY_MPS2 and abs(self.navigator.climb_mps) < 1.0
        resting = resting and self.controller.asked_lean_rad <= LANDED_LEAN_RAD
        self._grounded_s = self._grounded_s + STEP_S if resting else 0.0
        if self._grounded_s >= LANDED_AFTER_S:
            self.landed, self._armed_t, self._grounded_s = True, self._t, 0.0

    def _watch_filter(self) -> None:
        navigator = self.navigator
        if self.aiding.gps_is_rejected != self._glitching:
            self._glitching = not self._glitching
            self.texts.append((CRITICAL, "GPS Glitch or Compass error" if self._glitching else "Glitch cleared"))
        limit = self.parameters["FS_EKF_THRESH"]
        # As in ArduCopter, a position that disagrees is no failure while the velocity agrees.
        disagrees = navigator.velocity_ratio >= (limit if navigator.position_ratio >= limit else 2 * limit)
        unhealthy = limit > 0.0 and self.aiding.origin is not None and (disagrees or not navigator.has_position)
        self._unhealthy_s = min(max(self._unhealthy_s + (STEP_S if unhealthy else -STEP_S), 0.0), FAILSAFE_AFTER_S)
        if self._unhealthy_s >= FAILSAFE_AFTER_S and not self.failsafe:
            self._begin_failsafe()
        elif self._unhealthy_s <= 0.0 and self.failsafe:
            self.failsafe = False
            self.texts.append((CRITICAL, "EKF Failsafe Cleared"))

    def _begin_failsafe(self) -> None:
        self.failsafe, self._steers = True, self._steers and not self.armed
        self.texts.append((CRITICAL, "EKF variance"))
        action = self.parameters["FS_EKF_ACTION"]
        if self.armed and self.mode != FlightMode.LAND and (self.mode.needs_position or action == 3):
            self.set_mode(FlightMode.ALT_HOLD if action == 2 else FlightMode.LAND)
            self._pause_until_t = self._t + FAILSAFE_LAND_PAUSE_S
            self.texts.append((CRITICAL, f"EKF Failsafe: changed to {self.mode.name} Mode"))
