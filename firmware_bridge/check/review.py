"""Turns what was heard from the vehicle into findings, each problem with its remedy."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

from firmware_bridge.check.airframe import review_airframe
from firmware_bridge.check.arming import review_arming
from firmware_bridge.check.firmware import review_version, stream_setting
from firmware_bridge.check.planned import Planned, review_plan
from firmware_bridge.check.sensors import review_calibration
from firmware_bridge.check.survey import Survey
from firmware_bridge.config import Config
from firmware_bridge.link import Link
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.responses.autopilot import Autopilot
from firmware_bridge.responses.findings import Change, Finding
from firmware_bridge.responses.journal import read_journal
from firmware_bridge.responses.settings import ResponseSettings
from resilient_fc.errors import InputError
from resilient_fc.geodesy import to_north_east
from resilient_fc.samples import AttitudeSample, BaroSample, GpsSample, ImuSample, SecondGpsSample
from resilient_fc.status import Mode, Status
from resilient_fc.text import hertz

_FAR_SITE_M = 20_000.0
_RESPONSE_BAUD = 115_200
_FILTER_REPORT_HZ = 2.0
_RATE_SLACK = 0.9
"""A rate that is measured over a few seconds may fall this far short of the true one."""

_NEEDS = (
    # Subject, sample, the rate for full performance in Hz, and ArduPilot's stream group with the rate to give it.
    ("IMU", ImuSample, 25, "RAW_SENS = 50"),
    ("attitude", AttitudeSample, 15, "EXTRA1 = 25"),
    ("GPS", GpsSample, 1, "EXT_STAT = 5"),
    ("barometer", BaroSample, 2, "RAW_SENS = 50"),
)


def review(survey: Survey, config: Config, journal: Path, link: Link, planned: Planned) -> list[Finding]:
    found, autopilot, action = survey.telemetry.autopilot, survey.autopilot, config.response.action
    assert found
    responds = autopilot is not None and action in autopilot.actions
    findings = [*review_airframe(survey, found, action), *review_version(found, survey.version)]
    findings += [*_link(survey, config, link.baud, responds), *_streams(survey, responds), *_monitor(survey, config)]
    if autopilot and responds:
        findings += [_filter_report(survey, autopilot), *_response_streams(survey, config.response)]
    if survey.reader and not survey.values:
        if responds or config.daemon.refuse_arming:
            findings.append(Finding("fail", "parameters", "none could be read", "mend the link to the autopilot first"))
    else:
        findings += autopilot.review(survey.values) if autopilot and responds else ()
        findings += review_arming(found, survey.values, config.daemon.refuse_arming)
    if survey.multicopter and action in ("escape", "return"):
        findings += _sites(config.response, survey.monitor.status())
    return [
        *findings,
        *_journal(journal, responds),
        review_calibration(survey, config, link.name),
        *review_plan(survey, config, planned),
    ]


def _is_px4(survey: Survey) -> bool:
    return bool(survey.telemetry.autopilot and survey.telemetry.autopilot.firmware == mavlink.MAV_AUTOPILOT_PX4)


def _link(survey: Survey, config: Config, baud: int | None, responds: bool) -> Iterator[Finding]:
    px4 = _is_px4(survey)
    if survey.telemetry.other_systems and config.daemon.system_id is None:
        yield Finding("warn", "other vehicles", "heard on this link", "name yours with --system")
    if survey.streams and survey.streams.acknowledged:
        yield Finding("ok", "commands", "acknowledged")
    elif config.daemon.request_streams:
        remedy = "check the wire to the autopilot's RX pin; if the autopilot signs, give its key with --signing-key"
        yield Finding("fail" if responds else "warn", "commands", "not acknowledged", remedy)
    if responds and survey.multicopter and survey.telemetry.vehicle.speaks_version_1:
        remedy = "set MAV_PROTO_VER = 2" if px4 else "set SERIALn_PROTOCOL = 2 for this port"
        change = Change("MAV_PROTO_VER", 2, needs_reboot=True) if px4 else None
        yield Finding("fail", "MAVLink", "version 1", f"{remedy} and reboot; the fed position needs version 2", change)
    if responds and baud is not None and baud < _RESPONSE_BAUD:
        setting = "SER_TELn_BAUD = 921600" if px4 else "SERIALn_BAUD = 921"
        yield Finding("fail", "baud rate", str(baud), f"set {setting} for this port, and use :921600 in the link")


def _streams(survey: Survey, responds: bool) -> Iterator[Finding]:
    for subject, kind, full_hz, group in _NEEDS:
        rate_hz = max(survey.rate_hz(kind), survey.rate_hz(SecondGpsSample) if kind is GpsSample else 0.0)
        detail = hertz(rate_hz)
        if rate_hz >= _RATE_SLACK * full_hz:
            yield Finding("ok", subject, detail)
            continue
        remedy = f"needs {full_hz} Hz: {_stream_remedy(survey, group)}"
        essential = rate_hz == 0 and kind is not BaroSample
        yield Finding("fail" if responds or essential else "warn", subject, detail, remedy)


def _stream_remedy(survey: Survey, group: str) -> str:
    ardupilots = stream_setting(group, survey.version, survey.values)
    return f"set {'MAV_n_MODE = 2, MAV_n_RATE = 0' if _is_px4(survey) else ardupilots} for this port, at 921600 baud"


def _monitor(survey: Survey, config: Config) -> Iterator[Finding]:
    alarms = [event.reason for event in survey.events if event.kind == "alarm"]
    status = survey.monitor.status()
    if alarms:
        yield Finding("fail", "monitor", f"alarm: {alarms[0]}", "do not take off: GPS is spoofed or faulty here")
    elif survey.fix is None:
        yield Finding("fail", "monitor", "no 3D fix", "wait for a fix under open sky")
    elif status.mode is not Mode.NORMAL:
        state = status.cause if status.mode is Mode.EMERGENCY else "initializing"
        yield Finding("fail", "monitor", state, "mend the streams, wait for a steady fix, and check again")
    else:
        yield Finding("ok", "monitor", f"normal at {status.lat_deg:.6f}, {status.lon_deg:.6f}")
    for reason in dict.fromkeys(event.reason for event in survey.events if event.kind == "warning"):
        yield Finding("warn", "monitor", reason, "make sure that the position and the autopilot's home are right")
    if config.monitor.launch_lat_deg is None:
        remedy = "set launch_lat_deg and launch_lon_deg under [monitor] to catch a fix that is false from the start"
        yield Finding("note", "launch area", "not set", remedy)


def _filter_report(survey: Survey, autopilot: Autopilot) -> Finding:
    rate_hz = survey.rate_hz(autopilot.report_id)
    if rate_hz >= _RATE_SLACK * _FILTER_REPORT_HZ:
        return Finding("ok", "filter report", hertz(rate_hz))
    need = f"{mavlink.mavlink_map[autopilot.report_id].msgname} at {_FILTER_REPORT_HZ:g} Hz"
    remedy = f"a response needs {need} to see the filter work without GPS: {_stream_remedy(survey, 'EXTRA3 = 5')}"
    return Finding("fail", "filter report", hertz(rate_hz), remedy)


def _response_streams(survey: Survey, settings: ResponseSettings) -> Iterator[Finding]:
    rate_hz = survey.rate_hz(mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT)
    if survey.multicopter:
        rate_hz = min(rate_hz, survey.rate_hz(mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED))
    if rate_hz >= 1:
        yield Finding("ok", "fused position", f"{rate_hz:.1f} Hz")
    else:
        remedy = "wait until the autopilot has a position; without it a response cannot be verified"
        yield Finding("warn", "fused position", f"{rate_hz:.1f} Hz", remedy)
    if settings.action == "escape" and settings.retreat:
        if survey.rate_hz(mavlink.MAVLINK_MSG_ID_GPS_STATUS):
            yield Finding("ok", "signal strength", "reported")
        else:
            remedy = "set GPS_SAT_INFO = 1 and reboot to locate a spoofer" if _is_px4(survey) else ""
            yield Finding("note", "signal strength", "not reported: a retreat follows the track", remedy)
    if settings.action == "return" and survey.multicopter:
        if survey.reports_charge:
            yield Finding("ok", "battery charge", "reported")
        else:
            remedy = "set up the autopilot's battery monitor, with the battery's capacity"
            yield Finding("note", "battery charge", "not reported: a return cannot keep a reserve", remedy)
        if survey.reports_home:
            yield Finding("ok", "autopilot's home", "reported")
        else:
            remedy = "wait until the autopilot has set its home, and check again"
            yield Finding("note", "autopilot's home", "not reported: a return cannot check it", remedy)


def _sites(settings: ResponseSettings, status: Status) -> Iterator[Finding]:
    if not settings.sites and not settings.use_home:
        yield Finding("warn", "landing sites", "none", "add [[response.sites]], or set use_home = true")
    if status.lat_deg is None or status.lon_deg is None:
        return
    for site in settings.sites:
        distance_m = math.hypot(*to_north_east(status.lat_deg, status.lon_deg, site.lat_deg, site.lon_deg))
        if distance_m < _FAR_SITE_M:
            yield Finding("ok", "landing site", f"{site.name}, {distance_m:.0f} m from here")
        else:
            detail = f"{site.name}, {distance_m / 1000:.0f} km from here"
            yield Finding("warn", "landing site", detail, "check its lat_deg and lon_deg")


def _journal(path: Path, responds: bool) -> Iterator[Finding]:
    try:
        entry = read_journal(path)
    except InputError as error:
        yield Finding("fail", "journal", str(error), "check the autopilot's parameters, then move the file away")
        return
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if entry:
        values = ", ".join(f"{name} = {value}" for name, value in entry.parameters.items())
        by_hand = f", or set {values}, reboot and delete {path}" if values else ""
        remedy = f"start the daemon on the ground, which restores it{by_hand}"
        yield Finding("fail", "journal", "a response has not been undone", remedy)
    elif responds and not os.access(folder, os.W_OK):
        yield Finding("fail", "journal", f"cannot write in {folder}", "name another folder with --state-dir")
