"""Requests to the autopilot that are repeated until they are answered. Silence is a failure, never a success."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable

from firmware_bridge.mavlink.dialect import Message, mavlink
from firmware_bridge.responses.autopilot import Command
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.parameters import ParameterTable

_ATTEMPTS, _RETRY_S = 5, 0.4
"""Two ways of taking GPS out must both fit into the 7 s after which an autopilot adopts a false position."""
_MODE_REPORT_S = 2.5
"""PX4 reports its mode once a second, and one report may be lost."""
_NOT_FINAL = (mavlink.MAV_RESULT_TEMPORARILY_REJECTED, mavlink.MAV_RESULT_IN_PROGRESS)


class Exchange(ABC):
    """It ends with `confirmed` or with `failure`, a line for the pilot."""

    def __init__(self, name: str) -> None:
        self.confirmed = False
        self.failure: str | None = None
        self._name = name
        self._attempts = 0
        self._sent_t, self._wait_s = -math.inf, _RETRY_S
        self._verdict_at_timeout = "no answer"

    def poll(self, outbox: Outbox) -> None:
        if self.confirmed or self.failure or self._sent_t <= outbox.t < self._sent_t + self._wait_s:
            return
        if self._attempts >= _ATTEMPTS:
            self._fail(self._verdict_at_timeout)
            return
        outbox.send(self._message())
        self._attempts += 1
        self._sent_t = outbox.t

    def receive(self, message: Message) -> None:
        if self._attempts and not (self.confirmed or self.failure):
            self._read(message)

    def _fail(self, verdict: str) -> None:
        self.failure = f"{self._name}: {verdict}"

    @abstractmethod
    def _message(self) -> Message: ...

    @abstractmethod
    def _read(self, message: Message) -> None: ...


class SetParameter(Exchange):
    """Confirmed when the autopilot reports the new value."""

    def __init__(self, table: ParameterTable, name: str, value: int) -> None:
        super().__init__(name)
        self._table, self._value = table, value

    def _message(self) -> Message:
        return self._table.set_message(self._name, self._value)

    def _read(self, message: Message) -> None:
        if message.get_type() == "PARAM_VALUE" and message.param_id == self._name:
            # The old value may be the answer to an earlier read, so it counts as a refusal only in the end.
            self.confirmed = self._table.decode(message) == self._value
            self._verdict_at_timeout = "refused"


class SendCommand(Exchange):
    """Confirmed when the autopilot accepts it."""

    _may_relent = False

    def __init__(self, address: tuple[int, int], command: Command) -> None:
        super().__init__(command.name)
        self._address, self._command = address, command
        self.denied = False
        """The autopilot refused it outright, so that it has certainly had no effect."""

    def _message(self) -> Message:
        return self._command.message(self._address, self._attempts)

    def _read(self, message: Message) -> None:
        if message.get_type() != "COMMAND_ACK" or message.command != self._command.number:
            return
        for_us = message.target_system in (0, self._address[0])
        if not (for_us and message.target_component in (0, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)):
            return
        if message.result == mavlink.MAV_RESULT_ACCEPTED:
            self._accept()
        elif message.result in _NOT_FINAL or self._may_relent:
            self._verdict_at_timeout = "refused"
        else:
            self.denied = self._attempts == 1
            self._fail("refused")

    def _accept(self) -> None:
        self.confirmed = True


class Insist(SendCommand):
    """Repeated when refused too, for what the autopilot allows only once its filter or land detector has settled."""

    _may_relent = True


class SetMode(Insist):
    """Confirmed only when a heartbeat shows the mode. Once accepted it is not repeated: the pilot may have acted.

    A command that says more than the mode `needs_answer` as well, since the vehicle may be in that mode already.
    """

    def __init__(self, address: tuple[int, int], command: Command, mode: int, needs_answer: bool = False) -> None:
        super().__init__(address, command)
        self._mode, self._needs_answer = mode, needs_answer
        self._accepted = False

    def _accept(self) -> None:
        if not self._accepted:
            self._accepted = True
            self._attempts = _ATTEMPTS
            self._wait_s += _MODE_REPORT_S
            self._verdict_at_timeout = "accepted but not entered"

    def _read(self, message: Message) -> None:
        if message.get_type() == "HEARTBEAT":
            self.confirmed = message.custom_mode == self._mode and (self._accepted or not self._needs_answer)
        else:
            super()._read(message)


class Job:
    """Stages of exchanges. Those of a stage run together. The first failure is told, and ends it unless `persist`."""

    def __init__(self, stages: Iterable[Iterable[Exchange]] = (), persist: bool = False) -> None:
        self._stages = deque(list(stage) for stage in stages)
        self._persist = persist
        self._has_failure = False

    @property
    def failed(self) -> bool:
        return not self._stages and self._has_failure

    @property
    def succeeded(self) -> bool:
        return not self._stages and not self._has_failure

    def receive(self, message: Message) -> None:
        for exchange in self._stages[0] if self._stages else ():
            exchange.receive(message)

    def poll(self, outbox: Outbox) -> None:
        while self._stages:
            for exchange in self._stages[0]:
                exchange.poll(outbox)
                if exchange.failure and not self._has_failure:
                    outbox.alert(exchange.failure)
                    self._has_failure = True
            if self._has_failure and not self._persist:
                self._stages.clear()
                return
            if not all(exchange.confirmed or exchange.failure for exchange in self._stages[0]):
                return
            self._stages.popleft()
