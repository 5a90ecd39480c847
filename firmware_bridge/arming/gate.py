"""Tells the autopilot whether it may arm. It refuses only a parked vehicle, and only in an alarm."""

import math

from firmware_bridge.arming.ground import Ground
from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.mavlink.framing import Frame, decode
from firmware_bridge.mavlink.vehicle import Autopilot
from firmware_bridge.responses.output import Outbox, Output
from resilient_fc.status import Status

AUTHORIZER_ID = 191
"""For COM_ARM_AUTH_ID. The vehicle's own id is answered too, but PX4 then also hears itself, and beeps."""
SCRIPT_PARAMETER = "RFC_REFUSE_S"

_APPROVAL_S = 2
"""PX4 cannot be made to forget an approval. Up to 1.15 it asks again, and says so, whenever one runs out."""
_REFUSAL_S, _RENEWAL_S = 5.0, 1.0
_PATIENCE_RENEWALS = 5


def is_ours(authorizer: int, autopilot: Autopilot) -> bool:
    """PX4 takes anybody's answer, so one to a question for another authorizer would overrule that."""
    return authorizer in (0, AUTHORIZER_ID, autopilot.system)


class Gate:
    """PX4 asks, and is answered. ArduPilot cannot ask, so its script is told. `wall` is any monotonic time."""

    MESSAGE_IDS = frozenset({mavlink.MAVLINK_MSG_ID_COMMAND_LONG, mavlink.MAVLINK_MSG_ID_PARAM_VALUE})

    def __init__(self) -> None:
        self.ground = Ground()
        self._outbox = Outbox()
        self._refuses = False
        self._renewed_t = self._renewed_wall = -math.inf
        self._unconfirmed = 0

    def tick(self, status: Status, autopilot: Autopilot, wall: float) -> Output:
        refused, self._refuses = self._refuses, status.cause == "alarm" and self.ground.is_parked
        self._outbox.t, changed = status.t, self._refuses != refused
        if changed:
            self._unconfirmed = 0
            self._outbox.forget_notices()
            if self._refuses:
                self._outbox.alert("refusing to arm: GPS spoofing alarm")
        is_due = abs(status.t - self._renewed_t) >= _RENEWAL_S or wall - self._renewed_wall >= _RENEWAL_S
        if autopilot.firmware == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA and (changed or (self._refuses and is_due)):
            self._renewed_t, self._renewed_wall = status.t, wall
            self._tell_script(autopilot)
        return self._outbox.take()

    def receive(self, frame: Frame, autopilot: Autopilot) -> Output:
        """A frame from the autopilot. The answer is that of the last `tick`."""
        if frame.message_id == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
            if SCRIPT_PARAMETER.encode() in frame.payload:
                self._unconfirmed = 0
        elif (message := decode(frame)) and message.command == mavlink.MAV_CMD_ARM_AUTHORIZATION_REQUEST:
            self._answer(message, autopilot)
        return self._outbox.take()

    def _tell_script(self, autopilot: Autopilot) -> None:
        if self._unconfirmed >= _PATIENCE_RENEWALS:
            self._outbox.alert("cannot refuse to arm: script does not answer")
        self._unconfirmed += 1
        fields = SCRIPT_PARAMETER.encode(), _REFUSAL_S * self._refuses, mavlink.MAV_PARAM_TYPE_REAL32
        self._outbox.send(mavlink.MAVLink_param_set_message(autopilot.system, autopilot.component, *fields))

    def _answer(self, request: Message, autopilot: Autopilot) -> None:
        if not is_ours(request.target_system, autopilot):
            self._outbox.tell(f"COM_ARM_AUTH_ID is {request.target_system}, not {AUTHORIZER_ID}: no answer")
            return
        if self._refuses:  # With any other reason, PX4 adds a text of its own, up to ten times a second.
            answer = mavlink.MAV_RESULT_DENIED, mavlink.MAV_ARM_AUTH_DENIED_REASON_NONE, 0
        else:
            answer = mavlink.MAV_RESULT_ACCEPTED, 0, _APPROVAL_S
        asker = autopilot.system, autopilot.component
        self._outbox.send(mavlink.MAVLink_command_ack_message(request.command, *answer, *asker))
