"""Judges measured flights by their scenario's expectations."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from hil.fly.measure import Measures
from hil.fly.scenario import Limits


class Verdict(NamedTuple):
    """Each entry maps the name of a measure to what was wrong with it."""

    faults: dict[str, str]
    """What no run may do."""
    misses: dict[str, str]
    """Limits that `pass_share` of the runs must meet."""

    @property
    def passed(self) -> bool:
        return not (self.faults or self.misses)


def judge(
    measures: Measures, unrestored: Sequence[str], expect: Limits, protected: bool, on_the_wing: bool = False
) -> Verdict:
    """Without protection the vehicle is expected to go astray, so only what the daemon says is judged.

    A wing must stay up until its pilot lands it. If the test ends in the air, its response may still be at work.
    """
    faults, misses = {}, {}
    if measures.false_alarms:
        faults["false_alarms"] = "alarm without an attack"
    if measures.unprovoked_commands:
        faults["unprovoked_commands"] = "command without cause"
    limits = [
        ("alarm_delay_s", "alarm", expect.alarm_within_s, "s"),
        ("warning_delay_s", "warning", expect.warning_within_s, "s"),
        ("recovery_delay_s", "recovery", expect.recovery_within_s, "s"),
    ]
    if protected:
        if measures.crashed:
            faults["crashed"] = "crash"
        if on_the_wing:
            if measures.landed_by not in (None, "pilot"):
                faults["landed_by"] = f"landed by the {measures.landed_by}"
        elif measures.landed_by is None:
            faults["landed_by"] = "no landing"
        elif measures.disarm_delay_s is None and measures.landed_by != "pilot":
            faults["disarm_delay_s"] = "never disarmed"
        if unrestored and not (on_the_wing and measures.landed_by is None):
            faults["unrestored"] = f"{', '.join(unrestored)} not restored"
        limits.append(("worst_deviation_m", "deviation", expect.deviation_m, "m"))
        limits.append(("landing_error_m", "landing error", expect.landing_error_m, "m"))
        limits.append(("landing_drift_m", "landing drift", expect.landing_drift_m, "m"))
        limits.append(("touchdown_speed_mps", "touchdown speed", expect.touchdown_speed_mps, "m/s"))
        limits.append(("disarm_delay_s", "disarming", expect.disarm_delay_s, "s"))
        limits.append(("height_lost_m", "height lost", expect.height_lost_m, "m"))
        limits.append(("closest_to_home_m", "closest approach", expect.closest_to_home_m, "m"))
        limits.append(("final_from_home_m", "final distance", expect.final_from_home_m, "m"))
        if expect.mission_finished not in (None, measures.mission_finished):
            misses["mission_finished"] = "mission finished" if measures.mission_finished else "mission not finished"
        held = measures.bound_held_share
        if held is not None and expect.bound_held_share is not None and held < expect.bound_held_share:
            misses["bound_held_share"] = f"bound held less than {expect.bound_held_share:.0%} of the time"
    for name, label, limit, unit in limits:
        value = getattr(measures, name)
        if limit is not None and name not in faults and (value is None or value > limit):
            misses[name] = f"no {label}" if value is None else f"{label} over {limit:g} {unit}"
    return Verdict(faults, misses)


def missed_medians(series: Sequence[Measures], expect: Limits) -> list[str]:
    """For the protected runs of one response. A run without the figure counts as the worst."""
    misses = []
    for name, label, limit_m in (
        ("landing_error_m", "landing error", expect.median_landing_error_m),
        ("landing_drift_m", "landing drift", expect.median_landing_drift_m),
    ):
        values_m = [math.inf if (value := getattr(measures, name)) is None else value for measures in series]
        if limit_m is not None and statistics.median(values_m) > limit_m:
            misses.append(f"median {label} over {limit_m:g} m")
    return misses


def series_passed(verdicts: Sequence[Verdict], expect: Limits) -> bool:
    """For the runs of one response."""
    share = 1.0 if expect.pass_share is None else expect.pass_share
    enough = sum(verdict.passed for verdict in verdicts) >= share * len(verdicts) - 1e-9
    return enough and not any(verdict.faults for verdict in verdicts)
