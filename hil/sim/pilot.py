"""A pilot for unattended flights: arms, takes off, flies a route, and lets go when anyone else changes the mode."""

import cmath
import math
from collections.abc import Iterator, Sequence

from hil.sim.autopilot import Autopilot, FlightMode, Waypoint
from hil.sim.world import STEP_S, World
from resilient_fc.errors import InputError

Route = str | Sequence[tuple[float, float]]
"""`hover`, `mission` (laps of a rectangle), `aggressive`, or metres north and east of home to visit once."""

ARM_AT_S = 5.0
HEIGHT_M = 10.0
_RECTANGLE = ((100.0, 0.0), (100.0, 60.0), (0.0, 60.0), (0.0, 0.0))
_NAMED = ("hover", "mission", "aggressive")


def pilot(autopilot: Autopilot, parameters: dict[str, float], world: World, route: Route) -> Iterator[None]:
    """Advance the result once per step."""
    if isinstance(route, str) and route not in _NAMED:
        raise InputError(f"a route is one of {', '.join(_NAMED)} or a list of points, not {route!r}")
    return _fly(autopilot, parameters, world, route)


def _fly(autopilot: Autopilot, parameters: dict[str, float], world: World, route: Route) -> Iterator[None]:
    yield from _wait(ARM_AT_S)
    while not autopilot.position_ok:
        yield
    autopilot.set_mode(FlightMode.GUIDED)
    autopilot.arm()
    yield from _wait(1.0)
    autopilot.take_off(HEIGHT_M)
    while autopilot.taking_off:
        yield
    if route == "hover" or autopilot.mode != FlightMode.GUIDED:
        return
    if route == "aggressive":
        parameters.update(WPNAV_SPEED=1500.0, WPNAV_ACCEL=500.0, ANGLE_MAX=4000)
        yield from _dash_about(autopilot, world)
        return
    points = _RECTANGLE if isinstance(route, str) else route
    lap = [Waypoint(autopilot.home_m + complex(*point), HEIGHT_M) for point in points]
    autopilot.mission = list(lap)
    autopilot.set_mode(FlightMode.AUTO)
    while route == "mission":
        if len(autopilot.mission) <= 1:
            autopilot.mission += lap
        yield


def _dash_about(autopilot: Autopilot, world: World) -> Iterator[None]:
    rng = world.random("pilot")
    while autopilot.mode == FlightMode.GUIDED and autopilot.aiding.source_set == 1:
        position_m = autopilot.home_m + cmath.rect(rng.uniform(30.0, 150.0), rng.uniform(0.0, math.tau))
        autopilot.go_to(Waypoint(position_m, rng.uniform(HEIGHT_M, 3 * HEIGHT_M)))
        yield from _wait(rng.uniform(3.0, 10.0))


def _wait(duration_s: float) -> Iterator[None]:
    for _ in range(round(duration_s / STEP_S)):
        yield
