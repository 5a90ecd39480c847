"""The state machine of a multicopter's response.

    watching -> isolating -> steering -> restoring -> watching

`steering` flies a course to the ground. When the vehicle cannot be steered, `landing` leaves that to its Land mode, and
when GPS cannot be taken out, the response is `stuck`. The pilot's mode change leads to `hands_off`. Touchdown,
recovery, or an autopilot that does not use the estimate leads to `restoring`, which goes on to `handing_back` if the
vehicle is still being steered.
"""

import math
from collections.abc import Mapping

from firmware_bridge.guidance import good_for
from firmware_bridge.logbook import Logbook, Phase, Progress
from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.camera import Camera
from firmware_bridge.responses.changes import Changes
from firmware_bridge.responses.contact import Contact, GroundContact
from firmware_bridge.responses.exchanges import Job
from firmware_bridge.responses.handback import Handback
from firmware_bridge.responses.isolator import Isolator
from firmware_bridge.responses.journal import Journal
from firmware_bridge.responses.modes import ModeWatch
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.route import Track, signal_strength_db
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.state import RETRY_S, State, may_isolate
from firmware_bridge.responses.steering import Steering
from firmware_bridge.responses.touchdown import Touchdown
from firmware_bridge.responses.trigger import Trigger
from firmware_bridge.responses.vehicle import Copter
from resilient_fc.samples import Sample
from resilient_fc.status import Mode, Sensor, Status

_FEED_EXPIRY_S = 0.6
"""PX4's usual settings would fuse the feed's height and yaw, so they return only once the feed has expired."""

_FEEDING = (State.STEERING, State.LANDING, State.HANDS_OFF)


class Response:
    """Acts for one boot of one supported vehicle."""

    def __init__(
        self,
        settings: ResponseSettings,
        tolerance_m: float,
        vehicle: Copter,
        logbook: Logbook,
        journal: Journal,
        outbox: Outbox,
    ) -> None:
        self.vehicle = vehicle
        self.state = State.WATCHING
        self._settings, self._tolerance_m, self._journal, self._outbox = settings, tolerance_m, journal, outbox
        self._autopilot, self._logbook = vehicle.autopilot, logbook
        self._changes = Changes(journal, vehicle, outbox)
        self._trigger = Trigger(settings, vehicle, logbook)
        self._track = Track()
        self._contact = GroundContact()
        camera = Camera(vehicle.autopilot, settings.camera_reaches_autopilot, tolerance_m)
        self._isolator = Isolator(vehicle, self._changes, self._contact, camera)
        self._handback = Handback(settings, vehicle, logbook, outbox)
        self._touchdown = Touchdown(vehicle)
        self._modes = ModeWatch(vehicle)
        self._job = Job()
        self._entered_t = -math.inf
        self._steering: Steering | None = None
        self._strength_db: float | None = None
        self._advised_mode: int | None = None

    def receive(self, message: Message) -> None:
        self.vehicle.receive(message)
        self._isolator.receive(message, self._outbox.t)
        self._job.receive(message)
        self._touchdown.receive(message)
        if message.get_type() == "HEARTBEAT":
            self._modes.update(self._trigger.has_just_alarmed)
        elif message.get_type() == "GPS_STATUS":
            self._strength_db = signal_strength_db(message)

    def observe(self, sample: Sample) -> None:
        self.vehicle.observe(sample)
        self._isolator.camera.observe(sample)

    def tick(self, status: Status, sensors: Mapping[str, Sensor]) -> None:
        self._take_in(status, sensors)
        self._interrupt(status)
        if self.state in _FEEDING:
            self._isolator.give_position(status, self._outbox, self.state is State.STEERING, self._is_in_land_mode)
        # On the ground, or while that is unclear, nothing is commanded but what ends the response.
        if self.vehicle.airborne or (self.state is State.RESTORING and self.vehicle.has_landed):
            self._step(status)
            if self._job_may_run():
                self._job.poll(self._outbox)
        elif self._is_sinking and self._is_in_steered_mode and self.vehicle.on_ground:
            self._touchdown.disarm(self._outbox)

    def _take_in(self, status: Status, sensors: Mapping[str, Sensor]) -> None:
        vehicle, steering = self.vehicle, self._steering
        vehicle.update(status, sensors)
        self._isolator.update(status, sensors)
        self._trigger.update(status)
        self._track.update(status, vehicle.on_ground, vehicle.height_m)
        ground_m = steering.course.progress.ground_m if steering else 0.0
        clearance_m = None if vehicle.height_m is None else vehicle.height_m - ground_m
        altimeter, descending = vehicle.altimeter, self._is_sinking or self._is_in_land_mode
        self._contact.update(status.t, clearance_m, -altimeter.climb_mps, altimeter.jolt_t, descending)
        strength_db, self._strength_db = self._strength_db, None
        if strength_db is not None:
            self._track.signal_t = status.t
            if steering and self.state is State.STEERING and status.cause == "alarm":
                steering.add_signal(status, strength_db)

    def _interrupt(self, status: Status) -> None:
        """The transitions that come from outside: touchdown, the monitor, and the pilot."""
        winding_up = self.state in (State.RESTORING, State.HANDING_BACK)
        is_unused = self._isolator.is_unused(status, self.state in _FEEDING, self._outbox)
        if self.vehicle.has_landed:
            self._handback.resumes = 0
            self._isolator.end()
            self._stop_steering()
            self._modes.release()
            if self._journal.entry and self.state is not State.RESTORING:
                self._enter(State.RESTORING, self._changes.undo())
            elif self.state is not State.RESTORING:
                self._enter(State.WATCHING)
        elif not self.vehicle.airborne or self._settings.action == "report":
            return
        elif self.state is State.WATCHING and self._journal.entry:
            self._resume()
        elif (self.state is State.WATCHING or winding_up) and self._trigger.calls_for_response:
            self._begin()
        elif self.state is not State.WATCHING and not winding_up and self._trigger.has_recovered and self._may_let_go():
            self._enter(State.RESTORING, self._changes.undo())
        elif is_unused:
            self._outbox.alert("estimate unused: GPS is back, take control")
            self._trigger.give_up()
            self._enter(State.RESTORING, self._changes.undo())

        if self._modes.take_news():
            self._outbox.alert("mode changed: you have control")
            self._changes.give_up_mode()
            self._stop_steering()
            if self.state in (State.STEERING, State.LANDING):
                self._enter(State.HANDS_OFF)
            elif self.state is State.HANDING_BACK:
                self._finish()

    def _may_let_go(self) -> bool:
        steering = self._steering if self.state is State.STEERING else None
        return steering is None or (not self._contact.level and self._handback.is_allowed(steering))

    def _step(self, status: Status) -> None:
        """The transitions that come from the response's own progress."""
        job, waited = self._job, self._in_state_s > RETRY_S
        match self.state:
            case State.ISOLATING if job.failed:
                self._isolate()
            case State.ISOLATING if job.succeeded:
                self._take_over(status)
            case State.STUCK if waited:
                self._begin()
            case State.STEERING | State.LANDING if doubt := self._doubt_about_isolation(status):
                self._outbox.alert(doubt)
                self._isolate()
            case State.STEERING if self._modes.take_overruled():
                self._ask_for(self._autopilot.steered_mode, State.STEERING)
            case State.STEERING:
                self._steer(status)
            case State.HANDS_OFF:
                self._advise(status)
            case State.LANDING:
                if self._steering and self._is_in_steered_mode:
                    self._steering.sink(status, self._outbox)
                if job.failed and waited:
                    self._outbox.alert("Land mode failed: take control")
                    self._land()
            case State.RESTORING | State.HANDING_BACK:
                if self._steering and self._is_in_steered_mode:
                    self._steering.brake(status, self._outbox)
                self._wind_up(waited)

    def _enter(self, state: State, job: Job | None = None) -> None:
        self.state, self._job, self._entered_t = state, job or Job(), self._outbox.t

    def _begin(self) -> None:
        if self.state is State.WATCHING:
            self._outbox.forget_notices()
            self._stop_steering()
        self._modes.claim()
        self._isolator.begin()
        self._isolate()

    def _resume(self) -> None:
        """An earlier run died in mid-response. If its state died with it, the monitor may have adopted the spoof."""
        if not self._trigger.knows_enough or self._journal.entry is None:
            return
        self._outbox.alert("resuming an interrupted response")
        self._modes.inherit(self._journal.entry.mode)
        if self._logbook.doubt_t is not None:
            self._isolator.begin()
            self._isolate()
        elif self._modes.earlier is None:
            self._enter(State.HANDS_OFF)
        else:
            self._land()

    def _isolate(self) -> None:
        if job := self._isolator.try_next(self._modes.earlier):
            self._enter(State.ISOLATING, job)
        else:
            # Land mode would steer by the false position, so nothing that is left is safer than the pilot.
            self._outbox.alert("cannot take GPS out: fly in a manual mode")
            self._enter(State.STUCK)

    @property
    def _in_state_s(self) -> float:
        return abs(self._outbox.t - self._entered_t)

    @property
    def _is_in_land_mode(self) -> bool:
        return self.state is State.LANDING or self.vehicle.mode == self._autopilot.land_mode

    @property
    def _is_sinking(self) -> bool:
        return self.state is State.STEERING and self._steering is not None and self._steering.is_descending

    @property
    def _is_in_steered_mode(self) -> bool:
        return self.vehicle.mode == self._autopilot.steered_mode

    def _job_may_run(self) -> bool:
        if self.state is not State.ISOLATING:
            return self.state is not State.RESTORING or self._in_state_s > _FEED_EXPIRY_S
        return may_isolate(self._journal, self._in_state_s, self._outbox)

    def _doubt_about_isolation(self, status: Status) -> str | None:
        return self._isolator.doubt(status, self._in_state_s, self.state is State.STEERING, self._is_in_land_mode)

    def _take_over(self, status: Status) -> None:
        self.vehicle.parameters.refresh()
        self._outbox.tell(f"GPS is out, {self._isolator.describe(status)}")
        if self._modes.earlier is None:
            self._enter(State.HANDS_OFF)
        elif self._modes.is_landing_by_choice or not self._can_steer(status):
            self._land()
        else:
            self._steering = self._new_steering(status)
            self._steer(status)  # PX4 refuses Offboard mode until a setpoint has arrived.
            self._ask_for(self._autopilot.steered_mode, State.STEERING)

    def _new_steering(self, status: Status) -> Steering:
        """PX4's failsafe has begun to descend by now, so the height to keep is that from before the fault."""
        height_m = max(self._track.height_m or -math.inf, self.vehicle.height_m or 0.0)
        was_returning = self._modes.earlier == self._autopilot.return_mode and self._settings.action == "return"
        start = Progress(Phase.HOLDING, min(self._trigger.began_t, status.t), height_m, is_brief=not was_returning)
        self._touchdown = Touchdown(self.vehicle)
        for limit in self._autopilot.unread_limits(self.vehicle.parameters.values):
            self._outbox.alert(f"cannot read its {limit}")
        return Steering(self._settings, self._tolerance_m, self._track, self._logbook, self.vehicle, status, start)

    def _stop_steering(self) -> None:
        self._steering = self._logbook.progress = None

    def _can_steer(self, status: Status) -> bool:
        return self._isolator.has_estimate(status) and self.vehicle.height_m is not None

    def _steer(self, status: Status) -> None:
        steering, contact = self._steering, self._contact
        if steering is None or self._job.failed or contact.is_overdue or not self._can_steer(status):
            self._land()
        elif contact.level is Contact.MADE:
            if not steering.settle(status, self._outbox):
                self._land()
        elif steering.is_landing or contact.level >= Contact.POSSIBLE:
            steering.sink(status, self._outbox)
        else:
            steering.fly(status, self._outbox)
        if steering and steering.is_descending:
            self._touchdown.lower_gear(self._outbox)

    def _advise(self, status: Status) -> None:
        """A mode that needs a position now flies on the estimate, and looks as if it were sure of it."""
        mode = self.vehicle.mode
        if mode != self._advised_mode and status.mode is Mode.EMERGENCY and not self._autopilot.is_manual(mode):
            is_placed = self._isolator.has_estimate(status)
            text = good_for(status, self._logbook.home) if is_placed else "no position: fly by sight"
            self._outbox.alert(text, again=True)
        self._advised_mode = mode

    def _land(self) -> None:
        self._outbox.tell("selecting Land mode", mavlink.MAV_SEVERITY_NOTICE)
        self._ask_for(self._autopilot.land_mode, State.LANDING)

    def _ask_for(self, mode: int, state: State) -> None:
        self._modes.expect(mode)
        self._enter(state, self._changes.set_mode(mode))

    def _wind_up(self, waited: bool) -> None:
        if self.state is State.HANDING_BACK:
            if self._job.succeeded or self._job.failed:
                self._finish()
        elif self._job.failed and waited:
            self._outbox.alert("restoring failed, trying again")
            self._enter(State.RESTORING, self._changes.undo())
        elif self._job.succeeded:
            self._outbox.tell("GPS and settings restored", mavlink.MAV_SEVERITY_NOTICE)
            self._isolator.end()
            earlier = self._modes.earlier
            if earlier is None or self._steering is None or not self._is_in_steered_mode:
                self._finish()
                return
            mode = self._handback.next_mode(self._steering, earlier, self._trigger.has_recovered)
            self._ask_for(mode, State.HANDING_BACK)

    def _finish(self) -> None:
        self._journal.record(None)
        self._modes.release()
        self._stop_steering()
        self._isolator.end()
        self._enter(State.WATCHING)
