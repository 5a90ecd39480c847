"""`resilient-fc check`."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from firmware_bridge.check.fix import Fix, Outcome, refuse_during_response, refuse_if_armed
from firmware_bridge.check.planned import Planned
from firmware_bridge.check.review import review
from firmware_bridge.check.session import Session
from firmware_bridge.check.survey import Survey
from firmware_bridge.daemon.options import add_link_arguments, link_for, signing_for
from firmware_bridge.daemon.places import find_places
from firmware_bridge.install.borrowing import borrowed_config
from firmware_bridge.link import Link
from firmware_bridge.mavlink.signing import Signing
from firmware_bridge.responses.findings import Finding
from resilient_fc.errors import InputError
from resilient_fc.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    parser.add_argument(
        "--height", type=float, metavar="M", help="the greatest planned height (default: the mission's)"
    )
    parser.add_argument(
        "--distance", type=float, metavar="M", help="the greatest planned distance from home (likewise)"
    )
    parser.add_argument("--duration", type=float, default=10, metavar="S", help="how long to measure (default 10)")
    parser.add_argument("--timeout", type=float, default=10, metavar="S", help="how long to wait for data (default 10)")
    parser.add_argument("--json", action="store_true", help="print the findings as one JSON object")
    parser.add_argument("--fix", action="store_true", help="show the parameter changes, ask, back up, and make them")
    parser.add_argument("--yes", action="store_true", help="with --fix: do not ask")
    parser.add_argument(
        "--backup", type=Path, metavar="FILE", help="with --fix: a new file for the old values (default: one here)"
    )
    parser.epilog = "Exit status: 0 ready, 1 not ready, 2 no autopilot or bad usage. Only --fix changes parameters."


def run(arguments: argparse.Namespace) -> int:
    planned = Planned(arguments.height, arguments.distance)
    _validate(arguments, planned)
    with borrowed_config(arguments) as config, link_for(config.daemon) as link:
        signing, journal = signing_for(config.daemon), find_places(config.daemon.state_dir, link.name).journal
        if arguments.fix:
            refuse_during_response(journal)
        survey = Survey(config, signing, link.baud, reads_mission=not planned.is_complete)
        session = Session(link, survey, arguments.timeout)
        if not session.wait_for(lambda: survey.telemetry.autopilot):
            raise InputError(f"no autopilot on {link.name}: {_why_unheard(link, survey, signing)}")
        problems = _measure(session, arguments.duration, arguments.fix)
        findings = [*review(survey, config, journal, link, planned), *problems]
        if not arguments.json:
            _print(findings)
        outcome = None
        if arguments.fix:
            fix = Fix(session, journal, sys.stderr if arguments.json else sys.stdout)
            outcome = fix.run(findings, arguments.yes, arguments.backup)
            if outcome.backup:
                findings = [*review(survey, config, journal, link, planned), *problems]
            findings += outcome.findings()
    return _conclude(findings, outcome, config.response.action, arguments.json)


def _validate(arguments: argparse.Namespace, planned: Planned) -> None:
    for flag, seconds in (("--duration", arguments.duration), ("--timeout", arguments.timeout)):
        if not 1 <= seconds <= 3600:
            raise InputError(f"{flag} must be from 1 to 3600 s, not {seconds:g}")
    for flag, metres, most in (("--height", planned.height_m, 10_000), ("--distance", planned.distance_m, 100_000)):
        if metres is not None and not 0 <= metres <= most:
            raise InputError(f"{flag} must be from 0 to {most} m, not {metres:g}")
    if (arguments.yes or arguments.backup) and not arguments.fix:
        raise InputError(f"{'--yes' if arguments.yes else '--backup'} needs --fix")
    if arguments.backup and os.path.lexists(arguments.backup):
        raise InputError(f"{arguments.backup} exists, and a backup is never overwritten")


def _measure(session: Session, duration_s: float, is_for_fix: bool) -> list[Finding]:
    """Returns a failure if the autopilot's clock stood still before the survey was complete."""
    survey = session.survey

    def is_done() -> bool:
        if is_for_fix:
            refuse_if_armed(survey)
        return survey.measured_s >= duration_s and not survey.awaits_answers

    if sys.stderr.isatty():
        print(f"Measuring for {duration_s:g} s. Keep the vehicle still.", file=sys.stderr)
    if session.wait_for(is_done, progress=lambda: survey.telemetry.now):
        return []
    detail = f"no sensor data for {session.timeout_s:g} s"
    return [Finding("fail", "link", detail, "check the cable, the autopilot's power and the streams")]


def _conclude(findings: Sequence[Finding], outcome: Outcome | None, action: str, as_json: bool) -> int:
    failures = [finding for finding in findings if finding.verdict == "fail"]
    if as_json:
        rows = [finding._asdict() | {"change": finding.change and finding.change._asdict()} for finding in findings]
        report: dict[str, Any] = {"ready": not failures, "response": action, "findings": rows}
        print(json.dumps(report | ({"fix": outcome.as_json()} if outcome else {})))
    else:
        if outcome:
            _print(failures if outcome.backup else outcome.findings())
        elif any(finding.change for finding in failures):
            print("With --fix, this command offers to set the parameters.")
        print(f"{'Not ready' if failures else 'Ready'} for --response {action}.")
    return 1 if failures else 0


def _why_unheard(link: Link, survey: Survey, signing: Signing | None) -> str:
    if signing and signing.refused:
        return f"its messages are {' or '.join(signing.refused)}"
    if survey.telemetry.other_systems:
        return f"heard only system {', '.join(map(str, sorted(survey.telemetry.other_systems)))}"
    if survey.framer.skipped_bytes:
        return "bytes arrive but no heartbeat; check the baud rate and the port's protocol"
    return link.problem or "no heartbeat arrived"


def _print(findings: Sequence[Finding]) -> None:
    width = max((len(finding.subject) for finding in findings), default=0)
    for finding in findings:
        label = finding.verdict.upper() if finding.verdict == "fail" else finding.verdict
        print(printable(f"{label:<4}  {finding.subject:<{width}}  {finding.detail}"))
        if finding.remedy:
            print(printable(f"{'':<{width + 8}}-> {finding.remedy}"))
