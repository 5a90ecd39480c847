"""Measures a flight against the truth. docs/testing-in-the-loop.md defines each figure."""

import bisect
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from firmware_bridge.checkpoints import resume
from hil.fly.flight import Flown
from hil.fly.pilot import GROUND_M
from hil.fly.witness import Estimate
from hil.sim.physics import CRASH_SINK_MPS, CRASH_SPEED_MPS, CRASH_TILT_RAD
from hil.sitl.airframes import AIRFRAMES
from hil.sitl.station import TrueState
from resilient_fc.geodesy import to_north_east
from resilient_fc.monitor import Monitor
from resilient_fc.report import SensorTally
from resilient_fc.samples import GpsSample
from resilient_fc.status import Event, Mode, Status

_STATUS_PERIOD_S = 0.2
_IMPACT_S = 0.15
"""The ground has already stopped the vehicle in the sample that shows it there, so look back this far."""
_AT_REST_MPS = 0.5
_BRAKING_S = 8.0
_SETTLING_S = 3.0
"""A vehicle that takes up its plan again may still be sinking for this long."""

Leg = tuple[complex, complex]


class Measures(NamedTuple):
    """None: it did not happen, or has no meaning for this flight."""

    flown_s: float
    false_alarms: int
    alarm_delay_s: float | None
    unprovoked_commands: bool
    deviation_at_alarm_m: float | None
    worst_deviation_m: float | None
    landing_error_m: float | None
    landed_by: str | None
    crashed: bool
    bound_held_share: float | None
    worst_estimate_error_m: float | None
    worst_error_over_bound: float | None
    landing_drift_m: float | None
    touchdown_speed_mps: float | None
    disarm_delay_s: float | None
    height_lost_m: float | None
    mission_finished: bool | None
    warning_delay_s: float | None = None
    recovery_delay_s: float | None = None
    closest_to_home_m: float | None = None
    final_from_home_m: float | None = None


class Estimates(NamedTuple):
    statuses: list[Status]
    events: list[Event]
    ratios: list[dict[str, float]]
    """One for each status."""
    sensors: SensorTally


def estimates(flown: Flown) -> Estimates:
    """What the daemon does not publish. The monitor is deterministic, so the same samples give the same status."""
    monitor, found = Monitor(flown.job.config.monitor), Estimates([], [], [], SensorTally())
    due_t = 0.0
    for count, sample in enumerate(flown.samples):
        if flown.restarted and count == flown.restarted.samples_before:
            monitor = Monitor(flown.job.config.monitor)
            if flown.restarted.checkpoint:
                resume(monitor, flown.restarted.checkpoint)
        events = monitor.update(sample)
        found.events.extend(events)
        if events or sample.t >= due_t or type(sample) is GpsSample:
            found.statuses.append(monitor.status())
            found.ratios.append(monitor.ratios())
            found.sensors.add(found.statuses[-1], monitor.sensors())
            due_t = sample.t + 1.5 * _STATUS_PERIOD_S
    return found


def touchdown(flown: Flown) -> TrueState | None:
    return next((state for state in flown.track if state.t > flown.start_t and state.height_m < GROUND_M), None)


def measure(flown: Flown, statuses: Sequence[Status]) -> Measures:
    attack, down = flown.attack, touchdown(flown)
    end_t = (down or flown.track[-1]).t
    attack_t = attack.start_s if attack.kind != "none" else float("inf")
    emergencies_t = flown.witness.emergencies_t
    alarm_t = next((t for t in emergencies_t if attack_t <= t <= end_t), None)
    commands_t = min(flown.witness.commands.values(), default=None)

    route = _route(flown, min(attack_t, end_t) if attack.kind != "none" else flown.start_t)
    at_alarm_m = None if alarm_t is None else _position_at(flown.track, alarm_t)
    later_route = landing_places = route
    if (sites := landing_sites(flown)) and at_alarm_m is not None:
        landing_places = [(site, site) for site in sites]
        later_route = route and route + [(at_alarm_m, site) for site in sites]
    deviation_at_alarm_m = None if at_alarm_m is None else _distance(at_alarm_m, route)
    deviations_m = [deviation_at_alarm_m] + [
        _distance(state.position_m, route if alarm_t is None or state.t <= alarm_t else later_route)
        for state in flown.track
        if flown.start_t <= state.t <= end_t
    ]
    errors = _errors_and_bounds(flown, statuses, end_t)
    stop = None if alarm_t is None else _stop(flown.track, alarm_t)
    from_home_m = [abs(state.position_m) for state in flown.track if attack_t <= state.t <= flown.plan_ended_t]
    honest_t = float("inf") if attack.kind == "none" or attack.end_s is None else attack.end_s

    return Measures(
        flown_s=end_t - flown.start_t,
        false_alarms=sum(t < attack_t for t in emergencies_t),
        alarm_delay_s=None if alarm_t is None else alarm_t - attack_t,
        unprovoked_commands=commands_t is not None and (commands_t < attack_t or flown.job.response == "report"),
        deviation_at_alarm_m=deviation_at_alarm_m,
        worst_deviation_m=max((value for value in deviations_m if value is not None), default=None),
        landing_error_m=None if down is None else _distance(down.position_m, landing_places),
        landed_by=None if down is None else _who_landed(flown),
        crashed=any(_is_crash(state, flown.job.scenario.flight.airframe) for state in _impacts(flown)),
        bound_held_share=sum(error <= bound for error, bound in errors) / len(errors) if errors else None,
        worst_estimate_error_m=max((error for error, _ in errors), default=None),
        worst_error_over_bound=max((error / max(bound, 1e-3) for error, bound in errors), default=None),
        landing_drift_m=abs(down.position_m - stop.position_m) if down and stop else None,
        touchdown_speed_mps=None if down is None else abs(flown.track[flown.track.index(down) - 1].velocity_mps),
        disarm_delay_s=None if down is None or flown.disarmed_t is None else max(flown.disarmed_t - down.t, 0.0),
        height_lost_m=_height_lost(flown, attack_t, end_t),
        mission_finished=flown.waypoints_left == 0 if flown.job.scenario.flight.waypoints else None,
        warning_delay_s=_warning_delay(flown, end_t),
        recovery_delay_s=next((t - honest_t for t in flown.witness.recoveries_t if honest_t <= t <= end_t), None),
        closest_to_home_m=min(from_home_m, default=None),
        final_from_home_m=from_home_m[-1] if from_home_m else None,
    )


def landing_sites(flown: Flown) -> list[complex]:
    """Where the response should end the flight. There are none for one that lands in place."""
    protection, response = flown.job.scenario.protection, flown.job.response
    if response not in ("escape", "return"):
        return []
    return [complex(*site) for site in protection.sites] + [0j] * protection.uses_home(response)


def _stop(track: Sequence[TrueState], alarm_t: float) -> TrueState | None:
    """Where the vehicle first came to rest after the alarm, or else was slowest."""
    braking = (state for state in track if alarm_t <= state.t <= alarm_t + _BRAKING_S)
    return min(braking, key=lambda state: max(abs(state.velocity_mps), _AT_REST_MPS), default=None)


def _height_lost(flown: Flown, attack_t: float, end_t: float) -> float | None:
    """An autopilot that already flew too low, by the error of its sensors, is not charged with that."""
    plan = flown.job.scenario.flight
    end_t = min(end_t, max(flown.disturbed_t, attack_t) + _SETTLING_S, flown.pilot_landing_t or end_t)
    heights_m = [state.height_m for state in flown.track if attack_t <= state.t <= end_t]
    return max(min(plan.height_m, heights_m[0]) - min(heights_m), 0.0) if heights_m else None


def _warning_delay(flown: Flown, end_t: float) -> float | None:
    if (fault_s := flown.job.scenario.first_fault_s) is None:
        return None
    fault_t = flown.start_t + fault_s
    return next((t - fault_t for t in flown.witness.warnings_t if fault_t <= t <= end_t), None)


def _who_landed(flown: Flown) -> str:
    if flown.pilot_landing_t is not None:
        return "pilot"
    return "response" if flown.witness.commands else "autopilot"


def _route(flown: Flown, hover_t: float) -> list[Leg]:
    """Where the vehicle should be. A hover belongs where it truly was at `hover_t`."""
    plan = flown.job.scenario.flight
    if plan.route == "hover":
        return [(_position_at(flown.track, hover_t),) * 2]
    return list(itertools.pairwise([0j, *(complex(*point) for point in plan.waypoints)]))


def _distance(position_m: complex, legs: Sequence[Leg]) -> float | None:
    def to_leg(start: complex, end: complex) -> float:
        share = ((position_m - start) / (end - start)).real if end != start else 0.0
        return abs(position_m - start - min(max(share, 0.0), 1.0) * (end - start))

    return min(itertools.starmap(to_leg, legs), default=None)


def _position_at(track: Sequence[TrueState], t: float) -> complex:
    state = track[max(bisect.bisect_right(track, t, key=lambda state: state.t) - 1, 0)]
    return state.position_m + state.velocity_mps * (t - state.t)


def _errors_and_bounds(flown: Flown, statuses: Sequence[Status], end_t: float) -> list[tuple[float, float]]:
    """In emergency mode. The daemon's own word counts, where it gave any."""
    world, pairs = flown.world, []
    found = flown.witness.estimates or [
        Estimate(status.t, status.lat_deg, status.lon_deg, status.error_bound_m)
        for status in statuses
        if status.mode == Mode.EMERGENCY and status.lat_deg is not None and status.lon_deg is not None
    ]
    for t, lat_deg, lon_deg, bound_m in found:
        if flown.start_t <= t <= end_t:
            estimate_m = complex(*to_north_east(world.lat_deg, world.lon_deg, lat_deg, lon_deg))
            pairs.append((abs(estimate_m - _position_at(flown.track, t)), bound_m))
    return pairs


def _impacts(flown: Flown) -> list[TrueState]:
    """The moments before each contact with the ground, also after a bounce, and all the time on it."""
    track = [state for state in flown.track if state.t > flown.start_t]
    impacts, contact_t = [], float("inf")
    for state in reversed(track):
        contact_t = state.t if state.height_m < GROUND_M else contact_t
        if contact_t - state.t <= _IMPACT_S:
            impacts.append(state)
    return impacts


def _is_crash(state: TrueState, airframe: str) -> bool:
    """A plane lands at speed, and a tailsitter with its nose up."""
    slides = AIRFRAMES[airframe].hovers and abs(state.velocity_mps) > CRASH_SPEED_MPS
    tips = airframe != "tailsitter" and state.tilt_rad > CRASH_TILT_RAD
    return -state.climb_mps > CRASH_SINK_MPS or slides or tips
