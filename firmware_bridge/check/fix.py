"""Sets the parameters that the findings name: after asking, after a backup, and only on a disarmed vehicle."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from firmware_bridge.check.backup import as_sent, as_text, backup_text, save_backup
from firmware_bridge.check.session import Session
from firmware_bridge.check.survey import Survey
from firmware_bridge.responses.findings import Change, Finding
from resilient_fc.errors import InputError
from resilient_fc.text import printable

_TAKE_UP_S = 1.5
"""PX4's modules take up a parameter within a second, and some then set it back."""
_WRITES = 12


class Outcome(NamedTuple):
    changes: Sequence[Change]
    old: dict[str, float]
    confirmed: Sequence[Change] = ()
    backup: Path | None = None
    """Nothing was written unless there is one."""
    problem: str = ""

    @property
    def needs_reboot(self) -> bool:
        return any(change.needs_reboot for change in self.confirmed)

    def findings(self) -> list[Finding]:
        """What stands between the vehicle and readiness, beyond what its parameters show."""
        findings = []
        if self.problem:
            remedy = f"run this again, or load {self.backup} to go back" if self.backup else ""
            findings.append(Finding("fail", "changes", self.problem, remedy))
        if self.needs_reboot:
            names = ", ".join(change.name for change in self.confirmed if change.needs_reboot)
            remedy = "reboot the autopilot and run this again: some parameters appear only then, so it may find more"
            findings.append(Finding("fail", "reboot", f"needed for {names}", remedy))
        return findings

    def as_json(self) -> dict[str, Any]:
        changes = [c._asdict() | {"old": self.old[c.name], "confirmed": c in self.confirmed} for c in self.changes]
        return {"changes": changes, "backup": self.backup and str(self.backup), "needs_reboot": self.needs_reboot}


def refuse_during_response(journal: Path) -> None:
    """The vehicle's values are then the response's, and the daemon will put back its own record of the old ones."""
    if os.path.exists(journal):
        raise InputError(f"nothing was changed: a response has not been undone ({journal}); run check without --fix")


def refuse_if_armed(survey: Survey) -> None:
    if survey.was_armed:
        raise InputError("nothing was changed: the vehicle is armed, or was during this check; disarm it first")


class Fix:
    def __init__(self, session: Session, journal: Path, output: TextIO) -> None:
        self._session, self._survey, self._journal, self._output = session, session.survey, journal, output

    def run(self, findings: Iterable[Finding], is_agreed: bool, backup: Path | None) -> Outcome:
        """Raises InputError only while nothing has been changed."""
        values = self._survey.values
        changes = list({f.change.name: f.change for f in findings if f.change and self._differs(f.change)}.values())
        outcome = Outcome(changes, {change.name: values[change.name] for change in changes})
        if not changes:
            self._say("There is no parameter to change.")
            return outcome
        self._show(outcome)
        if not is_agreed and (why_not := self._ask()):
            return outcome._replace(problem=f"nothing was changed: {why_not}")

        backup = save_backup(self._old_values(outcome.old), backup)
        self._say(f"The old values are in {backup}")
        outcome = self._write(outcome._replace(backup=backup))
        for change in outcome.confirmed:
            self._say(f"{change.name} = {as_text(change.value)}, read back")
        return outcome

    def _differs(self, change: Change) -> bool:
        value = self._survey.values.get(change.name)
        return value is not None and value not in (change.value, as_sent(change.value))

    def _show(self, outcome: Outcome) -> None:
        width = max(map(len, outcome.old))
        self._say("Parameters to change:")
        for name, value, needs_reboot in outcome.changes:
            reboot = "  (needs a reboot)" if needs_reboot else ""
            self._say(f"  {name:<{width}}  {as_text(outcome.old[name])} -> {as_text(value)}{reboot}")

    def _ask(self) -> str:
        """Why not to go on, or nothing."""
        if not (sys.stdin and sys.stdin.isatty()):
            return "there is no terminal to ask on; add --yes"
        print("Change them? [y/N] ", end="", file=sys.stderr, flush=True)
        with self._session.unattended():
            try:
                answer = input()
            except (EOFError, UnicodeError):
                answer = ""
        return "" if answer.strip().lower() in ("y", "yes") else "the answer was not yes"

    def _old_values(self, shown: dict[str, float]) -> str:
        """The owner may have been slow to answer, so everything is made sure of again."""
        survey = self._survey
        is_heard = len(self._read(shown)) == len(shown) and self._await_heartbeat()
        refuse_if_armed(survey)
        refuse_during_response(self._journal)
        if not (is_heard and survey.reader and survey.telemetry.autopilot):
            raise InputError("nothing was changed: the autopilot no longer answers")
        if moved := [name for name, value in shown.items() if survey.values[name] != value]:
            raise InputError(f"nothing was changed: something else has just set {moved[0]}; run this again")
        return backup_text(survey.telemetry.autopilot, shown, survey.reader.types)

    def _write(self, outcome: Outcome) -> Outcome:
        """In order, and no further than the first that fails, since a later change may rest on it."""
        written = []
        for change in outcome.changes:
            written.append(change)
            if problem := self._set(change):
                break
        self._session.listen(_TAKE_UP_S)
        heard = self._read([change.name for change in written])
        confirmed = [change for change in written if change.name in heard and not self._differs(change)]
        if len(confirmed) == len(outcome.changes):
            return outcome._replace(confirmed=confirmed)
        if not problem:
            lost = next(change.name for change in written if change not in confirmed)
            problem = f"{lost} went back to another value" if lost in heard else f"{lost} was not read back"
        problem = f"{len(confirmed)} of {len(outcome.changes)} changes were made: {problem}"
        return outcome._replace(confirmed=confirmed, problem=problem)

    def _set(self, change: Change) -> str:
        """Each write follows a new heartbeat that says disarmed. Returns what went wrong, or nothing."""
        assert self._survey.reader
        for _ in range(_WRITES):
            if not self._await_heartbeat():
                return "the autopilot no longer answers"
            if self._survey.was_armed:
                return "the vehicle was armed"
            self._session.send(self._survey.reader.table.set_message(change.name, change.value))
            if not self._read([change.name]):
                return "the autopilot no longer answers"
            if not self._differs(change):
                return ""
        return f"the autopilot does not take {change.name} = {as_text(change.value)}"

    def _read(self, names: Iterable[str]) -> set[str]:
        """Afresh. Returns those that answered."""
        reader, wanted = self._survey.reader, set(names)
        assert reader
        reader.forget(wanted)
        self._session.wait_for(lambda: wanted <= reader.types.keys())
        return wanted & reader.types.keys()

    def _await_heartbeat(self) -> bool:
        before = self._survey.heartbeats
        return self._session.wait_for(lambda: self._survey.heartbeats > before)

    def _say(self, text: str) -> None:
        print(printable(text), file=self._output, flush=True)
