"""The `replay` subcommand."""

import argparse
import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from firmware_bridge.calibration_file import read_calibration
from firmware_bridge.config import add_config_arguments, config_from_arguments
from firmware_bridge.progress import progress_bar
from firmware_bridge.replay import summary, table
from firmware_bridge.replay.files import Candidate, check_output, find_candidates
from firmware_bridge.replay.fleet import run_all
from firmware_bridge.replay.flight import Failure, Job, replay
from firmware_bridge.replay.recordings import join_recordings
from resilient_fc import report
from resilient_fc.errors import InputError
from resilient_fc.text import print_any_letter, printable

_STRANGERS_NAMED = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help="a tlog, DataFlash or ULog file, or a folder of them")
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each log, not the summary")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write the monitor's state at every fix")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write a self-contained HTML report")
    parser.add_argument(
        "--system",
        type=int,
        metavar="ID",
        help="the vehicle to follow in a tlog that holds several (default: the first)",
    )
    parser.add_argument(
        "--calibration",
        type=Path,
        metavar="FILE",
        help="the vehicle's calibration (default: a recording's own, or none)",
    )
    add_config_arguments(parser)


@dataclass
class _Tally:
    flights: int = 0
    alarmed: int = 0
    airborne_s: float = 0.0
    failures: int = 0
    strangers: list[str] = field(default_factory=list)
    row_files: list[Path] = field(default_factory=list)
    records: "list[report.FlightRecord]" = field(default_factory=list)


def run(arguments: argparse.Namespace) -> int:
    config = config_from_arguments(arguments)
    if arguments.system is not None and not 1 <= arguments.system <= 255:
        raise InputError(f"--system must be from 1 to 255, not {arguments.system}")
    calibration = read_calibration(arguments.calibration) if arguments.calibration else None
    _check_outputs(arguments)
    candidates = join_recordings(find_candidates(arguments.logs))
    is_fleet = arguments.logs != [candidate.file for candidate in candidates[:1]]
    print_any_letter()

    with tempfile.TemporaryDirectory(prefix="resilient-fc-") if arguments.csv else contextlib.nullcontext() as scratch:
        jobs = [
            Job(
                candidate.file,
                config.monitor,
                arguments.system or config.daemon.system_id,
                rows_path=Path(scratch, f"{number}.csv") if scratch else None,
                rows_name_file=is_fleet,
                for_report=arguments.report is not None,
                continued_in=candidate.continued_in,
                calibration=calibration,
            )
            for number, candidate in enumerate(candidates)
        ]
        tally = _replay_and_print(candidates, jobs, arguments.json)
        if not (tally.flights or tally.failures):
            raise InputError(f"{', '.join(arguments.logs)}: holds no tlog, DataFlash or ULog file")
        _print_ending(tally, show_total=is_fleet and not arguments.json)
        if arguments.csv and tally.flights:
            with _output(arguments.csv) as output:
                output.write(table.header(is_fleet))
                for path in tally.row_files:
                    with path.open(encoding="utf-8", newline="") as rows:
                        shutil.copyfileobj(rows, output)
    if arguments.report and tally.flights:
        page = report.render_report(tally.records, title="Replay")
        with _output(arguments.report) as output:
            output.write(page)
    return 2 if tally.failures else 0


def _check_outputs(arguments: argparse.Namespace) -> None:
    inputs = [*arguments.logs, *filter(None, [arguments.config, arguments.calibration])]
    for flag, path in (("--csv", arguments.csv), ("--report", arguments.report)):
        if path:
            check_output(flag, path, inputs)
    if arguments.csv and arguments.report and os.path.realpath(arguments.csv) == os.path.realpath(arguments.report):
        raise InputError("--csv and --report name the same file")


def _replay_and_print(candidates: Sequence[Candidate], jobs: Sequence[Job], as_json: bool) -> _Tally:
    tally = _Tally()
    with progress_bar("replay", sum(candidate.size for candidate in candidates)) as progress:
        for candidate, job, outcome in zip(candidates, jobs, run_all(replay, jobs, progress), strict=True):
            progress.clear()
            if isinstance(outcome, Failure):
                if outcome.is_log or candidate.must_be_log:
                    _complain(outcome.message)
                    tally.failures += 1
                    tally.records.append(report.FlightRecord(outcome.file, problem=outcome.message))
                else:
                    tally.strangers.append(outcome.file)
                continue
            print(summary.as_json(outcome) if as_json else summary.as_text(outcome), flush=True)
            tally.flights += 1
            tally.alarmed += any(event.kind == "alarm" for event in outcome.events)
            tally.airborne_s += outcome.airborne_s
            tally.row_files += filter(None, [job.rows_path])
            tally.records += filter(None, [outcome.record])
    return tally


def _print_ending(tally: _Tally, show_total: bool) -> None:
    if tally.strangers:
        more = len(tally.strangers) - _STRANGERS_NAMED
        tally.strangers.sort(key=lambda file: not file.lower().endswith(".log"))  # these may be ruined logs
        names = ", ".join(tally.strangers[:_STRANGERS_NAMED]) + (f" and {more} more" if more > 0 else "")
        _complain(f"passed over what is not a log: {names}")
    if show_total:
        print("\n" + summary.fleet_total(tally.flights, tally.alarmed, tally.airborne_s, tally.failures), flush=True)


def _complain(message: str) -> None:
    print(f"resilient-fc: {printable(message)}", file=sys.stderr)


@contextlib.contextmanager
def _output(path: Path) -> Iterator[TextIO]:
    try:
        with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as output:
            yield output
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
