"""What the vehicle is, and whether it flies."""

from typing import TYPE_CHECKING

from resilient_fc.reference.monitor.arithmetic import smoothed
from resilient_fc.samples import VehicleKind

if TYPE_CHECKING:
    from resilient_fc.reference.monitor.monitor import ReferenceMonitor


class Vehicle:
    def __init__(self, m: "ReferenceMonitor") -> None:
        self.m, self.c = m, m.c
        self.kind: VehicleKind = "unknown"
        self.said_airborne: bool | None = None
        self.armed, self.airborne, self.has_flown = True, False, False
        self.aided = False
        """Drag, or airspeed, is a reading of the filters."""
        self.ground_m: float | None = None
        self.baro_m = self.baro_age_s = self.airspeed_mps = self.airborne_s = 0.0

    @property
    def is_plane(self) -> bool:
        return self.kind == "fixed_wing"

    @property
    def parked(self) -> bool:
        return not self.armed and self.m.inertial.still_s > self.c.STILL_AFTER_S

    @property
    def off_duty(self) -> bool:
        """Planes stay armed while they are carried about."""
        return not self.armed or (self.is_plane and not self.airborne)

    @property
    def grounded(self) -> bool:
        """A plane's word that it has landed is not good enough."""
        return (not self.armed or self.said_airborne is False) if self.kind == "multicopter" else self.parked

    def review(self) -> None:
        m, was_airborne, was_aided = self.m, self.airborne, self.aided
        self.airborne = self.armed and (self.said_airborne is True or self._seems_airborne())
        self.has_flown |= self.airborne
        may_hover = self.kind == "multicopter" and self.armed and self.said_airborne is None
        self.aided = (self.airborne or may_hover) and self.kind != "unknown" and not m.paper_rules
        took_off = self.airborne and not was_airborne and not m.trust.coasting
        if self.aided and (not was_aided or took_off):
            for each in m.estimate, *m.witnesses.filters:
                each.forget_wind()

    def baro(self, altitude_m: float) -> None:
        c = self.c
        if self.ground_m is None or not self.armed:
            self.ground_m = altitude_m
        if not self.airborne:
            self.ground_m = smoothed(self.ground_m, altitude_m, self.baro_age_s, c.GROUND_MEMORY_S)
        if abs(altitude_m - self.baro_m) > c.BARO_STEP_M + c.BARO_STEP_MPS * self.baro_age_s:
            self.m.detector.altitude_offset_m = None  # The barometer stepped, and GPS is not to blame.
        self.baro_m, self.baro_age_s = altitude_m, 0.0

    def _seems_airborne(self) -> bool:
        c = self.c
        speed_mps = 0.0 if self.m.trust.waiting else abs(self.m.estimate.velocity)
        height_m = 0.0 if self.ground_m is None else abs(self.baro_m - self.ground_m)
        if self.is_plane:
            fast = max(speed_mps, self.airspeed_mps) > (c.PLANE_STOPPED_MPS if self.airborne else c.PLANE_FLYING_MPS)
            return fast or (self.airborne and height_m > c.PLANE_HIGH_M)
        return self.said_airborne is None and (self.airborne or height_m > c.LIFTED_M or speed_mps > c.LIFTED_MPS)
