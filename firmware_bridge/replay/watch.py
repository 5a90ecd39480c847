"""Gives a log's samples to the monitor. A loop in C does that, and stops at the few that call for a judgement."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from firmware_bridge.replay.pauses import Pauses
from firmware_bridge.replay.quality import Quality, new_counts
from firmware_bridge.replay.resuming import Calibrations
from firmware_bridge.replay.table import Table
from resilient_fc import _native, report
from resilient_fc.monitor import Monitor
from resilient_fc.report.sensors import SensorTally
from resilient_fc.rows import ROW, WIDTH, Batch, Rows, row_of, unpack
from resilient_fc.samples import FIX_TYPES, Reboot, Sample
from resilient_fc.status import Event, Mode, Status

_STATUS_PERIOD_S = 0.2  # while GPS is absent
_GPS_ABSENT_S = 0.75  # with the wait for the next sample, no more than a second between rows
_RUN_BYTES = 1 << 17  # small batches are gathered to this size, which stays in the processor's cache

_ffi, _lib = _native.load("double")


@dataclass
class Emergency:
    """One spell in emergency mode."""

    first: Status
    last: Status
    recovered_t: float | None = None
    ran_out_t: float | None = None
    largest_offset_m: float = 0.0


class Watch:
    """A status is taken at each event, at each fix of the receiver in use, and at intervals while there is none."""

    def __init__(
        self,
        monitor: Monitor,
        calibrations: Calibrations,
        pauses: Pauses,
        table: Table | None,
        recorder: "report.Recorder | None",
    ) -> None:
        self.events: list[Event] = []
        self.emergencies: list[Emergency] = []
        self.has_started = False
        """Whether the monitor ever got past initializing."""
        self.tally = SensorTally()
        self._monitor, self._calibrations, self._pauses = monitor, calibrations, pauses
        self._table, self._recorder = table, recorder
        self._resumed_airborne_s = monitor.status().airborne_s  # that belongs to the recording before
        self._spell: Emergency | None = None
        self._counts = new_counts()
        self._loop = _ffi.new(
            "rfc_replay *",
            {
                "monitor": monitor._state,
                "config": monitor._config,
                "quality": self._counts,
                "pauses": pauses.clocks,
                "tally": self.tally.sums,
                "stops_often": recorder is not None,
                "after_fix_s": _GPS_ABSENT_S,
                "period_s": _STATUS_PERIOD_S,
                "due_t": -math.inf,
            },
        )

    def take(self, batches: Iterable[Batch]) -> None:
        run = bytearray()
        for batch in batches:
            if isinstance(batch, bytes):
                run += batch
            elif row := row_of(batch):
                run += row
            else:
                self._feed(bytes(run) + ROW.pack(_lib.RFC_ROW_OTHER, batch.t, *[0] * (WIDTH - 2)), batch)
                run.clear()
            if len(run) >= _RUN_BYTES:
                self._feed(bytes(run))
                run.clear()
        self._feed(bytes(run))

    def quality(self) -> Quality:
        return Quality(self._counts)

    def airborne_s(self) -> float:
        return self._monitor.status().airborne_s - self._resumed_airborne_s

    def rejected_samples(self) -> int:
        return int(self._loop.rejected)

    def _feed(self, packed: Rows, rowless: Sample | None = None) -> None:
        """With `rowless`, the last row stands in for that sample."""
        rows = _ffi.from_buffer("rfc_row[]", packed)
        at, count = 0, len(rows)
        while (at := _lib.rfc_replay_feed(self._loop, rows, at, count)) < count:
            self._read_statuses()
            if rowless and at == count - 1:
                self._finish(rows[at], rowless, self._monitor.update(rowless))
            else:
                (sample,) = unpack([packed[at * ROW.size : (at + 1) * ROW.size]])
                self._finish(rows[at], sample, self._events_at(sample))
            at += 1
        self._read_statuses()

    def _events_at(self, sample: Sample) -> Sequence[Event]:
        monitor = self._monitor
        if type(sample) is not Reboot:
            return monitor._new_events()
        events = monitor.update(sample)
        self._loop.earlier_airborne_s = monitor._earlier_airborne_s
        return events

    def _finish(self, row: _native.Struct, sample: Sample, found: Sequence[Event]) -> None:
        recorder = self._recorder
        events = self._pauses.events(row, found)
        if type(sample) is Reboot:
            self._calibrations.follow(sample)
        if recorder and isinstance(sample, FIX_TYPES):
            recorder.add_fix(sample)
        if not (found or events or _lib.rfc_replay_is_due(self._loop, row)):
            return
        self.events += events
        _lib.rfc_replay_take_status(self._loop, row)
        status = self._read_statuses()
        if recorder and status:
            for event in events:
                recorder.add_event(event)
            flown = status._replace(airborne_s=status.airborne_s - self._resumed_airborne_s)
            recorder.add_status(flown, self._monitor.ratios())

    def _read_statuses(self) -> Status | None:
        """Empty the loop's store of them, in which all have one mode and cause. Returns the latest, as it is shown."""
        loop, status_of = self._loop, self._monitor._status_of
        if not loop.taken:
            return None
        taken, loop.taken = loop.statuses[0 : loop.taken], 0
        latest = self._pauses.status(status_of(taken[len(taken) - 1]))
        self.has_started |= latest.mode != Mode.INITIALIZING
        if self._table:
            self._table.add(taken, latest.mode)
        if latest.mode == Mode.EMERGENCY:
            self._prolong_spell(taken, latest)
        elif self._spell:
            self._spell.recovered_t = latest.t if latest.mode == Mode.NORMAL else None
            self._spell = None
        return latest

    def _prolong_spell(self, taken: Iterable[_native.Struct], latest: Status) -> None:
        if self._spell is None:
            self._spell = Emergency(latest, latest)
            self.emergencies.append(self._spell)
        spell = self._spell
        spell.last = latest
        if latest.cause == "alarm":
            spell.largest_offset_m = max(spell.largest_offset_m, *[status.gps_offset_m for status in taken])
        if spell.ran_out_t is None:
            spell.ran_out_t = next((status.time_us / 1e6 for status in taken if status.escape_time_s <= 0), None)
