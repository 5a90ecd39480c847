"""The state machine of a plane's response. It never lands the plane.

    watching -> isolating -> steering -> restoring -> watching

In `steering` the autopilot flies home on its own dead reckoning, and circles there. A mode that is the pilot's leads to
`hands_off`. Recovery, a landing, or an autopilot that turns out not to navigate without GPS leads to `restoring`, which
goes on to `handing_back` if the mission may be resumed.
"""

import math
from collections.abc import Mapping

from firmware_bridge.logbook import Logbook
from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.changes import Changes
from firmware_bridge.responses.exchanges import Job
from firmware_bridge.responses.homeward import Homeward
from firmware_bridge.responses.journal import Journal
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.plane import Plane
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.state import RESUMES_PER_FLIGHT, RETRY_S, State, may_isolate
from firmware_bridge.responses.trigger import Trigger
from firmware_bridge.responses.uptake import Uptake
from firmware_bridge.responses.vehicle import Vehicle
from resilient_fc.samples import Sample
from resilient_fc.status import Mode, Sensor, Status

_NEXT_TRY_S = 15.0
_NEARLY_LANDED = (mavlink.MAV_LANDED_STATE_TAKEOFF, mavlink.MAV_LANDED_STATE_LANDING)
_HOVERING = (mavlink.MAV_VTOL_STATE_TRANSITION_TO_MC, mavlink.MAV_VTOL_STATE_MC)
"""Not the transition to forward flight, which a QuadPlane also reports whenever its rotors help the wing."""
_WITHOUT_GPS = (State.STEERING, State.HANDS_OFF)


class Homing:
    """Acts for one boot of one plane or VTOL."""

    def __init__(
        self, settings: ResponseSettings, vehicle: Vehicle[Plane], logbook: Logbook, journal: Journal, outbox: Outbox
    ) -> None:
        self.vehicle = vehicle
        self.state = State.WATCHING
        self._settings, self._logbook, self._journal, self._outbox = settings, logbook, journal, outbox
        self._autopilot = vehicle.autopilot
        self._changes = Changes(journal, vehicle, outbox)
        self._trigger = Trigger(settings, vehicle, logbook)
        self._airspeed = Uptake("airspeed")
        self._homeward = Homeward(settings, vehicle, logbook, outbox)
        self._job = Job()
        self._entered_t = -math.inf
        self._vtol_state, self._landed_state = mavlink.MAV_VTOL_STATE_UNDEFINED, mavlink.MAV_LANDED_STATE_UNDEFINED
        self._earlier: int | None = None
        """The mode from before the response. None while the mode is not the response's to change."""
        self._modes: list[int] = []
        """The mode that it is in and the one that was asked for. Any other is someone else's."""
        self._is_brief = True
        self._resumes = 0

    def receive(self, message: Message) -> None:
        self.vehicle.receive(message)
        self._job.receive(message)
        self._airspeed.receive(message, self._outbox.t)
        if message.get_type() == "EXTENDED_SYS_STATE":
            self._vtol_state, self._landed_state = message.vtol_state, message.landed_state

    def observe(self, sample: Sample) -> None:
        self.vehicle.observe(sample)

    def tick(self, status: Status, sensors: Mapping[str, Sensor]) -> None:
        vehicle = self.vehicle
        vehicle.update(status, sensors)
        self._trigger.update(status)
        self._airspeed.expect(status.t, self.state in _WITHOUT_GPS)
        if status.t - self._trigger.began_t > self._settings.wait_s and (status.statistic > 1 or not vehicle.has_fix):
            self._is_brief = False
        if self.state is State.WATCHING and status.mode is Mode.NORMAL:
            self._outbox.forget_notices()
        self._watch_mode()
        if vehicle.has_landed:
            self._earlier, self._resumes = None, 0
            if self._journal.entry and self.state is not State.RESTORING:
                self._enter(State.RESTORING, self._changes.undo())
            elif self.state is not State.RESTORING:
                self._enter(State.WATCHING)
        if vehicle.has_landed or (vehicle.airborne and self._settings.action != "report"):
            self._step(status)
            if self.state is not State.ISOLATING or may_isolate(self._journal, self._in_state_s, self._outbox):
                self._job.poll(self._outbox)

    def _watch_mode(self) -> None:
        mode = self.vehicle.mode
        if mode in self._modes:
            del self._modes[: self._modes.index(mode)]
        elif self._earlier is not None:
            self._outbox.alert("mode changed: you have control")
            self._earlier = None
            self._changes.give_up_mode()
            if self.state is State.STEERING:
                self._enter(State.HANDS_OFF)
            elif self.state is State.HANDING_BACK:
                self._finish()

    def _step(self, status: Status) -> None:
        job, trigger, waited = self._job, self._trigger, self._in_state_s > RETRY_S
        is_called_for = trigger.calls_for_response and self.vehicle.airborne
        match self.state:
            case State.WATCHING if self._journal.entry and trigger.knows_enough:
                self._resume(self._journal.entry.mode)
            case State.WATCHING | State.RESTORING if is_called_for and self._can_begin(status):
                self._begin()
            case State.ISOLATING if job.failed:
                self._give_back("cannot take GPS out: fly in a manual mode", status.t + _NEXT_TRY_S)
            case State.ISOLATING if job.succeeded:
                self.vehicle.parameters.refresh()
                self._outbox.tell("GPS is out, dead-reckoning on airspeed")
                self._turn_home()
            case State.STEERING | State.HANDS_OFF if trigger.has_recovered:
                self._enter(State.RESTORING, self._changes.undo())
            case State.STEERING | State.HANDS_OFF if (
                self._airspeed.has_failed(status.t) or self._vtol_state in _HOVERING
            ):
                self._give_back("no dead reckoning: GPS is back, take control")
            case State.STEERING if job.failed and waited:
                self._turn_home()
            case State.STEERING | State.HANDS_OFF:
                if self._airspeed.is_unknown(status.t):
                    self._outbox.alert("cannot confirm the dead reckoning")
                if self._homeward.follow(status, self.state is State.STEERING):
                    self._turn_home()
            case State.RESTORING if job.failed and waited:
                self._outbox.alert("restoring failed, trying again")
                self._enter(State.RESTORING, self._changes.undo())
            case State.RESTORING if job.succeeded:
                self._hand_back()
            case State.HANDING_BACK if job.succeeded or job.failed:
                self._finish()

    @property
    def _in_state_s(self) -> float:
        return abs(self._outbox.t - self._entered_t)

    def _enter(self, state: State, job: Job | None = None) -> None:
        self.state, self._job, self._entered_t = state, job or Job(), self._outbox.t

    def _can_begin(self, status: Status) -> bool:
        isolation = self._autopilot.isolation(self.vehicle.parameters.values)
        if self._settings.action not in self._autopilot.actions:
            obstacle = f"no {self._settings.action} on this vehicle"
        elif self.vehicle.kind != "fixed_wing":
            obstacle = "no response in a hover"
        elif self._landed_state in _NEARLY_LANDED:
            obstacle = "taking off or landing"
        elif isolation is None or not self._changes.can_undo(isolation) or self._airspeed.is_idle(status.t):
            obstacle = "it cannot dead-reckon"
        else:
            return True
        self._outbox.alert(f"{obstacle}: reporting only")
        return False

    def _begin(self) -> None:
        """A failsafe's return is kept, landing and all. A mission that goes on beyond the radio's range is not."""
        vehicle = self.vehicle
        if self.state is State.WATCHING:
            is_failsafes = vehicle.in_failsafe and vehicle.mode == self._autopilot.return_mode
            self._earlier = None if is_failsafes or self._autopilot.is_manual(vehicle.mode) else vehicle.mode
            self._modes, self._is_brief = [vehicle.mode], True
        self._isolate()

    def _resume(self, earlier: int | None) -> None:
        """An earlier run died in mid-response. If its state died with it, GPS stays out until the landing."""
        self._outbox.alert("resuming an interrupted response")
        mode, autopilot = self.vehicle.mode, self._autopilot
        self._earlier = earlier if mode in (earlier, autopilot.return_mode, autopilot.circling_mode) else None
        self._modes, self._is_brief = [mode], False
        self._isolate()

    def _isolate(self) -> None:
        isolation = self._autopilot.isolation(self.vehicle.parameters.values)
        if isolation and self._changes.can_undo(isolation):
            self._enter(State.ISOLATING, self._changes.isolate(isolation, self._earlier))
        else:
            self._enter(State.HANDS_OFF)

    def _turn_home(self) -> None:
        if self._earlier is not None and (course := self._homeward.course()):
            self._ask_for(State.STEERING, *course)
        else:
            self._earlier = None
            self._enter(State.HANDS_OFF)

    def _ask_for(self, state: State, mode: int, job: Job) -> None:
        self._modes = list(dict.fromkeys([self.vehicle.mode, mode]))
        self._enter(state, job)

    def _give_back(self, why: str, until_t: float = math.inf) -> None:
        self._outbox.alert(why)
        self._trigger.give_up(until_t)
        self._enter(State.RESTORING, self._changes.undo())

    def _hand_back(self) -> None:
        """After a brief fault the mission goes on. So it does if the response has failed: that is how it was found."""
        self._outbox.tell("GPS and settings restored", mavlink.MAV_SEVERITY_NOTICE)
        earlier, has_recovered = self._earlier, self._trigger.has_recovered
        was_offset = self._homeward.forget_offset()
        may_resume = not has_recovered or (self._is_brief and self._resumes < RESUMES_PER_FLIGHT)
        if earlier in self._autopilot.resumable_modes and earlier != self.vehicle.mode and may_resume:
            self._resumes += 1
            self._ask_for(State.HANDING_BACK, earlier, self._changes.set_mode(earlier))
            return
        if earlier is not None and has_recovered:
            self._outbox.alert("GPS is back: it will circle over home")
        if earlier is not None and was_offset and (course := self._homeward.course()):
            self._ask_for(State.HANDING_BACK, *course)
        else:
            self._finish()

    def _finish(self) -> None:
        self._journal.record(None)
        self._earlier = None
        self._homeward.forget_offset()
        self._enter(State.WATCHING)
