"""What Land mode would do at the end of a descent, and the steered mode does not: lower the gear, and disarm."""

from firmware_bridge.mavlink.dialect import Message
from firmware_bridge.responses.autopilot import DISARM
from firmware_bridge.responses.exchanges import Insist
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.vehicle import Copter


class Touchdown:
    """One for each descent."""

    def __init__(self, vehicle: Copter) -> None:
        self._vehicle = vehicle
        self._gear_down = vehicle.autopilot.gear_down
        self._disarming: Insist | None = None

    def receive(self, message: Message) -> None:
        if self._disarming:
            self._disarming.receive(message)

    def lower_gear(self, outbox: Outbox) -> None:
        command, self._gear_down = self._gear_down, None
        if command:
            outbox.send(command.message(self._vehicle.address))

    def disarm(self, outbox: Outbox) -> None:
        if self._disarming is None or self._disarming.failure:
            self._disarming = Insist(self._vehicle.address, DISARM)
        self._disarming.poll(outbox)
