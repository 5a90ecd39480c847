"""Which responses this airframe has, and in which phase of flight."""

from collections.abc import Iterator

from firmware_bridge.check.survey import Survey
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.vehicle import MULTICOPTERS, VTOLS, Autopilot
from firmware_bridge.responses.findings import Finding
from resilient_fc.samples import AirspeedSample
from resilient_fc.text import hertz

_NAMES = {
    **dict.fromkeys(MULTICOPTERS, "multicopter"),
    **dict.fromkeys(VTOLS, "VTOL"),
    **dict.fromkeys((mavlink.MAV_TYPE_COAXIAL, mavlink.MAV_TYPE_HELICOPTER), "helicopter"),
    mavlink.MAV_TYPE_FIXED_WING: "plane",
    mavlink.MAV_TYPE_GROUND_ROVER: "rover",
    mavlink.MAV_TYPE_SURFACE_BOAT: "boat",
}


def review_airframe(survey: Survey, found: Autopilot, action: str) -> Iterator[Finding]:
    airframe, autopilot = _airframe(survey, found), survey.autopilot
    actions = autopilot.actions if autopilot else ()
    yield Finding("ok", "vehicle", f"{found.name}, system {found.system}, a {airframe}")
    if action not in ("report", *actions):
        remedy = f"use --response {' or '.join((*actions, 'report'))}"
        yield Finding("fail", "responses", f"{action} does not exist for this {airframe}: it would only report", remedy)
    elif not actions:
        yield Finding("note", "responses", f"there is none for this {airframe}: the daemon only reports")
    elif survey.multicopter is None:
        yield Finding("note", "responses", "return is the only one: it flies home on airspeed, and circles there")
    if actions and airframe == "VTOL":
        detail = "there is no response in a hover or a transition: the daemon only reports"
        yield Finding("warn" if action in actions else "note", "hover", detail, "be ready to take over in those phases")
    if airframe in ("plane", "VTOL"):
        yield _airspeed(survey, is_needed=action in actions)


def _airframe(survey: Survey, found: Autopilot) -> str:
    """A QuadPlane calls itself a plane, or whatever Q_MAV_TYPE says."""
    if survey.autopilot and survey.autopilot.flies_as == "fixed_wing":
        is_plane = found.vehicle_type == mavlink.MAV_TYPE_FIXED_WING and not survey.values.get("Q_ENABLE")
        return "plane" if is_plane else "VTOL"
    return _NAMES.get(found.vehicle_type, f"vehicle of MAV_TYPE {found.vehicle_type}")


def _airspeed(survey: Survey, is_needed: bool) -> Finding:
    if rate_hz := survey.rate_hz(AirspeedSample):
        return Finding("ok", "airspeed", hertz(rate_hz))
    effect = "a return cannot navigate" if is_needed else "the estimate drifts sooner without GPS"
    remedy = "fit and calibrate an airspeed sensor, and let the autopilot use it"
    return Finding("fail" if is_needed else "warn", "airspeed", f"no healthy sensor is in use: {effect}", remedy)
