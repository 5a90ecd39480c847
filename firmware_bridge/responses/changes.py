"""Turns changes to the autopilot into jobs, and keeps the journal from which they are undone."""

from firmware_bridge.responses.autopilot import Isolation, can_journal
from firmware_bridge.responses.exchanges import Job, SendCommand, SetMode, SetParameter
from firmware_bridge.responses.journal import Entry, Journal
from firmware_bridge.responses.output import Outbox
from firmware_bridge.responses.vehicle import AnyVehicle


class Changes:
    def __init__(self, journal: Journal, vehicle: AnyVehicle, outbox: Outbox) -> None:
        self._journal, self._vehicle = journal, vehicle
        self._autopilot = vehicle.autopilot
        self._first_throws: dict[str, SendCommand] = {}
        if journal.entry and not self._owns(journal.entry):
            outbox.alert("journal is for another vehicle: not applied")
            journal.disown()

    def _owns(self, entry: Entry) -> bool:
        """Whether this entry is for this vehicle, and names only what a response changes."""
        return (
            (entry.autopilot, entry.system) == (self._autopilot.name, self._vehicle.address[0])
            and set(entry.parameters) <= set(self._autopilot.parameter_names)
            and set(entry.switches) <= set(self._autopilot.switches)
        )

    def _entry(self) -> Entry:
        return self._journal.entry or Entry(self._autopilot.name, self._vehicle.address[0], {}, (), None)

    def can_undo(self, isolation: Isolation) -> bool:
        return all(can_journal(self._vehicle.parameters.values, name) for name in isolation.parameters)

    def isolate(self, isolation: Isolation, earlier_mode: int | None) -> Job:
        """Start the journal's write. The job must not be polled before that has ended."""
        table, entry = self._vehicle.parameters, self._entry()
        # One that was changed before is set again: an unanswered attempt to restore it may have worked.
        wanted = {n: v for n, v in isolation.parameters.items() if table.values[n] != v or n in entry.parameters}
        originals = {name: int(table.values[name]) for name in wanted} | entry.parameters
        commands, switches = [], entry.switches
        if isolation.switch:
            commands.append(SendCommand(self._vehicle.address, self._autopilot.switches[isolation.switch].on))
            if isolation.switch not in switches:
                switches += (isolation.switch,)
                self._first_throws[isolation.switch] = commands[0]
            else:
                self._first_throws.pop(isolation.switch, None)
        self._journal.record(entry._replace(parameters=originals, switches=switches, mode=earlier_mode))
        stages = [[SetParameter(table, n, wanted[n]) for n in group if n in wanted] for group in isolation.groups]
        return Job([*stages, commands])

    def reverted(self, isolation: Isolation) -> str | None:
        """The name of a parameter that no longer has the value that the autopilot confirmed."""
        values = self._vehicle.parameters.values
        return next((name for name, value in isolation.parameters.items() if values[name] != value), None)

    def set_mode(self, mode: int) -> Job:
        return Job([[SetMode(self._vehicle.address, self._autopilot.mode_command(mode), mode)]])

    def give_up_mode(self) -> None:
        if self._journal.entry:
            self._journal.record(self._journal.entry._replace(mode=None))

    def undo(self) -> Job:
        """Switches first: in the air, the autopilot must have GPS again before its other source is taken away."""
        entry, switches = self._entry(), self._autopilot.switches
        denied = {name for name, command in self._first_throws.items() if command.denied}
        return Job(
            [
                [
                    SendCommand(self._vehicle.address, switches[name].off)
                    for name in entry.switches
                    if name not in denied
                ],
                [SetParameter(self._vehicle.parameters, name, value) for name, value in entry.parameters.items()],
            ],
            persist=self._vehicle.has_landed,
        )
