"""The monitor's settings. The defaults are meant for every vehicle."""

from dataclasses import dataclass

from resilient_fc.errors import InputError
from resilient_fc.settings import choice, number, validate


@dataclass(frozen=True, kw_only=True)
class MonitorConfig:
    tolerance_m: float = number(50.0, 0.1, 100_000.0, "m")
    """The position error that the escape time counts down to."""
    rules: str = choice("flight", ("flight", "paper"))
    """`paper` runs the published estimator, detector and mode rule, as a baseline. Do not fly with it."""
    launch_lat_deg: float | None = number(None, -90.0, 90.0, "degrees")
    launch_lon_deg: float | None = number(None, -180.0, 180.0, "degrees")
    launch_radius_m: float = number(5000.0, 10.0, 1_000_000.0, "m")
    """With a launch position, a fix on the ground before the first flight must lie within this distance of it."""
    gps_return: str = choice("motion", ("motion", "strict"))
    """`strict` takes GPS back only where under 80 m could hide, and leaves longer outages to the operator."""

    def __post_init__(self) -> None:
        validate(self)
        if (self.launch_lat_deg is None) != (self.launch_lon_deg is None):
            raise InputError("launch_lat_deg and launch_lon_deg must be given together")
