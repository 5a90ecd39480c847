"""`resilient-fc fly SCENARIO`. The exit status is 1 when the scenario's expectations are not met."""

import argparse
import dataclasses
import json
import math
import multiprocessing
import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from firmware_bridge.config import add_config_arguments, config_from_arguments
from firmware_bridge.progress import progress_bar
from firmware_bridge.replay.files import check_output
from firmware_bridge.responses.settings import ACTIONS
from hil.daemon_process import ending_with_parent
from hil.fly import output
from hil.fly.flight import Job
from hil.fly.run import Result, response_name, run_job
from hil.fly.scenario import Restart, Scenario, load_scenario, shipped_names
from hil.fly.vehicles import Vehicle
from hil.fly.verdict import missed_medians, series_passed
from resilient_fc.config import MonitorConfig
from resilient_fc.errors import InputError
from resilient_fc.report import render_report
from resilient_fc.text import printable

MAX_RUNS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help=f"a TOML file, or one of: {', '.join(shipped_names())}")
    vehicle = parser.add_argument_group("vehicle (default: the built-in one)").add_mutually_exclusive_group()
    vehicle.add_argument("--ardupilot", metavar="BINARY", help="launch this arducopter or arduplane SITL")
    vehicle.add_argument("--px4", metavar="BINARY", help="launch this px4 SITL, with SIH")
    vehicle.add_argument("--link", metavar="LINK", help="use a simulating autopilot that is already running")
    parser.add_argument(
        "--response",
        action="append",
        choices=ACTIONS,
        help="may be repeated; report is the unprotected run (default: the scenario's response, and report)",
    )
    parser.add_argument("--runs", type=int, default=1, metavar="N", help="fly N seeds, with varied wind and bearing")
    parser.add_argument("--seed", type=int, help="the first seed (default: the scenario's)")
    parser.add_argument(
        "--restart",
        metavar="SECONDS[:LATEST]",
        help="kill and restart the daemon this long after reaching the height, or at a random moment of a span",
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="fly N runs at a time")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="an autopilot parameter; may be repeated"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON line per run")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write an HTML report")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep each run's tlog and logs in a folder here")
    add_config_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    scenario = load_scenario(arguments.scenario)
    if arguments.restart is not None:
        scenario = dataclasses.replace(scenario, restart=_restart(arguments.restart, scenario.restart))
    jobs = _jobs(arguments, scenario)
    if arguments.report:
        check_output("--report", arguments.report, filter(None, [arguments.scenario, arguments.config]))
    folders = _make_folders(arguments.keep, jobs)

    results: list[Result] = []
    with progress_bar("fly", len(jobs), "run") as progress:
        for result in _fly_all(jobs, folders, arguments.jobs):
            progress.clear()
            _print_run(arguments, result, results)
            results.append(result)
            progress.advance(1)

    series = {job.response: [r for r in results if r.response == job.response] for job in jobs}
    misses = [
        f"{response}: {miss}"
        for response, runs in series.items()
        if response != "report"
        for miss in missed_medians([result.measures for result in runs], scenario.expect.of(response))
    ]
    passed = not misses and all(
        series_passed([result.verdict for result in runs], scenario.expect.of(response))
        for response, runs in series.items()
    )
    if arguments.json:
        sys.stderr.writelines(f"resilient-fc: {miss}\n" for miss in misses)
    else:
        if arguments.runs > 1:
            print("", *(line for runs in series.values() for line in output.summary(runs)), sep="\n")
        sys.stdout.writelines(f"FAIL: {miss}\n" for miss in misses)
        caveat = ", but an attack went unnoticed" if any(result.unnoticed for result in results) else ""
        print(f"\nPassed{caveat}." if passed else "\nFailed.")
    if arguments.report:
        page = render_report([result.record for result in results], title=f"Test flight: {arguments.scenario}")
        try:
            arguments.report.write_text(page, encoding="utf-8")
        except OSError as error:
            raise InputError(f"--report {arguments.report}: {error.strerror}") from error
    return 0 if passed else 1


def _print_run(arguments: argparse.Namespace, result: Result, earlier: Sequence[Result]) -> None:
    for note in result.notes:
        if not any(note in other.notes for other in earlier):
            print(f"resilient-fc: {note}", file=sys.stderr)
    if arguments.json:
        print(json.dumps(output.as_json(arguments.scenario, result)), flush=True)
        return
    if not earlier:
        print(f"{printable(arguments.scenario)} on {result.autopilot}, tolerance {result.tolerance_m:g} m\n")
        print(output.header(result))
    print(printable(output.row(result)), flush=True)


def _jobs(arguments: argparse.Namespace, scenario: Scenario) -> list[Job]:
    for flag, count in (("--runs", arguments.runs), ("--jobs", arguments.jobs)):
        if not 1 <= count <= MAX_RUNS:
            raise InputError(f"{flag} must be from 1 to {MAX_RUNS}, not {count}")
    if arguments.link and arguments.jobs > 1:
        raise InputError("--jobs cannot be used with --link, which has only one vehicle")
    vehicle, config = _vehicle(arguments), config_from_arguments(arguments)
    tolerance_m = scenario.protection.tolerance_m
    if tolerance_m is not None and arguments.config is None and arguments.tolerance is None:
        config = dataclasses.replace(config, monitor=MonitorConfig(tolerance_m=tolerance_m))
    first = scenario.world.seed if arguments.seed is None else arguments.seed
    default = [scenario.protection.response] + ["report"] * (scenario.attack.kind != "none")
    return [
        Job(scenario.with_seed(seed), response, vehicle, config)
        for response in dict.fromkeys(arguments.response or default)
        for seed in range(first, first + arguments.runs)
    ]


def _restart(text: str, restart: Restart) -> Restart:
    try:
        first, span, last = text.partition(":")
        return dataclasses.replace(restart, at_s=float(first), latest_s=float(last) if span else None)
    except (ValueError, InputError):
        raise InputError(f"--restart {text}: write a time from 0 to 7200 s, as in 55, or a span, as in 50:80") from None


def _vehicle(arguments: argparse.Namespace) -> Vehicle:
    parameters = dict(map(_parameter, arguments.set))
    if arguments.link is not None:
        return Vehicle("link", arguments.link, parameters)
    for kind in ("ardupilot", "px4"):
        if (binary := getattr(arguments, kind)) is not None:
            if not (os.path.isfile(binary) and os.access(binary, os.X_OK)):
                raise InputError(f"--{kind} {binary}: not an executable file")
            return Vehicle(kind, os.path.realpath(binary), parameters)
    return Vehicle("built-in", "", parameters)


def _parameter(text: str) -> tuple[str, float]:
    """Strict, because PX4 reads its parameters from a shell script."""
    found = re.fullmatch(r"(\w{1,16})=(-?\d{1,10}(?:\.\d{1,10})?)", text, re.ASCII)
    if found is None or not math.fabs(value := float(found[2])) < 2**31:
        raise InputError(f"--set {text}: write a parameter's name and a number, as in WPNAV_SPEED=500")
    return found[1].upper(), int(value) if value.is_integer() else value


def _make_folders(keep: Path | None, jobs: Sequence[Job]) -> Sequence[Path | None]:
    if keep is None:
        return [None] * len(jobs)
    folders = [keep.absolute() / f"{response_name(job.response)}-{job.scenario.world.seed}" for job in jobs]
    try:
        if taken := next((folder for folder in folders if folder.exists()), None):
            raise InputError(f"--keep: {taken} exists already, and would be overwritten")
        for folder in folders:
            folder.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"--keep {keep}: {error.strerror}") from error
    return folders


def _fly_all(jobs: Sequence[Job], folders: Sequence[Path | None], workers: int) -> Iterator[Result]:
    if workers == 1:
        yield from map(run_job, jobs, folders)
        return
    with multiprocessing.get_context("spawn").Pool(min(workers, len(jobs)), _start_worker) as pool:
        yield from pool.imap(_run_pair, zip(jobs, folders, strict=True))


def _start_worker() -> None:
    """The parent handles Ctrl-C, and ends the workers with SIGTERM."""
    if end_with_parent := ending_with_parent():
        end_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run_pair(pair: tuple[Job, Path | None]) -> Result:
    """A flight must clean up on SIGTERM. An idle worker must not catch it: waiting for the queue, it could miss it."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        return run_job(*pair)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
