"""Runs the monitor over one log."""

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.calibration_file import Stored
from firmware_bridge.logs import Log, NotALog, open_log
from firmware_bridge.replay.pauses import Pauses
from firmware_bridge.replay.quality import Quality
from firmware_bridge.replay.resuming import Calibrations, event_log, resume_as_the_daemon_did
from firmware_bridge.replay.table import Table
from firmware_bridge.replay.watch import Emergency, Watch
from resilient_fc import report
from resilient_fc.config import MonitorConfig
from resilient_fc.errors import InputError
from resilient_fc.monitor import Monitor
from resilient_fc.report.sensors import SensorUse
from resilient_fc.rows import unpack
from resilient_fc.status import Event

FORMAT_NAMES = {"tlog": "telemetry log", "dataflash": "DataFlash", "dataflash-text": "DataFlash text", "ulog": "ULog"}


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
class Flight:
    file: str
    format: str
    quality: Quality
    airborne_s: float
    events: list[Event]
    emergencies: list[Emergency]
    was_watched: bool
    """Whether the monitor ever got past initializing."""
    notes: list[str]
    sensors: dict[str, SensorUse]
    record: "report.FlightRecord | None" = None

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
            table = None
            if job.rows_path:
                output = files.enter_context(job.rows_path.open("w", encoding="utf-8", newline=""))
                table = Table(output, job.file if job.rows_name_file else None)
            return _watch(log, job, table)
    except InputError as error:
        return Failure(job.file, str(error), not isinstance(error, NotALog))
    except Exception as error:  # whatever one file does, the rest of a fleet is still screened
        return Failure(job.file, f"{job.file}: cannot be replayed: {type(error).__name__}: {error}")


def _watch(log: Log, job: Job, table: Table | None) -> Flight:
    monitor = Monitor(job.monitor)
    recorder = report.Recorder() if job.for_report else None
    batches = filter(None, log.batches())
    head = list(itertools.islice(batches, 1))
    calibrations = Calibrations(monitor, [] if job.calibration else [job.file, *job.continued_in], job.system)
    if job.calibration:
        calibrations.use(job.calibration, "calibrated")
    notes = resume_as_the_daemon_did(monitor, job.file, next(unpack(head))) if head else []
    pauses = Pauses(monitor, are_excused=not event_log(job.file))  # a gap in the daemon's is its link's
    watch = Watch(monitor, calibrations, pauses, table, recorder)
    watch.take(itertools.chain(head, batches))

    quality = watch.quality()
    if missing := quality.missing(log.format):
        raise InputError("; ".join([f"{job.file}: the log lacks {' and '.join(missing)}", *log.damage.notes()]))
    notes += calibrations.notes + log.damage.notes() + quality.notes() + pauses.notes()
    if job.continued_in:
        notes.insert(0, f"the recording goes on up to {Path(job.continued_in[-1]).name} and was read as one")
    if rejected := watch.rejected_samples():
        notes.append(f"skipped {rejected:,} of the samples for impossible values")
    flight = Flight(
        job.file,
        log.format,
        quality,
        watch.airborne_s(),
        watch.events,
        watch.emergencies,
        watch.has_started,
        notes,
        watch.tally.uses(),
    )
    if recorder:
        notes = [f"{note[0].upper()}{note[1:]}." for note in flight.notes]
        flight.record = recorder.finish(
            job.file, tolerance_m=job.monitor.tolerance_m, facts=flight.facts(), notes=notes, sensors=flight.sensors
        )
    return flight
