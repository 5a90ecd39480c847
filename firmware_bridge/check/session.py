"""A survey on an open link."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from firmware_bridge.check.survey import Survey
from firmware_bridge.link import Link
from firmware_bridge.mavlink.dialect import Message

_STEP_S = 0.05
_LISTEN_FIRST_S = 3.0
"""PX4 on USB is silent until it hears a heartbeat."""


class Session:
    def __init__(self, link: Link, survey: Survey, timeout_s: float) -> None:
        self.survey, self.timeout_s = survey, timeout_s
        self._link = link
        self._call_out_wall = time.monotonic() + (0.0 if link.must_speak_first else min(_LISTEN_FIRST_S, timeout_s / 2))
        self._sent_wall = 0.0

    def send(self, message: Message) -> None:
        self._link.send(self.survey.encode(message))

    def wait_for(self, condition: Callable[[], object], progress: Callable[[], object] = lambda: None) -> bool:
        """Returns False once the timeout has passed with no change in what `progress` returns."""
        seen, seen_wall = progress(), time.monotonic()
        while not condition():
            wall = self._step()
            if seen != progress():
                seen, seen_wall = progress(), wall
            elif wall > seen_wall + self.timeout_s:
                return bool(condition())
        return True

    def listen(self, seconds: float) -> None:
        end_wall = time.monotonic() + seconds
        while self._step() < end_wall:
            pass

    @contextlib.contextmanager
    def unattended(self) -> Iterator[None]:
        """Goes on listening while the caller waits for the owner, so that nothing old is later taken for news."""
        is_back = threading.Event()

        def listen() -> None:
            while not is_back.is_set():
                self._step()

        listener = threading.Thread(target=listen, name="survey", daemon=True)
        listener.start()
        try:
            yield
        finally:
            is_back.set()
            listener.join()

    def _step(self) -> float:
        self.survey.receive(self._link.receive(_STEP_S), wall := time.monotonic())
        if (self.survey.telemetry.autopilot or wall >= self._call_out_wall) and wall >= self._sent_wall + _STEP_S:
            self._sent_wall = wall
            self._link.send(self.survey.requests(wall))
        return wall
