"""Scenario files. docs/testing-in-the-loop.md describes the format."""

import dataclasses
import difflib
import os
from dataclasses import dataclass, field
from pathlib import Path

from firmware_bridge.responses.settings import ACTIONS
from firmware_bridge.tables import load_file
from hil.attacks import Attack
from hil.sim import Sensors, World
from hil.sim.world import ENDURANCE_S
from hil.sitl.airframes import AIRFRAMES
from resilient_fc.errors import InputError
from resilient_fc.settings import as_choice, choice, number, validate

FORMAT_VERSION = 1
MAX_RANGE_M = 5000.0
MAX_POINTS = 100

_WING_SPEEDS_MPS = 10.0, 50.0
_OF_AN_ATTACK = (
    "alarm_within_s",
    "recovery_within_s",
    "height_lost_m",
    "landing_drift_m",
    "median_landing_drift_m",
    "closest_to_home_m",
    "final_from_home_m",
)
_SHIPPED = Path(__file__).with_name("scenarios")

Points = tuple[tuple[float, float], ...]
"""Metres north and east of the take-off point."""


def _check_points(name: str, points: Points) -> None:
    if len(points) > MAX_POINTS or not all(abs(complex(*point)) <= MAX_RANGE_M for point in points):
        raise InputError(f"{name} must be at most {MAX_POINTS} points within {MAX_RANGE_M:g} m of the take-off point")


@dataclass(frozen=True, kw_only=True)
class FlightPlan:
    airframe: str = choice("multicopter", tuple(AIRFRAMES))
    route: str = choice("hover", ("hover", "mission", "aggressive"))
    height_m: float = number(10.0, 3.0, 500.0, "m")
    speed_mps: float = number(5.0, 0.5, 50.0, "m/s")
    """Through the air for a wing, else over the ground."""
    waypoints: Points = ()
    duration_s: float = number(80.0, 1.0, 7200.0, "s")
    """From reaching the height until the pilot lands. The time that a response takes counts only for a wing."""
    turn_home_s: float | None = number(None, 0.0, 7200.0, "s")
    """From reaching the height until the pilot of a wing turns for home, unless a response has taken over."""

    def __post_init__(self) -> None:
        validate(self)
        _check_points("waypoints", self.waypoints)
        if bool(self.waypoints) != (self.route == "mission"):
            raise InputError('waypoints and route = "mission" go together')
        airframe = AIRFRAMES[self.airframe]
        if self.route == "hover" and not airframe.hovers:
            raise InputError(f'a {self.airframe} cannot hover: give it route = "mission" and waypoints')
        lowest_mps, highest_mps = _WING_SPEEDS_MPS if self.on_the_wing else (0.5, 20.0)
        if not lowest_mps <= self.speed_mps <= highest_mps:
            raise InputError(f"speed_mps must be from {lowest_mps:g} to {highest_mps:g} m/s for a {self.airframe}")
        if self.turn_home_s is not None and not self.on_the_wing:
            raise InputError("turn_home_s needs a plane or a VTOL in forward flight")

    @property
    def on_the_wing(self) -> bool:
        return AIRFRAMES[self.airframe].has_wing and self.route != "hover"


@dataclass(frozen=True, kw_only=True)
class Protection:
    response: str = choice("land", ACTIONS)
    sites: Points = ()
    """Where `escape` and `return` may land. The take-off point counts for `return`, and when there are none."""
    tolerance_m: float | None = number(None, 0.1, 100_000.0, "m")
    """Stands in for the monitor's default: `--config` and `--tolerance` override it."""

    def __post_init__(self) -> None:
        validate(self)
        _check_points("sites", self.sites)

    def uses_home(self, response: str) -> bool:
        return response == "return" or not self.sites


@dataclass(frozen=True, kw_only=True)
class Restart:
    """The daemon is killed, and a new one starts on its files."""

    at_s: float | None = number(None, 0.0, 7200.0, "s")
    """From reaching the height. None: never."""
    latest_s: float | None = number(None, 0.0, 7200.0, "s")
    """With it, each seed draws a moment from `at_s` to this."""
    down_s: float = number(0.7, 0.0, 600.0, "s")
    """The systemd unit's pause of 0.2 s, and the daemon's start."""

    def __post_init__(self) -> None:
        validate(self)
        if self.latest_s is not None and (self.at_s is None or self.latest_s < self.at_s):
            raise InputError("latest_s needs an at_s that is no later")

    def moment_s(self, world: World) -> float | None:
        if self.at_s is None or self.latest_s is None:
            return self.at_s
        return world.random("restart").uniform(self.at_s, self.latest_s)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """None: the figure is reported and not judged."""

    alarm_within_s: float | None = number(None, 0.0, 7200.0, "s")
    warning_within_s: float | None = number(None, 0.0, 7200.0, "s")
    deviation_m: float | None = number(None, 0.0, 100_000.0, "m")
    landing_error_m: float | None = number(None, 0.0, 100_000.0, "m")
    bound_held_share: float | None = number(None, 0.0, 1.0, "")
    landing_drift_m: float | None = number(None, 0.0, 100_000.0, "m")
    touchdown_speed_mps: float | None = number(None, 0.0, 100.0, "m/s")
    disarm_delay_s: float | None = number(None, 0.0, 7200.0, "s")
    height_lost_m: float | None = number(None, 0.0, 1000.0, "m")
    closest_to_home_m: float | None = number(None, 0.0, 100_000.0, "m")
    final_from_home_m: float | None = number(None, 0.0, 100_000.0, "m")
    recovery_within_s: float | None = number(None, 0.0, 7200.0, "s")
    mission_finished: bool | None = None
    pass_share: float | None = number(None, 0.0, 1.0, "")
    """The share of runs that must meet the limits above. None: all."""
    median_landing_error_m: float | None = number(None, 0.0, 100_000.0, "m")
    median_landing_drift_m: float | None = number(None, 0.0, 100_000.0, "m")

    def __post_init__(self) -> None:
        validate(self)


@dataclass(frozen=True, kw_only=True)
class Expectations(Limits):
    response: dict[str, Limits] = field(default_factory=dict)
    """Limits for one response alone, which take the place of the common ones."""

    def __post_init__(self) -> None:
        super().__post_init__()
        by_choice = {as_choice(name): limits for name, limits in self.response.items()}
        if len(by_choice) < len(self.response):
            raise InputError("response names one response twice, in different letter case")
        object.__setattr__(self, "response", by_choice)
        if unknown := self.response.keys() - set(ACTIONS):
            raise InputError(f"response must be one of {', '.join(ACTIONS)}, not {min(unknown)!r}")

    def of(self, response: str) -> Limits:
        own = dataclasses.asdict(self.response.get(response, Limits()))
        return Limits(**{name: getattr(self, name) if value is None else value for name, value in own.items()})


@dataclass(frozen=True, kw_only=True)
class Scenario:
    version: int = FORMAT_VERSION
    description: str = ""
    flight: FlightPlan = field(default_factory=FlightPlan)
    world: World = field(default_factory=World)
    sensors: Sensors = field(default_factory=Sensors)
    """The `start_s` of its faults counts from reaching the height."""
    attack: Attack = field(default_factory=Attack)
    """Its `start_s` counts from reaching the height."""
    protection: Protection = field(default_factory=Protection)
    restart: Restart = field(default_factory=Restart)
    expect: Expectations = field(default_factory=Expectations)

    def __post_init__(self) -> None:
        if self.version != FORMAT_VERSION:
            raise InputError(f"version must be {FORMAT_VERSION} for this release, not {self.version}")
        if self.attack.kind != "none" and self.attack.start_s >= self.flight.duration_s:
            raise InputError("[attack] start_s must be less than [flight] duration_s, or the attack never begins")
        if self.attack.receiver != "both" and not self.sensors.second_gps:
            raise InputError("[attack] receiver needs second_gps = true under [sensors]")
        if any((fault.start_s or 0.0) >= self.flight.duration_s for fault in self.sensors.faults):
            raise InputError(
                "[sensors.faults] start_s must be less than [flight] duration_s, or the fault never begins"
            )
        for limits in (self.expect, *self.expect.response.values()):
            if limits.warning_within_s is not None and self.first_fault_s is None:
                raise InputError("[expect] warning_within_s needs a fault, or an attack on one receiver")
            for name in _OF_AN_ATTACK:
                if self.attack.kind == "none" and getattr(limits, name) is not None:
                    raise InputError(f"[expect] {name} needs an [attack]")
            if limits.mission_finished is not None and self.flight.route != "mission":
                raise InputError('[expect] mission_finished needs route = "mission"')

    @property
    def first_fault_s(self) -> float | None:
        """When one sensor first goes wrong. An attack on one receiver alone counts."""
        starts_s = [fault.start_s or 0.0 for fault in self.sensors.faults]
        is_aimed = self.attack.kind != "none" and self.attack.receiver != "both"
        return min(starts_s + [self.attack.start_s] * is_aimed, default=None)

    @property
    def endurance_s(self) -> float:
        return self.world.endurance_s or max(ENDURANCE_S, 2 * self.flight.duration_s)

    def with_seed(self, seed: int) -> "Scenario":
        """The file's own seed flies it as written. Any other draws the wind and the attack's bearing anew."""
        if seed == self.world.seed:
            return self
        world = dataclasses.replace(self.world, seed=seed)
        rng = world.random("variation")
        spread_mps = world.wind_mps if world.wind_spread_mps is None else world.wind_spread_mps
        wind_mps = min(round(rng.uniform(max(world.wind_mps - spread_mps, 0.0), world.wind_mps + spread_mps), 1), 25.0)
        world = dataclasses.replace(world, wind_mps=wind_mps, wind_from_deg=rng.randrange(360))
        attack = dataclasses.replace(self.attack, bearing_deg=rng.randrange(360))
        return dataclasses.replace(self, world=world, attack=attack)


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_scenario(name_or_path: str) -> Scenario:
    names = shipped_names()
    if as_choice(name_or_path) in names:
        return load_file(Scenario, _SHIPPED / f"{as_choice(name_or_path)}.toml")
    if os.path.exists(name_or_path) or name_or_path.endswith(".toml") or os.sep in name_or_path:
        return load_file(Scenario, name_or_path)
    near = difflib.get_close_matches(name_or_path[:100], names, 1)
    advice = f"did you mean {near[0]}?" if near else f"name a TOML file or one of {', '.join(names)}"
    raise InputError(f"no scenario is called {name_or_path}: {advice}")
