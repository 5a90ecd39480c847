"""The state machine of a response.

    watching -> isolating -> steering -> landing -> restoring -> watching

`isolating` goes straight to `landing` when the vehicle cannot be steered, and to `stuck` when GPS cannot be taken out.
The pilot's mode change leads to `hands_off`. Touchdown or recovery leads to `restoring`, which goes on to
`handing_back` if the vehicle is still being steered.
"""

import math
from enum import StrEnum

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.autopilot import Isolation
from firmware_bridge.responses.changes import Changes
from firmware_bridge.responses.contact import GroundContact
from firmware_bridge.responses.exchanges import Job
from firmware_bridge.responses.feed import PositionFeed
from firmware_bridge.responses.journal import Journal
from firmware_bridge.responses.modes import ModeWatch
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.route import FlightMemory, signal_strength_db
from firmware_bridge.responses.settings import ResponseSettings
from firmware_bridge.responses.steering import Steering
from firmware_bridge.responses.trigger import Trigger
from firmware_bridge.responses.vehicle import Vehicle
from resilient_fc.status import Mode, Status

_JOURNAL_WAIT_S = 1.0
"""After this the response goes ahead without the journal: the aircraft matters more than its parameters."""
_RETRY_S = 3.0
_READ_BACK_S = 1.0
_FEED_EXPIRY_S = 0.6
"""PX4's usual settings would fuse the feed's empty height and yaw, so they return only once the feed has expired."""
_RESUMES_PER_FLIGHT = 2
"""A mission that keeps flying back into the same attack is not resumed for ever."""


class State(StrEnum):
    WATCHING = "watching"
    ISOLATING = "isolating"
    STEERING = "steering"
    LANDING = "landing"
    STUCK = "stuck"
    HANDS_OFF = "hands_off"
    RESTORING = "restoring"
    HANDING_BACK = "handing_back"


_FEEDING = (State.STEERING, State.LANDING, State.HANDS_OFF)


class Response:
    """Acts for one boot of one supported vehicle."""

    def __init__(
        self, settings: ResponseSettings, tolerance_m: float, vehicle: Vehicle, journal: Journal, outbox: Outbox
    ) -> None:
        self.vehicle = vehicle
        self.state = State.WATCHING
        self._settings, self._tolerance_m, self._journal, self._outbox = settings, tolerance_m, journal, outbox
        self._autopilot = vehicle.autopilot
        self._changes = Changes(journal, vehicle, outbox)
        self._trigger = Trigger(settings, vehicle)
        self._memory = FlightMemory()
        self._feed = PositionFeed(vehicle)
        self._contact = GroundContact()
        self._modes = ModeWatch(vehicle)
        self._job = Job()
        self._entered_t = -math.inf
        self._isolation: Isolation | None = None
        self._fallbacks: list[Isolation] = []
        self._steering: Steering | None = None
        self._strength_db: float | None = None
        self._resumes = 0

    def receive(self, message: Message) -> None:
        self.vehicle.receive(message)
        self._feed.receive(message)
        self._job.receive(message)
        if message.get_type() == "HEARTBEAT":
            self._modes.update()
        elif message.get_type() == "GPS_STATUS":
            self._strength_db = signal_strength_db(message)

    def tick(self, status: Status) -> None:
        self._take_in(status)
        self._interrupt(status)
        # On the ground, or while that is unclear, nothing is commanded but what restores.
        if self.vehicle.airborne or (self.state is State.RESTORING and self.vehicle.has_landed):
            if self.state in _FEEDING and self._is_fed(status):
                self._feed.send(status, self._outbox, touching_down=self._contact.is_likely)
            self._step(status)
            if self._job_may_run():
                self._job.poll(self._outbox)
        elif self.state in _FEEDING and self._contact.is_likely and self._is_fed(status):
            # Unfed before it disarms, PX4 drifts upwards in its own estimate and finds that it has taken off again.
            self._feed.send(status, self._outbox, touching_down=True)

    def _take_in(self, status: Status) -> None:
        self.vehicle.update(status)
        self._trigger.update(status)
        self._feed.learn_frame(status)
        self._memory.update(status, self.vehicle.on_ground, self.vehicle.height_m)
        steering, height_m = self._steering, self.vehicle.height_m
        clearance_m = height_m if steering is None or height_m is None else height_m - steering.ground_m
        sinking = self.state is State.STEERING and steering is not None and steering.is_descending
        self._contact.update(status.t, clearance_m, sinking or self._is_landing)
        strength_db, self._strength_db = self._strength_db, None
        if strength_db is not None:
            self._memory.signal_t = status.t
            if self._steering and self.state is State.STEERING and status.cause == "alarm":
                self._steering.add_signal(status, strength_db)

    def _interrupt(self, status: Status) -> None:
        """The transitions that come from outside: touchdown, the monitor, and the pilot."""
        winding_up = self.state in (State.RESTORING, State.HANDING_BACK)
        if self.vehicle.has_landed:
            self._resumes, self._steering, self._isolation = 0, None, None
            self._modes.release()
            if self._journal.entry and self.state is not State.RESTORING:
                self._enter(State.RESTORING, self._changes.undo())
            elif self.state is not State.RESTORING:
                self._enter(State.WATCHING)
        elif not self.vehicle.airborne or self._settings.action == "report":
            return
        elif self.state is State.WATCHING and self._journal.entry:
            self._resume(status)
        elif (self.state is State.WATCHING or winding_up) and self._trigger.calls_for_response:
            self._begin()
        elif self.state is not State.WATCHING and not winding_up and self._trigger.has_recovered:
            self._enter(State.RESTORING, self._changes.undo())

        if self._modes.take_news():
            self._outbox.alert("mode changed: you have control")
            self._changes.give_up_mode()
            self._steering = None
            if self.state in (State.STEERING, State.LANDING):
                self._enter(State.HANDS_OFF)
            elif self.state is State.HANDING_BACK:
                self._finish()

    def _step(self, status: Status) -> None:
        """The transitions that come from the response's own progress."""
        job, waited = self._job, self._in_state_s > _RETRY_S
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
            case State.STEERING:
                self._steer(status)
            case State.LANDING:
                if self._steering and self.vehicle.mode == self._autopilot.steered_mode:
                    self._steering.sink(status, self._outbox)
                if job.failed and waited:
                    self._outbox.alert("Land mode failed: take control")
                    self._land()
            case State.RESTORING | State.HANDING_BACK:
                if self._steering and self.vehicle.mode == self._autopilot.steered_mode:
                    self._steering.brake(status, self._outbox)
                self._wind_up(waited)

    def _enter(self, state: State, job: Job | None = None) -> None:
        self.state, self._job, self._entered_t = state, job or Job(), self._outbox.t

    def _begin(self) -> None:
        if self.state is State.WATCHING:
            self._outbox.forget_notices()
        self._modes.claim()
        self._fallbacks = self._autopilot.isolations(self.vehicle.parameters.values)
        self._isolate()

    def _resume(self, status: Status) -> None:
        """An earlier run died in mid-response. Its estimate died with it, unless the monitor has a checkpoint."""
        if not self._trigger.knows_enough or self._journal.entry is None:
            return
        self._outbox.alert("resuming an interrupted response")
        ours = self.vehicle.mode in (self._autopilot.steered_mode, self._autopilot.land_mode)
        self._modes.inherit(self._journal.entry.mode if ours else None)
        if status.mode is Mode.EMERGENCY:
            self._fallbacks = self._autopilot.isolations(self.vehicle.parameters.values)
            self._isolate()
        elif self._modes.earlier is None:
            self._enter(State.HANDS_OFF)
        else:
            self._land()

    def _isolate(self) -> None:
        """Try the best way of taking GPS out that has not failed yet."""
        while self._fallbacks:
            isolation = self._fallbacks.pop(0)
            if self._changes.can_undo(isolation):
                self._isolation = isolation
                self._enter(State.ISOLATING, self._changes.isolate(isolation, self._modes.earlier))
                return
        # Land mode would steer by the false position, so nothing that is left is safer than the pilot.
        self._outbox.alert("cannot take GPS out: fly in a manual mode")
        self._enter(State.STUCK)

    @property
    def _in_state_s(self) -> float:
        return abs(self._outbox.t - self._entered_t)

    @property
    def _is_landing(self) -> bool:
        return self._is_sinking or self.state is State.LANDING or self.vehicle.mode == self._autopilot.land_mode

    @property
    def _is_sinking(self) -> bool:
        """The last metres are being flown by setpoints."""
        steering = self._steering if self.state is State.STEERING and self._autopilot.is_guided_to_touchdown else None
        return steering is not None and (steering.ready_to_land or self._contact.is_possible)

    def _job_may_run(self) -> bool:
        if self.state is not State.ISOLATING:
            return self.state is not State.RESTORING or self._in_state_s > _FEED_EXPIRY_S
        if self._journal.writing and self._in_state_s < _JOURNAL_WAIT_S:
            return False
        if not self._journal.stored:
            self._outbox.tell("journal not written: acting without it")
        return True

    def _doubt_about_isolation(self, status: Status) -> str | None:
        """An acknowledgement shows that a change was made. This shows whether it lasts, and whether it works."""
        if self._isolation and self._in_state_s > _READ_BACK_S and (name := self._changes.reverted(self._isolation)):
            return f"{name} was set back"
        if self._is_fed(status) and self._feed.is_ignored(status.t):
            return "autopilot ignores the fed position"
        return None

    def _take_over(self, status: Status) -> None:
        self.vehicle.parameters.refresh()
        fed = self._has_estimate(status)
        self._outbox.tell("GPS is out, flying on the estimate" if fed else "GPS is out, no position: will drift")
        if self._modes.earlier is None:
            self._enter(State.HANDS_OFF)
        elif self._modes.is_landing_by_choice or not self._can_steer(status):
            self._land()
        else:
            self._steering = Steering(self._settings, self._tolerance_m, self._memory, self.vehicle, status)
            self._steer(status)  # PX4 refuses Offboard mode until a setpoint has arrived.
            self._ask_for(self._autopilot.steered_mode, State.STEERING)

    def _can_steer(self, status: Status) -> bool:
        return self._has_estimate(status) and not self._contact.is_possible and self.vehicle.height_m is not None

    def _steer(self, status: Status) -> None:
        if self._steering is None or self._job.failed or self._contact.has_stalled:
            self._land()
        elif self._is_sinking and self._has_estimate(status):
            self._steering.sink(status, self._outbox)
        elif not self._can_steer(status) or self._steering.ready_to_land:
            self._land()
        elif status.mode is Mode.NORMAL:
            self._steering.brake(status, self._outbox)
        else:
            self._steering.fly(status, self._outbox)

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
            self._isolation = None
            earlier = self._modes.earlier
            if earlier is None or self._steering is None or self.vehicle.mode != self._autopilot.steered_mode:
                self._finish()
                return
            self._resumes += 1
            unwise = self._steering.retreated or self._resumes > _RESUMES_PER_FLIGHT
            if unwise or not self._autopilot.is_resumable(earlier):
                self._outbox.alert("holding position: choose a mode")
                earlier = self._autopilot.hold_mode
            self._ask_for(earlier, State.HANDING_BACK)

    def _finish(self) -> None:
        self._journal.record(None)
        self._modes.release()
        self._steering = self._isolation = None
        self._enter(State.WATCHING)

    def _has_estimate(self, status: Status) -> bool:
        """Without the IMU the estimate is only a guess, and the autopilot's own dead reckoning is better."""
        wanted = self._isolation is not None and self._isolation.uses_estimate
        return wanted and self.vehicle.imu_is_fresh and status.lat_deg is not None

    def _is_fed(self, status: Status) -> bool:
        """On the ground the estimate runs on, and an autopilot that chased it would tip over or never find that it has
        landed. So near the ground it is told nothing, or while landing, for a while, that it is at rest.
        """
        resting = self._is_landing and self._autopilot.is_guided_to_touchdown and not self._contact.is_overdue
        return self._has_estimate(status) and (resting or not self._contact.is_possible)
