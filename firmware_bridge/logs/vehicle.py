"""Turns an onboard log's scattered news of the vehicle into something like a heartbeat."""

from resilient_fc.samples import VehicleKind, VehicleSample

_PERIOD_S = 1.0


class Vehicle:
    """Both autopilots start a log on arming by default, so a vehicle counts as armed until the log says otherwise."""

    def __init__(self) -> None:
        self.kind: VehicleKind = "unknown"
        self.armed = True
        self.airborne: bool | None = None
        self._told: VehicleSample | None = None

    def report(self, t: float) -> VehicleSample | None:
        """The state, if it changed or has not been told for a while."""
        state = (self.kind, self.armed, self.airborne if self.armed else False)
        if self._told and abs(t - self._told.t) < _PERIOD_S and self._told[1:] == state:
            return None
        self._told = VehicleSample(t, *state)
        return self._told
