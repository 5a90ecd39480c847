"""Judges measured flights by their scenario's expectations."""

from collections.abc import Sequence
from typing import NamedTuple

from hil.fly.measure import Measures
from hil.fly.scenario import Expectations


class Verdict(NamedTuple):
    """Each entry maps the name of a measure to what was wrong with it."""

    faults: dict[str, str]
    """What no run may do."""
    misses: dict[str, str]
    """Limits that `pass_share` of the runs must meet."""

    @property
    def passed(self) -> bool:
        return not (self.faults or self.misses)


def judge(measures: Measures, unrestored: Sequence[str], expect: Expectations, protected: bool) -> Verdict:
    """Without protection the vehicle is expected to go astray, so only what the daemon says is judged."""
    faults, misses = {}, {}
    if measures.false_alarms:
        faults["false_alarms"] = "alarm without an attack"
    if measures.unprovoked_commands:
        faults["unprovoked_commands"] = "command without cause"
    limits = [("alarm_delay_s", "alarm", expect.alarm_within_s, "s")]
    if protected:
        if measures.crashed:
            faults["crashed"] = "crash"
        if measures.landed_by is None:
            faults["landed_by"] = "no landing"
        if unrestored:
            faults["unrestored"] = f"{', '.join(unrestored)} not restored"
        limits.append(("worst_deviation_m", "deviation", expect.deviation_m, "m"))
        limits.append(("landing_error_m", "landing error", expect.landing_error_m, "m"))
        held = measures.bound_held_share
        if held is not None and expect.bound_held_share is not None and held < expect.bound_held_share:
            misses["bound_held_share"] = f"bound held less than {expect.bound_held_share:.0%} of the time"
    for name, label, limit, unit in limits:
        value = getattr(measures, name)
        if limit is not None and (value is None or value > limit):
            misses[name] = f"no {label}" if value is None else f"{label} over {limit:g} {unit}"
    return Verdict(faults, misses)


def series_passed(verdicts: Sequence[Verdict], expect: Expectations) -> bool:
    """For the runs of one response."""
    enough = sum(verdict.passed for verdict in verdicts) >= expect.pass_share * len(verdicts) - 1e-9
    return enough and not any(verdict.faults for verdict in verdicts)
