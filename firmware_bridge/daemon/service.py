"""The daemon's loop. Only the wait for input blocks; every write to disk or terminal is on another thread."""

import time
from collections.abc import Sequence

from firmware_bridge.config import Config
from firmware_bridge.daemon.calibration_store import CalibrationStore
from firmware_bridge.daemon.console import Console, describe
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.daemon.notes import Note
from firmware_bridge.daemon.places import Places
from firmware_bridge.daemon.recorder import Recorder
from firmware_bridge.daemon.responding import responding_for
from firmware_bridge.daemon.state import State, StateWriter, read_state
from firmware_bridge.daemon.systemd import ARMED, DISARMED, WAITING, Notifier
from firmware_bridge.link import Link
from firmware_bridge.mavlink.signing import Signing
from resilient_fc.errors import InputError
from resilient_fc.status import Mode

_TICK_S = 0.25
_SAVE_S = 1.0
_SAVE_IN_RESPONSE_S = 0.2  # what the vehicle does between the last save and a restart is lost to the estimate
_DATAGRAM_BYTES = 1024  # below any MTU, and within what the autopilots and routers read at once
_CLOSE_S = 1.0
_REPEAT_PROBLEM_S = 60.0


class Service:
    def __init__(self, config: Config, link: Link, places: Places, signing: Signing | None, console: Console) -> None:
        self.stop_requested = False
        self.accept_gps_requested = False
        """These two are for signal handlers to set."""
        self._link, self._signing, self._console = link, signing, console
        self._recorder = None
        if config.daemon.record:
            self._recorder = Recorder(places.recordings, round(config.daemon.recording_cap_mb * 1e6))
            self._say("service", f"recording to {places.recordings}")
        state = self._load(places)
        self._state_writer = StateWriter(places.state, state)
        self._signed_streams = state.signed_streams
        if signing:
            signing.streams, signing.timestamp = dict(state.signed_streams), max([0, *state.signed_streams.values()])
        self._responder = responding_for(config, places.journal)
        self._calibrations = CalibrationStore(places.calibration)
        self._tell_of_calibration()
        self._guard = Guard(
            config,
            signing=signing,
            responder=self._responder,
            memory=state.memory,
            calibration=self._calibrations.stored,
            baud=link.baud,
        )
        self._notifier = Notifier()
        self._connections = 0
        self._save_wall = self._saved_t = 0.0
        self._problems: dict[str, str] = {}
        self._told_wall: dict[str, list[float]] = {}

    def run(self) -> None:
        link, guard = self._link, self._guard
        try:
            link.receive(_TICK_S)  # opens it, so that a unit ordered after ours finds us listening
            self._notifier.ready()
            tick_wall = 0.0
            data = b""
            while True:
                wall = time.monotonic()
                if link.connections != self._connections:
                    self._connections = link.connections
                    self._announce_link(wall)
                if data:
                    self._pass_on(guard.receive(data, wall))
                if wall >= tick_wall:
                    tick_wall = max(tick_wall + _TICK_S, wall + _TICK_S / 2)  # a rest may have made this one late
                    self._tick(wall)
                if self.stop_requested:
                    break
                data = link.receive(tick_wall - wall, guard.rest_s(time.monotonic()))
            self._finish_input()
        finally:
            self._close()

    def _finish_input(self) -> None:
        """What has already arrived still belongs in the record."""
        deadline = time.monotonic() + _CLOSE_S
        while (wall := time.monotonic()) < deadline and self._link.is_open and (data := self._link.receive(0)):
            self._pass_on(self._guard.receive(data, wall))
        self._pass_on(self._guard.flush(wall))

    def _announce_link(self, wall: float) -> None:
        self._problems.pop("link", None)
        self._say_rarely("link", f"{self._link.name} is open", wall)
        self._pass_on(self._guard.flush(wall))
        self._guard.link_opened(wall, self._link.must_speak_first)

    def _pass_on(self, tlog: bytes = b"") -> None:
        """Send the guard's answers first, then keep the record."""
        guard = self._guard
        if output := guard.take_output():
            self._send(output)
        if self._recorder and tlog:
            self._recorder.add_input(tlog, guard.telemetry.autopilot)
        if guard.learned:
            self._calibrations.save(guard.learned)
            guard.learned = None
        if guard.notes:
            notes, guard.notes = guard.notes, []
            for note in notes:
                self._log(note)
            self._save()
        elif self._responder:
            period_s = _SAVE_IN_RESPONSE_S if guard.status.mode is Mode.EMERGENCY else _SAVE_S
            if abs(guard.status.t - self._saved_t) >= period_s:
                self._save()

    def _send(self, frames: Sequence[bytes]) -> None:
        batch = b""
        for frame in frames:
            if len(batch) + len(frame) > _DATAGRAM_BYTES:
                self._link.send(batch)
                batch = b""
            batch += frame
        self._link.send(batch)

    def _tick(self, wall: float) -> None:
        if self.accept_gps_requested:
            self.accept_gps_requested = False
            self._pass_on(self._guard.accept_gps(wall))
        self._guard.publisher.congested = self._link.congested
        self._guard.tick(wall)
        self._pass_on()
        if wall >= self._save_wall:
            self._save()
        self._track("link", f"waiting for {self._link.name}", self._link.problem, wall)
        self._track("state", "cannot save the state", self._state_writer.problem, wall)
        self._tell_of_calibration()
        if self._recorder:
            self._track("recording", "not recording", self._recorder.problem, wall)
            self._recorder.tick(wall)
        if self._console.is_live:
            self._console.show_status(self._status_line())
        if self._notifier.is_due(wall):
            telemetry = self._guard.telemetry
            arming = "" if telemetry.autopilot is None else ARMED if telemetry.vehicle.armed else DISARMED
            self._notifier.alive(wall, self._status_line() + arming)

    def _tell_of_calibration(self) -> None:
        for text in self._calibrations.take_news():
            self._say("service", text)

    def _status_line(self) -> str:
        if self._guard.telemetry.autopilot is None:
            return WAITING + ("an autopilot" if self._link.is_open else self._link.name)
        response = f" | {self._responder.state}" if self._responder else ""
        return describe(self._guard.status) + response

    def _track(self, topic: str, effect: str, problem: str | None, wall: float) -> None:
        """Tell of a problem when it appears or changes."""
        if problem is None:
            if self._problems.pop(topic, None):
                self._say_rarely("service", f"{topic} works again", wall)
        elif problem != self._problems.get(topic):
            self._problems[topic] = problem
            self._say_rarely("link" if topic == "link" else "service", f"{effect}: {problem}", wall)

    def _say_rarely(self, kind: str, text: str, wall: float) -> None:
        """A fault that comes and goes twice a second must not fill the log: each text gets three lines a minute."""
        earlier = self._told_wall.setdefault(text, [])
        if len(earlier) < 3 or wall - earlier[-3] >= _REPEAT_PROBLEM_S:
            earlier[:] = [*earlier[-2:], wall]
            self._log(Note(self._guard.telemetry.now, kind, text))

    def _say(self, kind: str, text: str) -> None:
        self._log(Note(None, kind, text))

    def _log(self, note: Note) -> None:
        self._console.show(note)
        if self._recorder:
            self._recorder.add_note(note)

    def _load(self, places: Places) -> State:
        try:
            return read_state(places.state)
        except InputError as error:
            self._say("service", f"{error}; starting afresh")
            return State(None, {})

    def _save(self) -> None:
        self._save_wall, self._saved_t = time.monotonic() + _SAVE_S - _TICK_S / 2, self._guard.status.t
        streams = dict(self._signing.streams) if self._signing else self._signed_streams
        self._state_writer.save(State(self._guard.memory(), streams))

    def _close(self) -> None:
        self._notifier.close()
        self._save()
        self._calibrations.close(_CLOSE_S)
        self._tell_of_calibration()
        self._say("service", "stopped")
        self._link.close()
        self._state_writer.close(_CLOSE_S)
        if self._recorder:
            self._recorder.close(_CLOSE_S)
        self._console.close(_CLOSE_S)
        if self._responder:
            self._responder.close()
