"""Takes GPS out of the autopilot's navigation in the best way that works, and gives it a position instead."""

from collections.abc import Mapping

from firmware_bridge.mavlink.dialect import Message
from firmware_bridge.responses.autopilot import Isolation
from firmware_bridge.responses.camera import Camera
from firmware_bridge.responses.changes import Changes
from firmware_bridge.responses.contact import Contact, GroundContact
from firmware_bridge.responses.exchanges import Job
from firmware_bridge.responses.feed import PositionFeed
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.vehicle import Copter
from resilient_fc.status import Sensor, Status

_READ_BACK_S = 1.0


class Isolator:
    def __init__(self, vehicle: Copter, changes: Changes, contact: GroundContact, camera: Camera) -> None:
        self._vehicle, self._changes, self._contact, self.camera = vehicle, changes, contact, camera
        self._feed = PositionFeed(vehicle)
        self._current: Isolation | None = None
        self._untried: list[Isolation] = []
        self._shuts_input = False

    def receive(self, message: Message, t: float) -> None:
        self._feed.receive(message)
        if message.get_type() == "SYS_STATUS" and not self._feed.is_running(t):
            self.camera.receive(message)

    def update(self, status: Status, sensors: Mapping[str, Sensor]) -> None:
        self._feed.learn_frame(status)
        health = sensors["odometry"].health if "odometry" in sensors else "blind"
        self.camera.update(health, self._feed.locate(status), status.error_bound_m)

    def begin(self) -> None:
        vehicle, self._shuts_input = self._vehicle, self.camera.spoils_input
        self._untried = vehicle.autopilot.isolations(vehicle.parameters.values, self._shuts_input)

    def end(self) -> None:
        self._current = None

    def try_next(self, earlier_mode: int | None) -> Job | None:
        """The best way that has not failed yet, if there is one."""
        if self._must_shut_input:
            self.begin()
        while self._untried:
            isolation = self._untried.pop(0)
            if self._changes.can_undo(isolation):
                self._current = isolation
                return self._changes.isolate(isolation, earlier_mode)
        return None

    def doubt(self, status: Status, since_s: float, is_steered: bool, is_in_land_mode: bool) -> str | None:
        """An acknowledgement shows that a change was made. This shows whether it lasts, and whether it works."""
        if self._current and since_s > _READ_BACK_S and (name := self._changes.reverted(self._current)):
            return f"{name} was set back"
        if self._must_shut_input:
            return "camera is unfit to fly on"
        if self._is_fed(status, is_steered, is_in_land_mode) and self._feed.is_ignored(status.t):
            return "autopilot ignores the fed position"
        return None

    def is_unused(self, status: Status, is_isolated: bool, outbox: Outbox) -> bool:
        """Whether the autopilot is left with neither GPS nor what should stand in for it. Call it at every tick."""
        uptake = self._vehicle.position_uptake
        is_aloft = self._vehicle.airborne and not self._contact.level
        uptake.expect(status.t, is_isolated and is_aloft and self.has_estimate(status) and not self.camera.is_fading)
        if uptake.is_unknown(status.t) and not self._feed.can_compare(status.t):
            outbox.alert("cannot confirm that the estimate is used")
        return uptake.has_failed(status.t)

    def describe(self, status: Status) -> str:
        if self.has_estimate(status):
            return f"flying on the {'camera' if self.camera.holds_input else 'estimate'}"
        return "camera unfit: will drift" if self._shuts_input else "no position: will drift"

    def has_estimate(self, status: Status) -> bool:
        """Without the IMU the estimate is only a guess, and the autopilot's own dead reckoning is better."""
        wanted = self._current is not None and self._current.uses_estimate
        return wanted and self._vehicle.imu_is_fresh and status.lat_deg is not None

    def give_position(self, status: Status, outbox: Outbox, is_steered: bool, is_in_land_mode: bool) -> None:
        if not self._is_fed(status, is_steered, is_in_land_mode):
            return
        level = self._contact.level
        if self._vehicle.airborne:
            # A steered vehicle needs the true estimate until it touches, and is held level from then.
            self._feed.send(status, outbox, Contact.NONE if is_steered and level < Contact.MADE else level, bool(level))
        elif level >= Contact.LIKELY:
            # Unfed before it disarms, PX4 drifts upwards in its own estimate and finds that it has taken off again.
            self._feed.send(status, outbox, Contact.MADE, is_low=True)

    @property
    def _must_shut_input(self) -> bool:
        return self.camera.spoils_input and not self._shuts_input

    def _is_fed(self, status: Status, is_steered: bool, is_in_land_mode: bool) -> bool:
        """On the ground the estimate runs on, and an autopilot that chased it would tip over or never find that it has
        landed. So near the ground it is told nothing, or if the landing is in hand, that it is at rest.
        """
        if self.camera.holds_input:
            return False
        in_hand = is_steered or (is_in_land_mode and self._vehicle.autopilot.is_fed_in_land_mode)
        return self.has_estimate(status) and not (self._contact.is_overdue if in_hand else self._contact.level)
