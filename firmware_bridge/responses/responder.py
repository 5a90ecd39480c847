"""The daemon's entry to the responses. It does no I/O but the journal's, and reads no clock."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import ClassVar

from firmware_bridge.logbook import Logbook
from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses import uptake
from firmware_bridge.responses.autopilot import Autopilot
from firmware_bridge.responses.homing import Homing
from firmware_bridge.responses.journal import Journal
from firmware_bridge.responses.multicopter import Multicopter
from firmware_bridge.responses.output import Outbox, Output
from firmware_bridge.responses.parameters import ParameterTable
from firmware_bridge.responses.plane import Plane
from firmware_bridge.responses.refusal import Refusal
from firmware_bridge.responses.response import Response
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.state import State
from firmware_bridge.responses.vehicle import Vehicle, autopilot_for
from resilient_fc.samples import Reboot, Sample
from resilient_fc.status import Event, Sensor, Status


class Responder:
    """Give it the autopilot's messages and the monitor's samples, and tick it about 20 times a second.

    Its clock is `Status.t`, which may step back when a silent link returns.
    """

    STREAMS: ClassVar[dict[int, float]] = {
        mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 4.0,
        mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 4.0,
        mavlink.MAVLINK_MSG_ID_GPS_STATUS: 2.0,
        mavlink.MAVLINK_MSG_ID_SYS_STATUS: 1.0,
        mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: 1.0,
        mavlink.MAVLINK_MSG_ID_HOME_POSITION: 0.5,
        mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: uptake.RATE_HZ,
        mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: uptake.RATE_HZ,
    }
    """Message ids and the rates, in Hz, at which to request them. None is essential."""
    MESSAGE_IDS: ClassVar[frozenset[int]] = frozenset(
        {mavlink.MAVLINK_MSG_ID_HEARTBEAT, mavlink.MAVLINK_MSG_ID_COMMAND_ACK, mavlink.MAVLINK_MSG_ID_PARAM_VALUE}
        | {mavlink.MAVLINK_MSG_ID_TIMESYNC, mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE}
        | STREAMS.keys()
    )

    def __init__(self, settings: ResponseSettings, journal_path: Path, tolerance_m: float = 50.0) -> None:
        self._settings, self._tolerance_m = settings, tolerance_m
        self.logbook = Logbook()
        """The owner updates it before each tick, clears it at a reboot, saves it, and after a restart fills it in."""
        self._journal = Journal(journal_path)
        self._outbox = Outbox()
        self._claimed: Autopilot | None = None
        """What the heartbeat says."""
        self._parameters: ParameterTable | None = None
        self._response: Response | Homing | None = None
        self._refusal: Refusal | None = None
        self._unsupported = False
        if self._journal.unreadable:
            self._outbox.alert("journal unreadable: check the parameters")

    @property
    def state(self) -> State:
        return self._response.state if self._response else State.WATCHING

    @property
    def is_storing(self) -> bool:
        return self._journal.writing

    def receive(self, message: Message) -> None:
        if message.get_type() == "HEARTBEAT":
            self._meet(message)
        if self._response:
            self._response.receive(message)
        elif self._parameters and message.get_type() == "PARAM_VALUE":
            self._parameters.receive(message)

    def _meet(self, heartbeat: Message) -> None:
        claimed = autopilot_for(heartbeat.autopilot, heartbeat.type)
        self._unsupported = claimed is None
        if claimed is not self._claimed:
            address = (heartbeat.get_srcSystem(), heartbeat.get_srcComponent())
            self._claimed, self._response = claimed, None
            self._parameters = ParameterTable(claimed, address) if claimed else None
        table, entry = self._parameters, self._journal.entry
        if table is None or (self._response and self._response.vehicle.autopilot is table.autopilot):
            return
        autopilot, shared = table.autopilot, (self.logbook, self._journal, self._outbox)
        if entry and autopilot.lookalike and entry.autopilot == autopilot.lookalike[1].name and not table.settled:
            return  # Whose the journal is depends on its answers.
        if isinstance(autopilot, Multicopter):
            copter = Vehicle(autopilot, table, heartbeat, self.logbook)
            self._response = Response(self._settings, self._tolerance_m, copter, *shared)
        else:
            assert isinstance(autopilot, Plane)
            self._response = Homing(self._settings, Vehicle(autopilot, table, heartbeat, self.logbook), *shared)
        self._refusal = Refusal(self._response.vehicle, self.logbook)

    def observe(self, sample: Sample) -> None:
        if isinstance(sample, Reboot):
            self._claimed = self._parameters = self._response = None
        elif self._response:
            self._response.observe(sample)

    def tick(self, status: Status, events: Iterable[Event] = (), sensors: Mapping[str, Sensor] | None = None) -> Output:
        self._outbox.t = status.t
        if self._parameters and (self._settings.action != "report" or self._response is None):
            for request in self._parameters.requests(status.t):
                self._outbox.send(request)
        if self._response and self._refusal:
            self._response.tick(self._refusal.apply(status, self.state is not State.WATCHING), sensors or {})
        elif self._unsupported and self._settings.action != "report":
            if any(event.kind in ("alarm", "gps_lost") for event in events):
                self._outbox.forget_notices()
            self._outbox.tell(f"no {self._settings.action} on this vehicle: reporting only")
        return self._outbox.take()

    def close(self) -> None:
        """Finish the journal's writes. A response in progress is left to the autopilot's failsafe."""
        self._journal.close()
