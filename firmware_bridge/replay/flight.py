"""Runs the monitor over one log."""

import contextlib
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.calibration_file import Stored
from firmware_bridge.logs import Log, NotALog, open_log
from firmware_bridge.replay.pauses import Pauses
from firmware_bridge.replay.quality import Quality
from firmware_bridge.replay.resuming import Calibrations, event_log, resume_as_the_daemon_did
from firmware_bridge.replay.table import Rows
from resilient_fc.config import MonitorConfig
from resilient_fc.errors import InputError
from resilient_fc.monitor import Monitor
from resilient_fc.report import FlightRecord, Recorder, SensorTally
from resilient_fc.report.sensors import SensorUse
from resilient_fc.samples import FIX_TYPES, Reboot
from resilient_fc.status import Event, Mode, Status

FORMAT_NAMES = {"tlog": "telemetry log", "dataflash": "DataFlash", "dataflash-text": "DataFlash text", "ulog": "ULog"}
_STATUS_PERIOD_S = 0.2  # while GPS is absent
_GPS_ABSENT_S = 0.75  # with the wait for the next sample, no more than a second between rows


class Job(NamedTuple):
    file: str
    monitor: MonitorConfig
    system: int | None = None
    rows_path: Path | None = None
    """Where to write its CSV rows."""
    rows_name_file: bool = False
    for_report: bool = False
    continued_in: tuple[str, ...] = ()
    calibration: Stored | None = None
    """In place of any that the daemon noted beside a recording."""


class Failure(NamedTuple):
    file: str
    message: str
    """One line, which begins with the file's name."""
    is_log: bool = True


@dataclass
class Emergency:
    """One spell in emergency mode."""

    first: Status
    last: Status
    recovered_t: float | None = None
    ran_out_t: float | None = None
    largest_offset_m: float = 0.0


@dataclass
class Flight:
    file: str
    format: str
    quality: Quality = field(default_factory=Quality)
    airborne_s: float = 0.0
    events: list[Event] = field(default_factory=list)
    emergencies: list[Emergency] = field(default_factory=list)
    was_watched: bool = False
    """Whether the monitor ever got past initializing."""
    notes: list[str] = field(default_factory=list)
    sensors: dict[str, SensorUse] = field(default_factory=dict)
    record: FlightRecord | None = None

    def facts(self) -> list[tuple[str, str]]:
        rates = ", ".join(f"{name} {hz:.3g} Hz" for name, hz in self.quality.rates_hz().items() if hz)
        return [
            ("Format", FORMAT_NAMES[self.format]),
            ("Vehicle", self.quality.vehicle.replace("_", " ").replace("unknown", "other or unknown vehicle")),
            ("Rates", rates),
        ]


def replay(job: Job, progress: Callable[[int], object] = lambda size: None) -> Flight | Failure:
    try:
        log = open_log(job.file, job.system, progress, job.continued_in)
        with contextlib.ExitStack() as files:
            rows = None
            if job.rows_path:
                output = files.enter_context(job.rows_path.open("w", encoding="utf-8", newline=""))
                rows = Rows(output, job.file if job.rows_name_file else None)
            return _watch(log, job, rows)
    except InputError as error:
        return Failure(job.file, str(error), not isinstance(error, NotALog))
    except Exception as error:  # whatever one file does, the rest of a fleet is still screened
        return Failure(job.file, f"{job.file}: cannot be replayed: {type(error).__name__}: {error}")


def _watch(log: Log, job: Job, rows: Rows | None) -> Flight:
    monitor = Monitor(job.monitor)
    flight = Flight(job.file, log.format)
    recorder = Recorder() if job.for_report else None
    emergencies, tally = _Emergencies(flight.emergencies), SensorTally()
    samples = iter(log)
    first = list(itertools.islice(samples, 1))
    calibrations = Calibrations(monitor, [] if job.calibration else [job.file, *job.continued_in], job.system)
    if job.calibration:
        calibrations.use(job.calibration, "calibrated")
    start_notes = resume_as_the_daemon_did(monitor, job.file, first[0]) if first else []
    earlier_airborne_s = monitor.status().airborne_s  # that belongs to the recording before
    pauses = None if event_log(job.file) else Pauses(monitor)  # a gap in the daemon's is its link's
    due_t = -math.inf
    for sample in itertools.chain(first, samples):
        flight.quality.add(sample)
        found = monitor.update(sample)
        events = pauses.events(sample, found) if pauses else found
        if type(sample) is Reboot:
            calibrations.follow(sample)
        if recorder and isinstance(sample, FIX_TYPES):
            recorder.add_fix(sample)
        is_fix = type(sample) in FIX_TYPES and type(sample) is FIX_TYPES[monitor.receiver_in_use() - 1]
        if not (found or events or is_fix or sample.t >= due_t):
            continue
        status = pauses.status(monitor.status()) if pauses else monitor.status()
        due_t = status.t + (_GPS_ABSENT_S if is_fix else _STATUS_PERIOD_S)
        flight.events += events
        flight.was_watched |= status.mode != Mode.INITIALIZING
        emergencies.add(status)
        tally.add(status, monitor.sensors())
        if rows:
            rows.add(status)
        if recorder:
            for event in events:
                recorder.add_event(event)
            recorder.add_status(status._replace(airborne_s=status.airborne_s - earlier_airborne_s), monitor.ratios())

    if missing := flight.quality.missing(log.format):
        raise InputError("; ".join([f"{job.file}: the log lacks {' and '.join(missing)}", *log.damage.notes()]))
    flight.airborne_s = monitor.status().airborne_s - earlier_airborne_s
    flight.sensors = tally.uses()
    flight.notes = start_notes + calibrations.notes + log.damage.notes() + flight.quality.notes()
    flight.notes += pauses.notes() if pauses else []
    if job.continued_in:
        flight.notes.insert(0, f"the recording goes on up to {Path(job.continued_in[-1]).name} and was read as one")
    if monitor.rejected_samples:
        flight.notes.append(f"skipped {monitor.rejected_samples:,} of the samples for impossible values")
    if recorder:
        notes = [f"{note[0].upper()}{note[1:]}." for note in flight.notes]
        flight.record = recorder.finish(
            job.file, tolerance_m=job.monitor.tolerance_m, facts=flight.facts(), notes=notes, sensors=flight.sensors
        )
    return flight


class _Emergencies:
    def __init__(self, spells: list[Emergency]) -> None:
        self._spells = spells
        self._current: Emergency | None = None

    def add(self, status: Status) -> None:
        if status.mode != Mode.EMERGENCY:
            if self._current and status.mode == Mode.NORMAL:
                self._current.recovered_t = status.t
            self._current = None
            return
        if self._current is None:
            self._current = Emergency(status, status)
            self._spells.append(self._current)
        self._current.last = status
        if status.cause == "alarm":
            self._current.largest_offset_m = max(self._current.largest_offset_m, status.gps_offset_m)
        if self._current.ran_out_t is None and status.escape_time_s <= 0:
            self._current.ran_out_t = status.t
