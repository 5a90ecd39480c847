"""Scenario files. docs/testing-in-the-loop.md describes the format."""

import dataclasses
import difflib
import os
from dataclasses import dataclass, field
from pathlib import Path

from firmware_bridge.responses.settings import ACTIONS
from firmware_bridge.tables import load_file
from hil.attacks import Attack
from hil.sim import World
from resilient_fc.errors import InputError
from resilient_fc.settings import choice, number, validate

FORMAT_VERSION = 1
MAX_RANGE_M = 5000.0
MAX_POINTS = 100

_SHIPPED = Path(__file__).with_name("scenarios")

Points = tuple[tuple[float, float], ...]
"""Metres north and east of the take-off point."""


def _check_points(name: str, points: Points) -> None:
    if len(points) > MAX_POINTS or not all(abs(complex(*point)) <= MAX_RANGE_M for point in points):
        raise InputError(f"{name} must be at most {MAX_POINTS} points within {MAX_RANGE_M:g} m of the take-off point")


@dataclass(frozen=True, kw_only=True)
class FlightPlan:
    route: str = choice("hover", ("hover", "mission", "aggressive"))
    height_m: float = number(10.0, 3.0, 500.0, "m")
    speed_mps: float = number(5.0, 0.5, 20.0, "m/s")
    waypoints: Points = ()
    duration_s: float = number(80.0, 1.0, 7200.0, "s")
    """From reaching the height until the pilot lands."""

    def __post_init__(self) -> None:
        validate(self)
        _check_points("waypoints", self.waypoints)
        if bool(self.waypoints) != (self.route == "mission"):
            raise InputError('waypoints and route = "mission" go together')


@dataclass(frozen=True, kw_only=True)
class Protection:
    response: str = choice("land", ACTIONS)
    sites: Points = ()
    """Where `escape` may land. Without any, it lands at the take-off point."""
    tolerance_m: float | None = number(None, 0.1, 100_000.0, "m")
    """Stands in for the monitor's default: `--config` and `--tolerance` override it."""

    def __post_init__(self) -> None:
        validate(self)
        _check_points("sites", self.sites)


@dataclass(frozen=True, kw_only=True)
class Expectations:
    """None: the figure is reported and not judged."""

    alarm_within_s: float | None = number(None, 0.0, 7200.0, "s")
    deviation_m: float | None = number(None, 0.0, 100_000.0, "m")
    landing_error_m: float | None = number(None, 0.0, 100_000.0, "m")
    bound_held_share: float | None = number(None, 0.0, 1.0, "")
    pass_share: float = number(1.0, 0.0, 1.0, "")
    """The share of runs that must meet the limits above."""

    def __post_init__(self) -> None:
        validate(self)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    version: int = FORMAT_VERSION
    description: str = ""
    flight: FlightPlan = field(default_factory=FlightPlan)
    world: World = field(default_factory=World)
    attack: Attack = field(default_factory=Attack)
    """Its `start_s` counts from reaching the height."""
    protection: Protection = field(default_factory=Protection)
    expect: Expectations = field(default_factory=Expectations)

    def __post_init__(self) -> None:
        if self.version != FORMAT_VERSION:
            raise InputError(f"version must be {FORMAT_VERSION} for this release, not {self.version}")
        if self.attack.kind != "none" and self.attack.start_s >= self.flight.duration_s:
            raise InputError("[attack] start_s must be less than [flight] duration_s, or the attack never begins")
        if self.attack.kind == "none" and self.expect.alarm_within_s is not None:
            raise InputError("[expect] alarm_within_s needs an [attack]")

    def with_seed(self, seed: int) -> "Scenario":
        """The file's own seed flies it as written. Any other draws the wind and the attack's bearing anew."""
        if seed == self.world.seed:
            return self
        world = dataclasses.replace(self.world, seed=seed)
        rng = world.random("variation")
        wind_mps = min(round(rng.uniform(0.0, 2 * world.wind_mps), 1), 25.0)
        world = dataclasses.replace(world, wind_mps=wind_mps, wind_from_deg=rng.randrange(360))
        attack = dataclasses.replace(self.attack, bearing_deg=rng.randrange(360))
        return dataclasses.replace(self, world=world, attack=attack)


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_scenario(name_or_path: str) -> Scenario:
    names = shipped_names()
    if name_or_path in names:
        return load_file(Scenario, _SHIPPED / f"{name_or_path}.toml")
    if os.path.exists(name_or_path) or name_or_path.endswith(".toml") or os.sep in name_or_path:
        return load_file(Scenario, name_or_path)
    near = difflib.get_close_matches(name_or_path[:100], names, 1)
    advice = f"did you mean {near[0]}?" if near else f"name a TOML file or one of {', '.join(names)}"
    raise InputError(f"no scenario is called {name_or_path}: {advice}")
