"""Whether the autopilot is set up for `refuse_arming`, or waits for an answer that will not come."""

from collections.abc import Iterator

from firmware_bridge.arming.command import SCRIPT_NAME
from firmware_bridge.arming.gate import AUTHORIZER_ID, SCRIPT_PARAMETER, is_ours
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.vehicle import Autopilot
from firmware_bridge.responses.autopilot import Parameters
from firmware_bridge.responses.findings import Change, Finding, Rule

_SUBJECT = "refusal to arm"
_PX4_NAMES = ("COM_ARM_AUTH_REQ", "COM_ARM_AUTH_ID", "COM_ARM_AUTH_MET", "COM_ARM_AUTH_TO")
_ARDUPILOT_NAMES = ("SCR_ENABLE", SCRIPT_PARAMETER, "ARMING_CHECK", "ARMING_SKIPCHK", "ARMING_REQUIRE")
_DEFAULT_AUTHORIZER = 10
_ALL_CHECKS, _SCRIPTS_CHECK, _EACH_CHECK = 1, 1 << 17, (1 << 20) - 2  # AP_Arming.h


def parameter_names(firmware: int, refuses: bool) -> tuple[str, ...]:
    if firmware == mavlink.MAV_AUTOPILOT_PX4:
        return _PX4_NAMES
    return _ARDUPILOT_NAMES if refuses else ()


def review_arming(found: Autopilot, parameters: Parameters, refuses: bool) -> Iterator[Finding]:
    if found.firmware == mavlink.MAV_AUTOPILOT_PX4:
        yield from _px4(found, parameters) if refuses else _px4_unanswered(parameters)
    elif refuses and found.firmware == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
        yield from _ardupilot(parameters)
    elif refuses:
        yield Finding("fail", _SUBJECT, "needs ArduPilot or PX4", "set refuse_arming = false under [daemon]")


def _px4(found: Autopilot, parameters: Parameters) -> Iterator[Finding]:
    """The request comes last, so that a fix that is cut short never leaves PX4 asking the wrong system."""
    asked = int(parameters.get("COM_ARM_AUTH_ID", _DEFAULT_AUTHORIZER))
    if parameters.get("COM_ARM_AUTH_REQ") and not is_ours(asked, found) and asked != _DEFAULT_AUTHORIZER:
        remedy = f"PX4 has room for one: set COM_ARM_AUTH_ID = {AUTHORIZER_ID} yourself, or refuse_arming = false"
        yield Finding("fail", _SUBJECT, f"PX4 asks another authorizer, system {asked}", remedy)
        return
    rules = (
        Rule("COM_ARM_AUTH_ID", AUTHORIZER_ID, "that is whom the daemon answers for", is_ours(asked, found)),
        Rule("COM_ARM_AUTH_MET", 0, "an approval does not last for a second step"),
        Rule("COM_ARM_AUTH_TO", 1, "the daemon needs time to answer", parameters.get("COM_ARM_AUTH_TO", 0) >= 0.5),
        Rule("COM_ARM_AUTH_REQ", 1, "PX4 then arms only while the daemon runs and agrees"),
    )
    yield from (rule.judge(parameters) for rule in rules)


def _px4_unanswered(parameters: Parameters) -> Iterator[Finding]:
    if not parameters.get("COM_ARM_AUTH_REQ"):
        return
    asked = int(parameters.get("COM_ARM_AUTH_ID", _DEFAULT_AUTHORIZER))
    detail = f"PX4 will not arm unless system {asked} authorizes it, and the daemon will not answer"
    remedy = "unless another program does, set COM_ARM_AUTH_REQ = 0, or refuse_arming = true under [daemon]"
    change = Change("COM_ARM_AUTH_REQ", 0) if asked == AUTHORIZER_ID else None
    yield Finding("warn", "COM_ARM_AUTH_REQ", detail, remedy, change)


def _ardupilot(parameters: Parameters) -> Iterator[Finding]:
    if "SCR_ENABLE" not in parameters:
        remedy = "use a firmware with Lua scripting, or set refuse_arming = false under [daemon]"
        yield Finding("fail", _SUBJECT, "SCR_ENABLE is not readable", remedy)
        return
    yield Rule("SCR_ENABLE", 1, "a script refuses to arm", needs_reboot=True).judge(parameters)
    if SCRIPT_PARAMETER in parameters:
        yield Finding("ok", _SUBJECT, f"{SCRIPT_NAME} is loaded")
    else:
        remedy = f"run resilient-fc arming-script > {SCRIPT_NAME}, copy that to APM/scripts on the SD card, and reboot"
        yield Finding("fail", _SUBJECT, f"{SCRIPT_NAME} is not loaded", remedy)

    checks = int(parameters.get("ARMING_CHECK", _ALL_CHECKS))
    made = _EACH_CHECK & (-1 if checks & _ALL_CHECKS else checks) & ~int(parameters.get("ARMING_SKIPCHK", 0))
    name = "ARMING_SKIPCHK" if "ARMING_SKIPCHK" in parameters else "ARMING_CHECK"
    if parameters.get("ARMING_REQUIRE") == 0:
        yield Finding("fail", _SUBJECT, "ARMING_REQUIRE is 0: the vehicle is always armed", "set ARMING_REQUIRE = 1")
    elif not made & _SCRIPTS_CHECK:  # With any other check on, it still refuses, but does not show why.
        remedy = f"turn on the check AuxAuth, which is bit 17 of {name}"
        yield Finding("warn" if made else "fail", _SUBJECT, f"{name} leaves out the script's check", remedy)
