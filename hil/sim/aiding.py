"""Chooses what the simulated autopilot's filter listens to, as ArduPilot's source sets do."""

import math
from collections.abc import Mapping

from hil.sim import navigation
from hil.sim.navigation import Navigator
from hil.sim.parameters import Source
from resilient_fc.geodesy import to_lat_lon, to_north_east
from resilient_fc.samples import GpsSample

# The defaults of VISO_POS_M_NSE and VISO_DELAY_MS.
EXTERNAL_POSITION_SIGMA_M = 0.2
EXTERNAL_LATENCY_S = 0.01


class Aiding:
    def __init__(self, navigator: Navigator, parameters: Mapping[str, float]) -> None:
        self._navigator = navigator
        self._parameters = parameters
        self.source_set = 1
        self.gps_enabled = True
        self.origin: tuple[float, float] | None = None
        """Latitude and longitude of the first fix. The filter's position is measured from here."""
        self._position_source = Source.NONE
        self._reset_counter = 0
        self._takes_external = False

    def boot(self) -> None:
        """EKF3 makes room for an external position only if a source set names one when it starts."""
        named = any(self._parameters[f"EK3_SRC{number}_POSXY"] == Source.EXTERNAL for number in (1, 2, 3))
        self._takes_external = named and bool(self._parameters["VISO_TYPE"])

    @property
    def gps_is_rejected(self) -> bool:
        return self._position_source == Source.GPS and self._navigator.position_ratio > 1.0

    def to_local(self, lat_deg: float, lon_deg: float) -> complex:
        return complex(*to_north_east(*self.origin, lat_deg, lon_deg)) if self.origin else 0j

    def to_global(self, position_m: complex) -> tuple[float, float]:
        return to_lat_lon(*self.origin, position_m.real, position_m.imag) if self.origin else (0.0, 0.0)

    def take_gps(self, fix: GpsSample) -> None:
        if not fix.has_fix:
            return
        self.origin = self.origin or (fix.lat_deg, fix.lon_deg)
        latency_s = navigation.ASSUMED_GPS_LATENCY_S
        if self._uses_velocity_of(Source.GPS):
            velocity_mps = complex(fix.velocity_north_mps or 0.0, fix.velocity_east_mps or 0.0)
            self._navigator.fuse_velocity(velocity_mps, latency_s, navigation.GPS_VELOCITY_SIGMA_MPS)
        position_m = self.to_local(fix.lat_deg, fix.lon_deg)
        self._take_position(Source.GPS, position_m, latency_s, navigation.GPS_POSITION_SIGMA_M, stepped=False)

    def take_external(self, position_m: complex, reset_counter: int) -> None:
        position_m *= self._parameters["VISO_SCALE"]
        if self._takes_external and math.isfinite(abs(position_m)):
            stepped, self._reset_counter = reset_counter != self._reset_counter, reset_counter
            self._take_position(Source.EXTERNAL, position_m, EXTERNAL_LATENCY_S, EXTERNAL_POSITION_SIGMA_M, stepped)

    def take_external_velocity(self, velocity_mps: complex) -> None:
        if self._takes_external and self._uses_velocity_of(Source.EXTERNAL) and math.isfinite(abs(velocity_mps)):
            self._navigator.fuse_velocity(velocity_mps, EXTERNAL_LATENCY_S, navigation.GPS_VELOCITY_SIGMA_MPS)

    def _take_position(
        self, source: Source, position_m: complex, latency_s: float, sigma_m: float, stepped: bool
    ) -> None:
        if self._parameters[f"EK3_SRC{self.source_set}_POSXY"] == source:
            switched, self._position_source = source != self._position_source, source
            self._navigator.fuse_position(position_m, latency_s, sigma_m, reset=stepped or switched)

    def _uses_velocity_of(self, source: Source) -> bool:
        fuses_all = int(self._parameters["EK3_SRC_OPTIONS"]) & 1
        numbers = (1, 2, 3) if fuses_all else (self.source_set,)
        return any(self._parameters[f"EK3_SRC{number}_VELXY"] == source for number in numbers)
